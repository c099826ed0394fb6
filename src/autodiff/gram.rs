//! What the rows of a data matrix add to the Hessian.

use crate::linalg::{Csr, Panel, Row};

/// Correcting for a row costs about as much as forming this many anew.
const CORRECTION_COST: usize = 25;

/// `Aᵀ diag(weights) A` for a matrix `A` that is also at hand as a panel.
///
/// It is the dearest part of an iteration. Near a solution most weights hardly change, and in least
/// squares none do. So the last one that was formed is kept, and corrected for the few that have.
#[derive(Default)]
pub struct Gram {
    /// The weights that it was formed with, and its lower triangle over the panel's columns.
    weights: Vec<f64>,
    formed: Vec<f64>,
    current: Vec<f64>,
}

impl Gram {
    /// Moves to `weights`, each of which it may miss by the share `slack`. `row` gives a row of `A`.
    pub fn update<'a>(&mut self, panel: &Panel, row: impl Fn(usize) -> Row<'a>, weights: &[f64], slack: f64) {
        let Some(changed) = self.changed(weights, slack) else {
            weights.clone_into(&mut self.weights);
            self.formed = panel.gram(weights);
            return self.current.clone_from(&self.formed);
        };
        self.current.clone_from(&self.formed);
        let mut entries = Vec::new();
        for i in changed {
            entries.clear();
            let position =
                |column: usize| panel.columns().partition_point(|&other| (other as usize) < column);
            entries.extend(row(i).iter().map(|(column, value)| (position(column), value)));
            for (k, &(a, left)) in entries.iter().enumerate() {
                let (weight, out) =
                    ((weights[i] - self.weights[i]) * left, &mut self.current[a * (a + 1) / 2..]);
                entries[..=k].iter().for_each(|&(b, right)| out[b] += weight * right);
            }
        }
    }

    /// The rows to correct for, unless it is better to form it anew.
    fn changed(&self, weights: &[f64], slack: f64) -> Option<Vec<usize>> {
        /// Taking away nearly all of a term would leave only its rounding.
        const LEAST_SHARE: f64 = 1e-6;
        let is_near = |old: f64, new: f64| (new - old).abs() <= slack * new.abs();
        let changed = (0..self.weights.len()).filter(|&i| !is_near(self.weights[i], weights[i]));
        let most = weights.len() / CORRECTION_COST;
        let changed: Vec<usize> = changed.take(most + 1).collect();
        let is_safe = |&i: &usize| weights[i].abs() > LEAST_SHARE * self.weights[i].abs();
        (!self.weights.is_empty() && changed.len() <= most && changed.iter().all(is_safe)).then_some(changed)
    }

    /// Adds it, times `factor`, to a lower triangle whose pattern has room for it.
    pub fn add_to(&self, panel: &Panel, factor: f64, lower: &mut Csr) {
        let (columns, mut entries) = (panel.columns(), self.current.iter());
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
