//! What the methods need to know about a problem.

use super::Point;
use crate::linalg::{Bounds, Csr, Hessian, Row, entrywise, vector};

/// Minimise a smooth `f(x)` over a polytope, with smooth rows `g(x)` within their bounds.
///
/// A function that is undefined at a point returns a value that is not finite.
pub trait Problem {
    fn polytope(&self) -> &Polytope;

    /// The bounds on `g(x)`.
    fn row_bounds(&self) -> &Bounds;

    /// Writes `g(x)` to `rows`, and returns `f(x)`.
    fn values(&mut self, x: &[f64], rows: &mut [f64]) -> f64;

    /// Overwrites `gradient` with `∇f(x)` and `jacobian` with that of `g`, whose pattern never changes.
    fn first_derivatives(&mut self, x: &[f64], gradient: &mut [f64], jacobian: &mut Csr);

    /// The Hessian of `objective · f + multipliers · g`. Its pattern never changes.
    fn hessian(&mut self, x: &[f64], objective: f64, multipliers: &[f64]) -> Hessian;

    /// The Lagrangian's Hessian for a Newton step, which may be slightly off where that saves work.
    ///
    /// It counts only the fraction `concavity` of each concave term, if it can tell them. With none, the
    /// model of a root or a norm lies above it, so that a whole step is safe.
    fn step_hessian(&mut self, x: &[f64], multipliers: &[f64], _concavity: f64) -> Hessian {
        self.hessian(x, 1.0, multipliers)
    }

    /// Whether `concavity` changes [`Problem::step_hessian`].
    fn has_concave_terms(&self) -> bool {
        false
    }

    /// For each variable, whether some function may be nonlinear in it.
    fn nonlinear_variables(&self) -> Vec<bool> {
        vec![true; self.polytope().dimension()]
    }

    /// The degree of `f`, if it is known to be a polynomial of at most the second.
    fn degree(&self) -> Option<u8> {
        None
    }

    /// The number of rows, linear or not.
    fn row_count(&self) -> usize {
        self.polytope().row_bounds.len() + self.row_bounds().len()
    }

    fn is_quadratic(&self) -> bool {
        self.degree().is_some() && self.row_bounds().is_empty()
    }

    /// Whether an auxiliary problem has served its purpose at `point`, optimal or not.
    fn suffices(&self, _point: &Point) -> bool {
        false
    }
}

/// The paper's `X`: a box, cut by linear rows.
#[derive(Clone, Debug, Default)]
pub struct Polytope {
    pub bounds: Bounds,
    pub rows: Csr,
    pub row_bounds: Bounds,
    /// A box that holds `bounds`. At its finite ends a derivative is infinite, so iterates stay off them.
    pub domain: Bounds,
}

impl Polytope {
    pub fn of_box(bounds: Bounds) -> Self {
        Self { domain: Bounds::free(bounds.len()), bounds, ..Self::default() }
    }

    pub fn dimension(&self) -> usize {
        self.bounds.len()
    }

    /// Whether `x` meets the rows, to within the accuracy of a linear solve.
    pub fn holds(&self, x: &[f64]) -> bool {
        let holds = |(i, row): (usize, Row<'_>)| {
            self.row_bounds.excess(i, row.dot(x)).abs() <= 1e-9 * row.dot_magnitude(x).max(1.0)
        };
        self.rows.iter().enumerate().all(holds)
    }

    /// The distance from `x`, a value of variable `j`, to the nearer end of its domain.
    #[inline]
    pub fn room_in_domain(&self, j: usize, x: f64) -> f64 {
        vector::smaller(x - self.domain.lower[j], self.domain.upper[j] - x)
    }

    /// [`Polytope::clamp`] for every variable.
    pub fn confine(&self, x: &mut [f64]) {
        self.bounds.project(x);
        let ends = [&*x, &self.domain.lower, &self.domain.upper];
        if entrywise::sum(ends, |[x, low, high]| if (x == low) | (x == high) { 1.0 } else { 0.0 }) > 0.0 {
            x.iter_mut().enumerate().for_each(|(j, x)| *x = self.clamp(j, *x));
        }
    }

    /// The value nearest to `x` that is within the bounds of variable `j`, and strictly within its domain.
    #[inline]
    pub fn clamp(&self, j: usize, x: f64) -> f64 {
        match self.bounds.clamp(j, x) {
            x if x == self.domain.lower[j] => self.bounds.clamp(j, x.next_up()),
            x if x == self.domain.upper[j] => self.bounds.clamp(j, x.next_down()),
            x => x,
        }
    }
}

/// The bounds of the variables, then of the linear rows, then of `g`.
pub fn all_bounds(problem: &dyn Problem) -> Bounds {
    let mut bounds = problem.polytope().bounds.clone();
    bounds.append(&problem.polytope().row_bounds);
    bounds.append(problem.row_bounds());
    bounds
}
