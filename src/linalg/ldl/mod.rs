//! `L D Lᵀ` of a symmetric indefinite matrix whose pattern stays fixed, with its inertia.
//!
//! A small matrix is factorised densely, with Bunch–Kaufman pivoting. A large one is factorised
//! sparsely in a fixed order, which is stable only if its diagonal is kept away from zero.

// The feature `faer` leaves our own sparse factorisation unused.
#![cfg_attr(feature = "faer", allow(dead_code))]

mod amalgamation;
mod dense;
#[cfg(feature = "faer")]
mod faer;
mod frontal;
mod multifrontal;
mod ordering;
mod product;
mod simplicial;
mod sparse;
mod substitution;
mod symbolic;
#[cfg(test)]
mod tests;

use std::ops::Range;

use super::Csr;
use crate::resources;
use dense::Dense;
#[cfg(feature = "faer")]
use faer::Sparse;
#[cfg(not(feature = "faer"))]
use sparse::Sparse;

const FACTORISATION: &str = "the factorisation";

pub enum Ldl {
    Dense(Dense),
    Sparse(Box<Sparse>),
}

impl Default for Ldl {
    fn default() -> Self {
        Self::dense()
    }
}

impl Ldl {
    pub fn dense() -> Self {
        Self::Dense(Dense::default())
    }

    /// Analyses the pattern of a lower triangle, and reserves the memory of its factor. An unknown that
    /// `is_always_removed` causes no fill.
    pub fn sparse(lower: &Csr, is_always_removed: impl Fn(usize) -> bool) -> Self {
        Self::Sparse(Sparse::new(lower, &Vec::from_iter((0..lower.rows()).map(is_always_removed))).into())
    }

    pub fn pivots(&self) -> bool {
        matches!(self, Self::Dense(_))
    }

    /// Factorises the matrix that has the off-diagonal entries of `lower`, whose rows end with
    /// their diagonal entries, and this `diagonal`. An infinite diagonal entry removes its row
    /// and column: that unknown is zero in every solution.
    ///
    /// Returns the number of negative eigenvalues, or nothing if the matrix is singular. It may stop as soon as it
    /// has found more than `most`, and then leaves no factor to solve with.
    pub fn factor(&mut self, lower: &Csr, diagonal: &[f64], most: usize) -> Option<usize> {
        resources::checkpoint();
        match self {
            Self::Dense(dense) => dense.factor(lower, diagonal),
            Self::Sparse(sparse) => sparse.factor(lower, diagonal, most),
        }
    }

    /// Solves in place with the last factorisation, which must have succeeded.
    pub fn solve(&mut self, x: &mut [f64]) {
        resources::checkpoint();
        match self {
            Self::Dense(dense) => dense.solve(x),
            Self::Sparse(sparse) => sparse.solve(x),
        }
    }
}

/// The parts of `values` at these ascending, disjoint ranges.
fn split_ranges(
    mut values: &mut [f64],
    ranges: impl Iterator<Item = Range<usize>>,
) -> impl Iterator<Item = &mut [f64]> {
    let mut taken = 0;
    ranges.map(move |range| {
        let part = values.split_off_mut(..range.end - taken).unwrap_or_default();
        &mut part[range.start - std::mem::replace(&mut taken, range.end)..]
    })
}
