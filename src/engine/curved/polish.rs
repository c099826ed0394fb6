//! Further steps from a point whose residuals are already small.

use super::local::{Local, Step};
use crate::engine::Run;
use crate::engine::qp::Failure;
use crate::linalg::vector;

/// A step this long, in the variables' scales, that gains next to nothing may be held back by the
/// weight alone.
const DRIFTING: f64 = 1e-4;
/// Steps that beat their prediction by this factor are following a slope that fades, as that of
/// `exp(-x)` or `x⁴` does. Newton's method covers only a fixed part of the way down it each time.
const FADING: f64 = 1.1;
/// How many Newton steps a leap stands for.
const LEAP: f64 = 4.0;

/// A step that is hardly held back, if it would both move and gain. The weight then stays that low.
pub fn improvement(local: &mut Local, run: &mut Run<'_, '_>, gain: f64) -> Option<Step> {
    let usual = local.weight;
    local.weight = usual.min(gain).max(1e-14 * local.size);
    let step = loop {
        match local.solve(run.problem, None) {
            Ok(step) => break step,
            Err(Failure::Indefinite) if local.weight < f64::MAX => local.convexify(),
            Err(Failure::Unsolved) if local.weight < usual => local.weight = usual.min(1e4 * local.weight),
            Err(_) => return None,
        }
    };
    let moves =
        step.direction.iter().zip(&local.scales).any(|(d, scale)| d.abs() > 0.1 * run.tolerance * scale);
    // Undoing a slight violation may also change the objective, for the worse.
    let change = vector::dot(&local.point.gradient, &step.direction);
    if moves && step.predicted.max(change) > gain {
        Some(step)
    } else if step.length > DRIFTING {
        far_away(local, run, gain)
    } else {
        None
    }
}

/// A slope too slight to gain over a typical move may do so over a far longer one. Rounding could
/// promise that too, so the step is tried.
fn far_away(local: &mut Local, run: &mut Run<'_, '_>, gain: f64) -> Option<Step> {
    let mut request = local.request(run.problem, &local.point.rows);
    request.weight *= DRIFTING * DRIFTING;
    let mut step = local.solve(run.problem, Some(&request)).ok().filter(|step| step.predicted > gain)?;
    let trial = local.evaluate(run, &mut step)?;
    (local.decrease(&trial) > gain && step.ratio > 0.25).then(|| {
        local.weight = request.weight;
        step
    })
}

/// On a fading slope, the step toward a centre well beyond `newton`, if that gains more.
pub fn leap(local: &mut Local, run: &mut Run<'_, '_>, newton: &Step) -> Option<Step> {
    if local.last_ratio < FADING || newton.predicted <= 0.0 {
        return None;
    }
    // The weight outweighs the curvature along the slope, and is lost beside that across it.
    let mut request = local.request(run.problem, &local.point.rows);
    request.weight = 30.0 * newton.predicted / newton.length.powi(2);
    request.centre = newton.direction.iter().map(|d| LEAP * d).collect();
    let mut step = local.solve(run.problem, Some(&request)).ok()?;
    let trial = local.evaluate(run, &mut step)?;
    let decrease = local.decrease(&trial);
    (decrease > FADING * newton.predicted).then_some(Step { predicted: newton.predicted, ..step })
}
