//! The part of an array that picks select.

use super::array::{Array, Cells, broadcast_at};
use super::layout::Layout;
use super::operand::Value;
use super::pick::{Kind, Pick};
use crate::compile::error::{Fault, Result};
use crate::compile::limits::check_size;
use crate::linalg::{Csr, parallel};
use crate::model::{Axes, Axis, Shape};

/// The offset of each combination of a position on each axis, with the last fastest.
pub fn offsets<'a>(
    axes: &[Axis],
    mut positions: impl DoubleEndedIterator<Item = &'a [usize]>,
) -> impl Iterator<Item = usize> + Clone {
    let last = positions.next_back().unwrap_or(&[0]);
    let mut rows = if last.is_empty() { Vec::new() } else { vec![0] };
    for (positions, next) in positions.zip(axes.iter().skip(1)) {
        rows = rows.iter().flat_map(|row| positions.iter().map(move |at| (row + at) * next.len())).collect();
    }
    rows.into_iter().flat_map(move |row| last.iter().map(move |at| row + at))
}

/// The layout of what `picks` select. In a batch, that must be a scalar.
fn layout_of(picks: &[Pick]) -> Result<Layout> {
    let axes: Vec<Axis> = picks.iter().flat_map(|pick| pick.axes.iter().cloned()).collect();
    match picks.iter().find(|pick| pick.kind == Kind::Each) {
        None => Layout::along(&axes),
        Some(pick) if axes.is_empty() => Ok(Layout::of_batch(pick.positions.len())),
        Some(_) => Err(Fault::NeedsLoop.into()),
    }
}

/// The offset at one point of a batch.
fn offset_at(point: usize, axes: &[Axis], picks: &[Pick]) -> usize {
    axes.iter()
        .zip(picks)
        .fold(0, |offset, (axis, pick)| offset * axis.len() + broadcast_at(&pick.positions, point))
}

/// The layout and the offsets of what `picks` select along `axes`.
pub fn locate(axes: &[Axis], picks: &[Pick]) -> Result<(Layout, Vec<usize>)> {
    let layout = layout_of(picks)?;
    let offsets = match layout.each {
        true => (0..layout.len()).map(|point| offset_at(point, axes, picks)).collect(),
        false => offsets(axes, picks.iter().map(|pick| &pick.positions[..])).collect(),
    };
    Ok((layout, offsets))
}

/// What `picks` select from an array with these `axes`.
pub fn select(array: &Array, axes: &[Axis], picks: &[Pick]) -> Result<Value> {
    /// What it costs to find an entry of a sparse row, in multiplications.
    const SEARCH: usize = 8;
    if let (Cells::Sparse(matrix), [rows, columns]) = (&array.cells, picks) {
        match (&rows.axes[..], &columns.axes[..], columns.kind) {
            ([height], [breadth], _) => {
                let block = sparse_block(matrix, axes[1].len(), rows, columns)?;
                return Ok(Array { axes: Axes::new(&[height.clone(), breadth.clone()]), ..block }.into());
            }
            ([height], _, Kind::One) => {
                let entry = |k: usize| matrix.row(rows.positions[k]).get(columns.positions[0]);
                let column = parallel::tabulate(height.len(), SEARCH * height.len(), entry);
                return Ok(layout_of(picks)?.label(Array::vector(column)).into());
            }
            _ => {}
        }
    }
    let layout = layout_of(picks)?;
    if layout.each {
        let offsets = (0..layout.len()).map(|point| offset_at(point, axes, picks));
        return array.select(layout.shape, offsets).map(Value::Each);
    }
    let selected = match layout.shape {
        Shape::Scalar => array.select(layout.shape, std::iter::once(offset_at(0, axes, picks))),
        shape => array.select(shape, offsets(axes, picks.iter().map(|pick| &pick.positions[..]))),
    };
    Ok(layout.label(selected?).into())
}

fn sparse_block(matrix: &Csr, width: usize, rows: &Pick, columns: &Pick) -> Result<Array> {
    let select = |matrix: &Csr, pick: &Pick| -> Result<Csr> {
        check_size(pick.iter().map(|row| matrix.range(row).len() as f64).sum())?;
        Ok(matrix.select(pick.iter()))
    };
    let mut block = select(matrix, rows)?;
    if columns.kind != Kind::All {
        block = select(&block.transpose(width), columns)?.transpose(block.rows());
    }
    Ok(Array::of_sparse(block, columns.positions.len()))
}
