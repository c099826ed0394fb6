//! A point with its values and first derivatives, and multipliers to go with it.

use super::{Polytope, Problem};
use crate::linalg::{Csr, Row, vector};

#[derive(Clone, Debug)]
pub struct Point {
    pub x: Vec<f64>,
    pub objective: f64,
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
        finite.then_some(Self { x, objective, rows, gradient: Vec::new(), jacobian: Csr::default() })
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
    pub fn constraints(&self, polytope: &Polytope) -> Vec<f64> {
        let mut values = polytope.rows.times(&self.x);
        values.extend(&self.rows);
        values
    }

    /// The rows of `J`, the Jacobian of `c`.
    pub fn constraint_gradients<'a>(&'a self, polytope: &'a Polytope) -> impl Iterator<Item = Row<'a>> {
        polytope.rows.iter().chain(self.jacobian.iter())
    }

    /// `∇f + Jᵀλ`, for the multipliers of all rows.
    pub fn lagrangian_gradient(&self, polytope: &Polytope, multipliers: &[f64]) -> Vec<f64> {
        let (mut gradient, (linear, nonlinear)) =
            (self.gradient.clone(), multipliers.split_at(polytope.rows.rows()));
        polytope.rows.add_transposed(linear, &mut gradient);
        self.jacobian.add_transposed(nonlinear, &mut gradient);
        gradient
    }
}

/// A multiplier is positive at an upper bound and negative at a lower one.
#[derive(Clone, Debug, Default)]
pub struct Multipliers {
    /// The paper's λ, for the rows of `g`.
    pub nonlinear: Vec<f64>,
    /// For the rows of the polytope. With the bounds' own, they pick a vector of its normal cone.
    pub linear: Vec<f64>,
}

impl Multipliers {
    /// Those of all rows, the polytope's first.
    pub fn joined(&self) -> Vec<f64> {
        [&self.linear[..], &self.nonlinear].concat()
    }

    /// The inverse of [`Multipliers::joined`].
    pub fn split(polytope: &Polytope, joined: &[f64]) -> Self {
        let (linear, nonlinear) = joined.split_at(polytope.rows.rows());
        Self { linear: linear.into(), nonlinear: nonlinear.into() }
    }

    pub fn zeros(problem: &dyn Problem) -> Self {
        Self {
            nonlinear: vec![0.0; problem.row_bounds().len()],
            linear: vec![0.0; problem.polytope().row_bounds.len()],
        }
    }
}
