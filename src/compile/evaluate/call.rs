//! Calls, and the built-in functions that need no file of their own.

use super::Evaluator;
use super::reduce::Segments;
use crate::compile::builtin::{Builtin, Reduction};
use crate::compile::error::{At, Fault, Result, describe};
use crate::compile::limits::{check_size, shape_of};
use crate::compile::value::{Array, Cells, Layout, Scope, Value, diag, hcat, transposed, vcat};
use crate::diagnostic::Span;
use crate::model::{Function, Shape};
use crate::syntax::{Call, Expr, Form};

impl Evaluator {
    pub fn call(&mut self, call: &Call, span: Span, scope: &Scope<'_>) -> Result<Value> {
        if let Some(closure) = self.functions.of(call) {
            return self.call_defined(&closure.clone(), call, span, scope);
        }
        let (builtin, arguments) = (Builtin::of(call)?, &call.arguments[..]);
        if matches!(builtin, Builtin::Dot | Builtin::Reduce(Reduction::Sum))
            && let Some(sum) = self.masked_sum(arguments, span, scope)?
        {
            return Ok(sum.into());
        }
        let first = &arguments[0];
        let array = match builtin {
            Builtin::Smooth(function) => return self.smooth(function, first, span, scope),
            Builtin::Abs => return self.entrywise(first, scope, |this, array| this.abs(array, span)),
            Builtin::Atan2 | Builtin::XLogY | Builtin::Huber => {
                return self.binary(builtin, arguments, span, scope);
            }
            Builtin::Interp => return self.interpolate(arguments, span, scope),
            Builtin::LogDet => self.log_det(first, span, scope),
            Builtin::Dual => self.dual(first, span),
            Builtin::Where => return self.choose([first, &arguments[1], &arguments[2]], span, scope),
            Builtin::Reduce(reduction) => return self.reduction(reduction, arguments, span, scope),
            Builtin::Csv | Builtin::Libsvm => return self.read(call, None, scope),
            Builtin::Dot => match self.running_sums(Reduction::Sum, &[first, &arguments[1]], span, scope)? {
                Some(sums) => return Ok(sums),
                None => self.dot(first, &arguments[1], span, scope),
            },
            Builtin::RowSum | Builtin::ColSum => {
                self.sum_axis(builtin == Builtin::RowSum, first, span, scope)
            }
            Builtin::Len | Builtin::Rows | Builtin::Cols => self.size(builtin, first, scope),
            Builtin::Ones => self.filled(1.0, arguments, scope),
            Builtin::Zeros => self.filled(0.0, arguments, scope),
            Builtin::Eye => self.filled(1.0, arguments, scope).and_then(|ones| diag(&ones)),
            Builtin::Diag => self.array(first, scope).and_then(|array| diag(&array).at(first.span)),
            Builtin::Row | Builtin::Col => self.orient(builtin == Builtin::Row, first, scope),
            Builtin::Reshape => self.reshape(arguments, scope),
            Builtin::CumSum => self.cumsum(call, span, scope),
            Builtin::Diff => self.diff(call, span, scope),
            Builtin::Trace => self.trace(first, span, scope),
            Builtin::Cov => self.covariance(arguments, span, scope),
            Builtin::Unique => self.array(first, scope).and_then(|array| array.unique().at(first.span)),
            Builtin::Member => return self.membership(arguments, span, scope),
            Builtin::HCat => self.operands(arguments, scope).and_then(|parts| hcat(&parts)),
            Builtin::VCat => self.operands(arguments, scope).and_then(|parts| vcat(&parts)),
            Builtin::OneHot => self.one_hot(call, scope),
            Builtin::Standardize => self.standardize(first, scope),
        };
        array.map(Value::Array)
    }

    /// The built-in function of a call, unless the model's own has taken its name.
    pub fn builtin(&self, call: &Call) -> Option<Builtin> {
        self.functions.of(call).is_none().then(|| Builtin::of(call).ok())?
    }

    fn entrywise(
        &mut self,
        argument: &Expr,
        scope: &Scope<'_>,
        f: impl FnOnce(&mut Self, &Array) -> Result<Array>,
    ) -> Result<Value> {
        let operand = self.operand(argument, scope)?;
        Ok(operand.with(f(self, &operand.array).at(argument.span)?).into())
    }

    fn smooth(
        &mut self,
        function: Function,
        argument: &Expr,
        span: Span,
        scope: &Scope<'_>,
    ) -> Result<Value> {
        let (function, argument) = match self.softplus_argument(function, argument) {
            Some(u) => (Function::Softplus, u),
            None => (function, argument),
        };
        self.entrywise(argument, scope, |this, array| this.apply(function, array, span))
    }

