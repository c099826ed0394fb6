//! Newton's method on the active set, which gives exact zeros and the last digits.
//!
//! Active bounds and rows are held as equalities, and the others are left out. A wrong guess is
//! corrected as in the primal-dual active-set method (Hintermüller, Ito and Kunisch, 2002). There is no
//! line search: the result is kept only if it passes the termination test.

use std::borrow::Cow;

use super::{Answer, Solver};
use crate::engine::kkt::{Correction, Regularisation};
use crate::engine::{Point, Polytope, Run, Scaling, TUNING};
use crate::linalg::Hessian;
use crate::linalg::entrywise::largest;
use crate::linalg::vector::{add_scaled, norm_inf};

/// The kinds of polish.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Attempt {
    /// The first of a run that could go on. Its iterate may still be far from the solution.
    Early,
    Regular,
    /// From an earlier solution.
    Warm,
    /// The multipliers diverge, as at the tip of a cusp. The Jacobian is singular in the limit, so Newton's
    /// method converges only linearly, and any dual regularisation would stop it.
    Singular,
}

pub struct Polish<'a> {
    attempt: Attempt,
    solver: &'a mut Solver,
    current: Answer,
    /// The Lagrangian's.
    hessian: Cow<'a, Hessian>,
    scaling: Scaling,
    /// The count of factorisations at which to stop, or else at the end of the inertia correction that passes it.
    last_factorisation: usize,
    /// Once the least `p` has failed, it is not tried again.
    correction: Option<Correction>,
}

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

impl<'a> Polish<'a> {
    pub fn new(solver: &'a mut Solver, start: Answer, hessian: &'a Hessian, attempt: Attempt) -> Self {
        let last_factorisation = solver.kkt.factorisations + TUNING.polish_budget.0[attempt as usize];
        let (scaling, hessian) = (solver.scaling.clone(), Cow::Borrowed(hessian));
        Self { attempt, solver, current: start, hessian, scaling, last_factorisation, correction: None }
    }

    pub fn run(mut self, run: &mut Run) -> Option<Answer> {
        let ([fast, slow], mut solution) = (TUNING.contraction, None);
        if let Some(point) = self.solver.vanished(run, &self.current.point) {
            self.current.point = point;
            self.update_hessian(run);
        }
        while self.solver.kkt.factorisations < self.last_factorisation && !run.budget.is_late() {
            self.scaling.update(run.problem, &self.current.point, &self.hessian);
            self.load(run.polytope());
            let Some(mut step) = self.settle_active_set(run) else { break };
            if self.attempt == Attempt::Singular
                && let Some(answer) = self.with_fitted_multipliers(run, &step)
            {
                return Some(answer);
            }
            // The factorisation serves further steps, while they contract fast.
            let mut last = f64::INFINITY;
            while step.extent < fast * last
                && (step.extent > TUNING.resolution
                    || step.snaps
                    || last.is_infinite() && !self.is_solution(run, &step))
            {
                last = step.extent;
                let Some(moved) = self.moved(run, step) else { return solution };
                self.current = moved;
                step = self.step(run.polytope(), TUNING.refinement[2]);
            }
            if last.is_finite() {
                self.update_hessian(run);
            }
            if self.is_solution(run, &step) {
                if step.extent <= 1e-2 * run.tolerance || step.extent > 0.5 * last {
                    return Some(self.current);
                }
                solution = Some(self.current.clone());
            }
            if step.extent.is_nan() || step.extent > (slow * last).max(1e-9) {
                break;
            }
        }
        solution
    }

    /// A singular row's derivatives in the free variables vanish, so the held ones must not set its scale.
    fn load(&mut self, polytope: &Polytope) {
        let mut scaling = Cow::Borrowed(&self.scaling);
        if self.attempt == Attempt::Singular {
            let sizes = scaling.to_mut().variables.iter_mut().zip(&self.current.active.0);
            sizes.filter(|(_, side)| **side != 0).for_each(|(size, _)| *size *= 1e-20);
        }
        self.solver.kkt.load(polytope, &self.current.point, &self.hessian, &scaling);
    }

    /// Under linear convergence the multipliers lag behind. This is the current point with those that
    /// fit it, if it is then a solution.
    fn with_fitted_multipliers(&mut self, run: &mut Run, step: &ActiveStep) -> Option<Answer> {
        let mut answer = self.current.clone();
        let mut right = answer.point.lagrangian_gradient(run.polytope(), &answer.multipliers);
        right.resize(answer.active.0.len(), 0.0);
        let change = self.solver.kkt.solve(right, TUNING.refinement[2]);
        add_scaled(&mut answer.multipliers, -1.0, &change[step.x.len()..]);
        let hessian = run.step_hessian(&answer.point.x, &answer.multipliers, 1.0);
        self.solver.termination(run).is_solution(answer.with(&hessian), &step.x).then_some(answer)
    }

    fn update_hessian(&mut self, run: &mut Run) {
        self.hessian = Cow::Owned(run.step_hessian(&self.current.point.x, &self.current.multipliers, 1.0));
    }

