//! The search for a feasible point, as a problem for the same method:
//! minimise `½ |r|²` with `c(x) - size · r` within its bounds.
//!
//! It is always feasible and its rows are independent. A minimum above zero is the evidence that
//! no feasible point is near.

use super::interior::{Answer, Centring};
use super::termination::Termination;
use super::{Point, Polytope, Problem, Run, Scaling, Status, TUNING, all_bounds, driver};
use crate::linalg::{Bounds, Csr, Hessian, vector};

pub enum Restored {
    Feasible(Vec<f64>),
    /// A point of locally least violation.
    Infeasible(Vec<f64>),
    /// The search ended early, with this status.
    Unknown(Status),
}

/// Searches from `start`. Linear rows that hold there keep holding. A point at which the violation has fallen to the
/// fraction `enough` counts as feasible.
pub fn restore(run: &mut Run, start: &Point, typical: &[f64], enough: f64) -> Restored {
    let (n, bounds, polytope) = (start.x.len(), all_bounds(run.problem), run.polytope().clone());
    let tolerance = run.tolerance;
    let termination =
        Termination { polytope: &polytope, bounds: &bounds, typical, tolerance, is_quadratic: false };
    if termination.is_feasible(start) {
        return Restored::Feasible(start.x.clone());
    }
    let first = if polytope.holds(&start.x) && !start.rows.is_empty() { polytope.rows.rows() } else { 0 };
    let mut scaling = Scaling::new(typical.into(), 0);
    scaling.update(run.problem, start, &Hessian::zeros(n));
    let violations = (n..).zip(start.constraints()).map(|(i, value)| bounds.excess(i, value));
    let sized = scaling.rows.iter().zip(violations).skip(first).map(|(size, v)| (size.max(v.abs()), v));
    let (sizes, violations): (Vec<f64>, Vec<f64>) = sized.map(|(size, v)| (size, v / size)).unzip();
    let worst = vector::norm_inf(violations.iter().copied());

    let mut elastic =
        Elastic { enough: enough * worst, ..Elastic::new(run.problem, termination, sizes, first) };
    let inner = Run::new(&mut elastic, tolerance.min(1e-7), run.budget);
    let mut inner = Run { auxiliary: true, confined: run.confined, ..inner };
    let Some(point) = inner.evaluate_with_gradients([&start.x[..], &violations].concat()) else {
        return Restored::Unknown(Status::Stalled);
    };
    let [push, reach] = [TUNING.cold.push, TUNING.cold.reach].map(|cold| worst.clamp(1e-8, cold));
    let mu = TUNING.cold.mu * worst.max(1e-7);
    let (status, answer) = driver::minimise(&mut inner, point, Centring { push, mu, reach });
    let x = answer.point.x[..n].to_vec();
    match status {
        Status::Limit | Status::Interrupted => Restored::Unknown(status),
        _ if elastic.suffices(&answer.point) => Restored::Feasible(x),
        Status::Solved if elastic.is_certificate(&answer) => Restored::Infeasible(x),
        _ => Restored::Unknown(Status::Stalled),
    }
}

struct Elastic<'a> {
    inner: &'a mut dyn Problem,
    termination: Termination<'a>,
    polytope: Polytope,
    /// Those of the rows that have an `r`, which are the last ones.
    sizes: Vec<f64>,
    /// The violation, over those, that ends the search.
    enough: f64,
}

impl<'a> Elastic<'a> {
    /// Rows before `first` stay as they are.
    fn new(inner: &'a mut dyn Problem, termination: Termination<'a>, sizes: Vec<f64>, first: usize) -> Self {
        let (mut polytope, n) = (inner.polytope().clone(), inner.polytope().dimension());
        polytope.bounds.append(&Bounds::free(sizes.len()));
        polytope.domain.append(&Bounds::free(sizes.len()));
        if first == 0 {
            polytope.rows = with_columns(&polytope.rows, n, &sizes);
        }
        Self { inner, termination, polytope, sizes, enough: 0.0 }
    }

