//! Constraints and their families.

use std::sync::Arc;

use super::Evaluator;
use super::grid::is_product;
use super::variable::is_empty_interval;
use crate::compile::error::{Fault, Result};
use crate::compile::limits::{TERM, check_size};
use crate::compile::value::{Layout, Operand, Scope, broadcast_at};
use crate::diagnostic::Span;
use crate::linalg::Bounds;
use crate::model::{self, Affine, Family, Key, Keys, Shape};
use crate::syntax::{Clause, Constraint, Expr, Relation};

const INFINITY: f64 = f64::INFINITY;

/// The rows of a relation at the points of one scope.
struct Rows {
    layout: Layout,
    expression: Affine,
    bounds: Bounds,
}

impl Evaluator {
    pub fn constrain(&mut self, constraint: &Constraint) -> Result<()> {
        let Constraint { name, indices, relation, span } = constraint;
        let name = name.as_ref().map_or_else(|| self.line_name(*span), |name| name.text.clone());
        let (Rows { layout: Layout { shape, axes, .. }, expression, bounds }, family) = if indices.is_empty()
        {
            (self.rows(relation, *span, &Scope::default())?, None)
        } else {
            self.family(&name, relation, indices, *span).map(|(rows, family)| (rows, Some(family.into())))?
        };
        let constraint =
            model::Constraint { name, span: *span, shape, axes, family, first: self.model.row_bounds.len() };
        self.check_rows(&constraint, &expression, &bounds)?;
        self.model.row_bounds.append(&bounds);
        match constraint.first {
            0 => self.model.expressions = expression,
            _ => self.model.expressions.append(&expression),
        }
        self.model.constraints.push(constraint);
        Ok(())
    }

    /// `line 7`, and `line 7 (2)` for another unnamed constraint on that line.
    fn line_name(&self, span: Span) -> String {
        let line = self.line_ends.partition_point(|&end| end < span.start);
        let line_start = line.checked_sub(1).map_or(0, |previous| self.line_ends[previous]);
        let constraints = &self.model.constraints;
        match constraints.len() - constraints.partition_point(|earlier| earlier.span.start < line_start) {
            0 => format!("line {}", line + 1),
            earlier => format!("line {} ({})", line + 1, earlier + 1),
        }
    }

    fn family(
        &mut self,
        name: &str,
        relation: &Relation,
        clauses: &[Clause],
        span: Span,
    ) -> Result<(Rows, Family)> {
        let (mut points, mut entries, mut members) = (Vec::new(), Vec::new(), Vec::<Layout>::new());
        let (mut expression, mut bounds) = (Affine::default(), Bounds::default());
        self.visit_points(clauses, &Scope::default(), &mut |this, scope| {
            let rows = this.rows(relation, span, scope)?;
            let len = expression.len() + rows.expression.len();
            check_size(
                (len * clauses.len()).max(expression.terms.entries() + rows.expression.terms.entries())
                    as f64,
            )?;
            points.push(scope.labels(0..rows.expression.len())?);
            entries.push(rows.layout.axes.flattened(rows.layout.shape));
            let member = if scope.is_batch() { Layout::of([])? } else { rows.layout };
            if members.last().is_none_or(|last| last.shape != member.shape || last.axes != member.axes) {
                members.push(member);
            }
            if expression.len() == 0 {
                (expression, bounds) = (rows.expression, rows.bounds);
            } else {
                expression.append(&rows.expression);
                bounds.append(&rows.bounds);
            }
            Ok(())
        })?;
        let points = match Keys::concat(&points) {
            Some(points) => points,
            None if expression.len() == 0 => Keys::new(vec![Key::of_numbers(Vec::new())]),
            None => return Err(Fault::expected("indices of one kind", "text and numbers").into()),
        };
        let entries = entries.into_iter().collect::<Option<Vec<_>>>().and_then(|parts| Keys::concat(&parts));
        if let [member] = &members[..] {
            self.keep_family_layout(name, clauses, member);
        }
        let family = Family { points, entries };
        let layout = Layout { shape: Shape::Vector(expression.len()), axes: family.axes(), each: false };
        Ok((Rows { layout, expression, bounds }, family))
    }

