//! Finds the constants that are undefined or infinite, and where they came from.
//!
//! They are no error in themselves: `inf` is a bound, and `where` may drop them. They are one when
//! they reach an objective or a constraint, and the error then points at their origin.

use std::collections::HashMap;

use super::array::{Array, Cells};
use crate::compile::error::{Error, Fault};
use crate::diagnostic::Span;
use crate::linalg::{parallel, vector};
use crate::model::{Affine, Entry, FIRST_ELEMENT, Graph};

/// The innermost expression that gave an undefined or infinite constant.
#[derive(Clone, Copy, Debug)]
pub struct Origin {
    pub span: Span,
    pub value: f64,
}

impl Origin {
    /// The error for its reaching `place`.
    pub fn reaches(self, place: Span, caption: impl ToString) -> Error {
        let error = Fault::NotFinite(self.value).at(self.span);
        if place == self.span { error } else { error.label(place, caption) }
    }
}

/// The elements of a graph that hold such a constant, directly or through their arguments.
#[derive(Clone, Debug, Default)]
pub struct Taint {
    /// How many elements have been looked at.
    seen: usize,
    by_slot: HashMap<usize, f64>,
}

impl Taint {
    /// Looks at the elements that are new.
    pub fn update(&mut self, graph: &Graph) {
        for (elements, Affine { terms, constants }, rows) in graph.stretches(self.seen) {
            let entries = terms.starts[rows.start]..terms.starts[rows.end];
            if self
                .in_parts(&terms.columns[entries.clone()], &terms.values[entries], &constants[rows])
                .is_none()
            {
                continue;
            }
            for (index, element) in elements.clone().zip(&graph.elements[elements]) {
                if let Some(value) = graph.arguments_of(element).find_map(|argument| self.in_entry(argument))
                {
                    self.by_slot.insert(FIRST_ELEMENT + index, value);
                }
            }
        }
        self.seen = graph.elements.len();
    }

    pub fn in_entry(&self, entry: Entry<'_>) -> Option<f64> {
        self.in_parts(entry.terms.columns, entry.terms.values, &[entry.constant])
    }

    pub fn in_array(&self, array: &Array) -> Option<f64> {
        match &array.cells {
            Cells::Numbers(values) => not_finite(values),
            Cells::Sparse(matrix) => not_finite(&matrix.values),
            Cells::Terms(affine) => {
                self.in_parts(&affine.terms.columns, &affine.terms.values, &affine.constants)
            }
            Cells::Mask(_) | Cells::Text(..) | Cells::Rows(..) => None,
        }
    }

    #[inline]
    fn in_parts(&self, slots: &[u32], coefficients: &[f64], constants: &[f64]) -> Option<f64> {
        let slots = if self.by_slot.is_empty() { &[] } else { slots };
        let inherited = || slots.iter().find_map(|&slot| self.by_slot.get(&(slot as usize)).copied());
        not_finite(coefficients).or_else(|| not_finite(constants)).or_else(inherited)
    }
}

#[inline]
fn not_finite(values: &[f64]) -> Option<f64> {
    // A finite number times zero is zero, and any other is NaN. Unlike `is_finite`, that vectorises well.
    let work = values.len() / 8;
    let mut probe = [0.0];
    parallel::sum_blocks(values.len(), work, &mut probe, |block, probe| {
        probe[0] += vector::sum_pairs(&values[block.clone()], &values[block], |value, _| value * 0.0)
    });
    if probe[0].is_nan() { values.iter().copied().find(|value| !value.is_finite()) } else { None }
}
