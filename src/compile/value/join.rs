//! Arrays built from parts: `hcat`, `vcat` and `diag`.

use std::sync::Arc;

use super::array::{Array, Cells, count_non_zeros, write_non_zeros};
use super::operand::{Operand, operand_error};
use crate::compile::error::{Fault, Result};
use crate::compile::limits::{check_area, check_size};
use crate::linalg::{Csr, parallel};
use crate::model::Shape;

/// Side by side, with vectors as columns.
pub fn hcat(operands: &[Operand]) -> Result<Array> {
    let size =
        |shape| if let Shape::Matrix(rows, columns) = shape { (rows, columns) } else { (shape.len(), 1) };
    let (parts, rows) =
        matching_shapes(operands, |shape| size(shape).0, "`hcat` needs the same number of rows in each")?;
    let rows = rows.unwrap_or(0);
    let widths: Vec<usize> = parts.iter().map(|part| size(part.shape).1).collect();
    let width = check_size(widths.iter().sum::<usize>() as f64)?;
    if stored_sparsely(&parts)?.is_some() {
        return Ok(Array::of_sparse(side_by_side(&parts, &widths, rows)?, width));
    }
    check_area(rows, width)?;
    let firsts = widths.iter().scan(0, |next, &width| Some((std::mem::replace(next, *next + width), width)));
    let row = |i| {
        firsts.clone().flat_map(move |(first, width)| (0..width).map(move |j| first * rows + i * width + j))
    };
    Array::concat(&parts)?.select(Shape::Matrix(rows, width), (0..rows).flat_map(row))
}

/// The non-zeros of constants that have these widths.
fn side_by_side(parts: &[Array], widths: &[usize], rows: usize) -> Result<Csr> {
    enum Part<'a> {
        /// It has no zero.
        Full(Arc<Vec<f64>>),
        Dense(Arc<Vec<f64>>),
        Sparse(&'a Csr),
    }
    let parts = parts.iter().map(|part| match &part.cells {
        Cells::Sparse(matrix) => Ok(Part::Sparse(matrix)),
        _ => part.numbers().map(|values| {
            if parallel::any(&values, |value| value == 0.0) {
                Part::Dense(values)
            } else {
                Part::Full(values)
            }
        }),
    });
    let parts: Vec<_> = parts.collect::<Result<Vec<_>>>()?.into_iter().zip(widths.iter().copied()).collect();
    let len = |i: usize| {
        let lens = parts.iter().map(|&(ref part, width)| match part {
            Part::Full(_) => width,
            Part::Dense(values) => count_non_zeros(&values[i * width..][..width]),
            Part::Sparse(matrix) => matrix.range(i).len(),
        });
        lens.sum::<usize>()
    };
    let lens = parallel::tabulate(rows, 4 * rows * parts.len(), len);
    Ok(Csr::from_rows(lens, |i, columns, values| {
        let (mut first, mut len) = (0, 0);
        for &(ref part, width) in &parts {
            let (columns, values) = (&mut columns[len..], &mut values[len..]);
            len += match part {
                Part::Full(full) => {
                    values[..width].copy_from_slice(&full[i * width..][..width]);
                    columns[..width].iter_mut().zip(first..).for_each(|(column, j)| *column = j);
                    width
                }
                Part::Dense(dense) => write_non_zeros(&dense[i * width..][..width], first, columns, values),
                Part::Sparse(matrix) => {
                    let row = matrix.row(i);
                    for ((column, value), (j, entry)) in columns.iter_mut().zip(values).zip(row.iter()) {
                        (*column, *value) = (first + j as u32, entry);
                    }
                    row.len()
                }
            };
            first += width as u32;
        }
    }))
}

/// Vectors and scalars end to end or, with a matrix among them, as rows one below another.
pub fn vcat(operands: &[Operand]) -> Result<Array> {
    if !operands.iter().any(|operand| matches!(operand.array.shape, Shape::Matrix(..))) {
        return Array::concat(&matching_shapes(operands, |_| (), "")?.0);
    }
    let size =
        |shape| if let Shape::Matrix(rows, columns) = shape { (rows, columns) } else { (1, shape.len()) };
    let (parts, width) =
        matching_shapes(operands, |shape| size(shape).1, "`vcat` needs the same number of columns in each")?;
    let (rows, width) =
        (check_size(parts.iter().map(|part| size(part.shape).0 as f64).sum())?, width.unwrap_or(0));
    let Some(stored) = stored_sparsely(&parts)? else {
        return Ok(Array::concat(&parts)?.reshaped(Shape::Matrix(rows, width)));
    };
    let mut joined = Csr::with_capacity(rows, stored);
    for part in &parts {
        joined.append(&*part.sparse(size(part.shape).0)?);
    }
    Ok(Array::of_sparse(joined, width))
}

/// The diagonal matrix of a vector, or the diagonal of a matrix.
pub fn diag(array: &Array) -> Result<Array> {
    match array.shape {
        Shape::Scalar => Err(Fault::expected("a vector or a matrix", array.describe()).into()),
        Shape::Matrix(rows, columns) => {
            let len = rows.min(columns);
            array.select(Shape::Vector(len), (0..len).map(|i| i * columns + i))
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
    }
}

/// The arrays of `operands`, and the `key` that all their shapes must share.
pub fn matching_shapes<K: PartialEq>(
    operands: &[Operand],
    key: impl Fn(Shape) -> K,
    help: &'static str,
) -> Result<(Vec<Array>, Option<K>)> {
    let parts = operands.iter().cloned().map(Operand::uniform).collect::<Result<Vec<_>>>()?;
    match operands.iter().find(|other| key(other.array.shape) != key(parts[0].shape)) {
        Some(other) => {
            let fault = Fault::BadJoin { left: parts[0].shape, right: other.array.shape, help };
            Err(operand_error(fault, &operands[0], other))
        }
        None => {
            let shared = parts.first().map(|first| key(first.shape));
            Ok((parts, shared))
        }
    }
}

/// If constants are joined and one is sparse, so is the result. It then has at most this many entries.
fn stored_sparsely(parts: &[Array]) -> Result<Option<usize>> {
    let is_sparse = parts.iter().any(Array::is_sparse) && parts.iter().all(Array::is_constant);
    is_sparse.then(|| check_size(parts.iter().map(|part| part.stored() as f64).sum())).transpose()
}