    /// Keeps the axes of a family of like members, if it runs over a product of sets.
    fn keep_family_layout(&mut self, name: &str, clauses: &[Clause], member: &Layout) {
        if is_product(clauses)
            && let Ok(outer) = self.axes(clauses)
            && let Ok(layout) = Layout::along(&[outer, member.axes()].concat())
        {
            self.family_layouts.insert(name.into(), layout);
        }
    }

    fn rows(&mut self, relation: &Relation, span: Span, scope: &Scope<'_>) -> Result<Rows> {
        let (left, right, lower, upper) = match relation {
            Relation::AtMost(left, right) => (left, right, -INFINITY, 0.0),
            Relation::AtLeast(left, right) => (left, right, 0.0, INFINITY),
            Relation::Equal(left, right) => (left, right, 0.0, 0.0),
            Relation::Between { lower, middle, upper } => {
                return self.range_rows([lower, middle, upper], scope);
            }
        };
        let sides = vec![(1.0, self.operand(left, scope)?), (-1.0, self.operand(right, scope)?)];
        let difference = self.add(sides, span)?;
        let layout = layout_in(scope, [&difference])?;
        let mut expression = self.owned_terms(difference, &layout)?;
        let mut bounds = Bounds { lower: vec![lower; layout.len()], upper: vec![upper; layout.len()] };
        // A row such as `x <= inf` holds everywhere.
        for (row, constant) in expression.constants.iter_mut().enumerate() {
            if constant.is_infinite() && (*constant == lower || *constant == upper) {
                (*constant, bounds.lower[row], bounds.upper[row]) = (0.0, -INFINITY, INFINITY);
            }
        }
        Ok(Rows { layout, expression, bounds })
    }

    fn range_rows(&mut self, [lower, middle, upper]: [&Expr; 3], scope: &Scope<'_>) -> Result<Rows> {
        const WHY: &str = "the ends of a range are constants; otherwise write it as two constraints";
        let mut middle = self.operand(middle, scope)?;
        let (mut lower, mut upper) = (self.operand(lower, scope)?, self.operand(upper, scope)?);
        let layout = layout_in(scope, [&middle, &lower, &upper])?;
        [&mut lower, &mut middle, &mut upper].into_iter().try_for_each(|side| layout.fit(side))?;
        let ends = |end: &Operand| {
            end.constant(WHY).map(|values| (0..layout.len()).map(|i| broadcast_at(&values, i)).collect())
        };
        let bounds = Bounds { lower: ends(&lower)?, upper: ends(&upper)? };
        Ok(Rows { expression: self.owned_terms(middle, &layout)?, layout, bounds })
    }

    fn owned_terms(&mut self, operand: Operand, layout: &Layout) -> Result<Affine> {
        let terms = self.broadcast_terms(&operand, layout.len())?;
        drop(operand);
        self.budget.spend(TERM * (terms.len() + terms.terms.entries()))?;
        Ok(Arc::unwrap_or_clone(terms))
    }

    fn check_rows(
        &mut self,
        constraint: &model::Constraint,
        expression: &Affine,
        bounds: &Bounds,
    ) -> Result<()> {
        self.taint.update(&self.model.graph);
        for (row, entry) in expression.iter().enumerate() {
            let (lower, upper) = bounds.get(row);
            if let Some(non_finite) =
                self.taint.in_entry(entry).or([lower, upper].into_iter().find(|end| end.is_nan()))
            {
                let caption = format!("and reaches `{}`", constraint.row_name(row));
                return Err(self.origin_of(non_finite, constraint.span).reaches(constraint.span, caption));
            }
            if is_empty_interval(lower, upper) {
                return Err(Fault::EmptyInterval { name: constraint.row_name(row), lower, upper }.into());
            }
        }
        Ok(())
    }
}

/// The layout of the rows that `sides` make: in a batch, one for each point.
fn layout_in<const N: usize>(scope: &Scope<'_>, sides: [&Operand; N]) -> Result<Layout> {
    if !scope.is_batch() {
        return Layout::of(sides);
    }
    sides.into_iter().try_for_each(Operand::check_scalar)?;
    Ok(Layout::of_batch(scope.points()))
}
