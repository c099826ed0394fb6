//! `L D Lᵀ` of a symmetric indefinite matrix whose pattern stays fixed, with its inertia.
//!
//! A small matrix is factorised densely, with Bunch–Kaufman pivoting. A large one is factorised
//! sparsely in a fixed order, which is stable only if its diagonal is kept away from zero.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::cholesky::supernodal::SupernodalLdltRef;
use faer::sparse::linalg::cholesky::{
    LdltRef, SymbolicCholesky, SymbolicCholeskyRaw, SymmetricOrdering, factorize_symbolic_cholesky,
};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Conj, MatMut, Par, Side};
use nalgebra::{DMatrix, DVector, Dyn, LBLT};

use super::Csr;

pub enum Ldl {
    Dense(Dense),
    Sparse(Box<Sparse>),
}

impl Ldl {
    pub fn dense() -> Self {
        Self::Dense(Dense::default())
    }

    /// Analyses the pattern of a lower triangle. Nothing if the factor would not fit in memory.
    pub fn sparse(lower: &Csr) -> Option<Self> {
        Sparse::new(lower).map(|sparse| Self::Sparse(Box::new(sparse)))
    }

    pub fn pivots(&self) -> bool {
        matches!(self, Self::Dense(_))
    }

    /// Factorises the matrix that has the off-diagonal entries of `lower`, whose rows end with
    /// their diagonal entries, and this `diagonal`. An infinite diagonal entry removes its row
    /// and column: that unknown is zero in every solution.
    ///
    /// Returns the number of negative eigenvalues, or nothing if the matrix is singular.
    pub fn factor(&mut self, lower: &Csr, diagonal: &[f64]) -> Option<usize> {
        match self {
            Self::Dense(dense) => dense.factor(lower, diagonal),
            Self::Sparse(sparse) => sparse.factor(lower, diagonal),
        }
    }

    /// Solves in place with the last factorisation, which must have succeeded.
    pub fn solve(&mut self, x: &mut [f64]) {
        match self {
            Self::Dense(dense) => dense.solve(x),
            Self::Sparse(sparse) => sparse.solve(x),
        }
    }
}

#[derive(Default)]
pub struct Dense {
    kept: Vec<usize>,
    factors: Option<LBLT<f64, Dyn>>,
}

impl Dense {
    fn factor(&mut self, lower: &Csr, diagonal: &[f64]) -> Option<usize> {
        self.kept = (0..diagonal.len()).filter(|&i| diagonal[i].is_finite()).collect();
        let mut position = vec![None; diagonal.len()];
        let mut matrix = DMatrix::zeros(self.kept.len(), self.kept.len());
        for (row, &i) in self.kept.iter().enumerate() {
            position[i] = Some(row);
            for (j, value) in lower.row(i).iter() {
                if let Some(column) = position[j] {
                    matrix[(row, column)] = value;
                }
            }
            matrix[(row, row)] = diagonal[i];
        }
        let blocks = self.factors.insert(LBLT::new(matrix)).d();
        let (mut negative, mut k) = (0, 0);
        while k < blocks.nrows() {
            // A block of two always has one eigenvalue of each sign.
            let pair = k + 1 < blocks.nrows() && blocks[(k + 1, k)] != 0.0;
            if !blocks[(k, k)].is_finite() || (!pair && blocks[(k, k)] == 0.0) {
                return None;
            }
            negative += usize::from(pair || blocks[(k, k)] < 0.0);
            k += 1 + usize::from(pair);
        }
        Some(negative)
    }

    fn solve(&self, x: &mut [f64]) {
        let mut kept = DVector::from_iterator(self.kept.len(), self.kept.iter().map(|&i| x[i]));
        x.fill(0.0);
        if self.factors.as_ref().is_some_and(|factors| factors.solve_mut(&mut kept)) {
            self.kept.iter().zip(&kept).for_each(|(&i, &value)| x[i] = value);
        }
    }
}

pub struct Sparse {
    symbolic: SymbolicCholesky<u32>,
    starts: Vec<u32>,
    removed: Vec<bool>,
    values: Vec<f64>,
    factors: Vec<f64>,
    scratch: MemBuffer,
}

/// The rows of a lower triangle are the columns of the upper one.
fn upper<'a>(starts: &'a [u32], lower: &'a Csr) -> SymbolicSparseColMatRef<'a, u32> {
    SymbolicSparseColMatRef::new_checked(lower.rows(), lower.rows(), starts, None, &lower.columns)
}

impl Sparse {
    fn new(lower: &Csr) -> Option<Self> {
        let starts: Vec<u32> =
            lower.starts.iter().map(|&start| u32::try_from(start).ok()).collect::<Option<_>>()?;
        let pattern = upper(&starts, lower);
        let symbolic =
            factorize_symbolic_cholesky(pattern, Side::Upper, SymmetricOrdering::Amd, Default::default())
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

    fn factor(&mut self, lower: &Csr, diagonal: &[f64]) -> Option<usize> {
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
        let (mut negative, mut finite) = (0, true);
        let mut count = |pivot: f64| {
            negative += usize::from(pivot < 0.0);
            finite &= pivot.is_finite();
        };
        match self.symbolic.raw() {
            SymbolicCholeskyRaw::Simplicial(columns) => {
                columns.col_ptr()[..lower.rows()]
                    .iter()
                    .for_each(|&start| count(self.factors[start as usize]));
            }
            SymbolicCholeskyRaw::Supernodal(supernodes) => {
                let factors = SupernodalLdltRef::new(supernodes, &self.factors);
                for block in (0..supernodes.n_supernodes()).map(|s| factors.supernode(s).val()) {
                    (0..block.ncols()).for_each(|k| count(block[(k, k)]));
                }
            }
        }
        finite.then_some(negative)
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::Random;

    #[test]
    fn inertia_and_solutions_match_an_eigendecomposition() {
        let mut random = Random::new(2);
        for (n, density) in [(1, 1.0), (7, 0.5), (60, 0.05), (150, 0.9)] {
            let (mut lower, mut full) = (Csr::default(), DMatrix::zeros(n, n));
            let pick = |i: usize| [3.0, -4.0, 5.0, f64::INFINITY][i % 4] * (1.0 + density * n as f64 / 4.0);
            let diagonal: Vec<f64> = (0..n).map(pick).collect();
            for i in 0..n {
                for j in 0..i {
                    if random.between(0.0, 1.0) < density {
                        let value = random.between(-1.0, 1.0);
                        lower.push(j, value);
                        (full[(i, j)], full[(j, i)]) = (value, value);
                    }
                }
                lower.push(i, 0.0);
                lower.end_row();
                full[(i, i)] = diagonal[i];
            }
            let kept: Vec<usize> = (0..n).filter(|&i| diagonal[i].is_finite()).collect();
            let full = full.select_rows(&kept).select_columns(&kept);
            let negative = full.symmetric_eigenvalues().iter().filter(|&&value| value < 0.0).count();
            let right = DVector::from_vec(random.direction(n));
            for mut ldl in [Ldl::dense(), Ldl::sparse(&lower).unwrap()] {
                assert_eq!(ldl.factor(&lower, &diagonal), Some(negative));
                let mut x = right.clone();
                ldl.solve(x.as_mut_slice());
                assert!((&full * x.select_rows(&kept) - right.select_rows(&kept)).amax() < 1e-10);
                assert!((0..n).all(|i| kept.contains(&i) || x[i] == 0.0));
            }
        }
    }
}
