//! The reader of AMPL's `.nl` files.
//!
//! The reader builds the same [`Model`] as the language does, with a scalar variable and a
//! constraint of one row for each in the file. The format is that of David Gay's *Writing .nl Files*.

mod error;
mod expression;
mod header;
mod lines;
mod segments;

#[cfg(test)]
mod tests;

use std::path::Path;

use crate::data;
use crate::diagnostic::{Diagnostic, Source};
use crate::model::Model;

pub fn is_nl(source: &Source) -> bool {
    Path::new(&source.name).extension().is_some_and(|extension| extension == "nl")
}

/// The numbers of variables and of constraints that the file declares.
pub fn dimensions(source: &Source) -> Result<(usize, usize), Diagnostic> {
    let header = header::Header::read(&mut lines::Lines::new(&source.text), source.text.len())?;
    Ok((header.variables, header.constraints))
}

/// Reads a model, with the names in the `.col` and `.row` files beside it, if there are any.
pub fn read(source: &Source) -> Result<Model, Diagnostic> {
    let names =
        |extension| data::read_text(&Path::new(&source.name).with_extension(extension)).unwrap_or_default();
    Ok(segments::read(&source.text, &names("col"), &names("row"))?)
}
