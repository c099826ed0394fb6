//! What the rows of a data matrix add to the Hessian.

use crate::linalg::{Csr, Panel};

/// A panel's Gram matrix. It is kept for as long as its weights stay, as they do in least squares.
#[derive(Default)]
pub struct Gram {
    triangle: Vec<f64>,
}

impl Gram {
    pub fn is_formed(&self) -> bool {
        !self.triangle.is_empty()
    }

    pub fn form(&mut self, panel: &Panel, weights: &[f64]) {
        self.triangle = panel.gram(weights);
    }

    /// Adds it, times `factor`, to a lower triangle whose pattern has room for it.
    pub fn add_to(&self, panel: &Panel, factor: f64, lower: &mut Csr) {
        let (columns, mut entries) = (panel.columns(), self.triangle.iter());
        for (k, &i) in columns.iter().enumerate() {
            let mut at = lower.starts[i as usize];
            for (&j, entry) in columns[..=k].iter().zip(&mut entries) {
                while lower.columns[at] < j {
                    at += 1;
                }
                lower.values[at] += factor * entry;
            }
        }
    }
}
