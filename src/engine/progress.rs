//! What a running solve tells its observer.

use std::ops::ControlFlow;

use super::Safeguards;

/// The three residuals of the paper's definition of an ε-KKT point.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Residuals {
    /// The distance from `-∇f - Σ λ_i ∇g_i` to the normal cone of the polytope.
    pub stationarity: f64,
    /// The Euclidean norm of the constraints' violations.
    pub feasibility: f64,
    /// `Σ |λ_i g_i|`.
    pub complementarity: f64,
}

impl Residuals {
    /// For a point at which the functions were never evaluated.
    pub(crate) const UNKNOWN: Self =
        Self { stationarity: f64::NAN, feasibility: f64::NAN, complementarity: f64::NAN };

    /// The largest of the three; infinite if any is not a number.
    pub fn worst(&self) -> f64 {
        let all = [self.stationarity, self.feasibility, self.complementarity];
        all.into_iter().map(|r| if r.is_nan() { f64::INFINITY } else { r }).fold(0.0, f64::max)
    }
}

/// The effort spent on one stage.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Work {
    /// Passes of the outer loop that moved the point.
    pub iterations: usize,
    /// Gradient steps, as the paper counts them; for the default method, evaluations of all first derivatives.
    pub gradients: usize,
    /// Evaluations of the Lagrangian's Hessian.
    pub hessians: usize,
    /// Factorisations of the KKT matrix.
    pub factorisations: usize,
}

/// How the default method reached an iterate, for the iteration log.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct StepRecord {
    /// The barrier parameter and the two regularisations, each in the scaled problem.
    pub mu: f64,
    pub p: f64,
    pub inverse_tau: f64,
    /// The fraction of the Newton step that was taken.
    pub length: f64,
    pub safeguards: Safeguards,
}

/// The state of a stage at its start, and after each iteration.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// The effort so far.
    pub work: Work,
    /// The objective, with the sign it was written with.
    pub objective: f64,
    /// The residuals at the current point.
    pub residuals: Residuals,
    pub(crate) step: StepRecord,
}

impl Progress {
    pub(crate) fn new(work: Work, objective: f64, residuals: Residuals) -> Self {
        Self { work, objective, residuals, step: StepRecord::default() }
    }
}

/// Sees each [`Progress`], and may end the solve as [`Interrupted`](super::Status::Interrupted).
pub type Observer<'a> = dyn FnMut(&Progress) -> ControlFlow<()> + Send + 'a;

impl std::ops::AddAssign for Work {
    fn add_assign(&mut self, other: Self) {
        self.iterations += other.iterations;
        self.gradients += other.gradients;
        self.hessians += other.hessians;
        self.factorisations += other.factorisations;
    }
}
