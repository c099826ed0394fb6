//! The termination test: a pure function of a point, its multipliers and its derivatives.
//!
//! Each residual is judged against the terms that it is made of, so that multiplying a variable, a row
//! or the objective by a constant changes nothing. The tolerance is also an absolute limit, wherever
//! rounding allows one.

use super::{Point, Polytope, TUNING};
use crate::linalg::vector::{dot, dot_magnitude, norm_inf};
use crate::linalg::{Bounds, Hessian};

const ROUNDING: f64 = TUNING.rounding;
/// The squares of derivatives below this are about to underflow.
const UNDERFLOW: f64 = 1e-130;

/// What the test knows of the problem.
#[derive(Clone, Copy)]
pub struct Termination<'a> {
    pub polytope: &'a Polytope,
    /// Those of the variables, then of all rows.
    pub bounds: &'a Bounds,
    /// The typical size of each variable.
    pub typical: &'a [f64],
    pub tolerance: f64,
    /// The Newton model is exact.
    pub is_quadratic: bool,
}

/// A point with the multipliers of all rows, and the Hessian of the Lagrangian there.
#[derive(Clone, Copy)]
pub struct Candidate<'a> {
    pub point: &'a Point,
    pub multipliers: &'a [f64],
    pub hessian: &'a Hessian,
}

/// What is left of the optimality conditions, as changes of the objective.
#[derive(Default)]
struct Remainder {
    /// The change that is too small to count.
    negligible: f64,
    /// An estimate of the duality gap, beyond rounding.
    duality_gap: f64,
    /// The complementarity that rounding has excused.
    excused: f64,
    /// The squared norm of the Lagrangian's gradient, beyond rounding.
    squares: f64,
    /// Its derivative in the direction of `x`.
    radial: f64,
}

