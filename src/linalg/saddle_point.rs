//! Saddle-point systems `[S, Aᵀ; A, 0] + diagonal`, whose pattern stays fixed.
//!
//! What is factorised has floors on its diagonal, which make it quasidefinite where `S` is semidefinite, and so
//! stable in any order (Vanderbei, 1995). Refinement takes the floors out again.

use super::gmres::{self, Preconditioned};
use super::vector::{larger, smaller};
use super::{Csr, Ldl, Row, Symmetric, entrywise};

/// Up to this many unknowns, the matrix is factorised densely with pivoting.
const ALWAYS_DENSE: usize = 100;
/// The most steps of refinement.
const MAX_REFINEMENTS: usize = 10;

/// Why a factorisation does not have the inertia of a minimum.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Failure {
    /// `S` is not positive definite on the null space of the rows.
    Indefinite,
    /// A pivot is zero or not finite, or rounding has turned a row's pivot positive.
    Singular,
}

/// The least magnitudes of the diagonal, in a matrix whose entries are scaled to about 1.
#[derive(Clone, Copy)]
pub struct Floors {
    /// That of both blocks, unless the factorisation pivots.
    pub absolute: f64,
    /// Fractions of an entry of `S` on the diagonal, and of a row's Schur complement.
    pub primal: f64,
    pub dual: f64,
}

#[derive(Default)]
pub struct SaddlePoint {
    matrix: Symmetric,
    /// The order of `S`.
    variables: usize,
    /// The rows of `A` that stand for outer products in `S`. They come first, and have no floor.
    factors: usize,
    ldl: Ldl,
    /// That of the last factorisation, without the floors. It is 0 for a removed unknown.
    diagonal: Vec<f64>,
    /// Those of the residual in refinement.
    weights: Vec<f64>,
    /// The relative residual of the last refined solution, before its refinement.
    pub unrefined: f64,
}

