//! How the entries of several operands pair up: by label, by position, or by stretching.

use super::array::Array;
use super::operand::{Operand, operand_error};
use super::select::offsets;
use crate::compile::error::{Fault, LabelFault, Result};
use crate::compile::limits::shape_along;
use crate::diagnostic::Span;
use crate::model::{Axes, Axis, Shape};

/// The form that operands have in common, and so the form of their result entry by entry.
#[derive(Clone, Debug)]
pub struct Layout {
    pub shape: Shape,
    pub axes: Axes,
    pub each: bool,
}

impl From<&Array> for Layout {
    fn from(array: &Array) -> Self {
        Self { shape: array.shape, axes: array.axes.clone(), each: false }
    }
}

impl Layout {
    pub fn along(axes: &[Axis]) -> Result<Self> {
        Ok(Self { shape: shape_along(axes)?, axes: Axes::new(axes), each: false })
    }

    /// A scalar for each point of a batch.
    pub fn of_batch(points: usize) -> Self {
        Self { shape: Shape::Vector(points), axes: Axes::default(), each: true }
    }

    /// A scalar fits any array, and an axis of length 1 stretches unless it is a vector's. Beside a
    /// vector, a matrix of one column serves as a vector. Each axis has the first text labels among
    /// the operands, or else the first labels.
    pub fn of<'a>(operands: impl IntoIterator<Item = &'a Operand>) -> Result<Self> {
        let mut arrays = operands.into_iter().filter(|operand| operand.array.shape != Shape::Scalar);
        let Some(first) = arrays.next() else {
            return Ok(Self { shape: Shape::Scalar, axes: Axes::default(), each: false });
        };
        arrays.try_fold(Self { each: first.each, ..Self::from(&first.array) }, |layout, other| {
            if other.each != first.each {
                return Err(Fault::NeedsLoop.into());
            }
            if other.array.shape == layout.shape && other.array.axes.is_plain() {
                return Ok(layout);
            }
            let mut own = layout.axes();
            if first.is_column_of(other.array.shape) && layout.shape == first.array.shape {
                own.pop();
            }
            let fault = match meet(&own, &axes_beside(other, layout.shape)) {
                Ok(Some(axes)) => return Self::along(&axes),
                Ok(None) => Fault::Mismatch(layout.shape, other.array.shape),
                Err(labels) => labels.into(),
            };
            Err(operand_error(fault, first, other))
        })
    }

    /// The layout of `operands`, and each of them [fitted](Self::fit) to it.
    pub fn align<const N: usize>(mut operands: [Operand; N]) -> Result<(Self, [Operand; N])> {
        let layout = Self::of(&operands)?;
        operands.iter_mut().try_for_each(|operand| layout.fit(operand))?;
        Ok((layout, operands))
    }

    /// Reorders and stretches the entries of an operand to this layout. A scalar stays as it is.
    pub fn fit(&self, operand: &mut Operand) -> Result<()> {
        let array = &operand.array;
        if array.shape == Shape::Scalar
            || (array.shape == self.shape && !(array.axes.has_text() && self.axes.has_text()))
        {
            return Ok(());
        }
        let (own, axes) = (axes_beside(operand, self.shape), self.axes());
        let mismatch = || Fault::Mismatch(array.shape, self.shape).into();
        if own.len() != axes.len() {
            return Err(mismatch());
        }
        let mut picks = Vec::new();
        for (own, axis) in own.iter().zip(&axes) {
            picks.push(match matching(own, axis)? {
                None if own.len() == axis.len() => None,
                None if own.len() == 1 && axes.len() > 1 => Some(vec![0; axis.len()]),
                None => return Err(mismatch()),
                by_label => by_label,
            });
        }
        let fitted = if picks.iter().all(Option::is_none) {
            array.clone()
        } else {
            let whole = |(pick, axis): (Option<_>, &Axis)| pick.unwrap_or_else(|| (0..axis.len()).collect());
            let picks: Vec<Vec<usize>> = picks.into_iter().zip(&axes).map(whole).collect();
            array.select(self.shape, offsets(&own, picks.iter().map(Vec::as_slice)))?
        };
        operand.array = self.label(fitted);
        Ok(())
    }

    pub fn len(&self) -> usize {
        self.shape.len()
    }

    pub fn axes(&self) -> Vec<Axis> {
        self.axes.of(self.shape)
    }

    /// The entries of `array` in this shape, with these labels.
    pub fn label(&self, array: Array) -> Array {
        Array { axes: self.axes.clone(), ..array.reshaped(self.shape) }
    }

    pub fn operand(&self, array: Array, span: Span) -> Operand {
        Operand { array: self.label(array), each: self.each, span }
    }
}

/// The axes of an operand, less the second if it is a column beside a vector.
fn axes_beside(operand: &Operand, other: Shape) -> Vec<Axis> {
    let mut axes = operand.array.axes();
    if operand.is_column_of(other) {
        axes.pop();
    }
    axes
}

/// The axes of a result entry by entry, unless the sizes disagree.
fn meet(left: &[Axis], right: &[Axis]) -> Result<Option<Vec<Axis>>, LabelFault> {
    if left.len() != right.len() {
        return Ok(None);
    }
    let precedence = |axis: &Axis| (axis.has_text(), !axis.is_plain());
    let common = |(a, b): (&Axis, &Axis)| {
        matching(b, a)?;
        Ok(match (a.len(), b.len()) {
            (m, n) if m == n => Some(if precedence(b) > precedence(a) { b } else { a }.clone()),
            (1, _) if left.len() > 1 => Some(b.clone()),
            (_, 1) if left.len() > 1 => Some(a.clone()),
            _ => None,
        })
    };
    left.iter().zip(right).map(common).collect()
}

/// Where each label of `target` is on `own`. Nothing if their positions already correspond, as they
/// do unless both have text labels.
pub fn matching(own: &Axis, target: &Axis) -> Result<Option<Vec<usize>>, LabelFault> {
    if !own.has_text() || !target.has_text() || own == target {
        return Ok(None);
    }
    let positions = |of: &Axis, on: &Axis| {
        let find = |at| on.find(&of.labels(at)).ok_or_else(|| LabelFault::unmatched(of, at, on));
        (0..of.len()).map(find).collect::<Result<Vec<_>, _>>()
    };
    if own.len() > target.len() {
        positions(own, target)?;
    }
    Ok(Some(positions(target, own)?))
}

/// `array` with one axis in the order of the text labels of `target`.
pub fn aligned(array: Array, axis: usize, target: &Axis) -> Result<Array> {
    let mut axes = array.axes();
    if matching(&axes[axis], target)?.is_none() {
        return Ok(array);
    }
    axes[axis] = target.clone();
    let mut operand = Operand { array, each: false, span: Span::default() };
    Layout::along(&axes)?.fit(&mut operand)?;
    Ok(operand.array)
}
