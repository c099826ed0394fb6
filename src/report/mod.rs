//! Solutions and errors, for people and for programs.
//!
//! Whatever came from a user (a name, a cell, a line of a model) passes through [`escape`], so
//! that it stays text in a terminal, a page or a spreadsheet.

mod axis;
pub mod compare;
pub mod csv;
pub mod escape;
mod excerpt;
pub mod html;
mod inspection;
pub mod json;
pub mod log;
mod message;
pub mod number;
pub mod plot;
mod reading;
pub mod snapshot;
mod summary;
pub mod sweep;
pub mod table;
mod text;
mod theory;
pub mod trace;

pub use message::Message;

/// A count with its noun: `1 iteration`, `6 iterations`.
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
