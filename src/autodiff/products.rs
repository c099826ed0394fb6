//! The outer products of short gradients, as one list of multiplications.
//!
//! Short loops over rows of uneven length spend their time on mispredicted branches. This is one long loop.

use super::gradients::Gradients;
use crate::linalg::Csr;
use crate::standard::Tape;

/// Adds `weights[row] · coefficient · values[a] · values[b]` to an entry of the Hessian.
struct Product {
    entry: u32,
    row: u32,
    a: u32,
    b: u32,
    coefficient: f64,
}

#[derive(Default)]
pub struct Products(Vec<Product>);

impl Products {
    /// Lists the lower triangle of the outer product of the gradients of `row` and `partner`, which `pattern` contains.
    pub fn push(&mut self, tape: &Tape, gradients: &Gradients, [row, partner]: [u32; 2], pattern: &Csr) {
        for first in gradients.factors(tape, row as usize) {
            let range = pattern.range(first.column as usize);
            let columns = &pattern.columns[range.clone()];
            for second in gradients.factors(tape, partner as usize).take_while(|it| it.column <= first.column)
            {
                let entry = (range.start + columns.partition_point(|&column| column < second.column)) as u32;
                let coefficient = first.coefficient * second.coefficient;
                self.0.push(Product { entry, row, a: first.value, b: second.value, coefficient });
            }
        }
    }

    /// A product whose weight is 0 is left out, even if it is not finite.
    pub fn add_to(&self, gradients: &Gradients, weights: &[f64], hessian: &mut [f64]) {
        let values = gradients.values();
        for &Product { entry, row, a, b, coefficient } in &self.0 {
            let weight = weights[row as usize];
            let product = weight * coefficient * values[a as usize] * values[b as usize];
            hessian[entry as usize] += if weight == 0.0 { 0.0 } else { product };
        }
    }
}
