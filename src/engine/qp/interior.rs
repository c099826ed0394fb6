//! The interior-point method on one subproblem, run until it shows the active set.
//!
//! Where the curvature with the barriers' is not positive, it raises the proximal weight.

use super::active_set::{self, Side};
use super::barriers::{Aim, Barriers, Lengths};
use super::system::{System, Task};
use crate::linalg::vector;

const MOST_ITERATIONS: usize = 80;
/// The share of the way to the boundary that a step may go.
const FRACTION: f64 = 0.995;
/// Factorisations that the active-set method gets to finish from here.
const POLISHING_ROUNDS: usize = 4;
/// Steps after which limits that are still not met are taken to contradict one another.
const MOST_TO_ENTER: usize = 40;
/// Limits that are never met to within this are not failed by rounding.
const NEAR: f64 = 1e-5;

pub enum Lost {
    /// The limits were never nearly met. They may contradict one another.
    Far,
    Inexact,
}

struct Interior<'a> {
    system: &'a mut System,
    task: &'a mut Task,
    barriers: Barriers,
    unknowns: Vec<f64>,
    partners: Vec<f64>,
    stiffness: Vec<f64>,
}

/// The active set and the unknowns of a local solution.
pub fn solve(system: &mut System, task: &mut Task) -> Result<(Vec<Side>, Vec<f64>), Lost> {
    let mut interior = Interior::new(system, task);
    let mut polish_below = 1e-3 * interior.barriers.mean_gap();
    let mut best = Err(Lost::Far);
    for _ in 0..MOST_ITERATIONS {
        let (error, gap) = (interior.measure(), interior.barriers.mean_gap());
        if !(error + gap).is_finite() {
            break;
        }
        if error <= NEAR && best.is_err() {
            best = Err(Lost::Inexact);
        }
        if error <= 1e-9 && gap <= 1e-9 {
            best = Ok((interior.barriers.sides(&interior.task.limits), interior.unknowns.clone()));
            if gap <= 1e-17 {
                break;
            }
        }
        let Some((length, changes)) = interior.step() else { break };
        if length < 1e-8 {
            break;
        }
        let gap = interior.barriers.mean_gap();
        if gap <= polish_below && length > 0.5 && changes <= interior.barriers.0.len() / 200 {
            let (mut sides, mut unknowns) =
                (interior.barriers.sides(&interior.task.limits), interior.unknowns.clone());
            if active_set::settle(interior.system, interior.task, &mut sides, &mut unknowns, POLISHING_ROUNDS)
                .is_ok()
            {
                return Ok((sides, unknowns));
            }
            polish_below = 1e-3 * gap;
        }
    }
    // The solution is too degenerate to polish. Only the limits that it all but meets are active.
    let (mut sides, mut unknowns) = best?;
    for (k, side) in sides.iter_mut().enumerate() {
        if k < system.variables
            && side.limit(&task.limits, k).is_some_and(|limit| (limit - unknowns[k]).abs() > 1e-10)
        {
            *side = Side::Free;
        } else if k >= system.variables && *side == Side::Free && unknowns[k].abs() < 1e-10 {
            unknowns[k] = 0.0;
        }
    }
    Ok((sides, unknowns))
}

/// The unknowns at the first point on the way to the centre that meets the limits. It is clear of
/// each, but for those that every solution meets exactly.
pub fn enter(system: &mut System, task: &mut Task) -> Option<Vec<f64>> {
    let (mut interior, mut left) = (Interior::new(system, task), 1.0);
    for _ in 0..MOST_TO_ENTER {
        interior.measure();
        interior.factor()?;
        let (step, reach) = interior.direction(Aim { gap: 1.0, correction: 0.0 }, true);
        let lengths = reach.share(if left < 1e-3 { 0.99 } else { 0.95 });
        interior.advance(&step, lengths);
        left *= 1.0 - lengths.primal;
        if left <= 1e-12 {
            break;
        }
    }
    vector::all_finite(&interior.unknowns).then_some(interior.unknowns)
}

