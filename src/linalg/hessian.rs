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

    /// The same, with 0 for each entry that is not finite.
    pub fn finite_part(mut self) -> Self {
        for values in [&mut self.lower.values, &mut self.factors.values] {
            if !super::vector::all_finite(values) {
                values.iter_mut().filter(|value| !value.is_finite()).for_each(|value| *value = 0.0);
            }
        }
        self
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

    /// `H x` as it would be if no terms cancelled.
    pub fn magnitudes_times(&self, x: &[f64]) -> Vec<f64> {
        let mut out = vec![0.0; x.len()];
        for (i, row) in self.lower.iter().enumerate() {
            out[i] += row.dot_magnitude(x);
            row.slice(0..row.len() - 1).iter().for_each(|(j, value)| out[j] += (value * x[i]).abs());
        }
        for factor in self.factors.iter() {
            let along = factor.dot_magnitude(x);
            factor.iter().for_each(|(j, value)| out[j] += value.abs() * along);
        }
        out
    }

    pub fn diagonal(&self) -> Vec<f64> {
        let mut out: Vec<f64> =
            self.lower.starts[1..].iter().map(|&end| self.lower.values[end - 1]).collect();
        for (factor, sign) in self.factors.iter().zip(&self.signs) {
            factor.iter().for_each(|(j, value)| out[j] += sign * value * value);
        }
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
    let out = &mut out[..x.len()];
    for (i, (row, &own)) in lower.iter().zip(x).enumerate() {
        let left = row.slice(0..row.len() - 1);
        let mut sum = row.values[left.len()] * own;
        if left.len() < 16 {
            for (j, value) in left.iter() {
                sum += value * x[j];
                out[j] += value * own;
            }
        } else {
            sum += left.dot(x);
            left.add_to(own, out);
        }
        out[i] += sum;
    }
}
