//! The three KKT residuals of the paper's definition, in the problem's own units.
//!
//! The distance to the normal cone is bounded from above by the distance to one of its vectors:
//! the one that the linear rows' multipliers pick, with the best multipliers for the bounds.

use super::{Point, Polytope, Problem, Residuals};
use crate::linalg::vector::{self, larger, smaller};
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
fn distance([multiplier, value, lower, upper]: [f64; 4]) -> f64 {
    if multiplier == 0.0 { 0.0 } else { (value - if multiplier > 0.0 { upper } else { lower }).abs() }
}

fn excess([_, value, lower, upper]: [f64; 4]) -> f64 {
    value - smaller(upper, larger(lower, value))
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
        Self::of_gradient(problem, point, multipliers, &gradient, of_bounds.unwrap_or(&zeros))
    }

    /// The same for multipliers that all count, and that give the Lagrangian this `gradient`.
    pub fn of_gradient(
        problem: &dyn Problem,
        point: &Point,
        multipliers: Vec<f64>,
        gradient: &[f64],
        of_bounds: &[f64],
    ) -> Self {
        let (polytope @ Polytope { bounds, .. }, x) = (problem.polytope(), &point.x[..]);
        let inputs = [gradient, of_bounds, x, &bounds.lower, &bounds.upper];
        let bound_multipliers = entrywise::map(inputs, |[gradient, given, x, lower, upper]| {
            let capped = if given * gradient < 0.0 {
                smaller(gradient.abs(), 2.0 * given.abs()).copysign(given)
            } else {
                0.0
            };
            if distance([-gradient, x, lower, upper]) <= ON_FACE * larger(1.0, x.abs()) {
                -gradient
            } else {
                capped
            }
        });
        let linear = within(&multipliers, &point.linear, &polytope.row_bounds);
        let nonlinear = within(&multipliers[point.linear.len()..], &point.rows, problem.row_bounds());
        let product = |entry: [f64; 4]| entry[0].abs() * distance(entry);
        let violation: f64 =
            [linear, nonlinear].map(|rows| entrywise::sum(rows, |row| excess(row).powi(2))).iter().sum();
        let complementarity =
            entrywise::sum(linear, |row| if excess(row) == 0.0 { product(row) } else { 0.0 })
                + entrywise::sum(nonlinear, product)
                + entrywise::sum(within(&bound_multipliers, x, bounds), product);
        let mut noise = vec![0.0; x.len()];
        if entrywise::largest([&multipliers], |[y]| y.abs()) > LARGE_MULTIPLIER {
            let rows = point.constraint_gradients(polytope).zip(&multipliers);
            rows.for_each(|(row, y)| row.add_mapped(&mut noise, |value| f64::EPSILON * (y * value).abs()));
        }
        let remainder = entrywise::map([gradient, &bound_multipliers, &noise], |[gradient, own, noise]| {
            larger((gradient + own).abs(), if own.abs() <= noise { noise } else { 0.0 })
        });
        let stationarity = vector::dot(&remainder, &remainder).sqrt();
        let residuals = Residuals { stationarity, feasibility: f64::sqrt(violation), complementarity };
        Self { residuals, multipliers, bound_multipliers }
    }
}
