//! One stage of a compiled model, handed to the engine and read back.

mod admit;
mod conflict;
mod constants;
mod explain;
pub mod inspect;
mod outcome;
mod read_back;
mod reformulate;
mod rescue;
mod sizes;
mod stage;
mod starts;
#[cfg(test)]
mod tests;
mod warnings;

use std::time::Instant;

pub use outcome::{LocalSolution, Outcome, Rows};
pub use sizes::Sizes;

use crate::diagnostic::Diagnostic;
use crate::engine::{Observer, Problem, Progress, Settings, Status};
use crate::linalg::Csr;
use crate::model::{Convexity, Model};
use stage::Stage;

/// Solves one stage from `model.start`, on the current thread pool. The time limit counts from `began`.
///
/// For a warm start, `duals` has a guess at [`Rows::dual`] for each constraint, which may be empty.
pub fn solve(
    model: &Model,
    settings: &Settings,
    began: Instant,
    duals: Option<&[Vec<f64>]>,
    observer: &mut Observer<'_>,
) -> Result<Outcome, Diagnostic> {
    let mut stage = Stage::new(model)?;
    admit::check(&stage, settings.method)?;
    let verdicts = model.convexity(stage.proof_bounds());
    let warnings = warnings::about_convexity(model, &verdicts.constraints, settings.strict)?;
    stage.convex_rows = verdicts.constraints.iter().all(|verdict| *verdict == Convexity::Proved);
    stage.convex = stage.convex_rows && verdicts.objective;
    let guarantee = constants::guarantee(&stage, settings)?;
    // The theorem is for its own steps, from multipliers of 0.
    let prescribed =
        guarantee.map(|guarantee| Settings { parameters: guarantee.parameters(), ..settings.clone() });
    let (settings, duals) = prescribed.as_ref().map_or((settings, duals), |settings| (settings, None));

    let sign = model.sign();
    let observer =
        &mut |progress: &Progress| observer(&Progress { objective: sign * progress.objective, ..*progress });
    let found = starts::search(
        &stage,
        duals.map(|duals| read_back::multipliers(&stage, duals)),
        settings,
        began,
        observer,
    )?;
    let mut outcome = read_back::outcome(&stage, &found.solution, found.work, settings.tolerance);
    (outcome.local_solutions, outcome.warnings, outcome.guarantee) =
        (found.local_solutions, warnings, guarantee);
    if matches!(outcome.status, Status::Infeasible | Status::LocallyInfeasible) {
        conflict::find(model, settings, began, observer, &mut outcome);
    } else {
        explain::other_outcomes(&stage, settings, &mut outcome);
    }
    Ok(outcome)
}

/// Lends `work` a function that writes the objective's gradient and returns its value.
pub fn with_objective<T>(
    model: &Model,
    work: impl FnOnce(&mut dyn FnMut(&[f64], &mut [f64]) -> f64) -> T,
) -> Result<T, Diagnostic> {
    let stage = Stage::new(model)?;
    let (mut evaluator, mut rows, mut jacobian) =
        (stage.evaluator(0.0), vec![0.0; stage.limits.len()], Csr::default());
    Ok(work(&mut |x, gradient| {
        evaluator.first_derivatives(x, gradient, &mut jacobian);
        evaluator.values(x, &mut rows)
    }))
}
