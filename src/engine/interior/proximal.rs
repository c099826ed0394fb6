//! The two proximal terms of iMELa's Lagrangian, `(p/2) |x - z|²` and `-|λ - estimate|² / 2τ`.

use super::Solver;
use super::iterate::{Iterate, Step};
use super::newton::Errors;
use crate::engine::kkt::{Kkt, Regularisation};
use crate::engine::{Run, Safeguard, TUNING};
use crate::linalg::{Row, entrywise, vector};

pub struct Proximal {
    /// The centre.
    pub z: Vec<f64>,
    /// The multiplier estimate, which is the centre of the dual term.
    pub estimate: Vec<f64>,
    /// `p` and `τ`.
    pub regularisation: Regularisation,
}

impl Proximal {
    pub fn new(run: &Run, iterate: &Iterate) -> Self {
        // A confined run may not relax its linear rows.
        let regularisation = Regularisation { p: 0.0, tau: TUNING.tau[usize::from(run.confined)] };
        Self { z: iterate.primal.point.x.clone(), estimate: iterate.multipliers.clone(), regularisation }
    }

    /// `-(gradient + p (x - z))`, with room for an entry for each row.
    pub fn descent(&self, kkt: &Kkt, x: &[f64], gradient: &[f64]) -> Vec<f64> {
        let (mut out, p) = (Vec::with_capacity(x.len() + self.estimate.len()), self.regularisation.p);
        let entry = |[g, x, z, metric]: [f64; 4]| if x == z { -g } else { -g - p * metric * (x - z) };
        entrywise::extend(&mut out, [gradient, x, &self.z, &kkt.primal_metric], entry);
        out
    }

    /// `(λ - estimate) / τ`, by which the subproblem lets each row be violated.
    pub fn relaxations(&self, kkt: &Kkt, multipliers: &[f64]) -> Vec<f64> {
        let (inputs, inverse) =
            ([multipliers, &self.estimate, &kkt.dual_metric], self.regularisation.tau.recip());
        entrywise::map(
            inputs,
            |[y, estimate, metric]| if y == estimate { 0.0 } else { (y - estimate) * metric * inverse },
        )
    }

    /// Sets the least `p` of an iteration. It fades with the error, so that the last steps are Newton's.
    pub fn follow_error(&mut self, errors: Errors) {
        let [fraction, least] = TUNING.p;
        self.regularisation.p = (fraction * errors.worst().min(1.0)).max(least);
    }

    /// Whether `τ` must rise: the relaxation keeps the rows violated, at a cost to the objective beyond the duality
    /// gap. A smaller cost is that of a feasible set without an interior, whose multipliers would grow with `τ`.
    pub fn is_too_relaxed(&self, run: &Run, solver: &Solver, at: &Iterate, step: &Step, error: f64) -> bool {
        if self.regularisation.tau >= TUNING.tau[1] || !run.allows(Safeguard::PenaltyUpdate) {
            return false;
        }
        let (allowed, point) = (TUNING.penalty_update[0] * error.max(f64::EPSILON), &at.primal.point);
        let multipliers = entrywise::map([&at.multipliers, &step.multipliers], |[y, change]| y + change);
        let relaxations = self.relaxations(&solver.kkt, &multipliers);
        let is_violated = |(i, row): (usize, Row)| {
            let excess = relaxations[i].abs() - allowed * solver.scaling.rows[i];
            excess > 0.0 && excess > 4.0 * f64::EPSILON * row.dot_magnitude(&point.x)
        };
        vector::dot_magnitude(&relaxations, &multipliers) > at.duality_gap()
            && point.constraint_gradients(run.polytope()).enumerate().any(is_violated)
    }

    /// `z ← x`, which is the paper's step with `θ = 1`. The estimate follows the multipliers within a box
    /// that widens with `τ` (Birgin and Martínez, 2014). Beyond it the rows stay relaxed, which gives an
    /// interior to a feasible set that has none, and so keeps its multipliers from diverging.
    pub fn centre_step(&mut self, kkt: &Kkt, iterate: &Iterate) {
        self.z.clone_from(&iterate.primal.point.x);
        let most = (self.regularisation.tau / TUNING.tau[0]).powi(2) * TUNING.max_estimate;
        let inputs = [&iterate.multipliers, kkt.multiplier_sizes()];
        self.estimate = entrywise::map(inputs, |[y, size]| vector::smaller(y.abs(), most * size).copysign(y));
    }
}
