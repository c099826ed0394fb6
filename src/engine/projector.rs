//! The nearest point of any polytope, as a quadratic programme for the default method.

use std::ops::ControlFlow::Continue;
use std::time::Instant;

use super::interior::Solver;
use super::restoration::{Restored, restore};
use super::{Budget, Point, Polytope, Problem, Run, Settings, Status, TUNING};
use crate::linalg::{Bounds, Csr, Hessian};

/// Minimise `½ |(x - target) / sizes|²` over a polytope.
struct Nearest {
    polytope: Polytope,
    target: Vec<f64>,
    sizes: Vec<f64>,
    no_rows: Bounds,
    /// Any point of the polytope will do.
    is_content: bool,
}

impl Problem for Nearest {
    fn polytope(&self) -> &Polytope {
        &self.polytope
    }

    fn row_bounds(&self) -> &Bounds {
        &self.no_rows
    }

    fn values(&mut self, x: &[f64], _: &mut [f64]) -> f64 {
        x.iter().zip(&self.target).zip(&self.sizes).map(|((x, y), size)| 0.5 * ((x - y) / size).powi(2)).sum()
    }

    fn first_derivatives(&mut self, x: &[f64], gradient: &mut [f64], _: &mut Csr) {
        (0..x.len()).for_each(|j| gradient[j] = (x[j] - self.target[j]) / self.sizes[j] / self.sizes[j]);
    }

    fn hessian(&mut self, x: &[f64], objective: f64, _: &[f64]) -> Hessian {
        let mut hessian = Hessian::zeros(x.len());
        hessian.lower.values = self.sizes.iter().map(|size| objective / size / size).collect();
        hessian
    }

    fn degree(&self) -> Option<u8> {
        Some(2)
    }

    fn suffices(&self, point: &Point) -> bool {
        self.is_content && self.polytope.holds(&point.x)
    }
}

/// Projects point after point, each from the active set of the last.
pub struct Projector {
    problem: Nearest,
    /// The solver of the last projection, with its point and multipliers.
    last: Option<(Solver, Vec<f64>, Vec<f64>)>,
    deadline: Option<Instant>,
}

impl Projector {
    pub fn new(polytope: &Polytope) -> Self {
        Self::weighted(polytope, vec![1.0; polytope.dimension()], None)
    }

    /// Measures each variable's move against its size, and gives up at the `deadline`.
    pub(super) fn weighted(polytope: &Polytope, sizes: Vec<f64>, deadline: Option<Instant>) -> Self {
        let (polytope, target, no_rows) = (polytope.clone(), Vec::new(), Bounds::default());
        let problem = Nearest { polytope, target, sizes, no_rows, is_content: false };
        Self { problem, last: None, deadline }
    }

    /// The nearest point to `y`, and the multipliers of the rows. Nothing if the polytope seems empty.
    pub fn project(&mut self, y: &[f64]) -> Option<(Vec<f64>, Vec<f64>)> {
        let Polytope { bounds, rows, row_bounds, .. } = &self.problem.polytope;
        let x = bounds.nearest(y);
        if rows.iter().enumerate().all(|(i, row)| row_bounds.excess(i, row.dot(&x)) == 0.0) {
            return Some((x, vec![0.0; rows.rows()]));
        }
        self.solve(y, x, false)
    }

    /// A point near `y` that is clear of every bound that leaves any room. Nothing if the polytope seems empty.
    pub(super) fn interior_point(&mut self, y: &[f64]) -> Option<Vec<f64>> {
        self.solve(y, self.problem.polytope.bounds.nearest(y), true).map(|(x, _)| x)
    }

    /// Searches the box for a point that meets the rows, from `y`.
    pub(super) fn restore(&mut self, y: &[f64], tolerance: f64, budget: &mut Budget<'_>) -> Restored {
        let (sizes, x) = (self.problem.sizes.clone(), self.problem.polytope.bounds.nearest(y));
        self.problem.target.clone_from(&x);
        let mut run = Run::new(&mut self.problem, tolerance, budget);
        let start = run.evaluate_with_gradients(x);
        start.map_or(Restored::Unknown(Status::Stalled), |start| restore(&mut run, &start, &sizes, 0.0))
    }

    fn solve(&mut self, y: &[f64], start: Vec<f64>, is_content: bool) -> Option<(Vec<f64>, Vec<f64>)> {
        (self.problem.target, self.problem.is_content) = (y.into(), is_content);
        let observer = &mut |_: &_| Continue(());
        let budget = &mut Budget::new(&Settings::default(), Instant::now(), observer);
        budget.deadline = self.deadline;
        let run = &mut Run { auxiliary: true, convex: true, ..Run::new(&mut self.problem, 1e-10, budget) };
        if let Some((mut solver, x, multipliers)) = self.last.take().filter(|_| !is_content) {
            let point = run.evaluate_with_gradients(x)?;
            if let Continue(Some(answer)) = solver.warm_start(run, point, multipliers) {
                self.last = Some((solver, answer.point.x.clone(), answer.multipliers.clone()));
                return Some((answer.point.x, answer.multipliers));
            }
        }
        let start = run.evaluate_with_gradients(start)?;
        let mut solver = Solver::new(run, &start);
        let (_, answer) = solver.run(run, &start, &[], TUNING.cold);
        self.last = (!is_content).then(|| (solver, answer.point.x.clone(), answer.multipliers.clone()));
        self.problem.polytope.holds(&answer.point.x).then_some((answer.point.x, answer.multipliers))
    }
}
