//! What the methods need to know about a problem.

use crate::linalg::{Bounds, Csr, Hessian, Row};

/// Minimise a smooth `f(x)` over a polytope, with smooth rows `g(x)` within their limits.
///
/// A function that is undefined at a point returns a value that is not finite.
pub trait Problem {
    fn polytope(&self) -> &Polytope;

    /// The limits on `g(x)`.
    fn limits(&self) -> &Bounds;

    /// Writes `g(x)` to `rows`, and returns `f(x)`.
    fn values(&mut self, x: &[f64], rows: &mut [f64]) -> f64;

    /// Overwrites `gradient` with `∇f(x)` and `jacobian` with that of `g`, whose pattern never changes.
    fn slopes(&mut self, x: &[f64], gradient: &mut [f64], jacobian: &mut Csr);

    /// The Hessian of `objective · f + multipliers · g`. Its pattern never changes.
    fn curvature(&mut self, x: &[f64], objective: f64, multipliers: &[f64]) -> Hessian;

    /// For each variable, whether some function may be nonlinear in it.
    fn curved_variables(&self) -> Vec<bool> {
        vec![true; self.polytope().dimension()]
    }

    /// The Lagrangian's Hessian for the model of a step, which may be slightly off where that saves work.
    ///
    /// It counts only the share `concavity` of each concave term, if it can tell them. With none, the
    /// model of a root or a norm lies above it, so that a whole step is safe.
    fn curvature_for_step(&mut self, x: &[f64], multipliers: &[f64], _concavity: f64) -> Hessian {
        self.curvature(x, 1.0, multipliers)
    }
}

/// The paper's `X`: a box, cut by linear rows.
#[derive(Clone, Debug, Default)]
pub struct Polytope {
    pub bounds: Bounds,
    pub rows: Csr,
    pub limits: Bounds,
    /// A box that holds `bounds`. At its finite ends a slope is infinite, so steps stop short of them.
    pub edges: Bounds,
}

impl Polytope {
    pub fn of_box(bounds: Bounds) -> Self {
        Self { edges: Bounds::free(bounds.len()), bounds, ..Self::default() }
    }

    pub fn dimension(&self) -> usize {
        self.bounds.len()
    }

    /// Whether `x` meets the rows, to within the accuracy of a linear solve.
    pub fn holds(&self, x: &[f64]) -> bool {
        let holds = |(i, row): (usize, Row<'_>)| {
            self.limits.excess(i, row.dot(x)).abs() <= 1e-9 * row.dot_magnitude(x).max(1.0)
        };
        self.rows.iter().enumerate().all(holds)
    }

    /// Whether `x` is clear of every inequality, beyond doubt from rounding.
    pub fn is_clear(&self, x: &[f64]) -> bool {
        let clear = |(lower, upper): (f64, f64), value: f64, terms: f64| {
            lower == upper || (value - lower).min(upper - value) > 1e-12 * terms
        };
        x.iter().enumerate().all(|(j, &x)| clear(self.bounds.get(j), x, x.abs()))
            && self.rows.iter().enumerate().all(|(i, row)| {
                self.limits.is_fixed(i) || clear(self.limits.get(i), row.dot(x), row.dot_magnitude(x))
            })
    }

    /// `x + step` within the box, and exactly on each bound that the step was to reach.
    pub fn moved(&self, x: &[f64], step: &[f64]) -> Vec<f64> {
        let entry = |j: usize| match self.bounds.get(j) {
            (lower, _) if step[j] <= lower - x[j] => lower,
            (_, upper) if step[j] >= upper - x[j] => upper,
            _ => self.bounds.clamp(j, x[j] + step[j]),
        };
        (0..x.len()).map(entry).collect()
    }
}
