//! Bounds on the constants that the paper's theorem takes, from a stage of a model.

use std::ops::ControlFlow;
use std::time::Instant;

use super::admit;
use super::formulation::Formulation;
use super::problem::TapeProblem;
use crate::diagnostic::{Diagnostic, Span};
use crate::engine::theory::{Constants, ErrorBound, Guarantee};
use crate::engine::{self, Budget, Enclosure, Method, Parameter, Point, Region, Restored, Settings};
use crate::linalg::{Bounds, vector};
use crate::model::{Entry, Smoothness};
use crate::standard::Place;

/// The least margin that makes a Slater point. Below it, rounding could have made the margin.
const MIN_MARGIN: f64 = 1e-9;
/// The fraction of a margin by which a search for it may fall short.
const SHORTFALL: f64 = 0.1;
/// `L` for a model whose functions are all linear, where any positive number is one.
const LINEAR_SMOOTHNESS: f64 = 1.0;

/// Nothing unless the settings ask for the theorem's steps.
pub fn guarantee(stage: &Formulation<'_>, settings: &Settings) -> Result<Option<Guarantee>, Diagnostic> {
    let Some(bound) = ErrorBound::of(&settings.parameters) else { return Ok(None) };
    if !stage.convex_rows {
        return Err(Diagnostic::error("the theorem needs convex constraints, and not all are proved so")
            .help("`--strict` shows the first that is not"));
    }
    let constants = constants(stage, settings)?;
    if let Some(weight) =
        settings.parameters.get(&Parameter::ProximalWeight).filter(|&&p| p <= constants.smoothness)
    {
        let message =
            format!("the theorem needs `p` above L = {}, and {weight} is not", constants.smoothness);
        return Err(Diagnostic::error(message).help("leave out `--p`, or give a smaller `--L` if one holds"));
    }
    let guarantee = Guarantee::new(constants, bound, &settings.parameters, settings.tolerance);
    if guarantee.centre_step > 0.0 && guarantee.multiplier_bound.is_finite() && guarantee.dual_step > 0.0 {
        Ok(Some(guarantee))
    } else {
        Err(Diagnostic::error("the theorem's steps for this model are too small to compute with")
            .help("tighten the bounds of the variables"))
    }
}

fn constants(stage: &Formulation<'_>, settings: &Settings) -> Result<Constants, Diagnostic> {
    let model = stage.model;
    let Enclosure { bounds, diameter } = enclosure(stage)?;
    let (slater, slater_margin) = slater_point(stage, settings)?;
    let over_polytope = Smoothness::new(&model.graph, &bounds, &model.used());
    let objective = model.objective.as_ref().map(|goal| (goal.expression.entry(0), goal.span));
    let (objective, objective_span) = objective.unwrap_or((Entry::constant(0.0), Span::default()));
    let rows = inequalities(stage);

    let functions = rows.iter().map(|row| (row.entry, row.span)).chain([(objective, objective_span)]);
    let hessian_bounds = functions.map(|(entry, span)| (over_polytope.of(entry).hessian, span));
    let steepest = hessian_bounds.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default();
    let smoothness = match (settings.parameters.get(&Parameter::Smoothness), steepest) {
        (Some(&given), _) => given,
        (None, (0.0, _)) => LINEAR_SMOOTHNESS,
        (None, (found, _)) if found.is_finite() => found,
        (None, (_, span)) => {
            return Err(Diagnostic::error("the theorem needs a bound on the Hessian, and none was found")
                .label(span, "the second derivatives of this may be unbounded")
                .help("give `--L` if you know one, or keep the variables away from poles and kinks"));
        }
    };

    // Each bound is the lesser of the chain rule's, and of what can be reached from the Slater point.
    let gradient_norm = |entry: Entry<'_>, at_slater: &[f64]| {
        over_polytope.of(entry).gradient.min(vector::norm(at_slater.iter().copied()) + smoothness * diameter)
    };
    let row_gradient_norm =
        |row: &Inequality<'_>| gradient_norm(row.entry, slater.jacobian.row(row.index).values);
    let row_size = |row: &Inequality<'_>| {
        let range = over_polytope.ranges.of(row.entry);
        let reached = (slater.rows[row.index] + row.entry.constant - row.bound).abs()
            + row_gradient_norm(row) * diameter;
        (range.high - row.bound).max(row.bound - range.low).min(reached)
    };
    let (gradient_bound, range) =
        (gradient_norm(objective, &slater.gradient), over_polytope.ranges.of(objective));
    Ok(Constants {
        smoothness,
        gradient_bound,
        constraint_bound: vector::norm(rows.iter().map(row_size))
            .max(vector::norm(rows.iter().map(row_gradient_norm))),
        diameter,
        objective_spread: (range.high - range.low).min(gradient_bound * diameter),
        constraints: rows.len(),
        slater_margin,
    })
}

