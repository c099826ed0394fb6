//! Subscripts.

use super::Evaluator;
use crate::compile::error::{At, Fault, Result, describe};
use crate::compile::limits::{STEP, check_area, check_size};
use crate::compile::value::{Array, Cells, Frame, Operand, Scope, Value, broadcast_at, whole};
use crate::linalg::{Csr, parallel};
use crate::model::Shape;
use crate::syntax::Expr;

/// The positions that one subscript picks along its dimension, counted from 0.
struct Pick {
    positions: Vec<usize>,
    kind: Kind,
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    /// One position, which drops the dimension.
    One,
    /// One position for each point of the batch.
    Each,
    Several,
    All,
}

impl Evaluator {
    pub fn index(&mut self, base: &Expr, subscripts: &[Option<Expr>], scope: &Scope<'_>) -> Result<Value> {
        let value = self.evaluate(base, scope)?;
        let evaluate =
            |subscript: &Option<Expr>| subscript.as_ref().map(|expr| self.operand(expr, scope)).transpose();
        let subscripts = subscripts.iter().map(evaluate).collect::<Result<Vec<_>>>()?;
        let names: Vec<&Operand> =
            subscripts.iter().flatten().filter(|operand| operand.array.is_text()).collect();
        if let Value::Table(frame) = &value {
            match &subscripts[..] {
                _ if names.len() == subscripts.len() => return columns_by_name(frame, &names),
                [rows, columns] => return self.index_table(frame, rows.as_ref(), columns.as_ref()),
                [
                    Some(
                        mask @ Operand {
                            array: Array { cells: Cells::Mask(_), shape: Shape::Vector(_) }, ..
                        },
                    ),
                ] => {
                    return self.index_table(frame, Some(mask), None);
                }
                _ => {}
            }
        }
        let array = value.into_array(base.span)?;
        match (array.shape, &subscripts[..]) {
            (Shape::Vector(len), [subscript]) => entries(&array, &Pick::of(subscript.as_ref(), len)?),
            (Shape::Matrix(rows, width), [row, column]) => {
                block(&array, width, &Pick::of(row.as_ref(), rows)?, &Pick::of(column.as_ref(), width)?)
            }
            (
                shape @ Shape::Matrix(..),
                [Some(Operand { array: Array { shape: of_mask, cells: Cells::Mask(mask) }, .. })],
            ) if shape == *of_mask => entries(&array, &Pick::of_mask(mask)),
            (Shape::Matrix(len, 1), [subscript]) if !array.is_sparse() => {
                entries(&array, &Pick::of(subscript.as_ref(), len)?)
            }
            (shape, _) => Err(Fault::Subscripts { shape, found: subscripts.len() }.into()),
        }
    }

    /// As for a matrix, but columns may go by name, and only those picked need be numbers.
    fn index_table(
        &mut self,
        frame: &Frame,
        rows: Option<&Operand>,
        columns: Option<&Operand>,
    ) -> Result<Value> {
        let (height, width) = frame.size();
        let rows = Pick::of(rows, height)?;
        let columns = match columns {
            Some(names) if names.array.is_text() => {
                let kind = if names.array.shape == Shape::Scalar { Kind::One } else { Kind::Several };
                Pick { positions: column_positions(frame, names)?, kind }
            }
            _ => {
                columns.inspect(|_| frame.note_use_by_position());
                Pick::of(columns, width)?
            }
        };
        match (rows.kind, columns.kind) {
            (_, Kind::One) => entries(&frame.column(columns.positions[0])?, &rows),
            (Kind::Each, Kind::Several | Kind::All) => Err(Fault::NeedsLoop.into()),
            (_, Kind::Each) => block(&frame.matrix()?, width, &rows, &columns),
            (Kind::One, _) => frame.row(rows.positions[0], &columns.positions).map(Value::Array),
            (Kind::All | Kind::Several, _) => {
                self.budget.spend((rows.positions.len() + STEP) * columns.positions.len())?;
                frame
                    .part((rows.kind == Kind::Several).then_some(&rows.positions), &columns.positions)
                    .map(Value::from)
            }
        }
    }
}

