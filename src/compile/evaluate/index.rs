//! Subscripts.

use super::Evaluator;
use crate::compile::error::{Fault, Result};
use crate::compile::value::{Array, Cells, Layout, Operand, Pick, Scope, Subscript, Value, Written, select};
use crate::model::{Axis, Shape};
use crate::syntax::{Expr, Form};

impl Evaluator {
    pub fn index(&mut self, base: &Expr, subscripts: &[Option<Expr>], scope: &Scope<'_>) -> Result<Value> {
        if self.is_recurrence(base, scope) {
            let subscripts = self.subscripts(subscripts, scope)?;
            return self.recurrent_entries(&subscripts);
        }
        let value = self.evaluate_once(base, scope)?;
        let subscripts = self.subscripts(subscripts, scope)?;
        if let Value::Table(frame) = &value
            && let Some(part) = self.index_table(frame, &subscripts)?
        {
            return Ok(part);
        }
        let array = value.into_array(base.span)?;
        let mut axes = array.axes();
        match (array.shape, subscripts[0].operand().filter(|_| subscripts.len() == 1)) {
            (Shape::Matrix(..) | Shape::Tensor { .. }, Some(mask))
                if mask.array.shape == array.shape && matches!(mask.array.cells, Cells::Mask(_)) =>
            {
                return masked(&array, mask.clone());
            }
            (Shape::Matrix(_, 1), Some(_)) if !array.is_sparse() => axes.truncate(1),
            // The key column of a table is a set, whose labels are found by their position.
            (Shape::Vector(len), Some(position))
                if array.is_text()
                    && axes[0].has_text()
                    && matches!(position.array.cells, Cells::Numbers(_)) =>
            {
                axes[0] = Axis::Plain(len);
            }
            _ => {}
        }
        select(&array, &axes, &picks(array.shape, &axes, &subscripts)?)
    }

    fn subscripts(&mut self, subscripts: &[Option<Expr>], scope: &Scope<'_>) -> Result<Vec<Subscript>> {
        let evaluate = |subscript: &Option<Expr>| {
            let Some(expr) = subscript else { return Ok(Subscript::All) };
            if let Some(rows) = self.rows_by_key(expr, scope)? {
                return Ok(rows);
            }
            let written = match expr.form {
                Form::Text(_) => Written::Literal,
                Form::Column(..) => Written::Column,
                _ => Written::Otherwise,
            };
            Ok(Subscript::Value(self.operand(expr, scope)?, written))
        };
        subscripts.iter().map(evaluate).collect()
    }
}

/// A pick for each axis. Where subscripts are too few, a row of a table stands for its keys.
pub fn picks(shape: Shape, axes: &[Axis], subscripts: &[Subscript]) -> Result<Vec<Pick>> {
    if let Some(picks) = Pick::all(axes, subscripts)? {
        return Ok(picks);
    }
    let mut spread = Vec::new();
    for subscript in subscripts {
        match subscript.operand() {
            Some(row @ Operand { array: Array { cells: Cells::Rows(..), shape, .. }, each, .. })
                if *each || *shape == Shape::Scalar =>
            {
                let labels = row.array.keys()?.into_iter().map(|key| Array::of_key(&key).reshaped(*shape));
                spread.extend(labels.map(|label| Subscript::Value(row.with(label), Written::Otherwise)));
            }
            _ => spread.push(subscript.clone()),
        }
    }
    let expected = axes.iter().map(Axis::width).sum();
    Pick::all(axes, &spread)?
        .ok_or_else(|| Fault::Subscripts { shape, expected, found: subscripts.len() }.into())
}

/// The entries at which a mask of the same shape holds, as a vector.
fn masked(array: &Array, mut mask: Operand) -> Result<Value> {
    Layout::from(array).fit(&mut mask)?;
    let axis = array.axes.flattened(array.shape).map_or(Axis::Plain(array.len()), Axis::of);
    mask.array = mask.array.reshaped(Shape::Vector(array.len()));
    let pick = Pick::of(&axis, &[Subscript::Value(mask, Written::Otherwise)])?;
    select(array, &[axis], &[pick])
}
