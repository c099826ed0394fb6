//! Definitions, objectives and `show`.

use std::sync::Arc;

use super::{Binding, Evaluator};
use crate::compile::error::{At, Fault, Result};
use crate::compile::overrides::Override;
use crate::compile::value::{Array, Scope, Value};
use crate::model::{self, Axes, Content, Shape, Shown};
use crate::syntax::{Definition, Keyword, Name, Objective, Sense, Statement};

impl Evaluator {
    pub fn execute(&mut self, statement: &Statement, overrides: &[Override]) -> Result<()> {
        (self.origin, self.invariants, self.recurrence) = Default::default();
        match statement {
            Statement::Definition(definition) => self.define(definition, overrides).at(definition.name.span),
            Statement::Function(function) => {
                self.functions.define(function);
                Ok(())
            }
            Statement::Variables(variables) => self.declare(variables),
            Statement::Objective(objective) => self.set_objective(objective),
            Statement::Constraint(constraint) => self.constrain(constraint).at(constraint.span),
            Statement::Show(_) => Ok(()),
        }
    }

    /// Lets the name of the current objective, if it has one, stand for `optimum`.
    pub fn bind_optimum(&mut self, optimum: f64) {
        if let Some(name) = self.model.objective.as_ref().and_then(|objective| objective.name.clone())
            && let Some(hidden) = self.names.insert(name.clone(), Binding::new(Array::scalar(optimum)))
        {
            self.functions.capture(&name, &hidden.value);
        }
    }

    pub fn start_from(&mut self, x: &[f64]) {
        self.model.start.iter_mut().zip(x).for_each(|(start, &value)| *start = value);
        self.model.bounds.project(&mut self.model.start);
    }

    /// Makes the model report those of `names` that exist so far.
    pub fn show(&mut self, names: &[Name]) -> Result<()> {
        let shown = names.iter().filter_map(|name| self.shown(name).at(name.span).transpose());
        self.model.shown = shown.collect::<Result<_>>()?;
        Ok(())
    }

    fn shown(&self, name: &Name) -> Result<Option<Shown>> {
        let shown = |shape, axes, content| Some(Shown { name: name.text.clone(), shape, axes, content });
        let Some(binding) = self.names.get(&name.text) else {
            let objective = self.model.objective.as_ref().filter(|it| it.name.as_ref() == Some(&name.text));
            return Ok(objective.and_then(|it| {
                shown(Shape::Scalar, Axes::default(), Content::Numbers(it.expression.clone()))
            }));
        };
        let array = binding.value.clone().into_array(name.span)?;
        let content = match binding.origin {
            Some(origin) if !array.is_constant() => {
                return Err(origin.reaches(name.span, "and is shown here"));
            }
            _ if array.is_text() => Content::Text(array.texts().map(str::to_owned).collect()),
            _ => Content::Numbers(Arc::unwrap_or_clone(array.terms(1)?)),
        };
        Ok(shown(array.shape, array.axes, content))
    }

    fn define(&mut self, definition: &Definition, overrides: &[Override]) -> Result<()> {
        let Definition { keyword, name, indices, value: expr } = definition;
        let given = overrides.iter().rev().find(|given| given.name == name.text);
        let value = match given {
            Some(given) => self.given(definition, &given.value)?,
            None if indices.is_empty() => self.evaluate(expr, &Scope::default())?,
            None => match self.grid(indices)? {
                grid if definition.is_recurrence() => self.recur(definition, &grid)?.into(),
                grid => self.tabulate(expr, &grid, name.span)?.into(),
            },
        };
        let mut binding = Binding::new(value);
        if let Value::Array(array) = &mut binding.value {
            if *keyword != Keyword::Let && !array.is_constant() {
                return Err(Fault::NotConstant("name a formula of variables with `let`").at(expr.span));
            }
            self.budget.spend(array.cost())?;
            binding.chain = self.extend_chain(expr, array);
            self.taint.update(&self.model.graph);
            binding.origin = self.taint.in_array(array).map(|value| self.origin_of(value, name.span));
            binding.given = array.is_text() && (given.is_some() || self.uses_given(expr));
        }
        self.names.insert(name.text.clone(), binding);
        Ok(())
    }

    fn set_objective(&mut self, objective: &Objective) -> Result<()> {
        let Objective { sense, name, value, span, .. } = objective;
        let array = self.array(value, &Scope::default())?;
        if array.len() != 1 {
            let help = "reduce it to one number, as `sum(…)` and `sumsq(…)` do";
            return Err(Fault::expected_with("a scalar objective", array.describe(), help).at(value.span));
        }
        let expression = Arc::unwrap_or_clone(array.terms(1).at(value.span)?);
        if let Some(non_finite) = self.taint.in_array(&array) {
            return Err(self
                .origin_of(non_finite, value.span)
                .reaches(value.span, "and reaches the objective"));
        }
        let name = name.as_ref().map(|name| name.text.clone());
        self.model.objective = Some(model::Objective {
            name,
            span: *span,
            sense: match sense {
                Sense::Minimize => model::Sense::Minimize,
                Sense::Maximize => model::Sense::Maximize,
            },
            expression,
        });
        Ok(())
    }
}
