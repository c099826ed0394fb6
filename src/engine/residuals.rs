//! The three KKT residuals of the paper's definition, in the problem's own units.
//!
//! The distance to the normal cone is bounded from above by the distance to one of its vectors:
//! the one that the linear rows' multipliers pick, with the best multipliers for the bounds.

use super::{Point, Problem, Residuals};
use crate::linalg::{Bounds, vector};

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
fn distance(bounds: &Bounds, i: usize, value: f64, multiplier: f64) -> f64 {
    if multiplier == 0.0 { 0.0 } else { (value - bounds.toward(i, multiplier)).abs() }
}

impl KktResiduals {
    /// Only active faces of the polytope have multipliers, unless those `of_bounds` are given, as by the
    /// default method. Then each linear row keeps its own, and each variable too, as far as that helps.
    pub fn new(problem: &dyn Problem, point: &Point, multipliers: &[f64], of_bounds: Option<&[f64]>) -> Self {
        let (polytope, row_bounds) = (problem.polytope(), problem.row_bounds());
        let (mut multipliers, mut violation, mut complementarity) = (multipliers.to_vec(), 0.0, 0.0);
        for (i, (&value, &y)) in point.rows.iter().zip(&multipliers[polytope.rows.rows()..]).enumerate() {
            violation += row_bounds.excess(i, value).powi(2);
            complementarity += y.abs() * distance(row_bounds, i, value, y);
        }
        for (i, (&value, y)) in point.linear.iter().zip(&mut multipliers).enumerate() {
            let excess = polytope.row_bounds.excess(i, value);
            violation += excess.powi(2);
            let slack = distance(&polytope.row_bounds, i, value, *y);
            let is_inactive =
                || excess == 0.0 && slack > ON_FACE * polytope.rows.row(i).dot_magnitude(&point.x).max(1.0);
            if slack == f64::INFINITY || (of_bounds.is_none() && is_inactive()) {
                *y = 0.0;
            } else if excess == 0.0 {
                complementarity += y.abs() * slack;
            }
        }
        let mut remainder = point.lagrangian_gradient(polytope, &multipliers);
        let mut bound_multipliers = vec![0.0; point.x.len()];
        for (j, &x) in point.x.iter().enumerate() {
            let (wanted, slack) = (-remainder[j], distance(&polytope.bounds, j, x, -remainder[j]));
            bound_multipliers[j] = match of_bounds.map_or(0.0, |given| given[j]) {
                _ if slack <= ON_FACE * x.abs().max(1.0) => wanted,
                given if given * wanted <= 0.0 => continue,
                given => wanted.signum() * wanted.abs().min(2.0 * given.abs()),
            };
            remainder[j] += bound_multipliers[j];
            complementarity += bound_multipliers[j].abs() * slack;
        }
        if vector::norm_inf(multipliers.iter().copied()) > LARGE_MULTIPLIER {
            let mut noise = vec![0.0; point.x.len()];
            for (row, y) in point.constraint_gradients(polytope).zip(&multipliers) {
                row.iter().for_each(|(j, value)| noise[j] += f64::EPSILON * (y * value).abs());
            }
            for j in (0..noise.len()).filter(|&j| bound_multipliers[j].abs() <= noise[j]) {
                remainder[j] = remainder[j].abs().max(noise[j]);
            }
        }
        let stationarity = vector::norm(remainder);
        let residuals = Residuals { stationarity, feasibility: f64::sqrt(violation), complementarity };
        Self { residuals, multipliers, bound_multipliers }
    }
}
