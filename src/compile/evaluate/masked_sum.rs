//! Sums by key that are written as products: `sum(flow * (from == i))` and `dot(flow, from == i)`.

use super::Evaluator;
use crate::compile::builtin::{Builtin, Reduction};
use crate::compile::error::Result;
use crate::compile::value::{Array, Operand, Pick, Scope, Subscript, select};
use crate::diagnostic::Span;
use crate::model::Axis;
use crate::syntax::{Expr, Factor, Form};

impl Evaluator {
    /// The sum of the product of `factors`, if one is a mask by key and the others are the same at every point.
    pub fn masked_sum(&mut self, factors: &[Expr], span: Span, scope: &Scope<'_>) -> Result<Option<Array>> {
        let is_mask = |it: &Expr| matches!(it.form, Form::Compare(..) | Form::Logic(..)) && scope.affects(it);
        let mut factors: Vec<&Expr> =
            factors.iter().flat_map(|factor| self.factors_of(factor, is_mask)).collect();
        let Some(mask) = factors.iter().position(|it| is_mask(it)).map(|at| factors.remove(at)) else {
            return Ok(None);
        };
        if factors.iter().any(|factor| scope.affects(factor)) {
            return Ok(None);
        }
        let Some(ref rows @ Subscript::Rows { ref axis, .. }) = self.rows_by_key(mask, scope)? else {
            return Ok(None);
        };
        let pick = |axis: &Axis| Pick::of(axis, std::slice::from_ref(rows));
        let ones = pick(axis)?;
        let array = Array::vector(vec![1.0; ones.positions.len()]).along(&ones.axes);
        let mut product = Operand { array, each: false, span };
        for factor in factors {
            let mut factor = self.evaluate_once(factor, scope)?.into_operand(factor.span)?;
            match &factor.array.axes()[..] {
                [] => {}
                [own] if own.is_shared_with(axis) => {
                    factor.array =
                        select(&factor.array, std::slice::from_ref(own), &[pick(own)?])?.into_array(span)?;
                }
                _ => return Ok(None),
            }
            product = self.multiply(product, factor, span)?;
        }
        self.reduce_all(Reduction::Sum, &product.array, span).map(Some)
    }

    /// The factors of `a * b * c` and of `where(a, b, 0)`.
    fn factors_of<'e>(&self, expr: &'e Expr, is_mask: impl Fn(&Expr) -> bool) -> Vec<&'e Expr> {
        match &expr.form {
            Form::Product(first, links) if links.iter().all(|link| link.operator == Factor::Times) => {
                [&**first].into_iter().chain(links.iter().map(|link| &link.operand)).collect()
            }
            Form::Call(call) if self.builtin(call) == Some(Builtin::Where) => match &call.arguments[..] {
                [mask, value, zero] if is_mask(mask) && matches!(zero.form, Form::Number(0.0)) => {
                    vec![mask, value]
                }
                _ => vec![expr],
            },
            _ => vec![expr],
        }
    }
}
