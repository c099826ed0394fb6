//! Rows with at most one variable, which become bounds.

use super::Place;
use crate::linalg::Bounds;
use crate::model::{FIRST_ELEMENT, Model};

/// Bounds that cross by this fraction of their size, as `3 * x >= 1` and `x <= 1 / 3` may, only touch.
const ROUNDING: f64 = 1e-12;
/// Bounds that rounding has left this far apart are one value.
const TOUCHING: f64 = 1e-14;

pub struct SimpleBounds {
    pub bounds: Bounds,
    pub places: Vec<Place>,
    pub contradictory: bool,
}

impl SimpleBounds {
    /// The place of a row with several terms, until it is given one.
    pub const UNPLACED: Place = Place::Linear(usize::MAX);

    pub fn of(model: &Model) -> Self {
        let mut simple = Self {
            bounds: model.bounds.clone(),
            places: Vec::with_capacity(model.row_bounds.len()),
            contradictory: false,
        };
        // For each variable, the rows that hold its lower and its upper bound.
        let mut owners = vec![[usize::MAX; 2]; model.bounds.len()];
        for (row, (entry, lower, upper)) in model.rows().enumerate() {
            simple.contradictory |=
                crosses(lower, upper) || lower == f64::INFINITY || upper == f64::NEG_INFINITY;
            let place = if lower == f64::NEG_INFINITY && upper == f64::INFINITY {
                Place::Dropped
            } else if let Some(value) = entry.as_constant() {
                simple.contradictory |= lower - value > ROUNDING || value - upper > ROUNDING;
                Place::Dropped
            } else if let Some((variable, coefficient)) =
                entry.only_term().filter(|term| term.0 < FIRST_ELEMENT)
            {
                let [a, b] = [lower, upper].map(|bound| (bound - entry.constant) / coefficient + 0.0);
                let (low, high) = if coefficient > 0.0 { (a, b) } else { (b, a) };
                if low >= simple.bounds.lower[variable] {
                    (simple.bounds.lower[variable], owners[variable][0]) = (low, row);
                }
                if high <= simple.bounds.upper[variable] {
                    (simple.bounds.upper[variable], owners[variable][1]) = (high, row);
                }
                Place::Bound { variable, coefficient, lower: false, upper: false }
            } else {
                Self::UNPLACED
            };
            simple.places.push(place);
        }
        for (row, place) in simple.places.iter_mut().enumerate() {
            if let Place::Bound { variable, lower, upper, .. } = place {
                [*lower, *upper] = owners[*variable].map(|owner| owner == row);
            }
        }
        for (j, (lower, upper)) in simple.bounds.lower.iter_mut().zip(&mut simple.bounds.upper).enumerate() {
            if crosses(*lower, *upper) {
                simple.contradictory = true;
            } else if *upper - *lower < TOUCHING * lower.abs().min(upper.abs()) {
                *upper = model.bounds.clamp(j, *upper);
                *lower = *upper;
            }
        }
        simple
    }
}

fn crosses(lower: f64, upper: f64) -> bool {
    lower - upper > ROUNDING * lower.abs().min(upper.abs())
}
