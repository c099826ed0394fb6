//! Tells iterates that run away, to infinity or into a pole.

use std::ops::ControlFlow::{Break, Continue};

use crate::engine::{Flow, Point, Run, Scaling, Status, TUNING};
use crate::linalg::{Bounds, Hessian, vector};

/// The largest size whose square is a number.
const FARTHEST: f64 = 1e150;

pub struct Divergence {
    start: Vec<f64>,
    objective: f64,
    /// The size of a variable beyond which it may have run away.
    horizon: f64,
    /// The latest points on the way into a singularity, each much nearer to it than the last.
    path: Vec<Singularity>,
}

/// Where `f ~ -distance^a`, the ratio `|f'| / -f''` is about the distance, and `f'² / -f''` is about
/// `distance^a`. That tends to 0 at the end of a root, and not at a logarithm or a pole.
#[derive(Clone, Copy)]
struct Singularity {
    /// Relative to the variable's size.
    distance: f64,
    gain: f64,
    objective: f64,
}

impl Divergence {
    pub fn new(start: &Point, typical: &[f64], bounds: &Bounds) -> Self {
        let stands_for_none = |bound: &f64| (TUNING.no_bound..=1e2 * TUNING.no_bound).contains(&bound.abs());
        let constants = bounds.sides().map(|side| side.2).filter(|bound| !stands_for_none(bound));
        let size = vector::norm_inf(typical.iter().copied().chain(constants)).max(1.0);
        let horizon = (TUNING.horizon * size).min(FARTHEST);
        Self { start: start.x.clone(), objective: start.objective, horizon, path: Vec::new() }
    }

    /// Ends the run as unbounded if the objective falls without limit, and as stalled if only the iterates diverge.
    pub fn check(&mut self, run: &mut Run, point: &Point, hessian: &Hessian, scaling: &Scaling) -> Flow {
        let (Point { x, gradient, objective, .. }, bounds) = (point, &run.polytope().bounds);
        let is_open = |j: usize, direction: f64| bounds.toward(j, direction).is_infinite();
        let is_far = (0..x.len()).any(|j| x[j].abs() > self.horizon && is_open(j, x[j]));
        // Down an exponential that no bound stops, the objective overflows first.
        let is_steep = |j: usize| gradient[j].abs() > 1e190 && is_open(j, -gradient[j]);
        let overflows = *objective < -1e200 && (0..x.len()).any(is_steep);
        if overflows || !run.problem.is_quadratic() && self.is_at_pole(point, hessian, scaling) {
            return Break(Status::Unbounded);
        }
        if !is_far {
            return Continue(());
        }
        if *objective >= self.objective || (*objective > 0.0 && vector::dot(gradient, x) >= 0.0) {
            return Break(Status::Stalled);
        }
        if self.horizon < FARTHEST && self.turns_up(run, point) {
            self.horizon *= 1e10;
            return Continue(());
        }
        Break(Status::Unbounded)
    }

    /// Whether the objective rises again, farther along the ray from the start through `point`.
    fn turns_up(&self, run: &mut Run, point: &Point) -> bool {
        let far = self.horizon.sqrt();
        [1e2, 1e10, 1e30].into_iter().any(|factor| {
            let entry = |(j, (&x, start)): (usize, (&f64, &f64))| {
                if x.abs() > far { run.polytope().clamp(j, start + factor * (x - start)) } else { x }
            };
            let x: Vec<f64> = point.x.iter().zip(&self.start).enumerate().map(entry).collect();
            run.evaluate(x).is_some_and(|beyond| beyond.objective > point.objective)
        })
    }

    /// Whether the iterates have come as near to a singularity as their precision allows, with no less left to gain.
    fn is_at_pole(&mut self, point: &Point, hessian: &Hessian, scaling: &Scaling) -> bool {
        let (Point { x, gradient, objective, .. }, diagonal) = (point, hessian.diagonal());
        let is_concave = |&j: &usize| diagonal[j] < 0.0 && gradient[j] != 0.0 && scaling.variables[j] > 0.0;
        let singularities = (0..x.len()).filter(is_concave).map(|j| {
            let (step, size) = (gradient[j].abs() / -diagonal[j], scaling.typical[j].max(x[j].abs()));
            Singularity { distance: step / size, gain: step * gradient[j].abs(), objective: *objective }
        });
        let near = singularities.filter(|it| it.distance < 1e-2);
        let Some(now) = near.max_by(|a, b| a.gain.total_cmp(&b.gain)) else { return false };
        self.path.retain(|earlier| earlier.objective > now.objective && earlier.distance > now.distance);
        if self.path.last().is_none_or(|last| now.distance < 0.1 * last.distance) {
            self.path.push(now);
        }
        let confirms = |earlier: &Singularity| {
            now.gain >= 0.99 * earlier.gain
                && earlier.objective - now.objective >= 0.2 * now.gain
                && earlier.distance > 1e5 * now.distance
        };
        now.distance < 1e3 * TUNING.resolution && self.path.iter().any(confirms)
    }
}
