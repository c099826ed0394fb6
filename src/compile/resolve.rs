//! Checks the names of a whole model, in all its stages, without evaluating anything.

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use super::builtin::{self, Builtin, CONSTANTS};
use super::error::{Error, Fault, Result, Warning};
use crate::diagnostic::{Span, spelling};
use crate::syntax::{Call, Clause, Constraint, Expr, Form, Name, Objective, Statement, Variables};

pub struct Resolved {
    pub stages: Vec<Stage>,
    /// The names of all `show` statements, each once.
    pub shown: Vec<Name>,
    pub warnings: Vec<Warning>,
}

pub struct Stage {
    pub statements: Range<usize>,
    /// A later stage uses this one's optimal value.
    pub needed: bool,
}

struct Declaration<'a> {
    name: &'a Name,
    role: Role,
    /// The earlier declarations that it mentions.
    uses: Vec<usize>,
    /// An objective or a constraint depends on it.
    live: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Role {
    Variable,
    Definition,
    /// The optimal value of a stage. It may hide an earlier declaration, which is worth one warning.
    Optimum {
        stage: usize,
        hidden: Option<Span>,
    },
}

#[derive(Default)]
struct Resolver<'a> {
    statements: &'a [Statement],
    declarations: Vec<Declaration<'a>>,
    by_name: HashMap<&'a str, usize>,
    /// The indices of the generators around the current expression.
    indices: Vec<&'a str>,
    /// The declarations that the current statement mentions.
    uses: Vec<usize>,
    constraints: HashMap<&'a str, Span>,
    objective: Option<&'a Objective>,
    stages: Vec<Stage>,
    warnings: Vec<Warning>,
}

pub fn resolve(statements: &[Statement]) -> Result<Resolved> {
    let mut resolver = Resolver { statements, ..Resolver::default() };
    resolver.stages.push(Stage { statements: 0..0, needed: false });
    for (position, statement) in statements.iter().enumerate() {
        if statement.opens_stage() {
            resolver.stages.push(Stage { statements: position..position, needed: false });
        }
        resolver.statement(statement)?;
        let current = resolver.stages.len() - 1;
        resolver.stages[current].statements.end += 1;
    }
    if !resolver.declarations.iter().any(|declaration| declaration.role == Role::Variable) {
        return Err(
            Fault::NoVariables.at(resolver.objective.map_or_else(Span::default, |objective| objective.span))
        );
    }
    resolver.warn_of_unused();
    Ok(Resolved { shown: resolver.shown()?, stages: resolver.stages, warnings: resolver.warnings })
}

impl<'a> Resolver<'a> {
    fn statement(&mut self, statement: &'a Statement) -> Result<()> {
        match statement {
            Statement::Definition(definition) => {
                self.within(&definition.indices, [&definition.value])?;
                self.declare(&definition.name, Role::Definition)
            }
            Statement::Variables(variables) => self.variables(variables),
            Statement::Objective(objective) => self.objective(objective),
            Statement::Constraint(constraint) => self.constraint(constraint),
            Statement::Show(_) => Ok(()),
        }
    }

    fn variables(&mut self, Variables { declared, lower, upper, start }: &'a Variables) -> Result<()> {
        declared.iter().try_for_each(|declared| {
            self.within(&declared.indices, declared.sizes.iter().chain(lower).chain(upper).chain(start))?;
            self.uses.clear();
            self.declare(&declared.name, Role::Variable)
        })
    }

    fn objective(&mut self, objective: &'a Objective) -> Result<()> {
        match (self.objective.replace(objective), objective.then) {
            (None, true) => return Err(Fault::NothingBeforeThen.at(objective.span)),
            (Some(first), false) => {
                return Err(Fault::SecondObjective
                    .at(objective.span)
                    .label(first.span, "first defined here"));
            }
            (Some(Objective { name: Some(name), .. }), true) => {
                let hidden =
                    self.by_name.remove(&*name.text).map(|hidden| self.declarations[hidden].name.span);
                self.declare(name, Role::Optimum { stage: self.stages.len() - 2, hidden })?;
            }
            _ => {}
        }
        self.expr(&objective.value)?;
        self.mark_live();
        Ok(())
    }

    fn constraint(&mut self, Constraint { name, indices, relation, .. }: &'a Constraint) -> Result<()> {
        if let Some(name) = name
            && let Some(first) = self.constraints.insert(&name.text, name.span)
        {
            return Err(Fault::RepeatedConstraint(name.text.clone())
                .at(name.span)
                .label(first, "first defined here"));
        }
        self.within(indices, relation.sides())?;
        self.mark_live();
        Ok(())
    }

