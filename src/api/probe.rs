//! The compiled objective by itself, for the benchmarks. It is no part of the API.

use super::error::limited;
use super::{Error, Model};
use crate::solve;

/// Writes the gradient at a point, and returns the value.
pub type ValueAndGradient<'a> = dyn FnMut(&[f64], &mut [f64]) -> f64 + 'a;

/// Compiles the first stage, and lends `work` the evaluation that the solver uses.
///
/// # Errors
/// If the model or its data has a fault.
pub fn with_objective<T>(
    model: &Model,
    work: impl FnOnce(&mut ValueAndGradient<'_>) -> T,
) -> Result<T, Error> {
    let stages = model.stages(None)?;
    Ok(limited(None, "evaluating", || solve::with_objective(stages.model(), work))?
        .map_err(|error| model.message(error))?)
}
