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

use std::iter::repeat_n;

use super::Evaluator;
use super::reduce::Segments;
use crate::compile::builtin::Reduction;
use crate::compile::error::{At, Error, Fault, Result};
use crate::compile::limits::{STEP, check_size, shape_of};
use crate::compile::value::{Array, Layout, Scope, Value, broadcast_at, matching_shapes, transposed};
use crate::diagnostic::Span;
use crate::model::Shape;
use crate::syntax::{Clause, Expr, Form};

/// A batch is multiplied out only up to this many points, to keep its temporaries small.
const MAX_BATCHED: usize = 4_000_000;

/// The values of a generator's body at all its points.
pub struct Members {
    /// Member after member.
    pub entries: Array,
    pub count: usize,
    pub shape: Shape,
}

impl Members {
    /// Scalars as a vector, or vectors as the rows of a matrix.
    pub fn stacked(self) -> Result<Array> {
        match self.shape {
            Shape::Scalar => Ok(self.entries),
            Shape::Vector(len) => Ok(self.entries.reshaped(Shape::Matrix(self.count, len))),
            Shape::Matrix(..) => Err(Fault::TooManyDimensions.into()),
        }
    }
}

impl Evaluator {
    pub fn list(&mut self, items: &[Expr], scope: &Scope<'_>) -> Result<Value> {
        let items = self.operands(items, scope)?;
        let help = "a list holds scalars, or rows of one length; `vcat` joins vectors end to end";
        let (parts, shape) = matching_shapes(&items, |shape| shape, help)?;
        let shape = shape.unwrap_or(Shape::Scalar);
        Ok(Members { entries: Array::concat(&parts)?, count: parts.len(), shape }.stacked()?.into())
    }

    /// Calls `visit` on scopes that together hold each point once, in order, from a scope that is
    /// a single point. It is called again for the points of a batch on which it failed.
    pub fn visit_points<'a>(
        &mut self,
        clauses: &'a [Clause],
        scope: &Scope<'a>,
        visit: &mut dyn FnMut(&mut Self, &Scope<'a>) -> Result<()>,
    ) -> Result<()> {
        let (name, domain, rest) = match clauses {
            [] => return visit(self, scope),
            [Clause::If(condition), rest @ ..] => {
                let holds = self.truths_at(condition, scope)?[0];
                return if holds { self.visit_points(rest, scope, visit) } else { Ok(()) };
            }
            [Clause::For(name, domain), rest @ ..] => (&name.text, domain, rest),
        };
        let origin = self.origin;
        let batch = self.expand(clauses, scope);
        match batch.and_then(|(batch, _)| if batch.points() == 0 { Ok(()) } else { visit(self, &batch) }) {
            Err(error) if !error.fault().is_limit() => self.origin = origin,
            outcome => return outcome,
        }
        let values = self.domain(domain, scope)?;
        self.budget.check(values.len() * STEP).at(domain.span)?;
        values.iter().try_for_each(|&value| {
            let point = scope.clone().with(name, Array::scalar(value).into());
            let noted = |error: Error| if error.fault().is_limit() { error } else { error.when(name, value) };
            self.visit_points(rest, &point, visit).map_err(noted)
        })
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
        self.broadcast(&operand, Layout { shape: Shape::Vector(scope.points()), each: true })
    }

