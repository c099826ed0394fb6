//! The outer products of short gradients, as lists of multiplications.
//!
//! Short loops over rows of uneven length spend their time on mispredicted branches. These are long loops.

use super::gradients::Gradients;
use crate::linalg::{Csr, parallel};
use crate::standard::Tape;

/// Adds `weights[row] · coefficient · values[a] · values[b]` to an entry of the Hessian.
struct Product {
    entry: u32,
    row: u32,
    a: u32,
    b: u32,
    coefficient: f64,
}

/// The entries of the Hessian that one list adds to. Threads take whole lists.
const SPAN: usize = 1 << 15;

#[derive(Default)]
pub struct Products(Vec<Vec<Product>>);

impl Products {
    /// Lists the lower triangle of the outer product of the gradients of `row` and `partner`, which `pattern` contains.
    pub fn push(&mut self, tape: &Tape, gradients: &Gradients, [row, partner]: [u32; 2], pattern: &Csr) {
        self.0.resize_with(pattern.entries().div_ceil(SPAN), Vec::new);
        for first in gradients.factors(tape, row as usize) {
            let range = pattern.range(first.column as usize);
            let columns = &pattern.columns[range.clone()];
            for second in gradients.factors(tape, partner as usize).take_while(|it| it.column <= first.column)
            {
                let at = range.start + columns.partition_point(|&column| column < second.column);
                let (entry, coefficient) = ((at % SPAN) as u32, first.coefficient * second.coefficient);
                self.0[at / SPAN].push(Product { entry, row, a: first.value, b: second.value, coefficient });
            }
        }
    }

    /// A product whose weight is 0 is left out, even if it is not finite.
    pub fn add_to(&self, gradients: &Gradients, weights: &[f64], hessian: &mut [f64]) {
        let (values, work) = (gradients.values(), self.0.iter().map(Vec::len).sum());
        parallel::map(self.0.iter().zip(hessian.chunks_mut(SPAN)), work, |(list, span)| {
            for &Product { entry, row, a, b, coefficient } in list {
                let weight = weights[row as usize];
                let product = weight * coefficient * values[a as usize] * values[b as usize];
                span[entry as usize] += if weight == 0.0 { 0.0 } else { product };
            }
        });
    }
}
