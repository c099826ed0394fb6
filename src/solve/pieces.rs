//! Models that are differentiated piece by piece: the warning, and points that lie on a kink.

use std::collections::HashSet;

use super::formulation::Formulation;
use super::read_back;
use crate::diagnostic::{Diagnostic, Severity, Span};
use crate::engine::{Budget, FinalPoint, Settings, Status};
use crate::linalg::Random;
use crate::model::{Element, Function, Op};

/// Beyond this many places, the last warning counts the rest.
const MAX_WARNINGS: usize = 3;
/// A point is on a kink if the switching value is within the first of its terms, or within the second.
const ON_KINK: [f64; 2] = [1e-4, 1e-7];
/// How far to start beyond a kink, relative to each variable, and how many kinks in a row are crossed.
const CROSSING: f64 = 1e-2;
const MAX_CROSSINGS: u64 = 5;

fn name(element: &Element) -> &'static str {
    match element.op {
        Op::Abs => "`abs`",
        Op::Max => "the maximum or minimum",
        Op::Smooth(Function::Sign) => "`sign`",
        _ => "the conditional expression",
    }
}

/// A warning for each place that is differentiated piece by piece, or with `strict` an error for the first.
pub fn warnings(stage: &Formulation<'_>, strict: bool) -> Result<Vec<Diagnostic>, Diagnostic> {
    let (elements, mut seen) = (&stage.model.graph.elements, HashSet::new());
    let places: Vec<&Element> =
        stage.pieces.iter().map(|&k| &elements[k]).filter(|it| seen.insert(it.span)).collect();
    let warning = |(k, element): (usize, &&Element)| {
        let others = places.len().saturating_sub(MAX_WARNINGS);
        let caption = if k + 1 == MAX_WARNINGS && others > 0 {
            format!("and {others} more like it")
        } else {
            String::new()
        };
        Diagnostic::warning(format!(
            "{} is not differentiable here and cannot be reformulated",
            name(element)
        ))
        .label(element.span, caption)
        .help("it is differentiated piece by piece, so the solve may stall on a kink or miss a better piece")
    };
    let mut warnings: Vec<Diagnostic> = places.iter().enumerate().take(MAX_WARNINGS).map(warning).collect();
    if strict && !warnings.is_empty() {
        let error = Diagnostic { severity: Severity::Error, ..warnings.swap_remove(0) };
        return Err(
            error.help("`--strict` accepts only smooth models; solve once for each piece, or smooth it")
        );
    }
    Ok(warnings)
}

/// The place of a kink or a jump that `x` lies on.
fn kink_at(stage: &Formulation<'_>, x: &[f64]) -> Option<Span> {
    let (graph, used) = (&stage.model.graph, stage.pieces.first().map(|_| stage.model.used())?);
    let values = graph.values(&x[..stage.model.start.len()], &used);
    let is_near =
        |distance: f64, argument| distance.abs() <= ON_KINK[0] * values.magnitude_of(argument) + ON_KINK[1];
    let is_on_kink = |&(index, element): &(usize, &Element)| match element.op {
        Op::Max | Op::Abs if stage.pieces.binary_search(&index).is_err() => false,
        Op::Max => {
            graph.arguments_of(element).filter(|&u| is_near(values.of(u) - values.elements[index], u)).count()
                > 1
        }
        Op::Abs | Op::Smooth(Function::Sign | Function::Step) => {
            is_near(values.of(graph.argument(element)), graph.argument(element))
        }
        _ => false,
    };
    graph.marked(&used).find(is_on_kink).map(|(_, element)| element.span)
}

/// Why a solve that did not pass the test ended at `x`, if that is on a kink.
pub fn explain(stage: &Formulation<'_>, x: &[f64]) -> Option<Diagnostic> {
    let error = Diagnostic::error("the solve ended on a kink, where the optimality test does not apply");
    Some(error.label(kink_at(stage, x)?, "this is not differentiable at the best point").help(
        "the point may be optimal; to be sure, solve once on each side of the kink, or smooth it, as in `sqrt(x^2 + 1e-6)`",
    ))
}

/// A solution on a kink is stationary only for the piece that it belongs to. This runs `solve` from both sides
/// of it, and continues from a lower point if there is one.
pub fn cross_kinks(
    stage: &Formulation<'_>,
    mut best: FinalPoint,
    settings: &Settings,
    budget: &mut Budget<'_>,
    solve: impl Fn(&[f64], &mut Budget<'_>) -> Option<FinalPoint>,
) -> FinalPoint {
    let (model, bounds) = (stage.model, &stage.polytope.bounds);
    let objective = |x: &[f64]| model.sign() * read_back::objective(model, &x[..model.start.len()]);
    for crossing in 0..MAX_CROSSINGS {
        if best.status != Status::Solved || model.objective.is_none() || kink_at(stage, &best.x).is_none() {
            break;
        }
        let (direction, level) = (Random::new(crossing).direction(best.x.len()), objective(&best.x));
        let is_lower = |other: &FinalPoint| {
            other.kkt.as_ref().is_some_and(|kkt| {
                other.status == Status::Solved || kkt.residuals.feasibility <= settings.tolerance
            }) && objective(&other.x) < level - settings.tolerance * level.abs().max(settings.tolerance)
        };
        let lower = [CROSSING, -CROSSING].into_iter().find_map(|length| {
            let size = |j: usize| best.x[j].abs().max(1_f64.min(bounds.width(j)));
            let moved = |j: usize| bounds.clamp(j, best.x[j] + length * direction[j] * size(j));
            solve(&Vec::from_iter((0..direction.len()).map(moved)), budget).filter(is_lower)
        });
        let Some(lower) = lower else { break };
        best = lower;
    }
    best
}
