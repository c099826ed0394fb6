//! faer's sparse factorisation behind the same calls as ours. The feature `faer` swaps it in, for
//! `benches/factorisation.py`. It does not keep to limits of time and memory.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::cholesky::simplicial::SimplicialLdltRef;
use faer::sparse::linalg::cholesky::supernodal::SupernodalLdltRef;
use faer::sparse::linalg::cholesky::{
    LdltRef, SymbolicCholesky, SymbolicCholeskyRaw, SymmetricOrdering, factorize_symbolic_cholesky,
};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMat};
use faer::{Conj, MatMut, Par, Side};

use super::FACTORISATION;
use crate::linalg::Csr;
use crate::resources::memory;

pub struct Sparse {
    symbolic: SymbolicCholesky<u32>,
    /// The rows of a lower triangle are the columns of the upper one.
    upper: SymbolicSparseColMat<u32>,
    removed: Vec<bool>,
    values: Vec<f64>,
    factors: Vec<f64>,
    scratch: MemBuffer,
}

impl Sparse {
    pub fn new(lower: &Csr, _removed: &[bool]) -> Self {
        let (n, starts) = (lower.rows(), lower.starts.iter().map(|&start| start as u32).collect());
        let upper = SymbolicSparseColMat::new_checked(n, n, starts, None, lower.columns.clone());
        let symbolic = factorize_symbolic_cholesky(
            upper.as_ref(),
            Side::Upper,
            SymmetricOrdering::Amd,
            Default::default(),
        )
        .unwrap_or_else(|_| memory::exhausted(FACTORISATION));
        let to_factor = symbolic.factorize_numeric_ldlt_scratch::<f64>(Par::Seq, Default::default());
        let scratch = MemBuffer::new(to_factor.or(symbolic.solve_in_place_scratch::<f64>(1, Par::Seq)));
        let (factors, values) = (vec![0.0; symbolic.len_val()], vec![0.0; lower.entries()]);
        Self { symbolic, upper, removed: Vec::new(), values, factors, scratch }
    }

    pub fn factor(&mut self, lower: &Csr, diagonal: &[f64], _most: usize) -> Option<usize> {
        self.removed = diagonal.iter().map(|entry| entry.is_infinite()).collect();
        for (i, row) in lower.iter().enumerate() {
            let values = &mut self.values[lower.range(i)];
            for (out, (j, value)) in values.iter_mut().zip(row.iter()) {
                *out = if self.removed[i] | self.removed[j] { 0.0 } else { value };
            }
            values[row.len() - 1] = if self.removed[i] { 1.0 } else { diagonal[i] };
        }
        let matrix = SparseColMatRef::new(self.upper.as_ref(), &self.values);
        let (stack, plain) = (MemStack::new(&mut self.scratch), Default::default());
        let factors = &mut self.factors;
        self.symbolic
            .factorize_numeric_ldlt(factors, matrix, Side::Upper, plain, Par::Seq, stack, Default::default())
            .ok()?;
        self.pivots().into_iter().map(|pivot| pivot.is_finite().then_some(usize::from(pivot < 0.0))).sum()
    }

    fn pivots(&self) -> Vec<f64> {
        match self.symbolic.raw() {
            SymbolicCholeskyRaw::Simplicial(columns) => {
                let values = SimplicialLdltRef::new(columns, &self.factors).values();
                columns.col_ptr()[..self.removed.len()].iter().map(|&start| values[start as usize]).collect()
            }
            SymbolicCholeskyRaw::Supernodal(supernodes) => {
                let factors = SupernodalLdltRef::new(supernodes, &self.factors);
                let blocks = (0..supernodes.n_supernodes()).map(|s| factors.supernode(s).val());
                blocks.flat_map(|block| (0..block.ncols()).map(move |k| block[(k, k)])).collect()
            }
        }
    }

    pub fn solve(&mut self, x: &mut [f64]) {
        x.iter_mut().zip(&self.removed).for_each(|(x, &removed)| *x = if removed { 0.0 } else { *x });
        let column = MatMut::from_column_major_slice_mut(x, self.removed.len(), 1);
        let stack = MemStack::new(&mut self.scratch);
        LdltRef::new(&self.symbolic, &self.factors).solve_in_place_with_conj(
            Conj::No,
            column,
            Par::Seq,
            stack,
        );
    }
}
