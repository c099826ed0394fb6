//! Checks the function and the arguments of a call.

use super::{Resolver, Role};
use crate::compile::builtin::{self, Builtin, CONSTANTS};
use crate::compile::error::{Fault, Result};
use crate::diagnostic::spelling;
use crate::syntax::{Call, Expr, Form, Function, Name, Statement};

impl<'a> Resolver<'a> {
    pub(super) fn call(&mut self, call: &'a Call) -> Result<()> {
        let declared = self.by_name.get(&*call.function.text).map(|&at| (at, self.declarations[at].role));
        if let Some((position, Role::Function(function))) = declared {
            check_arguments(function, call)?;
            self.uses.push(position);
        } else if self.builtin(call)? == Builtin::Dual {
            return self.check_dual(&call.arguments[0]);
        }
        call.arguments
            .iter()
            .chain(call.options.iter().map(|option| &option.1))
            .try_for_each(|it| self.expr(it))
    }

    fn builtin(&self, call: &Call) -> Result<Builtin> {
        let Name { text, span } = &call.function;
        if builtin::function(text).is_some() {
            return Builtin::of(call);
        }
        if self.by_name.contains_key(&**text)
            || self.indices.contains(&&**text)
            || CONSTANTS.contains(&&**text)
        {
            return Err(Fault::NotCallable(text.clone()).at(*span));
        }
        let functions = self
            .statements
            .iter()
            .filter_map(|it| if let Statement::Function(it) = it { Some(it) } else { None });
        match functions.clone().find(|function| function.name.text == *text) {
            Some(own) if own.name.span.start < span.start => Err(Fault::Recursive(text.clone()).at(*span)),
            Some(_) => Err(self.unknown(text, *span)),
            None => match spelling::nearest(text, functions.map(|function| &*function.name.text)) {
                Some(near) => {
                    let help = Some(format!("did you mean `{near}`?"));
                    Err(Fault::UnknownFunction { name: text.clone(), help }.at(*span))
                }
                None => Builtin::of(call),
            },
        }
    }

    /// The argument of `dual` names a constraint above it.
    fn check_dual(&self, argument: &Expr) -> Result<()> {
        let Form::Name(name) = &argument.form else {
            let help = "one row of a family is `dual(name)[i]`";
            return Err(
                Fault::expected_with("the name of a constraint", "an expression", help).at(argument.span)
            );
        };
        if self.constraints.contains_key(&**name) {
            return Ok(());
        }
        let known = spelling::suggest(name, "constraints above this line", self.constraints.keys().copied());
        Err(Fault::UnknownName { name: spelling::abridge(name), help: Some(known) }.at(argument.span))
    }
}

fn check_arguments(Function { name, parameters, .. }: &Function, call: &Call) -> Result<()> {
    let (function, found) = (name.text.clone(), call.arguments.len());
    let error = if let Some((option, _)) = call.options.first() {
        let help = "pass its arguments in order, without their names".to_owned();
        Fault::UnknownOption { function, name: option.text.clone(), help }.at(option.span)
    } else if found != parameters.len() {
        let expected =
            format!("{} argument{}", parameters.len(), if parameters.len() == 1 { "" } else { "s" });
        let names: Vec<&str> = parameters.iter().map(|parameter| &*parameter.text).collect();
        let usage = format!("`{function}({})`", names.join(", "));
        Fault::Arity { function, expected, found, usage }.at(call.function.span)
    } else {
        return Ok(());
    };
    Err(error.label(name.span, "defined here"))
}
