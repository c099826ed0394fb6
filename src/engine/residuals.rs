//! The three KKT residuals of the paper's definition, in the problem's own units.
//!
//! The distance to the normal cone is bounded from above by the distance to one of its vectors:
//! the one that the linear rows' multipliers pick, with the best multipliers for the bounds.

use super::{Multipliers, Point, Problem, Residuals};
use crate::linalg::{Bounds, vector};

/// A face of the polytope counts as met from this near, relative to the size of its terms. What
/// gap is left is charged to complementarity.
pub(super) const ON_FACE: f64 = 1e-9;
/// Multipliers this large may swamp the gradient in a sum, so that a zero there proves nothing.
const SWAMPING: f64 = 1e4;

#[derive(Clone, Debug)]
pub struct KktResiduals {
    pub residuals: Residuals,
    /// The multipliers that were used.
    pub multipliers: Multipliers,
    pub bound_multipliers: Vec<f64>,
}

/// The distance from `value` to the bound that a multiplier of this sign belongs to.
fn gap(bounds: &Bounds, i: usize, value: f64, multiplier: f64) -> f64 {
    if multiplier == 0.0 {
        return 0.0;
    }
    (value - bounds.toward(i, multiplier)).abs()
}

/// `|J|ᵀ|λ|`: for each variable, the size of the rows' terms in the Lagrangian's gradient.
fn row_terms(problem: &dyn Problem, point: &Point, multipliers: &Multipliers) -> Vec<f64> {
    let mut terms = vec![0.0; point.x.len()];
    for (row, multiplier) in point.constraint_gradients(problem.polytope()).zip(multipliers.joined()) {
        row.iter().for_each(|(j, value)| terms[j] += (multiplier * value).abs());
    }
    terms
}

impl KktResiduals {
    /// Only the faces of the polytope that `point` lies on have multipliers.
    pub fn new(problem: &dyn Problem, point: &Point, multipliers: &Multipliers) -> Self {
        Self::measure(problem, point, multipliers.clone(), None)
    }

    /// For a point that approaches faces from the inside. Each linear row keeps its multiplier, and each
    /// variable that of its bounds, as far as that helps.
    pub fn interior(
        problem: &dyn Problem,
        point: &Point,
        multipliers: Multipliers,
        of_bounds: &[f64],
    ) -> Self {
        Self::measure(problem, point, multipliers, Some(of_bounds))
    }

    fn measure(
        problem: &dyn Problem,
        point: &Point,
        mut multipliers: Multipliers,
        of_bounds: Option<&[f64]>,
    ) -> Self {
        let (polytope, row_bounds) = (problem.polytope(), problem.row_bounds());
        let (mut violation, mut complementarity) = (0.0, 0.0);
        for (i, (&value, &multiplier)) in point.rows.iter().zip(&multipliers.nonlinear).enumerate() {
            violation += row_bounds.excess(i, value).powi(2);
            complementarity += multiplier.abs() * gap(row_bounds, i, value, multiplier);
        }
        for (i, (row, multiplier)) in polytope.rows.iter().zip(&mut multipliers.linear).enumerate() {
            let value = row.dot(&point.x);
            let excess = polytope.row_bounds.excess(i, value);
            violation += excess.powi(2);
            let (inside, gap) = (excess == 0.0, gap(&polytope.row_bounds, i, value, *multiplier));
            let is_off_face =
                || of_bounds.is_none() && inside && gap > ON_FACE * row.dot_magnitude(&point.x).max(1.0);
            if gap == f64::INFINITY || is_off_face() {
                *multiplier = 0.0;
            } else if inside {
                complementarity += multiplier.abs() * gap;
            }
        }
        let mut remainder = point.gradient.clone();
        point.jacobian.add_transposed(&multipliers.nonlinear, &mut remainder);
        polytope.rows.add_transposed(&multipliers.linear, &mut remainder);
        let mut bound_multipliers = vec![0.0; point.x.len()];
        for (j, &x) in point.x.iter().enumerate() {
            let (wanted, gap) = (-remainder[j], gap(&polytope.bounds, j, x, -remainder[j]));
            bound_multipliers[j] = match of_bounds.map_or(0.0, |given| given[j]) {
                _ if gap <= ON_FACE * x.abs().max(1.0) => wanted,
                given if given * wanted <= 0.0 => continue,
                given => wanted.signum() * wanted.abs().min(2.0 * given.abs()),
            };
            remainder[j] += bound_multipliers[j];
            complementarity += bound_multipliers[j].abs() * gap;
        }
        if vector::norm_inf(multipliers.linear.iter().chain(&multipliers.nonlinear).copied()) > SWAMPING {
            let terms = row_terms(problem, point, &multipliers);
            for j in (0..terms.len()).filter(|&j| bound_multipliers[j].abs() <= f64::EPSILON * terms[j]) {
                remainder[j] = remainder[j].abs().max(f64::EPSILON * terms[j]);
            }
        }
        let stationarity = vector::norm(remainder);
        let residuals = Residuals { stationarity, feasibility: f64::sqrt(violation), complementarity };
        Self { residuals, multipliers, bound_multipliers }
    }
}
