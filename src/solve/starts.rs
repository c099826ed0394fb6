//! Several starts in parallel, with an answer that does not depend on their timing.

use std::sync::{Mutex, PoisonError};
use std::time::Instant;

use rayon::prelude::*;

use super::formulation::Formulation;
use super::{LocalMinimum, read_back};
use crate::diagnostic::Diagnostic;
use crate::engine::{Budget, FinalPoint, Observer, Progress, Settings, Status, Work};
use crate::linalg::Random;
use crate::resources;

/// Starts solved between looks at the clock. It bounds the solutions held at once.
const BATCH: usize = 64;
/// Where a variable has no bound, starts reach this many times its size from the model's own.
const REACH: f64 = 10.0;
/// Solutions are the same if they agree to this fraction of each variable's size.
const SAME_POINT: f64 = 1e-3;

pub struct Found {
    pub solution: FinalPoint,
    pub work: Work,
    pub local_solutions: Vec<LocalMinimum>,
}

pub fn search(
    stage: &Formulation<'_>,
    multipliers: Option<Vec<f64>>,
    settings: &Settings,
    began: Instant,
    observer: &mut Observer<'_>,
) -> Result<Found, Diagnostic> {
    let observer = Mutex::new(observer);
    let solve = |index: usize| {
        let shared =
            &mut |progress: &Progress| observer.lock().unwrap_or_else(PoisonError::into_inner)(progress);
        let mut budget = Budget::new(settings, began, shared);
        let (start, multipliers) =
            (start(stage, settings.seed, index), multipliers.as_deref().filter(|_| index == 0));
        // Each start may be on a thread of its own.
        let solution =
            resources::within(budget.deadline, || stage.solve(&start, multipliers, settings, &mut budget))
                .unwrap_or_else(|reason| Ok(FinalPoint::new(reason.into(), start, None)));
        (solution, budget.work)
    };
    if settings.starts == 1 {
        let (solution, work) = solve(0);
        return Ok(Found { solution: solution?, work, local_solutions: Vec::new() });
    }
    let mut tally = Tally::default();
    for first in (0..settings.starts).step_by(BATCH) {
        let batch: Vec<_> = (first..settings.starts.min(first + BATCH)).into_par_iter().map(solve).collect();
        batch.into_iter().for_each(|(solution, work)| tally.add(stage, solution, work, settings.tolerance));
        if tally.interrupted || settings.time_limit.is_some_and(|limit| began.elapsed() >= limit) {
            break;
        }
    }
    tally.finish(stage)
}

/// The model's own start, and then random ones.
fn start(stage: &Formulation<'_>, seed: u64, index: usize) -> Vec<f64> {
    let mut x = stage.start.clone();
    let mut random = Random::new(Random::new(Random::new(seed).bits().wrapping_add(index as u64)).bits());
    for (j, x) in x.iter_mut().enumerate().take(if index == 0 { 0 } else { stage.model.start.len() }) {
        let ((lower, upper), reach) = (stage.polytope.bounds.get(j), REACH * x.abs().max(1.0));
        *x = random.between(
            if lower.is_finite() { lower } else { *x - reach },
            if upper.is_finite() { upper } else { *x + reach },
        );
    }
    x
}

#[derive(Default)]
struct Tally {
    best: Option<((u8, f64, f64), FinalPoint)>,
    first_error: Option<Diagnostic>,
    local_solutions: Vec<LocalMinimum>,
    work: Work,
    interrupted: bool,
}

impl Tally {
    fn add(
        &mut self,
        stage: &Formulation<'_>,
        solution: Result<FinalPoint, Diagnostic>,
        work: Work,
        tolerance: f64,
    ) {
        self.work += work;
        let solution = match solution {
            Ok(solution) => solution,
            Err(error) => {
                self.first_error.get_or_insert(error);
                return;
            }
        };
        self.interrupted |= solution.status == Status::Interrupted;
        let x = &solution.x[..stage.model.start.len()];
        let objective = read_back::objective(stage.model, x);
        let violation = solution.kkt.as_ref().map_or(f64::INFINITY, |c| c.residuals.feasibility);
        let rank = match solution.status {
            Status::Unbounded => (0, 0.0, 0.0),
            Status::Solved => (1, 0.0, stage.model.sign() * objective),
            Status::Infeasible => (2, violation, 0.0),
            _ => (3, violation.max(tolerance), stage.model.sign() * objective),
        };
        if solution.status == Status::Solved {
            let agree = |(a, b): (&f64, &f64)| (a - b).abs() <= SAME_POINT * a.abs().max(1.0);
            match self.local_solutions.iter_mut().find(|known| known.x.iter().zip(x).all(agree)) {
                Some(known) => known.starts += 1,
                None => self.local_solutions.push(LocalMinimum { objective, x: x.to_vec(), starts: 1 }),
            }
        }
        // An earlier start is only displaced by a real gain, so that ties go to the model's own.
        let margin = if rank.0 == 1 { 0.01 * tolerance * rank.2.abs().max(tolerance) } else { 0.0 };
        if self.best.as_ref().is_none_or(|(best, _)| (rank.0, rank.1, rank.2 + margin) < *best) {
            self.best = Some((rank, solution));
        }
    }

    fn finish(mut self, stage: &Formulation<'_>) -> Result<Found, Diagnostic> {
        let Some((_, mut solution)) = self.best else {
            return Err(self.first_error.unwrap_or_else(|| Diagnostic::error("no start was tried")));
        };
        if self.interrupted {
            solution.status = Status::Interrupted;
        }
        let sign = stage.model.sign();
        self.local_solutions.sort_by(|a, b| (sign * a.objective).total_cmp(&(sign * b.objective)));
        Ok(Found { solution, work: self.work, local_solutions: self.local_solutions })
    }
}
