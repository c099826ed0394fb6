//! The outer loop: Algorithm 1 of Huang, Lin and Xu, "Inexact Moreau Envelope Lagrangian Method for
//! Non-Convex Constrained Optimization under Local Error Bound Conditions on Constraint Functions".
//!
//! With `L_p(x, z, λ) = f(x) + λ·g(x) + (p/2) |x - z|²`, it climbs in the multipliers `λ`, descends
//! in `x` over the polytope, and moves the proximal centre `z` after `x`.

use crate::engine::{Flow, KktResiduals, Multipliers, Point, Run};

/// A way to take the three steps.
pub trait Steps {
    /// The current point, with its derivatives, and its multipliers.
    fn iterate(&self) -> (&Point, &Multipliers);

    /// Ends the loop if the iterate, whose residuals `kkt` holds, is an answer.
    fn stopping_test(&mut self, run: &mut Run, kkt: &KktResiduals) -> Flow;

    /// `λ ← [λ + τ g(x)]₊`.
    fn dual_step(&mut self, run: &mut Run) -> Flow;

    /// `x ←` an approximate minimiser of `L_p(·, z, λ)` over the polytope.
    fn primal_step(&mut self, run: &mut Run) -> Flow;

    /// `z ← z + θ (x - z)`.
    fn centre_step(&mut self, run: &mut Run);
}

pub fn outer_loop(steps: &mut dyn Steps, run: &mut Run) -> Flow<std::convert::Infallible> {
    loop {
        let (point, multipliers) = steps.iterate();
        let kkt = KktResiduals::new(run.problem, point, multipliers);
        run.record(point, &kkt)?;
        steps.stopping_test(run, &kkt)?;
        run.within_limits()?;

        steps.dual_step(run)?;
        steps.primal_step(run)?;
        steps.centre_step(run);
        run.budget.work.iterations += 1;
    }
}
