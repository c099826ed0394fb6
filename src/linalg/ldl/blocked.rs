//! The factorisation for long columns: faer's, in dense blocks.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::perm::PermRef;
use faer::sparse::linalg::SupernodalThreshold;
use faer::sparse::linalg::cholesky::supernodal::SupernodalLdltRef;
use faer::sparse::linalg::cholesky::{
    CholeskySymbolicParams, LdltRef, SymbolicCholesky, SymbolicCholeskyRaw, SymmetricOrdering,
    factorize_symbolic_cholesky,
};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Conj, MatMut, Par, Side};

use crate::linalg::Csr;

pub struct Blocked {
    symbolic: SymbolicCholesky<u32>,
    starts: Vec<u32>,
    removed: Vec<bool>,
    values: Vec<f64>,
    factors: Vec<f64>,
    scratch: MemBuffer,
}

/// The rows of a lower triangle are the columns of the upper one.
pub fn upper<'a>(starts: &'a [u32], lower: &'a Csr) -> SymbolicSparseColMatRef<'a, u32> {
    SymbolicSparseColMatRef::new_checked(lower.rows(), lower.rows(), starts, None, &lower.columns)
}

impl Blocked {
    pub fn new(lower: &Csr, starts: Vec<u32>, order: PermRef<'_, u32>) -> Option<Self> {
        let blocked = CholeskySymbolicParams {
            supernodal_flop_ratio_threshold: SupernodalThreshold::FORCE_SUPERNODAL,
            ..Default::default()
        };
        let symbolic = factorize_symbolic_cholesky(
            upper(&starts, lower),
            Side::Upper,
            SymmetricOrdering::Custom(order),
            blocked,
        )
        .ok()?;
        let to_factor = symbolic.factorize_numeric_ldlt_scratch::<f64>(Par::Seq, Default::default());
        let scratch =
            MemBuffer::try_new(to_factor.or(symbolic.solve_in_place_scratch::<f64>(1, Par::Seq))).ok()?;
        let mut factors = Vec::new();
        factors.try_reserve_exact(symbolic.len_val()).ok()?;
        factors.resize(symbolic.len_val(), 0.0);
        Some(Self {
            symbolic,
            starts,
            removed: Vec::new(),
            values: vec![0.0; lower.entries()],
            factors,
            scratch,
        })
    }

    pub fn factor(&mut self, lower: &Csr, diagonal: &[f64]) -> Option<usize> {
        self.removed = diagonal.iter().map(|entry| entry.is_infinite()).collect();
        for (i, row) in lower.iter().enumerate() {
            let values = &mut self.values[lower.range(i)];
            for (out, (j, value)) in values.iter_mut().zip(row.iter()) {
                *out = if self.removed[i] | self.removed[j] { 0.0 } else { value };
            }
            values[row.len() - 1] = if self.removed[i] { 1.0 } else { diagonal[i] };
        }
        let matrix = SparseColMatRef::new(upper(&self.starts, lower), &self.values);
        let (stack, plain) = (MemStack::new(&mut self.scratch), Default::default());
        let factors = &mut self.factors;
        self.symbolic
            .factorize_numeric_ldlt(factors, matrix, Side::Upper, plain, Par::Seq, stack, Default::default())
            .ok()?;
        let SymbolicCholeskyRaw::Supernodal(supernodes) = self.symbolic.raw() else { return None };
        let (factors, mut negative) = (SupernodalLdltRef::new(supernodes, &self.factors), 0);
        for block in (0..supernodes.n_supernodes()).map(|s| factors.supernode(s).val()) {
            for pivot in (0..block.ncols()).map(|k| block[(k, k)]) {
                negative += usize::from(pivot.is_finite().then_some(pivot)? < 0.0);
            }
        }
        Some(negative)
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
