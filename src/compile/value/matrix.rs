//! The transpose and the diagonal.

use super::array::{Array, Cells};
use super::layout::aligned;
use crate::compile::error::{Fault, Result};
use crate::compile::limits::check_area;
use crate::linalg::Csr;
use crate::model::Shape;

impl Array {
    /// The transpose of a matrix, with its labels.
    pub fn transpose(&self) -> Result<Self> {
        let mut axes = self.axes();
        axes.reverse();
        Ok(transposed(self, axes[1].len(), axes[0].len())?.along(&axes))
    }

    /// A matrix with its columns in the order of its rows, if both have the same text labels.
    pub fn with_matched_axes(self) -> Self {
        aligned(self.clone(), 1, &self.axes()[0]).unwrap_or(self)
    }
}

/// The transpose of `array`, read as a matrix of this size.
pub fn transposed(array: &Array, rows: usize, columns: usize) -> Result<Array> {
    let shape = Shape::Matrix(columns, rows);
    match &array.cells {
        Cells::Sparse(matrix) => Ok(Array::of_sparse(matrix.transpose(columns), rows)),
        _ if rows == 1 || columns == 1 => Ok(array.clone().reshaped(shape)),
        _ => array.select(shape, (0..columns).flat_map(|j| (0..rows).map(move |i| i * columns + j))),
    }
}

/// The diagonal matrix of a vector, or the diagonal of a matrix.
pub fn diag(array: &Array) -> Result<Array> {
    let diagonal = match array.shape {
        Shape::Scalar | Shape::Tensor { .. } => {
            return Err(Fault::expected("a vector or a matrix", array.describe()).into());
        }
        Shape::Matrix(rows, columns) => {
            let len = rows.min(columns);
            array.clone().with_matched_axes().select(Shape::Vector(len), (0..len).map(|i| i * columns + i))
        }
        Shape::Vector(len) if array.is_constant() => {
            let (starts, columns) = ((0..=len).collect(), (0..len as u32).collect());
            Ok(Array::of_sparse(Csr { starts, columns, values: array.numbers()?.to_vec() }, len))
        }
        Shape::Vector(len) => {
            let offsets =
                (0..check_area(len, len)?).map(|at| if at / len == at % len { at / len } else { len });
            Array::concat(&[array.clone(), Array::scalar(0.0)])?.select(Shape::Matrix(len, len), offsets)
        }
    }?;
    Ok(match &array.axes()[..] {
        [own] => diagonal.along(&[own.clone(), own.clone()]),
        axes => diagonal.along(axes.iter().min_by_key(|axis| axis.len()).cloned().as_slice()),
    })
}
