//! The inner solver: Algorithm 2 of the paper, which is Nesterov's accelerated projected gradient
//! method for a smooth, strongly convex function.
//!
//! One pass of its loop is one gradient step in the paper's count, though a pass that goes on needs
//! the gradient at two points. Unless the step size `η` is given it is found by backtracking, and
//! a rejected pass counts too.

use std::ops::ControlFlow::{Break, Continue};

use super::Parameter;
use super::scales::distance;
use super::state::State;
use crate::engine::{Flow, Point, Run, Status};
use crate::linalg::vector;

/// Each subproblem tries a step this much longer than the last, so that about one pass in 15 is rejected.
const LENGTHENING: f64 = 1.05;
/// A move below this fraction of the point's size is rounding, and no tolerance can ask for less.
const MIN_MOVE: f64 = 4.0 * f64::EPSILON;

/// `F(u) = f(u) + Σ ([λ_i + β g_i(u)]₊² - λ_i²) / 2β + (p/2) |u - centre|²`, with the state's `λ` and `p`.
///
/// That is DPALM's subproblem. It is iPPP's when `λ = 0`, and iMELa's in the limit `β = 0`.
pub struct Subproblem<'a> {
    /// `β`.
    pub penalty: f64,
    pub centre: &'a [f64],
    /// The length of the gradient mapping at which it counts as solved.
    pub tolerance: f64,
}

/// A point with the subproblem's gradient there.
struct Sample {
    point: Point,
    gradient: Vec<f64>,
}

impl Subproblem<'_> {
    fn sample(&self, state: &State<'_>, point: Point) -> Sample {
        let pairs = state.multipliers.iter().zip(state.inequalities.values(&point));
        let mut gradient =
            state.gradient(&point, pairs.map(|(lambda, g)| (lambda + self.penalty * g).max(0.0)));
        let p = state.proximal().p;
        for (derivative, (u, centre)) in gradient.iter_mut().zip(point.x.iter().zip(self.centre)) {
            *derivative += p * (u - centre);
        }
        Sample { point, gradient }
    }

    fn evaluate(&self, state: &State<'_>, run: &mut Run, u: Vec<f64>) -> Option<Sample> {
        state.evaluate(run, u).map(|point| self.sample(state, point))
    }
}

#[derive(Default)]
pub struct Apg {
    /// The step size that backtracking last accepted.
    step: Option<f64>,
}

impl Apg {
    /// Moves the state's point to an approximate minimiser.
    pub fn minimise(&mut self, problem: &Subproblem<'_>, state: &mut State<'_>, run: &mut Run) -> Flow {
        let (given, proximal) = (state.given(Parameter::StepSize), state.proximal());
        let longer = self.step.map_or(f64::INFINITY, |step| LENGTHENING * step);
        let mut step = given.unwrap_or(longer.min(proximal.p.recip()));
        let mut current = problem.sample(state, state.point.clone());
        // The paper's `v`, where it is not `u`.
        let mut extrapolated: Option<Vec<f64>> = None;
        loop {
            run.count_step()?;
            let mut target = state.descend(&current.point.x, step, &current.gradient)?;
            let rounding = MIN_MOVE * vector::norm(target.iter().copied());
            let is_last = distance(&target, &current.point.x) <= rounding.max(step * problem.tolerance);

            // `v` may lie outside the polytope. Where it is undefined, the momentum is dropped.
            let ahead =
                extrapolated.take().filter(|_| !is_last).and_then(|v| problem.evaluate(state, run, v));
            if let Some(ahead) = &ahead {
                target = state.descend(&ahead.point.x, step, &ahead.gradient)?;
            }
            let from = ahead.as_ref().unwrap_or(&current);
            match problem.evaluate(state, run, target) {
                Some(next) if given.is_none() && !is_short_enough(step, from, &next) => step *= 0.5,
                Some(next) if is_last => {
                    self.step = Some(step);
                    state.move_to(next.point);
                    return Continue(());
                }
                Some(next) => {
                    let root = (proximal.convexity * step).min(1.0).sqrt();
                    let momentum = (1.0 - root) / (1.0 + root);
                    let pairs = state.own(&next.point.x).iter().zip(&current.point.x);
                    extrapolated = Some(pairs.map(|(new, old)| new + momentum * (new - old)).collect());
                    current = next;
                }
                None if given.is_none() && step.is_normal() => step *= 0.5,
                None => return Break(Status::Stalled),
            }
        }
    }
}

/// Whether the gradient changed no faster than `1 / step`. Unlike a test on values, this one stays
/// clear of rounding near a minimiser. It also puts the gradient at `to` within twice the gradient
/// mapping of the normal cone.
fn is_short_enough(step: f64, from: &Sample, to: &Sample) -> bool {
    let moved = distance(&from.point.x[..from.gradient.len()], &to.point.x);
    step * distance(&from.gradient, &to.gradient) <= moved
}
