//! When the approach has done its work, or can do no more.

use std::ops::ControlFlow::{Break, Continue};

use super::iterate::Iterate;
use crate::engine::{Flow, Status};
use crate::linalg::vector;

/// With this share of the objective left to gain, the active set is as clear as it will get.
const ARRIVED: f64 = 1e-8;
/// With this share, it is clear if a whole step has left it as it was.
const NEARLY_ARRIVED: f64 = 1e-4;
/// With this share, even a stalled approach is a better start than the first.
const NEAR: f64 = 1e-2;
/// Iterations in which the error, the objective or the violation must fall.
const PATIENCE: usize = 20;
/// The error grows this much when the duals run away, as they do if the rows cannot be met.
const BLOWN_UP: f64 = 1e10;

pub struct Headway {
    /// What is left to gain, in the objective's units.
    pub error: f64,
    /// The last step was whole, and changed no limit between active and not.
    pub steady: bool,
    first_objective: f64,
    first_gap: f64,
    /// The error, the objective and the violation that the next headway is measured from.
    mark: [f64; 3],
    idle: usize,
}

impl Headway {
    pub fn new(iterate: &Iterate) -> Self {
        let (first_objective, first_gap) = (iterate.point.objective, iterate.barriers.mean_gap());
        Self {
            error: f64::INFINITY,
            steady: false,
            first_objective,
            first_gap,
            mark: [f64::INFINITY; 3],
            idle: 0,
        }
    }

    /// Near zero, a sliver of the way that the objective has come stands in for it.
    pub fn objective_size(&self, iterate: &Iterate) -> f64 {
        let objective = iterate.point.objective;
        objective.abs().max(1e-4 * (self.first_objective - objective).abs().max(self.first_gap))
    }

    pub fn came_near(&self, iterate: &Iterate) -> bool {
        self.error <= NEAR * self.objective_size(iterate)
    }

    pub fn judge(&mut self, iterate: &Iterate, violation: f64) -> Flow {
        if self.error <= self.objective_size(iterate) * if self.steady { NEARLY_ARRIVED } else { ARRIVED } {
            return Break(Status::Solved);
        }
        let (objective, [least_error, least_objective, least_violation]) =
            (iterate.point.objective, self.mark);
        self.idle += 1;
        if violation < 0.8 * least_violation {
            (self.mark, self.idle) = ([self.error, objective, violation], 0);
        } else if self.error < 0.5 * least_error || objective < least_objective - 0.1 * self.error {
            (self.mark, self.idle) =
                ([self.error.min(least_error), objective.min(least_objective), least_violation], 0);
        }
        let runs_away =
            vector::largest(iterate.point.x.iter().copied()) > 1e15 || self.error > BLOWN_UP * least_error;
        if self.idle > PATIENCE || runs_away { Break(Status::Stalled) } else { Continue(()) }
    }
}
