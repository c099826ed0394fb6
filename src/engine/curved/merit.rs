//! The augmented Lagrangian `f + Σ [λ_i + τ_i g_i]₊² / 2τ_i`, which judges steps, and the rule
//! that sets its dual step sizes `τ_i`.

use crate::engine::Point;
use crate::linalg::Bounds;

/// A step should leave at most this share of a row's violation, by the linear model.
const LEFT_OVER: f64 = 0.1;

#[derive(Clone)]
pub struct Merit {
    pub limits: Bounds,
    /// `τ`.
    pub dual_steps: Vec<f64>,
}

impl Merit {
    pub fn new(limits: &Bounds) -> Self {
        Self { limits: limits.clone(), dual_steps: vec![0.0; limits.len()] }
    }

    /// The term of row `i`, less a constant, in a form that keeps its digits when `τ g` is small beside `λ`.
    #[inline]
    fn term(&self, i: usize, value: f64, multiplier: f64) -> f64 {
        let tau = self.dual_steps[i];
        let gap = value - self.limits.clamp(i, value + multiplier / tau);
        gap * (multiplier + 0.5 * tau * gap)
    }

    /// How much the rows' terms fall when their values go from `from` to `to`.
    pub fn decrease(&self, multipliers: &[f64], from: &[f64], to: impl IntoIterator<Item = f64>) -> f64 {
        let fall =
            |(i, to): (usize, f64)| self.term(i, from[i], multipliers[i]) - self.term(i, to, multipliers[i]);
        to.into_iter().enumerate().map(fall).sum()
    }

    /// Keeps each `τ_i` large enough that a typical move against the row costs what it could gain.
    pub fn keep_firm(&mut self, point: &Point, multipliers: &[f64], scales: &[f64], size: f64) {
        for (i, row) in point.jacobian.iter().enumerate() {
            if multipliers[i] == 0.0 || self.dual_steps[i] == 0.0 {
                let (lower, upper) = self.limits.get(i);
                let distance = (point.rows[i] - lower).abs().min((point.rows[i] - upper).abs());
                let reach = row.reach(|j| scales[j]).max(distance);
                let natural = size / if reach > 1e-100 { reach * reach } else { 1.0 };
                self.dual_steps[i] = self.dual_steps[i].max(natural).clamp(1e-150, 1e150);
            }
        }
    }

    /// For each row, the violation that a step leaves, over the most that it should.
    pub fn shortfalls(&self, point: &Point, moves: &[f64], old: &[f64], new: &[f64]) -> Vec<f64> {
        let rows = &point.rows;
        let shortfall = |i: usize| {
            let left = (new[i] - old[i]).abs() / self.dual_steps[i];
            let limit = self.limits.clamp(i, rows[i] + moves[i] + old[i] / self.dual_steps[i]);
            let allowed = LEFT_OVER * ((rows[i] - limit).abs() + moves[i].abs());
            let rounding =
                || 10.0 * f64::EPSILON * (rows[i].abs() + point.jacobian.row(i).dot_magnitude(&point.x));
            if left == 0.0 || left <= rounding() { 0.0 } else { left / allowed }
        };
        (0..rows.len()).map(shortfall).collect()
    }
}
