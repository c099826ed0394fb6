//! The axes of a declaration, such as `[p in PLANT, 0..T]`, and values laid out along them.

use super::Evaluator;
use crate::compile::error::{At, Error, Fault, Result, describe};
use crate::compile::value::{Array, Layout, Operand, Scope, Value, check_distinct, find};
use crate::diagnostic::Span;
use crate::model::{Axis, Keys, Shape};
use crate::syntax::{Clause, Expr, Form};

pub struct Grid<'a> {
    /// The clauses up to the last that names an index. A formula is evaluated at each of their points.
    pub clauses: &'a [Clause],
    /// An axis for each of those, or one sparse axis if they have a condition or depend on each other.
    pub outer: Vec<Axis>,
    /// The axes after them, which the value at each point must fit.
    pub inner: Vec<Axis>,
}

impl Grid<'_> {
    pub fn axes(&self) -> Vec<Axis> {
        [&self.outer[..], &self.inner].concat()
    }
}

impl Evaluator {
    pub fn grid<'a>(&mut self, all: &'a [Clause]) -> Result<Grid<'a>> {
        let is_bare = |clause: &Clause| matches!(clause, Clause::For(names, _) if names.is_empty());
        let (clauses, bare) =
            all.split_at(all.iter().rposition(|it| !is_bare(it)).map_or(0, |last| last + 1));
        if let Some(size) = bare.iter().map(Clause::expr).find(|size| uses_index(size, clauses)) {
            return Err(Fault::SizeUsesIndex.at(size.span));
        }
        let outer = if is_product(clauses) { self.axes(clauses)? } else { vec![self.sparse_axis(clauses)?] };
        Ok(Grid { clauses, outer, inner: self.axes(bare)? })
    }

    /// The axis of each clause.
    pub fn axes(&mut self, clauses: &[Clause]) -> Result<Vec<Axis>> {
        clauses.iter().map(|clause| self.axis(clause).at(clause.expr().span)).collect()
    }

    /// The array whose entries are `body` at the points of a grid.
    pub fn tabulate(&mut self, body: &Expr, grid: &Grid<'_>, name: Span) -> Result<Array> {
        let scope = &Scope::default();
        Layout::along(&grid.axes())?;
        if grid.clauses.is_empty() {
            let value = self.operand(body, scope)?;
            return self.conform(value, &grid.inner, name);
        }
        let mut members =
            self.gather(grid.clauses, scope, body.span, &mut |this, points| match &grid.inner[..] {
                [] => this.member(body, points),
                _ if points.is_batch() => Err(Fault::NeedsLoop.into()),
                inner => this.operand(body, points).and_then(|value| this.conform(value, inner, name)),
            })?;
        if members.count == 0 {
            members.layout = Layout::along(&grid.inner)?;
        }
        members.stacked(&grid.outer).at(body.span)
    }

    /// A value along the axes that are declared at `name`. A scalar fills them, and a column of a table with
    /// a key for each of them is looked up.
    pub fn conform(&mut self, value: Operand, axes: &[Axis], name: Span) -> Result<Array> {
        let (layout, array) = (Layout::along(axes)?, &value.array);
        if let Some([sparse] | [sparse, _]) = array.axes.labelled()
            && sparse.len() == array.len()
            && sparse.width() == axes.len()
            && axes.len() > 1
        {
            let offsets = (0..layout.len()).map(|at| find(sparse, &layout.axes.labels(layout.shape, at)));
            let offsets = offsets.collect::<Result<Vec<_>>>().at(value.span)?;
            return Ok(layout.label(array.select(layout.shape, offsets.iter().copied())?));
        }
        let sides =
            |error: Error| error.label(value.span, array.describe()).label(name, describe(layout.shape));
        self.broadcast(&value, &layout).map_err(sides)
    }

    fn axis(&mut self, clause: &Clause) -> Result<Axis> {
        let (expr, scope) = (clause.expr(), &Scope::default());
        if let Form::Range(first, last) = &expr.form {
            let (first, last) = (self.whole_number(first, scope)?, self.whole_number(last, scope)?);
            let len = (last - first + 1.0).max(0.0) as usize;
            return Ok(if first == 1.0 { Axis::Plain(len) } else { Axis::Range { first: first + 0.0, len } });
        }
        let value = self.evaluate(expr, scope)?;
        match &value {
            Value::Array(size) if size.shape == Shape::Scalar && clause.names().is_empty() => {
                Ok(Axis::Plain(self.count(expr, scope)? as usize))
            }
            Value::Table(frame) if clause.names().is_empty() => Ok(frame.index_set()),
            _ => self.domain_of(clause, value, scope)?.set(),
        }
    }

    fn sparse_axis(&mut self, clauses: &[Clause]) -> Result<Axis> {
        let parts = self.points(clauses)?.into_iter().map(|points| points.labels(0..points.points()));
        let parts = parts.collect::<Result<Vec<_>>>()?;
        let axis = match Keys::concat(&parts) {
            Some(keys) => Axis::of(keys),
            None if parts.is_empty() => Axis::Plain(0),
            None => return Err(Fault::expected("labels of one kind", "text and numbers").into()),
        };
        check_distinct(&axis).map(|()| axis)
    }
}

/// Whether the points of `clauses` are all combinations of one value of each.
pub fn is_product(clauses: &[Clause]) -> bool {
    let is_free = |(at, clause): (usize, &Clause)| matches!(clause, Clause::For(_, set) if !uses_index(set, &clauses[..at]));
    clauses.iter().enumerate().all(is_free)
}

pub fn uses_index(expr: &Expr, clauses: &[Clause]) -> bool {
    expr.mentions(&|name| clauses.iter().flat_map(Clause::names).any(|index| index.text == name))
}
