//! iMELa as Huang, Lin and Xu publish it, and the methods that they compare it with.
//!
//! All use first derivatives only, take constraints `g(x) <= 0` that they assume convex, run on the
//! one outer loop, and stop when the three residuals are within the tolerance.
//!
//! That loop is Algorithm 1 of "Inexact Moreau Envelope Lagrangian Method for Non-Convex Constrained
//! Optimization under Local Error Bound Conditions on Constraint Functions". Its steps are on
//! `L_p(x, z, λ) = f(x) + λ·g(x) + (p/2) |x - z|²`.

mod apg;
mod dpalm;
mod imela;
mod inequalities;
mod ippp;
mod parameter;
mod scales;
mod ssg;
mod state;
#[cfg(test)]
mod tests;
pub mod theory;

use std::ops::ControlFlow::{Break, Continue};

pub use parameter::{InvalidParameter, Parameter, Parameters, validate};

use super::{FinalPoint, Flow, Guess, KktResiduals, Method, Point, Run, Settings, Status};
use state::State;

/// What one method does in an iteration. Some have no use for the first or the last step.
trait Scheme {
    /// `λ ← [λ + τ g(x)]₊`.
    fn dual_step(&mut self, _: &mut State<'_>) {}

    /// `x ←` an approximate minimiser of `L_p(·, z, λ)` over the polytope.
    fn primal_step(&mut self, state: &mut State<'_>, run: &mut Run) -> Flow;

    /// `z ← z + θ (x - z)`.
    fn centre_step(&mut self, _: &State<'_>) {}
}

/// Runs a published method on a problem without nonlinear equalities. Unless it finds a solution,
/// the run has the best point.
pub fn solve(run: &mut Run, start: Point, guess: &Guess<'_>, settings: &Settings) -> Flow<FinalPoint> {
    // The start's gradient belongs to the first step, which the method will count.
    run.budget.work.gradients = run.budget.work.gradients.saturating_sub(1);
    let mut state = State::new(run.problem, start, guess, settings);
    let mut scheme = scheme(settings.method, &state);
    loop {
        let multipliers = state.all_multipliers();
        let kkt = KktResiduals::new(run.problem, &state.point, &multipliers, None);
        run.record(&state.point, &kkt, kkt.residuals.feasibility <= run.tolerance)?;
        if kkt.residuals.worst() <= run.tolerance {
            return Continue(FinalPoint::new(Status::Solved, state.point.x, Some(kkt)));
        }
        run.within_limits()?;
        iterate(scheme.as_mut(), &mut state, run)?;
    }
}

fn scheme(method: Method, state: &State<'_>) -> Box<dyn Scheme> {
    match method {
        Method::Imela | Method::ImelaApg => Box::new(imela::Imela::new(state)),
        Method::Splm => Box::new(imela::Imela::with_single_steps(state)),
        Method::Ippp => Box::new(ippp::Ippp::default()),
        Method::Dpalm => Box::new(dpalm::Dpalm::default()),
        Method::SsgStatic => Box::new(ssg::Ssg::Static),
        Method::SsgDiminishing => Box::new(ssg::Ssg::Diminishing),
    }
}

fn iterate(scheme: &mut dyn Scheme, state: &mut State<'_>, run: &mut Run) -> Flow {
    scheme.dual_step(state);
    scheme.primal_step(state, run)?;
    scheme.centre_step(state);
    state.iteration += 1;
    run.budget.work.iterations += 1;
    Continue(())
}

/// Ends the method if something that it cannot do without is missing.
fn or_stall<T>(found: Option<T>) -> Flow<T> {
    found.map_or(Break(Status::Stalled), Continue)
}
