//! A stage in standard form, and one solve of it from one start.

use super::rescue;
use crate::autodiff::Evaluator;
use crate::diagnostic::Diagnostic;
use crate::engine::{
    self, Budget, Guess, Multipliers, Polytope, Restored, Settings, Solution, Status, Undefined,
};
use crate::linalg::Bounds;
use crate::model::{Model, Place, StandardForm, Tape};

/// The radius by which norms are rounded at first, and the factor by which it then shrinks.
const FIRST_SMOOTHING: f64 = 1e-2;
const SHARPENING: f64 = 0.1;
/// The last radius, as a share of the tolerance. It bounds the error in a norm's value.
const LAST_SMOOTHING: f64 = 1e-3;
/// With no more non-zeros than this, a second run costs about as much as starting the program.
const CHEAP: usize = 5_000;

pub struct Stage<'a> {
    pub model: &'a Model,
    pub tape: Tape,
    pub polytope: Polytope,
    pub limits: Bounds,
    pub start: Vec<f64>,
    pub places: Vec<Place>,
    pub contradictory: bool,
    /// Every constraint is proved convex.
    pub convex_rows: bool,
    /// So is the objective.
    pub convex: bool,
}

impl<'a> Stage<'a> {
    pub fn new(model: &'a Model) -> Result<Self, Diagnostic> {
        let StandardForm { tape, limits, linear, linear_limits, bounds, edges, start, places, contradictory } =
            StandardForm::new(model)?;
        let polytope = Polytope { bounds, rows: linear, limits: linear_limits, edges };
        Ok(Self {
            model,
            tape,
            polytope,
            limits,
            start,
            places,
            contradictory,
            convex_rows: false,
            convex: false,
        })
    }

    /// The tightest box that is not empty.
    pub fn proof_bounds(&self) -> &Bounds {
        if self.contradictory { &self.model.bounds } else { &self.polytope.bounds }
    }

    pub fn evaluator(&self, smoothing: f64) -> Evaluator<'_> {
        let mut evaluator = Evaluator::new(&self.tape, &self.polytope, &self.limits);
        evaluator.set_smoothing(smoothing);
        evaluator
    }

    /// Searches for a feasible point.
    pub fn find_feasible(&self, tolerance: f64, budget: &mut Budget<'_>) -> Restored {
        if self.contradictory {
            return Restored::Infeasible(self.model.start.clone());
        }
        engine::find_feasible(&mut self.evaluator(0.1 * tolerance), &self.start, tolerance, budget)
    }

    /// Solves from `start`, or from a point near it if something is undefined there.
    pub fn solve(
        &self,
        start: &[f64],
        multipliers: &Multipliers,
        settings: &Settings,
        budget: &mut Budget<'_>,
    ) -> Result<Solution, Diagnostic> {
        if self.contradictory {
            return Ok(Solution::unevaluated(Status::Infeasible, self.model.start.clone()));
        }
        let (mut start, mut rescues) = (start.to_vec(), 0);
        loop {
            match self.solve_defined(&start, multipliers, settings, budget) {
                Ok(solution) => return Ok(solution),
                Err(Undefined(x)) => start = rescue::into_domain(self, x, rescues, budget)?,
            }
            rescues += 1;
        }
    }

    /// Solves with norms rounded, again and again more sharply until the rounding does not matter.
    fn solve_defined(
        &self,
        start: &[f64],
        multipliers: &Multipliers,
        settings: &Settings,
        budget: &mut Budget<'_>,
    ) -> Result<Solution, Undefined> {
        let last = LAST_SMOOTHING * settings.tolerance;
        let mut smoothing = if self.tape.has_norms() { FIRST_SMOOTHING.max(last) } else { last };
        let mut evaluator = self.evaluator(smoothing);
        let (mut x, mut multipliers, mut near_kink) = (start.to_vec(), multipliers.clone(), false);
        let essential = super::admit::essential_variables(self);
        let is_cheap = self.tape.entries() + self.polytope.rows.entries() <= CHEAP;
        let may_compare =
            is_cheap && settings.starts == 1 && multipliers.are_zero() && !self.tape.has_norms();
        loop {
            let guess = Guess {
                x: &x,
                multipliers,
                convex_rows: self.convex_rows,
                convex: self.convex,
                essential,
                near_kink,
                may_compare,
            };
            let solution = engine::solve(&mut evaluator, guess, settings, budget)?;
            if smoothing <= last || matches!(solution.status, Status::Limit | Status::Interrupted) {
                return Ok(solution);
            }
            let kept = solution.certificate.filter(|_| solution.status == Status::Solved);
            near_kink = kept.is_some() && evaluator.least_norm(&solution.x) < 10.0 * smoothing;
            smoothing = if near_kink { last.max(SHARPENING * smoothing) } else { last };
            evaluator.set_smoothing(smoothing);
            (x, multipliers) = match kept {
                Some(certificate) => (solution.x, certificate.multipliers),
                None => (x, Multipliers::zeros(&evaluator)),
            };
        }
    }
}
