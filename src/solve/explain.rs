//! Why a stage ended short of a solution, and what to try.

use super::Outcome;
use super::formulation::Formulation;
use super::warnings::brief;
use crate::diagnostic::Diagnostic;
use crate::engine::{Method, Settings, Status};
use crate::linalg::vector;
use crate::model::Model;

/// A variable runs away if it has moved at least the square root of the farthest move, and this far.
const FAR: f64 = 1e6;
/// This near the end of its domain, a variable has run into a pole.
const AT_POLE: f64 = 1e-30;
const AFTER_A_STALL: &str =
    "try another `start` or `--starts 10`, add bounds that keep the functions smooth, or loosen `--tol`";

/// Explains any status but the infeasible ones.
pub fn other_outcomes(stage: &Formulation<'_>, settings: &Settings, outcome: &mut Outcome) {
    let model = stage.model;
    outcome.explanation = match outcome.status {
        Status::Unbounded => Some(unbounded(stage, outcome)),
        Status::Interrupted => Some(
            short_of_it("the solve was interrupted", model, settings, outcome)
                .help("`--output FILE` saves the point, and `--warm-start FILE` goes on from it"),
        ),
        Status::Limit => {
            let (what, flag) = match outcome.work {
                work if work.iterations >= settings.iteration_limit() => ("iteration", "--max-iter"),
                work if work.gradients >= settings.step_limit() => ("step", "--max-steps"),
                _ => ("time", "--time-limit"),
            };
            let other =
                if settings.method == Method::Imela { "loosen `--tol`" } else { "use the default method" };
            let help =
                format!("raise `{flag}`, {other}, or go on from here with `--output` and `--warm-start`");
            let diagnostic = short_of_it(&format!("the {what} limit was reached"), model, settings, outcome);
            Some(suspect_runaway(diagnostic, stage, outcome, &help))
        }
        Status::Stalled => {
            let diagnostic = short_of_it("the solver stopped making progress", model, settings, outcome);
            Some(suspect_runaway(diagnostic, stage, outcome, AFTER_A_STALL))
        }
        _ => None,
    };
}

/// Adds `help`, and shows the variable that has gone farthest if that is far and nothing bounds it.
fn suspect_runaway(
    diagnostic: Diagnostic,
    stage: &Formulation<'_>,
    outcome: &Outcome,
    help: &str,
) -> Diagnostic {
    let (model, x, bounds) = (stage.model, &outcome.x, &stage.polytope.bounds);
    let is_free = |&j: &usize| bounds.toward(j, x[j]).is_infinite();
    let slots = model.variables.iter().flat_map(|variable| {
        variable.slots().filter(is_free).map(|j| (moved(model, x, j), j, variable.span))
    });
    match slots.filter(|slot| slot.0 > FAR).max_by(|a, b| a.0.total_cmp(&b.0)) {
        Some((_, j, span)) => diagnostic
            .label(span, format!("`{}` has reached {}", model.slot_name(j), brief(x[j])))
            .help(format!("the model may be unbounded, for want of a bound or a constraint; if not, {help}")),
        None => diagnostic.help(help),
    }
}

/// How far a variable is from its start, relative to that.
fn moved(model: &Model, x: &[f64], j: usize) -> f64 {
    (x[j] - model.start[j]).abs() / model.start[j].abs().max(1.0)
}

/// Says how good the best point is, and shows the constraint that it violates most.
fn short_of_it(what: &str, model: &Model, settings: &Settings, outcome: &Outcome) -> Diagnostic {
    let violated = outcome.slacks.iter().copied().enumerate().filter(|row| row.1 < -settings.tolerance);
    match violated.min_by(|a, b| a.1.total_cmp(&b.1)) {
        Some((row, slack)) => {
            let constraint = model.constraint_at(row);
            let caption = format!(
                "`{}` is violated most, by {}",
                constraint.row_name(row - constraint.first),
                brief(-slack)
            );
            Diagnostic::error(format!("{what}; the best point so far is not feasible"))
                .label(constraint.span, caption)
        }
        None => Diagnostic::error(format!(
            "{what}; the best point so far is feasible, but not shown to be optimal"
        )),
    }
}

fn unbounded(stage: &Formulation<'_>, outcome: &mut Outcome) -> Diagnostic {
    let (model, x, domain) = (stage.model, &outcome.x, &stage.polytope.domain);
    let moved = |j: usize| moved(model, x, j);
    let far = FAR.max(vector::norm_inf((0..x.len()).map(moved)).sqrt() / 100.0);
    let at_pole = |j: usize| (x[j] - domain.lower[j]).min(domain.upper[j] - x[j]) <= AT_POLE;
    let mut diagnostic = Diagnostic::error("the objective is unbounded, or its optimum is not attained");
    if let Some(objective) = &model.objective {
        diagnostic = diagnostic.label(objective.span, format!("it had reached {}", brief(outcome.objective)));
    }
    for variable in &model.variables {
        let slots = variable.slots();
        if let Some(j) =
            slots.filter(|&j| moved(j) > far || at_pole(j)).max_by(|&a, &b| moved(a).total_cmp(&moved(b)))
        {
            let goal = if at_pole(j) {
                "a point where it is undefined"
            } else if x[j] > 0.0 {
                "inf"
            } else {
                "-inf"
            };
            diagnostic =
                diagnostic.label(variable.span, format!("`{}` diverges to {goal}", model.slot_name(j)));
            outcome.runaway.push(variable.name.clone());
        }
    }
    diagnostic.help("a bound or a constraint is probably missing, or `minimize` and `maximize` are swapped")
}
