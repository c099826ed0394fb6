//! The sizes of the variables, the rows and the objective at the current point.
//!
//! The method works in the problem's own units, and measures everything against these sizes. They
//! change with the units, so the iterates hardly depend on those.

use super::typical::revise_sizes;
use super::{Point, Polytope, Problem, TUNING};
use crate::linalg::vector::{larger, smaller};
use crate::linalg::{Hessian, entrywise};

#[derive(Clone, Debug, Default)]
pub struct Scaling {
    /// The size of each variable, as estimated at the start.
    pub typical: Vec<f64>,
    /// The size of a move of each variable from the current point. It is 0 for a fixed one.
    pub variables: Vec<f64>,
    /// The most that each row changes over one such move.
    pub rows: Vec<f64>,
    /// The same for the objective.
    pub objective: f64,
    /// The size of `μ`, with which all barriers together do not outweigh the objective by far.
    pub barrier: f64,
    /// The fraction of its size that the objective could still change by.
    pub attainable: f64,
    /// The Hessian's diagonal, without cancellation.
    pub hessian_diagonal: Vec<f64>,
    inequalities: usize,
    /// The largest that the objective has been since `typical` was last set.
    peak: f64,
}

impl Scaling {
    pub fn new(typical: Vec<f64>, inequalities: usize) -> Self {
        Self { typical, objective: 1.0, barrier: 1.0, attainable: 1.0, inequalities, ..Self::default() }
    }

    /// The size of each entry of `(x, s)`: the variables', then the rows'.
    pub fn entries(&self) -> impl Iterator<Item = f64> {
        self.variables.iter().chain(&self.rows).copied()
    }

    /// Moves to `point`, where `hessian` is the Lagrangian's. A size that nothing tells stays as it was.
    pub fn update(&mut self, problem: &dyn Problem, point: &Point, hessian: &Hessian) {
        let Polytope { bounds, domain, .. } = problem.polytope();
        let inputs =
            [&point.x[..], &self.typical, &bounds.lower, &bounds.upper, &domain.lower, &domain.upper];
        self.variables = entrywise::map(inputs, |[x, typical, lower, upper, low_end, high_end]| {
            smaller(smaller(larger(typical, x.abs()), upper - lower), smaller(x - low_end, high_end - x))
        });
        self.hessian_diagonal = hessian.diagonal_magnitudes();
        self.update_rows(problem, point);
        if problem.degree() != Some(0) {
            // Diverging multipliers bring curvature that says nothing of the objective.
            let is_fresh = point.rows.is_empty() || self.peak == 0.0;
            self.update_objective(point, if is_fresh { f64::INFINITY } else { self.objective });
        }
        let value = point.objective.abs();
        self.peak = self.peak.max(self.objective).max(value);
        if value > 1.0 && self.objective.min(value) < TUNING.revision[0] * self.peak {
            self.peak = f64::MIN_POSITIVE;
            revise_sizes(problem, point, hessian, &mut self.typical);
        }
    }

    fn update_rows(&mut self, problem: &dyn Problem, point: &Point) {
        let (linear, sizes) = (&problem.polytope().rows, &self.variables);
        self.rows.resize(linear.rows() + point.rows.len(), 1.0);
        // The end of a domain shortens a variable's moves, but does not magnify its linear rows.
        let whole = |[size, typical]: [f64; 2]| if size > 0.0 { larger(size, typical) } else { 0.0 };
        let whole = entrywise::map([sizes, &self.typical], whole);
        for (size, row) in self.rows.iter_mut().zip(linear.iter()) {
            *size = usable(row.reach(&whole)).unwrap_or(*size);
        }
        // Where the gradient of a nonlinear row vanishes, its value and its bound remain.
        for (i, size) in self.rows[linear.rows()..].iter_mut().enumerate() {
            let (lower, upper) = problem.row_bounds().get(i);
            let bound = Some(smaller(lower.abs(), upper.abs())).filter(|&bound| bound < TUNING.no_bound);
            let reach = point.jacobian.row(i).reach(sizes);
            *size = usable(larger(larger(reach, point.rows[i].abs()), bound.unwrap_or(0.0))).unwrap_or(*size);
        }
    }

    /// Curvature counts for no more than `most`.
    fn update_objective(&mut self, point: &Point, most: f64) {
        let inputs = [&self.variables[..], &point.gradient, &self.hessian_diagonal];
        let first = |[size, derivative, _]: [f64; 3]| (derivative * size).abs();
        let second =
            |[size, _, second]: [f64; 3]| smaller(most, TUNING.curvature_fraction * second * size * size);
        let step = |it @ [_, derivative, second]: [f64; 3]| {
            smaller(first(it), TUNING.attainable * derivative / second * derivative)
        };
        let (linear, quadratic) = (entrywise::sum(inputs, first), entrywise::sum(inputs, second));
        let norm = entrywise::largest(inputs, |it| larger(first(it), second(it)));
        let gain = entrywise::largest(inputs, step).max(TUNING.attainable * point.objective.abs());
        if let Some(objective) = usable(norm).filter(|_| gain > 0.0) {
            let ([factor, least], inequalities) = (TUNING.barrier_size, self.inequalities.max(1) as f64);
            self.objective = objective;
            self.barrier =
                (factor * f64::max(linear, quadratic) / inequalities).clamp(least * objective, objective);
            self.attainable = (gain / objective).clamp(1e-100, 1.0);
        }
    }
}

/// A size that can be squared and divided by.
fn usable(size: f64) -> Option<f64> {
    (size > 1e-150).then(|| smaller(1e300, size))
}
