//! The quadratic model at the current point, and the steps that it proposes.

use std::ops::ControlFlow::{Break, Continue};

use super::Temper;
use super::caution::Caution;
use super::merit::Merit;
use super::weights::CAUTIOUS;
use crate::engine::qp::{Failure, Qp, Quadratic, Request};
use crate::engine::{Flow, Multipliers, Point, Polytope, Problem, Run, Status, Units};
use crate::linalg::{Bounds, Hessian, vector};

/// The share of its distance to an infinite slope that one step may cover.
const TOWARD_EDGE: f64 = 0.99;
/// Iterations after which the variables' units come into doubt, again and again.
const SLOW_GOING: usize = 12;

/// A solution of the subproblem, and how it fared.
#[derive(Clone)]
pub struct Step {
    pub direction: Vec<f64>,
    pub multipliers: Multipliers,
    /// `J d`.
    pub moves: Vec<f64>,
    /// `|d|` in the variables' scales.
    pub length: f64,
    /// The decrease of the merit function by the model.
    pub predicted: f64,
    /// The real decrease over the predicted one.
    pub ratio: f64,
}

pub struct Local {
    pub point: Point,
    pub multipliers: Multipliers,
    pub merit: Merit,
    /// `p`.
    pub weight: f64,
    /// Of the Lagrangian. It and the three below belong to `point` once it is expanded.
    pub hessian: Hessian,
    /// A typical move of each variable.
    pub scales: Vec<f64>,
    /// A typical change of the Lagrangian's terms over such a move.
    pub size: f64,
    /// The rounding error in the merit function.
    pub noise: f64,
    pub qp: Qp,
    pub caution: Caution,
    /// For a row without a multiplier, the one that it is expected to get.
    pub foreseen: Vec<f64>,
    pub here: Here,
    /// The last step was shorter than first proposed.
    pub was_cut: bool,
    /// Its real decrease over the predicted one.
    pub last_ratio: f64,
    /// Steps in a row that only negative curvature kept short.
    pub hemmed: usize,
    /// Negative curvature has been met.
    pub concave: bool,
    expansions: usize,
    temper: Temper,
}

/// What has been done at the current point.
#[derive(Default)]
pub struct Here {
    pub expanded: bool,
    /// The point may be a saddle, which a Hessian that is slightly off could hide.
    pub suspect: bool,
    /// Multipliers were foreseen.
    pub foresaw: bool,
    /// `τ` was raised to cover negative curvature.
    pub stiffened: bool,
    /// `p` was.
    pub covered: bool,
    /// A step was rejected.
    pub cut: bool,
}

impl Local {
    pub fn new(
        problem: &dyn Problem,
        point: Point,
        multipliers: Multipliers,
        qp: Qp,
        temper: Temper,
    ) -> Self {
        Self {
            point,
            multipliers,
            merit: Merit::new(problem.limits()),
            weight: 0.0,
            hessian: Hessian::default(),
            scales: Vec::new(),
            size: 0.0,
            noise: 0.0,
            qp,
            caution: if temper.near_kink { Caution::NONE.raised(CAUTIOUS) } else { Caution::NONE },
            foreseen: vec![0.0; problem.limits().len()],
            here: Here::default(),
            was_cut: false,
            last_ratio: 0.0,
            hemmed: 0,
            concave: false,
            expansions: 0,
            temper,
        }
    }

    /// Builds the model at the current point, unless that is done.
    pub fn expand(&mut self, run: &mut Run<'_, '_>) -> Flow {
        if std::mem::replace(&mut self.here.expanded, true) {
            return Continue(());
        }
        let felt = self
            .multipliers
            .nonlinear
            .iter()
            .zip(&self.foreseen)
            .map(|(&y, &foreseen)| if y == 0.0 { foreseen } else { y });
        let felt: Vec<f64> = felt.collect();
        self.hessian = if self.here.suspect && self.caution == Caution::NONE {
            run.budget.work.hessians += 1;
            run.problem.curvature(&self.point.x, 1.0, &felt)
        } else {
            self.caution.curvature(run, &self.point, &felt)
        };
        if !self.hessian.is_finite() {
            // The step is then a projected gradient step in those variables.
            let values = self.hessian.lower.values.iter_mut().chain(&mut self.hessian.factors.values);
            values.filter(|value| !value.is_finite()).for_each(|value| *value = 0.0);
        }
        if self.expansions > 0 && self.expansions.is_multiple_of(SLOW_GOING) {
            let units = Units::balanced(run.problem.polytope(), &self.point, &self.hessian);
            if run.units.are_own() && !units.are_own() {
                self.weight = 0.0;
                self.merit.dual_steps.fill(0.0);
            }
            run.units = units;
        }
        self.scales = run.units.scales(&run.problem.polytope().bounds, &self.point.x);
        self.expansions += 1;
        self.measure(run.problem.polytope());
        if !self.size.is_finite() {
            return Break(Status::Stalled);
        }
        let firm = self.temper.firmness * self.size;
        self.merit.keep_firm(&self.point, &self.multipliers.nonlinear, &self.scales, firm);
        let (hessian, point, scales) = (&self.hessian, &self.point, &self.scales);
        let rows = [&run.problem.polytope().rows, &point.jacobian];
        self.qp.load(&Quadratic { hessian, gradient: &point.gradient, rows, scales, size: self.size });
        Continue(())
    }

