//! What to say of constraints that are not proved convex.

use crate::diagnostic::{Diagnostic, Severity};
use crate::model::{Constraint, Convexity, Model, Witness};

/// Beyond this many constraints, one more warning names the rest together.
const MAX_WARNINGS: usize = 5;
/// The variables of a witness that are written out.
const MAX_VARIABLES: usize = 4;
const CONSEQUENCE: &str = "the model is still solved, but a feasible point may be missed";

/// A warning for each such constraint, or with `strict` an error for the first.
pub fn about_convexity(
    model: &Model,
    verdicts: &[Convexity],
    strict: bool,
) -> Result<Vec<Diagnostic>, Diagnostic> {
    let doubted: Vec<_> =
        model.constraints.iter().zip(verdicts).filter(|pair| *pair.1 != Convexity::Proved).collect();
    let shown =
        if doubted.len() == MAX_WARNINGS + 1 { doubted.len() } else { doubted.len().min(MAX_WARNINGS) };
    let mut warnings: Vec<Diagnostic> =
        doubted[..shown].iter().map(|(c, verdict)| warning(model, c, verdict)).collect();
    if strict && !warnings.is_empty() {
        let error = Diagnostic { severity: Severity::Error, ..warnings.swap_remove(0) };
        return Err(error.help(
            "`--strict` accepts only constraints that are proved convex; tighter bounds may give a proof",
        ));
    }
    if let [(first, _), ..] = doubted[shown..] {
        let names: Vec<String> =
            doubted[shown..].iter().map(|(constraint, _)| format!("`{}`", constraint.name)).collect();
        let message = format!("{} more constraints are not proved convex: {}", names.len(), names.join(", "));
        warnings.push(Diagnostic::warning(message).label(first.span, "the first of them").help(CONSEQUENCE));
    }
    Ok(warnings)
}

fn warning(model: &Model, constraint: &Constraint, verdict: &Convexity) -> Diagnostic {
    let (row, claim, caption) = match verdict {
        Convexity::Equality { row } => (*row, "is a nonlinear equality, which is not convex", String::new()),
        Convexity::Disproved { row, witness } => (*row, "is not convex", describe(model, witness)),
        Convexity::Unknown { row } => (*row, "is not proved convex", String::new()),
        Convexity::Proved => (0, "is convex", String::new()),
    };
    let message = format!("constraint `{}` {claim}", constraint.row_name(row));
    Diagnostic::warning(message).label(constraint.span, caption).help(CONSEQUENCE)
}

/// A witness in words.
pub fn describe(model: &Model, witness: &Witness) -> String {
    let shown = &witness.points[..witness.points.len().min(MAX_VARIABLES)];
    let more = if shown.len() < witness.points.len() { ", …" } else { "" };
    let list = |item: &dyn Fn(&(usize, f64, f64)) -> String| match shown {
        [only] => item(only),
        _ => format!("({}{more})", shown.iter().map(item).collect::<Vec<_>>().join(", ")),
    };
    let [from, middle, to] = witness.values;
    format!(
        "halfway from {} = {} to {} it lies {} {} its chord",
        list(&|point| model.slot_name(point.0)),
        list(&|point| brief(point.1)),
        list(&|point| brief(point.2)),
        brief((middle - 0.5 * (from + to)).abs()),
        if 2.0 * middle > from + to { "above" } else { "below" },
    )
}

/// A number to three digits.
pub fn brief(value: f64) -> String {
    let rounded = format!("{value:.2e}").parse().unwrap_or(value) + 0.0;
    if rounded == 0.0 || (1e-3..1e6).contains(&f64::abs(rounded)) {
        format!("{rounded}")
    } else {
        format!("{rounded:e}")
    }
}