    fn is_solution(&self, run: &Run, step: &ActiveStep) -> bool {
        !step.snaps && self.solver.termination(run).is_solution(self.current.with(&self.hessian), &step.x)
    }

    /// Factorises and corrects the active set, until the step keeps to the other bounds and signs.
    fn settle_active_set(&mut self, run: &Run) -> Option<ActiveStep> {
        let (polytope, mut fewest, [few, fraction]) = (run.polytope(), f64::INFINITY, TUNING.polish_changes);
        let is_cold = matches!(self.attempt, Attempt::Early | Attempt::Regular);
        let most = few + fraction * self.solver.barriers.len() as f64;
        while self.solver.kkt.factorisations < self.last_factorisation {
            let (kkt, diagonal) = (&mut self.solver.kkt, self.current.active.diagonal(polytope.dimension()));
            let tau = if self.attempt == Attempt::Singular { f64::INFINITY } else { TUNING.tau[0] };
            let [least, mut raised] = TUNING.polish_p.map(|p| Regularisation { p, tau });
            if (self.correction.is_some() && is_cold) || kkt.factor(&diagonal, least).is_err() {
                let last = self.correction.get_or_insert_default();
                kkt.factor_with_inertia_correction(&diagonal, &mut raised, last, run.convex).ok()?;
            }
            let mut step = self.step(polytope, TUNING.refinement[0]);
            let mut changes = self.correct_active_set(polytope, &step);
            if changes == 0
                && let Some(reduced) = self.reduce_multipliers(polytope, &step)
            {
                (changes, step) = (self.correct_active_set(polytope, &reduced), reduced);
            }
            let left = 1 + self.last_factorisation.saturating_sub(self.solver.kkt.factorisations) as i32;
            match changes as f64 {
                0.0 => return Some(step),
                changes if changes > most && self.attempt == Attempt::Early => break,
                changes if changes > few && changes * (changes / fewest).powi(left) > 1.0 => {
                    break;
                }
                changes => fewest = fewest.min(changes),
            }
        }
        None
    }

    fn step(&mut self, polytope: &Polytope, within: f64) -> ActiveStep {
        let (Answer { point, multipliers, active, .. }, solver) = (&self.current, &mut *self.solver);
        let (x, n, is_flat) = (&point.x, point.x.len(), point.gradient.iter().all(|&entry| entry == 0.0));
        // A variable stays off a bound at which a derivative is infinite.
        let to_bound = |j: usize| match active.bound(&solver.bounds, j) {
            bound if active.0[j] != 0 && polytope.room_in_domain(j, bound) > 0.0 => bound - x[j],
            _ => 0.0,
        };
        let mut step: Vec<f64> = (0..n).map(to_bound).collect();
        let keep = |(&y, &side): (&f64, &i8)| if side == 0 || is_flat { 0.0 } else { y };
        let mut kept: Vec<f64> = multipliers.iter().zip(&active.0[n..]).map(keep).collect();
        let (mut right, moves) = (point.lagrangian_gradient(polytope, &kept), step.iter().any(|&d| d != 0.0));
        if moves {
            add_scaled(&mut right, 1.0, &self.hessian.times(&step));
        }
        right.iter_mut().for_each(|entry| *entry = -*entry);
        // Dependent rows contradict one another by rounding, which `τ` would turn into huge multipliers.
        right.extend((n..).zip(point.linearisation(polytope)).map(|(i, (row, value))| {
            let residual =
                || active.bound(&solver.bounds, i) - (value + if moves { row.dot(&step) } else { 0.0 });
            let residual = if active.0[i] == 0 { 0.0 } else { residual() };
            if residual == 0.0 || residual.abs() <= 2.0 * f64::EPSILON * row.dot_magnitude(x) {
                0.0
            } else {
                residual
            }
        }));
        let solution = solver.kkt.solve(right, within);
        let snaps = moves || kept != *multipliers;
        add_scaled(&mut step, 1.0, &solution);
        add_scaled(&mut kept, f64::from(!is_flat), &solution[n..]);
        let extent =
            largest([x, &step, &solver.scaling.typical], |[x, d, size]| d.abs() / (x.abs() + 1e-6 * size));
        ActiveStep { x: step, multipliers: kept, extent, snaps }
    }

    /// The multiplier of each entry of `(x, s)` after `step`.
    fn duals(&self, polytope: &Polytope, step: &ActiveStep) -> Vec<f64> {
        let mut duals = self.current.point.implied_duals(polytope, &step.multipliers);
        add_scaled(&mut duals, 1.0, &self.hessian.times(&step.x));
        duals
    }

