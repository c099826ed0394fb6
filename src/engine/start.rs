//! A first point, at which every function and its gradient are defined.

use super::restoration::Restored;
use super::typical::assumed_sizes;
use super::{Point, Polytope, Projector, Run, Status};
use crate::linalg::{Bounds, Random};

/// How far from an infinite derivative to start, as a fraction of the variable's size. The later ones
/// serve polytopes that leave little room.
const MARGINS: [f64; 4] = [1e-2, 1e-5, 1e-9, 0.0];
/// Random moves tried from a point where something is undefined, each larger than the last.
const MAX_NUDGES: i32 = 40;

pub enum NoStart {
    /// The polytope is empty. This point of the box violates its rows least.
    Empty(Vec<f64>),
    /// Something is undefined at this point of the polytope, and at all others tried.
    Undefined(Vec<f64>),
    Ended(Status),
}

/// For the default method: `wanted`, within its bounds. If the functions are undefined there, or the
/// run is confined to the linear rows, a point in the interior of the polytope.
pub fn interior_start(run: &mut Run, wanted: &[f64]) -> Result<Point, NoStart> {
    let x = clear_of_domain_ends(run.polytope(), wanted, MARGINS[0]).nearest(wanted);
    if !run.confined
        && let Some(point) = run.evaluate_with_gradients(x.clone())
    {
        return Ok(point);
    }
    let mut projector =
        Projector::weighted(run.polytope(), assumed_sizes(run.polytope(), &x), run.budget.deadline);
    let inside = projector.interior_point(&x).map_or_else(|| restore(run, &mut projector, &x), Ok)?;
    nudge_until_defined(run, inside, |x| projector.interior_point(x))
}

/// For the published methods: the point of the polytope nearest to `wanted`, and clear of the ends of
/// domains if there is room.
pub fn projected_start(run: &mut Run, wanted: &[f64]) -> Result<Point, NoStart> {
    let polytope = run.polytope().clone();
    let mut boxes = MARGINS.map(|margin| clear_of_domain_ends(&polytope, wanted, margin)).to_vec();
    boxes.dedup();
    for bounds in boxes {
        let mut projector = Projector::new(&Polytope { bounds, ..polytope.clone() });
        if let Some((x, _)) = projector.project(wanted) {
            return nudge_until_defined(run, x, |x| Some(projector.project(x)?.0));
        }
    }
    let mut projector = Projector::new(&polytope);
    let inside = restore(run, &mut projector, wanted)?;
    nudge_until_defined(run, inside, |x| Some(projector.project(x)?.0))
}

/// A point of the polytope near `x`, or the evidence that there is none.
pub fn into_polytope(run: &mut Run, x: &[f64]) -> Result<Vec<f64>, NoStart> {
    let polytope = run.polytope();
    if polytope.holds(x) {
        return Ok(x.into());
    }
    let mut projector = Projector::weighted(polytope, assumed_sizes(polytope, x), None);
    projector.interior_point(x).map_or_else(|| restore(run, &mut projector, x), Ok)
}

fn restore(run: &mut Run, projector: &mut Projector, x: &[f64]) -> Result<Vec<f64>, NoStart> {
    match projector.restore(x, run.tolerance, run.budget) {
        Restored::Feasible(x) => Ok(x),
        Restored::Infeasible(x) => Err(NoStart::Empty(x)),
        Restored::Unknown(status) => Err(NoStart::Ended(status)),
    }
}

/// Tries `inside`, and then random points about it, which `enter` takes back to the polytope.
fn nudge_until_defined(
    run: &mut Run,
    inside: Vec<f64>,
    mut enter: impl FnMut(&[f64]) -> Option<Vec<f64>>,
) -> Result<Point, NoStart> {
    let (mut x, mut random) = (inside.clone(), Random::new(0));
    for nudge in 0..MAX_NUDGES {
        if let Some(point) = run.evaluate_with_gradients(x) {
            return Ok(point);
        }
        // Domains mostly lie on the positive side, so every other try goes only that way.
        let (radius, low) = (1e-2 * 1.5f64.powi(nudge), if nudge % 2 == 0 { 0.2 } else { -1.0 });
        let nudged = |(j, &x): (usize, &f64)| {
            let (lower, upper) = run.polytope().bounds.get(j);
            let step = (radius * x.abs().max(1.0)).min(upper - lower) * random.between(low, 1.0);
            if x + step > upper || x + step < lower { x - step } else { x + step }
        };
        let nudged: Vec<f64> = inside.iter().enumerate().map(nudged).collect();
        x = enter(&nudged).unwrap_or_else(|| inside.clone());
    }
    Err(NoStart::Undefined(inside))
}

/// The box, drawn back from each end of a domain by `margin`, but not past a start that is already clear of it.
fn clear_of_domain_ends(polytope: &Polytope, wanted: &[f64], margin: f64) -> Bounds {
    let mut bounds = polytope.bounds.clone();
    for (j, &x) in wanted.iter().enumerate() {
        let ((lower, upper), (low_end, high_end)) = (bounds.get(j), polytope.domain.get(j));
        let room = |end: f64, clear: f64| {
            let room = margin * end.abs().max(1.0).min(upper - lower);
            if clear > 0.0 { room.min(clear) } else { room }
        };
        if low_end.is_finite() {
            bounds.lower[j] = lower.max(low_end + room(low_end, x - low_end));
        }
        if high_end.is_finite() {
            bounds.upper[j] = upper.min(high_end - room(high_end, high_end - x));
        }
    }
    bounds
}
