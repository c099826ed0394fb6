//! What can be wrong with a data file, and where.

use std::path::Path;
use std::sync::Arc;
use std::{fmt, io};

use super::number;
use crate::diagnostic::{Diagnostic, spelling};

/// A fault in a file. It reads `loans.csv, line 7: ...`.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub struct DataError {
    path: Arc<Path>,
    line: Option<usize>,
    fault: Fault,
}

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub(super) enum Fault {
    #[error("the file does not exist")]
    NotFound,
    #[error("this is a folder, not a file")]
    Folder,
    #[error("the file cannot be read: {0}")]
    Unreadable(io::ErrorKind),
    #[error("the file is larger than the limit of {} MiB", .0 >> 20)]
    TooLarge(usize),
    #[error("this is {0}, not text")]
    Binary(&'static str),
    #[error("the file has no rows of data")]
    Empty,
    #[error("a quote opens here and is never closed")]
    UnclosedQuote,
    #[error("a quote opens here, and the next one is in the middle of a cell on line {0}")]
    StrayQuotes(usize),
    #[error("this row has {found} {}, but the first has {expected}", if *.found == 1 { "cell" } else { "cells" })]
    Ragged { found: usize, expected: usize },
    #[error("the table has {0} columns, more than the limit of {1}")]
    TooWide(usize, usize),
    #[error("the separator must be one of `,`, `;`, `|`, a tab and a space, not `{0}`")]
    Separator(char),
    #[error("the decimal mark must be `.` or `,`, not `{0}`")]
    DecimalMark(char),
    #[error("two columns are named `{0}`")]
    RepeatedName(String),
    #[error("row {row} of column `{column}` is {}", if .cell.is_empty() { "empty".into() } else { format!("`{}`", .cell) })]
    Missing { row: usize, column: String, cell: String },
    #[error("row {row} of column `{column}` is `{cell}`, which is not a number")]
    NotANumber { row: usize, column: String, cell: String },
    #[error("the label `{0}` is not a number")]
    Label(String),
    #[error("expected `index:value`, found `{0}`")]
    Pair(String),
    #[error("feature indices start at 1, but this line has index 0")]
    IndexZero,
    #[error("feature {index} is out of range: the data set has {features} features")]
    IndexBeyond { index: usize, features: usize },
    #[error("feature {0} is given twice")]
    RepeatedIndex(usize),
}

impl From<io::Error> for Fault {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::NotFound => Self::NotFound,
            kind => Self::Unreadable(kind),
        }
    }
}

impl Fault {
    pub(super) fn in_file(self, path: &Path) -> DataError {
        DataError { path: path.into(), line: None, fault: self }
    }

    pub(super) fn at(self, path: &Path, line: usize) -> DataError {
        DataError { line: Some(line), ..self.in_file(path) }
    }
}

impl DataError {
    /// Whether a column is text from its first row on, and so was probably meant to be.
    pub fn is_in_first_row(&self) -> bool {
        matches!(self.fault, Fault::NotANumber { row: 1, .. })
    }

    pub(super) fn is_missing(&self) -> bool {
        matches!(self.fault, Fault::Missing { .. })
    }

    /// What to do about it, where that is not plain from the message.
    pub fn help(&self) -> Option<&'static str> {
        Some(match &self.fault {
            Fault::Binary(_) => "unpack it, or save it as plain text",
            Fault::UnclosedQuote | Fault::StrayQuotes(_) => {
                "close the quote, or write `quote = false` if quotes are plain text in this file"
            }
            Fault::Ragged { found, expected } if found > expected => {
                "put quotes around a cell that holds the separator"
            }
            Fault::Ragged { .. } => "fill in the row, or skip lines around the table with `skip` or `footer`",
            Fault::Missing { .. } => {
                "fill the cell in, remove the row, or give such cells a value: `missing = 0`"
            }
            Fault::NotANumber { cell, .. } if number::has_marks(cell) => {
                "write the column with one decimal mark, and name it with `decimal = \",\"` or `decimal = \".\"`"
            }
            Fault::NotANumber { cell, .. }
                if number::is_number(&cell.replace(number::is_unit, "").replace(' ', "")) =>
            {
                "save the column as plain numbers, without a per cent or currency sign"
            }
            Fault::IndexZero => "with scikit-learn, write the file with `zero_based=False`",
            _ => return None,
        })
    }
}

impl fmt::Display for DataError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let path = spelling::visible(&self.path.to_string_lossy());
        match self.line {
            Some(line) => write!(f, "{path}, line {line}: {}", self.fault),
            None => write!(f, "{path}: {}", self.fault),
        }
    }
}

impl From<DataError> for Diagnostic {
    fn from(error: DataError) -> Self {
        Self { help: error.help().map(String::from), ..Self::error(&error) }
    }
}

/// As much of a cell as a message has room for.
pub(super) fn excerpt(text: &str) -> String {
    spelling::abridge(&text.replace('\t', " "))
}
