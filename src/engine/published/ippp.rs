//! The inexact proximal point penalty method (iPPP) of Lin, Ma and Xu, as the paper's last appendix
//! sets it up: the penalty is `ρ_t = ρ √(t + 1)`, and the subproblem's tolerance `1 / (ρ_t (t + 1))`.

use std::ops::ControlFlow::Continue;

use super::apg::{Apg, Subproblem};
use super::state::State;
use super::{Parameter, Scheme};
use crate::engine::{Flow, Run};

#[derive(Default)]
pub struct Ippp(Apg);

impl Scheme for Ippp {
    /// The multipliers are only estimates, for the residuals. No subproblem sees them.
    fn dual_step(&mut self, state: &mut State<'_>) {
        state.multipliers.fill(0.0);
    }

    fn primal_step(&mut self, state: &mut State<'_>, run: &mut Run) -> Flow {
        // A penalty `ρ` leaves a violation of `λ / ρ`, so the tolerance says how large it must be.
        let penalty = state.given(Parameter::Penalty).unwrap_or(run.tolerance.recip()) * state.clock().sqrt();
        let (centre, tolerance) = (state.point.x.clone(), (penalty * state.clock()).recip());
        self.0.minimise(&Subproblem { penalty, centre: &centre, tolerance }, state, run)?;
        state.multipliers = state.inequalities.values(&state.point).map(|g| penalty * g.max(0.0)).collect();
        Continue(())
    }
}
