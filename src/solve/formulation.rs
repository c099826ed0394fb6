//! A stage in standard form, and one solve of it from one start.

use super::problem::TapeProblem;
use super::{pieces, read_back, reformulate, rescue};
use crate::diagnostic::Diagnostic;
use crate::engine::{
    self, Budget, FinalPoint, Guess, Method, Polytope, Problem, Restored, Settings, Status, Undefined,
};
use crate::linalg::Bounds;
use crate::model::Model;
use crate::resources::memory;
use crate::standard::{Form, Place, StandardForm, Tape};

/// The radius by which norms are rounded at first, and the factor by which it then shrinks.
const FIRST_SMOOTHING: f64 = 1e-2;
const SHARPENING: f64 = 0.1;
/// The last radius, as a fraction of the tolerance. It bounds the error in a norm's value.
const LAST_SMOOTHING: f64 = 1e-3;
/// What the default method and a published one take for each variable and row, as measured.
const BYTES_PER_UNKNOWN: [usize; 2] = [450, 100];
/// The same for each argument on the tape, and each entry of a linear row.
const BYTES_PER_ENTRY: usize = 40;

pub struct Formulation<'a> {
    pub model: &'a Model,
    pub form: Form,
    pub tape: Tape,
    pub polytope: Polytope,
    pub row_bounds: Bounds,
    pub start: Vec<f64>,
    pub places: Vec<Place>,
    /// The elements that are differentiated piece by piece, in order.
    pub pieces: Vec<usize>,
    pub contradictory: bool,
    /// Every constraint is proved convex.
    pub convex_rows: bool,
    /// So is the objective.
    pub convex: bool,
}

impl<'a> Formulation<'a> {
    pub fn new(model: &'a Model) -> Result<Self, Diagnostic> {
        Self::in_form(model, Form::default())
    }

    fn in_form(model: &'a Model, form: Form) -> Result<Self, Diagnostic> {
        let StandardForm {
            tape,
            row_bounds,
            linear,
            linear_bounds,
            bounds,
            domain,
            start,
            places,
            pieces,
            contradictory,
        } = StandardForm::new(model, &form)?;
        let polytope = Polytope { bounds, rows: linear, row_bounds: linear_bounds, domain };
        Ok(Self {
            model,
            form,
            tape,
            polytope,
            row_bounds,
            start,
            places,
            pieces,
            contradictory,
            convex_rows: false,
            convex: false,
        })
    }

    /// The tightest box that is not empty.
    pub fn proof_bounds(&self) -> &Bounds {
        if self.contradictory { &self.model.bounds } else { &self.polytope.bounds }
    }

