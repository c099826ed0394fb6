//! From subscripts to the positions that they pick on each axis.

use super::array::{Array, Cells};
use super::layout::{Layout, matching};
use super::operand::{Operand, whole};
use crate::compile::error::{At, Fault, LabelFault, Result, describe};
use crate::diagnostic::Span;
use crate::model::{Axis, Keys, Label, Shape};

#[derive(Clone)]
pub enum Subscript {
    /// `:`
    All,
    /// Labels or a mask.
    Value(Operand, Written),
    /// The positions at which a mask along `axis` holds, in ascending order.
    Rows { rows: Vec<usize>, axis: Axis, span: Span },
}

#[derive(Clone, Copy, PartialEq)]
pub enum Written {
    /// Text in quotes, which is an error if it picks nothing.
    Literal,
    /// A column of a table, which is looked up.
    Column,
    Otherwise,
}

/// The positions that subscripts pick along one axis, counted from 0.
pub struct Pick {
    pub positions: Vec<usize>,
    pub kind: Kind,
    /// What stands for that axis in the result.
    pub axes: Vec<Axis>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    /// One position, which drops the axis.
    One,
    /// One position for each point of the batch.
    Each,
    Several,
    All,
}

impl Subscript {
    pub fn operand(&self) -> Option<&Operand> {
        if let Self::Value(operand, _) = self { Some(operand) } else { None }
    }

    /// Whether it stands for all the keys of a sparse axis at once.
    pub fn picks_rows(&self) -> bool {
        match self {
            Self::All => false,
            Self::Value(operand, _) => matches!(operand.array.cells, Cells::Mask(_) | Cells::Rows(..)),
            Self::Rows { .. } => true,
        }
    }
}

impl Pick {
    /// A pick for each axis, unless the subscripts are too few or too many. A sparse axis takes one
    /// subscript, or one for each key.
    pub fn all(axes: &[Axis], mut subscripts: &[Subscript]) -> Result<Option<Vec<Self>>> {
        let (is_spread, mut parts) = (subscripts.len() > axes.len(), Vec::with_capacity(axes.len()));
        for axis in axes {
            let is_whole = !is_spread || subscripts.first().is_some_and(Subscript::picks_rows);
            parts.extend(subscripts.split_off(..if is_whole { 1 } else { axis.width() }));
        }
        if parts.len() != axes.len() || !subscripts.is_empty() {
            return Ok(None);
        }
        axes.iter().zip(parts).map(|(axis, part)| Self::of(axis, part)).collect::<Result<_>>().map(Some)
    }

    pub fn of(axis: &Axis, subscripts: &[Subscript]) -> Result<Self> {
        match subscripts {
            _ if subscripts.iter().all(|subscript| matches!(subscript, Subscript::All)) => {
                Ok(Self { positions: (0..axis.len()).collect(), kind: Kind::All, axes: vec![axis.clone()] })
            }
            [Subscript::Rows { rows, axis: own, span }] => Self::of_rows(axis, rows, own).at(*span),
            [Subscript::Value(operand, written)] => {
                Self::of_operand(axis, operand, *written).at(operand.span)
            }
            _ => Self::of_keys(&axis.keys(), subscripts),
        }
    }

    pub fn several(positions: Vec<usize>, axis: Axis) -> Self {
        Self { positions, kind: Kind::Several, axes: vec![axis] }
    }

    pub fn iter(&self) -> impl Iterator<Item = usize> + Clone {
        self.positions.iter().copied()
    }

    /// The rows at which a mask along `own` holds.
    fn of_rows(axis: &Axis, rows: &[usize], own: &Axis) -> Result<Self> {
        if own.len() != axis.len() {
            matching(own, axis)?;
            let found = format!("one of length {} for {} entries", own.len(), axis.len());
            return Err(Fault::expected("a mask as long as what it indexes", found).into());
        }
        let mut positions = rows.to_vec();
        if axis.has_text() && own.has_text() && !axis.is_shared_with(own) {
            for position in &mut positions {
                let found = axis.find(&own.labels(*position));
                *position = found.ok_or_else(|| LabelFault::unmatched(own, *position, axis))?;
            }
            positions.sort_unstable();
        }
        let slice = axis.select(&positions);
        Ok(Self::several(positions, slice))
    }

