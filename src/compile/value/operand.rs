//! What an expression evaluates to.

use std::sync::Arc;

use super::array::Array;
use super::frame::Frame;
use crate::compile::error::{At, Error, Fault, Result};
use crate::diagnostic::Span;
use crate::model::Shape;

/// An index may be this far from a whole number, as `0.1 * 30` is.
const ROUNDING: f64 = 1e-9;

#[derive(Clone, Debug)]
pub enum Value {
    Array(Array),
    /// A scalar for each point of the current batch, as a vector. Operations that do not act entry
    /// by entry refuse it with [`Fault::NeedsLoop`].
    Each(Array),
    Table(Arc<Frame>),
    /// A LIBSVM file: `X` and `y`.
    Dataset(Arc<[Array; 2]>),
}

/// A value that is an array, or a scalar for each point, and where it was written.
#[derive(Clone, Debug)]
pub struct Operand {
    pub array: Array,
    pub each: bool,
    pub span: Span,
}

impl From<Array> for Value {
    fn from(array: Array) -> Self {
        Self::Array(array)
    }
}

impl From<Operand> for Value {
    fn from(operand: Operand) -> Self {
        if operand.each { Self::Each(operand.array) } else { Self::Array(operand.array) }
    }
}

impl Value {
    /// Its scalar at each point, if it varies within a batch.
    pub fn each(&self) -> Option<&Array> {
        if let Self::Each(array) = self { Some(array) } else { None }
    }

    pub fn into_operand(self, span: Span) -> Result<Operand> {
        let (array, each) = match self {
            Self::Array(array) => (array, false),
            Self::Each(array) => (array, true),
            Self::Table(frame) => (frame.array().at(span)?, false),
            Self::Dataset(_) => {
                let help = "its matrix is `.X`, and its labels are `.y`";
                return Err(Fault::expected_with("an array", "a LIBSVM data set", help).at(span));
            }
        };
        Ok(Operand { array, each, span })
    }

    pub fn into_array(self, span: Span) -> Result<Array> {
        self.into_operand(span)?.uniform()
    }
}

impl Operand {
    /// The array, if it is the same at every point.
    pub fn uniform(self) -> Result<Array> {
        if self.each { Err(Fault::NeedsLoop.into()) } else { Ok(self.array) }
    }

    /// The same form and labels with other entries.
    pub fn with(&self, array: Array) -> Self {
        let array = Array { axes: self.array.axes.clone(), ..array };
        Self { array, each: self.each, span: self.span }
    }

    /// The entries of what must be constant; `why` says what needs it to be.
    pub fn constant(&self, why: &'static str) -> Result<Arc<Vec<f64>>> {
        if !self.array.is_constant() {
            return Err(Fault::NotConstant(why).at(self.span));
        }
        self.array.numbers().at(self.span)
    }

    /// Whether it is a dense matrix of one column, and `other` is the shape of a vector.
    pub fn is_column_of(&self, other: Shape) -> bool {
        matches!((self.array.shape, other), (Shape::Matrix(_, 1), Shape::Vector(_)))
            && !self.array.is_sparse()
    }

    /// Fails unless it is a scalar at each point.
    pub fn check_scalar(&self) -> Result<()> {
        if self.each || self.array.shape == Shape::Scalar {
            return Ok(());
        }
        Err(Fault::expected("a scalar", self.array.describe()).at(self.span))
    }
}

/// A fault in how two operands fit, with each described where it stands.
pub fn operand_error(fault: Fault, left: &Operand, right: &Operand) -> Error {
    Error::from(fault).label(left.span, left.array.describe()).label(right.span, right.array.describe())
}

/// The whole number that `value` is, up to rounding.
#[inline]
pub fn whole(value: f64) -> Result<f64> {
    if value as i64 as f64 == value {
        return Ok(value);
    }
    let rounded = value.round();
    if (value - rounded).abs() <= ROUNDING { Ok(rounded) } else { Err(Fault::NotWhole(value).into()) }
}
