//! When two values are the same, for reusing what was computed from one.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

use super::array::{Array, Cells};
use super::operand::Value;

impl Array {
    /// Where its entries are. That identifies them for as long as a copy is kept.
    pub fn address(&self) -> usize {
        match &self.cells {
            Cells::Numbers(values) => Arc::as_ptr(values).addr(),
            Cells::Sparse(matrix) => Arc::as_ptr(matrix).addr(),
            Cells::Mask(truths) => Arc::as_ptr(truths).addr(),
            Cells::Text(_, codes) | Cells::Rows(_, codes) => Arc::as_ptr(codes).addr(),
            Cells::Terms(terms) => Arc::as_ptr(terms).addr(),
        }
    }

    /// A hash of its entries.
    pub fn digest(&self) -> u64 {
        let mut hasher = DefaultHasher::new();
        let mut write = |numbers: &[f64], slots: &[u32]| {
            numbers.iter().for_each(|number| hasher.write_u64(number.to_bits()));
            slots.hash(&mut hasher);
        };
        match &self.cells {
            Cells::Numbers(values) => write(values, &[]),
            Cells::Sparse(matrix) => write(&matrix.values, &matrix.columns),
            Cells::Mask(truths) => truths.hash(&mut hasher),
            Cells::Text(..) => self.texts().for_each(|text| text.hash(&mut hasher)),
            Cells::Rows(_, rows) => write(&[], rows),
            Cells::Terms(affine) => {
                write(&affine.terms.values, &affine.terms.columns);
                write(&affine.constants, &[]);
            }
        }
        hasher.finish()
    }

    fn is_same(&self, other: &Self) -> bool {
        let have_same_entries = || match (&self.cells, &other.cells) {
            (Cells::Numbers(a), Cells::Numbers(b)) => {
                a.iter().zip(&**b).all(|(a, b)| a.to_bits() == b.to_bits())
            }
            (Cells::Sparse(a), Cells::Sparse(b)) => a == b,
            (Cells::Mask(a), Cells::Mask(b)) => a == b,
            (Cells::Text(..), Cells::Text(..)) => {
                self.is_table_column() == other.is_table_column() && self.texts().eq(other.texts())
            }
            (Cells::Rows(own, a), Cells::Rows(other, b)) => Arc::ptr_eq(own, other) && a == b,
            (Cells::Terms(a), Cells::Terms(b)) => a == b,
            _ => false,
        };
        self.shape == other.shape
            && self.axes == other.axes
            && (self.address() == other.address() || have_same_entries())
    }
}

impl Value {
    /// Arrays are compared by their contents, and tables by identity.
    pub fn is_same(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Array(a), Self::Array(b)) | (Self::Each(a), Self::Each(b)) => a.is_same(b),
            (Self::Table(a), Self::Table(b)) => Arc::ptr_eq(a, b),
            (Self::Dataset(a), Self::Dataset(b)) => Arc::ptr_eq(a, b),
            _ => false,
        }
    }
}
