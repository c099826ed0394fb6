//! Symmetric matrices that are sparse but for a few dense outer products.

use super::Csr;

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

    pub fn is_finite(&self) -> bool {
        super::vector::all_finite(&self.lower.values) && super::vector::all_finite(&self.factors.values)
    }

    pub fn times(&self, x: &[f64]) -> Vec<f64> {
        let mut out = vec![0.0; x.len()];
        add_symmetric(&self.lower, x, &mut out);
        for (factor, sign) in self.factors.iter().zip(&self.signs) {
            factor.add_to(sign * factor.dot(x), &mut out);
        }
        out
    }

    /// `xᵀ H x`.
    pub fn form(&self, x: &[f64]) -> f64 {
        let sparse = self
            .lower
            .iter()
            .zip(x)
            .map(|(row, own)| own * (2.0 * row.dot(x) - row.values[row.len() - 1] * own));
        let factored =
            self.factors.iter().zip(&self.signs).map(|(factor, sign)| sign * factor.dot(x).powi(2));
        sparse.chain(factored).sum()
    }

    /// The matrix that this would be if no terms cancelled.
    pub fn magnitudes(&self) -> Self {
        let mut out = self.clone();
        let values = out.lower.values.iter_mut().chain(&mut out.factors.values).chain(&mut out.signs);
        values.for_each(|value| *value = value.abs());
        out
    }

    /// The diagonal that the matrix would have if no terms cancelled.
    pub fn diagonal_magnitudes(&self) -> Vec<f64> {
        let mut out: Vec<f64> =
            self.lower.starts[1..].iter().map(|&end| self.lower.values[end - 1].abs()).collect();
        for (&column, value) in self.factors.columns.iter().zip(&self.factors.values) {
            out[column as usize] += value * value;
        }
        out
    }
}

/// Adds `S x` to `out`, for a lower triangle whose rows end with their diagonal entries.
pub fn add_symmetric(lower: &Csr, x: &[f64], out: &mut [f64]) {
    for (i, (row, &own)) in lower.iter().zip(x).enumerate() {
        let left = row.slice(0..row.len() - 1);
        out[i] += left.dot(x) + row.values[left.len()] * own;
        if own != 0.0 {
            left.add_to(own, out);
        }
    }
}
