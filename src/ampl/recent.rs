//! Common subexpressions. A client writes `cos(a - b)` out wherever it is used, and it need be computed only once.

use std::hash::{Hash, Hasher};

use rustc_hash::FxHasher;

use crate::model::{Affine, Element, FIRST_ELEMENT, Graph, Op};

/// The table has two to the power of this many places.
const BITS: u32 = 16;

/// Smooth elements by their hash. A new one replaces an old one of the same hash, so the table stays in cache.
#[derive(Default)]
pub struct Recent(Vec<u32>);

impl Recent {
    /// If `value` is made of the one element that `graph` has after the `known` ones, and that is a
    /// repetition, drops it for the earlier one.
    #[inline]
    pub fn reuse(&mut self, graph: &mut Graph, known: usize, value: &mut Affine) {
        let ([slot], [element]) = (&mut value.terms.columns[..], &graph.elements[known..]) else { return };
        if *slot as usize != FIRST_ELEMENT + known || !matches!(element.op, Op::Smooth(_) | Op::Product) {
            return;
        }
        // The table grows with the graph, so that a small model does not pay for it.
        let bits = (known + 1).ilog2().saturating_add(3).min(BITS);
        self.0.resize(1 << bits, 0);
        let place = &mut self.0[hash(graph, element) as usize & ((1 << bits) - 1)];
        let earlier = &graph.elements[*place as usize];
        if (*place as usize) < known
            && earlier.op == element.op
            && graph.arguments_of(earlier).eq(graph.arguments_of(element))
        {
            *slot = FIRST_ELEMENT as u32 + *place;
            graph.truncate(known);
        } else {
            *place = known as u32;
        }
    }
}

#[inline]
fn hash(graph: &Graph, element: &Element) -> u64 {
    let mut hasher = FxHasher::default();
    if let Op::Smooth(function) = element.op {
        std::mem::discriminant(&function).hash(&mut hasher);
    }
    for argument in graph.arguments_of(element) {
        // The low bits of a round number are all 0.
        let bits = |value: f64| value.to_bits().swap_bytes();
        bits(argument.constant).hash(&mut hasher);
        argument.terms.iter().for_each(|(slot, value)| (slot, bits(value)).hash(&mut hasher));
    }
    hasher.finish()
}
