//! Generators, such as `x[i] * y[j] for i in 1..n, j in 1..i if i != j`.
//!
//! A generator is first tried as a batch: its body is evaluated once, with each index bound to
//! the vector of its values at all points. A generator inside it multiplies out the batch, and is
//! reduced over segments. Where something that varies is not a scalar, as in `norm2(X[i, :])`, the
//! smallest scalar expression around it is evaluated point by point, and the rest stays a batch.
//!
//! If the batch fails, because the members themselves are arrays or for any other reason, the first
//! index is looped over and the rest is tried again. So the loop defines the meaning, and finds the
//! point at which an error occurs.

use super::Evaluator;
use super::reduce::Segments;
use crate::compile::builtin::Reduction;
use crate::compile::error::{At, Fault, Result};
use crate::compile::limits::{STEP, check_size};
use crate::compile::value::{
    Array, Layout, Operand, Scope, Value, broadcast_at, matching_shapes, transposed,
};
use crate::diagnostic::Span;
use crate::model::{Axis, Shape};
use crate::syntax::{Clause, Expr, Form};

/// A batch is multiplied out only up to this many points, to keep its temporaries small.
const MAX_BATCHED: usize = 4_000_000;

/// The values of a generator's body at all its points.
pub struct Members {
    /// Member after member.
    pub entries: Array,
    pub count: usize,
    /// That of each member.
    pub layout: Layout,
}

impl Members {
    /// The array with these axes for the points, and then those of the members.
    pub fn stacked(self, outer: &[Axis]) -> Result<Array> {
        Ok(Layout::along(&[outer, &self.layout.axes()].concat())?.label(self.entries))
    }
}

impl Evaluator {
    pub fn list(&mut self, items: &[Expr], scope: &Scope<'_>) -> Result<Value> {
        let mut items = self.operands(items, scope)?;
        let help = "a list holds scalars, or rows of one length; `vcat` joins vectors end to end";
        matching_shapes(&items, |shape| shape, help)?;
        let layout = Layout::of(&items)?;
        items.iter_mut().try_for_each(|item| layout.fit(item))?;
        let parts: Vec<Array> = items.into_iter().map(|item| item.array).collect();
        let members = Members { entries: Array::concat(&parts)?, count: parts.len(), layout };
        Ok(members.stacked(&[Axis::Plain(parts.len())])?.into())
    }

    /// Calls `visit` on scopes that together hold each point once, in order, from a scope that is
    /// a single point. It is called again for the points of a batch on which it failed.
    pub fn visit_points<'a>(
        &mut self,
        clauses: &'a [Clause],
        scope: &Scope<'a>,
        visit: &mut dyn FnMut(&mut Self, &Scope<'a>) -> Result<()>,
    ) -> Result<()> {
        let (names, domain, rest) = match clauses {
            [] => return visit(self, scope),
            [Clause::If(condition), rest @ ..] => {
                let holds = self.truths_at(condition, scope)?[0];
                return if holds { self.visit_points(rest, scope, visit) } else { Ok(()) };
            }
            [Clause::For(names, domain), rest @ ..] => (names, domain, rest),
        };
        let origin = self.origin;
        let batch = self.expand(clauses, scope);
        match batch.and_then(|(batch, _)| if batch.points() == 0 { Ok(()) } else { visit(self, &batch) }) {
            Err(error) if !error.fault().ends_loop() => self.origin = origin,
            outcome => return outcome,
        }
        let values = match self.candidates(clauses, scope)? {
            Some((_, candidates)) => candidates,
            None => self.domain(&clauses[0], scope)?,
        };
        self.budget.check(values.len() * STEP).at(domain.span)?;
        (0..values.len()).try_for_each(|at| {
            let point = scope.clone().with(names, values.gather(Shape::Scalar, std::iter::once(at)))?;
            self.visit_points(rest, &point, visit).map_err(|error| point.note(names.len(), error))
        })
    }

