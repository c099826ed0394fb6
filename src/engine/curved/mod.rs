//! The default method: iMELa's three steps, taken with curvature.
//!
//! The dual step looks ahead, `λ⁺ = [λ + τ (g + J d)]₊`, where `d` is the Newton step on
//! `L_p(·, z, λ⁺)` over the polytope; one subproblem gives both. This is close to Wright's
//! stabilised SQP, and like it needs no independent constraint gradients. The centre follows the
//! point (`θ = 1`), and the proximal weight `p` serves as a trust radius.
//!
//! It assumes only that the functions are twice differentiable. The paper's complexity theorem
//! does not cover it.

mod approach;
mod caution;
mod escape;
mod local;
mod merit;
mod polish;
mod restoration;
mod stopping;
mod weights;

pub use approach::pays as approach_pays;
pub use restoration::{Restored, restore, restore_polytope};

use std::ops::ControlFlow::{Break, Continue};

use super::qp::{Failure, Qp};
use super::{Candidate, Certificate, Flow, Multipliers, Point, Run, Status, Steps, Units, outer_loop};

use local::{Local, Step};
use stopping::History;

/// The least share of its predicted decrease that a step must deliver.
const ACCEPTED: f64 = 1e-4;
/// Subproblems that one iteration may try before it gives up.
const MOST_TRIALS: usize = 60;
/// Times that a step is proposed again with firmer rows, and corrected for their curvature.
const MOST_FIRMINGS: usize = 3;
const MOST_CORRECTIONS: usize = 2;

/// How far the first steps reach, and how tightly they hold the rows.
#[derive(Clone, Copy)]
pub struct Temper {
    /// The first `p`, as a share of the objective's slope.
    pub weight: f64,
    /// The least `τ`, in the units that make the objective and the row comparable.
    pub firmness: f64,
    /// The run begins with an approach through the interior.
    pub approach: bool,
    /// The variables get balanced units from the start.
    pub balanced: bool,
    /// The first steps leave out some concave curvature.
    pub near_kink: bool,
    /// The run ends as soon as this holds for the objective and the violation.
    pub enough: fn(f64, f64) -> bool,
}

impl Temper {
    pub const BOLD: Self = Self {
        weight: 0.01,
        firmness: 10.0,
        approach: false,
        balanced: false,
        near_kink: false,
        enough: |_, _| false,
    };
}

pub struct Ending {
    pub status: Status,
    pub last: Candidate,
    /// Rounding had to be allowed for.
    pub relative: bool,
    /// Some subproblem had negative curvature.
    pub concave: bool,
    /// The iterates ran away until rounding hid their slope.
    pub swamped: bool,
}

/// Runs the method to its end.
pub fn solve(run: &mut Run<'_, '_>, start: Point, multipliers: Multipliers, temper: Temper) -> Ending {
    let history = History::new(&start, temper.enough);
    if temper.balanced {
        run.units = Units::at(run.problem, &start);
    }
    let near = temper.approach.then(|| approach::run(run, &start)).flatten();
    let local = near.unwrap_or_else(|| {
        let qp = Qp::from_multipliers(multipliers.joined());
        Local::new(run.problem, start, multipliers, qp, temper)
    });
    let mut method = Curved { local, step: None, history };
    let Break(status) = outer_loop(&mut method, run);
    let Local { point, multipliers, concave, .. } = method.local;
    let certificate = Certificate::new(run.problem, &point, &multipliers);
    let last = Candidate { x: point.x, objective: point.objective, certificate };
    Ending { status, last, relative: method.history.relative, concave, swamped: method.history.swamped > 0 }
}

struct Curved {
    local: Local,
    /// The proposed step. The stopping test leaves one here when it finds that the point can be bettered.
    step: Option<Step>,
    history: History,
}

impl Steps for Curved {
    fn iterate(&self) -> (&Point, &Multipliers) {
        (&self.local.point, &self.local.multipliers)
    }

    fn stopping_test(&mut self, run: &mut Run<'_, '_>, certificate: &Certificate) -> Flow {
        self.step = self.history.judge(&mut self.local, run, certificate)?;
        Continue(())
    }

    fn dual_step(&mut self, run: &mut Run<'_, '_>) -> Flow {
        if self.step.is_none() {
            self.local.expand(run)?;
            let mut step = self.propose(run)?;
            for _ in 0..if self.local.was_cut { 1 } else { MOST_FIRMINGS } {
                if !self.local.firm_up(&step) {
                    break;
                }
                step = self.propose(run)?;
            }
            self.step = Some(step);
        }
        Continue(())
    }

    fn primal_step(&mut self, run: &mut Run<'_, '_>) -> Flow {
        for _ in 0..MOST_TRIALS {
            let mut step = match self.step.take() {
                Some(step) => step,
                None => self.propose(run)?,
            };
            let trial = self.local.evaluate(run, &mut step);
            if step.ratio < ACCEPTED
                && trial.as_ref().is_some_and(|trial| self.local.foresee(&step, &trial.rows))
            {
                self.local.expand(run)?;
                continue;
            }
            if let Some(point) = trial.and_then(|trial| self.try_step(run, &mut step, trial)) {
                self.local.advance(point, &step);
                self.step = Some(step);
                return Continue(());
            }
            if step.length <= f64::EPSILON {
                break;
            }
            self.local.shorten(&step);
        }
        Break(self.history.verdict_at_standstill())
    }

    /// With `θ = 1` the centre is the new point, so only the weight that pulls toward it is left to set.
    fn centre_step(&mut self, _: &mut Run<'_, '_>) {
        if let Some(step) = self.step.take() {
            self.local.adapt(&step);
        }
    }
}

impl Curved {
    /// Solves the subproblem, with a weight raised until it has a minimum.
    fn propose(&mut self, run: &mut Run<'_, '_>) -> Flow<Step> {
        let mut failures = 0;
        while failures < 8 && self.local.weight < f64::MAX {
            if run.budget.is_late() {
                return Break(Status::Limit);
            }
            match self.local.solve(run.problem, None) {
                Ok(step) if step.predicted >= -self.local.noise => return Continue(step),
                Err(Failure::Indefinite) => self.local.convexify(),
                Ok(_) | Err(Failure::Unsolved) => {
                    failures += 1;
                    self.local.weight =
                        (self.local.weight * 10.0).max(1e-6 * self.local.size * 10f64.powi(failures));
                }
            }
        }
        Break(self.history.verdict_at_standstill())
    }

    /// The new point if the step is good, if need be after correcting it for the rows' curvature.
    fn try_step(&mut self, run: &mut Run<'_, '_>, step: &mut Step, mut point: Point) -> Option<Point> {
        for _ in 0..MOST_CORRECTIONS {
            if step.ratio >= 0.25 || !self.local.rows_explain_miss(step, &point) {
                break;
            }
            let Some((corrected, trial)) = self.local.correct(run, step, &point) else { break };
            if corrected.ratio <= step.ratio {
                break;
            }
            (*step, point) = (corrected, trial);
        }
        if step.ratio >= ACCEPTED {
            return run.differentiate(point);
        }
        // A change this small may be lost in the rounding of `f`, so the residuals judge it instead.
        if (step.predicted * (1.0 - step.ratio)).abs() <= self.history.blur(&self.local) {
            let point = run.differentiate(point)?;
            let worst = Certificate::new(run.problem, &point, &step.multipliers).residuals.worst();
            step.ratio = 0.5;
            return (worst <= 0.5 * self.history.least_residual).then_some(point);
        }
        None
    }
}
