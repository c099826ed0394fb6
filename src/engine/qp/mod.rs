//! The subproblem of one step:
//!
//! minimise `c·d + ½ dᵀH d + (p/2) |d - centre|²_s + Σ dist²(a_i·d, limits_i) / 2δ_i` over a box.
//!
//! A row with softness `δ_i = 0` is a hard constraint. A primal-dual active-set iteration, started
//! from the last solution's active set, mostly settles in a few factorisations. When it does not,
//! an interior-point method finds the active set for it.

mod active_set;
mod barriers;
mod interior;
mod projector;
mod system;

pub use active_set::Side;
pub use barriers::{Aim, Barrier, Barriers, Lengths};
pub use projector::Projector;
pub use system::System;

use crate::linalg::{Bounds, Csr, Hessian, Random, vector};
use active_set::Unsettled;
use interior::Lost;
use system::Task;

/// The parts of the subproblem that stay the same while the point does.
pub struct Quadratic<'a> {
    pub hessian: &'a Hessian,
    pub gradient: &'a [f64],
    /// All rows, block after block.
    pub rows: [&'a Csr; 2],
    /// A typical move of each variable. `|d|_s` is the norm of `d / scales`.
    pub scales: &'a [f64],
    /// A typical change of the objective over such a move.
    pub size: f64,
}

/// The parts that a step may revise.
#[derive(Clone)]
pub struct Request {
    /// `p`.
    pub weight: f64,
    /// Empty for zero.
    pub centre: Vec<f64>,
    /// On `d`, and then on each row.
    pub limits: Bounds,
    pub softness: Vec<f64>,
}

#[derive(Clone, Debug, Default)]
pub struct Answer {
    pub step: Vec<f64>,
    /// For each row: positive at an upper limit, negative at a lower one.
    pub multipliers: Vec<f64>,
    /// The weight asked for, or a larger one if the subproblem had no minimum with that.
    pub weight: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Failure {
    /// The curvature is negative on the last solution's active set.
    Indefinite,
    /// No solution was found. The hard rows may contradict one another.
    Unsolved,
}

/// Factorisations that a warm start may take before a cold interior-point solve is the better bet.
const WARM_ROUNDS: usize = 12;
/// Multipliers this many times the gradient mostly cancel, as those of dependent rows may. They
/// are found anew, or rounding would feed on them from solve to solve.
const CANCELLING: f64 = 1e4;
/// A variable is stiff if the objective's slope is this small beside its curvature.
const STIFF: f64 = 1e-12;

/// A solver for a sequence of subproblems with one pattern.
#[derive(Default)]
pub struct Qp {
    system: System,
    /// The last solution's active set and multipliers.
    sides: Vec<Side>,
    multipliers: Vec<f64>,
}

impl Qp {
    /// Starts from these multipliers, and from the rows they say are active.
    pub fn from_multipliers(multipliers: Vec<f64>) -> Self {
        Self { multipliers, ..Self::default() }
    }

    /// Goes on with a system whose pattern is already analysed, from a known active set.
    pub fn from_active_set(system: System, sides: Vec<Side>, multipliers: Vec<f64>) -> Self {
        Self { sides: system.with_factors(sides), system, multipliers }
    }

    pub fn load(&mut self, quadratic: &Quadratic<'_>) {
        self.system.load(quadratic);
    }

