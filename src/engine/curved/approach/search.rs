//! The line search: a step must lower the barrier function or the violation.

use std::ops::ControlFlow::{Break, Continue};

use super::iterate::Iterate;
use super::newton::Newton;
use crate::engine::qp::Barrier;
use crate::engine::{Flow, Point, Run, Status};
use crate::linalg::vector;

/// Halvings of a step before it is given up.
const MOST_HALVINGS: i32 = 25;
/// The share of its first slope that the barrier function must keep. It is large, since a Newton
/// step that only just descends has overshot.
const SUFFICIENT: f64 = 0.1;

/// The new point, and the share of the allowed step that leads to it.
pub fn backtrack(
    run: &mut Run<'_, '_>,
    iterate: &Iterate,
    newton: &Newton,
    noise: f64,
) -> Flow<(Point, f64)> {
    let (slope, before) = (descent(iterate, newton).min(0.0), violation(iterate, &iterate.point, 0.0));
    for taken in (0..MOST_HALVINGS).map(|halvings| 0.5_f64.powi(halvings)) {
        let (length, mut x) = (taken * newton.lengths.primal, iterate.point.x.clone());
        vector::add_scaled(&mut x, length, &newton.step);
        run.problem.polytope().bounds.project(&mut x);
        let Some(trial) = run.evaluate(x) else { continue };
        let after = violation(iterate, &trial, length);
        let bearable = after <= (2.0 * before).max(trial.rows.len() as f64);
        let descends = || rise(iterate, newton, &trial, length) <= SUFFICIENT * length * slope + noise;
        if (after < (1.0 - 0.01 * length) * before || (bearable && descends()))
            && let Some(point) = run.differentiate(trial)
        {
            return Continue((point, taken));
        }
    }
    Break(Status::Stalled)
}

/// The slope of the barrier function along the step.
pub fn descent(iterate: &Iterate, newton: &Newton) -> f64 {
    let widening = iterate.barriers.0.iter().map(|b| b.slack_step / b.slack).sum::<f64>();
    vector::dot(&iterate.point.gradient, &newton.step) - newton.aim.gap * widening
}

/// How much the barrier function rises on the way to `point`.
fn rise(iterate: &Iterate, newton: &Newton, point: &Point, length: f64) -> f64 {
    // One logarithm serves many slacks.
    let widening =
        |some: &[Barrier]| some.iter().map(|b| 1.0 + length * b.slack_step / b.slack).product::<f64>().ln();
    point.objective
        - iterate.point.objective
        - newton.aim.gap * iterate.barriers.0.chunks(16).map(widening).sum::<f64>()
}

/// The nonlinear rows' violation at `point`, with the slacks moved by `length`.
pub fn violation(iterate: &Iterate, point: &Point, length: f64) -> f64 {
    let (first, Iterate { limits, row_weights, .. }) = (iterate.first_nonlinear(), iterate);
    let inequalities = iterate.barriers_from(first).iter().map(|b| {
        let i = b.index as usize - first;
        (b.slack + length * b.slack_step - b.room(limits, point.rows[i])).max(0.0) * row_weights[i]
    });
    let equalities = (0..point.rows.len()).filter(|i| limits.is_fixed(first + i));
    inequalities
        .chain(equalities.map(|i| (point.rows[i] - limits.lower[first + i]).abs() * row_weights[i]))
        .sum()
}