    /// Adds the bounds and rows that `step` would violate, and releases those whose multipliers would
    /// have the wrong sign. Returns how many have changed.
    fn correct_active_set(&mut self, polytope: &Polytope, step: &ActiveStep) -> usize {
        let (duals, bounds, mut changes) = (self.duals(polytope, step), &self.solver.bounds, 0);
        let Answer { point, active, .. } = &mut self.current;
        let rows = point.linearisation(polytope).map(|(row, value)| value + row.dot(&step.x));
        let values = point.x.iter().zip(&step.x).map(|(x, d)| x + d).chain(rows);
        let entries = active.0.iter_mut().zip(values).zip(self.scaling.entries());
        for (k, ((side, value), size)) in entries.enumerate().filter(|&(k, _)| !bounds.is_fixed(k)) {
            let excess = bounds.excess(k, value);
            if *side == 0 && excess.abs() > TUNING.resolution * size {
                (*side, changes) = (if excess > 0.0 { -1 } else { 1 }, changes + 1);
            } else if f64::from(*side) * duals[k] * size < -TUNING.resolution * self.scaling.objective {
                (*side, changes) = (0, changes + 1);
            }
        }
        changes
    }

    /// Where the active gradients are dependent, the multipliers are not unique, and those of an interior
    /// method may be huge. This moves the rows' toward the least, as far as the signs allow. It overlooks
    /// those that change so slowly that it may be noise, so one of them may end up wrong.
    fn reduce_multipliers(&mut self, polytope: &Polytope, step: &ActiveStep) -> Option<ActiveStep> {
        let (n, kkt, multipliers) = (step.x.len(), &mut self.solver.kkt, &step.multipliers);
        if self.attempt == Attempt::Singular || multipliers.iter().all(|&y| y == 0.0) {
            return None;
        }
        // With an estimate of 0, the dual proximal term takes out their part in the null space of `Jᵀ`.
        let pulls = multipliers.iter().zip(&kkt.dual_metric).map(|(y, metric)| y * metric / TUNING.tau[0]);
        let change = kkt.solve(std::iter::repeat_n(0.0, n).chain(pulls).collect(), 1e-3).split_off(n);
        if !(0.1..10.0).contains(&(kkt.multiplier_norm(&change) / kkt.multiplier_norm(multipliers))) {
            return None;
        }
        let mut rates = self.current.point.implied_duals(polytope, &change);
        add_scaled(&mut rates, -1.0, &self.current.point.gradient);
        let (duals, sides) = (self.duals(polytope, step), &self.current.active.0);
        let scaled: Vec<f64> = rates.iter().zip(self.solver.scaling.entries()).map(|(r, s)| r * s).collect();
        let (noise, bounds) = (1e-3 * norm_inf(scaled.iter().copied()), &self.solver.bounds);
        let falling =
            (0..sides.len()).filter(|&k| f64::from(sides[k]) * scaled[k] < -noise && !bounds.is_fixed(k));
        let length = falling.map(|k| (duals[k] / rates[k]).abs()).fold(1.0, f64::min);
        self.current.multipliers.clone_from(multipliers);
        add_scaled(&mut self.current.multipliers, length, &change);
        Some(ActiveStep { snaps: true, ..self.step(polytope, TUNING.refinement[2]) })
    }

    /// The point after `step`. Nothing if that is far beyond the linear model, or undefined.
    fn moved(&self, run: &mut Run, step: ActiveStep) -> Option<Answer> {
        if !run.problem.is_quadratic() && self.solver.extent(&step.x) > TUNING.max_growth {
            return None;
        }
        let (polytope, bounds, active) = (run.polytope(), &self.solver.bounds, self.current.active.clone());
        let moved = |(j, (x, d)): (usize, (&f64, &f64))| {
            // What cancellation leaves is rounding. If not, the next step restores it.
            let cancels = (x + d).abs() <= 1e-9 * x.abs() && polytope.room_in_domain(j, 0.0) > 0.0;
            let free = polytope.clamp(j, if cancels { 0.0 } else { x + d });
            if active.0[j] != 0 && *d != 0.0 { active.bound(bounds, j) } else { free }
        };
        let x = self.current.point.x.iter().zip(&step.x).enumerate().map(moved).collect();
        let signed = |(i, y)| if f64::from(active.0[i]) * y > 0.0 && !bounds.is_fixed(i) { 0.0 } else { y };
        let multipliers = (step.x.len()..).zip(step.multipliers).map(signed).collect();
        Some(Answer::new(run.evaluate_with_gradients(x)?, multipliers, active))
    }
}

impl Solver {
    /// Where the objective and its variables vanish together, as in `x⁴`, every point but 0 looks alike in
    /// other units, and none can pass for a solution. This is `point` with those at 0, if that is no worse.
    pub(super) fn vanished(&self, run: &mut Run, point: &Point) -> Option<Point> {
        let (n, is_tiny) = (point.x.len(), |j: usize| point.x[j].abs() <= 1e-5 * self.scaling.typical[j]);
        if point.objective <= 0.0 || (0..n).any(|j| point.gradient[j] != 0.0 && !is_tiny(j)) {
            return None;
        }
        let x = (0..n).map(|j| if is_tiny(j) { run.polytope().clamp(j, 0.0) } else { point.x[j] }).collect();
        run.evaluate_with_gradients(x)
            .filter(|zero| zero.objective <= point.objective && self.termination(run).is_feasible(zero))
    }
}
