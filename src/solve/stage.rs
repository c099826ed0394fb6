//! One stage of a compiled model: analysed, solved by the engine, and read back.

use std::time::Instant;

use super::formulation::Formulation;
use super::{Outcome, admit, conflict, constants, explain, pieces, read_back, starts, warnings};
use crate::diagnostic::Diagnostic;
use crate::engine::{Observer, Progress, Settings, Status};
use crate::model::{Convexity, Model};

/// Solves one stage from `model.start`, on the current thread pool. The time limit counts from `began`.
///
/// For a warm start, `duals` has a guess at [`Outcome::duals`].
pub fn solve(
    model: &Model,
    settings: &Settings,
    began: Instant,
    duals: Option<&[f64]>,
    observer: &mut Observer<'_>,
) -> Result<Outcome, Diagnostic> {
    let mut stage = Formulation::new(model)?;
    admit::check(&stage, settings.method)?;
    let verdicts = model.convexity(stage.proof_bounds());
    let mut warnings = pieces::warnings(&stage, settings.strict)?;
    warnings.extend(warnings::about_convexity(model, &verdicts.constraints, settings.strict)?);
    stage.convex_rows = verdicts.constraints.iter().all(|verdict| *verdict == Convexity::Proved);
    stage.convex = stage.convex_rows && verdicts.objective && stage.pieces.is_empty();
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
    let mut outcome = read_back::outcome(&stage, &found.solution, found.work);
    (outcome.local_solutions, outcome.warnings, outcome.guarantee) =
        (found.local_solutions, warnings, guarantee);
    if matches!(outcome.status, Status::Infeasible | Status::LocallyInfeasible) {
        conflict::find(model, settings, began, observer, &mut outcome);
    } else {
        explain::other_outcomes(&stage, settings, &mut outcome);
        if outcome.status == Status::Stalled
            || outcome.work.iterations >= settings.iteration_limit() && outcome.status == Status::Limit
        {
            outcome.explanation = pieces::explain(&stage, &outcome.x).or(outcome.explanation);
        }
    }
    Ok(outcome)
}
