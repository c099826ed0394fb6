//! A point with its values and first derivatives. Multipliers have an entry for each row, the linear ones
//! first. Each is positive at an upper bound and negative at a lower one.

use super::{Polytope, Problem};
use crate::linalg::{Csr, Row, vector};

#[derive(Clone, Debug)]
pub struct Point {
    pub x: Vec<f64>,
    pub objective: f64,
    /// The values of the linear rows.
    pub linear: Vec<f64>,
    /// `g(x)`.
    pub rows: Vec<f64>,
    /// Empty until [`Point::differentiate`].
    pub gradient: Vec<f64>,
    pub jacobian: Csr,
}

impl Point {
    /// The values at `x`, if all are finite.
    pub fn at(problem: &mut dyn Problem, x: Vec<f64>) -> Option<Self> {
        let mut rows = vec![0.0; problem.row_bounds().len()];
        let objective = problem.values(&x, &mut rows);
        let finite = objective.is_finite() && vector::all_finite(&rows) && vector::all_finite(&x);
        let linear = problem.polytope().rows.times(&x);
        finite.then_some(Self { x, objective, linear, rows, gradient: Vec::new(), jacobian: Csr::default() })
    }

    /// The values and first derivatives at `x`, if all are finite.
    pub fn with_gradients(problem: &mut dyn Problem, x: Vec<f64>) -> Option<Self> {
        Self::at(problem, x)?.differentiate(problem)
    }

    /// The point with its first derivatives, if all are finite.
    pub fn differentiate(mut self, problem: &mut dyn Problem) -> Option<Self> {
        self.gradient.resize(self.x.len(), 0.0);
        problem.first_derivatives(&self.x, &mut self.gradient, &mut self.jacobian);
        (vector::all_finite(&self.gradient) && vector::all_finite(&self.jacobian.values)).then_some(self)
    }

    /// `c(x)`: the values of the linear rows, then of `g`.
    pub fn constraints(&self) -> Vec<f64> {
        [&self.linear[..], &self.rows].concat()
    }

    /// The rows of `J`, the Jacobian of `c`.
    pub fn constraint_gradients<'a>(
        &'a self,
        polytope: &'a Polytope,
    ) -> impl Iterator<Item = Row<'a>> + Clone {
        polytope.rows.iter().chain(self.jacobian.iter())
    }

    /// The gradient and the value of each row.
    pub fn linearisation<'a>(&'a self, polytope: &'a Polytope) -> impl Iterator<Item = (Row<'a>, f64)> {
        self.constraint_gradients(polytope).zip(self.linear.iter().chain(&self.rows).copied())
    }

    /// `∇f + Jᵀλ`, for the multipliers of all rows.
    pub fn lagrangian_gradient(&self, polytope: &Polytope, multipliers: &[f64]) -> Vec<f64> {
        let mut gradient = self.gradient.clone();
        polytope.rows.add_transposed(multipliers, &mut gradient);
        self.jacobian.add_transposed(&multipliers[polytope.rows.rows()..], &mut gradient);
        gradient
    }

    /// The multiplier that those of the rows imply for each entry of `(x, s)`. It is positive at a lower bound.
    pub fn implied_duals(&self, polytope: &Polytope, multipliers: &[f64]) -> Vec<f64> {
        let mut duals = self.lagrangian_gradient(polytope, multipliers);
        duals.extend(multipliers.iter().map(|multiplier| -multiplier));
        duals
    }
}
