//! One stage of a compiled model, handed to the engine and read back.

mod outcome;

pub use outcome::{LocalSolution, Outcome, Rows};

use crate::diagnostic::Diagnostic;
use crate::engine::{Observer, Settings};
use crate::model::Model;

/// Solves one stage from `model.start`, on the current thread pool.
///
/// `duals` is empty, or a guess at [`Rows::dual`] for each constraint; a guess may itself be empty.
pub fn solve(
    _model: &Model,
    _settings: &Settings,
    _duals: &[Vec<f64>],
    _observer: &mut Observer<'_>,
) -> Result<Outcome, Diagnostic> {
    Err(Diagnostic::error("the engine is not built yet"))
}
