//! `onehot` and `standardize`, which make matrices of the columns of data.

use std::sync::Arc;

use super::Evaluator;
use crate::compile::error::{At, Fault, Result};
use crate::compile::limits::{STEP, check_size};
use crate::compile::value::{Array, Cells, Layout, Scope, Value};
use crate::linalg::{Csr, parallel, vector};
use crate::model::{Axis, Shape};
use crate::syntax::{Call, Expr};

/// Rows that stay in the cache while each column writes its part of them.
const BLOCK_ROWS: usize = 256;

/// A column and what an error calls it, unless it is a vector on its own.
type Described = (Option<String>, Array);

impl Evaluator {
    pub fn one_hot(&mut self, call: &Call, scope: &Scope<'_>) -> Result<Array> {
        let (columns, [axis, _]) = self.columns(&call.arguments[0], scope)?;
        let rows = axis.len();
        let drop = call.option("drop").map_or(Ok(0.0), |expr| self.count(expr, scope))? as u32;
        let coded = columns.iter().map(|(_, column)| codes(column)).collect::<Result<Vec<_>>>()?;
        let width = check_size(coded.iter().map(|(_, levels)| f64::from(levels.saturating_sub(drop))).sum())?;
        let coded: Vec<(&[u32], u32)> = coded.iter().map(|(codes, levels)| (&codes[..], *levels)).collect();
        let mut lens = vec![0u32; rows];
        for (codes, _) in &coded {
            lens.iter_mut().zip(*codes).for_each(|(len, &level)| *len += u32::from(level >= drop));
        }
        let matrix = Csr::from_rows(lens.into_iter().map(|len| len as usize), |row, columns, values| {
            values.fill(1.0);
            // A dropped level is written and then overwritten, since a branch on it is unpredictable.
            let (mut first, mut len, mut spare) = (0, 0, 0);
            for &(codes, levels) in &coded {
                *columns.get_mut(len).unwrap_or(&mut spare) = (first + codes[row]).wrapping_sub(drop);
                len += usize::from(codes[row] >= drop);
                first += levels.saturating_sub(drop);
            }
        });
        Ok(Array::of_sparse(matrix, width).along(&[axis, Axis::Plain(width)]))
    }

    pub fn standardize(&mut self, argument: &Expr, scope: &Scope<'_>) -> Result<Array> {
        let (columns, axes) = self.columns(argument, scope)?;
        let rows = axes[0].len();
        let (width, work) = (columns.len(), 2 * rows * columns.len());
        let measured = parallel::map(&columns, work, |(name, column)| {
            let values = column.numbers()?;
            if values.iter().all(|&value| value == values[0]) {
                return Err(Fault::ZeroVariance(name.clone().unwrap_or_else(|| "this".to_owned())).into());
            }
            let mean = vector::sum_pairs(&values, &values, |value, _| value) / rows as f64;
            let variance =
                vector::sum_pairs(&values, &values, |value, _| (value - mean).powi(2)) / rows as f64;
            Ok((values, mean, variance.sqrt()))
        });
        let measured = measured.into_iter().collect::<Result<Vec<_>>>().at(argument.span)?;
        let mut scores = parallel::zeros(rows * width);
        parallel::map(scores.chunks_mut(BLOCK_ROWS * width.max(1)).enumerate(), work, |(block, scores)| {
            for (j, (values, mean, deviation)) in measured.iter().enumerate() {
                let own = scores.chunks_exact_mut(width).zip(&values[block * BLOCK_ROWS..]);
                own.for_each(|(row, value)| row[j] = (value - mean) / deviation);
            }
        });
        let rank = if let [(None, _)] = columns[..] { 1 } else { 2 };
        Ok(Layout::along(&axes[..rank])?.label(Array::vector(scores)))
    }

    /// The columns of a table, a matrix or a vector, and the axes of its rows and columns.
    fn columns(&mut self, argument: &Expr, scope: &Scope<'_>) -> Result<(Vec<Described>, [Axis; 2])> {
        let value = self.evaluate(argument, scope)?;
        if let Value::Table(frame) = &value {
            self.budget.spend(check_size(frame.shape().len() as f64)?)?;
            let kept = frame.value_columns();
            let named = frame.names().enumerate().filter(|(j, _)| kept.binary_search(j).is_ok());
            let columns = named.map(|(j, name)| Ok((Some(format!("the column `{name}`")), frame.column(j)?)));
            return Ok((
                columns.collect::<Result<_>>().at(argument.span)?,
                [frame.rows(), frame.column_axis(&kept)],
            ));
        }
        let array = value.into_array(argument.span)?;
        self.budget.spend(check_size(array.len() as f64)?)?;
        match array.shape {
            _ if !array.is_constant() => {
                Err(Fault::NotConstant("only data can be encoded").at(argument.span))
            }
            Shape::Scalar | Shape::Tensor { .. } => {
                Err(Fault::expected("a table, a matrix or a vector", array.describe()).at(argument.span))
            }
            Shape::Vector(_) => Ok((vec![(None, array.clone())], [array.axes().remove(0), Axis::Plain(1)])),
            Shape::Matrix(rows, width) => {
                let column = |j| array.select(Shape::Vector(rows), (0..rows).map(move |i| i * width + j));
                self.budget.spend(width * STEP)?;
                let columns = (0..width).map(|j| Ok((Some(format!("column {}", j + 1)), column(j)?)));
                Ok((columns.collect::<Result<_>>()?, [0, 1].map(|axis| array.axes().remove(axis))))
            }
        }
    }
}

/// The level of each entry, and how many levels there are. Numbers are in ascending order.
fn codes(column: &Array) -> Result<(Arc<Vec<u32>>, u32)> {
    if let Cells::Text(levels, codes) = &column.cells {
        return Ok((codes.clone(), levels.names.len() as u32));
    }
    let values = column.numbers()?;
    let mut levels = values.to_vec();
    levels.sort_unstable_by(f64::total_cmp);
    levels.dedup();
    if let Some(&undefined) = levels.iter().find(|level| level.is_nan()) {
        return Err(Fault::NotFinite(undefined).into());
    }
    let codes = values.iter().map(|value| levels.partition_point(|level| level < value) as u32);
    Ok((Arc::new(codes.collect()), levels.len() as u32))
}
