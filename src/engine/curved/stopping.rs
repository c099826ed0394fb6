//! When to stop, and with what status.
//!
//! Small residuals are not enough for `solved`, since in a model with tiny slopes every point has
//! them. A step with almost no proximal weight must also barely move or barely gain, and no
//! direction of negative curvature may lead downhill.

use std::ops::ControlFlow::{Break, Continue};

use super::local::{Local, Step};
use super::{escape, polish};
use crate::engine::{Candidate, Certificate, Flow, Point, Run, Status};
use crate::linalg::{Random, vector};

/// A variable this many times larger than at the start has run away.
const RUNAWAY: f64 = 1e20;
/// So has a slope beyond this. It is that of a pole if it also dwarfs the objective.
const STEEP: f64 = 1e100;
const POLE: f64 = 1e6;
/// Iterations without progress on the objective, the violation or the residuals before giving up.
const PATIENCE: usize = 25;
/// Iterations that a point with small residuals may keep improving before it is taken as it is.
const MOST_POLISHING: usize = 100;
/// Steps that negative curvature may keep short before its own direction is tried, which the gradient may lack.
const MOST_HEMMED: usize = 3;

pub struct History {
    first_objective: f64,
    first_size: f64,
    first_slope: f64,
    enough: fn(f64, f64) -> bool,
    pub least_residual: f64,
    /// The objective, violation and worst residual that the next progress is measured from.
    mark: [f64; 3],
    idle: usize,
    /// Iterations in a row in which the multipliers grew and the violation hardly fell.
    straining: usize,
    last: (f64, f64),
    /// Iterations of a runaway whose slope was no larger than rounding.
    pub swamped: usize,
    /// Iterations in a row with small residuals.
    passes: usize,
    /// The residuals were only small once rounding was allowed for.
    pub relative: bool,
    /// The objective at the last KKT point that was left along a direction of no positive curvature.
    escaped_from: f64,
    random: Random,
}

impl History {
    pub fn new(start: &Point, enough: fn(f64, f64) -> bool) -> Self {
        Self {
            first_objective: start.objective,
            first_size: vector::largest(start.x.iter().copied()).max(1.0),
            first_slope: vector::largest(start.gradient.iter().copied()),
            enough,
            least_residual: f64::INFINITY,
            mark: [f64::INFINITY; 3],
            idle: 0,
            straining: 0,
            last: (f64::INFINITY, 0.0),
            swamped: 0,
            passes: 0,
            relative: false,
            escaped_from: f64::INFINITY,
            random: Random::new(0),
        }
    }

    /// The size of the objective. Near zero, a sliver of the way it has come stands in for it, but
    /// however huge the start was, for no more than `most` times what it is now, or than `most`.
    fn objective_size(&self, local: &Local, most: f64) -> f64 {
        let (objective, size) = (local.point.objective, local.point.objective.abs());
        size.max(1e-6 * (self.first_objective - objective).abs()).min(most * size.max(1.0))
    }

    /// A change of the objective that cancellation inside it could hide.
    pub fn blur(&self, local: &Local) -> f64 {
        1e-8 * self.objective_size(local, 1e6) + 1e4 * local.noise
    }

    /// The status when no step can be taken from the last point judged.
    pub fn verdict_at_standstill(&self) -> Status {
        if self.passes > 0 { Status::Solved } else { Status::Stalled }
    }

