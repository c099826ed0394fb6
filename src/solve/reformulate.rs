//! A second standard form, for a solve that the first has led to the limits of its arithmetic.

use super::formulation::Formulation;
use crate::engine::{FinalPoint, Status};
use crate::model::{FIRST_ELEMENT, Interval, Op};
use crate::standard::{Form, Operation};

/// An argument this near the end of its domain, relative to its terms, may be held there: after a
/// stall, and at a solution.
const NEAR_END: [f64; 2] = [1e-4, 1e-9];
/// With more arguments than this, a Hessian in factored form is too large.
const MAX_FACTORS: usize = 100_000;

/// The form to solve again in, if one could do better than `solution` in the stage's own.
///
/// The end of a function's domain is a constraint, which the method sees only if the argument is a
/// variable. And a stall may come from forming `AᵀA`, which squares the condition number.
pub fn next_form(stage: &Formulation<'_>, solution: &FinalPoint) -> Option<Form> {
    let (model, is_solved) = (stage.model, solution.status == Status::Solved);
    let has_end = |function: crate::model::Function| function.domain(Interval::point(1.0)) != Interval::ALL;
    let mut functions = stage.tape.totals.iter().map(|total| Operation::Smooth(total.function));
    let is_confining =
        |operation: Operation| matches!(operation, Operation::Smooth(function) if has_end(function));
    let has_domains =
        functions.any(is_confining) || stage.tape.runs.iter().any(|run| is_confining(run.operation));
    if !matches!(solution.status, Status::Solved | Status::Stalled) || (is_solved && !has_domains) {
        return None;
    }
    let (mut form, used, x) = (stage.form.clone(), model.used(), &solution.x[..model.start.len()]);
    let values = model.graph.values(x, &used);
    for (index, element) in model.graph.marked(&model.always_used()) {
        let (Op::Smooth(function), argument) = (element.op, model.graph.argument(element)) else { continue };
        if !has_end(function) || argument.only_term().is_some_and(|term| term.0 < FIRST_ELEMENT) {
            continue;
        }
        let value_of = |slot: usize| {
            slot.checked_sub(FIRST_ELEMENT).map_or_else(|| x[slot], |inner| values.elements[inner])
        };
        let terms = argument.terms.iter().map(|(slot, weight)| (weight * value_of(slot)).abs()).sum::<f64>();
        let u = values.of(argument);
        let domain = function.domain(Interval::point(u));
        if (u - domain.low).min(domain.high - u) <= NEAR_END[usize::from(is_solved)] * terms {
            // The argument as written may differ from its variable by rounding, and must stay defined.
            let is_finite = function
                .at(if u - domain.low < domain.high - u { domain.low } else { domain.high })
                .is_finite();
            let margin = if is_finite { 16.0 * f64::EPSILON * terms } else { 0.0 };
            let allowed = Interval::new(domain.low + margin, domain.high - margin);
            form.arguments.entry(index).or_insert([allowed, domain]);
        }
    }
    if form.arguments.len() > stage.form.arguments.len() {
        return Some(form);
    }
    let may_factor = !is_solved && !form.is_factored && stage.convex && model.graph.size().0 <= MAX_FACTORS;
    may_factor.then_some(Form { is_factored: true, ..form })
}
