//! The factorisation for small matrices: nalgebra's, with Bunch–Kaufman pivoting.

use nalgebra::{DMatrix, DVector, Dyn, linalg::LBLT};

use crate::linalg::Csr;

#[derive(Default)]
pub struct Dense {
    /// The unknowns that are not removed.
    kept: Vec<usize>,
    factors: Option<LBLT<f64, Dyn>>,
}

impl Dense {
    pub fn factor(&mut self, lower: &Csr, diagonal: &[f64]) -> Option<usize> {
        self.kept = (0..diagonal.len()).filter(|&i| diagonal[i].is_finite()).collect();
        let (n, mut position) = (self.kept.len(), vec![None; diagonal.len()]);
        let mut matrix = DMatrix::zeros(n, n);
        for (row, &i) in self.kept.iter().enumerate() {
            position[i] = Some(row);
            let entries = lower.row(i).iter().filter_map(|(j, value)| Some((position[j]?, value)));
            entries.for_each(|(column, value)| matrix[(row, column)] = value);
            matrix[(row, row)] = diagonal[i];
        }
        let factors = self.factors.insert(LBLT::new(matrix));
        negative_eigenvalues(&factors.d())
    }

    pub fn solve(&self, x: &mut [f64]) {
        let mut kept = DVector::from_iterator(self.kept.len(), self.kept.iter().map(|&i| x[i]));
        x.fill(0.0);
        if self.factors.as_ref().is_some_and(|factors| factors.solve_mut(&mut kept)) {
            self.kept.iter().zip(&kept).for_each(|(&i, &value)| x[i] = value);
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
