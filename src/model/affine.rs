//! Arrays of affine expressions.

use std::ops::Range;
use std::sync::Arc;

use crate::linalg::{Accumulator, Csr, Row};

/// A flat array of expressions `constant + Σ coefficient · slot`.
///
/// A slot is a variable's entry or, from [`FIRST_ELEMENT`](super::FIRST_ELEMENT) on, an element
/// of the graph. No coefficient is zero.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Affine {
    pub terms: Csr,
    pub constants: Vec<f64>,
}

/// One expression of an [`Affine`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Entry<'a> {
    pub terms: Row<'a>,
    pub constant: f64,
}

impl Entry<'_> {
    pub fn constant(constant: f64) -> Self {
        Self { terms: Row::default(), constant }
    }

    pub fn as_constant(self) -> Option<f64> {
        self.terms.is_empty().then_some(self.constant)
    }

    /// The slot and coefficient of the only term, whatever the constant.
    pub fn only_term(self) -> Option<(usize, f64)> {
        (self.terms.len() == 1).then(|| (self.terms.columns[0] as usize, self.terms.values[0]))
    }

    /// The `k` for which this is `k · other`, to within rounding.
    pub fn multiple_of(self, other: Entry<'_>) -> Option<f64> {
        if self.terms.columns != other.terms.columns {
            return None;
        }
        let factor = self.terms.values.first()? / other.terms.values[0];
        let agree = |a: f64, b: f64| (a - factor * b).abs() <= 4.0 * f64::EPSILON * a.abs();
        let mut pairs = self.terms.values.iter().zip(other.terms.values);
        (agree(self.constant, other.constant) && pairs.all(|(&a, &b)| agree(a, b))).then_some(factor)
    }
}

impl Affine {
    pub fn with_capacity(len: usize, terms: usize) -> Self {
        Self { terms: Csr::with_capacity(len, terms), constants: Vec::with_capacity(len) }
    }

    pub fn from_constants(constants: Vec<f64>) -> Self {
        Self { terms: Csr::zeros(constants.len()), constants }
    }

    /// The `len` slots from `first` on, one an entry.
    pub fn from_slots(first: usize, len: usize) -> Self {
        let columns = (first..first + len).map(|slot| slot as u32).collect();
        let terms = Csr { starts: (0..=len).collect(), columns, values: vec![1.0; len] };
        Self { terms, constants: vec![0.0; len] }
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.constants.len()
    }

    #[inline]
    pub fn entry(&self, i: usize) -> Entry<'_> {
        Entry { terms: self.terms.row(i), constant: self.constants[i] }
    }

    #[inline]
    pub fn iter(&self) -> impl ExactSizeIterator<Item = Entry<'_>> + Clone {
        self.terms.iter().zip(&self.constants).map(|(terms, &constant)| Entry { terms, constant })
    }

    #[inline]
    pub fn push(&mut self, entry: Entry<'_>) {
        self.terms.push_row(entry.terms);
        self.constants.push(entry.constant);
    }

    /// Appends `factor · entry + offset`.
    #[inline]
    pub fn push_scaled(&mut self, entry: Entry<'_>, factor: f64, offset: f64) {
        if factor != 0.0 {
            self.terms.columns.extend_from_slice(entry.terms.columns);
            self.terms.values.extend(entry.terms.values.iter().map(|value| factor * value));
        }
        self.terms.end_row();
        self.constants.push(factor * entry.constant + offset);
    }

    /// Appends `factor · slot + offset`.
    #[inline]
    pub fn push_slot(&mut self, slot: usize, factor: f64, offset: f64) {
        self.terms.push(slot, factor);
        self.terms.end_row();
        self.constants.push(offset);
    }

    /// Appends `Σ weight · entry`. `scratch` only saves allocations.
    pub fn push_sum<'a>(
        &mut self,
        parts: impl IntoIterator<Item = (f64, Entry<'a>)>,
        scratch: &mut Accumulator,
    ) {
        let mut constant = 0.0;
        for (weight, entry) in parts {
            scratch.add_row(weight, entry.terms);
            constant += weight * entry.constant;
        }
        scratch.end_row(&mut self.terms);
        self.constants.push(constant);
    }

    /// Appends `weight` times the sum of these entries of `other`.
    pub fn push_total(
        &mut self,
        other: &Self,
        entries: Range<usize>,
        weight: f64,
        scratch: &mut Accumulator,
    ) {
        let own = other.terms.starts[entries.start]..other.terms.starts[entries.end];
        let (slots, values) = (&other.terms.columns[own.clone()], &other.terms.values[own]);
        // The terms of a loss are each a slot of their own, already in order.
        if !slots.is_sorted_by(|a, b| a < b) || values.iter().any(|value| weight * value == 0.0) {
            return self.push_sum(entries.map(|i| (weight, other.entry(i))), scratch);
        }
        let constant = other.constants[entries].iter().fold(0.0, |sum, constant| sum + weight * constant);
        self.push_scaled(Entry { terms: Row { columns: slots, values }, constant: 0.0 }, weight, constant);
    }

    pub fn append(&mut self, other: &Self) {
        self.terms.append(&other.terms);
        self.constants.extend(&other.constants);
    }

    /// Keeps the first `len` entries.
    pub fn truncate(&mut self, len: usize) {
        self.constants.truncate(len);
        self.terms.starts.truncate(len + 1);
        self.terms.columns.truncate(self.terms.starts[len]);
        self.terms.values.truncate(self.terms.starts[len]);
    }

    /// The given entries, in the given order.
    pub fn select(&self, entries: impl Iterator<Item = usize> + Clone) -> Self {
        Self {
            terms: self.terms.select(entries.clone()),
            constants: entries.map(|i| self.constants[i]).collect(),
        }
    }

    pub fn scaled(&self, factor: f64) -> Self {
        let mut out = Self::with_capacity(self.len(), self.terms.entries());
        self.iter().for_each(|entry| out.push_scaled(entry, factor, 0.0));
        out
    }

    /// Each entry times its factor, none of which is zero. It takes no new memory unless it is shared.
    pub fn scaled_by(shared: Arc<Self>, factor: impl Fn(usize) -> f64 + Sync) -> Self {
        let copy =
            |own: Arc<Self>| Self { terms: own.terms.map(|value| value), constants: own.constants.clone() };
        let mut out = Arc::try_unwrap(shared).unwrap_or_else(copy);
        out.terms.edit_rows(|i, _, values| {
            let factor = factor(i);
            values.iter_mut().for_each(|value| *value *= factor);
        });
        out.constants
            .iter_mut()
            .enumerate()
            .for_each(|(i, constant)| *constant = factor(i) * *constant + 0.0);
        out
    }

    /// `self + factor · other`, entry by entry.
    pub fn plus(&self, factor: f64, other: &Self) -> Self {
        let mut out = Self::with_capacity(self.len(), self.terms.entries() + other.terms.entries());
        let mut scratch = Accumulator::default();
        for (a, b) in self.iter().zip(other.iter()) {
            out.push_sum([(1.0, a), (factor, b)], &mut scratch);
        }
        out
    }
}
