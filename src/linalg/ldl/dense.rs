//! The factorisation for small matrices, with Bunch–Kaufman pivoting.

use nalgebra::{DMatrix, DVector, Dyn, LBLT};

use crate::linalg::Csr;

#[derive(Default)]
pub struct Dense {
    kept: Vec<usize>,
    factors: Option<LBLT<f64, Dyn>>,
}

impl Dense {
    pub fn factor(&mut self, lower: &Csr, diagonal: &[f64]) -> Option<usize> {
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

    pub fn solve(&self, x: &mut [f64]) {
        let mut kept = DVector::from_iterator(self.kept.len(), self.kept.iter().map(|&i| x[i]));
        x.fill(0.0);
        if self.factors.as_ref().is_some_and(|factors| factors.solve_mut(&mut kept)) {
            self.kept.iter().zip(&kept).for_each(|(&i, &value)| x[i] = value);
        }
    }
}