    /// Builds the model with its whole curvature.
    pub fn expand_fully(&mut self, run: &mut Run<'_, '_>) -> Flow {
        self.here.expanded &= run.convex || std::mem::replace(&mut self.here.suspect, true);
        self.here.expanded &= std::mem::replace(&mut self.caution, Caution::NONE) == Caution::NONE;
        self.here.expanded &= self
            .foreseen
            .iter()
            .zip(&self.multipliers.nonlinear)
            .all(|(&foreseen, &y)| foreseen == 0.0 || y != 0.0);
        self.foreseen.fill(0.0);
        self.expand(run)
    }

    /// Sets the size and the noise, and the first weight.
    fn measure(&mut self, polytope: &Polytope) {
        let bounds = &polytope.bounds;
        let Point { x, gradient, jacobian, rows, objective } = &self.point;
        let mut pull = vec![0.0; x.len()];
        jacobian.add_transposed(&self.multipliers.nonlinear, &mut pull);
        let held = |j: usize| {
            if gradient[j] + pull[j] > 0.0 { x[j] == bounds.lower[j] } else { x[j] == bounds.upper[j] }
        };
        let slope = |j: usize| gradient[j].abs().max(pull[j].abs()) * self.scales[j];
        let moving = vector::largest((0..x.len()).filter(|&j| !held(j)).map(slope));
        let slope = moving.max(1e-6 * vector::largest((0..x.len()).map(slope)));
        if self.weight == 0.0 {
            let bend =
                self.hessian.diagonal_magnitudes().into_iter().zip(&self.scales).map(|(h, s)| h * s * s);
            let whole = vector::largest((0..x.len()).map(|j| gradient[j] * self.scales[j]));
            let typical = whole.max(1e-3 * vector::largest(bend));
            self.weight = self.temper.weight * if typical > 1e-100 { typical } else { 1.0 };
        }
        self.size = slope.max(self.weight).max(1e-150);
        self.weight = self.weight.max(1e-14 * self.size);
        let terms = (0..x.len()).map(|j| ((gradient[j].abs() + pull[j].abs()) * x[j]).abs()).sum::<f64>();
        let held_rows =
            rows.iter().zip(&self.multipliers.nonlinear).map(|(g, lambda)| (g * lambda).abs()).sum::<f64>();
        self.noise = 10.0 * f64::EPSILON * (objective.abs() + terms + held_rows) + f64::MIN_POSITIVE;
    }

    /// The subproblem, for rows whose values at a zero step are `rows`.
    pub fn request(&self, problem: &dyn Problem, rows: &[f64]) -> Request {
        let (polytope, x) = (problem.polytope(), &self.point.x);
        let mut limits = Bounds::default();
        for (j, x) in x.iter().enumerate() {
            let ((lower, upper), (low_edge, high_edge)) = (polytope.bounds.get(j), polytope.edges.get(j));
            limits.push(
                (lower - x).max(TOWARD_EDGE * (low_edge - x)),
                (upper - x).min(TOWARD_EDGE * (high_edge - x)),
            );
        }
        for (i, row) in polytope.rows.iter().enumerate() {
            // Rounding in dependent rows must not make them contradict one another.
            let (value, noise) = (row.dot(x), 4.0 * f64::EPSILON * row.dot_magnitude(x));
            let gap = |limit: f64| if (limit - value).abs() <= noise { 0.0 } else { limit - value };
            limits.push(gap(polytope.limits.lower[i]), gap(polytope.limits.upper[i]));
        }
        let mut softness = vec![0.0; polytope.limits.len()];
        for (i, (tau, lambda)) in self.merit.dual_steps.iter().zip(&self.multipliers.nonlinear).enumerate() {
            let (lower, upper) = self.merit.limits.get(i);
            limits.push((lower - rows[i]) - lambda / tau, (upper - rows[i]) - lambda / tau);
            softness.push(tau.recip());
        }
        Request { weight: self.weight, centre: Vec::new(), limits, softness }
    }