    fn declare(&mut self, name: &'a Name, role: Role) -> Result<()> {
        if let Some(first) = self.by_name.insert(&name.text, self.declarations.len()) {
            let first = self.declarations[first].name.span;
            return Err(Fault::Redeclared(name.text.clone())
                .at(name.span)
                .label(first, "first declared here"));
        }
        self.declarations.push(Declaration { name, role, uses: std::mem::take(&mut self.uses), live: false });
        Ok(())
    }

    /// Marks all that the current statement depends on as live.
    fn mark_live(&mut self) {
        while let Some(used) = self.uses.pop() {
            self.declarations[used].live = true;
            self.uses.append(&mut self.declarations[used].uses);
        }
    }

    /// Checks `exprs` with the indices of `clauses` in scope.
    fn within(&mut self, clauses: &'a [Clause], exprs: impl IntoIterator<Item = &'a Expr>) -> Result<()> {
        let outer = self.indices.len();
        for (position, clause) in clauses.iter().enumerate() {
            self.expr(clause.expr())?;
            let Some(index) = clause.index() else { continue };
            if let Some(first) =
                clauses[..position].iter().filter_map(Clause::index).find(|it| it.text == index.text)
            {
                return Err(Fault::Redeclared(index.text.clone())
                    .at(index.span)
                    .label(first.span, "first declared here"));
            }
            self.indices.push(&index.text);
        }
        exprs.into_iter().try_for_each(|expr| self.expr(expr))?;
        self.indices.truncate(outer);
        Ok(())
    }

    fn expr(&mut self, expr: &'a Expr) -> Result<()> {
        match &expr.form {
            Form::Name(name) => return self.mention(name, expr.span),
            Form::Generator(body, clauses) => return self.within(clauses, [&**body]),
            Form::Call(call) if Builtin::of(call).is_ok_and(|it| it == Builtin::Dual) => {
                return self.check_dual(&call.arguments[0]);
            }
            Form::Call(call) => self.check_call(call)?,
            _ => {}
        }
        expr.try_children(|child| self.expr(child))
    }

    fn check_call(&self, call: &Call) -> Result<()> {
        let Name { text, span } = &call.function;
        let is_value = || {
            self.by_name.contains_key(&**text)
                || self.indices.contains(&&**text)
                || CONSTANTS.contains(&&**text)
        };
        if builtin::function(text).is_none() && is_value() {
            return Err(Fault::NotCallable(text.clone()).at(*span));
        }
        Builtin::of(call).map(drop)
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

    fn mention(&mut self, name: &str, span: Span) -> Result<()> {
        if self.indices.contains(&name) {
            return Ok(());
        }
        let Some(&used) = self.by_name.get(name) else {
            return if CONSTANTS.contains(&name) { Ok(()) } else { Err(self.unknown(name, span)) };
        };
        self.uses.push(used);
        if let Role::Optimum { stage, hidden } = &mut self.declarations[used].role {
            self.stages[*stage].needed = true;
            self.warnings.extend(hidden.take().map(|hidden| Warning::Shadowed {
                span,
                name: name.to_owned(),
                hidden,
            }));
        }
        Ok(())
    }

    fn is_current_objective(&self, name: &str) -> bool {
        self.objective.and_then(|objective| objective.name.as_ref()).is_some_and(|own| own.text == name)
    }

    fn unknown(&self, name: &str, span: Span) -> Error {
        if self.is_current_objective(name) {
            return Fault::OptimumNotKnown(name.to_owned()).at(span);
        }
        let mut declared = self.statements.iter().flat_map(|statement| match statement {
            Statement::Definition(definition) => vec![&definition.name],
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

    fn warn_of_unused(&mut self) {
        let unused = self.declarations.iter().filter(|it| it.role == Role::Variable && !it.live);
        self.warnings
            .extend(unused.map(|it| Warning::Unused { span: it.name.span, name: it.name.text.clone() }));
    }

    /// `show` applies to the last stage wherever it stands, so it may name what comes later.
    fn shown(&self) -> Result<Vec<Name>> {
        let lists = self
            .statements
            .iter()
            .filter_map(|it| if let Statement::Show(names) = it { Some(names) } else { None });
        let mut seen = HashSet::new();
        let check = |name: &Name| {
            let exists = self.by_name.contains_key(&*name.text) || self.is_current_objective(&name.text);
            if exists { Ok(name.clone()) } else { Err(self.unknown(&name.text, name.span)) }
        };
        lists.flatten().filter(|name| seen.insert(&name.text)).map(check).collect()
    }
}
