//! The primal-dual active-set method of Hintermüller, Ito and Kunisch: hold a guessed set of limits
//! active, solve, then activate every violated limit and release every one that pulls the wrong way.

use super::system::{System, Task};
use crate::linalg::{Bounds, vector};

/// A violation or a multiplier this small, relative to its kind, is rounding.
const NEGLIGIBLE: f64 = 1e-11;
/// Refinement stops at this relative error, or when it no longer halves it.
const REFINED: f64 = 1e-12;
/// A solution whose equations hold no better than this had contradictory limits active.
const CONSISTENT: f64 = 1e-9;
/// Rounds without fewer changes than ever before, after which the iteration is taken to cycle.
const PATIENCE: usize = 3;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    Free,
    Lower,
    Upper,
}

impl Side {
    #[inline]
    pub fn limit(self, limits: &Bounds, k: usize) -> Option<f64> {
        match self {
            Self::Free => None,
            Self::Lower => Some(limits.lower[k]),
            Self::Upper => Some(limits.upper[k]),
        }
    }
}

pub enum Unsettled {
    IndefiniteAtOnce,
    Wandering,
}

/// A first active set: the rows with a multiplier, and the bounds that are met and pressed on.
pub fn guess(system: &System, task: &Task, unknowns: &[f64]) -> Vec<Side> {
    let mut partners = Vec::new();
    system.partners(task, unknowns, &mut partners);
    let side = |k: usize| {
        let (lower, upper) = task.limits.get(k);
        let (multiplier, near) =
            if k < system.variables { (partners[k], 0.0) } else { (unknowns[k], f64::MAX) };
        if lower > 0.0 || (multiplier < 0.0 && lower >= -near) {
            Side::Lower
        } else if upper < 0.0 || (multiplier > 0.0 && upper <= near) {
            Side::Upper
        } else {
            Side::Free
        }
    };
    (0..system.len()).map(side).collect()
}

/// `sides` without the inequalities whose multiplier is too small to tell from zero.
pub fn binding(system: &System, task: &Task, sides: &[Side], unknowns: &[f64]) -> Vec<Side> {
    let mut partners = Vec::new();
    system.partners(task, unknowns, &mut partners);
    let side = |k: usize| {
        let multiplier = if k < system.variables { partners[k] } else { unknowns[k] };
        if multiplier.abs() > 1e-7 || task.limits.is_fixed(k) { sides[k] } else { Side::Free }
    };
    (0..sides.len()).map(side).collect()
}

pub fn diagonal(system: &System, task: &Task, sides: &[Side]) -> Vec<f64> {
    let entry = |(k, &side): (usize, &Side)| match (k < system.variables, side == Side::Free) {
        (true, true) => task.weight * system.metric[k],
        (false, false) => task.softness[k],
        _ => f64::INFINITY,
    };
    sides.iter().enumerate().map(entry).collect()
}

/// Iterates from `sides` and `unknowns` until they are a local solution.
pub fn settle(
    system: &mut System,
    task: &Task,
    sides: &mut [Side],
    unknowns: &mut [f64],
    rounds: usize,
) -> Result<(), Unsettled> {
    let mut state = State { system, task, sides, unknowns, partners: Vec::new(), residual: Vec::new() };
    let (mut fewest, mut waited) = (usize::MAX, 0);
    for round in 0..rounds {
        state.impose();
        if !state.system.factor(diagonal(state.system, task, state.sides)) {
            return Err(if round == 0 { Unsettled::IndefiniteAtOnce } else { Unsettled::Wandering });
        }
        let changes = state.solve_and_revise().ok_or(Unsettled::Wandering)?;
        if changes == 0 {
            return Ok(());
        }
        (fewest, waited) = if changes < fewest { (changes, 0) } else { (fewest, waited + 1) };
        if waited == PATIENCE {
            break;
        }
    }
    Err(Unsettled::Wandering)
}

