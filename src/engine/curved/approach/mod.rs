//! The first iterations on a problem with many inequalities, taken through the interior.
//!
//! Far from a solution, the exact active set of each subproblem costs many factorisations and is
//! thrown away at once. So each subproblem gets a single step of the interior-point method, whose
//! slacks and duals carry over to the next. Once they show the active set, or stop making headway,
//! the exact steps take over. Only those can end a solve, so nothing here needs to converge.

mod headway;
mod iterate;
mod newton;
mod search;

use std::ops::ControlFlow::{Break, Continue};

use super::Temper;
use super::caution::Caution;
use super::local::Local;
use crate::engine::qp::{Lengths, Qp};
use crate::engine::{Certificate, Flow, Multipliers, Point, Problem, Run, Status, Steps, outer_loop};
use crate::linalg::Bounds;
use headway::Headway;
use iterate::Iterate;
use newton::Newton;

/// With fewer inequalities than this, active sets settle as fast as the interior is crossed.
const MANY_INEQUALITIES: usize = 500;
/// The exact steps go on with this `p`, as a share of the slope: enough to hold a point still
/// among many equally good ones.
const LAST_WEIGHT: f64 = 1e-4;
/// They hold the rows this tightly, since the multipliers are all but known.
const LAST_FIRMNESS: f64 = 1e6;

pub fn pays(problem: &dyn Problem) -> bool {
    let count = |limits: &Bounds| {
        let pairs = limits.lower.iter().zip(&limits.upper);
        pairs.filter(|(lower, upper)| lower != upper && (lower.is_finite() || upper.is_finite())).count()
    };
    let polytope = problem.polytope();
    count(&polytope.bounds) + count(&polytope.limits) + count(problem.limits()) >= MANY_INEQUALITIES
}

/// Where the exact steps should go on. Nothing if the approach was of no use.
///
/// Limits that `start` lies on are held throughout: it should be clear of all that leave any room.
pub fn run(run: &mut Run<'_, '_>, start: &Point) -> Option<Local> {
    let iterate = Iterate::new(run.problem, &run.units, start.clone());
    let (headway, newton) = (Headway::new(&iterate), Newton::default());
    let mut approach = Approach { iterate, newton, headway, caution: Caution::NONE, taken: 1.0 };
    let Break(status) = outer_loop(&mut approach, run);
    let Approach { mut iterate, newton, headway, .. } = approach;
    if status == Status::Stalled && !headway.came_near(&iterate) {
        return None;
    }
    let (sides, weight) = (iterate.settle(), newton.weight.max(LAST_WEIGHT * newton.system.size));
    let qp = Qp::from_active_set(newton.system, sides, iterate.multipliers.joined());
    let temper = Temper { firmness: LAST_FIRMNESS, ..Temper::BOLD };
    let mut local = Local::new(run.problem, iterate.point, iterate.multipliers, qp, temper);
    local.weight = weight;
    Some(local)
}

struct Approach {
    iterate: Iterate,
    newton: Newton,
    headway: Headway,
    caution: Caution,
    /// The share of the allowed step that the line search took.
    taken: f64,
}

impl Steps for Approach {
    fn iterate(&self) -> (&Point, &Multipliers) {
        (&self.iterate.point, &self.iterate.multipliers)
    }

    /// Here `Solved` only says that the exact steps should take over.
    fn stopping_test(&mut self, run: &mut Run<'_, '_>, certificate: &Certificate) -> Flow {
        self.headway.judge(&self.iterate, certificate.residuals.feasibility.max(run.tolerance))
    }

    fn dual_step(&mut self, run: &mut Run<'_, '_>) -> Flow {
        self.headway.error = self.newton.find_step(run, &mut self.iterate, self.caution, self.taken)?;
        Continue(())
    }

    fn primal_step(&mut self, run: &mut Run<'_, '_>) -> Flow {
        let noise = 1e-12 * self.headway.objective_size(&self.iterate);
        let (point, taken) = search::backtrack(run, &self.iterate, &self.newton, noise)?;
        let lengths = Lengths { primal: taken * self.newton.lengths.primal, ..self.newton.lengths };
        let changes = self.iterate.advance(point, &self.newton.step, lengths);
        (self.taken, self.headway.steady) = (taken, changes == 0 && lengths.primal > 0.9);
        Continue(())
    }

    fn centre_step(&mut self, _: &mut Run<'_, '_>) {
        self.newton.relax();
        self.caution = if self.taken < 1.0 {
            self.caution.raised(0.2 * (1.0 - self.taken))
        } else {
            self.caution.eased(0.3)
        };
    }
}
