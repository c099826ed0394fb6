//! `var` statements.

use std::sync::Arc;

use super::grid::{Grid, uses_index};
use super::{Binding, Evaluator};
use crate::compile::error::{At, Fault, Result};
use crate::compile::limits::{BYTES_PER_EXPRESSION, COMPILING, MAX_VARIABLES};
use crate::compile::value::{Array, Layout, Operand, Scope, broadcast_at};
use crate::diagnostic::Span;
use crate::model::{Affine, Shape, Variable};
use crate::resources::memory;
use crate::syntax::{Declared, Expr, Variables};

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
        let grid = self.grid(&declared.indices)?;
        let total = first as f64 + grid.axes().iter().map(|axis| axis.len() as f64).product::<f64>();
        if total > MAX_VARIABLES as f64 {
            return Err(Fault::TooManyVariables { variables: total, limit: MAX_VARIABLES }.into());
        }
        let layout @ Layout { shape, axes, .. } = &Layout::along(&grid.axes())?;
        let shape = *shape;
        memory::reserve(BYTES_PER_EXPRESSION * shape.len(), COMPILING);
        let variable = layout.label(Array::of_terms(shape, Affine::from_slots(first, shape.len())));
        let is_bound = |value: f64| !value.is_nan();
        let lows = self.attribute(lower.as_ref(), f64::NEG_INFINITY, is_bound, name.span, &grid)?;
        let highs = self.attribute(upper.as_ref(), f64::INFINITY, is_bound, name.span, &grid)?;
        let starts = self.attribute(start.as_ref(), 0.0, f64::is_finite, name.span, &grid)?;
        for i in 0..shape.len() {
            let (low, high) = (broadcast_at(&lows, i), broadcast_at(&highs, i));
            if is_empty_interval(low, high) {
                let name = format!("{}{}", name.text, axes.subscript(shape, i));
                let span = lower.iter().chain(upper).map(|bound| bound.span).reduce(|a, b| a.to(b));
                return Err(Fault::EmptyInterval { name, lower: low, upper: high }
                    .at(span.unwrap_or(declared.name.span)));
            }
            self.model.bounds.push(low, high);
            self.model.start.push(broadcast_at(&starts, i).clamp(low, high));
        }
        self.model.variables.push(Variable {
            name: name.text.clone(),
            shape,
            axes: axes.clone(),
            first,
            span: name.span,
        });
        self.names.insert(name.text.clone(), Binding::new(variable));
        Ok(())
    }

    /// A bound or the start: one value, or one for each entry.
    fn attribute(
        &mut self,
        expr: Option<&Expr>,
        default: f64,
        is_valid: fn(f64) -> bool,
        name: Span,
        grid: &Grid<'_>,
    ) -> Result<Arc<Vec<f64>>> {
        let Some(expr) = expr else { return Ok(Arc::new(vec![default])) };
        self.origin = None;
        let array = if uses_index(expr, grid.clauses) {
            self.tabulate(expr, grid, name)?
        } else {
            self.array(expr, &Scope::default())?
        };
        let mut operand = Operand { array, each: false, span: expr.span };
        if operand.array.shape != Shape::Scalar {
            operand.array = self.conform(operand.clone(), &grid.axes(), name)?;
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