/// One finite bound of a nonlinear row.
struct Inequality<'a> {
    entry: Entry<'a>,
    bound: f64,
    /// Among the nonlinear rows.
    index: usize,
    span: Span,
}

fn inequalities<'a>(stage: &Formulation<'a>) -> Vec<Inequality<'a>> {
    let spans = stage.model.constraints.iter().flat_map(|c| std::iter::repeat_n(c.span, c.shape.len()));
    let mut found = Vec::new();
    for (((entry, lower, upper), span), place) in stage.model.rows().zip(spans).zip(&stage.places) {
        if let Place::Nonlinear(index) = *place {
            let row_bounds = [lower, upper].into_iter().filter(|bound| bound.is_finite());
            found.extend(row_bounds.map(|bound| Inequality { entry, bound, index, span }));
        }
    }
    found
}

fn enclosure(stage: &Formulation<'_>) -> Result<Enclosure, Diagnostic> {
    let (model, declared) = (stage.model, stage.model.start.len());
    let region = Region::new(&stage.polytope, admit::essential_variables(stage));
    if region.dimension() > declared {
        return Err(Diagnostic::error("the theorem's constants cannot be bounded for a reformulated model").help(
            "`abs`, `min`, `max` and their norms add variables, except in a `norm1(x) <= r` that shares no \
             variable with another linear constraint; so does a large expression that is used many times",
        ));
    }
    let enclosure = region.enclosure();
    let Bounds { lower, upper } = &enclosure.bounds;
    match (0..declared).find(|&j| !(upper[j] - lower[j]).is_finite()) {
        None => Ok(enclosure),
        Some(slot) => Err(Diagnostic::error("the theorem needs a bounded polytope")
            .label(model.variable_at(slot).span, format!("no bound on `{}` was found", model.slot_name(slot)))
            .help("give it bounds, as in `in [-10, 10]`")),
    }
}

/// A point of the polytope, and the margin by which it meets every nonlinear row. The margin asked
/// for doubles until no point has it, so the one found is about half of the best or more.
fn slater_point(stage: &Formulation<'_>, settings: &Settings) -> Result<(Point, f64), Diagnostic> {
    let searching =
        Settings { method: Method::Imela, time_limit: settings.time_limit, ..Settings::default() };
    let (began, row_bounds) = (Instant::now(), &stage.row_bounds);
    let search = |from: &[f64], wanted: f64| {
        let lower = row_bounds.lower.iter().map(|lower| lower + wanted).collect();
        let narrowed = Bounds { lower, upper: row_bounds.upper.iter().map(|upper| upper - wanted).collect() };
        if stage.contradictory
            || narrowed.lower.iter().zip(&narrowed.upper).any(|(lower, upper)| lower > upper)
        {
            return None;
        }
        let mut problem = TapeProblem::new(&stage.tape, &stage.polytope, &narrowed);
        let unwatched = &mut |_: &_| ControlFlow::Continue(());
        let budget = &mut Budget::new(&searching, began, unwatched);
        let Restored::Feasible(x) = engine::find_feasible(&mut problem, from, SHORTFALL * wanted, budget)
        else {
            return None;
        };
        let point = Point::with_gradients(&mut problem, x)?;
        let margins = point
            .rows
            .iter()
            .enumerate()
            .map(|(i, g)| (g - row_bounds.lower[i]).min(row_bounds.upper[i] - g));
        let margin = margins.fold(f64::INFINITY, f64::min);
        (margin >= (1.0 - SHORTFALL) * wanted).then_some((point, margin))
    };
    let mut best = search(&stage.start, MIN_MARGIN).ok_or_else(|| {
        Diagnostic::error("the theorem needs a point that meets every nonlinear constraint strictly").help(
            "none was found; the default method needs no such point, and tells if there is no feasible one",
        )
    })?;
    while let Some(better) = (2.0 * best.1).is_finite().then(|| search(&best.0.x, 2.0 * best.1)).flatten() {
        best = better;
    }
    Ok(best)
}
