//! The way down from a saddle or a maximum, along the direction of least curvature.

use super::proximal::Proximal;
use super::{ActiveSet, Answer, Solver};
use crate::engine::kkt::Regularisation;
use crate::engine::{Point, Polytope, Run, TUNING};
use crate::linalg::{Random, vector};

impl Solver {
    /// Moves the centre `z` along negative curvature of the barrier problem, which the last
    /// factorisation has covered with `p`. The next Newton step follows it. False if there is none.
    pub(super) fn move_centre_downhill(&mut self, point: &Point, proximal: &mut Proximal) -> bool {
        let Some((direction, inverse)) = self.inverse_iteration(|_| true, 8) else { return false };
        // The step magnifies the centre's move by `p / (p + curvature)`.
        let magnification = proximal.regularisation.p * inverse;
        if magnification > 1.05 {
            let length = TUNING.saddle_move.copysign(-vector::dot(&point.gradient, &direction));
            vector::add_scaled(&mut proximal.z, length / magnification, &direction);
        }
        magnification > 1.05
    }

    /// A point near a KKT point at which the Lagrangian is lower, if one is found. It is probed where the
    /// curvature along the strongly active constraints is negative, or so slight that higher terms decide.
    pub fn way_down(&mut self, run: &mut Run, answer: &Answer) -> Option<Point> {
        let (Answer { point, multipliers, .. }, linear) = (answer, run.polytope().rows.rows());
        let nonlinear = run.problem.nonlinear_variables();
        if run.problem.degree() == Some(0) || !nonlinear.contains(&true) {
            return None;
        }
        run.budget.work.hessians += 1;
        let hessian = run.problem.hessian(&point.x, 1.0, &multipliers[linear..]).finite_part();
        self.scaling.update(run.problem, point, &hessian);
        self.kkt.load(run.polytope(), point, &hessian, &self.scaling);
        let direction = self.least_curvature(run, answer, &nonlinear)?;
        let curvature = hessian.form(&direction);
        if curvature > TUNING.slight_curvature * self.scaling.objective {
            return None;
        }
        let lagrangian = |at: &Point| at.objective + vector::dot(multipliers, &at.constraints());
        let (level, negligible) =
            (lagrangian(point), self.termination(run).negligible_gain(answer.with(&hessian)));
        let (noise, mut is_quadratic) = (negligible.max(TUNING.resolution * level.abs()), [false; 2]);
        for length in TUNING.probes {
            let predicted = 0.5 * curvature * length * length;
            is_quadratic = [is_quadratic[1], true];
            for x in probes(run.polytope(), &point.x, &direction, length) {
                let trial = run.evaluate(x);
                let rise = trial.as_ref().map_or(f64::NAN, |trial| lagrangian(trial) - level);
                if let Some(lower) =
                    trial.filter(|it| rise < -noise && self.keeps_rows(&answer.active, it, length))
                {
                    return run.differentiate(lower);
                }
                is_quadratic[1] &= (rise - predicted).abs() <= 0.5 * predicted + noise;
            }
            // Higher terms that do not matter at two lengths matter still less at shorter ones.
            if is_quadratic == [true; 2] {
                break;
            }
        }
        // Curvature that is negative beyond rounding disproves a minimum. The way down is then a curved
        // valley, which no line follows, but a run from far along it may.
        let terms = vector::dot_magnitude(&hessian.magnitudes_times(&direction), &direction);
        let gradient = point.lagrangian_gradient(run.polytope(), multipliers);
        let length = 1_f64.copysign(-vector::dot(&gradient, &direction));
        let x = probes(run.polytope(), &point.x, &direction, length).swap_remove(0);
        let is_open = x.iter().zip(&point.x).zip(&direction).all(|((to, from), d)| *to == from + length * d);
        let is_saddle = is_open && curvature < -TUNING.negative_curvature * terms;
        is_saddle.then(|| run.evaluate_with_gradients(x)).flatten()
    }

