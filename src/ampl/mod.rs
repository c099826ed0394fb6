//! The reader of AMPL's `.nl` files.
//!
//! The reader builds the same [`Model`] as the language does, with a scalar variable and a
//! constraint of one row for each in the file. The format is that of David Gay's *Writing .nl Files*.

mod binary;
mod bodies;
mod error;
mod expression;
mod external;
mod header;
mod library;
mod lines;
mod operator;
mod quadratic;
mod recent;
mod segments;
mod suffixes;
mod sum;

#[cfg(test)]
mod tests;

use std::path::{Path, PathBuf};

pub use header::Header;
pub use suffixes::Scaling;

use crate::data::{self, Bundle};
use crate::diagnostic::{Diagnostic, Source};
use crate::model::Model;

/// What a client's options say about the optional parts of a file.
#[derive(Clone, Copy, Debug, Default)]
pub struct Options {
    /// Use the initial duals, and the suffixes `ipopt_zL_in` and `ipopt_zU_in`.
    pub warm_start: bool,
    /// Use the suffix `scaling_factor`.
    pub user_scaling: bool,
    /// A further factor on the objective. A negative one reverses its sense.
    pub objective_factor: Option<f64>,
}

#[derive(Debug)]
pub struct Problem {
    /// In the units of `scaling`, as are the `duals`.
    pub model: Model,
    pub scaling: Scaling,
    /// For a warm start, a guess at each constraint's dual.
    pub duals: Option<Vec<f64>>,
}

pub fn is_nl(path: impl AsRef<Path>) -> bool {
    path.as_ref().extension().is_some_and(|extension| extension == "nl")
}

/// The text of an `.nl` file. A binary file is converted to the text format.
pub fn read_text(path: &Path) -> Result<String, Diagnostic> {
    to_text(data::read_binary(path)?)
        .map_err(|error| Diagnostic::error(format!("{}: {error}", path.display())))
}

pub fn to_text(bytes: Vec<u8>) -> Result<String, binary::BinaryError> {
    if binary::is_binary(&bytes) { binary::to_text(&bytes) } else { Ok(data::decode(bytes)) }
}

pub fn header(source: &Source) -> Result<Header, Diagnostic> {
    Ok(Header::read(&mut lines::Lines::new(&source.text), source.text.len())?)
}

/// The `.col` and `.row` files beside a model, which may hold the names of its variables and constraints.
pub fn name_files(source: &Source) -> [PathBuf; 2] {
    let model = source.directory.join(Path::new(&source.name).file_name().unwrap_or_default());
    ["col", "row"].map(|extension| model.with_extension(extension))
}

pub fn read(source: &Source, bundle: &Bundle, options: Options) -> Result<Problem, Diagnostic> {
    let [columns, rows] = name_files(source).map(|path| bundle.read_text(&path).unwrap_or_default());
    Ok(segments::read(&source.text, &columns, &rows, options)?)
}
