//! What every published method carries from one iteration to the next.

use std::ops::ControlFlow::Continue;

use super::inequalities::Inequalities;
use super::scales::Scales;
use super::{Parameter, or_stall};
use crate::engine::projection::{Region, Split};
use crate::engine::{Flow, Guess, Point, Problem, Run, Settings};
use crate::linalg::vector;

pub struct State<'a> {
    /// `t`, from 0.
    pub iteration: usize,
    pub point: Point,
    /// `λ`, one for each of the inequalities.
    pub multipliers: Vec<f64>,
    pub inequalities: Inequalities,
    pub scales: Scales,
    region: Region,
    settings: &'a Settings,
}

/// The proximal term of a subproblem.
#[derive(Clone, Copy)]
pub struct Proximal {
    pub p: f64,
    /// `p - L`, by which it makes the subproblem strongly convex.
    pub convexity: f64,
}

impl<'a> State<'a> {
    pub fn new(problem: &dyn Problem, mut point: Point, guess: &Guess<'_>, settings: &'a Settings) -> Self {
        let region = Region::new(problem.polytope(), guess.essential);
        point.x = region.lift(point.x[..region.dimension()].into());
        point.linear = problem.polytope().rows.times(&point.x);
        let inequalities = Inequalities::new(problem.row_bounds());
        let signed = guess.multipliers.map_or_else(|| vec![0.0; problem.row_count()], <[f64]>::to_vec);
        let multipliers = inequalities.unsigned(&signed[problem.polytope().rows.rows()..]);
        let scales = Scales::new(&point, &inequalities, region.dimension());
        Self { iteration: 0, point, multipliers, inequalities, scales, region, settings }
    }

    pub fn given(&self, parameter: Parameter) -> Option<f64> {
        self.settings.parameters.get(&parameter).copied()
    }

    /// `t + 1`, by which the methods' schedules go.
    pub fn clock(&self) -> f64 {
        (self.iteration + 1) as f64
    }

    /// Where only one of `p` and `L` is known, `p = 2 L`, as in the paper's experiment.
    pub fn proximal(&self) -> Proximal {
        let p = self.given(Parameter::ProximalWeight);
        let smoothness = self.given(Parameter::Smoothness).or(p.map(|p| 0.5 * p));
        let smoothness = smoothness.unwrap_or(self.scales.smoothness);
        let p = p.unwrap_or(2.0 * smoothness);
        Proximal { p, convexity: p - smoothness }
    }

    /// `(p - L) / |∇g|²`: the longest step that ascent on a subproblem's dual function is sure to bear.
    pub fn safe_dual_step(&self) -> f64 {
        self.proximal().convexity / self.scales.jacobian.powi(2)
    }

    /// The entries of a point or a gradient that the methods move.
    pub fn own<'v>(&self, all: &'v [f64]) -> &'v [f64] {
        &all[..self.region.dimension()]
    }

    /// `∇f + Σ weight_i ∇g_i` at a point.
    pub fn gradient(&self, point: &Point, weights: impl Iterator<Item = f64>) -> Vec<f64> {
        let mut gradient = self.own(&point.gradient).to_vec();
        self.inequalities.add_gradients(point, weights, &mut gradient);
        gradient
    }

    /// The projection of `from - step · gradient`.
    pub fn descend(&mut self, from: &[f64], step: f64, gradient: &[f64]) -> Flow<Vec<f64>> {
        let mut y = self.own(from).to_vec();
        vector::add_scaled(&mut y, -step, gradient);
        if vector::all_finite(&y) { or_stall(self.region.project(y)) } else { Continue(y) }
    }

    /// The values and gradients at `x`, if all are finite. It is for the caller to count the step.
    pub fn evaluate(&self, run: &mut Run, x: Vec<f64>) -> Option<Point> {
        Point::with_gradients(run.problem, self.region.lift(x))
    }

    pub fn move_to(&mut self, point: Point) {
        self.scales.update(&self.point, &point, &self.inequalities);
        self.point = point;
    }

    /// The Lagrangian's steepest descent, split between the polytope's cones.
    pub fn split_descent(&mut self) -> Split {
        let mut descent = self.gradient(&self.point, self.multipliers.iter().copied());
        descent.iter_mut().for_each(|derivative| *derivative = -*derivative);
        self.region.split(&self.point.x[..descent.len()], descent)
    }

    /// With these, the KKT test measures the exact distance to the normal cone.
    pub fn all_multipliers(&mut self) -> Vec<f64> {
        let nonlinear = self.inequalities.signed(&self.multipliers, self.point.rows.len());
        [self.split_descent().multipliers, nonlinear].concat()
    }
}