    /// Solves `request`, or else the plain subproblem, which may raise the weight.
    pub fn solve(&mut self, problem: &dyn Problem, request: Option<&Request>) -> Result<Step, Failure> {
        let mut answer = match request {
            Some(request) => self.qp.solve(request)?,
            None => self.qp.solve(&self.request(problem, &self.point.rows))?,
        };
        if request.is_none() {
            self.weight = answer.weight;
        }
        let nonlinear = answer.multipliers.split_off(self.multipliers.linear.len());
        let (direction, multipliers) = (answer.step, Multipliers { nonlinear, linear: answer.multipliers });
        let moves = self.point.jacobian.times(&direction);
        let linearised = self.point.rows.iter().zip(&moves).map(|(value, change)| value + change);
        let predicted = self.merit.decrease(&self.multipliers.nonlinear, &self.point.rows, linearised)
            - vector::dot(&self.point.gradient, &direction)
            - 0.5 * self.hessian.form(&direction)
            + self.drift(problem, &multipliers);
        let length = vector::norm(direction.iter().zip(&self.scales).map(|(d, scale)| d / scale));
        Ok(Step { direction, multipliers, moves, length, predicted, ratio: f64::NEG_INFINITY })
    }

    /// What it costs the objective to undo the rounding that took the point off the polytope.
    fn drift(&self, problem: &dyn Problem, multipliers: &Multipliers) -> f64 {
        let polytope = problem.polytope();
        let cost = |(i, y): (usize, &f64)| {
            (y * polytope.limits.excess(i, polytope.rows.row(i).dot(&self.point.x))).abs()
        };
        multipliers.linear.iter().enumerate().filter(|(_, y)| **y != 0.0).map(cost).sum()
    }

    /// The decrease of the merit function from the current point to `trial`.
    pub fn decrease(&self, trial: &Point) -> f64 {
        let rows =
            self.merit.decrease(&self.multipliers.nonlinear, &self.point.rows, trial.rows.iter().copied());
        self.point.objective - trial.objective + rows
    }

    /// The values at the end of `step`, whose ratio it sets.
    pub fn evaluate(&self, run: &mut Run<'_, '_>, step: &mut Step) -> Option<Point> {
        let trial = run.evaluate(run.problem.polytope().moved(&self.point.x, &step.direction))?;
        let decrease = self.decrease(&trial) + self.drift(run.problem, &step.multipliers);
        step.ratio = (decrease + 2.0 * self.noise) / (step.predicted + 2.0 * self.noise);
        (!step.ratio.is_nan()).then_some(trial)
    }

    /// Whether the rows' curvature accounts for much of what `step` fell short by.
    pub fn rows_explain_miss(&self, step: &Step, trial: &Point) -> bool {
        let lambda = &self.multipliers.nonlinear;
        let linearised: Vec<f64> =
            self.point.rows.iter().zip(&step.moves).map(|(value, change)| value + change).collect();
        let bend = trial
            .rows
            .iter()
            .zip(&linearised)
            .zip(lambda)
            .map(|((real, linear), lambda)| lambda * (real - linear));
        let unforeseen =
            self.merit.decrease(lambda, &trial.rows, linearised.iter().copied()) - bend.sum::<f64>();
        unforeseen > 0.3 * step.predicted * (1.0 - step.ratio)
    }

    /// The rows' values at a zero step that make the linear model exact at `trial`.
    pub fn corrected_rows(step: &Step, trial: &Point) -> Vec<f64> {
        trial.rows.iter().zip(&step.moves).map(|(value, change)| value - change).collect()
    }

    /// The second-order correction: the step again, with `g(x + d) - J d` in place of `g(x)`.
    pub fn correct(&mut self, run: &mut Run<'_, '_>, step: &Step, trial: &Point) -> Option<(Step, Point)> {
        let request = self.request(run.problem, &Self::corrected_rows(step, trial));
        let mut corrected =
            Step { predicted: step.predicted, ..self.solve(run.problem, Some(&request)).ok()? };
        let trial = self.evaluate(run, &mut corrected)?;
        Some((corrected, trial))
    }
}
