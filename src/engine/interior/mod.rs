//! The default method: an interior-point proximal method of multipliers.
//!
//! It is iMELa's loop with one Newton step for the primal and the dual step together. The centre `z`
//! and its weight `p` regularise the primal side, and the multiplier estimate and `1/τ` the dual side,
//! so neither the Hessian nor the Jacobian need have full rank. The paper's complexity theorem does not
//! cover it. The loop is in [`method`].

mod active_set;
mod barrier_parameter;
mod curvature;
mod divergence;
mod initial;
mod iterate;
mod line_search;
mod method;
mod monitor;
mod newton;
mod polish;
mod proximal;

use std::ops::ControlFlow::{Break, Continue};

pub use initial::Centring;
pub use polish::Attempt;

use super::kkt::Kkt;
use super::termination::{Candidate, Termination};
use super::typical::typical_sizes;
use super::{Flow, KktResiduals, Point, Problem, Run, Safeguard, Scaling, Status, all_bounds};
use crate::linalg::{Bounds, Hessian, entrywise};
use active_set::ActiveSet;
use divergence::Divergence;
use iterate::Barrier;
use method::Method;
use polish::Polish;

/// The answer of a polish, if it succeeds.
type Polished = Flow<Option<Answer>>;

/// The state that outlasts a run.
pub struct Solver {
    /// Those of `(x, s)`.
    bounds: Bounds,
    barriers: Vec<Barrier>,
    /// A barrier's term is `-μ (log(distance) - damping · distance)`, which has a minimum even if its bound is the only one.
    damping: Vec<f64>,
    pub scaling: Scaling,
    kkt: Kkt,
    divergence: Divergence,
    /// Some iterate was feasible without any allowance for rounding.
    pub was_feasible: bool,
    /// Some iterate of a convex quadratic programme was dual feasible. One that runs away then follows rounding.
    pub is_bounded: bool,
}

/// A point with the multipliers of all rows, and its active set.
#[derive(Clone)]
pub struct Answer {
    pub point: Point,
    pub multipliers: Vec<f64>,
    active: ActiveSet,
    /// Those of an iterate in the interior, and otherwise 0.
    bound_multipliers: Vec<f64>,
}

impl Answer {
    fn new(point: Point, multipliers: Vec<f64>, active: ActiveSet) -> Self {
        Self { bound_multipliers: vec![0.0; point.x.len()], point, multipliers, active }
    }

    fn with<'a>(&'a self, hessian: &'a Hessian) -> Candidate<'a> {
        Candidate { point: &self.point, multipliers: &self.multipliers, hessian }
    }

    pub fn residuals(&self, problem: &dyn Problem) -> KktResiduals {
        KktResiduals::new(problem, &self.point, &self.multipliers, Some(&self.bound_multipliers))
    }
}

impl Solver {
    pub fn new(run: &mut Run, start: &Point) -> Self {
        let bounds = all_bounds(run.problem);
        let hessian = run.step_hessian(&start.x, &vec![0.0; bounds.len() - start.x.len()], 1.0);
        run.convex = run.convex || run.problem.is_quadratic() && hessian.is_semidefinite();
        let typical = typical_sizes(run.problem, start, &hessian);
        let (barriers, divergence) = (Barrier::list(&bounds), Divergence::new(start, &typical, &bounds));
        let (scaling, damping) = (Scaling::new(typical, barriers.len()), vec![0.0; barriers.len()]);
        let kkt = Kkt::default();
        Self { bounds, barriers, damping, scaling, kkt, divergence, was_feasible: false, is_bounded: false }
    }

    pub fn termination<'a>(&'a self, run: &'a Run) -> Termination<'a> {
        let (polytope, tolerance, is_quadratic) = (run.polytope(), run.tolerance, run.problem.is_quadratic());
        let (bounds, typical) = (&self.bounds, &self.scaling.typical);
        Termination { polytope, bounds, typical, tolerance, is_quadratic }
    }

    /// Iterates from `start` to a solution, or to the last iterate. Its multipliers `y` may be empty.
    pub fn run(&mut self, run: &mut Run, start: &Point, y: &[f64], centring: Centring) -> (Status, Answer) {
        let iterate = self.first_iterate(run, start, y, centring);
        let mut method = Method::new(run, self, iterate);
        let ended = match method.iterate(run) {
            Continue(answer) => (Status::Solved, answer),
            Break(status) => (status, method.answer()),
        };
        self.count_factorisations(run);
        ended
    }

    /// Polishes a point that is thought to be near a solution, from the active set that it shows.
    pub fn warm_start(&mut self, run: &mut Run, point: Point, multipliers: Vec<f64>) -> Polished {
        let active = ActiveSet::of_point(&self.bounds, &point.x, &multipliers, &self.scaling.typical);
        let start = Answer::new(point, multipliers, active);
        self.record(run, &start.point, &start.residuals(run.problem))?;
        let hessian = run.step_hessian(&start.point.x, &start.multipliers, 1.0);
        self.polish(run, start, &hessian, Attempt::Warm)
    }

    /// A polish that succeeds counts as one iteration, if it moves the point.
    fn polish(&mut self, run: &mut Run, start: Answer, hessian: &Hessian, kind: Attempt) -> Polished {
        if !run.allows(Safeguard::Polish) {
            return Continue(None);
        }
        run.mark(Safeguard::Polish);
        let from = start.point.x.clone();
        let answer = Polish::new(self, start, hessian, kind).run(run);
        if let Some(answer) = answer.as_ref().filter(|answer| answer.point.x != from) {
            run.within_limits()?;
            run.budget.work.iterations += 1;
            run.budget.step.length = 1.0;
            self.record(run, &answer.point, &answer.residuals(run.problem))?;
        }
        Continue(answer)
    }

    /// The largest change of a variable by `step`, over its size.
    fn extent(&self, step: &[f64]) -> f64 {
        entrywise::largest([&self.scaling.variables, step], |[size, change]| (change / size).abs())
    }

    pub fn count_factorisations(&mut self, run: &mut Run) {
        run.budget.work.factorisations += std::mem::take(&mut self.kkt.factorisations);
    }

    fn record(&mut self, run: &mut Run, point: &Point, kkt: &KktResiduals) -> Flow {
        self.count_factorisations(run);
        let is_met = kkt.residuals.feasibility <= run.tolerance && self.termination(run).is_feasible(point);
        self.was_feasible |= is_met;
        run.record(point, kkt, is_met)
    }
}
