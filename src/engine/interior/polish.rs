//! Newton's method on the active set, which gives exact zeros and the last digits.
//!
//! Active bounds and rows are held as equalities, and the others are left out. A wrong guess is
//! corrected as in the primal-dual active-set method (Hintermüller, Ito and Kunisch, 2002). There is no
//! line search: the result is kept only if it passes the termination test.

use std::borrow::Cow;

use super::{Answer, Solver};
use crate::engine::kkt::Regularisation;
use crate::engine::{Point, Polytope, Run, Scaling, TUNING};
use crate::linalg::{Hessian, vector};

/// A Newton step on an active set.
struct ActiveStep {
    x: Vec<f64>,
    /// The new multipliers.
    multipliers: Vec<f64>,
    /// The largest change of a variable, relative to its value.
    extent: f64,
    /// The point is off an active bound, or has a multiplier that it should not.
    snaps: bool,
}

impl Solver {
    /// Polishes `start`, where `hessian` is the Lagrangian's. It stops at `budget` factorisations,
    /// or at the end of the inertia correction that passes it.
    pub(super) fn polish(
        &mut self,
        run: &mut Run,
        mut current: Answer,
        hessian: &Hessian,
        budget: usize,
    ) -> Option<Answer> {
        let (mut hessian, mut scaling) = (Cow::Borrowed(hessian), self.scaling.clone());
        let (limit, [fast, slow], mut solution) =
            (self.kkt.factorisations + budget, TUNING.contraction, None);
        let is_wild = |solver: &Self, step: &ActiveStep| solver.extent(&step.x) > TUNING.max_growth;
        if let Some(point) = self.vanished(run, &current.point) {
            current.point = point;
            hessian = Cow::Owned(run.step_hessian(&current.point.x, &current.multipliers, 1.0));
        }
        while self.kkt.factorisations < limit && !run.budget.is_late() {
            scaling.update(run.problem, &current.point, &hessian);
            self.kkt.load(run.problem.polytope(), &current.point, &hessian, &scaling);
            let Some(mut step) = self.settle_active_set(run, &mut current, &hessian, &scaling, limit) else {
                break;
            };
            // The factorisation serves further steps, while they contract fast.
            let mut last = f64::INFINITY;
            while step.extent < fast * last
                && (step.extent > TUNING.resolution
                    || step.snaps
                    || last.is_infinite() && !self.is_solution(run, &current, &hessian, &step))
            {
                last = step.extent;
                let is_tame = run.problem.is_quadratic() || !is_wild(self, &step);
                let Some(moved) = is_tame.then(|| self.take_active_step(run, &current, step)).flatten()
                else {
                    return solution;
                };
                current = moved;
                step = self.active_step(run.problem.polytope(), &current, &hessian);
            }
            if last.is_finite() {
                hessian = Cow::Owned(run.step_hessian(&current.point.x, &current.multipliers, 1.0));
            }
            if self.is_solution(run, &current, &hessian, &step) {
                if step.extent <= TUNING.gap_share * TUNING.gap_share * run.tolerance
                    || step.extent > 0.5 * last
                {
                    return Some(current);
                }
                solution = Some(current.clone());
            }
            if step.extent.is_nan() || step.extent > (slow * last).max(1e-9) {
                break;
            }
        }
        solution
    }

    fn is_solution(&self, run: &Run, current: &Answer, hessian: &Hessian, step: &ActiveStep) -> bool {
        !step.snaps && self.termination(run).is_solution(current.with(hessian), &step.x)
    }

    /// Where the objective and its variables vanish together, as in `x⁴`, every point but 0 looks alike in
    /// other units, and none can pass for a solution. This is `point` with those at 0, if that is no worse.
    pub(super) fn vanished(&self, run: &mut Run, point: &Point) -> Option<Point> {
        let is_tiny = |j: usize| point.x[j].abs() <= 1e-5 * self.scaling.typical[j];
        let (n, polytope) = (point.x.len(), run.problem.polytope());
        if point.objective <= 0.0 || (0..n).any(|j| point.gradient[j] != 0.0 && !is_tiny(j)) {
            return None;
        }
        let x = (0..n).map(|j| if is_tiny(j) { polytope.clamp(j, 0.0) } else { point.x[j] }).collect();
        run.evaluate_with_gradients(x)
            .filter(|zero| zero.objective <= point.objective && self.termination(run).is_feasible(zero))
    }

