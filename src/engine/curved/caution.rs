//! A second way to shorten steps, beside the proximal weight.
//!
//! A root of a sum of squares has almost no curvature along its argument, so Newton steps overshoot
//! it, each by its own measure. Leaving out the root's concave term adds curvature just where it
//! lacks: with all of it left out, the step is that of reweighted least squares.

use crate::engine::{Point, Run};
use crate::linalg::Hessian;

/// The share of the concave terms that the Hessian leaves out.
#[derive(Clone, Copy, PartialEq)]
pub struct Caution(f64);

impl Caution {
    pub const NONE: Self = Self(0.0);

    /// After a step that fell short: to `least` at least.
    pub fn raised(self, least: f64) -> Self {
        Self((4.0 * self.0).clamp(least, 1.0))
    }

    pub fn eased(self, factor: f64) -> Self {
        Self(if self.0 > 1e-3 { factor * self.0 } else { 0.0 })
    }

    /// The Lagrangian's Hessian.
    pub fn curvature(self, run: &mut Run<'_, '_>, point: &Point, multipliers: &[f64]) -> Hessian {
        run.budget.work.hessians += 1;
        run.problem.curvature_for_step(&point.x, multipliers, 1.0 - self.0)
    }
}
