//! The damped proximal augmented Lagrangian method (DPALM) of Dahal, Liu and Xu, as the paper's last
//! appendix sets it up: the penalty is `β_t = β₀ √(t + 1)`, and the dual step after each subproblem
//! raises the multipliers by at most `v_t = v₀ / (√(t + 1) ln²(t + 1))`.

use std::ops::ControlFlow::Continue;

use super::apg::{Apg, Subproblem};
use super::state::State;
use super::{Parameter, Scheme};
use crate::engine::{Flow, Run};
use crate::linalg::vector;

/// `v₀`, unless given, for multipliers of size 1: the most that the paper's experiment tries.
const DAMPING: f64 = 200.0;

#[derive(Default)]
pub struct Dpalm(Apg);

impl Scheme for Dpalm {
    fn primal_step(&mut self, state: &mut State<'_>, run: &mut Run) -> Flow {
        let clock = state.clock();
        let penalty =
            state.given(Parameter::Penalty).unwrap_or_else(|| state.safe_dual_step()) * clock.sqrt();
        let accuracy = state.given(Parameter::InnerTolerance).unwrap_or(run.tolerance);
        let tolerance = (accuracy / 8.0).min(0.5 * (state.proximal().p / penalty).sqrt()).min(1.0);
        let centre = state.point.x.clone();
        self.0.minimise(&Subproblem { penalty, centre: &centre, tolerance }, state, run)?;

        let damping = state.given(Parameter::Damping).unwrap_or(DAMPING * state.scales.multipliers());
        // At `t = 0` this is infinite, so the first step is not damped.
        let most_rise = damping / (clock.sqrt() * clock.ln().powi(2));
        let values = state.inequalities.values(&state.point);
        let step = penalty.min(most_rise / vector::norm(values.clone().map(|g| g.max(0.0))));
        for (multiplier, g) in state.multipliers.iter_mut().zip(values) {
            *multiplier += (step * g).max(-*multiplier * (step / penalty));
        }
        Continue(())
    }
}