    pub fn members<'a>(&mut self, body: &Expr, clauses: &'a [Clause], scope: &Scope<'a>) -> Result<Members> {
        let (mut parts, mut count, mut stored, mut common) = (Vec::new(), 0, 0, None);
        self.visit_points(clauses, scope, &mut |this, points| {
            let part = this.member(body, points)?;
            let shape = if points.is_batch() { Shape::Scalar } else { part.shape };
            match *common.get_or_insert(shape) {
                first if first != shape => return Err(Fault::Mismatch(first, shape).at(body.span)),
                _ => stored = check_size((stored + part.stored()) as f64)?,
            }
            count += points.points();
            parts.push(part);
            Ok(())
        })?;
        Ok(Members { entries: Array::concat(&parts)?, count, shape: common.unwrap_or(Shape::Scalar) })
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
        let Members { entries, count, shape } = self.members(body, clauses, &point)?;
        if reduction.is_norm() {
            return Ok(self.reduce_all(reduction, &entries, span)?.into());
        }
        let by_entry = transposed(&entries, count, shape.len())?;
        Ok(self
            .reduce(reduction, &by_entry, &Segments::even(shape.len(), count), span)?
            .reshaped(shape)
            .into())
    }

    /// The sizes of an array declared as `name[i in 1..m, j in 1..n]`.
    pub fn grid(&mut self, clauses: &[Clause]) -> Result<Vec<f64>> {
        let is_index = |name: &str| clauses[0].index().is_some_and(|index| index.text == name);
        let mut sizes = Vec::new();
        for clause in clauses {
            let expr = clause.expr();
            if clause.index().is_none() || (!sizes.is_empty() && expr.mentions(&is_index)) {
                return Err(Fault::NotAGrid.at(expr.span));
            }
            if sizes.len() == 2 {
                return Err(Fault::TooManyDimensions.at(expr.span));
            }
            sizes.push(self.extent(expr)?);
        }
        Ok(sizes)
    }

    /// The `n` of a range `1..n`, however that is written.
    pub fn extent(&mut self, range: &Expr) -> Result<f64> {
        let scope = &Scope::default();
        let (from_one, len) = if let Form::Range(first, last) = &range.form {
            (self.whole_number(first, scope)? == 1.0, self.whole_number(last, scope)?.max(0.0))
        } else {
            let values = self.domain(range, scope)?;
            (values.iter().zip(1..).all(|(&value, index)| value == f64::from(index)), values.len() as f64)
        };
        if from_one { Ok(len) } else { Err(Fault::NotAGrid.at(range.span)) }
    }

    /// The array whose entries are `body` at the points of a [`Evaluator::grid`].
    pub fn tabulate(&mut self, body: &Expr, clauses: &[Clause]) -> Result<Array> {
        let shape = shape_of(&self.grid(clauses)?)?;
        match (self.members(body, clauses, &Scope::default())?, shape) {
            (members, Shape::Vector(_)) => members.stacked().at(body.span),
            (Members { entries, shape: Shape::Scalar, .. }, _) => Ok(entries.reshaped(shape)),
            _ => Err(Fault::TooManyDimensions.at(body.span)),
        }
    }

    /// The values that an index takes, if they are the same at every point.
    fn domain(&mut self, domain: &Expr, scope: &Scope<'_>) -> Result<Vec<f64>> {
        let operand = self.operand(domain, scope)?;
        match operand.array.shape {
            _ if operand.each => Err(Fault::NeedsLoop.into()),
            Shape::Vector(_) if operand.array.is_text() => Err(positions_not_text().at(domain.span)),
            Shape::Vector(_) => Ok(operand.constant("ranges are fixed before solving")?.to_vec()),
            _ => Err(Fault::expected_with(
                "a range or a vector",
                operand.array.describe(),
                "write `i in 1..n`",
            )
            .at(domain.span)),
        }
    }

    /// The batch of all points of `clauses` at all points of `scope`, and which belong to each of those.
    fn expand<'a>(&mut self, clauses: &'a [Clause], scope: &Scope<'a>) -> Result<(Scope<'a>, Segments)> {
        let keeps_all = !scope.is_batch() && clauses.iter().all(|clause| clause.index().is_some());
        let (mut batch, mut segments) = (scope.clone(), Segments::even(scope.points(), 1));
        for clause in clauses {
            if batch.points() == 0 {
                break;
            }
            let (counts, values) = self.expand_clause(clause, &batch, keeps_all).at(clause.expr().span)?;
            let mut starts = vec![0];
            starts.extend(counts.iter().scan(0, |start, count| {
                *start += count;
                Some(*start)
            }));
            segments.starts.iter_mut().for_each(|start| *start = starts[*start]);
            batch =
                batch.select(counts.iter().enumerate().flat_map(|(point, &count)| repeat_n(point, count)));
            if let Some(index) = clause.index() {
                batch = batch.with(&index.text, Value::Each(Array::vector(values)));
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
    ) -> Result<(Vec<usize>, Vec<f64>)> {
        let points = scope.points();
        match clause {
            Clause::If(condition) => {
                Ok((self.truths_at(condition, scope)?.into_iter().map(usize::from).collect(), Vec::new()))
            }
            Clause::For(_, Expr { form: Form::Range(first, last), .. }) => {
                let ((first, _), (last, _)) =
                    (self.whole_numbers(first, scope)?, self.whole_numbers(last, scope)?);
                let counts =
                    (0..points).map(|at| (broadcast_at(&last, at) - broadcast_at(&first, at) + 1.0).max(0.0));
                let mut values =
                    Vec::with_capacity(self.check_batch_size(counts.clone().sum(), scope, keeps_all)?);
                for (at, count) in counts.clone().enumerate() {
                    values.extend((0..count as usize).map(|step| broadcast_at(&first, at) + step as f64));
                }
                Ok((counts.map(|count| count as usize).collect(), values))
            }
            Clause::For(_, domain) => {
                let values = self.domain(domain, scope)?;
                self.check_batch_size(values.len() as f64 * points as f64, scope, keeps_all)?;
                Ok((vec![values.len(); points], values.repeat(points)))
            }
        }
    }

    /// Checks that `scope` may grow to a batch of this many points. Unless they will all be kept,
    /// a loop could go through more of them than an array can hold.
    fn check_batch_size(&mut self, points: f64, scope: &Scope<'_>, keeps_all: bool) -> Result<usize> {
        if keeps_all || !scope.is_batch() {
            check_size(points)?;
        }
        let (points, columns) = (points as usize, scope.columns().len() + 1);
        self.budget.check(points.saturating_mul(columns))?;
        if scope.is_batch() && points > MAX_BATCHED {
            return Err(Fault::NeedsLoop.into());
        }
        self.budget.spend(points * columns).map(|()| points)
    }
}

fn positions_not_text() -> Fault {
    let help = "an index runs over numbers: write `i in 1..len(names)`, and then `names[i]`";
    Fault::expected_with("a range or a vector of numbers", "text", help)
}
