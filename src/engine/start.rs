//! A first iterate: in the polytope, where every function and slope is defined.

use super::curved::{Restored, restore_polytope};
use super::qp::Projector;
use super::{Point, Polytope, Run, Status};
use crate::linalg::{Bounds, Random};

/// How far from an infinite slope to start, as a share of the variable's size. The later ones
/// serve polytopes that leave little room.
const MARGINS: [f64; 3] = [1e-2, 1e-5, 1e-9];
/// Random moves tried from a point where something is undefined, each larger than the last.
const MOST_NUDGES: i32 = 40;

pub enum NoStart {
    /// The polytope is empty. This point of the box violates its rows least.
    Empty(Vec<f64>),
    /// Something is undefined at this point of the polytope, and at all others tried.
    Undefined(Vec<f64>),
    Ended(Status),
}

/// A point `for_approach` is strictly inside the polytope, if it has an inside.
pub fn first_point(run: &mut Run<'_, '_>, wanted: &[f64], for_approach: bool) -> Result<Point, NoStart> {
    let polytope = run.problem.polytope().clone();
    let (mut projector, inside) = enter(run, &polytope, wanted, for_approach)?;
    let (mut x, mut random) = (inside.clone(), Random::new(0));
    for nudge in 0..MOST_NUDGES {
        if let Some(point) = run.evaluate_with_slopes(x) {
            return Ok(point);
        }
        // Domains mostly lie on the positive side, so every other try goes only that way.
        let (radius, low) = (1e-2 * 1.5f64.powi(nudge), if nudge % 2 == 0 { 0.2 } else { -1.0 });
        let nudged = |(j, &x): (usize, &f64)| {
            let (lower, upper) = polytope.bounds.get(j);
            let step = (radius * x.abs().max(run.units.of(j))).min(upper - lower) * random.between(low, 1.0);
            if x + step > upper || x + step < lower { x - step } else { x + step }
        };
        let nudged: Vec<f64> = inside.iter().enumerate().map(nudged).collect();
        x = projector.project(&nudged).map_or_else(|| inside.clone(), |(x, _)| x);
    }
    Err(NoStart::Undefined(inside))
}

/// The point of the polytope nearest to `wanted`, clear of the edges if there is room.
fn enter(
    run: &mut Run<'_, '_>,
    polytope: &Polytope,
    wanted: &[f64],
    for_approach: bool,
) -> Result<(Projector, Vec<f64>), NoStart> {
    // Rows may leave no room for a margin chosen variable by variable.
    let hemmed = !polytope.limits.is_empty()
        && polytope.edges.lower.iter().chain(&polytope.edges.upper).any(|edge| edge.is_finite());
    if for_approach || hemmed {
        let mut projector = Projector::in_units(polytope, &run.units);
        let mut x = wanted.to_vec();
        polytope.bounds.project(&mut x);
        let clear = |x: &[f64]| {
            x.iter().enumerate().all(|(j, &x)| polytope.edges.lower[j] < x && x < polytope.edges.upper[j])
        };
        if !for_approach && clear(&x) && polytope.holds(&x) {
            return Ok((projector, x));
        }
        if let Some(x) = projector.interior_point(wanted).filter(|x| clear(x)) {
            return Ok((projector, x));
        }
    }
    let mut last: Option<Bounds> = None;
    for margin in MARGINS.into_iter().chain([0.0]) {
        let bounds = clear_of_edges(polytope, wanted, margin);
        if last.replace(bounds.clone()).is_none_or(|last| last != bounds) {
            let mut projector = Projector::in_units(&Polytope { bounds, ..polytope.clone() }, &run.units);
            if let Some((x, _)) = projector.project(wanted) {
                return Ok((projector, x));
            }
        }
    }
    let mut x = wanted.to_vec();
    polytope.bounds.project(&mut x);
    match restore_polytope(polytope, x, run.tolerance, run.budget) {
        Restored::Feasible(x) => Ok((Projector::in_units(polytope, &run.units), x)),
        Restored::Infeasible(x) => Err(NoStart::Empty(x)),
        Restored::Unknown(status) => Err(NoStart::Ended(status)),
    }
}

/// The box, drawn back from each edge by `margin`, but not past a start that is already clear of it.
fn clear_of_edges(polytope: &Polytope, wanted: &[f64], margin: f64) -> Bounds {
    let mut bounds = polytope.bounds.clone();
    for (j, &x) in wanted.iter().enumerate() {
        let ((lower, upper), (low_edge, high_edge)) = (bounds.get(j), polytope.edges.get(j));
        let room = |edge: f64, clear: f64| {
            let room = margin * edge.abs().max(1.0).min(upper - lower);
            if clear > 0.0 { room.min(clear) } else { room }
        };
        if low_edge.is_finite() {
            bounds.lower[j] = lower.max(low_edge + room(low_edge, x - low_edge));
        }
        if high_edge.is_finite() {
            bounds.upper[j] = upper.min(high_edge - room(high_edge, high_edge - x));
        }
    }
    bounds
}
