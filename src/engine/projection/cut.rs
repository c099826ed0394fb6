//! A box cut by bounds on one sum of convex terms, each linear or with one kink.
//!
//! With a multiplier `μ` on the sum, the projection falls apart into one clamp for each variable.
//! The sum at that point falls with `μ`, and is linear between the values at which a variable meets
//! a bound or a kink. So a search among those gives `μ` exactly, and no facet is ever listed.

use super::room;
use crate::linalg::{Bounds, Row};

/// `left · (x - kink)` below the kink, and `right · (x - kink)` above it.
#[derive(Clone, Copy, Debug)]
pub struct Term {
    pub variable: usize,
    pub kink: f64,
    pub left: f64,
    pub right: f64,
}

impl Term {
    pub fn linear(variable: usize, slope: f64) -> Self {
        Self { variable, kink: 0.0, left: slope, right: slope }
    }

    pub fn at(self, x: f64) -> f64 {
        (x - self.kink) * if x < self.kink { self.left } else { self.right }
    }

    /// The minimiser, within the bounds, of `½ (x - y)² + multiplier · term(x)`.
    fn shrink(self, bounds: &Bounds, y: &[f64], multiplier: f64) -> f64 {
        let y = y[self.variable];
        bounds
            .clamp(self.variable, self.kink.max(y - multiplier * self.right).min(y - multiplier * self.left))
    }

    /// The term's directional derivative at `x`, as a term.
    pub fn tangent(self, x: &[f64]) -> Self {
        let x = x[self.variable];
        let (down, up) = room(x, x.abs(), (self.kink, self.kink));
        let left = if down == 0.0 { self.left } else { self.right };
        Self { kink: 0.0, left, right: if up == 0.0 { self.right } else { self.left }, ..self }
    }

    /// A point of the bounds at which the term is least.
    fn lowest(self, bounds: &Bounds) -> f64 {
        let (lower, upper) = bounds.get(self.variable);
        match (self.left > 0.0, self.right < 0.0) {
            (true, _) => lower,
            (_, true) => upper,
            _ => bounds.clamp(self.variable, self.kink),
        }
    }
}

/// `lower <= Σ terms <= upper`. No variable has two terms, no slope is 0, and a sum with a kink
/// has no lower bound.
#[derive(Clone, Debug)]
pub struct Cut {
    pub terms: Vec<Term>,
    pub lower: f64,
    pub upper: f64,
}

impl Cut {
    pub fn linear(row: Row<'_>, (lower, upper): (f64, f64)) -> Self {
        let terms = row.iter().filter(|entry| entry.1 != 0.0).map(|(j, slope)| Term::linear(j, slope));
        Self { terms: terms.collect(), lower, upper }
    }

    /// Projects the cut's own variables in `y`, and returns the multiplier.
    pub fn project(&self, bounds: &Bounds, y: &mut [f64]) -> f64 {
        let multiplier = self.multiplier(bounds, y);
        for term in &self.terms {
            y[term.variable] = term.shrink(bounds, y, multiplier);
        }
        multiplier
    }

    fn multiplier(&self, bounds: &Bounds, y: &[f64]) -> f64 {
        let sum = |mu: f64| self.terms.iter().map(|term| term.at(term.shrink(bounds, y, mu))).sum::<f64>();
        let (sign, bound) = match sum(0.0) {
            above if above > self.upper => (1.0, self.upper),
            below if below < self.lower => (-1.0, self.lower),
            _ => return 0.0,
        };
        let excess = |size: f64| sign * (sum(sign * size) - bound);

        let mut corners = Vec::new();
        for &Term { variable, kink, left, right } in &self.terms {
            let ((lower, upper), y) = (bounds.get(variable), y[variable]);
            let sizes = [lower, kink, upper].map(|end| [left, right].map(|slope| sign * (y - end) / slope));
            corners.extend(sizes.as_flattened().iter().filter(|size| size.is_finite() && **size > 0.0));
        }
        corners.sort_unstable_by(f64::total_cmp);
        let passed = corners.partition_point(|&size| excess(size) > 0.0);

        let from = passed.checked_sub(1).map_or(0.0, |last| corners[last]);
        let at_from = excess(from);
        // Past the last corner any second point will do, if it is far enough to show the slope.
        let steepest = || self.terms.iter().map(|term| term.right.powi(2)).sum::<f64>();
        let to = corners.get(passed).copied().unwrap_or_else(|| 2.0 * from + at_from / steepest());
        let fall = at_from - excess(to);
        sign * if fall > 0.0 { from + (to - from) * (at_from / fall) } else { from }
    }

    /// What the cut asks of a direction from `x`.
    pub fn tangent(&self, x: &[f64]) -> Self {
        let values = self.terms.iter().map(|term| term.at(x[term.variable]));
        let (lower, upper) = room(values.clone().sum(), values.map(f64::abs).sum(), (self.lower, self.upper));
        Self { terms: self.terms.iter().map(|term| term.tangent(x)).collect(), lower, upper }
    }

    /// The cut on minus the sum, if that is convex too.
    pub fn negated(&self) -> Option<Self> {
        let negated = |term: &Term| Term { left: -term.left, right: -term.right, ..*term };
        let terms = self.terms.iter().map(negated).collect();
        self.lower.is_finite().then_some(Self { terms, lower: -self.upper, upper: -self.lower })
    }

    /// Narrows `bounds` to what the upper bound leaves, and returns a bound on the diameter of the
    /// cut's own variables: they lie in an ℓ1 ball about the point where the sum is least.
    pub fn narrow(&self, bounds: &mut Bounds) -> f64 {
        let least: Vec<f64> = self.terms.iter().map(|term| term.at(term.lowest(bounds))).collect();
        let bottomless = least.iter().filter(|least| least.is_infinite()).count();
        let spare = self.upper - least.iter().filter(|least| least.is_finite()).sum::<f64>();
        for (term, least) in self.terms.iter().zip(least) {
            // A term is limited if all the others are bounded below.
            let most = match (bottomless, least.is_finite()) {
                (0, _) => spare + least,
                (1, false) => spare,
                _ => continue,
            };
            let j = term.variable;
            if term.left < 0.0 {
                bounds.lower[j] = bounds.lower[j].max(term.kink + most / term.left);
            }
            if term.right > 0.0 {
                bounds.upper[j] = bounds.upper[j].min(term.kink + most / term.right);
            }
        }
        let gentlest = self.terms.iter().map(|term| term.right.abs()).fold(f64::INFINITY, f64::min);
        if bottomless == 0 { 2.0 * spare.max(0.0) / gentlest } else { f64::INFINITY }
    }
}
