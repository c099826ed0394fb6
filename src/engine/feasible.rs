//! Where the search for a feasible point starts from.

use super::curved::{self, Restored, restore};
use super::start::{NoStart, first_point};
use super::{Budget, Candidate, Point, Problem, Run, Status, Units};
use crate::linalg::Random;

/// Random starts tried for a feasible point before non-convex rows are called locally infeasible.
const RANDOM_SEARCHES: usize = 4;

/// Searches from where the run stalled, then from the start, then from random points about it.
pub fn after_stall(run: &mut Run<'_, '_>, start: &Point, last: Candidate, convex_rows: bool) -> Restored {
    let feasible = |candidate: &Candidate| candidate.certificate.residuals.feasibility <= run.tolerance;
    let known = run.best.as_ref().filter(|best| feasible(best)).map(|best| best.x.clone());
    let mut random = Random::new(1);
    let mut scattered =
        || start.x.iter().map(|x| x + 2.0 * x.abs().max(1.0) * random.between(-1.0, 1.0)).collect();
    let mut origins = vec![last.x, start.x.clone()];
    origins.extend((0..if convex_rows { 0 } else { RANDOM_SEARCHES }).map(|_| scattered()));
    let mut outcome = Restored::Unknown(Status::Stalled);
    for origin in origins {
        let Ok(from) = first_point(run, &origin, curved::approach_pays(run.problem)) else { continue };
        match restore(run.problem, &from, run.tolerance, run.budget) {
            Restored::Unknown(Status::Stalled) => {}
            Restored::Infeasible(x) if known.is_none() && convex_rows => return Restored::Infeasible(x),
            Restored::Infeasible(_) if matches!(outcome, Restored::Infeasible(_)) => {}
            found @ Restored::Infeasible(_) => outcome = found,
            decided => return decided,
        }
        if let Some(x) = known {
            return Restored::Feasible(x);
        }
    }
    outcome
}

/// Searches for a point that meets the rows, whatever its objective.
pub fn find_feasible(
    problem: &mut dyn Problem,
    x: &[f64],
    tolerance: f64,
    budget: &mut Budget<'_>,
) -> Restored {
    let mut run = Run::new(problem, tolerance, budget);
    run.units = Units::at_start(run.problem, x);
    let approach = curved::approach_pays(run.problem);
    match first_point(&mut run, x, approach) {
        Ok(start) => restore(run.problem, &start, tolerance, run.budget),
        Err(NoStart::Empty(x)) => Restored::Infeasible(x),
        Err(NoStart::Undefined(_)) => Restored::Unknown(Status::Stalled),
        Err(NoStart::Ended(status)) => Restored::Unknown(status),
    }
}