    /// Whether the violations at `point` weight the rows to a sum that no move can lower, as in Farkas'
    /// lemma. In each variable the rows' derivatives must cancel, or a bound or their curvature must stop it. A
    /// derivative that is merely tiny will not do, since the feasible points may be far away.
    fn is_certificate(&mut self, Answer { point, multipliers, .. }: &Answer) -> bool {
        let (n, first) = (self.variables(), self.polytope.rows.rows() + point.rows.len() - self.sizes.len());
        let (worst, squares) = (vector::norm_inf(point.x[n..].iter().copied()), 2.0 * point.objective);
        // The least violations are rounding, and are left out.
        worst > 1e3 * TUNING.rounding
            && [1e-13, 1e-9, 1e-5].into_iter().any(|least| {
                let weight = |(r, size): (&f64, &f64)| if r.abs() > least * worst { r / size } else { 0.0 };
                let mut weights = multipliers[..first].to_vec();
                weights.extend(point.x[n..].iter().zip(&self.sizes).map(weight));
                let hessian = self.hessian(&point.x, 0.0, &weights[weights.len() - point.rows.len()..]);
                let (mut gradient, mut terms) =
                    (vec![0.0; point.x.len()], hessian.magnitudes_times(&point.x));
                for (row, weight) in point.constraint_gradients(&self.polytope).zip(weights) {
                    row.add_to(weight, &mut gradient);
                    row.iter().for_each(|(j, entry)| terms[j] += (weight * entry).abs());
                }
                let gain = |(j, curvature): (usize, f64)| {
                    let distance = (point.x[j] - self.polytope.bounds.toward(j, -gradient[j])).abs();
                    gradient[j].abs() * distance.min(gradient[j].abs() / curvature.max(0.0))
                };
                let diagonal = hessian.diagonal().into_iter().enumerate().take(n);
                let uncancelled = diagonal.filter(|&(j, _)| gradient[j].abs() > 1e-5 * terms[j]);
                uncancelled.map(gain).sum::<f64>() <= 0.1 * squares
            })
    }

    fn variables(&self) -> usize {
        self.polytope.dimension() - self.sizes.len()
    }

    /// The first `r` of a nonlinear row, among those.
    fn first_nonlinear(&self) -> usize {
        self.sizes.len() - self.inner.row_bounds().len()
    }
}

/// `[A, -diag(sizes)]`, with the new columns from `first` on.
fn with_columns(matrix: &Csr, first: usize, sizes: &[f64]) -> Csr {
    let mut wider = Csr::with_capacity(matrix.rows(), matrix.entries() + matrix.rows());
    for (i, (row, size)) in matrix.iter().zip(sizes).enumerate() {
        row.iter().for_each(|(j, value)| wider.push(j, value));
        wider.push(first + i, -size);
        wider.end_row();
    }
    wider
}

impl Problem for Elastic<'_> {
    fn polytope(&self) -> &Polytope {
        &self.polytope
    }

    fn row_bounds(&self) -> &Bounds {
        self.inner.row_bounds()
    }

    fn values(&mut self, x: &[f64], rows: &mut [f64]) -> f64 {
        let ((x, r), first) = (x.split_at(self.variables()), self.first_nonlinear());
        // The point is of no use where the real objective is undefined.
        let is_defined = self.inner.values(x, rows).is_finite();
        rows.iter_mut().zip(first..).for_each(|(row, k)| *row -= self.sizes[k] * r[k]);
        if is_defined { 0.5 * vector::dot(r, r) } else { f64::NAN }
    }

    fn first_derivatives(&mut self, x: &[f64], gradient: &mut [f64], jacobian: &mut Csr) {
        let (n, first) = (self.variables(), self.first_nonlinear());
        self.inner.first_derivatives(&x[..n], &mut gradient[..n], jacobian);
        *jacobian = with_columns(jacobian, n + first, &self.sizes[first..]);
        gradient[..n].fill(0.0);
        gradient[n..].copy_from_slice(&x[n..]);
    }

    fn hessian(&mut self, x: &[f64], objective: f64, multipliers: &[f64]) -> Hessian {
        let n = self.variables();
        let mut hessian = self.inner.hessian(&x[..n], 0.0, multipliers);
        for j in n..x.len() {
            hessian.lower.push(j, objective);
            hessian.lower.end_row();
        }
        hessian
    }

    /// Whether `x` is feasible without the `r`.
    fn suffices(&self, point: &Point) -> bool {
        let (n, first) = (self.variables(), self.first_nonlinear());
        let shifts = point.x[n + first..].iter().zip(&self.sizes[first..]);
        let rows = point.rows.iter().zip(shifts).map(|(row, (r, size))| row + size * r).collect();
        let mut jacobian = Csr::default();
        point.jacobian.iter().for_each(|row| jacobian.push_row(row.split_at(n).0));
        let x = point.x[..n].into();
        let linear = self.termination.polytope.rows.times(&point.x);
        let point = Point { x, objective: 0.0, linear, rows, gradient: Vec::new(), jacobian };
        let (values, bounds) = (point.constraints(), self.termination.bounds);
        let mut relaxed = (n..n + values.len()).zip(values).rev().zip(self.sizes.iter().rev());
        relaxed.all(|((i, value), size)| bounds.excess(i, value).abs() < self.enough * size)
            || self.termination.is_feasible(&point)
    }
}
