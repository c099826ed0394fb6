//! Estimates of the problem's constants, for the parameters that are not given.
//!
//! Each is the largest that the iterates have met, with older ones fading. A bound over the whole
//! polytope would be safe, but a steep start or a far corner would slow every later step.

use super::inequalities::Inequalities;
use crate::engine::Point;
use crate::linalg::{Csr, vector};

/// What is kept of an estimate in each iteration: it halves in about 70, longer than the swings of
/// a primal-dual method last.
const MEMORY: f64 = 0.99;
/// Between points closer than this fraction of their size, a difference of gradients is mostly rounding.
const SHORTEST_SECANT: f64 = 1e-10;

pub struct Scales {
    /// `L`, for the objective. The constraints are convex, so `p` need not outweigh their curvature.
    pub smoothness: f64,
    /// `|∇f|`.
    pub gradient: f64,
    /// `|∇g|`.
    pub jacobian: f64,
    dimension: usize,
}

impl Scales {
    pub fn new(start: &Point, inequalities: &Inequalities, dimension: usize) -> Self {
        let mut scales = Self { smoothness: 0.0, gradient: 0.0, jacobian: 0.0, dimension };
        scales.update(start, start, inequalities);
        for unknown in [&mut scales.smoothness, &mut scales.gradient, &mut scales.jacobian] {
            *unknown = if *unknown > 0.0 { *unknown } else { 1.0 };
        }
        scales
    }

    /// The size of multipliers that would balance the objective's gradient, or 1 if that is more.
    pub fn multipliers(&self) -> f64 {
        (self.gradient / self.jacobian).max(1.0)
    }

    /// Where a function is flat, it is given the scale at which a step is as long as the point itself.
    pub fn update(&mut self, from: &Point, to: &Point, inequalities: &Inequalities) {
        let n = self.dimension;
        let size = vector::norm(to.x[..n].iter().copied()).max(1.0);
        let moved = distance(&from.x[..n], &to.x);
        let secant =
            if moved > SHORTEST_SECANT * size { distance(&from.gradient, &to.gradient) / moved } else { 0.0 };
        let gradient = vector::norm(to.gradient.iter().copied());
        let nearest = inequalities.values(to).map(f64::abs).reduce(f64::min).unwrap_or(0.0);
        remember(&mut self.smoothness, secant.max(gradient / size));
        remember(&mut self.gradient, gradient);
        remember(&mut self.jacobian, norm_bound(&to.jacobian, n).max(nearest / size));
    }
}

fn remember(estimate: &mut f64, seen: f64) {
    if seen > 0.0 && seen.is_finite() {
        *estimate = seen.max(MEMORY * *estimate);
    }
}

/// The Euclidean distance over the entries that both have.
pub fn distance(a: &[f64], b: &[f64]) -> f64 {
    vector::norm(a.iter().zip(b).map(|(a, b)| a - b))
}

/// A bound on the spectral norm: the lesser of Frobenius's and of `√(|A|₁ |A|∞)`.
fn norm_bound(matrix: &Csr, width: usize) -> f64 {
    let (mut columns, mut heaviest_row) = (vec![0.0; width], 0.0_f64);
    for row in matrix.iter() {
        row.iter().for_each(|(j, value)| columns[j] += value.abs());
        heaviest_row = heaviest_row.max(row.values.iter().map(|value| value.abs()).sum());
    }
    vector::norm(matrix.values.iter().copied()).min((heaviest_row * vector::norm_inf(columns)).sqrt())
}
