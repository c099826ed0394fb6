//! The state of a compilation, and the walk over an expression.

mod arithmetic;
mod arrays;
mod by_key;
mod call;
mod condition;
mod constraint;
mod domain;
mod encode;
mod function;
mod generator;
mod given;
mod grid;
mod index;
mod logic;
mod masked_sum;
mod matrix;
mod read;
mod recurrence;
mod reduce;
mod running_sum;
mod special;
mod statement;
mod table;
mod variable;

use std::collections::HashMap;
use std::path::PathBuf;

use crate::compile::builtin;
use crate::compile::error::{At, Fault, Result, Warning};
use crate::compile::limits::{Budget, STEP, check_size};
use crate::compile::value::{Array, Layout, Operand, Origin, Scope, Taint, Value, whole};
use crate::data::Bundle;
use crate::diagnostic::{Source, Span};
use crate::model::{Axis, Model, Shape};
use crate::syntax::{Expr, Form, descend};
use by_key::Invariants;
use function::Functions;
use read::TableFile;
use recurrence::Recurrence;
use running_sum::Chain;

#[derive(Clone, Default)]
pub struct Evaluator {
    pub model: Model,
    pub names: HashMap<String, Binding>,
    pub functions: Functions,
    pub invariants: Invariants,
    pub recurrence: Option<Recurrence>,
    /// The axes of each family over a product of sets, which its duals have.
    pub family_layouts: HashMap<String, Layout>,
    pub warnings: Vec<Warning>,
    pub budget: Budget,
    pub taint: Taint,
    /// The first origin among the expressions evaluated since it was last taken.
    pub origin: Option<Origin>,
    /// The folder that paths are relative to.
    pub directory: PathBuf,
    pub bundle: Bundle,
    /// The data files read so far.
    pub inputs: Vec<PathBuf>,
    /// The CSV files among them.
    pub tables: Vec<TableFile>,
    /// The offsets of the source's line breaks.
    pub line_ends: Vec<u32>,
}

#[derive(Clone, Debug)]
pub struct Binding {
    pub value: Value,
    /// Where its undefined or infinite entries, if it has any, came from.
    pub origin: Option<Origin>,
    /// It comes from outside the model, so as a path it is relative to the working directory.
    pub given: bool,
    pub chain: Chain,
}

impl Binding {
    pub fn new(value: impl Into<Value>) -> Self {
        Self { value: value.into(), origin: None, given: false, chain: Chain::default() }
    }
}

/// What [`Evaluator::restore`] needs to undo further statements. The large parts of a model only
/// grow, so their lengths are enough.
pub struct Checkpoint {
    rest: Evaluator,
    elements: usize,
    constraints: usize,
    rows: usize,
}

/// These parts are only ever added to, so a checkpoint needs their lengths and no copy.
fn swap_growing_parts(a: &mut Model, b: &mut Model) {
    std::mem::swap(&mut a.graph, &mut b.graph);
    std::mem::swap(&mut a.constraints, &mut b.constraints);
    std::mem::swap(&mut a.expressions, &mut b.expressions);
    std::mem::swap(&mut a.row_bounds, &mut b.row_bounds);
}

impl Evaluator {
    pub fn new(source: &Source) -> Self {
        let line_ends = source.text.match_indices('\n').map(|(offset, _)| offset as u32).collect();
        Self { directory: source.directory.clone(), line_ends, ..Self::default() }
    }

    pub fn checkpoint(&mut self) -> Checkpoint {
        let (elements, constraints) = (self.model.graph.elements.len(), self.model.constraints.len());
        let (rows, mut aside) = (self.model.row_bounds.len(), Model::default());
        swap_growing_parts(&mut self.model, &mut aside);
        let rest = self.clone();
        swap_growing_parts(&mut self.model, &mut aside);
        Checkpoint { rest, elements, constraints, rows }
    }

    pub fn restore(&mut self, checkpoint: Checkpoint) {
        let Self { mut model, inputs, .. } = std::mem::replace(self, checkpoint.rest);
        self.inputs = inputs;
        model.graph.truncate(checkpoint.elements);
        model.constraints.truncate(checkpoint.constraints);
        model.expressions.truncate(checkpoint.rows);
        model.row_bounds.truncate(checkpoint.rows);
        swap_growing_parts(&mut self.model, &mut model);
    }

    pub fn evaluate(&mut self, expr: &Expr, scope: &Scope<'_>) -> Result<Value> {
        let earlier = self.origin.take();
        let value = descend(|| match self.dispatch(expr, scope) {
            Err(error) if matches!(error.fault(), Fault::NeedsLoop) => self.point_by_point(expr, scope),
            value => value,
        });
        let value = value.and_then(|value| self.account(expr, &value).map(|()| value));
        self.origin = earlier.or(self.origin);
        value.at(expr.span)
    }

    /// The value of `evaluate`, with its own origin.
    pub fn with_origin(
        &mut self,
        evaluate: impl FnOnce(&mut Self) -> Result<Value>,
    ) -> Result<(Value, Option<Origin>)> {
        let earlier = self.origin.take();
        let value = evaluate(self);
        let own = std::mem::replace(&mut self.origin, earlier);
        Ok((value?, own))
    }

