//! The termination test: a pure function of a point, its multipliers and its derivatives.
//!
//! Each residual is judged against the terms that it is made of, so that multiplying a variable, a row
//! or the objective by a constant changes nothing. The tolerance is also an absolute limit, wherever
//! rounding allows one.

use super::{Point, Polytope, TUNING};
use crate::linalg::{Bounds, Hessian, Row, vector};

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
pub struct PrimalDual<'a> {
    pub point: &'a Point,
    pub multipliers: &'a [f64],
    pub hessian: &'a Hessian,
}

/// What is left of the optimality conditions, as changes of the objective.
#[derive(Default)]
struct Gaps {
    /// An estimate of the duality gap, beyond rounding.
    duality: f64,
    /// The complementarity that rounding has excused.
    excused: f64,
    /// The squared norm of the Lagrangian's gradient, beyond rounding.
    squares: f64,
    /// Its derivative in the direction of `x`.
    radial: f64,
}

impl Termination<'_> {
    /// Whether the point is feasible, stationary and settled. `newton_step` is the step from it.
    pub fn is_solution(&self, candidate: PrimalDual, newton_step: &[f64]) -> bool {
        if !self.is_feasible(candidate.point) {
            return false;
        }
        let negligible = self.negligible_gain(candidate);
        self.is_settled(candidate, &newton_step[..self.typical.len()], negligible)
            && self.is_stationary(candidate, negligible)
    }

    /// Each row's violation is within the tolerance of its terms, and their norm within the tolerance.
    pub fn is_feasible(&self, point: &Point) -> bool {
        self.violation(point).is_some_and(|violation| violation <= self.tolerance)
    }

    /// The norm of the violations beyond rounding, if each is within the tolerance of its row's terms.
    pub fn violation(&self, point: &Point) -> Option<f64> {
        let (x, mut squares) = (&point.x, 0.0);
        for (i, (row, value)) in self.rows(point).enumerate() {
            let bound = self.bounds.clamp(x.len() + i, value);
            let violation = (value - bound).abs();
            if violation > 0.0 {
                let terms = bound.abs() + row.dot_magnitude(x);
                // A row whose terms all vanish at the solution could otherwise be met only exactly.
                let unresolved = || match i < self.polytope.rows.rows() {
                    true => TUNING.resolution * row.dot_magnitude(self.typical),
                    false if bound == 0.0 => {
                        row.iter().map(|(j, slope)| slope.abs() * self.resolution(j, x[j])).sum()
                    }
                    false => 0.0,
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

    /// A change of the objective that is too small to count. It is a share of the objective's terms,
    /// `Σ |∇f_j x_j| + |xᵀH x|`, or of its value if those cancel, and at least their rounding.
    pub fn negligible_gain(&self, PrimalDual { point, multipliers, hessian }: PrimalDual) -> f64 {
        let (x, tolerance) = (&point.x, self.tolerance);
        let linear = vector::sum_pairs(&point.gradient, x, |slope, x| (slope * x).abs());
        let terms = linear
            + (hessian.form(x).abs()
                - ROUNDING * vector::sum_pairs(&hessian.magnitudes_times(x), x, |h, x| h * x.abs()))
            .max(0.0);
        let rows = point.constraint_gradients(self.polytope).zip(multipliers).filter(|(_, y)| **y != 0.0);
        let rows: f64 = rows.map(|(row, y)| y.abs() * row.dot_magnitude(x)).sum();
        let typical = vector::sum_pairs(&point.gradient, self.typical, |slope, size| (slope * size).abs());
        let rounding = ROUNDING * (linear + rows.min(1e4 * typical) + 1e-3 * terms);
        TUNING.gap_share * tolerance * terms.min(point.objective.abs()) + rounding + UNDERFLOW
    }

    /// The Newton step changes no variable by more than the tolerance, or gains next to nothing.
    fn is_settled(
        &self,
        PrimalDual { point, hessian, .. }: PrimalDual,
        step: &[f64],
        negligible: f64,
    ) -> bool {
        let is_small =
            |(j, (&x, d)): (usize, (&f64, &f64))| d.abs() <= self.tolerance * x.abs() + self.resolution(j, x);
        point.x.iter().zip(step).enumerate().all(is_small)
            || vector::dot(&point.gradient, step).abs().max(hessian.form(step).abs()) <= negligible
    }

    /// The duality gap is negligible, and the Lagrangian's gradient is within the tolerance.
    fn is_stationary(&self, candidate: PrimalDual, negligible: f64) -> bool {
        let (PrimalDual { point, hessian, .. }, mut gaps) = (candidate, Gaps::default());
        let terms = self.add_complementarity(candidate, &mut gaps);
        if gaps.duality > negligible {
            return false;
        }
        let moved = hessian.magnitudes_times(&point.x);
        self.add_stationarity(candidate, &terms, &moved, negligible, &mut gaps);
        // Far along an endless valley, rounding excuses each entry, but not their sum in the direction of `x`.
        let curvature =
            hessian.form(&point.x) - ROUNDING * vector::sum_pairs(&moved, &point.x, |h, x| h * x.abs());
        let radial_gain = gaps.radial.abs() * (gaps.radial.abs() / curvature.max(gaps.radial.abs()));
        let scale = (0.1 * vector::dot(&point.gradient, &point.x).abs())
            .max(self.tolerance.sqrt() * point.objective.abs());
        let is_runaway = radial_gain > negligible.max(scale);
        // Farther still, the last bit of `x` changes the objective by as much as its value.
        let uncertainty =
            f64::EPSILON * vector::sum_pairs(&point.gradient, &point.x, |slope, x| (slope * x).abs());
        let is_significant =
            self.is_quadratic || uncertainty <= self.tolerance.max(1e-6) * point.objective.abs().max(1.0);
        gaps.duality <= negligible
            && gaps.excused
                <= 10.0 * negligible
                    + self.tolerance * point.objective.abs().max(1.0).min(self.objective_size(point))
            && gaps.squares.sqrt() <= self.tolerance
            && !is_runaway
            && is_significant
    }

    /// Adds `|λ| · slack` of each row. Returns the terms of each entry of the Lagrangian's gradient.
    fn add_complementarity(
        &self,
        PrimalDual { point, multipliers, .. }: PrimalDual,
        gaps: &mut Gaps,
    ) -> Vec<f64> {
        let (x, mut terms) = (&point.x, point.gradient.iter().map(|slope| slope.abs()).collect::<Vec<_>>());
        for ((i, (row, value)), &y) in
            (x.len()..).zip(self.rows(point)).zip(multipliers).filter(|(_, y)| **y != 0.0)
        {
            let mut noise = ROUNDING * value.abs();
            for (j, slope) in row.iter() {
                terms[j] += (y * slope).abs();
                noise += slope.abs() * (ROUNDING * x[j].abs() + self.resolution(j, x[j]));
            }
            let slack = (value - self.bounds.toward(i, y)).abs();
            gaps.duality += y.abs() * (slack - noise).max(0.0);
            gaps.excused += y.abs() * slack.min(noise);
        }
        terms
    }

    /// An entry of the Lagrangian's gradient that is not within the tolerance of its `terms` adds what
    /// it could gain before a bound or its own curvature stops it. `moved` is `|H| |x|`.
    fn add_stationarity(
        &self,
        candidate: PrimalDual,
        terms: &[f64],
        moved: &[f64],
        negligible: f64,
        gaps: &mut Gaps,
    ) {
        let (PrimalDual { point, multipliers, hessian }, tolerance) = (candidate, self.tolerance);
        let (residuals, curvatures) =
            (point.lagrangian_gradient(self.polytope, multipliers), hessian.diagonal());
        let (objective, steepest) =
            (self.objective_size(point), vector::norm_inf(point.gradient.iter().copied()));
        // A start that was far larger than this whole point excuses nothing.
        let finest = TUNING.resolution * vector::norm_inf(point.x.iter().copied()).max(1.0);
        let has_curved_rows = multipliers[self.polytope.rows.rows()..].iter().any(|&y| y != 0.0);
        for (j, &x) in point.x.iter().enumerate().filter(|&(j, _)| terms[j] != 0.0) {
            // A sum of huge terms proves nothing by being 0.
            let (residual, curvature) = (residuals[j].abs() + f64::EPSILON * terms[j], curvatures[j]);
            let (distance, room) =
                ((x - self.bounds.toward(j, -residuals[j])).abs(), self.polytope.room_in_domain(j, x));
            // Where `f ~ distance^a`, `a = 1 + distance · f'' / |f'|`. At a pole `a <= 0`, and the gain has no limit.
            let is_pole = 1.0 + distance * curvature / residual < 0.01;
            let size = self.typical[j].max(x.abs());
            if distance <= ROUNDING * x.abs() + TUNING.resolution * self.typical[j]
                && !(is_pole && room <= distance)
            {
                gaps.excused += if room <= distance { 0.0 } else { residual * distance };
                continue;
            }
            // Terms beyond the objective's own, as of multipliers that cancel or of an infinite slope, excuse less.
            let own = objective / size;
            let curved = if has_curved_rows || curvature <= 0.0 {
                1e-6 * own.max(point.objective.abs() / size)
            } else {
                f64::INFINITY
            };
            let noise =
                ROUNDING * terms[j].min(TUNING.max_cancellation * own) + (ROUNDING * moved[j]).min(curved);
            let unresolved = ROUNDING * own
                + 1e-7 * negligible / size
                + (curvature.abs() * self.resolution(j, x).min(finest)).min(tolerance);
            if residual > tolerance * terms[j].min(own) + noise + unresolved {
                let step = residual / curvature;
                let curbed = if step > 0.0 && step <= x.abs().min(room) {
                    10.0 * residual * step
                } else {
                    f64::INFINITY
                };
                gaps.duality += if is_pole { curbed } else { curbed.min(residual * distance) };
            }
            if residual * distance > negligible {
                let solved = 1e-11 * terms[j].min(1e6 * steepest) + 1e-3 * tolerance * steepest;
                gaps.squares += (residual - noise - solved).max(0.0).powi(2);
                gaps.radial += residuals[j] * x;
            }
        }
    }

    /// The objective's largest linear term. Where all vanish, a share of what they typically are.
    fn objective_size(&self, Point { x, gradient, .. }: &Point) -> f64 {
        let size =
            |j: usize| x[j].abs().max(1e-6 * self.typical[j]).min(self.polytope.room_in_domain(j, x[j]));
        vector::norm_inf((0..x.len()).map(|j| gradient[j] * size(j)))
    }

    /// The least change of variable `j` from `x` that counts.
    #[inline]
    fn resolution(&self, j: usize, x: f64) -> f64 {
        TUNING.resolution * self.typical[j].min(self.polytope.room_in_domain(j, x))
    }

    /// The gradient and the value of each row.
    fn rows<'p>(&'p self, point: &'p Point) -> impl Iterator<Item = (Row<'p>, f64)> {
        let linear = self.polytope.rows.iter().map(|row| (row, row.dot(&point.x)));
        linear.chain(point.jacobian.iter().zip(point.rows.iter().copied()))
    }
}