    /// Ends the run, or lets it go on, with the step to take if the test has found one.
    pub fn judge(
        &mut self,
        local: &mut Local,
        run: &mut Run<'_, '_>,
        certificate: &Certificate,
    ) -> Flow<Option<Step>> {
        let (residuals, tolerance) = (certificate.residuals, run.tolerance);
        if (self.enough)(local.point.objective, residuals.feasibility) {
            return Break(Status::Solved);
        }
        self.check_divergence(local, run, certificate)?;
        let slowed = residuals.worst() > 0.5 * self.least_residual;
        self.least_residual = self.least_residual.min(residuals.worst());
        self.relative = residuals.worst() > tolerance && slowed && {
            local.expand(run)?;
            certificate.holds_to_rounding(run.problem, &local.point, &local.hessian, tolerance)
        };
        let runs_away = run.growth.runs_away(&local.point, certificate, tolerance);
        self.swamped = if runs_away { self.swamped + usize::from(self.relative) } else { 0 };
        self.relative &= !runs_away;
        let passes = (residuals.worst() <= tolerance || self.relative) && !runs_away;
        self.passes = if passes { self.passes + 1 } else { 0 };
        self.check_progress(local, certificate, tolerance)?;
        let hemmed = local.hemmed >= MOST_HEMMED && residuals.feasibility <= 100.0 * tolerance;
        if self.passes == 0 && !hemmed {
            return Continue(None);
        }

        local.expand_fully(run)?;
        let gain = (0.01 * tolerance * self.objective_size(local, 1.0)).max(local.noise);
        if hemmed {
            local.hemmed = 0;
            let step = escape::downhill(local, run, gain, &mut self.random);
            if step.is_some() || self.passes == 0 {
                return Continue(step);
            }
        }
        if self.passes < MOST_POLISHING
            && let Some(step) = polish::improvement(local, run, gain)
        {
            return Continue(polish::leap(local, run, &step));
        }
        if !run.convex
            && local.point.objective < self.escaped_from - gain
            && let Some(step) = escape::downhill(local, run, gain, &mut self.random)
        {
            (self.escaped_from, self.least_residual) = (local.point.objective, f64::INFINITY);
            (self.mark, self.idle) = ([f64::INFINITY; 3], 0);
            return Continue(Some(step));
        }
        Break(Status::Solved)
    }

    fn check_divergence(&self, local: &Local, run: &Run<'_, '_>, certificate: &Certificate) -> Flow {
        let Point { x, gradient, objective, rows, jacobian } = &local.point;
        let bounds = &run.problem.polytope().bounds;
        let unlimited = |j: usize, direction: f64| bounds.toward(j, direction).is_infinite();
        let far = (0..x.len()).any(|j| x[j].abs() > RUNAWAY * self.first_size && unlimited(j, x[j]));
        // The slope runs away first at a pole, as of `log(x)` at 0, and down an exponential that no bound stops.
        let is_steep = |j: usize| {
            gradient[j].abs() > STEEP.max(RUNAWAY * self.first_slope)
                && (unlimited(j, -gradient[j]) || gradient[j].abs() > POLE * objective.abs())
        };
        let steep = *objective < self.first_objective && (0..x.len()).any(is_steep);
        if !far && !steep {
            return Continue(());
        }
        let limits = run.problem.limits();
        let holds = |i: usize| {
            limits.excess(i, rows[i]).abs() <= run.tolerance * jacobian.row(i).dot_magnitude(x).max(1.0)
        };
        let feasible = certificate.residuals.feasibility <= run.tolerance || (0..rows.len()).all(holds);
        // Out there any violation passes for rounding, so some iterate must have been plainly feasible.
        let bears_out = |best: &Candidate| {
            best.certificate.residuals.feasibility <= run.tolerance
                && best.objective >= objective - self.blur(local)
        };
        // While a huge term shrinks, a variable that hardly counts may stray uphill.
        let falls = *objective < self.first_objective && (*objective < 0.0 || vector::dot(gradient, x) < 0.0);
        Break(if feasible && falls && run.best.as_ref().is_some_and(bears_out) {
            Status::Unbounded
        } else {
            Status::Stalled
        })
    }

    fn check_progress(&mut self, local: &Local, certificate: &Certificate, tolerance: f64) -> Flow {
        let (objective, violation) = (local.point.objective, certificate.residuals.feasibility);
        let force = vector::largest(local.multipliers.nonlinear.iter().copied());
        let strains = violation > tolerance && violation > 0.9 * self.last.0 && force > 2.0 * self.last.1;
        self.straining = if strains { self.straining + 1 } else { self.straining.saturating_sub(1) };
        self.last = (violation, force);

        let now = [objective, violation.max(tolerance), certificate.residuals.worst()];
        let margins = [1e-3 * self.blur(local), 0.1 * now[1], 0.1 * now[2]];
        self.idle += 1;
        for k in 0..3 {
            if now[k] + margins[k] < self.mark[k] {
                // Less violation may cost objective, which then has to fall from there.
                self.mark[0] = if k == 1 { objective } else { self.mark[0] };
                (self.mark[k], self.idle) = (now[k], 0);
            }
        }
        if self.idle.max(self.swamped) > PATIENCE || self.straining > 6 {
            Break(self.verdict_at_standstill())
        } else {
            Continue(())
        }
    }
}
