//! A data matrix: many rows in few columns, laid out for products with it and for its Gram matrix.
//!
//! Well-filled columns are stored densely. The rest keep narrow indices, and no values where each
//! row has only one, as with indicators.

mod aligned;
mod block;

use std::ops::Range;

use rayon::prelude::*;

use super::Csr;
use super::parallel::{self, WORTH_A_THREAD};
use aligned::Aligned;
use block::{Block, LANES};

/// A column is stored densely if this share of the rows has it.
const WELL_FILLED: f64 = 0.5;
/// About this many rows tell which columns those are.
const SAMPLE: usize = 512;
/// With fewer entries a row, or a column, plain sparse rows are as fast.
const LEAST_IN_ROW: usize = 3;
const LEAST_IN_COLUMN: usize = 32;
/// With more columns, the Gram matrix leaves the cache, and is seldom full.
const MOST_COLUMNS: usize = 2048;

#[derive(Clone, Debug)]
pub struct Panel {
    /// The matrix's column for each of the panel's, the dense ones first. Those are filled up to a
    /// multiple of the vector lanes, if need be with columns of zeros that repeat the first one's number.
    columns: Vec<u32>,
    blocks: Vec<Block>,
    rows: usize,
    entries: usize,
}

impl Panel {
    pub const BLOCK: usize = block::ROWS;
    /// With fewer rows, laying them out costs more than it saves.
    pub const LEAST_ROWS: usize = 128;

    /// These rows of `matrix`, if they lie within `width` columns and are of the shape that gains.
    pub fn new(matrix: &Csr, rows: Range<usize>, width: usize) -> Option<Self> {
        let all = &matrix.columns[matrix.starts[rows.start]..matrix.starts[rows.end]];
        if rows.len() < Self::LEAST_ROWS || all.len() < (LEAST_IN_ROW * rows.len()).max(width) {
            return None;
        }
        let mut counts = vec![0usize; width];
        for &column in all {
            *counts.get_mut(column as usize)? = 1;
        }
        let mut columns: Vec<u32> = (0..width as u32).filter(|&j| counts[j as usize] > 0).collect();
        if columns.len() > MOST_COLUMNS.min(all.len() / LEAST_IN_COLUMN) {
            return None;
        }
        let sample = rows.clone().step_by((rows.len() / SAMPLE) | 1);
        sample.clone().flat_map(|i| matrix.row(i).columns).for_each(|&j| counts[j as usize] += 1);
        columns.sort_by_key(|&j| std::cmp::Reverse(counts[j as usize]));
        let filled =
            columns.partition_point(|&j| counts[j as usize] as f64 > WELL_FILLED * sample.len() as f64);
        let dense = (filled + LANES - 2) / LANES * LANES;
        let first_sparse = dense.min(columns.len());
        columns[first_sparse..].sort_unstable();
        let mut local = vec![0; width];
        columns.iter().enumerate().for_each(|(own, &j)| local[j as usize] = own as u16);
        columns.resize(columns.len().max(dense), columns[0]);

        let block = |first: usize| {
            let rows: Vec<_> = (first..rows.end.min(first + Self::BLOCK)).map(|i| matrix.row(i)).collect();
            Block::new(&rows, &local, dense)
        };
        let firsts: Vec<usize> = rows.clone().step_by(Self::BLOCK).collect();
        let blocks = if all.len() < WORTH_A_THREAD {
            firsts.into_iter().map(block).collect()
        } else {
            firsts.into_par_iter().map(block).collect()
        };
        Some(Self { columns, blocks, rows: rows.len(), entries: all.len() })
    }

    /// The columns that have entries, in no order, and some perhaps twice.
    pub fn columns(&self) -> &[u32] {
        &self.columns
    }

    /// About the sum of the squares of the rows' lengths.
    pub fn gram_cost(&self) -> usize {
        self.entries * self.entries.div_ceil(self.rows)
    }

    /// The entries of `x` that the panel multiplies, in its own order.
    pub fn gather(&self, x: &[f64]) -> Vec<f64> {
        self.columns.iter().map(|&j| x[j as usize]).collect()
    }

    /// Writes one block of the product with a [gathered](Self::gather) vector.
    pub fn times(&self, block: usize, x: &[f64], out: &mut [f64]) {
        block::times(&self.blocks[block], x, out);
    }

