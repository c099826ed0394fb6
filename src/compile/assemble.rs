//! Arrays built from parts: lists, `hcat`, `vcat` and `diag`.

use std::sync::Arc;

use super::array::Array;
use super::error::{Fault, Result};
use super::evaluate::Evaluator;
use super::generator::Members;
use super::limits::{check_area, check_size};
use super::scope::Scope;
use super::value::{Operand, Value, between};
use crate::linalg::Csr;
use crate::model::Shape;
use crate::syntax::Expr;

impl Evaluator {
    pub fn list(&mut self, items: &[Expr], scope: &Scope<'_>) -> Result<Value> {
        let items = self.operands(items, scope)?;
        let help = "a list holds scalars, or rows of one length; `vcat` joins vectors end to end";
        let (parts, shape) = agreeing(&items, |shape| shape, help)?;
        let shape = shape.unwrap_or(Shape::Scalar);
        Ok(Members { entries: Array::concat(&parts)?, count: parts.len(), shape }.stacked()?.into())
    }
}

/// Side by side, with vectors as columns.
pub fn hcat(operands: &[Operand]) -> Result<Array> {
    let size =
        |shape| if let Shape::Matrix(rows, columns) = shape { (rows, columns) } else { (shape.len(), 1) };
    let (parts, rows) =
        agreeing(operands, |shape| size(shape).0, "`hcat` needs the same number of rows in each")?;
    let rows = rows.unwrap_or(0);
    let widths: Vec<usize> = parts.iter().map(|part| size(part.shape).1).collect();
    let width = check_size(widths.iter().sum::<usize>() as f64)?;
    let firsts = widths.iter().scan(0, |next, &width| Some((std::mem::replace(next, *next + width), width)));
    let Some((blocks, mut joined)) = sparse_parts(&parts, |_| rows)? else {
        check_area(rows, width)?;
        let row = |i| {
            firsts
                .clone()
                .flat_map(move |(first, width)| (0..width).map(move |j| first * rows + i * width + j))
        };
        return Array::concat(&parts)?.select(Shape::Matrix(rows, width), (0..rows).flat_map(row));
    };
    for i in 0..rows {
        for (block, (first, _)) in blocks.iter().zip(firsts.clone()) {
            joined.columns.extend(block.row(i).columns.iter().map(|column| column + first as u32));
            joined.values.extend_from_slice(block.row(i).values);
        }
        joined.end_row();
    }
    Ok(Array::of_sparse(joined, width))
}

/// Vectors and scalars end to end or, with a matrix among them, as rows one below another.
pub fn vcat(operands: &[Operand]) -> Result<Array> {
    if !operands.iter().any(|operand| matches!(operand.array.shape, Shape::Matrix(..))) {
        return Array::concat(&agreeing(operands, |_| (), "")?.0);
    }
    let size =
        |shape| if let Shape::Matrix(rows, columns) = shape { (rows, columns) } else { (1, shape.len()) };
    let (parts, width) =
        agreeing(operands, |shape| size(shape).1, "`vcat` needs the same number of columns in each")?;
    let (rows, width) =
        (check_size(parts.iter().map(|part| size(part.shape).0 as f64).sum())?, width.unwrap_or(0));
    let Some((blocks, mut joined)) = sparse_parts(&parts, |shape| size(shape).0)? else {
        return Ok(Array::concat(&parts)?.reshaped(Shape::Matrix(rows, width)));
    };
    blocks.iter().for_each(|block| joined.append(block));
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
fn agreeing<K: PartialEq>(
    operands: &[Operand],
    key: impl Fn(Shape) -> K,
    help: &'static str,
) -> Result<(Vec<Array>, Option<K>)> {
    let parts = operands.iter().cloned().map(Operand::uniform).collect::<Result<Vec<_>>>()?;
    match operands.iter().find(|other| key(other.array.shape) != key(parts[0].shape)) {
        Some(other) => {
            let fault = Fault::BadJoin { left: parts[0].shape, right: other.array.shape, help };
            Err(between(fault, &operands[0], other))
        }
        None => {
            let shared = parts.first().map(|first| key(first.shape));
            Ok((parts, shared))
        }
    }
}

type Blocks = Vec<Arc<Csr>>;

/// If constants are joined and one is sparse: all as sparse blocks, and room for the result.
fn sparse_parts(parts: &[Array], rows: impl Fn(Shape) -> usize) -> Result<Option<(Blocks, Csr)>> {
    if !parts.iter().any(Array::is_sparse) || !parts.iter().all(Array::is_constant) {
        return Ok(None);
    }
    let stored = check_size(parts.iter().map(|part| part.stored() as f64).sum())?;
    let blocks = parts.iter().map(|part| part.sparse(rows(part.shape))).collect::<Result<Blocks>>()?;
    let room = Csr::with_capacity(blocks[0].rows(), stored);
    Ok(Some((blocks, room)))
}