    fn of_operand(
        axis: &Axis,
        operand @ Operand { array, each, .. }: &Operand,
        written: Written,
    ) -> Result<Self> {
        let positions = match (&array.cells, array.shape) {
            (Cells::Mask(_), _) if *each => return Err(Fault::NeedsLoop.into()),
            (_, Shape::Matrix(_, 1)) if !array.is_sparse() => {
                let column = Layout::along(&array.axes()[..1])?;
                return Self::of_operand(axis, &column.operand(array.clone(), operand.span), written);
            }
            (Cells::Mask(mask), Shape::Vector(len)) => {
                let rows: Vec<usize> = (0..len).filter(|&i| mask[i]).collect();
                return Self::of_rows(axis, &rows, &array.axes()[0]);
            }
            (Cells::Text(..) | Cells::Rows(..), Shape::Scalar | Shape::Vector(_))
                if axis.first().is_none() =>
            {
                let keys = Keys::new(array.keys()?);
                (0..keys.len()).map(|i| find(axis, &keys.labels(i))).collect::<Result<_>>()?
            }
            _ => {
                check_labels(operand)?;
                if array.is_text() || matches!(array.cells, Cells::Rows(..)) {
                    let help = "this axis is numbered; give it labels where it is declared, as in `x[SET]`";
                    return Err(Fault::expected_with("an index", array.describe(), help).into());
                }
                // One number cannot be a label on a sparse axis, so it counts the rows.
                let axis = if axis.width() > 1 { &Axis::Plain(axis.len()) } else { axis };
                array.numbers()?.iter().map(|&number| position(axis, number)).collect::<Result<Vec<_>>>()?
            }
        };
        Ok(match array.shape {
            _ if *each => Self { positions, kind: Kind::Each, axes: Vec::new() },
            Shape::Scalar => Self { positions, kind: Kind::One, axes: Vec::new() },
            _ => {
                let picked = picked_axis(axis, &positions, array, written);
                Self::several(positions, picked)
            }
        })
    }
}

/// Fails unless it is a constant label, or a vector of them.
pub(super) fn check_labels(Operand { array, span, .. }: &Operand) -> Result<()> {
    let fault = match (&array.cells, array.shape) {
        (_, shape @ (Shape::Matrix(..) | Shape::Tensor { .. })) => {
            Fault::expected("an index", describe(shape))
        }
        (Cells::Mask(_), _) => Fault::expected("an index", array.describe()),
        (Cells::Terms(_), _) => Fault::NotConstant("indices are fixed before solving"),
        _ => return Ok(()),
    };
    Err(fault.at(*span))
}

/// The axis of `x[subscript]`. A slice keeps its labels. A look-up, whose subscript has labels of its own,
/// is a column of a table or has repeats, runs along its subscript.
fn picked_axis(axis: &Axis, positions: &[usize], subscript: &Array, written: Written) -> Axis {
    let has_repeats = || {
        let mut sorted = positions.to_vec();
        sorted.sort_unstable();
        sorted.windows(2).any(|pair| pair[0] == pair[1])
    };
    let is_column = written == Written::Column || subscript.is_table_column();
    match subscript.axes.labelled() {
        Some([own]) => own.clone(),
        _ if positions.iter().copied().eq(0..axis.len()) => axis.clone(),
        _ if axis.is_plain() || is_column || has_repeats() => subscript.axes().remove(0),
        _ => axis.select(positions),
    }
}

#[inline]
fn position(axis: &Axis, number: f64) -> Result<usize> {
    let Some(first) = axis.first() else {
        let exact = axis.find(&[Label::Number(number)]);
        return exact.map_or_else(|| find(axis, &[Label::Number(whole(number).unwrap_or(number))]), Ok);
    };
    let index = whole(number)?;
    if (0.0..axis.len() as f64).contains(&(index - first)) {
        Ok((index - first) as usize)
    } else {
        Err(Fault::OutOfRange { index, first, len: axis.len() }.into())
    }
}

pub fn find(axis: &Axis, labels: &[Label<'_>]) -> Result<usize> {
    axis.find(labels).ok_or_else(|| LabelFault::absent(labels, axis).into())
}
