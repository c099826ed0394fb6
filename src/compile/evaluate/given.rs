//! Evaluates an override in place of a definition.

use std::path::Path;

use super::Evaluator;
use crate::compile::builtin::Builtin;
use crate::compile::error::{Error, Fault, Result, describe};
use crate::compile::limits::check_size;
use crate::compile::overrides::{Given, unquoted};
use crate::compile::value::{Array, Frame, Layout, Operand, Scope, Value, check_distinct, offsets};
use crate::diagnostic::spelling;
use crate::model::{Axis, Shape};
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
            (Given::Array(array), _) => checked(array)?.into(),
            (Given::Dataset(arrays), _) => {
                Value::Dataset([checked(&arrays[0])?, checked(&arrays[1])?].into())
            }
            (Given::Table(table, keys), call) => {
                let mut frame = Frame::new(table.clone(), None);
                if call.is_none_or(|call| call.option("key").is_none()) {
                    frame = frame.keyed(keys.iter().map(String::as_str))?;
                }
                if let Some(call) = call {
                    frame = self.with_keys(frame, call, &Scope::default())?;
                }
                Value::Table(frame.into())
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
        (self.directory, self.origin, self.invariants) = (directory, None, Default::default());
        self.warnings.truncate(warnings);
        match value.map_err(|error| bad_override(definition, text, error))? {
            Value::Array(array) if !array.is_constant() => {
                Err(bad_override(definition, text, "it depends on a variable"))
            }
            value => Ok(value),
        }
    }

    /// A value for a name that declares its axes. Those of a formula's entries may follow them.
    fn fit_to_indices(&mut self, definition: &Definition, value: Value) -> Result<Value> {
        let (grid, span) = (self.grid(&definition.indices)?, definition.name.span);
        let (array, mut axes) = (value.into_array(span)?, grid.axes());
        let (given, declared) = (array.shape, Layout::along(&axes)?.shape);
        if grid.inner.is_empty() {
            axes.extend(array.axes().into_iter().skip(axes.len()));
        }
        let array = in_order_of(&axes, array)?;
        self.conform(Operand { array, each: false, span }, &axes, span).map(Value::Array).map_err(|error| {
            let reason = match error.fault() {
                Fault::Mismatch(..) => format!("it is {}", describe(declared)),
                fault => fault.to_string(),
            };
            bad_override(definition, &describe(given), reason)
        })
    }
}

/// The array, if its labels are distinct and each axis is within the limits, which a sparse one may not be.
fn checked(array: &Array) -> Result<Array> {
    for axis in array.axes() {
        check_size(axis.len() as f64)?;
        check_distinct(&axis)?;
    }
    Ok(array.clone())
}

/// Reorders each axis that has the same numbers for labels as the declared one.
fn in_order_of(declared: &[Axis], array: Array) -> Result<Array> {
    let Some(own) = array.axes.labelled().filter(|own| own.len() == declared.len()) else { return Ok(array) };
    let order = |(own, declared): (&Axis, &Axis)| {
        let found = (0..declared.len()).map(|position| own.find(&declared.labels(position)));
        match found.collect::<Option<Vec<_>>>().filter(|found| found.len() == own.len()) {
            Some(positions) => (positions, declared.clone()),
            None => ((0..own.len()).collect(), own.clone()),
        }
    };
    let (positions, axes): (Vec<_>, Vec<_>) = own.iter().zip(declared).map(order).unzip();
    Ok(array.select(array.shape, offsets(own, positions.iter().map(Vec::as_slice)))?.along(&axes))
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