impl Pick {
    fn of(subscript: Option<&Operand>, len: usize) -> Result<Self> {
        let Some(subscript @ Operand { array, each, span }) = subscript else {
            return Ok(Self { positions: (0..len).collect(), kind: Kind::All });
        };
        let kind = match (&array.cells, array.shape) {
            (Cells::Mask(_), _) if *each => return Err(Fault::NeedsLoop.into()),
            (Cells::Mask(mask), Shape::Vector(_)) if mask.len() == len => return Ok(Self::of_mask(mask)),
            (Cells::Mask(_), Shape::Vector(other)) => {
                let found = format!("one of length {other} for {len} entries");
                return Err(Fault::expected("a mask as long as what it indexes", found).at(*span));
            }
            (_, shape @ Shape::Matrix(..)) => {
                return Err(Fault::expected("an index", describe(shape)).at(*span));
            }
            (Cells::Mask(_) | Cells::Text(..), _) => {
                return Err(Fault::expected("an index", array.describe()).at(*span));
            }
            _ if *each => Kind::Each,
            (_, Shape::Scalar) => Kind::One,
            (_, Shape::Vector(_)) => Kind::Several,
        };
        let indices = subscript.constant("indices are fixed before solving")?;
        let mut positions = Vec::with_capacity(indices.len());
        for &index in indices.iter() {
            positions.push(position(index, len).at(*span)?);
        }
        Ok(Self { positions, kind })
    }

    fn of_mask(mask: &[bool]) -> Self {
        Self { positions: (0..mask.len()).filter(|&i| mask[i]).collect(), kind: Kind::Several }
    }

    /// The length of its dimension in the result, unless that is dropped.
    fn kept(&self) -> Option<usize> {
        matches!(self.kind, Kind::Several | Kind::All).then_some(self.positions.len())
    }

    fn iter(&self) -> impl Iterator<Item = usize> + Clone {
        self.positions.iter().copied()
    }
}

#[inline]
fn position(index: f64, len: usize) -> Result<usize> {
    let index = whole(index)?;
    if (1.0..=len as f64).contains(&index) {
        Ok(index as usize - 1)
    } else {
        Err(Fault::OutOfRange { index, len }.into())
    }
}

fn entries(array: &Array, pick: &Pick) -> Result<Value> {
    let shape = if pick.kind == Kind::One { Shape::Scalar } else { Shape::Vector(pick.positions.len()) };
    let picked = array.select(shape, pick.iter())?;
    Ok(if pick.kind == Kind::Each { Value::Each(picked) } else { picked.into() })
}

fn block(array: &Array, width: usize, rows: &Pick, columns: &Pick) -> Result<Value> {
    /// What it costs to find an entry of a sparse row, in multiplications.
    const SEARCH: usize = 8;
    let each = [rows, columns].into_iter().find(|pick| pick.kind == Kind::Each);
    let shape = match (each, rows.kept(), columns.kept()) {
        (Some(pick), None, None) => {
            let points = pick.positions.len();
            let offsets = (0..points)
                .map(|at| broadcast_at(&rows.positions, at) * width + broadcast_at(&columns.positions, at));
            return Ok(Value::Each(array.select(Shape::Vector(points), offsets)?));
        }
        (Some(_), ..) => return Err(Fault::NeedsLoop.into()),
        (None, None, None) => Shape::Scalar,
        (None, Some(len), None) => match &array.cells {
            Cells::Sparse(matrix) => {
                let entry = |k: usize| matrix.row(rows.positions[k]).get(columns.positions[0]);
                return Ok(Array::vector(parallel::tabulate(len, SEARCH * len, entry)).into());
            }
            _ => Shape::Vector(len),
        },
        (None, None, Some(len)) => Shape::Vector(len),
        (None, Some(height), Some(breadth)) => match &array.cells {
            Cells::Sparse(matrix) => return Ok(sparse_block(matrix, width, rows, columns)?.into()),
            _ => check_area(height, breadth).map(|_| Shape::Matrix(height, breadth))?,
        },
    };
    Ok(array.select(shape, rows.iter().flat_map(|i| columns.iter().map(move |j| i * width + j)))?.into())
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

/// One name gives a column; several, or a list of them, give a table.
fn columns_by_name(frame: &Frame, names: &[&Operand]) -> Result<Value> {
    let positions =
        names.iter().map(|name| column_positions(frame, name)).collect::<Result<Vec<_>>>()?.concat();
    match names {
        [name] if name.array.shape == Shape::Scalar => Ok(frame.column(positions[0])?.into()),
        _ => Ok(frame.part(None, &positions)?.into()),
    }
}

fn column_positions(frame: &Frame, names: &Operand) -> Result<Vec<usize>> {
    names.clone().uniform()?.texts().map(|text| frame.position(text).at(names.span)).collect()
}
