//! A box.

use super::entrywise;
use super::vector::{larger, smaller};

/// Lower and upper bounds, entry by entry. An absent bound is infinite.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Bounds {
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
}

impl Bounds {
    pub fn free(len: usize) -> Self {
        Self { lower: vec![f64::NEG_INFINITY; len], upper: vec![f64::INFINITY; len] }
    }

    pub fn len(&self) -> usize {
        self.lower.len()
    }

    pub fn is_empty(&self) -> bool {
        self.lower.is_empty()
    }

    pub fn push(&mut self, lower: f64, upper: f64) {
        self.lower.push(lower);
        self.upper.push(upper);
    }

    pub fn append(&mut self, other: &Self) {
        self.lower.extend(&other.lower);
        self.upper.extend(&other.upper);
    }

    pub fn truncate(&mut self, len: usize) {
        self.lower.truncate(len);
        self.upper.truncate(len);
    }

    #[inline]
    pub fn get(&self, i: usize) -> (f64, f64) {
        (self.lower[i], self.upper[i])
    }

    /// The upper bound if `direction` is positive, and otherwise the lower.
    #[inline]
    pub fn toward(&self, i: usize, direction: f64) -> f64 {
        if direction > 0.0 { self.upper[i] } else { self.lower[i] }
    }

    #[inline]
    pub fn width(&self, i: usize) -> f64 {
        self.upper[i] - self.lower[i]
    }

    #[inline]
    pub fn is_fixed(&self, i: usize) -> bool {
        self.lower[i] == self.upper[i]
    }

    /// The nearest value that entry `i` allows.
    #[inline]
    pub fn clamp(&self, i: usize, value: f64) -> f64 {
        smaller(self.upper[i], larger(self.lower[i], value))
    }

    /// How far `value` lies above the upper bound (positive) or below the lower (negative).
    #[inline]
    pub fn excess(&self, i: usize, value: f64) -> f64 {
        value - self.clamp(i, value)
    }

    /// Each finite bound: its entry, 1 for a lower or -1 for an upper one, and its value.
    pub fn sides(&self) -> impl Iterator<Item = (usize, f64, f64)> {
        let sides = (0..self.len()).flat_map(|i| [(i, 1.0, self.lower[i]), (i, -1.0, self.upper[i])]);
        sides.filter(|side| side.2.is_finite())
    }

    /// The projection of `x`.
    pub fn nearest(&self, x: &[f64]) -> Vec<f64> {
        let mut nearest = x.to_vec();
        self.project(&mut nearest);
        nearest
    }

    pub fn project(&self, x: &mut [f64]) {
        entrywise::update(x, [&self.lower, &self.upper], |x, [lower, upper]| {
            smaller(upper, larger(lower, x))
        });
    }
}
