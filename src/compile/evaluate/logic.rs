//! Comparisons, conditions and `where`.
//!
//! On a scalar condition, `and`, `or` and `where` evaluate only what they need, so that
//! `i > 1 and x[i - 1] > 0` is safe. In a batch, that means only at the points that need it.

use std::sync::Arc;

use super::Evaluator;
use crate::compile::error::{At, Fault, Result, Warning, number};
use crate::compile::value::{Array, Cells, Layout, Operand, Scope, Value, broadcast_at, zip};
use crate::data;
use crate::diagnostic::{Span, spelling};
use crate::model::Shape;
use crate::syntax::{Comparison, Connective, Expr, Form, Link};

const WHY: &str =
    "this condition is decided before solving; to switch on a variable, write `where(condition, a, b)`";

impl Evaluator {
    pub fn compare(&mut self, first: &Expr, links: &[Link<Comparison>], scope: &Scope<'_>) -> Result<Value> {
        let mut left = self.operand(first, scope)?;
        let mut all = Operand { array: Array::of_mask(Shape::Scalar, vec![true]), ..left };
        let mut previous = first;
        for link in links {
            let right = self.operand(&link.operand, scope)?;
            for (column, level, expr) in [(&left, &right, &link.operand), (&right, &left, previous)] {
                if matches!(expr.form, Form::Text(_)) {
                    self.warn_of_absent_level(column, level);
                }
            }
            previous = &link.operand;
            let next = if left.array.is_constant() && right.array.is_constant() {
                self.compare_constants(link, &left, &right)?
            } else {
                self.compare_variables(link.operator, &left, &right)?
            };
            let next = Operand { span: first.span.to(right.span), ..next };
            (all, left) = (self.join(Connective::And, &all, &next)?, right);
        }
        Ok(all.into())
    }

    fn compare_constants(
        &mut self,
        link: &Link<Comparison>,
        left: &Operand,
        right: &Operand,
    ) -> Result<Operand> {
        let (layout, [left, right]) = &Layout::align([left.clone(), right.clone()])?;
        let truths = if left.array.is_text() && right.array.is_text() {
            self.compare_text(link, left, right)?
        } else if let Some(truths) = compare_rows(link.operator, &left.array, &right.array) {
            truths
        } else if let Some(truths) = self.compare_text_with_numbers(link, left, right) {
            truths
        } else {
            zip(&left.constant(WHY)?, &right.constant(WHY)?, |a, b| holds(link.operator, a, b))
        };
        Ok(layout.operand(Array::of_mask(layout.shape, truths), right.span))
    }

    fn join(&mut self, connective: Connective, left: &Operand, right: &Operand) -> Result<Operand> {
        if left.array.is_constant() && right.array.is_constant() {
            join(connective, left, right)
        } else {
            self.join_indicators(connective, left, right)
        }
    }

    pub fn connect(&mut self, connective: Connective, operands: &[Expr], scope: &Scope<'_>) -> Result<Value> {
        let undecided = connective == Connective::And;
        let mut left = self.operand(&operands[0], scope)?;
        for right in &operands[1..] {
            if !left.array.is_constant() {
                let right = self.operand(right, scope)?;
                left = self.join(connective, &left, &right)?;
                continue;
            }
            let mut so_far = truths(&left)?;
            left = if left.each {
                // A condition on variables is joined point by point.
                let rest =
                    self.truths_at(right, &scope.filter(&so_far, undecided)).map_err(|_| Fault::NeedsLoop)?;
                let open = Arc::make_mut(&mut so_far).iter_mut().filter(|truth| **truth == undecided);
                open.zip(rest).for_each(|(truth, verdict)| *truth = verdict);
                left.with(Array::new(left.array.shape, Cells::Mask(so_far)))
            } else if left.array.shape == Shape::Scalar && so_far[0] != undecided {
                return Ok(Array::of_mask(Shape::Scalar, vec![!undecided]).into());
            } else {
                let right = self.operand(right, scope)?;
                self.join(connective, &left, &right)?
            };
        }
        Ok(left.into())
    }

