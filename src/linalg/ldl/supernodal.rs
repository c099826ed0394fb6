//! The supernodal factorisation, for long columns. It is faer's.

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

use super::FACTORISATION;
use crate::linalg::Csr;
use crate::resources::{self, memory};

/// faer has no checkpoints, so a long factorisation is [detached](resources::detach), and takes its
/// storage along. That is lost if it is cancelled.
pub struct Supernodal {
    storage: Option<Box<Storage>>,
    is_long: bool,
}

struct Storage {
    symbolic: SymbolicCholesky<u32>,
    pattern: Pattern,
    removed: Vec<bool>,
    values: Vec<f64>,
    factors: Vec<f64>,
    scratch: MemBuffer,
}

/// A copy of the pattern of a lower triangle.
pub struct Pattern {
    starts: Vec<u32>,
    columns: Vec<u32>,
}

impl Pattern {
    pub fn new(lower: &Csr) -> Self {
        let narrow =
            |&start: &usize| u32::try_from(start).unwrap_or_else(|_| memory::exhausted(FACTORISATION));
        Self { starts: lower.starts.iter().map(narrow).collect(), columns: lower.columns.clone() }
    }

    /// The rows of a lower triangle are the columns of the upper one.
    pub fn upper(&self) -> SymbolicSparseColMatRef<'_, u32> {
        let n = self.starts.len() - 1;
        SymbolicSparseColMatRef::new_checked(n, n, &self.starts, None, &self.columns)
    }
}

impl Supernodal {
    /// `order` lists the unknowns as they are eliminated, and `rank` is its inverse.
    pub fn new(pattern: Pattern, order: Vec<u32>, rank: Vec<u32>, is_long: bool) -> Self {
        let storage = resources::detach(is_long, move || {
            Storage::new(pattern, PermRef::new_checked(&order, &rank, order.len())).into()
        });
        Self { storage: Some(storage), is_long }
    }

    pub fn factor(&mut self, lower: &Csr, diagonal: &[f64]) -> Option<usize> {
        let mut storage = self.storage.take()?;
        storage.load(lower, diagonal);
        let negative;
        (negative, self.storage) = resources::detach(self.is_long, move || (storage.factor(), Some(storage)));
        negative
    }

    pub fn solve(&mut self, x: &mut [f64]) {
        self.storage.iter_mut().for_each(|storage| storage.solve(x));
    }
}

impl Storage {
    fn new(pattern: Pattern, order: PermRef<'_, u32>) -> Self {
        let supernodal = CholeskySymbolicParams {
            supernodal_flop_ratio_threshold: SupernodalThreshold::FORCE_SUPERNODAL,
            ..Default::default()
        };
        let symbolic = factorize_symbolic_cholesky(
            pattern.upper(),
            Side::Upper,
            SymmetricOrdering::Custom(order),
            supernodal,
        )
        .unwrap_or_else(|_| memory::exhausted(FACTORISATION));
        let to_factor = symbolic.factorize_numeric_ldlt_scratch::<f64>(Par::Seq, Default::default());
        let scratch = to_factor.or(symbolic.solve_in_place_scratch::<f64>(1, Par::Seq));
        let (entries, fill) = (pattern.columns.len(), symbolic.len_val());
        memory::reserve(size_of::<f64>() * (entries + fill) + scratch.size_bytes(), FACTORISATION);
        let (factors, values, scratch) = (vec![0.0; fill], vec![0.0; entries], MemBuffer::new(scratch));
        Self { symbolic, pattern, removed: Vec::new(), values, factors, scratch }
    }

    fn load(&mut self, lower: &Csr, diagonal: &[f64]) {
        self.removed = diagonal.iter().map(|entry| entry.is_infinite()).collect();
        for (i, row) in lower.iter().enumerate() {
            let values = &mut self.values[lower.range(i)];
            for (out, (j, value)) in values.iter_mut().zip(row.iter()) {
                *out = if self.removed[i] | self.removed[j] { 0.0 } else { value };
            }
            values[row.len() - 1] = if self.removed[i] { 1.0 } else { diagonal[i] };
        }
    }

    fn factor(&mut self) -> Option<usize> {
        let matrix = SparseColMatRef::new(self.pattern.upper(), &self.values);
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

    fn solve(&mut self, x: &mut [f64]) {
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
