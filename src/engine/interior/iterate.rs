//! The primal-dual iterate. Each row has a slack, `c(x) = s`, so that every inequality is a bound on
//! `(x, s)`, and each finite bound has a term `-μ log(distance)` in the barrier function.

use super::Solver;
use crate::engine::{Point, Run, Safeguard, TUNING};
use crate::linalg::vector::{self, larger, smaller};
use crate::linalg::{Bounds, entrywise};

/// A finite bound on an entry of `(x, s)` that is not fixed.
#[derive(Clone, Copy)]
pub struct Barrier {
    pub entry: usize,
    /// 1 for a lower bound, and -1 for an upper one.
    pub sign: f64,
    pub bound: f64,
}

impl Barrier {
    pub fn list(bounds: &Bounds) -> Vec<Self> {
        let sides = bounds.sides().filter(|side| !bounds.is_fixed(side.0));
        sides.map(|(entry, sign, bound)| Self { entry, sign, bound }).collect()
    }

    /// The distance from `value` to the bound. Where rounding hides it, `estimate` stands in.
    #[inline]
    pub fn distance(self, value: f64, estimate: f64) -> f64 {
        let (exact, noise) = (self.sign * (value - self.bound), 1e3 * f64::EPSILON * self.bound.abs());
        if exact > noise { exact } else { larger(f64::MIN_POSITIVE, estimate) }
    }
}

/// The primal half of an iterate, which the line search moves.
#[derive(Clone)]
pub struct Primal {
    pub point: Point,
    /// `(x, s)`.
    pub entries: Vec<f64>,
    /// `c(x) - s`.
    pub residuals: Vec<f64>,
    /// One for each barrier.
    pub distances: Vec<f64>,
}

#[derive(Clone)]
pub struct Iterate {
    pub primal: Primal,
    /// `λ`, for all rows.
    pub multipliers: Vec<f64>,
    /// The multiplier of each barrier's bound, which is positive.
    pub duals: Vec<f64>,
}

/// A Newton direction.
pub struct Step {
    /// For `(x, s)`.
    pub entries: Vec<f64>,
    pub multipliers: Vec<f64>,
    pub distances: Vec<f64>,
    pub duals: Vec<f64>,
    /// The fractions of the primal and of the dual half at which the first distance or dual would reach 0.
    pub primal_reach: f64,
    pub dual_reach: f64,
}

impl Primal {
    /// The point `length` along `step`, without its derivatives. Nothing if a function is undefined there.
    pub fn moved(&self, run: &mut Run, solver: &Solver, step: &Step, length: f64) -> Option<Self> {
        let (Solver { bounds, barriers, .. }, n) = (solver, self.point.x.len());
        let mut entries = entrywise::map([&self.entries, &step.entries], |[old, d]| old + length * d);
        run.polytope().confine(&mut entries[..n]);
        let point = run.evaluate(entries[..n].into())?;
        let (mut residuals, first) = (point.constraints(), entries.len() - point.rows.len());
        // Moving the slack to the row's value then lowers both the violation and the barrier.
        for (i, &value) in (first..).zip(&point.rows) {
            let clearance = |value: f64| smaller(value - bounds.lower[i], bounds.upper[i] - value);
            if clearance(value) > clearance(entries[i]) && run.allows(Safeguard::SlackReset) {
                entries[i] = value;
                run.mark(Safeguard::SlackReset);
            }
        }
        let rows = [&residuals[..], &bounds.lower[n..], &bounds.upper[n..]];
        entrywise::update(&mut entries[n..], rows, |slack, [value, lower, upper]| {
            if lower.is_infinite() & upper.is_infinite() { value } else { slack }
        });
        vector::add_scaled(&mut residuals, -1.0, &entries[n..]);
        let mut distances = entrywise::map([&self.distances, &step.distances], |[old, d]| old + length * d);
        distances.iter_mut().zip(barriers).for_each(|(own, b)| *own = b.distance(entries[b.entry], *own));
        Some(Self { point, entries, residuals, distances })
    }
}

impl Iterate {
    /// The sum of `distance · dual`.
    pub fn duality_gap(&self) -> f64 {
        vector::dot(&self.primal.distances, &self.duals)
    }

    /// Its mean.
    pub fn complementarity(&self) -> f64 {
        self.duality_gap() / self.duals.len().max(1) as f64
    }

    /// Moves the duals by the fraction `length` of `step`, and the equalities' multipliers by `equalities`.
    /// Each dual stays within a fixed factor of `μ / distance`.
    pub fn dual_step(&mut self, barriers: &[Barrier], step: &Step, [length, equalities]: [f64; 2], mu: f64) {
        let spread = TUNING.dual_spread;
        entrywise::update(
            &mut self.duals,
            [&step.duals, &self.primal.distances],
            |dual, [change, distance]| {
                let centred = mu / distance;
                smaller(
                    smaller(1e300, centred * spread),
                    larger(centred * spread.recip(), dual + length * change),
                )
            },
        );
        vector::add_scaled(&mut self.multipliers, equalities, &step.multipliers);
        self.match_multipliers(barriers);
    }

    /// For each variable, the multiplier that its duals stand for.
    pub fn bound_multipliers(&self, barriers: &[Barrier]) -> Vec<f64> {
        let n = self.primal.point.x.len();
        let (mut multipliers, own) = (vec![0.0; n], barriers.iter().take_while(|barrier| barrier.entry < n));
        own.zip(&self.duals).for_each(|(barrier, dual)| multipliers[barrier.entry] -= barrier.sign * dual);
        multipliers
    }

    /// Gives each inequality row the multiplier that its duals stand for.
    pub fn match_multipliers(&mut self, barriers: &[Barrier]) {
        let n = self.primal.point.x.len();
        let first = barriers.partition_point(|barrier| barrier.entry < n);
        barriers[first..].iter().for_each(|barrier| self.multipliers[barrier.entry - n] = 0.0);
        for (barrier, dual) in barriers[first..].iter().zip(&self.duals[first..]) {
            self.multipliers[barrier.entry - n] -= barrier.sign * dual;
        }
    }
}
