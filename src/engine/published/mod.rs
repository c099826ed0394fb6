//! iMELa as Huang, Lin and Xu publish it, and the methods that they compare it with.
//!
//! All use first derivatives only, take constraints `g(x) <= 0` that they assume convex, run on the
//! one outer loop, and stop when the three residuals are within the tolerance.

mod apg;
mod dpalm;
mod imela;
mod inequalities;
mod ippp;
mod outer;
mod parameter;
mod scales;
mod ssg;
mod state;
#[cfg(test)]
mod tests;
pub mod theory;

use std::ops::ControlFlow::{Break, Continue};

pub use parameter::{InvalidParameter, Parameter, Parameters, validate};

use super::{Candidate, Flow, Guess, KktResiduals, Method, Multipliers, Point, Run, Settings, Status};
use outer::{Steps, outer_loop};
use state::State;

/// What one method does in an iteration. Some have no use for the first or the last step.
trait Scheme {
    fn dual_step(&mut self, _: &mut State<'_>) {}

    fn primal_step(&mut self, state: &mut State<'_>, run: &mut Run) -> Flow;

    fn centre_step(&mut self, _: &State<'_>) {}
}

struct Published<'a> {
    state: State<'a>,
    scheme: Box<dyn Scheme>,
    /// Those of the state, with the polytope's own.
    multipliers: Multipliers,
}

/// Runs a published method on a problem without nonlinear equalities. Only a solution comes with
/// its point; after any other outcome, the run has the best one.
pub fn solve(
    run: &mut Run,
    start: Point,
    guess: &Guess<'_>,
    settings: &Settings,
) -> (Status, Option<Candidate>) {
    // The start's gradient belongs to the first step, which the method will count.
    run.budget.work.gradients = run.budget.work.gradients.saturating_sub(1);
    let mut steps = Published::new(State::new(run.problem, start, guess, settings), settings.method);
    let Break(status) = outer_loop(&mut steps, run);
    let point = steps.state.point;
    let kkt = KktResiduals::new(run.problem, &point, &steps.multipliers);
    let candidate = Candidate { x: point.x, objective: point.objective, kkt };
    (status, (status == Status::Solved).then_some(candidate))
}

impl<'a> Published<'a> {
    fn new(mut state: State<'a>, method: Method) -> Self {
        let scheme: Box<dyn Scheme> = match method {
            Method::Imela | Method::ImelaApg => Box::new(imela::Imela::new(&state)),
            Method::Splm => Box::new(imela::Imela::with_single_steps(&state)),
            Method::Ippp => Box::new(ippp::Ippp::default()),
            Method::Dpalm => Box::new(dpalm::Dpalm::default()),
            Method::SsgStatic => Box::new(ssg::Ssg::Static),
            Method::SsgDiminishing => Box::new(ssg::Ssg::Diminishing),
        };
        Self { multipliers: state.all_multipliers(), state, scheme }
    }
}

impl Steps for Published<'_> {
    fn iterate(&self) -> (&Point, &Multipliers) {
        (&self.state.point, &self.multipliers)
    }

    fn stopping_test(&mut self, run: &mut Run, kkt: &KktResiduals) -> Flow {
        if kkt.residuals.worst() <= run.tolerance { Break(Status::Solved) } else { Continue(()) }
    }

    fn dual_step(&mut self, _: &mut Run) -> Flow {
        self.scheme.dual_step(&mut self.state);
        Continue(())
    }

    fn primal_step(&mut self, run: &mut Run) -> Flow {
        self.scheme.primal_step(&mut self.state, run)?;
        self.multipliers = self.state.all_multipliers();
        Continue(())
    }

    fn centre_step(&mut self, _: &mut Run) {
        self.scheme.centre_step(&self.state);
        self.state.iteration += 1;
    }
}

/// Ends the method if something that it cannot do without is missing.
fn or_stall<T>(found: Option<T>) -> Flow<T> {
    found.map_or(Break(Status::Stalled), Continue)
}
