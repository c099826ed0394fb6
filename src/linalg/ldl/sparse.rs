//! The sparse factorisation: short columns one by one, and then their Schur complement by frontal matrices.

use super::amalgamation::amalgamate;
use super::multifrontal::Multifrontal;
use super::ordering::Graph;
use super::simplicial::{Simplicial, split_short};
use super::symbolic::Symbolic;
use crate::linalg::Csr;

pub struct Sparse {
    simplicial: Simplicial,
    pub(super) multifrontal: Multifrontal,
}

impl Sparse {
    pub fn new(lower: &Csr, removed: &[bool]) -> Self {
        let (graph, ordering) = Graph::new(lower, removed).order();
        let [mut columns, rest] = split_short(&ordering);
        let (short, (postorder, groups)) = (columns.len(), amalgamate(&ordering.select(&rest)));
        columns.extend(postorder.iter().map(|&j| rest[j as usize]));
        let ordering = ordering.select(&columns);
        let (simplicial, complement) = Simplicial::new(&graph, &ordering, short);
        drop(graph);
        let symbolic = Symbolic::new(&complement, &groups, &ordering.unknowns[short..]);
        Self { simplicial, multifrontal: Multifrontal::new(symbolic) }
    }

    pub fn factor(&mut self, lower: &Csr, diagonal: &[f64], most: usize) -> Option<usize> {
        let (negative, complement) = self.simplicial.factor(&lower.values, diagonal)?;
        let Some(allowed) = most.checked_sub(negative) else { return Some(negative) };
        Some(negative + self.multifrontal.factor(complement, allowed)?)
    }

    pub fn solve(&mut self, x: &mut [f64]) {
        self.simplicial.forward(x);
        self.multifrontal.solve(x);
        self.simplicial.backward(x);
    }
}
