//! The products of two variables in an objective.
//!
//! A client writes a quadratic form entry by entry. Here each row of it becomes one element, `x_i · Σ q_ij x_j`.

use super::sum::Sum;
use crate::diagnostic::Span;
use crate::linalg::Accumulator;
use crate::model::{Affine, Entry, FIRST_ELEMENT, Graph};

#[derive(Default)]
pub struct Products {
    /// The later variable, the earlier one, and the coefficient.
    entries: Vec<(u32, u32, f64)>,
}

impl Products {
    /// Takes `weight · a · b` if those are multiples of two variables.
    #[inline]
    pub fn take(&mut self, weight: f64, a: Entry<'_>, b: Entry<'_>) -> bool {
        let variable =
            |it: Entry<'_>| it.only_term().filter(|term| term.0 < FIRST_ELEMENT && it.constant == 0.0);
        let pair = variable(a).zip(variable(b)).filter(|(a, b)| a.0 != b.0);
        self.entries.extend(pair.map(|((i, a), (j, b))| (i.max(j) as u32, i.min(j) as u32, weight * a * b)));
        pair.is_some()
    }

    pub fn add_to(mut self, sum: &mut Sum, graph: &mut Graph, span: Span) {
        self.entries.sort_by_key(|entry| entry.0);
        let (mut parts, mut product, mut scratch) =
            (Affine::default(), Affine::default(), Accumulator::default());
        for row in self.entries.chunk_by(|a, b| a.0 == b.0) {
            parts.push_slot(row[0].0 as usize, 1.0, 0.0);
            row.iter().for_each(|&(_, j, coefficient)| scratch.add(j as usize, coefficient));
            scratch.end_row(&mut parts.terms);
            parts.constants.push(0.0);
            graph.push_product(parts.entry(0), parts.entry(1), span, &mut product);
            sum.add(1.0, product.entry(0));
            parts.truncate(0);
            product.truncate(0);
        }
    }
}
