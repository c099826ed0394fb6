//! `L D Lᵀ` of a symmetric indefinite matrix whose pattern stays fixed, with its inertia.
//!
//! A small matrix is factorised densely, with Bunch–Kaufman pivoting. A large one is factorised
//! sparsely in a fixed order, which is stable only if its diagonal is kept away from zero.

mod dense;
mod simplicial;
mod supernodal;

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::amd;

use super::Csr;
use crate::resources::{self, memory};
use dense::Dense;
use simplicial::Simplicial;
use supernodal::{Pattern, Supernodal};

/// Beyond this many multiplications for each entry of the factor, the supernodal factorisation is always faster.
const MAX_SIMPLICIAL_WORK: f64 = 40.0;
/// The entries of a matrix that may take a tenth of a second to order, and the multiplications of a
/// factorisation that takes as long.
const LONG_ORDERING: usize = 200_000;
const LONG_FACTORISATION: f64 = 1e9;
const FACTORISATION: &str = "the factorisation";

pub enum Ldl {
    Dense(Dense),
    Simplicial(Simplicial),
    Supernodal(Supernodal),
}

impl Ldl {
    pub fn dense() -> Self {
        Self::Dense(Dense::default())
    }

    /// Analyses the pattern of a lower triangle, and reserves the memory of its factor.
    pub fn sparse(lower: &Csr) -> Self {
        let (n, pattern) = (lower.rows(), Pattern::new(lower));
        memory::reserve(amd::order_scratch::<u32>(n, lower.entries()).size_bytes(), "ordering the matrix");
        let (pattern, order, rank, work) = resources::detach(lower.entries() > LONG_ORDERING, move || {
            let (mut order, mut rank) = (vec![0; n], vec![0; n]);
            let mut scratch = MemBuffer::new(amd::order_scratch::<u32>(n, pattern.upper().compute_nnz()));
            let stack = MemStack::new(&mut scratch);
            let work = amd::order(&mut order, &mut rank, pattern.upper(), Default::default(), stack);
            (pattern, order, rank, work.unwrap_or_else(|_| memory::exhausted(FACTORISATION)))
        });
        let (entries, work) = (work.n_div as usize + n, work.n_mult_subs_ldl);
        if work <= MAX_SIMPLICIAL_WORK * (entries - n) as f64
            && let Some(simplicial) = Simplicial::new(lower, &order, &rank, entries)
        {
            return Self::Simplicial(simplicial);
        }
        memory::reserve(size_of::<f64>().saturating_mul(entries), FACTORISATION);
        Self::Supernodal(Supernodal::new(pattern, order, rank, work > LONG_FACTORISATION))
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
        resources::checkpoint();
        match self {
            Self::Dense(dense) => dense.factor(lower, diagonal),
            Self::Simplicial(simplicial) => simplicial.factor(lower, diagonal),
            Self::Supernodal(supernodal) => supernodal.factor(lower, diagonal),
        }
    }

    /// Solves in place with the last factorisation, which must have succeeded.
    pub fn solve(&mut self, x: &mut [f64]) {
        resources::checkpoint();
        match self {
            Self::Dense(dense) => dense.solve(x),
            Self::Simplicial(simplicial) => simplicial.solve(x),
            Self::Supernodal(supernodal) => supernodal.solve(x),
        }
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::{DMatrix, DVector};

    use super::*;
    use crate::linalg::Random;

    #[test]
    fn inertia_and_solutions_match_an_eigendecomposition() {
        let mut random = Random::new(2);
        for (n, density) in [(1, 1.0), (7, 0.5), (60, 0.05), (60, 0.9), (200, 0.01), (250, 0.9)] {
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
            for mut ldl in [Ldl::dense(), Ldl::sparse(&lower)] {
                assert_eq!(ldl.factor(&lower, &diagonal), Some(negative));
                let mut x = right.clone();
                ldl.solve(x.as_mut_slice());
                assert!((&full * x.select_rows(&kept) - right.select_rows(&kept)).amax() < 1e-10);
                assert!((0..n).all(|i| kept.contains(&i) || x[i] == 0.0));
            }
        }
    }

    #[test]
    fn pivoting_copes_with_any_diagonal() {
        let mut random = Random::new(7);
        for case in 0..300 {
            let (n, density) = (2 + case % 30, [1.0, 0.6, 0.3][case % 3]);
            let (mut lower, mut full) = (Csr::default(), DMatrix::zeros(n, n));
            for i in 0..n {
                for j in 0..=i {
                    // The entry beside the diagonal keeps the pattern from being singular.
                    let is_filled = j + 1 == i || j == 0 || random.between(0.0, 1.0) < density;
                    let value = if is_filled { random.between(-1.0, 1.0) } else { 0.0 };
                    (full[(i, j)], full[(j, i)]) = (value, value);
                    lower.push(j, value);
                }
                lower.end_row();
                full[(i, i)] *= [1.0, 1e-9, 1e-3, 0.0][if i == 0 { 0 } else { (i + case / 3) % 4 }];
            }
            let negative = full.symmetric_eigenvalues().iter().filter(|&&value| value < 0.0).count();
            let (mut ldl, right) = (Ldl::dense(), DVector::from_vec(random.direction(n)));
            assert_eq!(ldl.factor(&lower, full.diagonal().as_slice()), Some(negative), "case {case}");
            let mut x = right.clone();
            ldl.solve(x.as_mut_slice());
            assert!((&full * &x - right).amax() < 1e-13 * x.amax().max(1.0), "case {case}");
        }
    }

    #[test]
    fn a_singular_matrix_has_no_inertia() {
        let lower = Csr { starts: vec![0, 1, 3], columns: vec![0, 0, 1], values: vec![0.0, 2.0, 0.0] };
        assert_eq!(Ldl::dense().factor(&lower, &[1.0, 4.0]), None);
        assert_eq!(Ldl::dense().factor(&lower, &[0.0, 0.0]), Some(1));
    }
}
