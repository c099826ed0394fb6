//! The result of one stage, in the model's own terms.

use crate::diagnostic::Diagnostic;
use crate::engine::theory::Guarantee;
use crate::engine::{Residuals, Status, Work};

#[derive(Clone, Debug)]
pub struct Outcome {
    pub status: Status,
    /// With the sign it was written with; 0 for a model without one.
    pub objective: f64,
    /// All variables' entries, end to end. Short of a solution, this is the best point so far.
    pub x: Vec<f64>,
    /// For each entry of `x`, the rate at which the objective changes with its active declared bound.
    pub bound_duals: Vec<f64>,
    /// For each row, the distance to the nearer bound, negative when violated.
    pub slacks: Vec<f64>,
    /// For each row, the rate at which the optimal objective changes with the right-hand side.
    pub duals: Vec<f64>,
    /// One for each shown name of the model; empty for text.
    pub shown: Vec<Vec<f64>>,
    pub residuals: Residuals,
    /// Rounding kept a residual above the tolerance, so it was judged relative to its terms.
    pub relative: bool,
    /// Only for a snapshot.
    pub sizes: super::Sizes,
    pub work: Work,
    /// If the steps were those of the paper's theorem: what it says.
    pub guarantee: Option<Guarantee>,
    /// If infeasible: constraints, and variables for their bounds, that cannot hold together.
    pub conflict: Vec<String>,
    /// If unbounded: the variables that run away.
    pub runaway: Vec<String>,
    /// With several starts: the distinct solutions found, best first.
    pub local_solutions: Vec<LocalMinimum>,
    pub warnings: Vec<Diagnostic>,
    /// Unless solved: why, on which lines, and what to try.
    pub explanation: Option<Diagnostic>,
}

#[derive(Clone, Debug)]
pub struct LocalMinimum {
    pub objective: f64,
    pub x: Vec<f64>,
    /// How many of the starts ended here.
    pub starts: usize,
}
