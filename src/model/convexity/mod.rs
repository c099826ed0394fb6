//! Whether each constraint is convex within the bounds: proved, disproved or unknown.

mod quadratic;
mod rules;
mod witness;

use super::{Constraint, Model};
use crate::linalg::Bounds;
use rules::{Curvature, Rules};
pub use witness::Witness;

#[derive(Clone, Debug, PartialEq)]
pub enum Convexity {
    Proved,
    /// A row is a nonlinear equality.
    Equality {
        row: usize,
    },
    Disproved {
        row: usize,
        witness: Witness,
    },
    Unknown {
        row: usize,
    },
}

pub struct Verdicts {
    pub constraints: Vec<Convexity>,
    /// The objective is plainly convex, or concave if it is maximised.
    pub objective: bool,
}

/// A row, and the side of it that is in doubt: 1 for its upper bound and -1 for its lower.
#[derive(Clone, Copy)]
struct Doubt {
    row: usize,
    side: f64,
}

impl Model {
    /// For each constraint, whether all its rows are proved convex within `bounds`.
    pub fn proved_convex(&self, bounds: &Bounds) -> Vec<bool> {
        let rules = Rules::new(self, bounds, None);
        self.constraints.iter().map(|constraint| self.doubts(&rules, constraint).next().is_none()).collect()
    }

    /// The verdicts within `bounds`, with a search for a witness where a constraint has no proof.
    pub fn convexity(&self, bounds: &Bounds) -> Verdicts {
        let goal = self.objective.as_ref().map(|objective| objective.expression.entry(0));
        let rules = Rules::new(self, bounds, goal);
        let Curvature { convex, concave } = goal.map_or(Curvature::AFFINE, |goal| rules.of_terms(goal));
        let doubted: Vec<Vec<Doubt>> =
            self.constraints.iter().map(|c| self.doubts(&rules, c).collect()).collect();
        let equality = |k: usize| {
            doubted[k].iter().find(|doubt| self.row_bounds.is_fixed(self.constraints[k].first + doubt.row))
        };
        let open = (0..doubted.len()).filter(|&k| !doubted[k].is_empty() && equality(k).is_none());
        let mut witnesses = witness::search(self, bounds, open.map(|k| (k, &doubted[k][..])).collect());
        let verdict = |k: usize| match (doubted[k].first(), equality(k), witnesses[k].take()) {
            (None, ..) => Convexity::Proved,
            (_, Some(doubt), _) => Convexity::Equality { row: doubt.row },
            (_, _, Some((row, witness))) => Convexity::Disproved { row, witness },
            (Some(doubt), ..) => Convexity::Unknown { row: doubt.row },
        };
        let objective = if self.sign() > 0.0 { convex } else { concave };
        Verdicts { constraints: (0..doubted.len()).map(verdict).collect(), objective }
    }

    fn doubts(&self, rules: &Rules<'_>, constraint: &Constraint) -> impl Iterator<Item = Doubt> {
        self.expressions_of(constraint).enumerate().flat_map(move |(row, entry)| {
            let (lower, upper) = self.row_bounds.get(constraint.first + row);
            let bounded = lower.is_finite() || upper.is_finite();
            let Curvature { convex, concave } = if bounded { rules.of(entry) } else { Curvature::AFFINE };
            let sides = [(upper.is_finite() && !convex, 1.0), (lower.is_finite() && !concave, -1.0)];
            sides.into_iter().filter(|side| side.0).map(move |(_, side)| Doubt { row, side })
        })
    }
}
