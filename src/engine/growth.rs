//! Tells iterates that are running away from those that have come to rest far out.
//!
//! Far along a valley, the last bit of `x` moves the gradient by more than the valley's slope, and
//! any residual could pass for rounding. But at a solution, the slope that is left is worth far less
//! than the objective gained on the way there. In a runaway it is worth as much again.

use super::{Certificate, Point};
use crate::linalg::vector;

/// Iterates that have grown by less are not suspected.
const FAR: f64 = 1e3;
/// The share of the last gain that may be left at a solution.
const SPENT: f64 = 0.01;

/// Sizes that the iterates have had, each over twice the last, with the least objective up to the next.
#[derive(Default)]
pub struct Growth(Vec<(f64, f64)>);

impl Growth {
    /// Takes note of an iterate. True if going as far again may gain about as much again.
    pub fn runs_away(&mut self, point: &Point, certificate: &Certificate, tolerance: f64) -> bool {
        let least = tolerance * point.objective.abs().max(1.0);
        let size = vector::largest(point.x.iter().copied()).max(1.0);
        self.0.retain(|&(earlier, _)| earlier <= size);
        match self.0.last_mut() {
            Some((earlier, objective)) if size <= 2.0 * *earlier => {
                *objective = objective.min(point.objective)
            }
            _ => self.0.push((size, point.objective)),
        }
        let gains =
            self.0.iter().filter(|(earlier, _)| 4.0 * earlier <= size).map(|mark| mark.1 - point.objective);
        let gained = gains.fold(f64::INFINITY, f64::min);
        size > FAR * self.0[0].0
            && gained > least
            && certificate.worth_of_slope(&point.x) > least.max(SPENT * gained)
    }
}
