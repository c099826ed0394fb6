//! The way down from a KKT point that is a saddle or a maximum.
//!
//! Inverse iteration finds the direction of least curvature along the binding limits. If that
//! curvature is negative, or so slight that higher terms decide, the proximal centre is moved
//! along it, and the subproblem makes the move feasible.

use super::local::{Local, Step};
use crate::engine::{Point, Run};
use crate::linalg::{Random, vector};

/// Curvature under this share of the largest is too slight to prove a minimum.
const SLIGHT: f64 = 1e-6;
/// The lengths tried, in the variables' scales.
const LENGTHS: [f64; 4] = [1.0, 0.2, 0.03, 0.003];
/// How much more firmly the rows are held, so that a gain cannot come from violating them.
const FIRMER: f64 = 1e3;

/// A step that lowers the merit function by more than `gain`.
pub fn downhill(local: &mut Local, run: &mut Run<'_, '_>, gain: f64, random: &mut Random) -> Option<Step> {
    local.merit.dual_steps.iter_mut().for_each(|tau| *tau *= FIRMER);
    let found = search(local, run, gain, random);
    if found.is_none() {
        local.merit.dual_steps.iter_mut().for_each(|tau| *tau /= FIRMER);
    }
    found
}

fn search(local: &mut Local, run: &mut Run<'_, '_>, gain: f64, random: &mut Random) -> Option<Step> {
    let curved = Some(run.problem.curved_variables()).filter(|curved| curved.contains(&true))?;
    let mut request = local.request(run.problem, &local.point.rows);
    request.weight = request.weight.min(gain.max(1e-14 * local.size));
    let (mut direction, cover) = local.qp.flattest(&request, &curved, random)?;
    let length = vector::largest(direction.iter().zip(&local.scales).map(|(d, scale)| d / scale));
    if length == 0.0 {
        return None;
    }
    direction.iter_mut().for_each(|d| *d /= length);
    let bends = local.hessian.diagonal_magnitudes().into_iter().zip(&local.scales).map(|(h, s)| h * s * s);
    let typical = vector::largest(bends).max(local.size);
    if local.hessian.form(&direction) > (SLIGHT * typical).max(1e4 * gain) {
        return None;
    }
    let weight = (10.0 * cover).max(1e-3 * local.size);
    let level = lagrangian(local, run, &local.point);
    for length in LENGTHS {
        let mut is_explained = true;
        for centre in variants(local, run, &direction, length) {
            // This test needs no subproblem.
            let trial = run.evaluate(run.problem.polytope().moved(&local.point.x, &centre));
            let rise = trial.map_or(f64::INFINITY, |trial| lagrangian(local, run, &trial) - level);
            // A shorter move cannot descend if this one is level, or rises as the curvature says.
            is_explained &= rise.abs() <= gain
                || (rise > 0.0 && (0.25..1.0).contains(&(rise / local.hessian.form(&centre))));
            if rise < -gain
                && let Some(step) = follow(local, run, centre, weight, gain)
            {
                local.weight = weight;
                return Some(step);
            }
        }
        if is_explained && length < LENGTHS[0] {
            break;
        }
    }
    None
}

/// The move both ways and, where bounds are in the way, with those entries turned inward.
fn variants(local: &Local, run: &Run<'_, '_>, direction: &[f64], length: f64) -> Vec<Vec<f64>> {
    let (bounds, x) = (&run.problem.polytope().bounds, &local.point.x);
    let mut moves: Vec<Vec<f64>> =
        [length, -length].iter().map(|t| direction.iter().map(|d| t * d).collect()).collect();
    for k in 0..2 {
        let inward = |(j, &d): (usize, &f64)| if x[j] == bounds.toward(j, d) { -d } else { d };
        let turned: Vec<f64> = moves[k].iter().enumerate().map(inward).collect();
        if !moves.contains(&turned) {
            moves.push(turned);
        }
    }
    moves
}

/// At `point`, with the current multipliers.
fn lagrangian(local: &Local, run: &Run<'_, '_>, point: &Point) -> f64 {
    let linear = run.problem.polytope().rows.times(&point.x);
    point.objective
        + vector::dot(&local.multipliers.nonlinear, &point.rows)
        + vector::dot(&local.multipliers.linear, &linear)
}

/// The step toward `centre`, corrected for the rows' curvature, if it gains.
fn follow(
    local: &mut Local,
    run: &mut Run<'_, '_>,
    centre: Vec<f64>,
    weight: f64,
    gain: f64,
) -> Option<Step> {
    let mut rows = local.point.rows.clone();
    for _ in 0..if rows.is_empty() { 1 } else { 6 } {
        let mut request = local.request(run.problem, &rows);
        (request.weight, request.centre) = (weight, centre.clone());
        let mut step = local.solve(run.problem, Some(&request)).ok()?;
        let trial = local.evaluate(run, &mut step)?;
        let decrease = local.decrease(&trial);
        if decrease > 2.0 * gain {
            // The multipliers of this subproblem answer to its pull, and say nothing of the problem's.
            return Some(Step { predicted: decrease, multipliers: local.multipliers.clone(), ..step });
        }
        rows = Local::corrected_rows(&step, &trial);
    }
    None
}
