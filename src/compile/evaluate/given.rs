//! Evaluates an override in place of a definition.

use std::path::Path;

use super::Evaluator;
use crate::compile::builtin::Builtin;
use crate::compile::error::{Error, Fault, Result, describe};
use crate::compile::limits::shape_of;
use crate::compile::overrides::{Given, unquoted};
use crate::compile::value::{Array, Layout, Scope, Value};
use crate::diagnostic::spelling;
use crate::model::Shape;
use crate::syntax::{self, Call, Definition, Expr, Form};

impl Evaluator {
    pub fn given(&mut self, definition: &Definition, given: &Given) -> Result<Value> {
        let is_text = matches!(definition.value.form, Form::Text(_));
        let value = match (given, reader(&definition.value)) {
            (Given::Typed(text), Some(_))
                if syntax::parse_expression(text).is_ok_and(|expr| reader(&expr).is_some()) =>
            {
                self.typed(definition, text)?
            }
            (Given::Typed(path) | Given::Text(path), Some(call)) => {
                self.read(call, Some(Path::new(unquoted(path))), &Scope::default())?
            }
            (Given::Typed(text), None) if is_text => {
                Array::of_text(Shape::Scalar, vec![unquoted(text).to_owned()]).into()
            }
            (Given::Typed(text), None) => self.typed(definition, text)?,
            (Given::Text(text), None) => Array::of_text(Shape::Scalar, vec![text.clone()]).into(),
            (Given::Table(table), _) => table.clone().into(),
            (Given::Numbers(shape, values), _) if shape.len() == values.len() => {
                Array::of_numbers(*shape, values.clone()).into()
            }
            (Given::Numbers(shape, values), _) => {
                return Err(bad_override(
                    definition,
                    &describe(*shape),
                    format!("it has {} entries", values.len()),
                ));
            }
        };
        if definition.indices.is_empty() { Ok(value) } else { self.fit_to_indices(definition, value) }
    }

    /// Whether `expr` uses a name whose value comes from outside.
    pub fn uses_given(&self, expr: &Expr) -> bool {
        expr.mentions(&|name| self.names.get(name).is_some_and(|binding| binding.given))
    }

    /// The spans of `text` mean nothing in the model, so its errors are placed at the definition.
    fn typed(&mut self, definition: &Definition, text: &str) -> Result<Value> {
        let expr = syntax::parse_expression(text).map_err(|error| bad_override(definition, text, error))?;
        let (directory, warnings) = (std::mem::take(&mut self.directory), self.warnings.len());
        let tables = self.tables.len();
        let value = self.evaluate(&expr, &Scope::default());
        self.tables[tables..].iter_mut().for_each(|table| table.span = definition.name.span);
        (self.directory, self.origin) = (directory, None);
        self.warnings.truncate(warnings);
        match value.map_err(|error| bad_override(definition, text, error))? {
            Value::Array(array) if !array.is_constant() => {
                Err(bad_override(definition, text, "it depends on a variable"))
            }
            value => Ok(value),
        }
    }

    /// A value for what is defined entry by entry, which fixes its shape.
    fn fit_to_indices(&mut self, definition: &Definition, value: Value) -> Result<Value> {
        let shape = shape_of(&self.grid(&definition.indices)?)?;
        let operand = value.into_operand(definition.name.span)?;
        match (operand.array.shape, shape) {
            (Shape::Matrix(rows, _), Shape::Vector(len)) if rows == len => Ok(operand.into()),
            (given, _) if given == shape || given == Shape::Scalar => {
                Ok(self.broadcast(&operand, Layout { shape, each: false })?.into())
            }
            (given, _) => {
                Err(bad_override(definition, &describe(given), format!("it is {}", describe(shape))))
            }
        }
    }
}

/// The call, if `expr` reads a file.
fn reader(expr: &Expr) -> Option<&Call> {
    let Form::Call(call) = &expr.form else { return None };
    matches!(Builtin::of(call), Ok(Builtin::Csv | Builtin::Libsvm)).then_some(call)
}

fn bad_override(definition: &Definition, value: &str, reason: impl ToString) -> Error {
    let (name, value) = (definition.name.text.clone(), spelling::abridge(value));
    Fault::BadSetting { name, value, reason: reason.to_string() }.at(definition.name.span)
}