    pub fn negate(&mut self, operand: &Expr, scope: &Scope<'_>) -> Result<Value> {
        let operand = self.operand(operand, scope)?;
        if !operand.array.is_constant() {
            return Ok(self.negate_indicator(&operand)?.into());
        }
        let opposite = truths(&operand)?.iter().map(|truth| !truth).collect();
        Ok(operand.with(Array::of_mask(operand.array.shape, opposite)).into())
    }

    /// A scalar condition at each point of `scope`.
    pub fn truths_at(&mut self, condition: &Expr, scope: &Scope<'_>) -> Result<Vec<bool>> {
        if scope.points() == 0 {
            return Ok(Vec::new());
        }
        let condition = self.operand(condition, scope)?;
        condition.check_scalar()?;
        let truths = truths(&condition)?;
        Ok((0..scope.points()).map(|point| broadcast_at(&truths, point)).collect())
    }

    /// `where(condition, yes, no)`.
    pub fn choose(
        &mut self,
        [condition, yes, no]: [&Expr; 3],
        span: Span,
        scope: &Scope<'_>,
    ) -> Result<Value> {
        let condition = self.operand(condition, scope)?;
        if !condition.array.is_constant() {
            let (yes, no) = (self.operand(yes, scope)?, self.operand(no, scope)?);
            return Ok(self.select([&condition, &yes, &no], span)?.into());
        }
        let truths = truths(&condition)?;
        if condition.each {
            return Ok(Value::Each(self.choose_at_points(&truths, yes, no, scope)?));
        }
        if condition.array.shape == Shape::Scalar {
            return self.evaluate(if truths[0] { yes } else { no }, scope);
        }
        let (yes, no) = (self.operand(yes, scope)?, self.operand(no, scope)?);
        let (layout, [condition, yes, no]) = &Layout::align([condition, yes, no])?;
        let truths = self::truths(condition)?;
        let both = Array::concat(&[self.broadcast(yes, layout)?, self.broadcast(no, layout)?])?;
        let picks = truths.iter().enumerate().map(|(i, &truth)| if truth { i } else { layout.len() + i });
        Ok(layout.operand(both.select(layout.shape, picks)?, span).into())
    }

    fn choose_at_points(
        &mut self,
        truths: &[bool],
        yes: &Expr,
        no: &Expr,
        scope: &Scope<'_>,
    ) -> Result<Array> {
        let mut sides = Vec::new();
        for (side, scope) in [(yes, scope.filter(truths, true)), (no, scope.filter(truths, false))] {
            if scope.points() > 0 {
                sides.push(self.member(side, &scope)?);
            }
        }
        let first_no = truths.iter().filter(|&&truth| truth).count();
        let picks = truths.iter().scan([first_no, 0], |next, &truth| {
            next[usize::from(truth)] += 1;
            Some(next[usize::from(truth)] - 1)
        });
        Array::concat(&sides)?.select(Shape::Vector(truths.len()), picks)
    }

    fn compare_text(
        &mut self,
        link: &Link<Comparison>,
        left: &Operand,
        right: &Operand,
    ) -> Result<Vec<bool>> {
        if !matches!(link.operator, Comparison::Equal | Comparison::Unequal) {
            return Err(Fault::expected("`==` or `!=` between texts", "an ordering").at(link.span));
        }
        let (Cells::Text(own, left), Cells::Text(other, right)) = (&left.array.cells, &right.array.cells)
        else {
            return Ok(Vec::new());
        };
        if own.names.len() > left.len().max(right.len()) {
            let equal = |a: u32, b: u32| own.names[a as usize] == other.names[b as usize];
            return Ok(zip(left, right, |a, b| equal(a, b) == (link.operator == Comparison::Equal)));
        }
        let same: Vec<_> = own.names.iter().map(|name| other.names.binary_search(name).ok()).collect();
        Ok(zip(left, right, |a, b| holds(link.operator, same[a as usize], Some(b as usize))))
    }