    fn reduction(
        &mut self,
        reduction: Reduction,
        arguments: &[Expr],
        span: Span,
        scope: &Scope<'_>,
    ) -> Result<Value> {
        if let [summand] = arguments
            && let Some(sums) = self.running_sums(reduction, &[summand], span, scope)?
        {
            return Ok(sums);
        }
        match arguments {
            [generator @ Expr { form: Form::Generator(body, clauses), .. }] => {
                self.reduce_generator(reduction, generator, (body, clauses), span, scope)
            }
            // As in `norm2([x[i], y[i]])`, which would otherwise need a loop.
            [Expr { form: Form::List(items), .. }] if scope.is_batch() => {
                self.reduce_across(reduction, items, true, span, scope)
            }
            [only] => {
                let array = self.array(only, scope)?;
                array.check_numeric().at(only.span)?;
                Ok(self.reduce_all(reduction, &array, span)?.into())
            }
            several => self.reduce_across(reduction, several, false, span, scope),
        }
    }

    /// The reduction of several arguments, entry by entry.
    fn reduce_across(
        &mut self,
        reduction: Reduction,
        arguments: &[Expr],
        only_scalars: bool,
        span: Span,
        scope: &Scope<'_>,
    ) -> Result<Value> {
        let operands = self.operands(arguments, scope)?;
        let layout = Layout::of(&operands)?;
        if only_scalars && !layout.each && layout.shape != Shape::Scalar {
            return Err(Fault::NeedsLoop.into());
        }
        check_size(operands.len() as f64 * layout.len() as f64)?;
        let parts =
            operands.iter().map(|operand| self.broadcast(operand, &layout)).collect::<Result<Vec<_>>>()?;
        let by_entry = transposed(&Array::concat(&parts)?, parts.len(), layout.len())?;
        let reduced = self.reduce(reduction, &by_entry, &Segments::even(layout.len(), parts.len()), span)?;
        Ok(layout.operand(reduced, span).into())
    }

    fn dot(&mut self, left: &Expr, right: &Expr, span: Span, scope: &Scope<'_>) -> Result<Array> {
        let (left, right) = (self.operand(left, scope)?, self.operand(right, scope)?);
        let products = self.multiply(left, right, span)?.uniform()?;
        self.reduce_all(Reduction::Sum, &products, span)
    }

    /// The sum of each row, or of each column.
    fn sum_axis(&mut self, of_rows: bool, matrix: &Expr, span: Span, scope: &Scope<'_>) -> Result<Array> {
        let array = self.array(matrix, scope)?;
        let array = match array.shape {
            Shape::Matrix(..) if of_rows => array,
            Shape::Matrix(..) => array.transpose()?,
            _ => return Err(Fault::expected("a matrix", array.describe()).at(matrix.span)),
        };
        let axes = array.axes();
        let sums = match &array.cells {
            Cells::Sparse(matrix) => Array::vector(matrix.times(&vec![1.0; axes[1].len()])),
            _ => self.reduce(Reduction::Sum, &array, &Segments::even(axes[0].len(), axes[1].len()), span)?,
        };
        Ok(sums.along(&axes[..1]))
    }

    fn size(&mut self, builtin: Builtin, argument: &Expr, scope: &Scope<'_>) -> Result<Array> {
        let shape = match self.evaluate(argument, scope)? {
            Value::Table(frame) if builtin == Builtin::Len && !frame.rows().is_plain() => {
                Shape::Vector(frame.size().0)
            }
            Value::Table(frame) => frame.shape(),
            Value::Dataset(parts) => parts[0].shape,
            value => value.into_array(argument.span)?.shape,
        };
        let size = match (builtin, shape) {
            (Builtin::Rows, Shape::Matrix(rows, _)) | (Builtin::Len, Shape::Matrix(rows, 1)) => rows,
            (Builtin::Cols, Shape::Matrix(_, columns)) => columns,
            (_, Shape::Matrix(..)) => {
                let found = describe(shape);
                return Err(
                    Fault::expected_with("a vector", found, "write `rows(A)` or `cols(A)`").at(argument.span)
                );
            }
            (_, Shape::Tensor { .. }) => {
                let help = "take the length of one axis, as in `len(x[:, 1, 1])`, or of its set";
                return Err(
                    Fault::expected_with("a vector or a matrix", describe(shape), help).at(argument.span)
                );
            }
            (Builtin::Cols, _) => 1,
            _ => shape.len(),
        };
        Ok(Array::scalar(size as f64))
    }

    fn filled(&mut self, value: f64, sizes: &[Expr], scope: &Scope<'_>) -> Result<Array> {
        let shape = shape_of(&sizes.iter().map(|size| self.count(size, scope)).collect::<Result<Vec<_>>>()?)?;
        Ok(Array::of_numbers(shape, vec![value; shape.len()]))
    }

    /// The `u` of `log(1 + exp(u))` or `log1p(exp(u))`, which must not overflow even as a constant.
    fn softplus_argument<'e>(&self, function: Function, argument: &'e Expr) -> Option<&'e Expr> {
        let is_one = |expr: &Expr| matches!(expr.form, Form::Number(1.0));
        let exponential = match (function, &argument.form) {
            (Function::Log1p, _) => argument,
            (Function::Log, Form::Sum(terms)) => match &terms[..] {
                [(1.0, one), (1.0, other)] | [(1.0, other), (1.0, one)] if is_one(one) => other,
                _ => return None,
            },
            _ => return None,
        };
        let Form::Call(call) = &exponential.form else { return None };
        (self.builtin(call)? == Builtin::Smooth(Function::Exp)).then(|| &call.arguments[0])
    }
}
