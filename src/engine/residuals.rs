//! The three KKT residuals of the paper's definition, in the problem's own units.
//!
//! The distance to the normal cone is bounded from above by the distance to one of its vectors:
//! the one that the linear rows' multipliers pick, with the best multipliers for the bounds.

use super::{Point, Polytope, Problem, Residuals};
use crate::linalg::vector::{larger, smaller};
use crate::linalg::{Bounds, entrywise};

/// A face of the polytope counts as active from this near, relative to the size of its terms. The
/// distance that is left is charged to complementarity.
pub(super) const ON_FACE: f64 = 1e-9;
/// With multipliers this large, a sum may be zero only by loss of significance.
const LARGE_MULTIPLIER: f64 = 1e4;

#[derive(Clone, Debug)]
pub struct KktResiduals {
    pub residuals: Residuals,
    /// The multipliers that were used.
    pub multipliers: Vec<f64>,
    pub bound_multipliers: Vec<f64>,
}

/// The distance from `value` to the bound that a multiplier of this sign belongs to.
#[inline(always)]
fn distance([multiplier, value, lower, upper]: [f64; 4]) -> f64 {
    if multiplier == 0.0 { 0.0 } else { (value - if multiplier > 0.0 { upper } else { lower }).abs() }
}

#[inline(always)]
fn excess([_, value, lower, upper]: [f64; 4]) -> f64 {
    value - smaller(upper, larger(lower, value))
}

/// The multiplier of a variable's bound: all of the gradient on the bound, and elsewhere at most twice the `given` one.
#[inline(always)]
fn of_bound([gradient, given, x, lower, upper]: [f64; 5]) -> f64 {
    let most = if given * gradient < 0.0 { 2.0 * given.abs() } else { 0.0 };
    let is_on_face = distance([-gradient, x, lower, upper]) <= ON_FACE * larger(1.0, x.abs());
    if is_on_face { -gradient } else { smaller(most, gradient.abs()).copysign(given) }
}

fn within<'a>(multipliers: &'a [f64], values: &'a [f64], bounds: &'a Bounds) -> [&'a [f64]; 4] {
    [&multipliers[..values.len()], values, &bounds.lower, &bounds.upper]
}

impl KktResiduals {
    /// Only active faces of the polytope have multipliers, unless those `of_bounds` are given, as by the
    /// default method. Then each linear row keeps its own, and each variable too, as far as that helps.
    pub fn new(problem: &dyn Problem, point: &Point, multipliers: &[f64], of_bounds: Option<&[f64]>) -> Self {
        let (polytope, mut multipliers) = (problem.polytope(), multipliers.to_vec());
        for (i, (&value, y)) in point.linear.iter().zip(&mut multipliers).enumerate() {
            let row = [*y, value, polytope.row_bounds.lower[i], polytope.row_bounds.upper[i]];
            let is_near = || distance(row) <= ON_FACE * polytope.rows.row(i).dot_magnitude(&point.x).max(1.0);
            if distance(row) == f64::INFINITY || (of_bounds.is_none() && excess(row) == 0.0 && !is_near()) {
                *y = 0.0;
            }
        }
        let (gradient, zeros) = (point.lagrangian_gradient(polytope, &multipliers), vec![0.0; point.x.len()]);
        Self::of_gradient(problem, point, multipliers, [&gradient, of_bounds.unwrap_or(&zeros)])
    }

    /// The same for multipliers `y` that all count, from the Lagrangian's gradient and the bounds' multipliers.
    pub fn of_gradient(problem: &dyn Problem, point: &Point, y: Vec<f64>, terms: [&[f64]; 2]) -> Self {
        let (polytope @ Polytope { bounds, .. }, x) = (problem.polytope(), &point.x[..]);
        let bound_multipliers =
            entrywise::map([terms[0], terms[1], x, &bounds.lower, &bounds.upper], of_bound);
        let linear = within(&y, &point.linear, &polytope.row_bounds);
        let nonlinear = within(&y[point.linear.len()..], &point.rows, problem.row_bounds());
        let product = |entry: [f64; 4]| entry[0].abs() * distance(entry);
        let violation = |rows: [&[f64]; 4]| entrywise::sum(rows, |row| excess(row).powi(2));
        let complementarity = entrywise::sum(nonlinear, product)
            + entrywise::sum(linear, |row| if excess(row) == 0.0 { product(row) } else { 0.0 })
            + entrywise::sum(within(&bound_multipliers, x, bounds), product);
        let mut noise = vec![0.0; x.len()];
        if entrywise::largest([&y], |[y]| y.abs()) > LARGE_MULTIPLIER {
            let rows = point.constraint_gradients(polytope).zip(&y);
            rows.for_each(|(row, y)| row.add_mapped(&mut noise, |value| f64::EPSILON * (y * value).abs()));
        }
        let squares = entrywise::sum([terms[0], &bound_multipliers, &noise], |[gradient, own, noise]| {
            larger((gradient + own).abs(), if own.abs() <= noise { noise } else { 0.0 }).powi(2)
        });
        let (stationarity, feasibility) = (squares.sqrt(), (violation(linear) + violation(nonlinear)).sqrt());
        let residuals = Residuals { stationarity, feasibility, complementarity };
        Self { residuals, multipliers: y, bound_multipliers }
    }
}