    pub fn problem(&self, smoothing: f64) -> TapeProblem<'_> {
        let mut problem = TapeProblem::new(&self.tape, &self.polytope, &self.row_bounds);
        problem.evaluator.set_smoothing(smoothing);
        problem
    }

    /// Reserves what a method takes apart from the Hessian and the factor, whose sizes are not yet known.
    fn reserve_memory(&self, method: Method) {
        let unknowns = self.start.len() + self.row_bounds.len() + self.polytope.rows.rows();
        let of_unknowns = unknowns * BYTES_PER_UNKNOWN[usize::from(method != Method::Imela)];
        let entries = self.tape.rows.len() + self.polytope.rows.entries();
        memory::reserve(of_unknowns + BYTES_PER_ENTRY * entries, "the solver");
    }

    /// Searches for a feasible point.
    pub fn find_feasible(&self, tolerance: f64, budget: &mut Budget<'_>) -> Restored {
        if self.contradictory {
            return Restored::Infeasible(self.model.start.clone());
        }
        self.reserve_memory(Method::Imela);
        engine::find_feasible(&mut self.problem(0.1 * tolerance), &self.start, tolerance, budget)
    }

    /// Solves from `start`, or from a point near it if something is undefined there.
    pub fn solve(
        &self,
        start: &[f64],
        multipliers: Option<&[f64]>,
        settings: &Settings,
        budget: &mut Budget<'_>,
    ) -> Result<FinalPoint, Diagnostic> {
        if self.contradictory {
            return Ok(FinalPoint::new(Status::Infeasible, self.model.start.clone(), None));
        }
        self.reserve_memory(settings.method);
        let (mut start, mut rescues) = (start.to_vec(), 0);
        let solution = loop {
            match self.solve_defined(&start, multipliers, settings, budget) {
                Ok(solution) => break solution,
                Err(Undefined(x)) => start = rescue::into_domain(self, x, rescues, budget)?,
            }
            rescues += 1;
        };
        let again = |x: &[f64], budget: &mut Budget<'_>| self.solve_defined(x, None, settings, budget).ok();
        let solution = pieces::cross_kinks(self, solution, settings, budget, again);
        let form = (settings.method == Method::Imela).then(|| reformulate::next_form(self, &solution));
        let Some(form) = form.flatten() else { return Ok(solution) };
        // A variable for a nonlinear argument brings a nonlinear equality.
        let stage = Formulation::in_form(self.model, form)?;
        let is_alike = stage.row_bounds.len() == self.row_bounds.len();
        let stage = Formulation {
            convex: self.convex && is_alike,
            convex_rows: self.convex_rows && is_alike,
            ..stage
        };
        let start = StandardForm::start_at(self.model, &stage.form, &solution.x, &stage.start);
        let next = stage.solve(&start, None, settings, budget).ok();
        let is_defined = |x: &[f64]| !read_back::objective(self.model, &x[..self.model.start.len()]).is_nan();
        let is_verdict = |next: &FinalPoint| match next.status {
            Status::Solved => is_defined(&next.x),
            Status::Unbounded => !solution.is_bounded,
            Status::Stalled | Status::Infeasible | Status::LocallyInfeasible => false,
            _ => true,
        };
        Ok(match next.filter(is_verdict) {
            Some(next) => next,
            None if solution.status == Status::Solved => FinalPoint { status: Status::Stalled, ..solution },
            None => solution,
        })
    }

    /// Solves with norms rounded, again and again more sharply until the rounding does not matter.
    fn solve_defined(
        &self,
        start: &[f64],
        multipliers: Option<&[f64]>,
        settings: &Settings,
        budget: &mut Budget<'_>,
    ) -> Result<FinalPoint, Undefined> {
        let last = LAST_SMOOTHING * settings.tolerance;
        let mut smoothing = if self.tape.has_norms() { FIRST_SMOOTHING.max(last) } else { last };
        let mut problem = self.problem(smoothing);
        let (mut x, mut multipliers) = (start.to_vec(), multipliers.map(<[f64]>::to_vec));
        let essential = super::admit::essential_variables(self);
        let mut objectives = Vec::new();
        loop {
            let guess = Guess {
                x: &x,
                multipliers: multipliers.as_deref(),
                convex_rows: self.convex_rows,
                convex: self.convex,
                essential,
                confined: false,
            };
            let solution = engine::solve(&mut problem, guess, settings, budget)?;
            if self.tape.has_inner_norms && solution.status == Status::Solved {
                objectives.push(problem.values(&solution.x, &mut vec![0.0; self.row_bounds.len()]));
            }
            // A function of a norm may have a pole at its kink. Each sharper rounding then gains no less than the last.
            if let [.., a, b, c, d] = objectives[..]
                && smoothing <= last
                && b - a < -settings.tolerance * a.abs()
                && c - b <= 0.9 * (b - a)
                && d < c
            {
                return Ok(FinalPoint { status: Status::Unbounded, ..solution });
            }
            if smoothing <= last || matches!(solution.status, Status::Limit | Status::Interrupted) {
                return Ok(solution);
            }
            let kept = solution.kkt.filter(|_| solution.status == Status::Solved);
            let near_kink = kept.is_some() && problem.evaluator.least_norm(&solution.x) < 10.0 * smoothing;
            smoothing = if near_kink { last.max(SHARPENING * smoothing) } else { last };
            problem.evaluator.set_smoothing(smoothing);
            (x, multipliers) = match kept {
                Some(kkt) => (solution.x, Some(kkt.multipliers)),
                None => (x, None),
            };
        }
    }
}