    pub fn solve(&mut self, request: &Request) -> Result<Answer, Failure> {
        let mut task = self.system.task(request);
        let mut unknowns = self.system.scaled_multipliers(&self.multipliers);
        if self.sides.is_empty() {
            self.sides = active_set::guess(&self.system, &task, &unknowns);
        }
        if vector::largest(unknowns.iter().copied())
            > CANCELLING * vector::largest(self.system.gradient.iter().copied())
        {
            unknowns.fill(0.0);
        }
        let mut sides = self.sides.clone();
        for (j, side) in sides.iter_mut().enumerate().take(self.system.variables) {
            // So near an infinite slope, a multiplier of the wrong sign would pass for rounding.
            if self.system.metric[j] * self.system.size < STIFF
                && side.limit(&task.limits, j).is_some_and(|limit| limit != 0.0)
            {
                *side = Side::Free;
            }
        }
        match active_set::settle(&mut self.system, &task, &mut sides, &mut unknowns, WARM_ROUNDS) {
            Ok(()) => {}
            Err(Unsettled::IndefiniteAtOnce) => return Err(Failure::Indefinite),
            Err(Unsettled::Wandering) => {
                (sides, unknowns) = self.solve_cold(&mut task).ok_or(Failure::Unsolved)?
            }
        }
        for (k, multiplier) in unknowns.iter_mut().enumerate().skip(self.system.variables) {
            // Rounding may leave a multiplier with the sign of the limit that is not active.
            let (side, limit) = if *multiplier > 0.0 {
                (Side::Upper, task.limits.upper[k])
            } else {
                (Side::Lower, task.limits.lower[k])
            };
            if limit.is_infinite() || (sides[k] != Side::Free && sides[k] != side && !task.limits.is_fixed(k))
            {
                *multiplier = 0.0;
            }
        }
        let (mut step, multipliers) = self.system.unscaled(&unknowns);
        for (j, d) in step.iter_mut().enumerate() {
            *d = sides[j].limit(&request.limits, j).unwrap_or(request.limits.clamp(j, *d));
        }
        self.sides = sides;
        self.multipliers.clone_from(&multipliers);
        Ok(Answer { step, multipliers, weight: task.weight })
    }

    /// A step that lies strictly within each limit that has any room.
    fn enter(&mut self, request: &Request) -> Option<Vec<f64>> {
        let mut task = self.system.task(request);
        let unknowns = interior::enter(&mut self.system, &mut task)?;
        Some(self.system.unscaled(&unknowns).0)
    }

    fn solve_cold(&mut self, task: &mut Task) -> Option<(Vec<Side>, Vec<f64>)> {
        match interior::solve(&mut self.system, task) {
            Err(Lost::Inexact) if self.system.start_pivoting() => {
                interior::solve(&mut self.system, task).ok()
            }
            outcome => outcome.ok(),
        }
    }

    /// A direction of least curvature among those that keep each limit with a real multiplier
    /// active, and a weight that outweighs that curvature. `request` is the last one solved.
    ///
    /// Only the `curved` variables count toward its length, since the others alone are flat to any order.
    pub fn flattest(
        &mut self,
        request: &Request,
        curved: &[bool],
        random: &mut Random,
    ) -> Option<(Vec<f64>, f64)> {
        let mut task = self.system.task(request);
        let unknowns = self.system.scaled_multipliers(&self.multipliers);
        let sides = active_set::binding(&self.system, &task, &self.sides, &unknowns);
        let mut rounds = 3;
        while !self.system.factor(active_set::diagonal(&self.system, &task, &sides)) {
            // With the weight just above the least eigenvalue, that eigenvalue's vector dominates.
            (task.weight, rounds) = (4.0 * task.weight.max(1e-12 * self.system.size), 30);
            if !task.weight.is_finite() {
                return None;
            }
        }
        let n = self.system.variables;
        let mut direction = random.direction(n);
        for _ in 0..rounds {
            direction.truncate(n);
            direction.iter_mut().zip(&self.system.metric).for_each(|(v, metric)| *v *= metric);
            direction.iter_mut().zip(curved).filter(|entry| !entry.1).for_each(|(v, _)| *v = 0.0);
            let largest = vector::largest(direction.iter().copied());
            direction.iter_mut().for_each(|v| *v /= largest);
            direction.resize(sides.len(), 0.0);
            self.system.solve(&mut direction);
        }
        let direction = self.system.unscaled(&direction).0;
        vector::all_finite(&direction).then_some((direction, task.weight))
    }
}
