//! A point with its values and first derivatives, and multipliers to go with it.

use super::Problem;
use crate::linalg::{Csr, vector};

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
        let mut rows = vec![0.0; problem.limits().len()];
        let objective = problem.values(&x, &mut rows);
        let finite = objective.is_finite() && vector::all_finite(&rows) && vector::all_finite(&x);
        finite.then_some(Self { x, objective, rows, gradient: Vec::new(), jacobian: Csr::default() })
    }

    /// The values and first derivatives at `x`, if all are finite.
    pub fn with_slopes(problem: &mut dyn Problem, x: Vec<f64>) -> Option<Self> {
        Self::at(problem, x)?.differentiate(problem)
    }

    /// The point with its first derivatives, if all are finite.
    pub fn differentiate(mut self, problem: &mut dyn Problem) -> Option<Self> {
        self.gradient.resize(self.x.len(), 0.0);
        problem.slopes(&self.x, &mut self.gradient, &mut self.jacobian);
        (vector::all_finite(&self.gradient) && vector::all_finite(&self.jacobian.values)).then_some(self)
    }
}

/// A multiplier is positive at an upper limit and negative at a lower one.
#[derive(Clone, Debug, Default)]
pub struct Multipliers {
    /// The paper's λ, for the rows of `g`.
    pub nonlinear: Vec<f64>,
    /// For the rows of the polytope. With the bounds' own, they pick a vector of its normal cone.
    pub linear: Vec<f64>,
}

impl Multipliers {
    pub fn are_zero(&self) -> bool {
        self.linear.iter().chain(&self.nonlinear).all(|&y| y == 0.0)
    }

    /// Those of all rows, the polytope's first.
    pub fn joined(&self) -> Vec<f64> {
        [&self.linear[..], &self.nonlinear].concat()
    }

    pub fn zeros(problem: &dyn Problem) -> Self {
        Self {
            nonlinear: vec![0.0; problem.limits().len()],
            linear: vec![0.0; problem.polytope().limits.len()],
        }
    }
}
