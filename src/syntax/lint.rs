//! Warnings about text that parses, but probably not as it was meant.

use super::{Definition, Form, Statement, numerals};
use crate::diagnostic::{Diagnostic, Span};

pub fn lint(text: &str, statements: &[Statement]) -> Vec<Diagnostic> {
    let definitions = statements.iter().filter_map(|statement| match statement {
        Statement::Definition(definition) => Some(definition),
        _ => None,
    });
    numerals::warnings(text).into_iter().chain(definitions.filter_map(check_after_value)).collect()
}

/// AMPL's `param cap = 5 >= 0` gives a value and checks it. Here the whole is one comparison.
fn check_after_value(Definition { name, value, .. }: &Definition) -> Option<Diagnostic> {
    let Form::Compare(_, links) = &value.form else { return None };
    let check = Span { start: links[0].span.start, end: value.span.end };
    let is_literal = !value.mentions(&|name| !matches!(name, "inf" | "pi"));
    is_literal.then(|| {
        Diagnostic::warning(format!("`{}` is the result of this comparison, which is 0 or 1", name.text))
            .label(check, "")
            .help("a definition takes no bounds or checks; remove the comparison to keep the value")
    })
}