    /// Factorises and corrects the active set, until the step keeps to the other bounds and signs.
    fn settle_active_set(
        &mut self,
        run: &Run,
        current: &mut Answer,
        hessian: &Hessian,
        scaling: &Scaling,
        limit: usize,
    ) -> Option<ActiveStep> {
        let (polytope, mut fewest) = (run.problem.polytope(), usize::MAX / 2);
        while self.kkt.factorisations < limit {
            let diagonal = current.active.diagonal(polytope.dimension());
            let [least, mut raised] = TUNING.polish_p.map(|p| Regularisation { p, tau: TUNING.tau[0] });
            if self.kkt.factor(&diagonal, least).is_err() {
                self.kkt.factor_with_inertia_correction(&diagonal, &mut raised, run.convex).ok()?;
            }
            let step = self.active_step(polytope, current, hessian);
            match self.correct_active_set(polytope, current, hessian, scaling, &step) {
                0 => return Some(self.reduce_multipliers(polytope, current, hessian, step)),
                changes if changes > fewest / 3 * 2 + 3 => break,
                changes => fewest = fewest.min(changes),
            }
        }
        None
    }

    fn active_step(
        &mut self,
        polytope: &Polytope,
        Answer { point, multipliers, active, .. }: &Answer,
        hessian: &Hessian,
    ) -> ActiveStep {
        let (x, n, is_flat) = (&point.x, point.x.len(), point.gradient.iter().all(|&slope| slope == 0.0));
        // A variable stays off a bound at which a derivative is infinite.
        let to_bound = |j: usize| match active.bound(&self.bounds, j) {
            bound if active.0[j] != 0 && polytope.room_in_domain(j, bound) > 0.0 => bound - x[j],
            _ => 0.0,
        };
        let mut step: Vec<f64> = (0..n).map(to_bound).collect();
        let keep = |(&y, &side): (&f64, &i8)| if side == 0 || is_flat { 0.0 } else { y };
        let mut kept: Vec<f64> = multipliers.iter().zip(&active.0[n..]).map(keep).collect();
        let (mut right, mut values) =
            (point.lagrangian_gradient(polytope, &kept), point.constraints(polytope));
        let moves = step.iter().any(|&d| d != 0.0);
        if moves {
            vector::add_scaled(&mut right, 1.0, &hessian.times(&step));
            values
                .iter_mut()
                .zip(point.constraint_gradients(polytope))
                .for_each(|(value, row)| *value += row.dot(&step));
        }
        right.iter_mut().for_each(|entry| *entry = -*entry);
        // Dependent rows contradict one another by rounding, which `τ` would turn into huge multipliers.
        right.extend((n..).zip(values).zip(point.constraint_gradients(polytope)).map(|((i, value), row)| {
            let residual = active.bound(&self.bounds, i) - value;
            if residual.abs() <= 2.0 * f64::EPSILON * row.dot_magnitude(x) { 0.0 } else { residual }
        }));
        let (snaps, solution) = (moves || kept != *multipliers, self.kkt.solve(right, TUNING.refinement[2]));
        vector::add_scaled(&mut step, 1.0, &solution);
        vector::add_scaled(&mut kept, f64::from(!is_flat), &solution[n..]);
        let extent =
            vector::norm_inf((0..n).map(|j| step[j] / (x[j].abs() + 1e-6 * self.scaling.typical[j])));
        ActiveStep { x: step, multipliers: kept, extent, snaps }
    }

    /// The multiplier of each entry of `(x, s)` after `step`, which is positive at a lower bound.
    fn duals(polytope: &Polytope, current: &Answer, hessian: &Hessian, step: &ActiveStep) -> Vec<f64> {
        let mut duals = current.point.lagrangian_gradient(polytope, &step.multipliers);
        vector::add_scaled(&mut duals, 1.0, &hessian.times(&step.x));
        duals.extend(step.multipliers.iter().map(|multiplier| -multiplier));
        duals
    }

