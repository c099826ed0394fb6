//! The paper's rule for choosing among a method's tuning runs.

use crate::engine::{Method, Progress, Status};

/// The violation up to which an iterate of a method without multipliers counts as feasible.
const NEARLY_FEASIBLE: f64 = 1e-5;

/// Lower is better. The paper's runs never end early, and it has no rule for ties.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub enum Score {
    Solved { steps: usize },
    Unsolved { best: Merit, last: Merit },
}

#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub enum Merit {
    /// The sum of the residuals or, for a method without multipliers, the objective.
    Value(f64),
    Violation(f64),
    Unknown,
}

/// Scores one run from its iterates.
pub struct Scorer {
    method: Method,
    /// Turns the objective into one to minimise.
    sign: f64,
    best: Merit,
    last: Merit,
    steps: usize,
}

impl Scorer {
    pub fn new(method: Method, sign: f64) -> Self {
        Self { method, sign, best: Merit::Unknown, last: Merit::Unknown, steps: 0 }
    }

    pub fn observe(&mut self, &Progress { work, objective, residuals, .. }: &Progress) {
        self.steps = work.gradients;
        self.last = if residuals.worst() == f64::INFINITY {
            Merit::Unknown
        } else if self.method.has_multipliers() {
            Merit::Value(residuals.stationarity + residuals.feasibility + residuals.complementarity)
        } else if residuals.feasibility <= NEARLY_FEASIBLE {
            Merit::Value(self.sign * objective)
        } else {
            Merit::Violation(residuals.feasibility)
        };
        if self.last < self.best {
            self.best = self.last;
        }
    }

    pub fn score(self, status: Status) -> Score {
        match status {
            Status::Solved => Score::Solved { steps: self.steps },
            _ => Score::Unsolved { best: self.best, last: self.last },
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::{Residuals, Work};

    /// Each iterate is an objective, a violation and a stationarity residual.
    fn score(method: Method, sign: f64, iterates: &[[f64; 3]]) -> Score {
        let mut scorer = Scorer::new(method, sign);
        for &[objective, feasibility, stationarity] in iterates {
            let residuals = Residuals { stationarity, feasibility, complementarity: 0.0 };
            scorer.observe(&Progress::new(Work::default(), objective, residuals));
        }
        scorer.score(Status::Limit)
    }

    #[test]
    fn with_multipliers_the_least_sum_of_residuals_wins_wherever_it_comes() {
        let early = score(Method::Splm, 1.0, &[[9.0, 0.0, 0.3], [9.0, 5.0, 5.0]]);
        assert!(early < score(Method::Splm, 1.0, &[[0.0, 0.2, 0.2]]));
        assert!(early < score(Method::Splm, 1.0, &[[0.0, 0.0, f64::NAN]]));
        assert!(Score::Solved { steps: 900 } < early);
    }

    #[test]
    fn without_them_the_best_nearly_feasible_objective_wins() {
        let (feasible, infeasible) = ([[3.0, 1e-5, 9.0]], [[4.0, 0.0, 0.0], [1.0, 2e-5, 0.0]]);
        assert!(score(Method::SsgStatic, 1.0, &feasible) < score(Method::SsgStatic, 1.0, &infeasible));
        assert!(score(Method::SsgStatic, -1.0, &feasible) > score(Method::SsgStatic, -1.0, &infeasible));
    }
}
