//! The factorisation for small matrices: nalgebra's, with Bunch–Kaufman pivoting.
//!
//! A row whose diagonal dominates it is a stable pivot as it stands. Those that no other row depends on, as the
//! inactive inequalities are, go first and stay sparse.

use nalgebra::{DMatrix, DVector, Dyn, linalg::LBLT};

use crate::linalg::{Csr, vector};

#[derive(Default)]
pub struct Dense {
    /// The unknowns of the dense factors.
    kept: Vec<usize>,
    factors: Option<LBLT<f64, Dyn>>,
    /// The unknowns that went first, each with the inverse of its pivot, and their rows over those that are kept.
    condensed: Vec<(usize, f64)>,
    rows: Csr,
}

impl Dense {
    pub fn factor(&mut self, lower: &Csr, diagonal: &[f64]) -> Option<usize> {
        let present = || (0..diagonal.len()).filter(|&i| diagonal[i].is_finite());
        let left = |i: usize| lower.left_of_diagonal(i);
        let mut is_needed = vec![false; diagonal.len()];
        present().flat_map(|i| left(i).iter()).for_each(|(j, _)| is_needed[j] = true);
        let dominates = |i: usize| diagonal[i].abs() > vector::norm_inf(left(i).values.iter().copied());
        let condensed: Vec<usize>;
        (condensed, self.kept) =
            present().partition(|&i| !is_needed[i] && diagonal[i].is_normal() && dominates(i));

        let (n, mut position) = (self.kept.len(), vec![None; diagonal.len()]);
        self.kept.iter().enumerate().for_each(|(row, &i)| position[i] = Some(row));
        let entries = |i: usize| left(i).iter().filter_map(|(j, value)| Some((position[j]?, value)));
        let mut matrix = DMatrix::zeros(n, n);
        for (row, &i) in self.kept.iter().enumerate() {
            entries(i).for_each(|(column, value)| matrix[(row, column)] = value);
            matrix[(row, row)] = diagonal[i];
        }
        self.condensed = condensed.into_iter().map(|i| (i, diagonal[i].recip())).collect();
        self.rows.clear();
        for (k, &(i, inverse)) in self.condensed.iter().enumerate() {
            entries(i).for_each(|(column, value)| self.rows.push(column, value));
            self.rows.end_row();
            let row = self.rows.row(k);
            for (first, (j, value)) in row.iter().enumerate() {
                row.slice(first..row.len()).add_to(-value * inverse, &mut matrix.as_mut_slice()[j * n..]);
            }
        }
        let negative = self.condensed.iter().filter(|(_, inverse)| *inverse < 0.0).count();
        Some(negative + negative_eigenvalues(&self.factors.insert(LBLT::new(matrix)).d())?)
    }

    pub fn solve(&self, x: &mut [f64]) {
        let mut kept = DVector::from_iterator(self.kept.len(), self.kept.iter().map(|&i| x[i]));
        let scaled = Vec::from_iter(self.condensed.iter().map(|&(i, inverse)| inverse * x[i]));
        self.rows.iter().zip(&scaled).for_each(|(row, own)| row.add_to(-own, kept.as_mut_slice()));
        x.fill(0.0);
        if self.factors.as_ref().is_some_and(|factors| factors.solve_mut(&mut kept)) {
            self.kept.iter().zip(&kept).for_each(|(&i, &value)| x[i] = value);
            for ((&(i, inverse), row), own) in self.condensed.iter().zip(self.rows.iter()).zip(scaled) {
                x[i] = own - inverse * row.dot(kept.as_slice());
            }
        }
    }
}

/// Those of the block diagonal `d`, or nothing if it is singular. A 2 × 2 pivot has one of each sign.
fn negative_eigenvalues(d: &DMatrix<f64>) -> Option<usize> {
    let (mut k, mut negative) = (0, 0);
    while k < d.nrows() {
        let is_pair = k + 1 < d.nrows() && d[(k + 1, k)] != 0.0;
        if !d[(k, k)].is_finite() || (!is_pair && d[(k, k)] == 0.0) {
            return None;
        }
        negative += usize::from(is_pair || d[(k, k)] < 0.0);
        k += 1 + usize::from(is_pair);
    }
    Some(negative)
}
