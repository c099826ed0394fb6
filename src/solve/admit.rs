//! Whether a published method can take a stage, and what it needs to know of it.

use super::formulation::Formulation;
use crate::diagnostic::Diagnostic;
use crate::engine::Method;
use crate::standard::Place;

/// The published methods are defined for inequalities only.
pub fn check(stage: &Formulation<'_>, method: Method) -> Result<(), Diagnostic> {
    let equality = (0..stage.row_bounds.len()).find(|&i| stage.row_bounds.is_fixed(i));
    let Some(equality) = equality.filter(|_| method != Method::Imela) else { return Ok(()) };
    let error = Diagnostic::error(format!("`{method}` cannot take a nonlinear equality"));
    let row = stage.places.iter().position(|place| *place == Place::Nonlinear(equality));
    Err(match row.map(|row| stage.model.constraint_at(row)) {
        Some(constraint) => error
            .label(constraint.span, format!("`{}` is one", constraint.name))
            .help("use the default method, or write it as an inequality if only one side can bind"),
        None => error.help(
            "the model needs one to stand for `abs` of an expression of known sign, or for a large \
             expression that is used many times; use the default method",
        ),
    })
}

/// How many variables, from the first, the objective and the nonlinear rows may depend on: the
/// model's own if those that the standard form adds occur in linear rows alone, and otherwise all.
pub fn essential_variables(stage: &Formulation<'_>) -> usize {
    let added = stage.model.start.len()..stage.tape.variables;
    let is_used =
        !added.is_empty() && stage.tape.rows.terms.columns.iter().any(|&j| added.contains(&(j as usize)));
    if is_used { added.end } else { added.start }
}
