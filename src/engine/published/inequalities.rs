//! Rows within bounds, as the paper's `g(x) <= 0`: one inequality for each finite bound.

use crate::engine::Point;
use crate::linalg::{Bounds, Row};

/// `sign · (row - bound) <= 0`.
struct Inequality {
    row: usize,
    sign: f64,
    bound: f64,
}

pub struct Inequalities(Vec<Inequality>);

impl Inequalities {
    pub fn new(row_bounds: &Bounds) -> Self {
        let sides = row_bounds.sides().map(|(row, sign, bound)| Inequality { row, sign: -sign, bound });
        Self(sides.collect())
    }

    /// `g(x)`.
    pub fn values<'a>(&'a self, point: &'a Point) -> impl Iterator<Item = f64> + Clone + 'a {
        self.0.iter().map(|side| side.sign * (point.rows[side.row] - side.bound))
    }

    /// `∇g_i(x)`, as a sign and a row of the Jacobian.
    pub fn gradient<'a>(&self, point: &'a Point, i: usize) -> (f64, Row<'a>) {
        (self.0[i].sign, point.jacobian.row(self.0[i].row))
    }

    /// Adds `Σ weight_i ∇g_i(x)` to `out`.
    pub fn add_gradients(&self, point: &Point, weights: impl Iterator<Item = f64>, out: &mut [f64]) {
        for (side, weight) in self.0.iter().zip(weights).filter(|pair| pair.1 != 0.0) {
            point.jacobian.row(side.row).add_to(side.sign * weight, out);
        }
    }

    /// Multipliers `λ >= 0` from those of the rows, which have signs.
    pub fn unsigned(&self, signed: &[f64]) -> Vec<f64> {
        self.0.iter().map(|side| (side.sign * signed[side.row]).max(0.0)).collect()
    }

    pub fn signed(&self, multipliers: &[f64], rows: usize) -> Vec<f64> {
        let mut signed = vec![0.0; rows];
        self.0.iter().zip(multipliers).for_each(|(side, y)| signed[side.row] += side.sign * y);
        signed
    }
}