impl<'a> Interior<'a> {
    fn new(system: &'a mut System, task: &'a mut Task) -> Self {
        let (mut barriers, mut unknowns) = (Barriers::new(&task.limits), vec![0.0; system.len()]);
        (0..system.variables)
            .filter(|&j| task.limits.is_fixed(j))
            .for_each(|j| unknowns[j] = task.limits.lower[j]);
        for b in &mut barriers.0 {
            b.slack = b.room(&task.limits, 0.0).abs().max(1.0);
            b.dual = b.slack.recip();
            if b.index as usize >= system.variables {
                unknowns[b.index as usize] += b.sign() * b.dual;
            }
        }
        Self { system, task, barriers, unknowns, partners: Vec::new(), stiffness: Vec::new() }
    }

    /// Updates the partners and the barriers' errors, and returns the largest violation of a limit.
    fn measure(&mut self) -> f64 {
        self.system.partners(self.task, &self.unknowns, &mut self.partners);
        let (n, limits) = (self.system.variables, &self.task.limits);
        let value = |k: usize| if k < n { self.unknowns[k] } else { self.partners[k] };
        for b in &mut self.barriers.0 {
            b.error = b.slack - b.room(limits, value(b.index as usize));
        }
        vector::largest((0..limits.len()).map(|k| limits.excess(k, value(k))))
    }

    fn factor(&mut self) -> Option<()> {
        self.barriers.stiffness(&self.task.limits, &mut self.stiffness);
        loop {
            let entry = |(k, &stiffness): (usize, &f64)| match self.system.metric.get(k) {
                Some(metric) => self.task.weight * metric + stiffness,
                None => self.task.softness[k] + stiffness.recip(),
            };
            if self.system.factor(self.stiffness.iter().enumerate().map(entry).collect()) {
                return Some(());
            }
            self.task.weight = (8.0 * self.task.weight).max(1e-8 * self.system.size);
            if self.task.weight >= 1e20 * self.system.size {
                return None;
            }
            self.measure();
        }
    }

    /// The Newton step, and how much of it reaches the boundary.
    fn direction(&mut self, aim: Aim, refined: bool) -> (Vec<f64>, Lengths) {
        let (n, mut push) = (self.system.variables, vec![0.0; self.system.len()]);
        self.barriers.pushes(aim, n, &mut push);
        let right = |k: usize| match (k < n, self.task.limits.is_fixed(k)) {
            (true, _) => self.partners[k] - push[k],
            (false, true) => self.task.limits.lower[k] - self.partners[k],
            (false, false) => -push[k] / self.stiffness[k],
        };
        let mut step: Vec<f64> = (0..push.len()).map(right).collect();
        if refined {
            self.system.solve_refined(&mut step);
        } else {
            self.system.solve(&mut step);
        }
        let reach = self
            .barriers
            .follow(aim, |k| if k < n { step[k] } else { (step[k] - push[k]) / self.stiffness[k] });
        (step, reach)
    }

    fn advance(&mut self, step: &[f64], lengths: Lengths) -> usize {
        let n = self.system.variables;
        vector::add_scaled(&mut self.unknowns[..n], lengths.primal, step);
        vector::add_scaled(&mut self.unknowns[n..], lengths.dual, &step[n..]);
        self.barriers.advance(lengths)
    }

    /// Returns the step's length, and how many limits changed between active and not.
    fn step(&mut self) -> Option<(f64, usize)> {
        self.factor()?;
        let (gap, reach) = (self.barriers.mean_gap(), self.direction(Aim::default(), false).1);
        let (step, reach) = self.direction(self.barriers.corrected_aim(gap, reach.common()), false);
        let lengths = reach.common().share(FRACTION);
        Some((lengths.primal, self.advance(&step, lengths)))
    }
}
