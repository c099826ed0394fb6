//! iMELa, which is Algorithm 1 of the paper, and the smoothed proximal Lagrangian method (SP-LM)
//! of Pu, Sun and Zhang, which takes one projected gradient step where iMELa solves a subproblem.

use super::apg::{Apg, Subproblem};
use super::state::State;
use super::{Parameter, Scheme};
use crate::engine::{Flow, Run};

/// `θ`, unless given. At 1 nothing damps the swings between `x` and `λ` on a linear objective; this
/// is the least that the paper's experiment tries.
const CENTRE_STEP: f64 = 0.5;
/// `c`, unless given: the least that the paper's experiment tries.
const INNER_TOLERANCE: f64 = 1.0;

pub struct Imela {
    /// `z`.
    centre: Vec<f64>,
    /// `c`. Subproblem `t` is solved to `c / (t + 1)`.
    inner_tolerance: f64,
    apg: Apg,
}

impl Imela {
    pub fn new(state: &State<'_>) -> Self {
        let inner_tolerance = state.given(Parameter::InnerTolerance).unwrap_or(INNER_TOLERANCE);
        Self { centre: state.own(&state.point.x).into(), inner_tolerance, apg: Apg::default() }
    }

    /// SP-LM. With no tolerance to meet, the inner solver ends on its first step.
    pub fn with_single_steps(state: &State<'_>) -> Self {
        Self { inner_tolerance: f64::INFINITY, ..Self::new(state) }
    }
}

impl Scheme for Imela {
    fn dual_step(&mut self, state: &mut State<'_>) {
        let step = state.given(Parameter::DualStep).unwrap_or_else(|| state.safe_dual_step());
        for (multiplier, g) in state.multipliers.iter_mut().zip(state.inequalities.values(&state.point)) {
            *multiplier = (*multiplier + step * g).max(0.0);
        }
    }

    fn primal_step(&mut self, state: &mut State<'_>, run: &mut Run) -> Flow {
        let tolerance = self.inner_tolerance / state.clock();
        self.apg.minimise(&Subproblem { penalty: 0.0, centre: &self.centre, tolerance }, state, run)
    }

    fn centre_step(&mut self, state: &State<'_>) {
        let step = state.given(Parameter::CentreStep).unwrap_or(CENTRE_STEP);
        self.centre.iter_mut().zip(&state.point.x).for_each(|(z, x)| *z += step * (x - *z));
    }
}
