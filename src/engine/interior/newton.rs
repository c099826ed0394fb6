//! The Newton step on the optimality conditions of the proximal barrier subproblem:
//!
//! ```text
//! ∇f + Jᵀλ + p (x - z) = Σ ± dual      c(x) - s = (λ - estimate) / τ      distance · dual = target
//! ```
//!
//! The slacks and the duals are eliminated, which leaves the KKT matrix.

use super::Solver;
use super::iterate::{Iterate, Primal, Step};
use super::proximal::Proximal;
use crate::engine::{Polytope, TUNING};
use crate::linalg::entrywise::{largest, map, update};
use crate::linalg::vector::{self, smaller};

/// The parts of the Newton system that all its right-hand sides have in common.
pub struct NewtonSystem {
    /// `Σ = dual / distance` for each variable, and `D = 1 / Σ` for each row. It is infinite for a fixed
    /// variable and for a row without bounds.
    pub diagonal: Vec<f64>,
    /// `∇f + Jᵀλ`.
    pub lagrangian_gradient: Vec<f64>,
    /// What the duals of each variable add to that.
    pub bound_multipliers: Vec<f64>,
    /// The relative residual that a step may leave.
    pub forcing: f64,
}

impl NewtonSystem {
    pub fn new(solver: &Solver, polytope: &Polytope, iterate: &Iterate) -> Self {
        let fixed = |[lower, upper]: [f64; 2]| if lower == upper { f64::INFINITY } else { 0.0 };
        let mut diagonal = map([&solver.bounds.lower, &solver.bounds.upper], fixed);
        let terms = map([&iterate.duals, &iterate.primal.distances], |[z, d]| smaller(1e300, z / d));
        solver.barriers.iter().zip(terms).for_each(|(barrier, term)| diagonal[barrier.entry] += term);
        update(&mut diagonal[polytope.dimension()..], [], |entry, []| entry.recip());
        let bound_multipliers = iterate.bound_multipliers(&solver.barriers);
        let lagrangian_gradient = iterate.primal.point.lagrangian_gradient(polytope, &iterate.multipliers);
        Self { diagonal, lagrangian_gradient, bound_multipliers, forcing: TUNING.refinement[1] }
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
        self.step(0.0, None, &self.iterate.primal.residuals, tolerance)
    }

    /// The step for `mu`, and for these residuals of the rows.
    pub fn centred_step(&mut self, mu: f64, residuals: &[f64]) -> Step {
        self.step(mu, None, residuals, self.system.forcing)
    }

    /// The step that takes `distance · dual` of each barrier to `mu`, less that fraction of a predictor's second-order
    /// term, and the rows' `residuals` to 0. It is refined to `within` that relative residual.
    pub fn step(&mut self, mu: f64, less: Option<(f64, &Step)>, residuals: &[f64], within: f64) -> Step {
        let Self { solver: Solver { barriers, damping, kkt, .. }, iterate, proximal, system } = self;
        let Iterate { primal: Primal { point, distances, .. }, multipliers, duals } = iterate;
        let mut pulls = match less {
            Some((k, step)) => {
                map([distances, &step.distances, &step.duals], |[d, a, b]| (mu - k * a * b) / d)
            }
            None => map([distances], |[distance]| mu / distance),
        };
        // Minus the barrier function's gradient in `(x, s)`, less the rows' terms.
        let (n, mut right) = (point.x.len(), proximal.descent(kkt, &point.x, &system.lagrangian_gradient));
        right.extend(multipliers);
        for ((barrier, pull), damping) in barriers.iter().zip(&pulls).zip(&*damping) {
            right[barrier.entry] += barrier.sign * (pull - mu * damping);
        }
        let (on_slacks, of_rows) = (right[n..].to_vec(), &system.diagonal[n..]);
        let rows = [of_rows, residuals, &proximal.relaxations(kkt, multipliers)];
        update(&mut right[n..], rows, |force, [d, residual, relaxation]| force * d - residual + relaxation);

        let mut entries = kkt.solve(right, within);
        let multipliers = entries[n..].to_vec();
        let slack = |change, [force, d]: [f64; 2]| if d.is_finite() { (change + force) * d } else { 0.0 };
        update(&mut entries[n..], [&on_slacks, of_rows], slack);
        let moves = Vec::from_iter(barriers.iter().map(|barrier| barrier.sign * entries[barrier.entry]));
        update(&mut pulls, [duals, &moves, distances], |pull, [z, change, d]| pull - z * (1.0 + change / d));
        let reach = |inputs: [&[f64]; 2]| largest(inputs, |[change, value]| -change / value).recip();
        let (primal_reach, dual_reach) = (reach([&moves, distances]), reach([&pulls, duals]));
        Step { entries, multipliers, distances: moves, duals: pulls, primal_reach, dual_reach }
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
        let (mut terms, own) = (vec![0.0; n], solver.barriers.iter().take_while(|it| it.entry < n));
        own.zip(&iterate.duals).for_each(|(barrier, dual)| terms[barrier.entry] += dual);
        let multipliers = vector::dot_magnitude(&iterate.multipliers, &scaling.rows);
        let size = scaling.objective.max(0.01 * multipliers / scaling.rows.len().max(1) as f64);
        let inputs = [&system.lagrangian_gradient[..], &system.bound_multipliers, &terms, &scaling.variables];
        let dual = largest(inputs, |[g, bound, terms, own]| (g + bound).abs() * own / (size + terms * own));
        let primal = largest([&iterate.primal.residuals, &scaling.rows], |[r, size]| r.abs() / size);
        Self { primal, dual, complementarity: iterate.complementarity() / scaling.barrier }
    }

    pub fn infeasibility(self) -> f64 {
        self.primal.max(self.dual)
    }

    pub fn worst(self) -> f64 {
        self.infeasibility().max(self.complementarity)
    }
}
