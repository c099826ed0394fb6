//! Arrays built from parts: `hcat` and `vcat`.

use std::sync::Arc;

use super::array::{Array, Cells, count_non_zeros, write_non_zeros};
use super::layout::aligned;
use super::operand::{Operand, operand_error};
use crate::compile::error::{At, Fault, Result};
use crate::compile::limits::{check_area, check_size};
use crate::linalg::{Csr, parallel};
use crate::model::{Affine, Axis, Keys, Shape};

impl Array {
    /// The entries of all parts as one vector, of the most general kind among them.
    pub fn concat(parts: &[Self]) -> Result<Self> {
        let len = check_size(parts.iter().map(|part| part.len() as f64).sum())?;
        let stored = check_size(parts.iter().map(|part| part.stored() as f64).sum())?;
        let shape = Shape::Vector(len);
        let all = |test: fn(&Cells) -> bool| !parts.is_empty() && parts.iter().all(|part| test(&part.cells));
        Ok(match parts {
            [only] if !only.is_sparse() => only.clone().reshaped(shape),
            _ if all(|cells| matches!(cells, Cells::Text(..))) => {
                Self::of_text(shape, parts.iter().flat_map(Self::texts).map(str::to_owned).collect())
            }
            _ if parts.iter().all(Self::is_constant) => {
                let mut values = Vec::with_capacity(len);
                for part in parts {
                    values.extend_from_slice(&part.numbers()?);
                }
                if all(|cells| matches!(cells, Cells::Mask(_))) {
                    Self::of_mask(shape, values.iter().map(|&value| value != 0.0).collect())
                } else {
                    Self::of_numbers(shape, values)
                }
            }
            _ => {
                let mut terms = Affine::with_capacity(len, stored);
                for part in parts {
                    terms.append(&*part.terms(1)?);
                }
                Self::of_terms(shape, terms)
            }
        })
    }
}

/// Side by side, with vectors as columns.
pub fn hcat(operands: &[Operand]) -> Result<Array> {
    let size =
        |shape| if let Shape::Matrix(rows, columns) = shape { (rows, columns) } else { (shape.len(), 1) };
    check_ranks(operands)?;
    let (mut parts, rows) =
        matching_shapes(operands, |shape| size(shape).0, "`hcat` needs the same number of rows in each")?;
    let common = align(&mut parts, operands, |_| 0)?;
    let rows = rows.unwrap_or(0);
    let widths: Vec<usize> = parts.iter().map(|part| size(part.shape).1).collect();
    let width = check_size(widths.iter().sum::<usize>() as f64)?;
    let axes = [common, joined_axis(&parts, width, |axes| axes.get(1))];
    if stored_sparsely(&parts)?.is_some() {
        return Ok(Array::of_sparse(side_by_side(&parts, &widths, rows)?, width).along(&axes));
    }
    check_area(rows, width)?;
    let firsts = widths.iter().scan(0, |next, &width| Some((std::mem::replace(next, *next + width), width)));
    let row = |i| {
        firsts.clone().flat_map(move |(first, width)| (0..width).map(move |j| first * rows + i * width + j))
    };
    Ok(Array::concat(&parts)?.select(Shape::Matrix(rows, width), (0..rows).flat_map(row))?.along(&axes))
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
    check_ranks(operands)?;
    if !operands.iter().any(|operand| matches!(operand.array.shape, Shape::Matrix(..))) {
        let parts = matching_shapes(operands, |_| (), "")?.0;
        let joined = Array::concat(&parts)?;
        let axis = joined_axis(&parts, joined.len(), <[_]>::first);
        return Ok(joined.along(&[axis]));
    }
    let size =
        |shape| if let Shape::Matrix(rows, columns) = shape { (rows, columns) } else { (1, shape.len()) };
    let (mut parts, width) =
        matching_shapes(operands, |shape| size(shape).1, "`vcat` needs the same number of columns in each")?;
    let (rows, width) =
        (check_size(parts.iter().map(|part| size(part.shape).0 as f64).sum())?, width.unwrap_or(0));
    let common = align(&mut parts, operands, |rank| rank - 1)?;
    let axes = [joined_axis(&parts, rows, |axes| axes.first().filter(|_| axes.len() == 2)), common];
    let Some(stored) = stored_sparsely(&parts)? else {
        return Ok(Array::concat(&parts)?.reshaped(Shape::Matrix(rows, width)).along(&axes));
    };
    let mut joined = Csr::with_capacity(rows, stored);
    for part in &parts {
        joined.append(&*part.sparse(size(part.shape).0)?);
    }
    Ok(Array::of_sparse(joined, width).along(&axes))
}

fn check_ranks(operands: &[Operand]) -> Result<()> {
    match operands.iter().find(|operand| matches!(operand.array.shape, Shape::Tensor { .. })) {
        Some(it) => Err(Fault::expected("a vector or a matrix", it.array.describe()).at(it.span)),
        None => Ok(()),
    }
}

/// Puts the axis that `parts` share, which is `shared` of their rank, in one order, and returns it.
fn align(parts: &mut [Array], operands: &[Operand], shared: fn(usize) -> usize) -> Result<Axis> {
    let position = |part: &Array| Some(part.shape.sizes().len()).filter(|&rank| rank > 0).map(shared);
    let axes = parts.iter().filter_map(|part| Some(part.axes().swap_remove(position(part)?)));
    let common = axes.min_by_key(|axis| (!axis.has_text(), axis.is_plain())).unwrap_or(Axis::Plain(1));
    for (part, operand) in parts.iter_mut().zip(operands) {
        if let Some(axis) = position(part) {
            *part = aligned(part.clone(), axis, &common).at(operand.span)?;
        }
    }
    Ok(common)
}

/// The axis along which `parts` are joined. It keeps their labels if those are all distinct texts.
fn joined_axis(parts: &[Array], len: usize, own: fn(&[Axis]) -> Option<&Axis>) -> Axis {
    let keys =
        |part: &Array| Some(Keys::clone(&own(part.axes.labelled()?).filter(|axis| axis.has_text())?.keys()));
    let joined = parts.iter().map(keys).collect::<Option<Vec<_>>>().and_then(|keys| Keys::concat(&keys));
    joined.filter(|keys| keys.repeated().is_none()).map_or(Axis::Plain(len), Axis::of)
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
