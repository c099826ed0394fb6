//! What to say of a name that is not in scope.

use super::Resolver;
use crate::compile::builtin::{self, CONSTANTS};
use crate::compile::error::{Error, Fault};
use crate::diagnostic::{Span, spelling};
use crate::syntax::Statement;

impl Resolver<'_> {
    pub(super) fn unknown(&self, name: &str, span: Span) -> Error {
        if self.is_current_objective(name) {
            return Fault::OptimumNotKnown(name.to_owned()).at(span);
        }
        if self.recurrence == Some(name) {
            return Fault::WholeRecurrence(name.to_owned()).at(span);
        }
        let mut declared = self.statements.iter().flat_map(|statement| match statement {
            Statement::Definition(definition) => vec![&definition.name],
            Statement::Function(function) => vec![&function.name],
            Statement::Variables(variables) => {
                variables.declared.iter().map(|declared| &declared.name).collect()
            }
            _ => Vec::new(),
        });
        match declared.find(|declared| declared.text == name) {
            Some(later) => Fault::UsedEarly(name.to_owned()).at(span).label(later.span, "declared here"),
            None => Fault::UnknownName { name: spelling::abridge(name), help: Some(self.suggestion(name)) }
                .at(span),
        }
    }

    fn suggestion(&self, name: &str) -> String {
        let stem = name.trim_end_matches(|c: char| c.is_ascii_digit());
        let known = self.by_name.keys().copied().chain(self.indices.iter().copied()).chain(CONSTANTS);
        match (name, spelling::nearest(name, known)) {
            _ if self.constraints.contains_key(name) => {
                format!("a constraint has no value; name its formula with `let`, or show `dual({name})`")
            }
            _ if builtin::function(name).is_some() => format!("it is a function: write `{name}(…)`"),
            _ if self.by_name.contains_key(stem) => {
                format!("did you mean `{stem}[{}]`?", &name[stem.len()..])
            }
            ("np" | "numpy" | "math" | "model", _) => "a name takes no prefix: write `pi` or `x`".to_owned(),
            ("end", _) => "the last entry is `x[len(x)]`".to_owned(),
            ("Infinity" | "infinity", _) => "did you mean `inf`?".to_owned(),
            (_, Some(near)) => format!("did you mean `{near}`?"),
            ("e", None) => "write `exp(x)` for e^x".to_owned(),
            ("i" | "j" | "k", None) => {
                format!("give an index its range: `sum(… for {name} in 1..n)` or `name[{name} in 1..n]: …`")
            }
            _ => "declare it first, with `param`, `var` or `let`".to_owned(),
        }
    }
}
