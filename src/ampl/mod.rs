//! The AMPL solver interface: `.nl` files in, `.sol` files out.
//!
//! The reader builds the same [`Model`] as the language does, with a scalar variable and a
//! constraint of one row for each in the file. The format is that of David Gay's *Writing .nl Files*.

mod error;
mod expression;
mod header;
mod lines;
mod segments;
mod sol;
#[cfg(test)]
mod tests;

use std::path::Path;

pub use sol::write_sol;

use crate::compile::Source;
use crate::data;
use crate::diagnostic::Diagnostic;
use crate::model::Model;

pub fn is_nl(source: &Source) -> bool {
    Path::new(&source.name).extension().is_some_and(|extension| extension == "nl")
}

/// Reads a model, with the names in the `.col` and `.row` files beside it, if there are any.
pub fn read(source: &Source) -> Result<Model, Diagnostic> {
    let names =
        |extension| data::read_text(&Path::new(&source.name).with_extension(extension)).unwrap_or_default();
    Ok(segments::read(&source.text, &names("col"), &names("row"))?)
}
