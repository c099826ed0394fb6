//! The guesses about a file that its reader is warned of.

/// Each holds the text that it is about.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub(super) enum Guess {
    #[error("`{0}` is read as the header, but it could be a row of data")]
    Header(String),
    #[error("`{0}` is read as a row of data, but it could be the header")]
    NoHeader(String),
    #[error("the header is one cell short, so the first column is read as row names and left out")]
    RowNames,
    #[error("the first column has no name and looks like a row index, but it counts as column 1")]
    Index,
    #[error("`{0}` is skipped as a comment, but it could be a row")]
    Comment(String),
    #[error("`{0}` is read as a row, but it could be a comment")]
    NoComment(String),
    /// With the number of rows from there on.
    #[error("`{0}` is skipped as a footer, but it could be a row")]
    Footer(String, usize),
    #[error("`{0}` is read as data, but it looks like a total of other rows")]
    Total(String),
    #[error("`{cell}` in column `{column}` is read as {value}, but it could be {other}")]
    DecimalMark { cell: String, column: String, mark: char, value: f64, other: f64 },
    #[error("`{0}` is read as one number with a decimal comma, but it could be two columns")]
    OneColumn(String),
    #[error("`{0}` is read as two columns, but it could be one number")]
    TwoColumns(String),
    #[error("a quoted cell continues to line {0}, and includes lines that look like rows")]
    Quotes(usize),
    #[error("this empty line is skipped, but in a table of one column it could be a missing value")]
    EmptyLine,
}

impl Guess {
    /// The options that confirm the guess or correct it.
    pub fn help(&self) -> String {
        match self {
            Self::Header(_) => "write `header = false` if it is data, or `header = true` to confirm".into(),
            Self::NoHeader(_) => {
                "write `header = true` if it is the header, or `header = false` to confirm".into()
            }
            Self::RowNames => "write `index = false` to keep the column, or `index = true` to confirm".into(),
            Self::Index => "write `index = true` to leave it out, or `index = false` to confirm".into(),
            Self::Comment(line) => {
                format!("write `comment = \"\"` to keep it, or `comment = \"{}\"` to confirm", marker(line))
            }
            Self::NoComment(line) => {
                format!("write `comment = \"{}\"` to skip it, or `comment = \"\"` to confirm", marker(line))
            }
            Self::Footer(_, rows) => {
                format!("write `footer = 0` to keep it, or `footer = {rows}` to confirm")
            }
            Self::Total(_) => {
                "write `totals = true` to leave totals out, or `totals = false` to confirm".into()
            }
            Self::DecimalMark { mark, other, .. } => {
                let rival = if *mark == '.' { ',' } else { '.' };
                format!("write `decimal = \"{rival}\"` for {other}, or `decimal = \"{mark}\"` to confirm")
            }
            Self::OneColumn(_) => {
                "write `separator = \",\"` for two columns, or `decimal = \",\"` to confirm".into()
            }
            Self::TwoColumns(_) => {
                "write `separator = \";\"` for one column, or `separator = \" \"` to confirm".into()
            }
            Self::Quotes(_) => {
                "write `quote = false` if the quotes are plain text, or `quote = true` to confirm".into()
            }
            Self::EmptyLine => "fill in the value, or remove the line".into(),
        }
    }
}

fn marker(line: &str) -> &str {
    ["//", "%"].into_iter().find(|marker| line.starts_with(marker)).unwrap_or("#")
}
