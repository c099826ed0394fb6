//! How the proximal weight `p` and the dual step sizes `τ` follow the steps.

use super::local::{Local, Step};
use crate::engine::Point;
use crate::linalg::vector;

/// What `p` is multiplied by, at least, after a rejected step or on negative curvature.
const SHORTER: f64 = 4.0;
/// What `τ` is multiplied by when a row is held too loosely.
const FIRMER: f64 = 10.0;
/// A step this short, in the variables' scales, was hemmed in.
const HEMMED: f64 = 0.03;
/// A row is overshot if a step violates it by this many times the room that it had.
const OVERSHOT: f64 = 10.0;
/// A step went as predicted if its ratio is this near to 1.
const TRUSTED: f64 = 0.3;
/// The caution after a poor step, and the share of it that each good step keeps.
pub const CAUTIOUS: f64 = 0.5;

impl Local {
    fn shortfalls(&self, step: &Step) -> Vec<f64> {
        self.merit.shortfalls(
            &self.point,
            &step.moves,
            &self.multipliers.nonlinear,
            &step.multipliers.nonlinear,
        )
    }

    /// Raises `τ` for the rows that `step` leaves too violated. True if enough are to call for a new step.
    pub fn firm_up(&mut self, step: &Step) -> bool {
        let shortfalls = self.shortfalls(step);
        let active = step.multipliers.nonlinear.iter().filter(|&&y| y != 0.0).count();
        if shortfalls.iter().filter(|&&shortfall| shortfall > 1.0).count() <= active / 20 {
            return false;
        }
        let lacking = self.merit.dual_steps.iter_mut().zip(shortfalls).filter(|row| row.1 > 1.0);
        lacking.for_each(|(tau, _)| *tau *= FIRMER);
        true
    }

    /// Covers negative curvature: first by weight across the active rows, then in all directions.
    pub fn convexify(&mut self) {
        self.concave = true;
        let lambda = &self.multipliers.nonlinear;
        if !std::mem::replace(&mut self.here.stiffened, true) && lambda.iter().any(|&y| y != 0.0) {
            let active = self.merit.dual_steps.iter_mut().zip(lambda).filter(|(_, y)| **y != 0.0);
            return active.for_each(|(tau, _)| *tau *= FIRMER);
        }
        (self.weight, self.here.covered) = ((SHORTER * self.weight).max(1e-8 * self.size), true);
    }

    /// A row without a multiplier adds no curvature, so a step may overshoot it by far. This gives
    /// each such row the multiplier that would stop the step at its limit. True if there was one.
    pub fn foresee(&mut self, step: &Step, rows: &[f64]) -> bool {
        let (limits, from) = (&self.merit.limits, &self.point.rows);
        let overshot = |i: usize| {
            let excess = limits.excess(i, rows[i]);
            let (room, slope) =
                (excess.signum() * (rows[i] - excess - from[i]), excess.signum() * step.moves[i]);
            let bend = excess.abs() + room - slope;
            let unforeseen = self.multipliers.nonlinear[i] == 0.0
                && self.foreseen[i] == 0.0
                && room > 0.0
                && excess.abs() > OVERSHOT * room
                && bend > excess.abs() * 0.5;
            // The row's slope where its parabola along the step meets the limit.
            unforeseen.then(|| (i, excess.signum() * (slope * slope + 4.0 * bend * room).sqrt()))
        };
        let overshot: Vec<_> = (0..rows.len()).filter_map(overshot).collect();
        let fall = -vector::dot(&self.point.gradient, &step.direction);
        if overshot.is_empty() || fall <= 0.0 || std::mem::replace(&mut self.here.foresaw, true) {
            return false;
        }
        overshot.iter().for_each(|&(i, slope)| self.foreseen[i] = fall / (slope * overshot.len() as f64));
        self.here.expanded = false;
        true
    }

    /// Raises the weight by the curvature that the model missed along a rejected step.
    pub fn shorten(&mut self, step: &Step) {
        let seen = 2.0 * step.predicted.max(0.0) / step.length.powi(2);
        self.weight = (SHORTER * self.weight).max(seen * (0.5 * (1.0 - step.ratio)).min(2.0));
        self.here.cut = true;
    }

    /// Moves to the end of `step`, and sets `τ` so that the next would leave a fifth of the
    /// violation that it may. A `τ` larger than it need be makes the merit function reject good steps.
    ///
    /// Once steps go as predicted, it leaves less the less the multiplier moves. That makes the
    /// last iterations converge faster than linearly.
    pub fn advance(&mut self, point: Point, step: &Step) {
        let is_trusted = (step.ratio - 1.0).abs() < TRUSTED && !self.here.cut;
        for (i, shortfall) in self.shortfalls(step).into_iter().enumerate() {
            let (old, new) = (self.multipliers.nonlinear[i], step.multipliers.nonlinear[i]);
            let idle = old == 0.0 && new == 0.0;
            self.foreseen[i] *= if idle && self.here.foresaw { 1.0 } else { 0.0 };
            let settled =
                if is_trusted && !idle { (2.0 * new / (new - old)).abs().clamp(1.0, 100.0) } else { 1.0 };
            self.merit.dual_steps[i] *= if idle { 0.1 } else { (5.0 * settled * shortfall).clamp(0.5, 30.0) };
        }
        self.point = point;
        self.multipliers.clone_from(&step.multipliers);
    }

    /// Sets the weight and the caution for the next step from how well the model predicted this one.
    pub fn adapt(&mut self, step: &Step) {
        let here = std::mem::take(&mut self.here);
        (self.was_cut, self.last_ratio) = (here.cut, step.ratio);
        self.hemmed = if here.covered && !here.cut && step.length < HEMMED { self.hemmed + 1 } else { 0 };
        self.caution = if here.cut || step.ratio < 0.25 {
            self.caution.raised(CAUTIOUS)
        } else {
            self.caution.eased(CAUTIOUS)
        };
        self.weight *= match step.ratio {
            ratio if ratio < 0.25 => 2.0,
            ratio if ratio < 0.7 => 1.0,
            _ if here.cut => 0.3,
            ratio if (ratio - 1.0).abs() < 0.05 => 0.02,
            _ => 0.1,
        };
    }
}
