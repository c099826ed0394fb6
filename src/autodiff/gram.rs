//! What the rows of a data matrix add to the Hessian.

use crate::linalg::{Csr, Panel, Row, parallel};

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
    /// Moves to `weights`, each of which it may miss by the fraction `slack`. `row` gives a row of `A`.
    pub fn update<'a>(
        &mut self,
        panel: &Panel,
        row: impl Fn(usize) -> Row<'a> + Sync,
        weights: &[f64],
        slack: f64,
    ) {
        let changed = self.changed(weights, slack).unwrap_or_else(|| {
            self.weights.clear();
            parallel::extend(&mut self.weights, weights);
            self.formed = panel.gram(weights);
            Vec::new()
        });
        self.current.clone_from(&self.formed);
        let work = changed.len() * panel.gram_cost() / weights.len();
        parallel::sum_blocks(changed.len(), work, &mut self.current, |block, triangle| {
            let mut positions = Vec::new();
            for &i in &changed[block] {
                let (row, change) = (row(i), weights[i] - self.weights[i]);
                positions.clear();
                positions
                    .extend(row.columns.iter().map(|j| panel.columns().partition_point(|other| other < j)));
                for (k, (&a, left)) in positions.iter().zip(row.values).enumerate() {
                    let (weight, out) = (change * left, &mut triangle[a * (a + 1) / 2..]);
                    positions[..=k].iter().zip(row.values).for_each(|(&b, right)| out[b] += weight * right);
                }
            }
        });
    }

    /// The rows to correct for, unless it is better to form it anew.
    fn changed(&self, weights: &[f64], slack: f64) -> Option<Vec<usize>> {
        /// Taking away nearly all of a term would leave only its rounding.
        const MIN_SHARE: f64 = 1e-6;
        if self.weights.is_empty() {
            return None;
        }
        let is_near = |i: usize| (weights[i] - self.weights[i]).abs() <= slack * weights[i].abs();
        let is_safe = |i: usize| weights[i].abs() > MIN_SHARE * self.weights[i].abs();
        let (len, most) = (weights.len(), weights.len() / CORRECTION_COST);
        let changed = parallel::map(parallel::blocks(len, len), len, |block| {
            // A block gives up early, at twice its part.
            let most = most.min(2 * block.len() / CORRECTION_COST);
            let changed: Vec<usize> = block.filter(|&i| !is_near(i)).take(most + 1).collect();
            (changed.len() <= most && changed.iter().all(|&i| is_safe(i))).then_some(changed)
        });
        Some(changed.into_iter().collect::<Option<Vec<_>>>()?.concat()).filter(|all| all.len() <= most)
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

#[cfg(test)]
mod tests {
    use nalgebra::DMatrix;

    use super::*;
    use crate::linalg::Random;

    const ROWS: usize = 30_000;
    const WIDTH: usize = 24;

    fn matrix(random: &mut Random) -> Csr {
        let mut matrix = Csr::default();
        for _ in 0..ROWS {
            // Column 0 stays empty, so that positions differ from columns.
            for j in 1..=WIDTH {
                if random.between(0.0, 1.0) < 0.4 {
                    matrix.push(j, random.between(0.5, 1.0));
                }
            }
            matrix.end_row();
        }
        matrix
    }

    /// The largest relative error of an entry.
    fn error(gram: &Gram, matrix: &Csr, weights: &[f64]) -> f64 {
        let mut exact = DMatrix::<f64>::zeros(WIDTH + 1, WIDTH + 1);
        for (row, weight) in matrix.iter().zip(weights) {
            row.iter().for_each(|(i, a)| row.iter().for_each(|(j, b)| exact[(i, j)] += weight * a * b));
        }
        let lower = (1..=WIDTH).flat_map(|i| (1..=i).map(move |j| (i, j)));
        lower.zip(&gram.current).map(|(at, entry)| (entry / exact[at] - 1.0).abs()).fold(0.0, f64::max)
    }

    #[test]
    fn it_follows_the_weights_within_the_slack() {
        let mut random = Random::new(5);
        let matrix = matrix(&mut random);
        let (panel, mut gram) = (Panel::of_range(&matrix, 0..ROWS).unwrap(), Gram::default());
        let mut weights: Vec<f64> = (0..ROWS).map(|_| random.between(0.1, 1.0)).collect();
        // Every how many rows change, by what factor, the slack, and whether that is cause to form it anew.
        for (every, factor, slack, anew) in [
            (1, 1.0, 0.0, true),
            (40, 50.0, 0.0, false),
            (1, 1.02, 0.03, false),
            (1, 1.02, 0.03, true),
            (1, 1.001, 0.0, true),
            (1000, 1e18, 0.0, false),
            (1, 2.0, 0.0, true),
            (1000, 1e-18, 0.0, true),
        ] {
            weights.iter_mut().step_by(every).for_each(|weight| *weight *= factor);
            gram.update(&panel, |i| matrix.row(i), &weights, slack);
            assert_eq!(gram.weights == weights, anew, "{every} {factor}");
            assert!(error(&gram, &matrix, &weights) <= slack + 1e-12, "{every} {factor}");
        }
    }
}