    /// Adds the bounds and rows that `step` would violate, and releases those whose multipliers would
    /// have the wrong sign. Returns how many have changed.
    fn correct_active_set(
        &self,
        polytope: &Polytope,
        current: &mut Answer,
        hessian: &Hessian,
        scaling: &Scaling,
        step: &ActiveStep,
    ) -> usize {
        let (duals, point, mut changes) = (Self::duals(polytope, current, hessian, step), &current.point, 0);
        let rows = point.constraints(polytope).into_iter().zip(point.constraint_gradients(polytope));
        let values = point
            .x
            .iter()
            .zip(&step.x)
            .map(|(x, d)| x + d)
            .chain(rows.map(|(value, row)| value + row.dot(&step.x)));
        let entries = current.active.0.iter_mut().zip(values).zip(scaling.entries());
        for (k, ((side, value), size)) in entries.enumerate().filter(|&(k, _)| !self.bounds.is_fixed(k)) {
            let excess = self.bounds.excess(k, value);
            if *side == 0 && excess.abs() > TUNING.resolution * size {
                (*side, changes) = (if excess > 0.0 { -1 } else { 1 }, changes + 1);
            } else if f64::from(*side) * duals[k] * size < -TUNING.resolution * scaling.objective {
                (*side, changes) = (0, changes + 1);
            }
        }
        changes
    }

    /// Where the active gradients are dependent, the multipliers are not unique, and those of an interior
    /// method may be huge. This moves the rows' toward the least, as far as all signs allow.
    fn reduce_multipliers(
        &mut self,
        polytope: &Polytope,
        current: &mut Answer,
        hessian: &Hessian,
        step: ActiveStep,
    ) -> ActiveStep {
        let (n, multipliers) = (step.x.len(), &step.multipliers);
        if multipliers.iter().all(|&y| y == 0.0) {
            return step;
        }
        // With an estimate of 0, the dual proximal term takes out their part in the null space of `Jᵀ`.
        let pulls = multipliers.iter().enumerate().map(|(i, y)| y * self.kkt.dual_weight(i) / TUNING.tau[0]);
        let right = std::iter::repeat_n(0.0, n).chain(pulls).collect();
        let change = self.kkt.solve(right, 1e-3).split_off(n);
        let size = |values: &[f64]| {
            vector::norm_inf(values.iter().enumerate().map(|(i, y)| y / self.kkt.multiplier_size(i)))
        };
        if !(0.1..10.0).contains(&(size(&change) / size(multipliers))) {
            return step;
        }
        let mut rates = current.point.lagrangian_gradient(polytope, &change);
        vector::add_scaled(&mut rates, -1.0, &current.point.gradient);
        rates.extend(change.iter().map(|change| -change));
        let (duals, sides) = (Self::duals(polytope, current, hessian, &step), &current.active.0);
        let sizes = self.scaling.entries().collect::<Vec<_>>();
        let noise = 1e-3 * vector::norm_inf(rates.iter().zip(&sizes).map(|(rate, size)| rate * size));
        let is_falling =
            |&k: &usize| f64::from(sides[k]) * rates[k] * sizes[k] < -noise && !self.bounds.is_fixed(k);
        let length =
            (0..sides.len()).filter(is_falling).map(|k| (duals[k] / rates[k]).abs()).fold(1.0, f64::min);
        let mut reduced = step.multipliers;
        vector::add_scaled(&mut reduced, length, &change);
        current.multipliers = reduced;
        ActiveStep { snaps: true, ..self.active_step(polytope, current, hessian) }
    }

    fn take_active_step(&self, run: &mut Run, current: &Answer, step: ActiveStep) -> Option<Answer> {
        let (polytope, active, n) = (run.problem.polytope(), current.active.clone(), step.x.len());
        let moved = |(j, (x, d)): (usize, (&f64, &f64))| match x + d {
            _ if active.0[j] != 0 && *d != 0.0 => active.bound(&self.bounds, j),
            // What cancellation leaves is rounding. If not, the next step restores it.
            new if new.abs() <= 1e-9 * x.abs() && polytope.room_in_domain(j, 0.0) > 0.0 => {
                polytope.clamp(j, 0.0)
            }
            new => polytope.clamp(j, new),
        };
        let x = current.point.x.iter().zip(&step.x).enumerate().map(moved).collect();
        let signed = |(i, y): (usize, f64)| {
            if f64::from(active.0[i]) * y > 0.0 && !self.bounds.is_fixed(i) { 0.0 } else { y }
        };
        let multipliers = (n..).zip(step.multipliers).map(signed).collect();
        Some(Answer::new(run.evaluate_with_gradients(x)?, multipliers, active))
    }
}
