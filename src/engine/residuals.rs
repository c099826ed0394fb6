//! The KKT test: the three residuals of the paper's definition, from a point and its multipliers.
//!
//! The distance to the normal cone is bounded from above by the distance to one of its vectors:
//! the one that the linear rows' multipliers pick, with the best multipliers for the bounds.

use super::{Multipliers, Point, Problem, Residuals};
use crate::linalg::{Bounds, Hessian, vector};

/// A face of the polytope counts as met from this near, relative to the size of its terms. What
/// gap is left is charged to complementarity.
pub(super) const ON_FACE: f64 = 1e-9;
/// The error, relative to its terms, that rounding may leave in a long sum.
const ROUNDING: f64 = 100.0 * f64::EPSILON;
/// The share of the objective that may be owed to violations which pass for rounding.
const MOST_BOUGHT: f64 = 0.01;
/// Multipliers this large may swamp the gradient in a sum, so that a zero there proves nothing.
const SWAMPING: f64 = 1e4;

#[derive(Clone, Debug)]
pub struct Certificate {
    pub residuals: Residuals,
    /// The multipliers that were used: those of linear rows that are not met are zero.
    pub multipliers: Multipliers,
    pub bound_multipliers: Vec<f64>,
    /// The gradient of the Lagrangian with all of them.
    remainder: Vec<f64>,
}

/// The distance from `value` to the limit that a multiplier of this sign belongs to.
fn gap(limits: &Bounds, i: usize, value: f64, multiplier: f64) -> f64 {
    if multiplier == 0.0 {
        return 0.0;
    }
    (value - limits.toward(i, multiplier)).abs()
}

/// For each variable, the size of the rows' terms in the Lagrangian's gradient.
fn pulls(problem: &dyn Problem, point: &Point, multipliers: &Multipliers) -> Vec<f64> {
    let mut pulls = vec![0.0; point.x.len()];
    let linear = problem.polytope().rows.iter().zip(&multipliers.linear);
    for (row, multiplier) in linear.chain(point.jacobian.iter().zip(&multipliers.nonlinear)) {
        row.iter().for_each(|(j, value)| pulls[j] += (multiplier * value).abs());
    }
    pulls
}

impl Certificate {
    pub fn new(problem: &dyn Problem, point: &Point, multipliers: &Multipliers) -> Self {
        let (polytope, limits) = (problem.polytope(), problem.limits());
        let mut multipliers = multipliers.clone();
        let (mut violation, mut complementarity) = (0.0, 0.0);
        for (i, (&value, &multiplier)) in point.rows.iter().zip(&multipliers.nonlinear).enumerate() {
            violation += limits.excess(i, value).powi(2);
            complementarity += multiplier.abs() * gap(limits, i, value, multiplier);
        }
        for (i, (row, multiplier)) in polytope.rows.iter().zip(&mut multipliers.linear).enumerate() {
            let value = row.dot(&point.x);
            violation += polytope.limits.excess(i, value).powi(2);
            let inside = polytope.limits.excess(i, value) == 0.0;
            let gap = gap(&polytope.limits, i, value, *multiplier);
            if gap == f64::INFINITY || (inside && gap > ON_FACE * row.dot_magnitude(&point.x).max(1.0)) {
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
            let gap = gap(&polytope.bounds, j, x, -remainder[j]);
            if gap <= ON_FACE * x.abs().max(1.0) {
                bound_multipliers[j] = -std::mem::take(&mut remainder[j]);
                complementarity += bound_multipliers[j].abs() * gap;
            }
        }
        if vector::largest(multipliers.linear.iter().chain(&multipliers.nonlinear).copied()) > SWAMPING {
            let pulls = pulls(problem, point, &multipliers);
            for j in (0..pulls.len()).filter(|&j| bound_multipliers[j].abs() <= f64::EPSILON * pulls[j]) {
                remainder[j] = remainder[j].abs().max(f64::EPSILON * pulls[j]);
            }
        }
        let stationarity = vector::norm(remainder.iter().copied());
        let residuals = Residuals { stationarity, feasibility: f64::sqrt(violation), complementarity };
        Self { residuals, multipliers, bound_multipliers, remainder }
    }

    /// Whether some bound or row that is no equality has a multiplier.
    pub fn leans_on_inequality(&self, problem: &dyn Problem) -> bool {
        let leans = |limits: &Bounds, multipliers: &[f64]| {
            multipliers.iter().enumerate().any(|(k, &y)| y != 0.0 && !limits.is_fixed(k))
        };
        leans(&problem.polytope().bounds, &self.bound_multipliers)
            || leans(&problem.polytope().limits, &self.multipliers.linear)
            || leans(problem.limits(), &self.multipliers.nonlinear)
    }

    /// The most that the Lagrangian's slope could gain if each entry of `x` changed by its own size.
    pub fn worth_of_slope(&self, x: &[f64]) -> f64 {
        self.remainder.iter().zip(x).map(|(slope, x)| (slope * x).abs()).sum()
    }

    /// Whether each residual is within `tolerance` once the error that rounding may leave in its
    /// terms is taken off. `hessian` tells how far the last bit of `x` moves the gradient.
    pub fn holds_to_rounding(
        &self,
        problem: &dyn Problem,
        point: &Point,
        hessian: &Hessian,
        tolerance: f64,
    ) -> bool {
        let (polytope, x) = (problem.polytope(), &point.x);
        let (mut violation, mut slack_noise, mut bought) = (0.0, 0.0_f64, 0.0);
        let blocks = [
            (&point.jacobian, &point.rows, problem.limits(), &self.multipliers.nonlinear),
            (&polytope.rows, &polytope.rows.times(x), &polytope.limits, &self.multipliers.linear),
        ];
        for (matrix, values, limits, multipliers) in blocks {
            for (i, row) in matrix.iter().enumerate() {
                let noise = ROUNDING * (values[i].abs() + row.dot_magnitude(x));
                let excess = limits.excess(i, values[i]).abs();
                violation += (excess - noise).max(0.0).powi(2);
                bought += multipliers[i].abs() * excess;
                slack_noise += multipliers[i].abs() * noise;
            }
        }
        let moved = hessian.magnitudes().times(&x.iter().map(|x| x.abs()).collect::<Vec<_>>());
        // Multipliers that cancel one another excuse no more than a small share of the objective's own terms.
        let (pulls, excusable) = (
            pulls(problem, point, &self.multipliers),
            0.1 * tolerance * vector::largest(point.gradient.iter().copied()),
        );
        let noise = |j: usize| {
            ROUNDING * (point.gradient[j].abs() + 0.1 * moved[j]) + (ROUNDING * pulls[j]).min(excusable)
        };
        let beyond = |j: usize| (self.remainder[j].abs() - noise(j)).max(0.0);
        let slack_noise = slack_noise
            .min(tolerance * point.objective.abs() + excusable * vector::largest(x.iter().copied()));
        vector::norm((0..x.len()).map(beyond)) <= tolerance
            && f64::sqrt(violation) <= tolerance
            && bought <= MOST_BOUGHT * point.objective.abs().max(1.0)
            && self.residuals.complementarity - slack_noise <= tolerance
    }
}
