//! The values that an index runs over, and membership of them.

use std::sync::Arc;

use super::Evaluator;
use super::by_key::is_named;
use crate::compile::error::{At, Fault, LabelFault, Result};
use crate::compile::limits::check_size;
use crate::compile::value::{Array, Cells, Layout, Operand, Scope, Value};
use crate::diagnostic::Span;
use crate::model::{Key, Label, Shape};
use crate::syntax::{Clause, Expr};

impl Evaluator {
    /// The values that the index of `clause` takes, if they are the same at every point.
    pub fn domain(&mut self, clause: &Clause, scope: &Scope<'_>) -> Result<Array> {
        let value = self.evaluate(clause.expr(), scope)?;
        self.domain_of(clause, value, scope).at(clause.expr().span)
    }

    /// The same, from the value of its expression. An axis without an index may also be a size.
    pub fn domain_of(&mut self, clause: &Clause, value: Value, scope: &Scope<'_>) -> Result<Array> {
        let (expr, names) = (clause.expr(), clause.names().len());
        let values = match value {
            Value::Table(frame) if names == 0 => Array::of_axis(&frame.index_set()),
            Value::Table(frame) => frame.members()?,
            value => value.into_array(expr.span)?,
        };
        self.budget.spend(values.cost())?;
        let values = match (&values.cells, values.shape) {
            (_, Shape::Scalar) if names == 0 => {
                Array::vector((1..=check_size(self.count(expr, scope)?)?).map(|label| label as f64).collect())
            }
            (Cells::Terms(_), Shape::Vector(_)) => {
                return Err(Fault::NotConstant("ranges are fixed before solving").into());
            }
            (Cells::Mask(_), Shape::Vector(_)) => values.map(|truth| truth)?,
            (_, Shape::Vector(_)) => values,
            _ => {
                return Err(Fault::expected_with(
                    "a range or a vector",
                    values.describe(),
                    "write `i in 1..n`",
                )
                .into());
            }
        };
        match if let Cells::Rows(keys, _) = &values.cells { keys.columns().len() } else { 1 } {
            expected if names > 1 && names != expected => {
                Err(Fault::IndexCount { expected, found: names }.into())
            }
            _ => Ok(values),
        }
    }

    /// `member(v, S)`, or `member(i, j, T)` with a label for each key of a table.
    pub fn membership(&mut self, arguments: &[Expr], span: Span, scope: &Scope<'_>) -> Result<Value> {
        let (candidates, set) = (&arguments[..arguments.len() - 1], &arguments[arguments.len() - 1]);
        let operands = self.operands(candidates, scope)?;
        let (layout, mut keys) = (Layout::of(&operands)?, Vec::new());
        for operand in &operands {
            keys.extend(self.broadcast(operand, &layout)?.keys().at(operand.span)?);
        }
        let labels = |at: usize| keys.iter().map(|key| key.label(at)).collect::<Vec<Label<'_>>>();
        let truths = match self.evaluate_once(set, scope)? {
            Value::Table(frame) if !frame.rows().is_plain() => {
                let axis = frame.rows();
                check_width(axis.width(), keys.len()).at(set.span)?;
                (0..layout.len()).map(|at| axis.find(&labels(at)).is_some()).collect()
            }
            value => {
                check_width(1, keys.len()).at(set.span)?;
                let known =
                    self.searchable(value.into_operand(set.span)?, is_named(set) || !scope.affects(set))?;
                let is_text = |key: &Key| key.levels().is_some();
                if is_text(&known) != is_text(&keys[0]) && known.len() > 0 {
                    let (expected, found) =
                        if is_text(&known) { ("text", "numbers") } else { ("numbers", "text") };
                    return Err(Fault::expected(expected, found).at(operands[0].span));
                }
                keys[0].labels().map(|label| !known.rows_with(label).is_empty()).collect()
            }
        };
        Ok(layout.operand(Array::of_mask(layout.shape, truths), span).into())
    }

    fn searchable(&mut self, set: Operand, is_reused: bool) -> Result<Arc<Key>> {
        let (span, array) = (set.span, set.uniform()?);
        if is_reused { self.sorted(&array) } else { array.key().map(Arc::new) }.at(span)
    }
}

fn check_width(expected: usize, found: usize) -> Result<(), LabelFault> {
    if expected == found { Ok(()) } else { Err(LabelFault::KeyCount { expected, found }) }
}
