//! The Newton step on the optimality conditions of the proximal barrier subproblem:
//!
//! ```text
//! ∇f + Jᵀλ + p (x - z) = Σ ± dual      c(x) - s = (λ - estimate) / τ      distance · dual = target
//! ```
//!
//! The slacks and the duals are eliminated, which leaves the KKT matrix.

use super::Solver;
use super::iterate::{Iterate, Step};
use super::proximal::Proximal;
use crate::engine::{Polytope, TUNING};
use crate::linalg::vector::{self, larger};

/// The parts of the Newton system that all its right-hand sides have in common.
pub struct NewtonSystem {
    /// `Σ = dual / distance` for each variable, and `D = 1 / Σ` for each row. It is infinite for a fixed
    /// variable and for a row without bounds.
    pub diagonal: Vec<f64>,
    /// `∇f + Jᵀλ`.
    pub lagrangian_gradient: Vec<f64>,
    /// The relative residual that a step may leave.
    pub forcing: f64,
}

impl NewtonSystem {
    pub fn new(solver: &Solver, polytope: &Polytope, iterate: &Iterate) -> Self {
        let n = polytope.dimension();
        let fixed = |k: usize| if solver.bounds.is_fixed(k) { f64::INFINITY } else { 0.0 };
        let mut diagonal: Vec<f64> = (0..solver.bounds.len()).map(fixed).collect();
        for (b, barrier) in solver.barriers.iter().enumerate() {
            diagonal[barrier.entry] += (iterate.duals[b] / iterate.primal.distances[b]).min(1e300);
        }
        diagonal[n..].iter_mut().for_each(|entry| *entry = entry.recip());
        let lagrangian_gradient = iterate.primal.point.lagrangian_gradient(polytope, &iterate.multipliers);
        Self { diagonal, lagrangian_gradient, forcing: TUNING.refinement[1] }
    }
}

/// Takes steps from an iterate whose system is factorised.
pub struct Newton<'a> {
    pub solver: &'a mut Solver,
    pub iterate: &'a Iterate,
    pub proximal: &'a Proximal,
    pub system: &'a NewtonSystem,
}

impl Newton<'_> {
    /// The step for `μ = 0`.
    pub fn affine_step(&mut self, is_refined: bool) -> Step {
        let tolerance = if is_refined { TUNING.refinement[0] } else { 1.0 };
        self.step(0.0, |_| 0.0, &self.iterate.primal.residuals, tolerance)
    }

    /// The step for `mu`, and for these residuals of the rows.
    pub fn centred_step(&mut self, mu: f64, residuals: &[f64]) -> Step {
        self.step(mu, |_| mu, residuals, self.system.forcing)
    }

    /// The step that takes `distance · dual` of each barrier to its `target`, which is about `mu`, and the rows'
    /// `residuals` to 0. It is refined to `within` that relative residual.
    pub fn step(&mut self, mu: f64, target: impl Fn(usize) -> f64, residuals: &[f64], within: f64) -> Step {
        let Self { solver: Solver { barriers, kkt, .. }, iterate, proximal, system } = self;
        let (x, distances, n) = (&iterate.primal.point.x, &iterate.primal.distances, proximal.z.len());
        // Minus the barrier function's gradient in `(x, s)`, less the rows' terms.
        let mut right: Vec<f64> = system.lagrangian_gradient.iter().map(|entry| -entry).collect();
        right.extend(&iterate.multipliers);
        let pulls: Vec<f64> = (0..distances.len()).map(|b| target(b) / distances[b]).collect();
        for (barrier, pull) in barriers.iter().zip(&pulls) {
            right[barrier.entry] += barrier.sign * (pull - mu * barrier.damping);
        }
        let on_slacks = right[n..].to_vec();
        for (j, entry) in right[..n].iter_mut().enumerate().filter(|(j, _)| x[*j] != proximal.z[*j]) {
            *entry -= proximal.regularisation.p * kkt.primal_metric(j) * (x[j] - proximal.z[j]);
        }
        for (i, entry) in right[n..].iter_mut().enumerate() {
            let relaxation = proximal.relaxation(kkt, i, iterate.multipliers[i]);
            *entry = *entry * system.diagonal[n + i] - residuals[i] + relaxation;
        }

        let mut entries = kkt.solve(right, within);
        let multipliers = entries[n..].to_vec();
        for ((slack, force), &d) in entries[n..].iter_mut().zip(on_slacks).zip(&system.diagonal[n..]) {
            *slack = if d.is_finite() { (*slack + force) * d } else { 0.0 };
        }
        let (mut duals, mut primal_rate, mut dual_rate) = (pulls, 0.0_f64, 0.0_f64);
        for ((b, barrier), change) in barriers.iter().enumerate().zip(&mut duals) {
            let (growth, dual) = (barrier.sign * entries[barrier.entry] / distances[b], iterate.duals[b]);
            *change -= dual * (1.0 + growth);
            (primal_rate, dual_rate) = (larger(primal_rate, -growth), larger(dual_rate, -*change / dual));
        }
        let [primal_reach, dual_reach] = [primal_rate, dual_rate].map(|rate| rate.abs().recip());
        Step { entries, multipliers, duals, primal_reach, dual_reach }
    }
}

/// The errors in the optimality conditions, against the problem's sizes.
#[derive(Clone, Copy, Debug)]
pub struct Errors {
    pub primal: f64,
    pub dual: f64,
    /// The mean of `distance · dual`.
    pub complementarity: f64,
}

impl Errors {
    /// As in Wächter and Biegler (2006, section 2.1), large multipliers scale the dual error down.
    pub fn new(solver: &Solver, iterate: &Iterate, system: &NewtonSystem) -> Self {
        let (scaling, n) = (&solver.scaling, system.lagrangian_gradient.len());
        let (mut residuals, mut terms) = (system.lagrangian_gradient.clone(), vec![0.0; n]);
        for (barrier, dual) in solver.barriers.iter().take_while(|it| it.entry < n).zip(&iterate.duals) {
            residuals[barrier.entry] -= barrier.sign * dual;
            terms[barrier.entry] += dual;
        }
        let multipliers = vector::dot_magnitude(&iterate.multipliers, &scaling.rows);
        let size = scaling.objective.max(0.01 * multipliers / scaling.rows.len().max(1) as f64);
        let dual = |j: usize| residuals[j] * scaling.variables[j] / (size + terms[j] * scaling.variables[j]);
        let primal = vector::norm_inf(iterate.primal.residuals.iter().zip(&scaling.rows).map(|(r, s)| r / s));
        let complementarity = iterate.complementarity() / scaling.barrier;
        Self { primal, dual: vector::norm_inf((0..n).map(dual)), complementarity }
    }

    pub fn infeasibility(self) -> f64 {
        self.primal.max(self.dual)
    }

    pub fn worst(self) -> f64 {
        self.infeasibility().max(self.complementarity)
    }
}
