//! Symmetric matrices that are sparse but for a few dense outer products.

use super::{Csr, Row};

/// The matrix `S + Σ sign_k · f_k f_kᵀ`.
#[derive(Clone, Debug, Default)]
pub struct Hessian {
    /// The lower triangle of `S`. Each row ends with its diagonal entry, zero or not.
    pub lower: Csr,
    /// The vectors `f_k`, as rows.
    pub factors: Csr,
    /// 1 or -1 for each factor.
    pub signs: Vec<f64>,
}

impl Hessian {
    pub fn zeros(n: usize) -> Self {
        let lower = Csr { starts: (0..=n).collect(), columns: (0..n as u32).collect(), values: vec![0.0; n] };
        Self { lower, ..Self::default() }
    }

    /// The same, with 0 for each entry that is not finite.
    pub fn finite_part(mut self) -> Self {
        for values in [&mut self.lower.values, &mut self.factors.values] {
            if !super::vector::all_finite(values) {
                values.iter_mut().filter(|value| !value.is_finite()).for_each(|value| *value = 0.0);
            }
        }
        self
    }

    /// The rows of `S` that have entries left of the diagonal, with those entries.
    fn left_parts(&self) -> impl Iterator<Item = (usize, Row<'_>)> {
        (0..self.lower.rows()).map(|i| (i, self.lower.left_of_diagonal(i))).filter(|(_, row)| !row.is_empty())
    }

    pub fn times(&self, x: &[f64]) -> Vec<f64> {
        let mut out: Vec<f64> = self.lower.diagonal().zip(x).map(|(entry, x)| entry * x).collect();
        for (i, row) in self.left_parts() {
            out[i] += row.dot(x);
            row.add_to(x[i], &mut out);
        }
        for (factor, sign) in self.factors.iter().zip(&self.signs) {
            factor.add_to(sign * factor.dot(x), &mut out);
        }
        out
    }

    /// `xᵀ H x`.
    pub fn form(&self, x: &[f64]) -> f64 {
        let diagonal = self.lower.diagonal().zip(x).map(|(entry, x)| x * entry * x);
        let sparse = diagonal.chain(self.left_parts().map(|(i, row)| 2.0 * x[i] * row.dot(x)));
        let factored =
            self.factors.iter().zip(&self.signs).map(|(factor, sign)| sign * factor.dot(x).powi(2));
        sparse.chain(factored).sum()
    }

    /// `H x` as it would be if no terms cancelled.
    pub fn magnitudes_times(&self, x: &[f64]) -> Vec<f64> {
        let mut out: Vec<f64> = self.lower.diagonal().zip(x).map(|(entry, x)| (entry * x).abs()).collect();
        for (i, row) in self.left_parts() {
            out[i] += row.dot_magnitude(x);
            row.add_mapped(&mut out, |value| (value * x[i]).abs());
        }
        for factor in self.factors.iter() {
            let along = factor.dot_magnitude(x);
            factor.add_mapped(&mut out, |value| value.abs() * along);
        }
        out
    }

    /// Whether it is positive semidefinite, to within rounding. It may miss that if a factor has a negative sign.
    pub fn is_semidefinite(&self) -> bool {
        self.signs.iter().all(|&sign| sign > 0.0) && super::is_semidefinite(&self.lower)
    }

    pub fn diagonal(&self) -> Vec<f64> {
        let mut out: Vec<f64> = self.lower.diagonal().collect();
        for (factor, sign) in self.factors.iter().zip(&self.signs) {
            factor.add_mapped(&mut out, |value| sign * value * value);
        }
        out
    }

    /// The diagonal that the matrix would have if no terms cancelled.
    pub fn diagonal_magnitudes(&self) -> Vec<f64> {
        let mut out: Vec<f64> = self.lower.diagonal().map(f64::abs).collect();
        self.factors.iter().for_each(|factor| factor.add_mapped(&mut out, |value| value * value));
        out
    }
}
