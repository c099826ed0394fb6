//! Rows with at most one variable, which become bounds.

use super::Place;
use crate::linalg::Bounds;
use crate::model::{FIRST_ELEMENT, Model};

/// Limits that cross by this share of their size, as `3 * x >= 1` and `x <= 1 / 3` may, only touch.
const ROUNDING: f64 = 1e-12;
/// Limits that rounding has left this far apart are one value.
const TOUCHING: f64 = 1e-14;

pub struct Limits {
    pub bounds: Bounds,
    pub places: Vec<Place>,
    pub contradictory: bool,
}

impl Limits {
    /// The place of a row with several terms, until it is given one.
    pub const UNPLACED: Place = Place::Linear(usize::MAX);

    pub fn of(model: &Model) -> Self {
        let mut limits = Self { bounds: model.bounds.clone(), places: Vec::new(), contradictory: false };
        // For each variable, the rows that hold its lower and its upper bound.
        let mut owners = vec![[usize::MAX; 2]; model.bounds.len()];
        for (row, (entry, lower, upper)) in model.rows().enumerate() {
            limits.contradictory |=
                crosses(lower, upper) || lower == f64::INFINITY || upper == f64::NEG_INFINITY;
            let place = if lower == f64::NEG_INFINITY && upper == f64::INFINITY {
                Place::Dropped
            } else if let Some(value) = entry.as_constant() {
                limits.contradictory |= lower - value > ROUNDING || value - upper > ROUNDING;
                Place::Dropped
            } else if let Some((variable, coefficient)) =
                entry.only_term().filter(|term| term.0 < FIRST_ELEMENT)
            {
                let [a, b] = [lower, upper].map(|limit| (limit - entry.constant) / coefficient + 0.0);
                let (low, high) = if coefficient > 0.0 { (a, b) } else { (b, a) };
                if low >= limits.bounds.lower[variable] {
                    (limits.bounds.lower[variable], owners[variable][0]) = (low, row);
                }
                if high <= limits.bounds.upper[variable] {
                    (limits.bounds.upper[variable], owners[variable][1]) = (high, row);
                }
                Place::Bound { variable, coefficient, lower: false, upper: false }
            } else {
                Self::UNPLACED
            };
            limits.places.push(place);
        }
        for (row, place) in limits.places.iter_mut().enumerate() {
            if let Place::Bound { variable, lower, upper, .. } = place {
                [*lower, *upper] = owners[*variable].map(|owner| owner == row);
            }
        }
        for (j, (lower, upper)) in limits.bounds.lower.iter_mut().zip(&mut limits.bounds.upper).enumerate() {
            if crosses(*lower, *upper) {
                limits.contradictory = true;
            } else if *upper - *lower < TOUCHING * lower.abs().min(upper.abs()) {
                *upper = model.bounds.clamp(j, *upper);
                *lower = *upper;
            }
        }
        limits
    }
}

fn crosses(lower: f64, upper: f64) -> bool {
    lower - upper > ROUNDING * lower.abs().min(upper.abs())
}
