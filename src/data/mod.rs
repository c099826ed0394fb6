//! CSV and LIBSVM files, as people save them, to tables and sparse matrices.
//!
//! A CSV file is read in four steps: [`separator`] detects what divides its cells, [`cells`] splits
//! it, [`layout`] finds the table among titles, comments and footers, and [`columns`] converts the
//! cells. A detection that is not certain leaves a warning in the table's [`Reading`].

mod aligned;
mod bundle;
mod cells;
mod columns;
mod csv;
mod delimiters;
mod error;
mod file;
mod header;
mod layout;
mod levels;
mod libsvm;
mod notation;
mod number;
mod options;
mod reading;
mod separator;
mod table;
#[cfg(test)]
mod tests;
mod totals;
mod warning;

pub use bundle::Bundle;
pub use csv::parse as parse_csv;
pub use error::DataError;
pub use file::{decode, read_binary, read_stdin, read_text};
pub use libsvm::{Dataset, parse as parse_libsvm};
pub use number::parse_grouped;
pub use options::CsvOptions;
pub use reading::{Reading, Skipped};
pub use table::{Column, Table, Text, Values};

/// Below this many bytes, starting a second thread costs more than it saves.
const PARALLEL_BYTES: usize = 1 << 17;
