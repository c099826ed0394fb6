//! One predictor and corrector on the problem itself.

use std::ops::ControlFlow::{Break, Continue};

use super::iterate::Iterate;
use super::search;
use crate::engine::curved::caution::Caution;
use crate::engine::qp::{Aim, Lengths, Quadratic, System};
use crate::engine::{Flow, Point, Run, Status};
use crate::linalg::{Hessian, vector};

/// The share of the way to the boundary that a step may go.
const FRACTION: f64 = 0.99;
/// A predictor this short is jammed against the boundary.
const JAMMED: f64 = 0.02;
/// The most that the gap is widened in one step, to get clear of the boundary.
const WIDENING: f64 = 3.0;

#[derive(Default)]
pub struct Newton {
    pub system: System,
    /// `p`.
    pub weight: f64,
    /// In `x`, then in the multipliers.
    pub step: Vec<f64>,
    pub aim: Aim,
    /// How much of the step may be taken.
    pub lengths: Lengths,
    /// The curvature is not positive without the weight.
    concave: bool,
    /// What the last step had left to gain, apart from the barriers.
    unsettled: f64,
    stiffness: Vec<f64>,
    pushes: Vec<f64>,
}

impl Newton {
    /// Returns what is left to gain, in the objective's units. `taken` is the share of the last
    /// step that its line search took.
    pub fn find_step(
        &mut self,
        run: &mut Run<'_, '_>,
        iterate: &mut Iterate,
        caution: Caution,
        taken: f64,
    ) -> Flow<f64> {
        let values = iterate.measure(run.problem);
        let mut slopes = iterate.point.gradient.clone();
        run.problem.polytope().rows.add_transposed(&iterate.multipliers.linear, &mut slopes);
        iterate.point.jacobian.add_transposed(&iterate.multipliers.nonlinear, &mut slopes);
        let (gap, count) = (iterate.barriers.mean_gap(), iterate.barriers.0.len().max(1) as f64);
        let hessian = caution.curvature(run, &iterate.point, &iterate.multipliers.nonlinear);
        self.factor(run, iterate, &hessian, &slopes, gap)?;

        let reach = self.solve(iterate, Aim::default(), &slopes, &values);
        let mut aim = iterate.barriers.corrected_aim(gap, reach);
        // The gap must not close before the curved functions have been followed.
        let unfollowed = if self.concave { (0.1 * self.unsettled / count).min(WIDENING * gap) } else { 0.0 };
        aim.gap = aim.gap.max(gap * (1.0 - taken)).max(unfollowed)
            * if reach.common().primal < JAMMED { WIDENING } else { 1.0 };
        let mut reach = self.solve(iterate, aim, &slopes, &values);
        if search::descent(iterate, self) >= 0.0 && search::violation(iterate, &iterate.point, 0.0) == 0.0 {
            reach = self.solve(iterate, Aim { correction: 0.0, ..aim }, &slopes, &values);
        }
        self.lengths = reach.share(FRACTION);

        let first = iterate.first_nonlinear();
        let violated = |(k, y): (usize, &f64)| (y * iterate.limits.excess(k, values[k])).abs();
        self.unsettled = hessian.form(&self.step[..slopes.len()]).abs()
            + (first..).zip(&iterate.multipliers.nonlinear).map(violated).sum::<f64>();
        let error = count * aim.gap.max(gap * (1.0 - self.lengths.common().primal)) + self.unsettled;
        if error.is_finite() { Continue(error) } else { Break(Status::Stalled) }
    }

    /// Lowers the weight for the next step.
    pub fn relax(&mut self) {
        self.weight *= 0.2;
    }

    /// Loads and factorises the system, with a weight raised until its curvature is positive.
    fn factor(
        &mut self,
        run: &Run<'_, '_>,
        iterate: &Iterate,
        hessian: &Hessian,
        slopes: &[f64],
        gap: f64,
    ) -> Flow {
        let (polytope, Point { x, gradient, jacobian, .. }) = (run.problem.polytope(), &iterate.point);
        let scales = &run.units.scales(&polytope.bounds, x);
        let size = vector::largest((0..x.len()).map(|j| gradient[j].abs().max(slopes[j].abs()) * scales[j]))
            .max(gap);
        if !(hessian.is_finite() && size.is_normal()) {
            return Break(Status::Stalled);
        }
        self.system.load(&Quadratic { hessian, gradient, rows: [&polytope.rows, jacobian], scales, size });
        iterate.barriers.stiffness(&iterate.limits, &mut self.stiffness);
        // A weight that has served lately is near the one needed now.
        let growth = if self.weight < 1e-8 * size { 100.0 } else { 6.0 };
        self.concave &= self.weight > 1e-4 * size;
        while !self.system.factor_with_barriers(self.weight, &self.stiffness) {
            (self.weight, self.concave) = ((growth * self.weight).max(1e-5 * size), true);
            if self.weight >= 1e15 * size {
                return Break(Status::Stalled);
            }
        }
        Continue(())
    }

    /// Finds the step for the Lagrangian's `slopes` and the limits' `values`. Returns how much of it
    /// reaches the boundary.
    fn solve(&mut self, iterate: &mut Iterate, aim: Aim, slopes: &[f64], values: &[f64]) -> Lengths {
        self.aim = aim;
        let (n, Self { system, step, stiffness, pushes, .. }) = (slopes.len(), &mut *self);
        pushes.resize(values.len(), 0.0);
        iterate.barriers.pushes(aim, n, pushes);
        step.clear();
        step.extend(slopes.iter().zip(&*pushes).map(|(slope, push)| -slope - push));
        let row = |k: usize| {
            if stiffness[k].is_infinite() {
                iterate.limits.lower[k] - values[k]
            } else {
                -pushes[k] / stiffness[k]
            }
        };
        step.extend((n..values.len()).map(row));
        // The predictor is never taken, so it need not be exact.
        system.solve_unscaled(step, aim.gap > 0.0 || iterate.barriers.0.is_empty());
        iterate.barriers.follow(aim, |k| if k < n { step[k] } else { (step[k] - pushes[k]) / stiffness[k] })
    }
}
