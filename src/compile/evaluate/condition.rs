//! Conditions on variables. Each is an indicator: a formula of step functions that is 1 or 0.

use super::Evaluator;
use crate::compile::error::{Fault, Result};
use crate::compile::value::{Array, Cells, Layout, Operand};
use crate::diagnostic::Span;
use crate::model::{Affine, Entry, Function, Graph, Op};
use crate::syntax::{Comparison, Connective};

/// `1 - indicator`.
fn complement(indicator: &Affine) -> Affine {
    Affine::from_constants(vec![1.0; indicator.len()]).plus(-1.0, indicator)
}

fn is_indicator(graph: &Graph, entry: Entry<'_>) -> bool {
    let is_step = |op: Op| matches!(op, Op::Smooth(Function::Step) | Op::Select { .. });
    entry
        .terms
        .iter()
        .all(|(slot, sign)| sign.abs() == 1.0 && graph.element(slot).is_some_and(|it| is_step(it.op)))
}

impl Evaluator {
    pub fn compare_variables(
        &mut self,
        comparison: Comparison,
        left: &Operand,
        right: &Operand,
    ) -> Result<Operand> {
        let (layout, [left, right]) = &Layout::align([left.clone(), right.clone()])?;
        let span = left.span.to(right.span);
        let (a, b) = (self.broadcast_terms(left, layout.len())?, self.broadcast_terms(right, layout.len())?);
        let mut exceeds =
            |a: &Affine, b: &Affine| self.model.graph.apply(Function::Step, &a.plus(-1.0, b), span);
        let indicator = match comparison {
            Comparison::Greater => exceeds(&a, &b),
            Comparison::Less => exceeds(&b, &a),
            Comparison::AtMost => complement(&exceeds(&a, &b)),
            Comparison::AtLeast => complement(&exceeds(&b, &a)),
            Comparison::Unequal => exceeds(&a, &b).plus(1.0, &exceeds(&b, &a)),
            Comparison::Equal => complement(&exceeds(&a, &b).plus(1.0, &exceeds(&b, &a))),
        };
        Ok(layout.operand(Array::of_terms(layout.shape, indicator), span))
    }

    /// `a and b` is `b` where `a` holds, and `a or b` is `b` where it does not. So `b` may be undefined elsewhere.
    pub fn join_indicators(
        &mut self,
        connective: Connective,
        left: &Operand,
        right: &Operand,
    ) -> Result<Operand> {
        let (layout, [left, right]) = &Layout::align([left.clone(), right.clone()])?;
        let span = left.span.to(right.span);
        let (a, b) = (self.indicator(left, layout)?, self.indicator(right, layout)?);
        let decided = Affine::from_constants(vec![f64::from(connective == Connective::Or); layout.len()]);
        let (yes, no) = if connective == Connective::And { (&b, &decided) } else { (&decided, &b) };
        Ok(layout.operand(Array::of_terms(layout.shape, self.model.graph.select(&a, yes, no, span)), span))
    }

    pub fn negate_indicator(&mut self, condition: &Operand) -> Result<Operand> {
        let indicator = self.indicator(condition, &Layout::of([condition])?)?;
        Ok(condition.with(Array::of_terms(condition.array.shape, complement(&indicator))))
    }

    /// `where` with a condition on variables.
    pub fn select(&mut self, [condition, yes, no]: [&Operand; 3], span: Span) -> Result<Operand> {
        let (layout, [condition, yes, no]) = &Layout::align([condition, yes, no].map(Operand::clone))?;
        let indicator = self.indicator(condition, layout)?;
        let (yes, no) = (self.broadcast_terms(yes, layout.len())?, self.broadcast_terms(no, layout.len())?);
        let selected = self.model.graph.select(&indicator, &yes, &no, span);
        Ok(layout.operand(Array::of_terms(layout.shape, selected), span))
    }

    fn indicator(&mut self, condition: &Operand, layout: &Layout) -> Result<Affine> {
        if let Cells::Terms(terms) = &condition.array.cells
            && !terms.iter().all(|entry| is_indicator(&self.model.graph, entry))
        {
            return Err(Fault::expected_with("a condition", "a formula", "compare it, as in `x > 0`")
                .at(condition.span));
        }
        Ok(Affine::clone(&*self.broadcast_terms(condition, layout.len())?))
    }
}
