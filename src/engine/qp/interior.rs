//! Mehrotra's predictor-corrector method, run until it shows the active set.
//!
//! Where the curvature with the barrier's is not positive, it raises the proximal weight.

use super::active_set::{self, Side};
use super::system::{System, Task};
use crate::linalg::vector;

const MOST_ITERATIONS: usize = 80;
/// The share of the way to the boundary that a step may go.
const FRACTION: f64 = 0.995;
/// Factorisations that the active-set method gets to finish from here.
const POLISHING_ROUNDS: usize = 4;

/// One finite limit of one unknown's value `q`: `sign · (q - limit) + slack = 0`.
#[derive(Clone, Copy)]
struct Barrier {
    index: usize,
    sign: f64,
    limit: f64,
    slack: f64,
    dual: f64,
    /// The error in the equation above.
    error: f64,
    slack_step: f64,
    dual_step: f64,
    /// The slack fell faster than the dual in the last step.
    active: bool,
}

struct Interior<'a> {
    system: &'a mut System,
    task: &'a mut Task,
    barriers: Vec<Barrier>,
    unknowns: Vec<f64>,
    partners: Vec<f64>,
    /// For each unknown, the sum of `dual / slack` over its barriers.
    stiffness: Vec<f64>,
}

/// The active set and the unknowns of a local solution.
pub fn solve(system: &mut System, task: &mut Task) -> Option<(Vec<Side>, Vec<f64>)> {
    crate::engine::count(2);
    let mut interior = Interior::new(system, task);
    let mut polish_below = 1e-3 * interior.mean_gap();
    let mut best = None;
    for _ in 0..MOST_ITERATIONS {
        let error = interior.measure();
        let gap = interior.mean_gap();
        if !(error + gap).is_finite() {
            break;
        }
        if error <= 1e-9 && gap <= 1e-9 {
            best = Some((interior.sides(), interior.unknowns.clone()));
            if gap <= 1e-17 {
                break;
            }
        }
        let Some((length, changes)) = interior.step() else { break };
        if crate::engine::knob("TRACE", 0.0) > 1.0 { eprintln!("      ipm gap {gap:.1e} err {error:.1e} len {length:.2} changes {changes} p {:.1e}", interior.task.weight); }
        if length < 1e-8 {
            break;
        }
        let gap = interior.mean_gap();
        if gap <= polish_below && length > 0.5 && changes <= interior.barriers.len() / 200 {
            let (mut sides, mut unknowns) = (interior.sides(), interior.unknowns.clone());
            if active_set::settle(interior.system, interior.task, &mut sides, &mut unknowns, POLISHING_ROUNDS).is_ok() {
                return Some((sides, unknowns));
            }
            polish_below = 1e-3 * gap;
        }
    }
    // The solution is too degenerate to polish. Only the limits that it all but meets are active.
    let (mut sides, mut unknowns) = best?;
    let mut partners = Vec::new();
    system.partners(task, &unknowns, &mut partners);
    for (k, side) in sides.iter_mut().enumerate() {
        if k < system.variables && side.limit(&task.limits, k).is_some_and(|limit| (limit - unknowns[k]).abs() > 1e-10) {
            *side = Side::Free;
        } else if k >= system.variables && *side == Side::Free && unknowns[k].abs() < 1e-10 {
            unknowns[k] = 0.0;
        }
    }
    Some((sides, unknowns))
}

impl<'a> Interior<'a> {
    fn new(system: &'a mut System, task: &'a mut Task) -> Self {
        let (mut barriers, mut unknowns) = (Vec::new(), vec![0.0; system.len()]);
        let (least, product) = (crate::engine::knob("IS", 1.0), crate::engine::knob("IM", 1.0));
        for (index, unknown) in unknowns.iter_mut().enumerate() {
            let (lower, upper) = task.limits.get(index);
            if lower == upper {
                *unknown = if index < system.variables { lower } else { 0.0 };
                continue;
            }
            for (sign, limit) in [(-1.0, lower), (1.0, upper)].into_iter().filter(|side| side.1.is_finite()) {
                let slack = f64::abs(limit).max(least);
                let dual = product / slack;
                let (error, slack_step, dual_step) = (0.0, 0.0, 0.0);
                barriers.push(Barrier { index, sign, limit, slack, dual, error, slack_step, dual_step, active: false });
                if index >= system.variables {
                    *unknown += sign * dual;
                }
            }
        }
        Self { stiffness: vec![0.0; system.len()], system, task, barriers, unknowns, partners: Vec::new() }
    }

    fn mean_gap(&self) -> f64 {
        self.barriers.iter().map(|b| b.slack * b.dual).sum::<f64>() / self.barriers.len().max(1) as f64
    }

