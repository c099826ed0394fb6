//! The switching subgradient method (SSG) of Huang and Lin: a projected gradient step on the
//! objective while the constraints nearly hold, and otherwise on the one that is violated most.
//!
//! It has no multipliers. Those in the state are fitted to each iterate for the KKT test alone.

use std::ops::ControlFlow::Continue;

use super::state::State;
use super::{Parameter, Scheme, or_stall};
use crate::engine::{Flow, Run};
use crate::linalg::vector;

pub enum Ssg {
    Static,
    /// The step size and the violation allowed both fall as `1 / √(t + 1)`.
    Diminishing,
}

impl Scheme for Ssg {
    fn primal_step(&mut self, state: &mut State<'_>, run: &mut Run) -> Flow {
        let decay = if matches!(self, Self::Static) { 1.0 } else { state.clock().sqrt().recip() };
        // The switch and the zigzag about it each get half of what the KKT test allows `λ g`.
        let leeway = 0.5 * run.tolerance / state.scales.multipliers();
        let allowed = decay * state.given(Parameter::Switch).unwrap_or(leeway);
        let values = state.inequalities.values(&state.point).enumerate();
        let worst = values.max_by(|a, b| a.1.total_cmp(&b.1)).filter(|&(_, g)| g > allowed);

        let mut gradient = state.own(&state.point.gradient).to_vec();
        if let Some((i, _)) = worst {
            let (sign, row) = state.inequalities.gradient(&state.point, i);
            gradient.fill(0.0);
            row.add_to(sign, &mut gradient);
        }
        let given = state.given(Parameter::StepSize);
        let mut step = decay * given.unwrap_or_else(|| self.estimated_step(state, leeway));
        let from = state.point.x.clone();
        let next = loop {
            run.count_step()?;
            let target = state.descend(&from, step, &gradient)?;
            match state.evaluate(run, target) {
                None if given.is_none() && step.is_normal() => step *= 0.5,
                found => break or_stall(found)?,
            }
        };
        state.move_to(next);
        fit_multipliers(state);
        Continue(())
    }
}

impl Ssg {
    /// The step that suits the objective, unless it could cross the boundary of the feasible set.
    /// There a static step is so short that the zigzag stays within `leeway`, and a diminishing one
    /// starts between the two.
    fn estimated_step(&self, state: &State<'_>, leeway: f64) -> f64 {
        let scales = &state.scales;
        let long = 0.5 / scales.smoothness;
        let swing = scales.jacobian * scales.jacobian.max(scales.gradient);
        let gap = state.inequalities.values(&state.point).fold(f64::NEG_INFINITY, f64::max).abs();
        let short = long.min(gap.max(leeway) / swing);
        if matches!(self, Self::Static) { short } else { (long * short).sqrt() }
    }
}

/// One sweep of coordinate descent, from the last fit, on the sum of the squares of the stationarity
/// residual and of each `λ_i g_i`. With one constraint and no face of the polytope in play it is exact.
fn fit_multipliers(state: &mut State<'_>) {
    let mut residual = state.split_descent().tangent;
    let values = state.inequalities.values(&state.point);
    for (i, (multiplier, g)) in state.multipliers.iter_mut().zip(values).enumerate() {
        let (sign, row) = state.inequalities.gradient(&state.point, i);
        let curvature = vector::dot(row.values, row.values) + g * g;
        if curvature > 0.0 {
            let change = ((sign * row.dot(&residual) - *multiplier * g * g) / curvature).max(-*multiplier);
            row.add_to(-sign * change, &mut residual);
            *multiplier += change;
        }
    }
}
