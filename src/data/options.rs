//! The options of `csv(…)`.

use super::error::Fault;
use super::separator::{ALIGNED, SEPARATORS};

/// What to take as given. Whatever is `None` is detected. Messages call the options by the names
/// of these fields.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct CsvOptions {
    /// Whether the first row names the columns. Without a header they are `1`, `2` and so on.
    pub header: Option<bool>,
    pub separator: Option<char>,
    pub decimal: Option<char>,
    /// Whether the first column labels the rows, and so is left out.
    pub index: Option<bool>,
    /// What a comment line starts with. If it is empty, there are no comments.
    pub comment: Option<String>,
    /// Whether `"` encloses cells.
    pub quote: Option<bool>,
    /// How many lines stand above the table.
    pub skip: Option<usize>,
    /// How many rows stand below it.
    pub footer: Option<usize>,
    /// Whether rows that add up other rows are left out.
    pub totals: Option<bool>,
}

impl CsvOptions {
    pub(super) fn separator(&self) -> Result<Option<u8>, Fault> {
        let check = |c| among(c, &SEPARATORS).or(among(c, &[ALIGNED])).ok_or(Fault::Separator(c));
        self.separator.map(check).transpose()
    }

    pub(super) fn decimal(&self) -> Result<Option<u8>, Fault> {
        self.decimal.map(|c| among(c, b".,").ok_or(Fault::DecimalMark(c))).transpose()
    }

    /// What follows the comment marker, if `line` starts with one.
    #[inline]
    pub(super) fn after_marker<'a>(&self, line: &'a str) -> Option<&'a str> {
        match self.comment.as_deref() {
            None => line.strip_prefix(['#', '%']).or_else(|| line.strip_prefix("//")),
            Some("") => None,
            Some(marker) => line.strip_prefix(marker),
        }
    }
}

fn among(c: char, allowed: &[u8]) -> Option<u8> {
    allowed.iter().copied().find(|&byte| char::from(byte) == c)
}
