//! Operations that act entry by entry.

use std::sync::Arc;

use super::Evaluator;
use super::matrix::product_shape;
use crate::compile::builtin::Reduction;
use crate::compile::error::{At, Fault, Result};
use crate::compile::limits::{TERM, check_size};
use crate::compile::value::{Array, Cells, Layout, Operand, Scope, Value, broadcast_at, zip};
use crate::diagnostic::Span;
use crate::linalg::Accumulator;
use crate::model::{Affine, Entry, Function, Graph, Shape};
use crate::syntax::{Expr, Factor, Link};

impl Evaluator {
    pub fn sum(&mut self, terms: &[(f64, Expr)], span: Span, scope: &Scope<'_>) -> Result<Value> {
        let terms = terms.iter().map(|(sign, term)| Ok((*sign, self.operand(term, scope)?)));
        let terms = terms.collect::<Result<Vec<_>>>()?;
        Ok(self.add(terms, span)?.into())
    }

    pub fn product(&mut self, first: &Expr, links: &[Link<Factor>], scope: &Scope<'_>) -> Result<Value> {
        if let [Link { operator: Factor::MatrixProduct, operand, .. }] = links
            && let Some(sums) =
                self.running_sums(Reduction::Sum, &[first, operand], first.span.to(operand.span), scope)?
        {
            return Ok(sums);
        }
        let mut left = self.operand(first, scope)?;
        for Link { operator, operand, .. } in links {
            let right = self.operand(operand, scope)?;
            let span = left.span.to(right.span);
            self.budget.spend(left.array.cost())?;
            left = match operator {
                Factor::Times => self.multiply(left, right, span),
                Factor::Divide => self.combine(&left, &right, span, |a, b| a / b, Graph::divide),
                Factor::Remainder => remainder(&left, &right, span),
                Factor::MatrixProduct => self.matrix_product(left, &right, span),
            }
            .at(span)?;
        }
        Ok(left.into())
    }

    pub fn power(&mut self, base: &Expr, exponent: &Expr, span: Span, scope: &Scope<'_>) -> Result<Value> {
        let (base, exponent) = (self.operand(base, scope)?, self.operand(exponent, scope)?);
        Ok(self.combine(&base, &exponent, span, |a, b| Function::Power(b).at(a), Graph::power)?.into())
    }

    /// The sum of signed operands, in time linear in their number.
    pub fn add(&mut self, terms: Vec<(f64, Operand)>, span: Span) -> Result<Operand> {
        let layout = Layout::of(terms.iter().map(|(_, term)| term))?;
        let (mut constant, mut varying) = (None::<Array>, Vec::new());
        for (sign, mut term) in terms {
            layout.fit(&mut term)?;
            term.array.check_numeric().at(term.span)?;
            if term.array.is_constant() {
                let sum = match constant {
                    None => term.array.map(|value| sign * value),
                    Some(sum) => fold(&sum, &term.array, |a, b| a + sign * b),
                }?;
                self.budget.spend(sum.cost())?;
                constant = Some(sum);
            } else {
                varying.push((sign, self.broadcast_terms(&term, layout.len())?));
            }
        }
        let constant = constant.unwrap_or_else(|| Array::scalar(0.0));
        if varying.is_empty() {
            return Ok(layout.operand(constant, span));
        }
        let stored = check_size(varying.iter().map(|(_, terms)| terms.terms.entries() as f64).sum())?;
        let sum = add_terms(varying, &constant.numbers()?, stored);
        Ok(layout.operand(Array::of_terms(layout.shape, sum), span))
    }

    pub fn multiply(&mut self, left: Operand, right: Operand, span: Span) -> Result<Operand> {
        let (a, b) = (left.array.shape, right.array.shape);
        let (layout, [left, right]) = Layout::align([left, right]).map_err(|error| match error.fault() {
            Fault::Mismatch(..) if product_shape(a, b).is_some() => {
                error.replaced(Fault::MeantMatrixProduct(a, b))
            }
            _ => error,
        })?;
        let is_whole = |side: &Operand| !side.array.is_constant() && side.array.len() == layout.len();
        let factors = |side: &Operand| match &side.array.cells {
            Cells::Numbers(factors) if !factors.contains(&0.0) => Some(factors.clone()),
            _ => None,
        };
        let (terms, factors) = match (factors(&left), factors(&right)) {
            (Some(factors), _) if is_whole(&right) => (right.array.into_terms()?, factors),
            (_, Some(factors)) if is_whole(&left) => (left.array.into_terms()?, factors),
            _ => return self.combine(&left, &right, span, Graph::times, Graph::multiply),
        };
        let product = Affine::scaled_by(terms, |i| broadcast_at(&factors, i));
        Ok(layout.operand(Array::of_terms(layout.shape, product), span))
    }

    pub fn apply(&mut self, function: Function, array: &Array, span: Span) -> Result<Array> {
        match &array.cells {
            Cells::Terms(u) => {
                Ok(Array::of_terms(array.shape, self.model.graph.apply_shared(function, u, span)))
            }
            _ => array.map(|value| function.at(value)),
        }
    }