    /// Evaluates what will be read in full.
    pub fn operand(&mut self, expr: &Expr, scope: &Scope<'_>) -> Result<Operand> {
        let operand = self.evaluate(expr, scope)?.into_operand(expr.span)?;
        self.budget.spend(operand.array.cost()).at(expr.span)?;
        operand.array.reserve_result();
        Ok(operand)
    }

    pub fn operands(&mut self, exprs: &[Expr], scope: &Scope<'_>) -> Result<Vec<Operand>> {
        exprs.iter().map(|expr| self.operand(expr, scope)).collect()
    }

    pub fn array(&mut self, expr: &Expr, scope: &Scope<'_>) -> Result<Array> {
        self.operand(expr, scope)?.uniform()
    }

    /// A whole number for each point, or one for all.
    pub fn whole_numbers(&mut self, expr: &Expr, scope: &Scope<'_>) -> Result<(Vec<f64>, bool)> {
        let operand = self.operand(expr, scope)?;
        operand.check_scalar()?;
        let values = operand.constant("sizes and ranges are fixed before solving")?;
        Ok((values.iter().map(|&value| whole(value)).collect::<Result<_>>().at(expr.span)?, operand.each))
    }

    /// A whole number that is the same at every point.
    pub fn whole_number(&mut self, expr: &Expr, scope: &Scope<'_>) -> Result<f64> {
        match self.whole_numbers(expr, scope)? {
            (values, false) => Ok(values[0]),
            _ => Err(Fault::NeedsLoop.into()),
        }
    }

    /// A whole number that is not negative, and is not yet held to any limit.
    pub fn count(&mut self, expr: &Expr, scope: &Scope<'_>) -> Result<f64> {
        let count = self.whole_number(expr, scope)?;
        if count < 0.0 { Err(Fault::Negative(count).at(expr.span)) } else { Ok(count) }
    }

    /// The origin of a non-finite `value` found at `span`.
    pub fn origin_of(&self, value: f64, span: Span) -> Origin {
        self.origin.unwrap_or(Origin { span, value })
    }

    fn dispatch(&mut self, expr: &Expr, scope: &Scope<'_>) -> Result<Value> {
        let span = expr.span;
        match &expr.form {
            Form::Number(number) => Ok(Array::scalar(*number).into()),
            Form::Text(text) => Ok(Array::of_text(Shape::Scalar, vec![text.clone()]).into()),
            Form::Name(name) => self.look_up(name, span, scope),
            Form::List(items) => self.list(items, scope),
            Form::Generator(body, clauses) => {
                let scope = scope.hoist(expr).ok_or(Fault::NeedsLoop)?;
                let members = self.members(body, clauses, &scope)?;
                let list = Axis::Plain(members.count);
                Ok(members.stacked(&[list])?.into())
            }
            Form::Sum(terms) => self.sum(terms, span, scope),
            Form::Product(first, links) => self.product(first, links, scope),
            Form::Power(base, exponent) => self.power(base, exponent, span, scope),
            Form::Range(first, last) => self.range(first, last, scope),
            Form::Compare(first, links) => self.compare(first, links, scope),
            Form::Logic(connective, operands) => self.connect(*connective, operands, scope),
            Form::Not(operand) => self.negate(operand, scope),
            Form::Index(base, subscripts) => self.index(base, subscripts, scope),
            Form::Column(table, name) => self.column(table, name, scope),
            Form::Transpose(matrix) => self.transpose(matrix, scope),
            Form::Call(call) => self.call(call, span, scope),
        }
    }

    /// Charges for a result, and keeps the origin of its operands only if it is not finite itself.
    /// What only rearranges entries cannot be an origin.
    fn account(&mut self, expr: &Expr, value: &Value) -> Result<()> {
        let is_shared = matches!(expr.form, Form::Name(_) | Form::Column(..));
        let (false, Value::Array(array) | Value::Each(array)) = (is_shared, value) else {
            return self.budget.spend(STEP);
        };
        if self.origin.is_some() || !matches!(expr.form, Form::Index(..) | Form::Transpose(_)) {
            self.taint.update(&self.model.graph);
            self.origin = self.taint.in_array(array).map(|value| self.origin_of(value, expr.span));
        }
        self.budget.spend(STEP + array.cost())
    }

    fn look_up(&mut self, name: &str, span: Span, scope: &Scope<'_>) -> Result<Value> {
        if let Some(index) = scope.get(name) {
            return Ok(index.clone());
        }
        if let Some(binding) = self.names.get(name) {
            self.origin = binding.origin;
            return Ok(binding.value.clone());
        }
        let constant =
            builtin::constant(name).ok_or_else(|| Fault::UnknownName { name: name.into(), help: None })?;
        self.origin = self.taint.in_array(&constant).map(|value| Origin { span, value });
        Ok(constant.into())
    }

    fn range(&mut self, first: &Expr, last: &Expr, scope: &Scope<'_>) -> Result<Value> {
        let (first, last) = (self.whole_number(first, scope)?, self.whole_number(last, scope)?);
        let len = check_size((last - first + 1.0).max(0.0))?;
        Ok(Array::vector((0..len).map(|step| first + step as f64).collect()).into())
    }
}