    /// Scopes that together hold each point of `clauses` once, in order.
    pub fn points<'a>(&mut self, clauses: &'a [Clause]) -> Result<Vec<Scope<'a>>> {
        let (mut scopes, mut count) = (Vec::new(), 0);
        self.visit_points(clauses, &Scope::default(), &mut |_, points| {
            count = check_size((count + points.points()) as f64)?;
            scopes.push(points.clone());
            Ok(())
        })?;
        Ok(scopes)
    }

    /// The value in a batch of what needs a loop, provided that it is a scalar at every point.
    pub fn point_by_point(&mut self, expr: &Expr, scope: &Scope<'_>) -> Result<Value> {
        if !scope.is_batch() {
            return Err(Fault::NeedsLoop.into());
        }
        self.budget.check(scope.points() * STEP)?;
        let (mut scalars, mut stored) = (Vec::new(), 0);
        for point in 0..scope.points() {
            match self.evaluate(expr, &scope.point(point))? {
                Value::Array(scalar) if scalar.shape == Shape::Scalar => {
                    stored = check_size((stored + scalar.stored()) as f64)?;
                    scalars.push(scalar);
                }
                _ => return Err(Fault::NeedsLoop.into()),
            }
        }
        Array::concat(&scalars).map(Value::Each)
    }

    /// The value of `expr` at a single point, or the vector of its scalar values in a batch.
    pub fn member(&mut self, expr: &Expr, scope: &Scope<'_>) -> Result<Array> {
        let operand = self.operand(expr, scope)?;
        if !scope.is_batch() {
            return Ok(operand.array);
        }
        operand.check_scalar()?;
        self.broadcast(&operand, &Layout::of_batch(scope.points()))
    }

    pub fn members<'a>(&mut self, body: &Expr, clauses: &'a [Clause], scope: &Scope<'a>) -> Result<Members> {
        self.gather(clauses, scope, body.span, &mut |this, points| this.member(body, points))
    }

    /// The results of `member`, which is like [`Evaluator::member`] of the formula at `span`. All have the
    /// labels of the first.
    pub fn gather<'a>(
        &mut self,
        clauses: &'a [Clause],
        scope: &Scope<'a>,
        span: Span,
        member: &mut dyn FnMut(&mut Self, &Scope<'a>) -> Result<Array>,
    ) -> Result<Members> {
        let (mut parts, mut count, mut stored, mut common) = (Vec::new(), 0, 0, None);
        let scalar = Layout::of([])?;
        self.visit_points(clauses, scope, &mut |this, points| {
            let mut part = Operand { array: member(this, points)?, each: points.is_batch(), span };
            let own = if part.each { scalar.clone() } else { Layout::from(&part.array) };
            let first: &Layout = common.get_or_insert_with(|| own.clone());
            if first.shape != own.shape {
                return Err(Fault::Mismatch(first.shape, own.shape).at(span));
            } else if !part.each {
                first.fit(&mut part).at(span)?;
            }
            stored = check_size((stored + part.array.stored()) as f64)?;
            count += points.points();
            parts.push(part.array);
            Ok(())
        })?;
        Ok(Members { entries: Array::concat(&parts)?, count, layout: common.unwrap_or(scalar) })
    }

    /// Members that are arrays are reduced entry by entry, except by norms, which take them all.
    pub fn reduce_generator<'a>(
        &mut self,
        reduction: Reduction,
        generator: &'a Expr,
        (body, clauses): (&'a Expr, &'a [Clause]),
        span: Span,
        scope: &Scope<'a>,
    ) -> Result<Value> {
        let Some(point) = scope.hoist(generator) else {
            let (batch, segments) = self.expand(clauses, scope)?;
            let entries =
                if batch.points() == 0 { Array::vector(Vec::new()) } else { self.member(body, &batch)? };
            return Ok(Value::Each(self.reduce(reduction, &entries, &segments, span)?));
        };
        let Members { entries, count, layout } = self.members(body, clauses, &point)?;
        if reduction.is_norm() {
            return Ok(self.reduce_all(reduction, &entries, span)?.into());
        }
        let by_entry = transposed(&entries, count, layout.len())?;
        Ok(layout
            .label(self.reduce(reduction, &by_entry, &Segments::even(layout.len(), count), span)?)
            .into())
    }

    /// The batch of all points of `clauses` at all points of `scope`, and which belong to each of those.
    fn expand<'a>(&mut self, clauses: &'a [Clause], scope: &Scope<'a>) -> Result<(Scope<'a>, Segments)> {
        let keeps_all = !scope.is_batch() && clauses.iter().all(|clause| matches!(clause, Clause::For(..)));
        let (mut batch, mut segments) = (scope.clone(), Segments::even(scope.points(), 1));
        for (position, clause) in clauses.iter().enumerate() {
            if batch.points() == 0 {
                break;
            }
            let (counts, values) = match self.candidates(&clauses[position..], &batch)? {
                Some(candidates) => candidates,
                None => self.expand_clause(clause, &batch, keeps_all).at(clause.expr().span)?,
            };
            let mut starts = vec![0];
            starts.extend(counts.iter().scan(0, |start, count| {
                *start += count;
                Some(*start)
            }));
            segments.starts.iter_mut().for_each(|start| *start = starts[*start]);
            batch = batch.repeat(&counts)?;
            if let Clause::For(names, _) = clause {
                batch = batch.with(names, values)?;
            }
        }
        Ok((batch, segments))
    }

    /// How many points `clause` makes of each point of `scope`, and the values of its index at them.
    fn expand_clause(
        &mut self,
        clause: &Clause,
        scope: &Scope<'_>,
        keeps_all: bool,
    ) -> Result<(Vec<usize>, Array)> {
        let points = scope.points();
        match clause {
            Clause::If(condition) => Ok((
                self.truths_at(condition, scope)?.into_iter().map(usize::from).collect(),
                Array::vector(Vec::new()),
            )),
            Clause::For(names, Expr { form: Form::Range(first, last), .. }) if names.len() < 2 => {
                let ((first, _), (last, _)) =
                    (self.whole_numbers(first, scope)?, self.whole_numbers(last, scope)?);
                let counts =
                    (0..points).map(|at| (broadcast_at(&last, at) - broadcast_at(&first, at) + 1.0).max(0.0));
                let mut values =
                    Vec::with_capacity(self.check_batch_size(counts.clone().sum(), scope, keeps_all)?);
                for (at, count) in counts.clone().enumerate() {
                    values.extend((0..count as usize).map(|step| broadcast_at(&first, at) + step as f64));
                }
                Ok((counts.map(|count| count as usize).collect(), Array::vector(values)))
            }
            Clause::For(..) => {
                let values = self.domain(clause, scope)?;
                let (len, total) = (values.len(), values.len() as f64 * points as f64);
                let shape = Shape::Vector(self.check_batch_size(total, scope, keeps_all)?);
                Ok((vec![len; points], values.gather(shape, (0..points).flat_map(|_| 0..len))))
            }
        }
    }

    /// Checks that `scope` may grow to a batch of this many points. Unless they will all be kept,
    /// a loop could go through more of them than an array can hold.
    pub fn check_batch_size(&mut self, points: f64, scope: &Scope<'_>, keeps_all: bool) -> Result<usize> {
        if keeps_all || !scope.is_batch() {
            check_size(points)?;
        }
        let (points, columns) = (points as usize, scope.locals().len() + 1);
        self.budget.check(points.saturating_mul(columns))?;
        if scope.is_batch() && points > MAX_BATCHED {
            return Err(Fault::NeedsLoop.into());
        }
        self.budget.spend(points * columns).map(|()| points)
    }
}
