//! Functions that rearrange arrays, or work along their axes.

use super::Evaluator;
use super::reduce::Segments;
use crate::compile::builtin::Reduction;
use crate::compile::error::{At, Fault, Result};
use crate::compile::limits::{STEP, shape_of};
use crate::compile::value::{Array, Layout, Operand, Scope, diag, offsets};
use crate::diagnostic::Span;
use crate::model::{Axis, Shape};
use crate::syntax::{Call, Expr};

impl Evaluator {
    /// `row(v)` or `col(v)`.
    pub fn orient(&mut self, as_row: bool, vector: &Expr, scope: &Scope<'_>) -> Result<Array> {
        let array = self.array(vector, scope)?.dense()?;
        let own = match (array.shape, &array.axes()[..]) {
            (Shape::Scalar, _) => Axis::Plain(1),
            (Shape::Vector(_) | Shape::Matrix(_, 1), [axis, ..]) | (Shape::Matrix(1, _), [_, axis]) => {
                axis.clone()
            }
            _ => return Err(Fault::expected("a vector", array.describe()).at(vector.span)),
        };
        let axes = if as_row { [Axis::Plain(1), own] } else { [own, Axis::Plain(1)] };
        Ok(Layout::along(&axes)?.label(array))
    }

    pub fn reshape(&mut self, arguments: &[Expr], scope: &Scope<'_>) -> Result<Array> {
        let array = self.array(&arguments[0], scope)?.dense()?;
        let sizes = arguments[1..].iter().map(|size| self.count(size, scope)).collect::<Result<Vec<_>>>()?;
        match shape_of(&sizes)? {
            shape if shape.len() == array.len() => Ok(array.reshaped(shape)),
            shape => Err(Fault::BadReshape(array.shape, shape).into()),
        }
    }

    pub fn cumsum(&mut self, call: &Call, span: Span, scope: &Scope<'_>) -> Result<Array> {
        let (array, axis) = self.along_axis(call, scope)?;
        let sizes = array.shape.sizes();
        let (len, stride) = (sizes[axis], sizes[axis + 1..].iter().product::<usize>());
        let lines = array.len() / len.max(1);
        self.budget.spend(lines * STEP)?;
        let mut sums = Vec::with_capacity(lines);
        for line in 0..lines {
            let first = line / stride * stride * len + line % stride;
            let terms = array.select(Shape::Vector(len), (0..len).map(|step| first + step * stride))?;
            sums.push(self.partial_sums(&terms, array.len() * len / 2, span)?);
        }
        let line = |at: usize| at / (stride * len) * stride + at % stride;
        let offsets = (0..array.len()).map(|at| line(at) * (len + 1) + at / stride % len + 1);
        Ok(Layout::from(&array).label(Array::concat(&sums)?.select(array.shape, offsets)?))
    }

    /// Each difference has the labels of its later entry.
    pub fn diff(&mut self, call: &Call, span: Span, scope: &Scope<'_>) -> Result<Array> {
        let (mut array, axis) = self.along_axis(call, scope)?;
        let order = call.arguments.get(1).map_or(Ok(1.0), |order| self.count(order, scope))?;
        for _ in 0..array.shape.sizes()[axis].min(order as usize) {
            let own = array.axes();
            let mut positions: Vec<Vec<usize>> = own.iter().map(|axis| (0..axis.len()).collect()).collect();
            let (all, mut axes) = (std::mem::take(&mut positions[axis]), own.clone());
            axes[axis] = own[axis].select(&all[1..]);
            let (layout, mut sides) = (Layout::along(&axes)?, Vec::new());
            for (sign, part) in [(1.0, &all[1..]), (-1.0, &all[..all.len() - 1])] {
                positions[axis] = part.to_vec();
                let side = array.select(layout.shape, offsets(&own, positions.iter().map(Vec::as_slice)))?;
                self.budget.spend(STEP + side.cost())?;
                sides.push((sign, layout.operand(side, span)));
            }
            array = self.add(sides, span)?.array;
        }
        Ok(array)
    }

    pub fn trace(&mut self, matrix: &Expr, span: Span, scope: &Scope<'_>) -> Result<Array> {
        let square = self.square_matrix(matrix, scope)?;
        self.reduce_all(Reduction::Sum, &diag(&square)?, span)
    }

    pub fn square_matrix(&mut self, matrix: &Expr, scope: &Scope<'_>) -> Result<Array> {
        let array = self.array(matrix, scope)?;
        match array.shape {
            Shape::Matrix(rows, columns) if rows == columns => Ok(array.with_matched_axes()),
            _ => Err(Fault::expected("a square matrix", array.describe()).at(matrix.span)),
        }
    }

    /// The sample covariance of the columns of one argument, or of those of one with those of another.
    pub fn covariance(&mut self, arguments: &[Expr], span: Span, scope: &Scope<'_>) -> Result<Array> {
        let centred = arguments.iter().map(|argument| self.centred(argument, scope).at(argument.span));
        let centred = centred.collect::<Result<Vec<_>>>()?;
        let (mut left, right) = (centred[0].clone(), &centred[centred.len() - 1]);
        let weight = Array::scalar(1.0 / (left.array.shape.sizes()[0] - 1) as f64);
        if matches!(left.array.shape, Shape::Matrix(..)) {
            left.array = left.array.transpose()?;
        }
        let products = self.matrix_product(left, right, span)?;
        Ok(self.multiply(products, Operand { array: weight, each: false, span }, span)?.array)
    }

    /// A vector or a matrix, less the mean of each column.
    fn centred(&mut self, argument: &Expr, scope: &Scope<'_>) -> Result<Operand> {
        let (array, span) = (self.array(argument, scope)?, argument.span);
        let means = match array.shape {
            Shape::Vector(2..) => self.reduce_all(Reduction::Mean, &array, span)?,
            Shape::Matrix(rows @ 2.., columns) => self
                .reduce(Reduction::Mean, &array.transpose()?, &Segments::even(columns, rows), span)?
                .reshaped(Shape::Matrix(1, columns)),
            _ => {
                return Err(
                    Fault::expected("at least two observations, one in each row", array.describe()).into()
                );
            }
        };
        let operand = |array| Operand { array, each: false, span };
        self.add(vec![(1.0, operand(array)), (-1.0, operand(means))], span)
    }

    /// The first argument, and its axis that the option `axis` names, counted from 0. The default is the first.
    fn along_axis(&mut self, call: &Call, scope: &Scope<'_>) -> Result<(Array, usize)> {
        let argument = &call.arguments[0];
        let array = self.array(argument, scope)?;
        array.check_numeric().at(argument.span)?;
        let (option, rank) = (call.option("axis"), array.shape.sizes().len());
        match (option, option.map_or(Ok(1.0), |axis| self.whole_number(axis, scope))?) {
            (_, axis) if (1.0..=rank as f64).contains(&axis) => Ok((array, axis as usize - 1)),
            (Some(axis), index) if rank > 0 => {
                Err(Fault::OutOfRange { index, first: 1.0, len: rank }.at(axis.span))
            }
            _ => Err(Fault::expected("an array", array.describe()).at(argument.span)),
        }
    }
}
