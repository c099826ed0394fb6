//! The built-in functions that the graph composes of several elements.

use super::Evaluator;
use crate::compile::builtin::Builtin;
use crate::compile::error::{At, Fault, Result};
use crate::compile::limits::{TERM, check_size};
use crate::compile::value::{Array, Cells, Scope, Value};
use crate::diagnostic::Span;
use crate::model::{Function, Graph, Shape, Spline};
use crate::syntax::{Expr, Form};

impl Evaluator {
    /// `atan2`, `xlogy` and `huber`.
    pub fn binary(
        &mut self,
        builtin: Builtin,
        arguments: &[Expr],
        span: Span,
        scope: &Scope<'_>,
    ) -> Result<Value> {
        let (a, b) = (self.operand(&arguments[0], scope)?, self.operand(&arguments[1], scope)?);
        let is_negative =
            |cells: &Cells| matches!(cells, Cells::Numbers(all) if all.iter().any(|&d| d < 0.0));
        let result = match builtin {
            Builtin::Atan2 => self.combine(&a, &b, span, f64::atan2, Graph::atan2),
            Builtin::XLogY => {
                self.combine(&a, &b, span, |x, y| if x == 0.0 { 0.0 } else { x * y.ln() }, Graph::x_log_y)
            }
            _ if is_negative(&b.array.cells) => {
                Err(Fault::expected("a positive threshold", "a negative one").at(b.span))
            }
            _ => self.combine(&a, &b, span, |r, d| Function::Huber(d).at(r), Graph::huber),
        };
        Ok(result?.into())
    }

    /// `interp(x, xs, ys)`.
    pub fn interpolate(&mut self, arguments: &[Expr], span: Span, scope: &Scope<'_>) -> Result<Value> {
        let (x, xs, ys) = (self.operand(&arguments[0], scope)?, &arguments[1], &arguments[2]);
        let (mut knots, mut values) = (self.table_column(xs, scope)?, self.table_column(ys, scope)?);
        if values.len() != knots.len() {
            let found = format!("{} for {}", values.len(), knots.len());
            return Err(Fault::expected("a value for each of `xs`", found).at(ys.span));
        }
        if knots[0] > knots[1] {
            knots.reverse();
            values.reverse();
        }
        if let Some(pair) = knots.windows(2).find(|pair| pair[0] >= pair[1]) {
            let found = format!("{} beside {}", pair[0], pair[1]);
            return Err(Fault::expected_with("distinct numbers in order", found, "sort the table by them")
                .at(xs.span));
        }
        let spline = Spline::new(&knots, &values);
        let array = match &x.array.cells {
            Cells::Terms(terms) => {
                let size = 5.0 * knots.len() as f64 * x.array.stored() as f64;
                self.budget.spend(TERM * check_size(size)?)?;
                Array::of_terms(x.array.shape, self.model.graph.interpolate(&spline, terms, span))
            }
            _ => x.array.map(|x| spline.at(x)).at(x.span)?,
        };
        Ok(x.with(array).into())
    }

    fn table_column(&mut self, column: &Expr, scope: &Scope<'_>) -> Result<Vec<f64>> {
        let operand = self.operand(column, scope)?;
        let numbers = operand.constant("`interp` draws its curve through constants")?;
        let array = operand.uniform()?;
        if !matches!(array.shape, Shape::Vector(2..) | Shape::Matrix(2.., 1)) {
            return Err(Fault::expected("a vector of at least 2 numbers", array.describe()).at(column.span));
        }
        match numbers.iter().find(|number| !number.is_finite()) {
            Some(number) => Err(Fault::expected("finite numbers", number.to_string()).at(column.span)),
            None => Ok(numbers.to_vec()),
        }
    }

    pub fn log_det(&mut self, matrix: &Expr, span: Span, scope: &Scope<'_>) -> Result<Array> {
        let array = self.square_matrix(matrix, scope)?;
        let n = array.shape.sizes()[0];
        // The factorisation takes `n³ / 6` products, each with a copy of one entry and its updates.
        let entry =
            if array.is_constant() { 1.0 } else { (array.stored() / array.len().max(1) + n / 4) as f64 };
        self.budget.spend(TERM * check_size((n as f64).powi(3) / 6.0 * entry)?)?;
        let value = self.model.graph.log_det(&*array.terms(n * n).at(matrix.span)?, n, span);
        Ok(match value.entry(0).as_constant() {
            Some(constant) => Array::scalar(constant),
            None => Array::of_terms(Shape::Scalar, value),
        })
    }

    /// `dual(name)`, where the resolver has checked the name.
    pub fn dual(&mut self, name: &Expr, span: Span) -> Result<Array> {
        let own = self
            .model
            .constraints
            .iter()
            .find(|it| matches!(&name.form, Form::Name(name) if *name == it.name));
        let own = own.ok_or_else(|| Fault::expected("a constraint", "an expression").at(name.span))?;
        let duals = Array::of_terms(own.shape, self.model.graph.duals(own.rows(), span));
        Ok(match self.family_layouts.get(&own.name) {
            Some(layout) => layout.label(duals),
            None => Array { axes: own.axes.clone(), ..duals },
        })
    }
}
