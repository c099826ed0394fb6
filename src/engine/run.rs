//! One pass of a method over a problem: its budget, its observer and its best point.

use std::ops::ControlFlow;
use std::time::Instant;

use super::progress::{Observer, Progress, Residuals, StepRecord, Work};
use super::{FinalPoint, KktResiduals, Point, Polytope, Problem, Safeguard, Safeguards, Settings, Status};
use crate::linalg::Hessian;

/// A step either lets the loop go on, or ends it with a status.
pub type Flow<T = ()> = ControlFlow<Status, T>;

/// What one stage may spend and has spent, over all the runs it takes.
pub struct Budget<'o> {
    pub work: Work,
    max_iterations: usize,
    max_steps: usize,
    pub deadline: Option<Instant>,
    observer: &'o mut Observer<'o>,
    /// What the observer saw last.
    shown: Progress,
    /// The observer has asked to stop, which ends this run and any that follow.
    interrupted: bool,
    switched_off: Safeguards,
    /// What has happened since the observer's last look.
    pub step: StepRecord,
}

impl<'o> Budget<'o> {
    pub fn new(settings: &Settings, began: Instant, observer: &'o mut Observer<'o>) -> Self {
        Self {
            work: Work::default(),
            max_iterations: settings.iteration_limit(),
            max_steps: settings.step_limit(),
            deadline: settings.time_limit.and_then(|limit| began.checked_add(limit)),
            observer,
            interrupted: false,
            shown: Progress::new(Work::default(), f64::NAN, Residuals::UNKNOWN),
            switched_off: settings.switched_off,
            step: StepRecord::default(),
        }
    }

    fn show(&mut self) -> Flow {
        self.interrupted = self.interrupted || (self.observer)(&self.shown).is_break();
        if self.interrupted { ControlFlow::Break(Status::Interrupted) } else { ControlFlow::Continue(()) }
    }

    pub fn is_late(&self) -> bool {
        self.deadline.is_some_and(|deadline| Instant::now() >= deadline)
    }
}

/// One pass of a method over one problem. It counts the work, and keeps the best point.
pub struct Run<'a, 'o> {
    pub problem: &'a mut dyn Problem,
    pub tolerance: f64,
    pub budget: &'a mut Budget<'o>,
    /// The feasible iterate with the least objective or, failing one, the least infeasible.
    pub best: Option<FinalPoint>,
    /// Its violation, which is 0 if it is feasible, and then its objective.
    pub best_rank: (f64, f64),
    /// The problem is not the user's, so the observer is shown only the work that it takes.
    pub auxiliary: bool,
    /// The problem is proved convex, so it has no saddle.
    pub convex: bool,
    /// The functions may be evaluated only at points that meet the linear rows.
    pub confined: bool,
}

impl<'a, 'o> Run<'a, 'o> {
    pub fn new(problem: &'a mut dyn Problem, tolerance: f64, budget: &'a mut Budget<'o>) -> Self {
        let (best, best_rank) = (None, (f64::INFINITY, f64::INFINITY));
        Self { problem, tolerance, budget, best, best_rank, auxiliary: false, convex: false, confined: false }
    }

    pub fn polytope(&self) -> &Polytope {
        self.problem.polytope()
    }

    pub fn evaluate(&mut self, x: Vec<f64>) -> Option<Point> {
        if self.confined && !self.problem.polytope().holds(&x) {
            return None;
        }
        Point::at(self.problem, x)
    }

    /// The Lagrangian's Hessian for a step, from the multipliers of all rows. An infinite entry, as of
    /// `x^1.5` at 0, is left out.
    pub fn step_hessian(&mut self, x: &[f64], multipliers: &[f64], concavity: f64) -> Hessian {
        self.budget.work.hessians += 1;
        let nonlinear = &multipliers[self.problem.polytope().rows.rows()..];
        self.problem.step_hessian(x, nonlinear, concavity).finite_part()
    }

    pub fn allows(&self, safeguard: Safeguard) -> bool {
        !self.budget.switched_off.contains(safeguard)
    }

    /// Notes for the log that a safeguard has acted.
    pub fn mark(&mut self, safeguard: Safeguard) {
        self.budget.step.safeguards.insert(safeguard);
    }

    /// One gradient step, in the paper's count.
    pub fn differentiate(&mut self, point: Point) -> Option<Point> {
        self.budget.work.gradients += 1;
        point.differentiate(self.problem)
    }

    pub fn evaluate_with_gradients(&mut self, x: Vec<f64>) -> Option<Point> {
        self.evaluate(x).and_then(|point| self.differentiate(point))
    }

    /// Takes one step of a published method from the budget. However long its subproblem lasts,
    /// the observer gets to stop it.
    pub fn count_step(&mut self) -> Flow {
        const STEPS_BETWEEN_LOOKS: usize = 256;
        self.within_limits()?;
        let Budget { work, shown, .. } = &mut *self.budget;
        work.gradients += 1;
        if (work.gradients - shown.work.gradients).is_multiple_of(STEPS_BETWEEN_LOOKS) {
            self.budget.show()?;
        }
        ControlFlow::Continue(())
    }

    pub fn within_limits(&self) -> Flow {
        let Budget { work, max_iterations, max_steps, .. } = *self.budget;
        let spent = work.iterations >= max_iterations || work.gradients >= max_steps || self.budget.is_late();
        if spent { ControlFlow::Break(Status::Limit) } else { ControlFlow::Continue(()) }
    }

    /// Keeps an iterate if it is the best, and shows it to the observer.
    pub fn record(&mut self, point: &Point, kkt: &KktResiduals, is_feasible: bool) -> Flow {
        let rank = (if is_feasible { 0.0 } else { kkt.residuals.feasibility }, point.objective);
        if !self.auxiliary && rank <= self.best_rank {
            self.best = Some(FinalPoint::new(Status::Stalled, point.x.clone(), Some(kkt.clone())));
            self.best_rank = rank;
        }
        if self.auxiliary {
            self.mark(Safeguard::Restoration);
        }
        let Budget { shown, work, step, .. } = &mut *self.budget;
        (shown.work, shown.step) = (*work, std::mem::take(step));
        if !self.auxiliary {
            (shown.objective, shown.residuals) = (point.objective, kkt.residuals);
        }
        self.budget.show()
    }
}