struct State<'a> {
    system: &'a mut System,
    task: &'a Task,
    sides: &'a mut [Side],
    unknowns: &'a mut [f64],
    partners: Vec<f64>,
    residual: Vec<f64>,
}

/// One figure for steps and row values, and one for multipliers and gradients.
#[derive(Clone, Copy)]
struct Pair {
    primal: f64,
    dual: f64,
}

impl State<'_> {
    /// Puts active variables on their bounds, and zeroes the multipliers of free rows.
    fn impose(&mut self) {
        for (k, side) in self.sides.iter_mut().enumerate() {
            if self.task.limits.is_fixed(k) {
                *side = Side::Lower;
            } else if side.limit(&self.task.limits, k).is_some_and(f64::is_infinite) {
                *side = Side::Free;
            }
            match (k < self.system.variables, side.limit(&self.task.limits, k)) {
                (true, Some(limit)) => self.unknowns[k] = limit,
                (false, None) => self.unknowns[k] = 0.0,
                _ => {}
            }
        }
    }

    /// Finds the residual of the active set's equations, and returns its size.
    fn measure(&mut self) -> Pair {
        self.system.partners(self.task, self.unknowns, &mut self.partners);
        let n = self.system.variables;
        self.residual.clear();
        self.residual.extend(self.partners.iter().enumerate().map(|(k, &partner)| {
            match (k < n, self.sides[k].limit(&self.task.limits, k)) {
                (true, None) => partner,
                (false, Some(limit)) => limit - partner,
                _ => 0.0,
            }
        }));
        let [dual, primal] =
            [&self.residual[..n], &self.residual[n..]].map(|part| vector::largest(part.iter().copied()));
        Pair { primal, dual }
    }

    /// Solves for the active set, refining while nothing changes. Returns the number of changes.
    fn solve_and_revise(&mut self) -> Option<usize> {
        let n = self.system.variables;
        let slope = vector::largest(self.system.gradient.iter().copied());
        let mut last = f64::INFINITY;
        self.measure();
        loop {
            self.system.solve(&mut self.residual);
            vector::add_scaled(self.unknowns, 1.0, &self.residual);
            if !vector::all_finite(self.unknowns) {
                return None;
            }
            let error = self.measure();
            let [step, multiplier] =
                [&self.unknowns[..n], &self.unknowns[n..]].map(|v| vector::largest(v.iter().copied()));
            let size = Pair { primal: step.max(1e-5), dual: multiplier.max(slope).max(step).max(1e-100) };
            let relative = (error.primal / size.primal).max(error.dual / size.dual);
            if !relative.is_finite() {
                return None;
            }
            let done = relative <= REFINED || relative > 0.5 * last;
            let doubt = if done { 0.0 } else { 10.0 };
            let changes = self.revise(Pair {
                primal: (NEGLIGIBLE * size.primal.min(1.0)).max(1e-15 * step).max(doubt * error.primal),
                dual: (NEGLIGIBLE * size.dual.min(slope.max(multiplier))).max(doubt * error.dual),
            });
            if changes > 0 || done {
                let consistent =
                    error.primal <= CONSISTENT * size.primal.max(1e-2) && error.dual <= 1e-6 * size.dual;
                return (changes > 0 || consistent).then_some(changes);
            }
            last = relative;
        }
    }

    fn revise(&mut self, tolerance: Pair) -> usize {
        let mut changes = 0;
        for (k, side) in self.sides.iter_mut().enumerate() {
            let (own, partner) = (self.unknowns[k], self.partners[k]);
            let (value, multiplier) = if k < self.system.variables { (own, partner) } else { (partner, own) };
            let (lower, upper) = self.task.limits.get(k);
            *side = match *side {
                _ if lower == upper => continue,
                Side::Free if value < lower - tolerance.primal => Side::Lower,
                Side::Free if value > upper + tolerance.primal => Side::Upper,
                Side::Lower if multiplier > tolerance.dual => Side::Free,
                Side::Upper if multiplier < -tolerance.dual => Side::Free,
                _ => continue,
            };
            changes += 1;
        }
        changes
    }
}