    pub fn abs(&mut self, array: &Array, span: Span) -> Result<Array> {
        match &array.cells {
            Cells::Terms(u) => Ok(Array::of_terms(array.shape, self.model.graph.abs(u, span))),
            _ => array.map(f64::abs),
        }
    }

    /// An operand of a layout of `len` entries, as that many expressions.
    pub fn broadcast_terms(&mut self, operand: &Operand, len: usize) -> Result<Arc<Affine>> {
        match &operand.array.cells {
            Cells::Terms(scalar) if scalar.len() != len => {
                let terms = self.model.graph.broadcast_terms(scalar.entry(0), len);
                self.budget.spend(TERM * check_size(terms as f64)?)?;
                Ok(self.model.graph.broadcast(scalar.entry(0), len, operand.span).into())
            }
            _ => operand.array.terms(len).at(operand.span),
        }
    }

    /// An operand of `layout`, with all its entries.
    pub fn broadcast(&mut self, operand: &Operand, layout: &Layout) -> Result<Array> {
        let mut operand = operand.clone();
        layout.fit(&mut operand)?;
        Ok(layout.label(if operand.array.shape == layout.shape {
            operand.array
        } else if operand.array.is_constant() {
            self.budget.spend(layout.len())?;
            operand.array.select(layout.shape, std::iter::repeat_n(0, layout.len()))?
        } else {
            Array::new(layout.shape, Cells::Terms(self.broadcast_terms(&operand, layout.len())?))
        }))
    }

    /// A binary operation: `on_numbers` if both sides are constant, and otherwise `on_terms`.
    pub fn combine(
        &mut self,
        left: &Operand,
        right: &Operand,
        span: Span,
        on_numbers: impl Fn(f64, f64) -> f64 + Sync,
        on_terms: fn(&mut Graph, &Affine, &Affine, Span) -> Affine,
    ) -> Result<Operand> {
        let (layout, [left, right]) = &Layout::align([left.clone(), right.clone()])?;
        [left, right].into_iter().try_for_each(|side| side.array.check_numeric().at(side.span))?;
        let array = if left.array.is_constant() && right.array.is_constant() {
            fold(&left.array, &right.array, on_numbers)?
        } else {
            let (a, b) =
                (self.broadcast_terms(left, layout.len())?, self.broadcast_terms(right, layout.len())?);
            Array::of_terms(layout.shape, on_terms(&mut self.model.graph, &a, &b, span))
        };
        Ok(layout.operand(array, span))
    }
}

/// `f` of two constants, of which one is a scalar unless they have one shape.
fn fold(left: &Array, right: &Array, f: impl Fn(f64, f64) -> f64 + Sync) -> Result<Array> {
    if right.shape == Shape::Scalar {
        let b = right.numbers()?[0];
        left.map(|a| f(a, b))
    } else if left.shape == Shape::Scalar {
        let a = left.numbers()?[0];
        right.map(|b| f(a, b))
    } else {
        Ok(Array::of_numbers(left.shape, zip(&left.numbers()?, &right.numbers()?, f)))
    }
}

/// `stored` is the number of terms in all parts.
fn add_terms(mut parts: Vec<(f64, Arc<Affine>)>, constants: &[f64], stored: usize) -> Affine {
    if parts.len() == 1 {
        let (sign, only) = parts.remove(0);
        let mut sum = Affine::scaled_by(only, |_| sign);
        sum.constants
            .iter_mut()
            .enumerate()
            .for_each(|(i, constant)| *constant += broadcast_at(constants, i));
        return sum;
    }
    let mut sum = Affine::with_capacity(parts[0].1.len(), stored);
    let mut scratch = Accumulator::default();
    for i in 0..parts[0].1.len() {
        let entries = parts.iter().map(|(sign, part)| (*sign, part.entry(i)));
        sum.push_sum(entries.chain([(1.0, Entry::constant(broadcast_at(constants, i)))]), &mut scratch);
    }
    sum
}

/// The remainder with the divisor's sign.
fn remainder(left: &Operand, right: &Operand, span: Span) -> Result<Operand> {
    const WHY: &str = "`%` is not smooth, so it takes only constants";
    let (layout, [left, right]) = Layout::align([left.clone(), right.clone()])?;
    let values = zip(&left.constant(WHY)?, &right.constant(WHY)?, |a, b| {
        // The remainder of floats is exact but slow, and most are of small whole numbers.
        let (m, n) = (a as u32, b as u32);
        if f64::from(m) == a && f64::from(n) == b && n != 0 {
            return f64::from(m % n);
        }
        let truncated = a % b;
        if truncated != 0.0 && (truncated < 0.0) != (b < 0.0) { truncated + b } else { truncated + 0.0 }
    });
    Ok(layout.operand(Array::of_numbers(layout.shape, values), span))
}