impl Termination<'_> {
    /// Whether the point is feasible, stationary and settled: the Newton `step` from it changes no
    /// variable by more than the tolerance, or gains next to nothing.
    pub fn is_solution(&self, candidate: Candidate, step: &[f64]) -> bool {
        let (Candidate { point, hessian, .. }, step) = (candidate, &step[..self.typical.len()]);
        if !self.is_feasible(point) {
            return false;
        }
        let (x, negligible) = (&point.x, self.negligible_gain(candidate));
        let is_small = |j: usize| step[j].abs() <= self.tolerance * x[j].abs() + self.resolution(j, x[j]);
        let gain = || dot(&point.gradient, step).abs().max(hessian.form(step).abs());
        // Without rows far less gain can be seen, and in an ill-conditioned fit it still moves the variables.
        let is_plain = !self.is_quadratic && candidate.multipliers.is_empty();
        let is_flat = || gain() <= negligible * if is_plain { 1e-3 } else { 1.0 };
        ((0..x.len()).all(is_small) || is_flat()) && self.is_stationary(candidate, negligible)
    }

    /// Each row's violation is within the tolerance of its terms, and their norm within the tolerance.
    pub fn is_feasible(&self, point: &Point) -> bool {
        self.violation(point).is_some_and(|violation| violation <= self.tolerance)
    }

    /// Whether each of the `residuals`, the entries of the Lagrangian's gradient, is rounding or leads to a bound.
    pub fn is_dual_feasible(&self, point: &Point, multipliers: &[f64], residuals: &[f64]) -> bool {
        let mut terms: Vec<f64> = point.gradient.iter().map(|entry| entry.abs()).collect();
        let rows = point.constraint_gradients(self.polytope).zip(multipliers);
        rows.for_each(|(row, y)| row.add_mapped(&mut terms, |entry| (y * entry).abs()));
        let mut residuals = residuals.iter().enumerate();
        residuals.all(|(j, r)| r.abs() <= ROUNDING * terms[j] || self.bounds.toward(j, -r).is_finite())
    }

    /// The norm of the violations beyond rounding, if each is within the tolerance of its row's terms.
    pub fn violation(&self, point: &Point) -> Option<f64> {
        let (x, mut squares) = (&point.x, 0.0);
        for (i, (row, value)) in point.linearisation(self.polytope).enumerate() {
            let bound = self.bounds.clamp(x.len() + i, value);
            let violation = (value - bound).abs();
            if violation > 0.0 {
                let terms = bound.abs() + row.dot_magnitude(x);
                // A row whose terms all vanish at the solution could otherwise be met only exactly.
                let unresolved = || match i < self.polytope.rows.rows() {
                    true => TUNING.resolution * row.dot_magnitude(self.typical),
                    false if bound != 0.0 => 0.0,
                    false => row.iter().map(|(j, entry)| entry.abs() * self.resolution(j, x[j])).sum(),
                };
                let excess = violation - self.tolerance.max(ROUNDING) * terms;
                if excess > 0.0 && excess > unresolved() {
                    return None;
                }
                squares += (violation - ROUNDING * terms).max(0.0).powi(2);
            }
        }
        Some(f64::sqrt(squares))
    }

    /// A change of the objective that is too small to count. It is a fraction of the objective's terms,
    /// `Σ |∇f_j x_j| + |xᵀH x|`, or of its value if those cancel, and at least their rounding.
    pub fn negligible_gain(&self, Candidate { point, multipliers, hessian }: Candidate) -> f64 {
        let (x, linear) = (&point.x, dot_magnitude(&point.gradient, &point.x));
        let noise = ROUNDING * dot_magnitude(&hessian.magnitudes_times(x), x);
        let terms = linear + (hessian.form(x).abs() - noise).max(0.0);
        let rows = point.constraint_gradients(self.polytope).zip(multipliers).filter(|(_, y)| **y != 0.0);
        let rows: f64 = rows.map(|(row, y)| y.abs() * row.dot_magnitude(x)).sum();
        let typical = dot_magnitude(&point.gradient, self.typical);
        let rounding = ROUNDING * (linear + rows.min(1e4 * typical) + 1e-3 * terms);
        TUNING.duality_gap * self.tolerance * terms.min(point.objective.abs()) + rounding + UNDERFLOW
    }

    /// The duality gap is negligible, and the Lagrangian's gradient is within the tolerance.
    fn is_stationary(&self, candidate: Candidate, negligible: f64) -> bool {
        let Candidate { point: point @ Point { x, gradient, .. }, hessian, .. } = candidate;
        let (mut left, value) = (Remainder { negligible, ..Remainder::default() }, point.objective.abs());
        let terms = self.add_complementarity(candidate, &mut left);
        if left.duality_gap > negligible {
            return false;
        }
        let moved = hessian.magnitudes_times(x);
        self.add_stationarity(candidate, &terms, &moved, &mut left);
        // Far along an endless valley, rounding excuses each entry, but not their sum in the direction of `x`.
        let (radial, curvature) = (left.radial.abs(), hessian.form(x) - ROUNDING * dot_magnitude(&moved, x));
        let scale = (0.1 * dot(gradient, x).abs()).max(self.tolerance.sqrt() * value);
        let is_runaway = radial * (radial / curvature.max(radial)) > negligible.max(scale);
        // Farther still, the last bit of `x` changes the objective by as much as its value.
        let uncertainty = f64::EPSILON * dot_magnitude(gradient, x);
        let excusable = 10.0 * negligible + self.tolerance * value.max(1.0).min(self.objective_size(point));
        left.duality_gap <= negligible
            && left.excused <= excusable
            && left.squares.sqrt() <= self.tolerance
            && !is_runaway
            && (self.is_quadratic || uncertainty <= self.tolerance.max(1e-6) * value.max(1.0))
    }

    /// Adds `|λ| · slack` of each row. Returns the terms of each entry of the Lagrangian's gradient.
    fn add_complementarity(&self, candidate: Candidate, left: &mut Remainder) -> Vec<f64> {
        let Candidate { point: point @ Point { x, gradient, .. }, multipliers, .. } = candidate;
        let mut terms: Vec<f64> = gradient.iter().map(|entry| entry.abs()).collect();
        let rows = (x.len()..).zip(point.linearisation(self.polytope)).zip(multipliers);
        for ((i, (row, value)), &y) in rows.filter(|(_, y)| **y != 0.0) {
            let mut noise = ROUNDING * value.abs();
            for (j, entry) in row.iter() {
                terms[j] += (y * entry).abs();
                noise += entry.abs() * (ROUNDING * x[j].abs() + self.resolution(j, x[j]));
            }
            let slack = (value - self.bounds.toward(i, y)).abs();
            left.duality_gap += y.abs() * (slack - noise).max(0.0);
            left.excused += y.abs() * slack.min(noise);
        }
        terms
    }

    /// An entry of the Lagrangian's gradient that is not within the tolerance of its `terms` adds what
    /// it could gain before a bound or its own curvature stops it. `moved` is `|H| |x|`.
    fn add_stationarity(&self, candidate: Candidate, terms: &[f64], moved: &[f64], left: &mut Remainder) {
        let (Candidate { point, multipliers, hessian }, tolerance) = (candidate, self.tolerance);
        let residuals = point.lagrangian_gradient(self.polytope, multipliers);
        let (objective, steepest) = (self.objective_size(point), norm_inf(point.gradient.iter().copied()));
        // A start that was far larger than this whole point excuses nothing.
        let finest = TUNING.resolution * norm_inf(point.x.iter().copied()).max(1.0);
        let has_nonlinear_rows = multipliers[self.polytope.rows.rows()..].iter().any(|&y| y != 0.0);
        for (j, curvature) in hessian.diagonal().into_iter().enumerate().filter(|&(j, _)| terms[j] != 0.0) {
            // A sum of huge terms proves nothing by being 0.
            let (x, residual) = (point.x[j], residuals[j].abs() + f64::EPSILON * terms[j]);
            let distance = (x - self.bounds.toward(j, -residuals[j])).abs();
            let (room, size) = (self.polytope.room_in_domain(j, x), self.typical[j].max(x.abs()));
            // Where `f ~ distance^a`, `a = 1 + distance · f'' / |f'|`. At a pole `a <= 0`, and the gain has no limit.
            let is_pole = 1.0 + distance * curvature / residual < 0.01;
            let is_on_bound = distance <= ROUNDING * x.abs() + TUNING.resolution * self.typical[j];
            if is_on_bound && !(is_pole && room <= distance) {
                left.excused += if room <= distance { 0.0 } else { residual * distance };
                continue;
            }
            // Terms beyond the objective's own, as of multipliers that cancel or of an infinite derivative, excuse less.
            let (own, mut from_hessian) = (objective / size, TUNING.last_places * moved[j]);
            if has_nonlinear_rows || curvature <= 0.0 {
                from_hessian = from_hessian.min(1e-6 * own.max(point.objective.abs() / size));
            }
            let noise = ROUNDING * terms[j].min(TUNING.max_cancellation * own) + from_hessian;
            let resolved = (curvature.abs() * self.resolution(j, x).min(finest)).min(tolerance);
            let unresolved = ROUNDING * own + 1e-7 * left.negligible / size + resolved;
            if residual > tolerance * terms[j].min(own) + noise + unresolved {
                let step = Some(residual / curvature).filter(|&step| step > 0.0 && step <= x.abs().min(room));
                let gain = step.map_or(f64::INFINITY, |step| 10.0 * residual * step);
                left.duality_gap += if is_pole { gain } else { gain.min(residual * distance) };
            }
            if residual * distance > left.negligible {
                let solved = 1e-11 * terms[j].min(1e6 * steepest) + 1e-3 * tolerance * steepest;
                left.squares += (residual - noise - solved).max(0.0).powi(2);
                left.radial += residuals[j] * x;
            }
        }
    }

    /// The objective's largest linear term. Where all vanish, a fraction of what they typically are.
    fn objective_size(&self, Point { x, gradient, .. }: &Point) -> f64 {
        let size = |j: usize| x[j].abs().max(1e-6 * self.typical[j]);
        norm_inf((0..x.len()).map(|j| gradient[j] * size(j).min(self.polytope.room_in_domain(j, x[j]))))
    }

    /// The least change of variable `j` from `x` that counts.
    #[inline]
    fn resolution(&self, j: usize, x: f64) -> f64 {
        TUNING.resolution * self.typical[j].min(self.polytope.room_in_domain(j, x))
    }
}
