//! Checks the names of a whole model, in all its stages, without evaluating anything.

mod call;
mod unknown;

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use super::builtin::CONSTANTS;
use super::error::{Fault, Result, Warning};
use crate::diagnostic::Span;
use crate::syntax::{Clause, Constraint, Expr, Form, Function, Name, Objective, Statement, Variables};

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
    role: Role<'a>,
    /// The earlier declarations that it mentions.
    uses: Vec<usize>,
    /// An objective or a constraint depends on it.
    live: bool,
}

#[derive(Clone, Copy)]
enum Role<'a> {
    Variable,
    Definition,
    Function(&'a Function),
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
    /// The indices and the parameters around the current expression.
    indices: Vec<&'a str>,
    /// The name being defined, if it may use its own entries.
    recurrence: Option<&'a str>,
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
    if !resolver.declarations.iter().any(|declaration| matches!(declaration.role, Role::Variable)) {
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
                let outer = self.enter(&definition.indices)?;
                let has_index = self.indices.len() > outer;
                self.recurrence = has_index.then_some(&definition.name.text);
                self.expr(&definition.value)?;
                self.recurrence = None;
                self.indices.truncate(outer);
                self.declare(&definition.name, Role::Definition)
            }
            Statement::Function(function) => {
                self.bind(&function.parameters, &[])?;
                self.expr(&function.body)?;
                self.indices.clear();
                self.declare(&function.name, Role::Function(function))
            }
            Statement::Variables(variables) => self.variables(variables),
            Statement::Objective(objective) => self.objective(objective),
            Statement::Constraint(constraint) => self.constraint(constraint),
            Statement::Show(_) => Ok(()),
        }
    }

    fn variables(&mut self, Variables { declared, lower, upper, start }: &'a Variables) -> Result<()> {
        declared.iter().try_for_each(|declared| {
            self.within(&declared.indices, lower.iter().chain(upper).chain(start))?;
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

    fn declare(&mut self, name: &'a Name, role: Role<'a>) -> Result<()> {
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
        let outer = self.enter(clauses)?;
        exprs.into_iter().try_for_each(|expr| self.expr(expr))?;
        self.indices.truncate(outer);
        Ok(())
    }

    /// Brings the indices of `clauses` into scope, and returns how many there were before.
    fn enter(&mut self, clauses: &'a [Clause]) -> Result<usize> {
        let outer = self.indices.len();
        for (position, clause) in clauses.iter().enumerate() {
            self.expr(clause.expr())?;
            self.bind(clause.names(), &clauses[..position])?;
        }
        Ok(outer)
    }

    /// Brings `names` into scope, which must differ from each other and from the indices of `earlier`.
    fn bind(&mut self, names: &'a [Name], earlier: &[Clause]) -> Result<()> {
        let mut seen: HashMap<&str, Span> =
            earlier.iter().flat_map(Clause::names).map(|it| (&*it.text, it.span)).collect();
        for Name { text, span } in names {
            if let Some(first) = seen.insert(text, *span) {
                return Err(Fault::Redeclared(text.clone()).at(*span).label(first, "first declared here"));
            }
            self.indices.push(text);
        }
        Ok(())
    }

    fn expr(&mut self, expr: &'a Expr) -> Result<()> {
        match &expr.form {
            Form::Name(name) => return self.mention(name, expr.span),
            Form::Generator(body, clauses) => return self.within(clauses, [&**body]),
            Form::Call(call) => return self.call(call),
            Form::Index(base, subscripts) if matches!(&base.form, Form::Name(it) if self.recurrence == Some(it)) =>
            {
                return subscripts.iter().flatten().try_for_each(|subscript| self.expr(subscript));
            }
            _ => {}
        }
        expr.try_children(|child| self.expr(child))
    }

    fn mention(&mut self, name: &str, span: Span) -> Result<()> {
        if self.indices.contains(&name) {
            return Ok(());
        }
        let Some(&used) = self.by_name.get(name) else {
            return if CONSTANTS.contains(&name) { Ok(()) } else { Err(self.unknown(name, span)) };
        };
        if let Role::Function(_) = self.declarations[used].role {
            return Err(Fault::NotAValue(name.to_owned()).at(span));
        }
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

    fn warn_of_unused(&mut self) {
        let unused = self.declarations.iter().filter(|it| matches!(it.role, Role::Variable) && !it.live);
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
        let check = |name: &Name| match self.by_name.get(&*name.text).map(|&at| self.declarations[at].role) {
            _ if self.is_current_objective(&name.text) => Ok(name.clone()),
            Some(Role::Function(_)) => Err(Fault::NotAValue(name.text.clone()).at(name.span)),
            Some(_) => Ok(name.clone()),
            None => Err(self.unknown(&name.text, name.span)),
        };
        lists.flatten().filter(|name| seen.insert(&name.text)).map(check).collect()
    }
}
