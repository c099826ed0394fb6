//! A standard form and its derivatives, as the engine's [`Problem`].

use crate::autodiff::Evaluator;
use crate::engine::{Polytope, Problem};
use crate::linalg::{Bounds, Csr, Hessian};
use crate::standard::Tape;

pub struct TapeProblem<'a> {
    pub evaluator: Evaluator<'a>,
    polytope: &'a Polytope,
    row_bounds: &'a Bounds,
    degree: Option<u8>,
}

impl<'a> TapeProblem<'a> {
    pub fn new(tape: &'a Tape, polytope: &'a Polytope, row_bounds: &'a Bounds) -> Self {
        Self { evaluator: Evaluator::new(tape), polytope, row_bounds, degree: tape.objective_degree() }
    }
}

impl Problem for TapeProblem<'_> {
    fn polytope(&self) -> &Polytope {
        self.polytope
    }

    fn row_bounds(&self) -> &Bounds {
        self.row_bounds
    }

    fn values(&mut self, x: &[f64], rows: &mut [f64]) -> f64 {
        self.evaluator.values(x, rows)
    }

    fn first_derivatives(&mut self, x: &[f64], gradient: &mut [f64], jacobian: &mut Csr) {
        self.evaluator.first_derivatives(x, gradient, jacobian);
    }

    fn hessian(&mut self, x: &[f64], objective: f64, multipliers: &[f64]) -> Hessian {
        self.evaluator.hessian(x, objective, multipliers)
    }

    fn step_hessian(&mut self, x: &[f64], multipliers: &[f64], concavity: f64) -> Hessian {
        self.evaluator.step_hessian(x, multipliers, concavity)
    }

    fn has_concave_terms(&self) -> bool {
        self.evaluator.has_concave_terms()
    }

    fn nonlinear_variables(&self) -> Vec<bool> {
        self.evaluator.nonlinear_variables()
    }

    fn degree(&self) -> Option<u8> {
        self.degree
    }
}
