//! Values and derivatives of a model in standard form, by dual numbers in mixed mode.
//!
//! A second-order dual number differentiates each element in its own one or two arguments. The
//! affine maps around the elements pass those derivatives on: forward, as sparse rows, for the
//! gradient and the Jacobian, and backward, as one weight an element, for the Hessian. So the
//! cost follows the model's non-zeros and not its dimension.

mod elementary;
mod gradients;
mod gram;
mod hessian;
mod lanes;
mod outer;
mod products;
mod sweep;
mod total;

use crate::linalg::{Csr, Hessian, Panel, vector};
use crate::resources;
use crate::standard::Tape;
use gradients::Gradients;
use hessian::HessianPlan;

use sweep::Sweep;

/// The relative error allowed in the second derivative of one row of data, for a step. Newton's
/// method still gains about as many digits an iteration as this has.
const STEP_SLACK: f64 = 0.03;

/// Evaluates a tape. It remembers its last point, so derivatives there reuse the values.
pub struct Evaluator<'a> {
    tape: &'a Tape,
    sweep: Sweep,
    gradients: Gradients,
    /// Planned on first use, since the published methods never ask for it.
    plan: Option<HessianPlan>,
    /// The Hessian of a quadratic programme.
    constant_hessian: Option<Hessian>,
    has_constant_hessian: bool,
    known: Known,
}

/// How much is known at the point in [`Sweep::slots`].
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Known {
    Nothing,
    Values,
    Gradients,
}

impl<'a> Evaluator<'a> {
    pub fn new(tape: &'a Tape) -> Self {
        let (sweep, gradients) = (Sweep::new(tape), Gradients::new(tape));
        Self {
            tape,
            sweep,
            gradients,
            plan: None,
            constant_hessian: None,
            has_constant_hessian: tape.has_constant_hessian(),
            known: Known::Nothing,
        }
    }

    /// Rounds the tip of each norm, as `sqrt(|u|² + η²) - η`, which is still 0 at 0. Where a function
    /// takes a norm, and may divide by it, `η` is not taken off.
    pub fn set_smoothing(&mut self, eta: f64) {
        self.sweep.smoothing = eta;
        self.known = Known::Nothing;
    }

    /// The value at `x` of the norm that is nearest to its kink.
    pub fn least_norm(&mut self, x: &[f64]) -> f64 {
        self.reach(x, Known::Values);
        self.sweep.least_norm(self.tape)
    }

    fn weighted_hessian(
        &mut self,
        x: &[f64],
        objective: f64,
        multipliers: &[f64],
        concavity: f64,
        slack: f64,
    ) -> Hessian {
        let is_constant = self.has_constant_hessian && objective == 1.0;
        if let Some(hessian) = self.constant_hessian.as_ref().filter(|_| is_constant) {
            return hessian.clone();
        }
        self.reach(x, Known::Gradients);
        debug_assert!(vector::all_finite(multipliers));
        let plan = self.plan.get_or_insert_with(|| HessianPlan::new(self.tape, &self.gradients));
        plan.backward_sweep(self.tape, &self.sweep, &self.gradients, objective, multipliers, concavity);
        let hessian = plan.hessian(self.tape, &mut self.sweep, &self.gradients, slack);
        if is_constant {
            (self.constant_hessian, self.plan) = (Some(hessian.clone()), None);
        }
        hessian
    }

    fn reach(&mut self, x: &[f64], wanted: Known) {
        resources::checkpoint();
        if self.known == Known::Nothing || self.sweep.slots[..x.len()] != *x {
            self.sweep.run(self.tape, x);
            self.known = Known::Values;
        }
        if self.known < wanted {
            self.gradients.update(self.tape, &self.sweep);
            self.known = Known::Gradients;
        }
    }

    /// Writes the nonlinear rows, and returns the objective.
    pub fn values(&mut self, x: &[f64], rows: &mut [f64]) -> f64 {
        self.reach(x, Known::Values);
        for (value, row) in rows.iter_mut().zip(self.tape.constraints()) {
            *value = self.sweep.row(self.tape, row);
        }
        self.sweep.row(self.tape, self.tape.objective())
    }

    pub fn first_derivatives(&mut self, x: &[f64], gradient: &mut [f64], jacobian: &mut Csr) {
        self.reach(x, Known::Gradients);
        gradient.fill(0.0);
        self.gradients.of(self.tape, self.tape.objective()).add_to(1.0, gradient);
        jacobian.clear();
        self.gradients.append(self.tape, self.tape.constraints(), jacobian);
    }

    /// The Hessian of `objective · f + multipliers · g`.
    pub fn hessian(&mut self, x: &[f64], objective: f64, multipliers: &[f64]) -> Hessian {
        self.weighted_hessian(x, objective, multipliers, 1.0, 0.0)
    }

    /// An approximate Hessian of the Lagrangian, with the fraction `concavity` of its concave terms.
    pub fn step_hessian(&mut self, x: &[f64], multipliers: &[f64], concavity: f64) -> Hessian {
        self.weighted_hessian(x, 1.0, multipliers, concavity, STEP_SLACK)
    }

    pub fn has_concave_terms(&self) -> bool {
        self.tape
            .runs
            .iter()
            .any(|run| run.operation.flattens() && self.gradients.is_composite(run.rows.start))
    }

    pub fn nonlinear_variables(&self) -> Vec<bool> {
        let (mut is_nonlinear, terms) = (vec![false; self.tape.variables], &self.tape.rows.terms);
        for run in &self.tape.runs {
            let columns = run.panel.as_ref().map_or(
                &terms.columns[terms.starts[run.rows.start]..terms.starts[run.rows.end]],
                Panel::columns,
            );
            columns
                .iter()
                .filter(|&&slot| (slot as usize) < self.tape.variables)
                .for_each(|&slot| is_nonlinear[slot as usize] = true);
        }
        is_nonlinear
    }
}
