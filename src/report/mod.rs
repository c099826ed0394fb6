//! Solutions and errors, for people and for programs.

mod axis;
pub mod compare;
pub mod csv;

pub mod html;
mod inspection;
pub mod ipopt_log;
pub mod json;
pub mod log;

pub mod number;
pub mod plot;
mod reading;
pub mod saved;
pub mod snapshot;
pub mod sol;
mod summary;
pub mod sweep;
pub mod table;
mod text;
mod theory;
mod trace;

/// A count with its noun: `1 iteration`, `6 iterations`.
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