    fn sides(&self) -> Vec<Side> {
        let fixed = |k: usize| if self.task.limits.is_fixed(k) { Side::Lower } else { Side::Free };
        let mut sides: Vec<Side> = (0..self.system.len()).map(fixed).collect();
        for barrier in self.barriers.iter().filter(|barrier| barrier.active) {
            let (side, other) = if barrier.sign > 0.0 { (Side::Upper, Side::Lower) } else { (Side::Lower, Side::Upper) };
            let k = barrier.index;
            let multiplier = if k < self.system.variables { self.partners[k] } else { self.unknowns[k] };
            if sides[k] != other || multiplier * barrier.sign > 0.0 {
                sides[k] = side;
            }
        }
        sides
    }

    /// Updates the partners and the barriers' errors, and returns the largest violation of a limit.
    fn measure(&mut self) -> f64 {
        self.system.partners(self.task, &self.unknowns, &mut self.partners);
        let (n, limits) = (self.system.variables, &self.task.limits);
        let value = |k: usize| if k < n { self.unknowns[k] } else { self.partners[k] };
        for barrier in &mut self.barriers {
            barrier.error = barrier.sign * (value(barrier.index) - barrier.limit) + barrier.slack;
        }
        vector::largest((0..limits.len()).map(|k| limits.excess(k, value(k))))
    }

    fn factor(&mut self) -> Option<()> {
        self.stiffness.fill(0.0);
        self.barriers.iter().for_each(|barrier| self.stiffness[barrier.index] += barrier.dual / barrier.slack);
        loop {
            let entry = |(k, &stiffness): (usize, &f64)| match (k < self.system.variables, self.task.limits.is_fixed(k)) {
                (true, true) => f64::INFINITY,
                (true, false) => self.task.weight * self.system.metric[k] + stiffness,
                (false, true) => self.task.softness[k],
                (false, false) => self.task.softness[k] + stiffness.recip(),
            };
            let diagonal: Vec<f64> = self.stiffness.iter().enumerate().map(entry).collect();
            if self.system.factor(&diagonal) {
                return Some(());
            }
            self.task.weight = (8.0 * self.task.weight).max(1e-8 * self.system.size);
            if self.task.weight > 1e20 * self.system.size {
                return None;
            }
            self.measure();
        }
    }

    /// The Newton step toward `slack · dual = target(barrier)`, and the longest part of it that
    /// keeps both positive.
    fn direction(&mut self, target: impl Fn(&Barrier) -> f64) -> (Vec<f64>, f64) {
        let n = self.system.variables;
        // Each unknown's multiplier changes by `stiffness · Δq + push`.
        let mut push = vec![0.0; self.system.len()];
        for b in &self.barriers {
            let own = if b.index < n { 0.0 } else { b.dual };
            push[b.index] += b.sign * ((target(b) + b.dual * b.error) / b.slack - own);
        }
        let right = |k: usize| match (k < n, self.task.limits.is_fixed(k)) {
            (true, _) => self.partners[k] - push[k],
            (false, true) => self.task.limits.lower[k] - self.partners[k],
            (false, false) => -push[k] / self.stiffness[k],
        };
        let mut step: Vec<f64> = (0..push.len()).map(right).collect();
        self.system.solve(&mut step);
        let mut fastest: f64 = 0.0;
        for b in &mut self.barriers {
            let k = b.index;
            let moved = if k < n { step[k] } else { (step[k] - push[k]) / self.stiffness[k] };
            let (aim, slack_step) = (target(b), -b.error - b.sign * moved);
            (b.slack_step, b.dual_step) = (slack_step, (aim - b.dual * slack_step) / b.slack - b.dual);
            fastest = fastest.max(-b.slack_step / b.slack).max(-b.dual_step / b.dual);
        }
        (step, fastest.recip())
    }

    /// Returns the step's length, and how many limits changed between active and not.
    fn step(&mut self) -> Option<(f64, usize)> {
        self.factor()?;
        let gap = self.mean_gap();
        let reach = self.direction(|_| 0.0).1.min(1.0);
        let after = |b: &Barrier| (b.slack + reach * b.slack_step) * (b.dual + reach * b.dual_step);
        let predicted = self.barriers.iter().map(after).sum::<f64>() / self.barriers.len().max(1) as f64;
        let aim = gap * (predicted / gap).powi(3).clamp(1e-4, 1.0);
        // After a short predictor, its full second-order term would mislead.
        let trust = if reach < 0.1 { reach } else { 1.0 };
        let (step, reach) = self.direction(|b| aim - trust * b.slack_step * b.dual_step);
        let length = (FRACTION * reach).min(1.0);
        vector::add_scaled(&mut self.unknowns, length, &step);
        let mut changes = 0;
        for b in &mut self.barriers {
            let active = b.slack_step / b.slack < b.dual_step / b.dual;
            changes += usize::from(active != b.active);
            (b.slack, b.dual, b.active) = (b.slack + length * b.slack_step, b.dual + length * b.dual_step, active);
        }
        Some((length, changes))
    }
}