    /// Only `nonlinear` variables count toward its length, since the others alone are flat to any order.
    fn least_curvature(&mut self, run: &Run, answer: &Answer, nonlinear: &[bool]) -> Option<Vec<f64>> {
        let (point, n, mut strong) = (&answer.point, nonlinear.len(), answer.active.clone());
        let duals = point.implied_duals(run.polytope(), &answer.multipliers);
        for (k, size) in self.scaling.entries().enumerate() {
            let is_at_domain_end = k < n && run.polytope().room_in_domain(k, point.x[k]) <= size;
            let is_weak = (duals[k] * size).abs() <= TUNING.weak_multiplier * self.scaling.objective;
            if is_weak && !self.bounds.is_fixed(k) && !is_at_domain_end {
                strong.0[k] = 0;
            }
        }

        let (diagonal, mut rounds) = (strong.diagonal(n), 3);
        let mut regularisation = Regularisation { p: 10.0 * TUNING.floors.absolute, tau: TUNING.tau[0] };
        // With `p` just above minus the least eigenvalue, that eigenvalue's vector dominates.
        while self.kkt.factor(&diagonal, regularisation).is_err() {
            (regularisation.p, rounds) = (4.0 * regularisation.p, 30);
            if regularisation.p > 1e140 {
                return None;
            }
        }
        let (direction, inverse) = self.inverse_iteration(|j| nonlinear[j], rounds)?;
        // The eigenvalue includes the penalty on the active rows. Where they leave no freedom, it is large.
        let square =
            |j: usize| if nonlinear[j] { self.kkt.primal_metric[j] * direction[j].powi(2) } else { 0.0 };
        let curvature = (inverse.recip() - regularisation.p) * (0..n).map(square).sum::<f64>();
        (curvature <= self.scaling.objective).then_some(direction)
    }

    /// The eigenvector of the least eigenvalue of the factorised matrix, with an extent of 1, and the
    /// inverse of that eigenvalue. Only variables that `count` add to its length.
    fn inverse_iteration(&mut self, count: impl Fn(usize) -> bool, rounds: usize) -> Option<(Vec<f64>, f64)> {
        let (n, mut extent) = (self.scaling.variables.len(), 0.0);
        let mut direction = Random::new(0).direction(n);
        direction.iter_mut().zip(&self.scaling.variables).for_each(|(d, size)| *d *= size);
        for _ in 0..rounds {
            let mut right = vec![0.0; self.bounds.len()];
            (0..n).filter(|&j| count(j)).for_each(|j| right[j] = self.kkt.primal_metric[j] * direction[j]);
            direction = self.kkt.solve(right, 1.0);
            direction.truncate(n);
            extent = Some(self.extent(&direction)).filter(|extent| extent.is_normal())?;
            direction.iter_mut().for_each(|d| *d /= extent);
        }
        Some((direction, extent))
    }

    /// Whether `trial`, a move of this `length` away, meets the inactive rows, and the active ones to first order.
    fn keeps_rows(&self, active: &ActiveSet, trial: &Point, length: f64) -> bool {
        let allowed = |i: usize| if active.0[i] == 0 { 1e-9 } else { 2.0 * length * length };
        let mut rows = (trial.x.len()..).zip(trial.constraints()).zip(&self.scaling.rows);
        rows.all(|((i, value), size)| self.bounds.excess(i, value).abs() <= size * allowed(i))
    }
}

/// The move both ways and, where bounds are in the way, with those entries turned inward.
fn probes(polytope: &Polytope, x: &[f64], direction: &[f64], length: f64) -> Vec<Vec<f64>> {
    let mut probes = Vec::new();
    for (length, turns) in [(length, false), (-length, false), (length, true), (-length, true)] {
        let entry = |(j, (&x, d)): (usize, (&f64, &f64))| {
            let is_blocked = turns && x == polytope.bounds.toward(j, length * d);
            polytope.clamp(j, if is_blocked { x - length * d } else { x + length * d })
        };
        let probe: Vec<f64> = x.iter().zip(direction).enumerate().map(entry).collect();
        if !probes.contains(&probe) {
            probes.push(probe);
        }
    }
    probes
}