impl SaddlePoint {
    /// Analyses the pattern, from the lower triangle of `S` and the `rows` of `A`. A variable that `is_fixed` must
    /// be removed from every factorisation.
    pub fn new<'a>(
        block: &Csr,
        rows: impl Iterator<Item = Row<'a>> + Clone,
        factors: usize,
        is_fixed: impl Fn(usize) -> bool,
    ) -> Self {
        let (variables, matrix) = (block.rows(), Symmetric::bordered(block, rows));
        let ldl = match matrix.lower.rows() {
            ..=ALWAYS_DENSE => Ldl::dense(),
            _ => Ldl::sparse(&matrix.lower, |j| j < variables && is_fixed(j)),
        };
        Self { matrix, variables, factors, ldl, ..Self::default() }
    }

    /// The lower triangle, row after row. Each row of `A` is followed by a 0.
    pub fn values_mut(&mut self) -> &mut [f64] {
        &mut self.matrix.lower.values
    }

    /// Factorises with this `added` to the diagonal, and with the floors `raised` by that factor. An infinite
    /// entry removes its unknown, which is then 0.
    pub fn factor(&mut self, mut added: Vec<f64>, mut floors: Floors, raised: f64) -> Result<(), Failure> {
        let (n, lower) = (self.variables, &self.matrix.lower);
        let own = Vec::from_iter(lower.diagonal().take(n));
        self.weights = entrywise::map([&added], |[entry]| larger(1.0, entry.abs()).sqrt().recip());
        self.diagonal = entrywise::map([&added], |[entry]| if entry.is_finite() { entry } else { 0.0 });
        entrywise::update(&mut self.diagonal[..n], [&own], |entry, [own]| entry + own);

        floors.absolute = if self.ldl.pivots() { 0.0 } else { floors.absolute };
        // A raised floor holds the variables back more than it does the multipliers, so theirs rises only by its root.
        // Where `S` is singular, the rounding of its own entries must not decide the inertia.
        let floor = |own: f64| larger(raised.sqrt() * floors.absolute, raised * floors.primal * own.abs());
        entrywise::update(&mut added[..n], [&own], |entry, [own]| own + larger(floor(own), entry));
        self.floor_rows(&mut added, raised * floors.absolute.max(0.1 * floors.dual), raised * floors.dual);

        let expected = added[n..].iter().filter(|pivot| pivot.is_finite() & (**pivot < 0.0)).count();
        match self.ldl.factor(&self.matrix.lower, &added, expected) {
            Some(negative) if negative == expected => Ok(()),
            Some(negative) if negative > expected => Err(Failure::Indefinite),
            _ => Err(Failure::Singular),
        }
    }

    /// A row's floor need not exceed the rounding of its Schur complement, which it would then hide.
    fn floor_rows(&self, diagonal: &mut [f64], floor: f64, fraction: f64) {
        let (variables, rows) = diagonal.split_at_mut(self.variables + self.factors);
        let (inverses, weights) =
            (entrywise::map([variables], |[it]| it.abs().recip()), &self.weights[..variables.len()]);
        for (i, entry) in (variables.len()..).zip(rows).filter(|(_, entry)| -**entry < floor) {
            let (row, mut reach, mut schur) = (self.matrix.lower.left_of_diagonal(i), 0.0, 0.0);
            for (j, value) in row.iter() {
                reach = larger(reach, (value * weights[j]).abs());
                schur += value * value * inverses[j];
            }
            *entry = smaller(*entry, -smaller(floor * reach * reach, fraction * schur));
        }
    }

    /// Solves with the last factorisation, and refines to a relative residual of `tolerance`, if that is under 1.
    pub fn solve(&mut self, mut right: Vec<f64>, tolerance: f64) -> Vec<f64> {
        entrywise::update(
            &mut right,
            [&self.weights],
            |entry, [weight]| if weight == 0.0 { 0.0 } else { entry },
        );
        if tolerance >= 1.0 {
            self.ldl.solve(&mut right);
            return right;
        }
        let weights = std::mem::take(&mut self.weights);
        let (solution, unrefined) = gmres::solve(self, &right, &weights, tolerance, MAX_REFINEMENTS);
        (self.weights, self.unrefined) = (weights, unrefined);
        solution
    }
}

impl Preconditioned for SaddlePoint {
    fn multiply(&self, x: &[f64]) -> Vec<f64> {
        self.matrix.times(&self.diagonal, x)
    }

    fn precondition(&mut self, x: &mut [f64]) {
        self.ldl.solve(x);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// `S = sign · I` with the rows `x_i - x_{i+1}`, whose null space is that of the constant vectors.
    fn chain(n: usize, sign: f64) -> Result<SaddlePoint, Failure> {
        let (mut block, mut rows) = (Csr::default(), Csr::default());
        for i in 0..n {
            block.push_row(Row { columns: &[i as u32], values: &[sign] });
            rows.push_row(Row { columns: &[i as u32, i as u32 + 1], values: &[1.0, -1.0] });
        }
        let mut system = SaddlePoint::new(&block, rows.iter().take(n - 1), 0, |_| false);
        let floors = Floors { absolute: 1e-10, primal: 1e-15, dual: 1e-4 };
        system.factor(vec![0.0; 2 * n - 1], floors, 1.0).map(|()| system)
    }

    #[test]
    fn a_projection_on_constant_vectors_is_the_mean_and_a_maximum_is_indefinite() {
        for n in [10, 300] {
            let right = (0..2 * n - 1).map(|i| if i < n { i as f64 } else { 0.0 }).collect();
            let solution = chain(n, 1.0).unwrap().solve(right, 1e-13);
            assert!(solution[..n].iter().all(|x| (x - (n - 1) as f64 / 2.0).abs() < 1e-7));
            assert_eq!(chain(n, -1.0).err(), Some(Failure::Indefinite));
        }
    }
}
