//! CSV and LIBSVM files, as people save them, to tables and sparse matrices.
//!
//! What a file marks (its encoding, its separator) is detected. Where two readings are possible
//! the result is an error that names the place, never a guess.

mod cells;
mod columns;
mod csv;
mod delimiters;
mod dialect;
mod error;
mod file;
mod levels;
mod libsvm;
mod number;
mod table;
#[cfg(test)]
mod tests;

pub use csv::{CsvOptions, read_csv};
pub use error::DataError;
pub use file::{read_stdin, read_text};
pub use libsvm::{Labelled, read_libsvm};
pub use table::{Column, Table, Text, Values};

/// Below this many bytes, starting a second thread costs more than it saves.
const PARALLEL_BYTES: usize = 1 << 17;
