//! A start at which something is undefined, and at every point near it.
//!
//! The arguments that can be evaluated are constrained to their functions' domains, and the engine
//! finds a point that meets those constraints. That may uncover further arguments, so it is repeated.

use super::formulation::Formulation;
use crate::diagnostic::Diagnostic;
use crate::engine::{Budget, Restored};
use crate::model::{Affine, Function, Interval, Model, Op, elements_of};

/// How deep undefined functions may lie inside one another.
const MAX_ROUNDS: usize = 6;
/// How far inside its domain an argument is put. The later ones serve narrow domains.
const MARGINS: [f64; 3] = [1e-1, 1e-3, 1e-6];
/// Beyond this, an exponential leaves no room for the arithmetic around it.
const MAX_EXPONENT: f64 = 50.0;

/// A better start than `x`, at which something is undefined.
pub fn into_domain(
    stage: &Formulation<'_>,
    mut x: Vec<f64>,
    round: usize,
    budget: &mut Budget<'_>,
) -> Result<Vec<f64>, Diagnostic> {
    let (model, used) = (stage.model, stage.model.used());
    let declared = x[..model.start.len()].to_vec();
    let values = model.graph.values(&declared, &used);
    let (mut arguments, mut domains, mut culprit) = (Affine::default(), Vec::new(), None);
    for (index, element) in model.graph.marked(&model.always_used()) {
        let (Op::Smooth(function), argument) = (element.op, model.graph.argument(element)) else { continue };
        let (u, value) = (values.of(argument), values.elements[index]);
        let domain = match function {
            Function::Exp | Function::Sinh | Function::Cosh
                if u.abs() > MAX_EXPONENT && value.abs() > 1.0 =>
            {
                Interval::new(-MAX_EXPONENT, MAX_EXPONENT)
            }
            _ => function.domain(Interval::point(u)),
        };
        if u.is_finite() && domain != Interval::ALL {
            if !value.is_finite() || u == domain.low || u == domain.high {
                culprit.get_or_insert((element.span, u));
            }
            arguments.push(argument);
            domains.push(domain);
        }
    }
    if round < MAX_ROUNDS && culprit.is_some() {
        let mut auxiliary = linear_part(model, declared);
        auxiliary.expressions.append(&arguments);
        for margin in MARGINS {
            auxiliary.row_bounds.truncate(model.row_bounds.len());
            domains
                .iter()
                .for_each(|domain| auxiliary.row_bounds.push(domain.low + margin, domain.high - margin));
            if let Ok(Restored::Feasible(found)) =
                Formulation::new(&auxiliary).map(|stage| stage.find_feasible(0.1 * margin, budget))
            {
                x[..model.start.len()].copy_from_slice(&found[..model.start.len()]);
                return Ok(x);
            }
        }
    }
    let error = Diagnostic::error("no point was found at which the model and its derivatives are defined");
    let error = match (culprit, &model.objective) {
        (Some((span, u)), _) => error.label(span, format!("its argument is {u} at the start")),
        (None, Some(objective)) => {
            error.label(objective.span, "a value or a derivative overflows at the start")
        }
        (None, None) => error,
    };
    Err(error.help("give the variables a `start`, or bounds, at which it is defined"))
}

/// The model with only its linear rows, starting from `start`.
fn linear_part(model: &Model, start: Vec<f64>) -> Model {
    let mut part = Model { start, objective: None, ..model.clone() };
    for row in
        (0..model.expressions.len()).filter(|&row| elements_of(model.expressions.entry(row)).next().is_some())
    {
        (part.row_bounds.lower[row], part.row_bounds.upper[row]) = (f64::NEG_INFINITY, f64::INFINITY);
    }
    part
}
