//! The bounds and rows that hold with equality.

use super::Solver;
use super::iterate::Iterate;
use crate::linalg::{Bounds, entrywise};

/// For each entry of `(x, s)`: 1 at its lower bound, -1 at its upper one, and otherwise 0.
#[derive(Clone)]
pub struct ActiveSet(pub Vec<i8>);

impl ActiveSet {
    /// Only the equalities and the fixed variables.
    pub fn equalities(bounds: &Bounds) -> Self {
        Self(bounds.lower.iter().zip(&bounds.upper).map(|(lower, upper)| i8::from(lower == upper)).collect())
    }

    /// The variables that lie on a bound, and the rows that have a multiplier.
    pub fn of_point(bounds: &Bounds, x: &[f64], multipliers: &[f64], typical: &[f64]) -> Self {
        let mut active = Self::equalities(bounds);
        for (j, &x) in x.iter().enumerate() {
            let is_on = |bound: f64| (x - bound).abs() <= 1e-9 * typical[j];
            active.0[j] = if is_on(bounds.lower[j]) { 1 } else { -i8::from(is_on(bounds.upper[j])) };
        }
        for (i, &y) in (x.len()..).zip(multipliers).filter(|&(i, &y)| y != 0.0 && !bounds.is_fixed(i)) {
            active.0[i] = if y > 0.0 { -1 } else { 1 };
        }
        active
    }

    /// The bounds whose distances have shrunk faster than their duals since they were `distances` and `duals`.
    /// These are Tapia's indicators, which need no scale (El-Bakry, Tapia and Zhang, 1994).
    pub fn of_trend(solver: &Solver, iterate: &Iterate, distances: &[f64], duals: &[f64]) -> Self {
        let mut active = Self::equalities(&solver.bounds);
        let (now, inputs) =
            (&iterate.primal.distances, [&iterate.primal.distances[..], distances, &iterate.duals, duals]);
        let leads = entrywise::map(inputs, |[distance, was, dual, earlier]| dual / earlier - distance / was);
        for ((barrier, &distance), lead) in solver.barriers.iter().zip(now).zip(leads) {
            let (is_active, side) = (
                (lead > 0.0) & (distance <= 0.5 * solver.bounds.width(barrier.entry)),
                &mut active.0[barrier.entry],
            );
            *side = std::hint::select_unpredictable(is_active, barrier.sign as i8, *side);
        }
        active
    }

    /// The bound at which an active entry is held.
    pub fn bound(&self, bounds: &Bounds, k: usize) -> f64 {
        bounds.toward(k, -f64::from(self.0[k]))
    }

    /// The diagonal of the KKT matrix that holds the active variables, and leaves out the other rows.
    pub fn diagonal(&self, variables: usize) -> Vec<f64> {
        let is_removed = self.0.iter().enumerate().map(|(k, &side)| (side != 0) == (k < variables));
        is_removed.map(|is_removed| if is_removed { f64::INFINITY } else { 0.0 }).collect()
    }
}