    /// A column such as `123 456` is read as numbers, but may be a code that is compared with text.
    fn compare_text_with_numbers(
        &mut self,
        link: &Link<Comparison>,
        left: &Operand,
        right: &Operand,
    ) -> Option<Vec<bool>> {
        let (text, other) = if left.array.is_text() { (left, right) } else { (right, left) };
        let (Cells::Text(levels, codes), Cells::Numbers(numbers), Comparison::Equal | Comparison::Unequal) =
            (&text.array.cells, &other.array.cells, link.operator)
        else {
            return None;
        };
        let readings = |name: &String| [b'.', b','].map(|mark| data::parse_grouped(name, mark));
        let values: Vec<_> = levels.names.iter().map(readings).collect();
        let is_column_with_scalar = levels.word.is_some() && other.array.shape == Shape::Scalar;
        if is_column_with_scalar || values.iter().all(|value| *value == [None, None]) {
            return None;
        }
        let warning = Warning::TextAsNumber { span: text.span };
        if !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
        let equal = |code: u32, number| values[code as usize].contains(&Some(number));
        Some(zip(codes, numbers, |code, number| equal(code, number) == (link.operator == Comparison::Equal)))
    }

    /// A misspelt level would silently match no row of a column.
    fn warn_of_absent_level(&mut self, column: &Operand, level: &Operand) {
        let (Cells::Text(levels, _), Shape::Scalar) = (&column.array.cells, level.array.shape) else {
            return;
        };
        let Some(text) = level.array.texts().next().filter(|_| column.array.shape != Shape::Scalar) else {
            return;
        };
        let names = levels.names.iter().map(String::as_str);
        let warned =
            |warning: &Warning| matches!(warning, Warning::NoSuchLevel { span, .. } if *span == level.span);
        if levels.names.binary_search_by(|name| name.as_str().cmp(text)).is_err()
            && !self.warnings.iter().any(warned)
        {
            let help = spelling::suggest(text, "values", names);
            self.warnings.push(Warning::NoSuchLevel {
                span: level.span,
                text: spelling::abridge(text),
                help,
            });
        }
    }
}

/// Rows of one table are equal or not.
fn compare_rows(comparison: Comparison, left: &Array, right: &Array) -> Option<Vec<bool>> {
    let (Cells::Rows(own, left), Cells::Rows(other, right)) = (&left.cells, &right.cells) else {
        return None;
    };
    let is_defined = Arc::ptr_eq(own, other) && matches!(comparison, Comparison::Equal | Comparison::Unequal);
    is_defined.then(|| zip(left, right, |a, b| holds(comparison, a, b)))
}

fn holds<T: PartialOrd>(comparison: Comparison, a: T, b: T) -> bool {
    match comparison {
        Comparison::Less => a < b,
        Comparison::AtMost => a <= b,
        Comparison::Equal => a == b,
        Comparison::Unequal => a != b,
        Comparison::AtLeast => a >= b,
        Comparison::Greater => a > b,
    }
}

/// The entries of a mask, or of numbers that are all 0 or 1.
fn truths(condition: &Operand) -> Result<Arc<Vec<bool>>> {
    if let Cells::Mask(truths) = &condition.array.cells {
        return Ok(truths.clone());
    }
    let values = condition.constant(WHY)?;
    match values.iter().find(|&&value| value != 0.0 && value != 1.0) {
        None => Ok(Arc::new(values.iter().map(|&value| value == 1.0).collect())),
        Some(&value) => {
            let found = format!("the number {}", number(value));
            Err(Fault::expected_with("a condition", found, "compare it, as in `a != 0`")).at(condition.span)
        }
    }
}

fn join(connective: Connective, left: &Operand, right: &Operand) -> Result<Operand> {
    let (layout, [left, right]) = &Layout::align([left.clone(), right.clone()])?;
    let joined =
        zip(
            &truths(left)?,
            &truths(right)?,
            |a, b| if connective == Connective::And { a & b } else { a | b },
        );
    Ok(layout.operand(Array::of_mask(layout.shape, joined), left.span.to(right.span)))
}