    /// Adds `Aᵀ y` to `out`, where `weights` writes `y` for a range of rows.
    pub fn add_transposed(&self, weights: impl Fn(Range<usize>, &mut [f64]) + Sync, out: &mut [f64]) {
        let mut sum = vec![0.0; self.columns.len()];
        parallel::sum_blocks(self.blocks.len(), self.entries, &mut sum, |blocks, sum| {
            let mut y = [0.0; Self::BLOCK];
            for index in blocks {
                let (block, first) = (&self.blocks[index], index * Self::BLOCK);
                weights(first..first + block.len(), &mut y[..block.len()]);
                block::add_transposed(block, &y, sum);
            }
        });
        self.columns.iter().zip(sum).for_each(|(&j, sum)| out[j as usize] += sum);
    }

    /// Adds `Aᵀ diag(weights) A` to a lower triangle that is packed row after row.
    pub fn add_gram(&self, weights: &[f64], triangle: &mut [f64]) {
        let width = self.columns.len().next_multiple_of(LANES);
        let mut gram = vec![0.0; width * width];
        parallel::sum_blocks(self.blocks.len(), self.gram_cost() / 16, &mut gram, |blocks, gram| {
            let (mut own, mut workspace) = (Aligned::zeros(gram.len()), Aligned::zeros(block::WORKSPACE));
            for index in blocks {
                block::add_gram(
                    &self.blocks[index],
                    &weights[index * Self::BLOCK..],
                    width,
                    &mut workspace,
                    &mut own,
                );
            }
            gram.copy_from_slice(&own);
        });
        for (own, &a) in self.columns.iter().enumerate() {
            for (&b, value) in self.columns[..=own].iter().zip(&gram[own * width..]) {
                let (i, j) = (a.max(b) as usize, a.min(b) as usize);
                triangle[i * (i + 1) / 2 + j] += value;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::{DMatrix, DVector};

    use super::*;
    use crate::linalg::Random;

    #[test]
    fn products_match_dense_algebra_for_every_mix_of_columns() {
        let mut random = Random::new(4);
        // Rows, full columns, sparse columns, and whether the sparse ones are indicators.
        for (rows, full, sparse, indicators) in [
            (200, 5, 0, false),
            (2500, 0, 40, true),
            (2100, 11, 30, true),
            (1500, 17, 25, false),
            (1100, 0, 90, true),
        ] {
            let (mut matrix, width) = (Csr::default(), full + sparse + 1);
            let mut dense = DMatrix::zeros(rows, width);
            for i in 0..rows {
                let label = random.between(-1.0, 1.0);
                for j in 1..width {
                    if j > sparse || random.between(0.0, 1.0) < 0.2 {
                        dense[(i, j)] =
                            if indicators && j <= sparse { label } else { random.between(-1.0, 1.0) };
                        matrix.push(j, dense[(i, j)]);
                    }
                }
                matrix.end_row();
            }
            let panel = Panel::new(&matrix, 0..rows, width).unwrap();
            let (x, y) =
                (DVector::from_vec(random.direction(width)), DVector::from_vec(random.direction(rows)));

            let mut product = DVector::zeros(rows);
            for (block, out) in product.as_mut_slice().chunks_mut(Panel::BLOCK).enumerate() {
                panel.times(block, &panel.gather(x.as_slice()), out);
            }
            assert!((product - &dense * &x).amax() < 1e-12);

            let mut transposed = DVector::zeros(width);
            panel.add_transposed(
                |rows, out| out.copy_from_slice(&y.as_slice()[rows]),
                transposed.as_mut_slice(),
            );
            assert!((transposed - dense.transpose() * &y).amax() < 1e-11);

            let (mut triangle, gram) = (
                vec![0.0; width * (width + 1) / 2],
                dense.transpose() * DMatrix::from_fn(rows, width, |i, j| y[i] * dense[(i, j)]),
            );
            panel.add_gram(y.as_slice(), &mut triangle);
            let expected = (0..width).flat_map(|i| (0..=i).map(move |j| (i, j))).map(|at| gram[at]);
            assert!(expected.zip(triangle).all(|(a, b)| (a - b).abs() < 1e-10));
        }
    }
}
