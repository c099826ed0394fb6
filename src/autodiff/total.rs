//! A sum of one function over a data matrix. Each block of rows gives its part of the value and of
//! the gradient while it is in the cache.

use super::elementary;
use super::gram::Gram;
use crate::linalg::{Csr, Panel, parallel, vector};
use crate::standard::{Tape, Total};

/// What a function costs beyond its argument, in multiplications.
pub const ELEMENT_COST: usize = 4;

/// A total at one point.
pub struct Summed {
    /// Over the columns of its panel.
    pub gradient: Vec<f64>,
    /// For each term, the weight of its argument's outer product in the Hessian.
    second_derivatives: Vec<f64>,
    hessian: Gram,
}

impl Summed {
    pub fn new(total: &Total) -> Self {
        Self {
            gradient: Vec::new(),
            second_derivatives: parallel::zeros(total.weights.len()),
            hessian: Gram::default(),
        }
    }

    /// Moves to `x`, and returns the value there.
    pub fn update(&mut self, total: &Total, x: &[f64]) -> f64 {
        let panel = total.panel();
        let (x, mut sums) = (panel.gather(x), vec![0.0; panel.width() + 1]);
        let (work, blocks) = (cost(total), total.weights.len().div_ceil(Panel::BLOCK));
        let mut second_derivatives = self.second_derivatives.chunks_mut(Panel::BLOCK).enumerate();
        let parts =
            parallel::blocks(blocks, work).map(|own| second_derivatives.by_ref().take(own.len()).collect());
        let parts = parallel::map(parts, work, |part: Vec<_>| {
            let mut sums = vec![0.0; panel.width() + 1];
            part.into_iter().for_each(|(block, second_derivatives)| {
                add_block(total, block, &x, second_derivatives, &mut sums)
            });
            sums
        });
        parts.iter().for_each(|part| vector::add_scaled(&mut sums, 1.0, part));
        self.gradient = panel.scatter(&sums).collect();
        sums[panel.width()]
    }
}

/// Adds the Hessian of each of the tape's totals, times its factor, to a triangle that has room for them.
pub fn add_hessians(tape: &Tape, totals: &mut [Summed], factors: &[f64], slack: f64, lower: &mut Csr) {
    let counted = totals.iter_mut().zip(&tape.totals).zip(factors).filter(|(_, factor)| **factor != 0.0);
    let grams = parallel::map(counted, tape.entries_in_totals(), |((own, total), &factor)| {
        own.hessian.update(total.panel(), |i| total.argument(i).terms, &own.second_derivatives, slack);
        (&own.hessian, total.panel(), factor)
    });
    grams.into_iter().for_each(|(gram, panel, factor)| gram.add_to(panel, factor, lower));
}

/// The work of [`Summed::update`].
pub fn cost(total: &Total) -> usize {
    total.panel().entries() + ELEMENT_COST * total.weights.len()
}

/// Adds a block's gradient to `sums`, and its value to the last of them.
fn add_block(total: &Total, block: usize, x: &[f64], second_derivatives: &mut [f64], sums: &mut [f64]) {
    let (panel, first, len) = (total.panel(), block * Panel::BLOCK, second_derivatives.len());
    let (values, derivatives) = (&mut [0.0; Panel::BLOCK][..len], &mut [0.0; Panel::BLOCK][..len]);
    let weights = &total.weights[first..][..len];
    panel.times(block, x, values);
    vector::add_scaled(values, 1.0, &total.grouped().constants[first..]);
    elementary::apply(total.function, 0.0, values, derivatives, second_derivatives);
    for ((derivative, second), weight) in derivatives.iter_mut().zip(second_derivatives).zip(weights) {
        *derivative *= weight;
        *second *= weight;
    }
    sums[panel.width()] += vector::dot(values, weights);
    panel.add_transposed(block, derivatives, sums);
}
