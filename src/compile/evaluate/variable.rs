//! `var` statements.

use std::sync::Arc;

use super::{Binding, Evaluator};
use crate::compile::error::{At, Error, Fault, Result, describe};
use crate::compile::limits::{BYTES_PER_EXPRESSION, COMPILING, MAX_VARIABLES, shape_of};
use crate::compile::value::{Array, Operand, Scope, broadcast_at};
use crate::model::{Affine, Shape, Variable};
use crate::resources::memory;
use crate::syntax::{Declared, Expr, Form, Variables};

impl Evaluator {
    pub fn declare(&mut self, variables: &Variables) -> Result<()> {
        variables
            .declared
            .iter()
            .try_for_each(|declared| self.declare_one(declared, variables).at(declared.name.span))
    }

    fn declare_one(
        &mut self,
        declared: &Declared,
        Variables { lower, upper, start, .. }: &Variables,
    ) -> Result<()> {
        let (name, first) = (&declared.name, self.model.start.len());
        let shape = self.declared_shape(declared)?;
        memory::reserve(BYTES_PER_EXPRESSION * shape.len(), COMPILING);
        let variable = Array::of_terms(shape, Affine::from_slots(first, shape.len()));
        let is_bound = |value: f64| !value.is_nan();
        let lows = self.attribute(lower.as_ref(), f64::NEG_INFINITY, is_bound, declared, shape)?;
        let highs = self.attribute(upper.as_ref(), f64::INFINITY, is_bound, declared, shape)?;
        let starts = self.attribute(start.as_ref(), 0.0, f64::is_finite, declared, shape)?;
        for i in 0..shape.len() {
            let (low, high) = (broadcast_at(&lows, i), broadcast_at(&highs, i));
            if is_empty_interval(low, high) {
                let name = format!("{}{}", name.text, shape.subscript(i));
                let span = lower.iter().chain(upper).map(|bound| bound.span).reduce(|a, b| a.to(b));
                return Err(Fault::EmptyInterval { name, lower: low, upper: high }
                    .at(span.unwrap_or(declared.name.span)));
            }
            self.model.bounds.push(low, high);
            self.model.start.push(broadcast_at(&starts, i).clamp(low, high));
        }
        self.model.variables.push(Variable { name: name.text.clone(), shape, first, span: name.span });
        self.names.insert(name.text.clone(), Binding::new(variable));
        Ok(())
    }

    fn declared_shape(&mut self, declared: &Declared) -> Result<Shape> {
        let mut sizes = self.grid(&declared.indices)?;
        for size in &declared.sizes {
            let scope = &Scope::default();
            let is_range =
                matches!(size.form, Form::Range(..)) || self.array(size, scope)?.shape != Shape::Scalar;
            sizes.push(if is_range { self.extent(size)? } else { self.count(size, scope)? });
        }
        let total = self.model.start.len() as f64 + sizes.iter().product::<f64>();
        if total > MAX_VARIABLES as f64 {
            return Err(Fault::TooManyVariables { variables: total, limit: MAX_VARIABLES }.into());
        }
        shape_of(&sizes)
    }

    /// A bound or the start: one value, or one for each entry.
    fn attribute(
        &mut self,
        expr: Option<&Expr>,
        default: f64,
        is_valid: fn(f64) -> bool,
        Declared { name, indices, .. }: &Declared,
        shape: Shape,
    ) -> Result<Arc<Vec<f64>>> {
        let Some(expr) = expr else { return Ok(Arc::new(vec![default])) };
        self.origin = None;
        let is_index =
            |name: &str| indices.iter().any(|clause| clause.index().is_some_and(|index| index.text == name));
        let array = if expr.mentions(&is_index) {
            self.tabulate(expr, indices)?
        } else {
            self.array(expr, &Scope::default())?
        };
        let operand = Operand { array, each: false, span: expr.span };
        let array = &operand.array;
        if array.shape != Shape::Scalar && array.shape != shape && !operand.is_column_of(shape) {
            let error = Error::from(Fault::Mismatch(array.shape, shape));
            return Err(error.label(expr.span, array.describe()).label(name.span, describe(shape)));
        }
        let why = "bounds and starts are constants; write a bound that depends on a variable as a constraint";
        let values = operand.constant(why)?;
        match values.iter().find(|&&value| !is_valid(value)) {
            Some(&value) => Err(self.origin_of(value, expr.span).reaches(expr.span, "and is used here")),
            None => Ok(values),
        }
    }
}

/// Whether no finite number lies between the bounds.
pub fn is_empty_interval(lower: f64, upper: f64) -> bool {
    lower > upper || lower == f64::INFINITY || upper == f64::NEG_INFINITY
}
