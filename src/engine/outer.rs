//! The outer loop: Algorithm 1 of Huang, Lin and Xu, "Inexact Moreau Envelope Lagrangian Method for
//! Non-Convex Constrained Optimization under Local Error Bound Conditions on Constraint Functions".
//!
//! With `L_p(x, z, λ) = f(x) + λ·g(x) + (p/2) |x - z|²`, it climbs in the multipliers `λ`, descends
//! in `x` over the polytope, and moves the proximal centre `z` after `x`.

use std::ops::ControlFlow;
use std::time::Instant;

use super::{
    Certificate, Growth, Multipliers, Observer, Point, Problem, Progress, Residuals, Settings, Status, Units,
    Work,
};

/// A step either lets the loop go on, or ends it with a status.
pub type Flow<T = ()> = ControlFlow<Status, T>;

/// A way to take the three steps.
pub trait Steps {
    /// The current point, with its derivatives, and its multipliers.
    fn iterate(&self) -> (&Point, &Multipliers);

    /// Ends the loop if the iterate, whose residuals `certificate` holds, is an answer.
    fn stopping_test(&mut self, run: &mut Run<'_, '_>, certificate: &Certificate) -> Flow;

    /// `λ ← [λ + τ g(x)]₊`.
    fn dual_step(&mut self, run: &mut Run<'_, '_>) -> Flow;

    /// `x ←` an approximate minimiser of `L_p(·, z, λ)` over the polytope.
    fn primal_step(&mut self, run: &mut Run<'_, '_>) -> Flow;

    /// `z ← z + θ (x - z)`.
    fn centre_step(&mut self, run: &mut Run<'_, '_>);
}

pub fn outer_loop(steps: &mut dyn Steps, run: &mut Run<'_, '_>) -> Flow<std::convert::Infallible> {
    loop {
        let (point, multipliers) = steps.iterate();
        let certificate = run.record(point, multipliers)?;
        steps.stopping_test(run, &certificate)?;
        run.within_limits()?;

        steps.dual_step(run)?;
        steps.primal_step(run)?;
        steps.centre_step(run);
        run.budget.work.iterations += 1;
    }
}

/// What one stage may spend and has spent, over all the runs it takes.
pub struct Budget<'o> {
    pub work: Work,
    max_iterations: usize,
    max_steps: usize,
    deadline: Option<Instant>,
    observer: &'o mut Observer<'o>,
    /// What the observer saw last.
    shown: Progress,
    /// The observer has asked to stop, which ends this run and any that follow.
    interrupted: bool,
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
            shown: Progress { work: Work::default(), objective: f64::NAN, residuals: Residuals::UNKNOWN },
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

/// A point with its multipliers and their test.
pub struct Candidate {
    pub x: Vec<f64>,
    pub objective: f64,
    pub certificate: Certificate,
}

/// One pass of a method over one problem. It counts the work, and keeps the best point.
pub struct Run<'a, 'o> {
    pub problem: &'a mut dyn Problem,
    pub tolerance: f64,
    pub budget: &'a mut Budget<'o>,
    /// The feasible iterate with the least objective or, failing one, the least infeasible.
    pub best: Option<Candidate>,
    /// The problem is not the user's, so the observer is shown only the work that it takes.
    pub auxiliary: bool,
    /// The problem is proved convex, so it has no saddle.
    pub convex: bool,
    pub units: Units,
    /// It lasts over restarts, which may begin where the last run had gone.
    pub growth: Growth,
}

impl<'a, 'o> Run<'a, 'o> {
    pub fn new(problem: &'a mut dyn Problem, tolerance: f64, budget: &'a mut Budget<'o>) -> Self {
        Self {
            problem,
            tolerance,
            budget,
            best: None,
            auxiliary: false,
            convex: false,
            units: Units::default(),
            growth: Growth::default(),
        }
    }

    pub fn evaluate(&mut self, x: Vec<f64>) -> Option<Point> {
        Point::at(self.problem, x)
    }

    /// One gradient step, in the paper's count.
    pub fn differentiate(&mut self, point: Point) -> Option<Point> {
        self.budget.work.gradients += 1;
        point.differentiate(self.problem)
    }

    pub fn evaluate_with_slopes(&mut self, x: Vec<f64>) -> Option<Point> {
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

    /// Tests an iterate, keeps it if it is the best, and shows it to the observer.
    pub fn record(&mut self, point: &Point, multipliers: &Multipliers) -> Flow<Certificate> {
        let certificate = Certificate::new(self.problem, point, multipliers);
        let residuals = certificate.residuals;
        let rank = |feasibility: f64, objective: f64| (feasibility.max(self.tolerance), objective);
        let to_beat =
            self.best.as_ref().map(|best| rank(best.certificate.residuals.feasibility, best.objective));
        if to_beat.is_none_or(|best| rank(residuals.feasibility, point.objective) <= best) {
            let (x, certificate) = (point.x.clone(), certificate.clone());
            self.best = Some(Candidate { x, objective: point.objective, certificate });
        }
        let shown = &mut self.budget.shown;
        shown.work = self.budget.work;
        if !self.auxiliary {
            (shown.objective, shown.residuals) = (point.objective, residuals);
        }
        self.budget.show()?;
        ControlFlow::Continue(certificate)
    }
}
