//! From a client's scaling back to the units of its `.nl` file.

use super::Outcome;
use crate::ampl::{Problem, Scaling};

/// Converts the results and the variables' bounds. The residuals remain those of the scaled problem.
pub fn unscale(Problem { model, scaling, .. }: &mut Problem, outcome: &mut Outcome) {
    let Scaling { variables, constraints, objective } = &*scaling;
    let mut points = vec![&mut outcome.x, &mut model.bounds.lower, &mut model.bounds.upper];
    outcome.objective /= objective;
    for local in &mut outcome.local_solutions {
        local.objective /= objective;
        points.push(&mut local.x);
    }
    points.into_iter().flat_map(|point| point.iter_mut().zip(variables)).for_each(|(x, factor)| *x /= factor);
    outcome.bound_duals.iter_mut().zip(variables).for_each(|(dual, factor)| *dual *= factor / objective);
    for ((slack, dual), factor) in outcome.slacks.iter_mut().zip(&mut outcome.duals).zip(constraints) {
        *slack /= factor;
        *dual *= factor / objective;
    }
}
