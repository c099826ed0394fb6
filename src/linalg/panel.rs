//! A data matrix: many rows in few columns, laid out for products with it and for its Gram matrix.
//!
//! Well-filled columns are stored densely, in vector lanes. The rest keep narrow indices, and no
//! values where each row has only one, as with indicators. Within a block, rows are taken in order
//! of length, so that the processor foresees where each loop ends.

use std::ops::Range;

use faer::linalg::matmul::triangular::{BlockStructure, matmul};
use faer::{Accum, MatMut, MatRef, Par};
use multiversion::multiversion;
use rayon::prelude::*;

use super::parallel::{self, WORTH_A_THREAD};
use super::{Csr, Row};

const LANES: usize = 8;
type Lanes = [f64; LANES];

/// A column is stored densely if this share of the rows has it.
const WELL_FILLED: f64 = 0.5;
/// With fewer entries a row, plain sparse rows are as fast.
const LEAST_ENTRIES: usize = 3;
/// With more columns, the Gram matrix leaves the cache, and is seldom full.
const MOST_COLUMNS: usize = 2048;

#[derive(Clone, Debug)]
pub struct Panel {
    /// The matrix's column for each of the panel's, the dense ones first. Lanes are filled up with
    /// columns of zeros, which repeat the first one's number.
    columns: Vec<u32>,
    /// Groups of dense lanes in a row.
    groups: usize,
    blocks: Vec<Block>,
    entries: usize,
}

#[derive(Clone, Debug, Default)]
struct Block {
    /// Each row's number within the block, and how many sparse entries it has.
    rows: Vec<(u16, u16)>,
    dense: Vec<Lanes>,
    columns: Vec<u16>,
    /// One for each sparse entry or, if `uniform`, for each row.
    values: Vec<f64>,
    uniform: bool,
}

/// One row of a block.
struct Line<'a> {
    number: usize,
    dense: &'a [Lanes],
    columns: &'a [u16],
    values: &'a [f64],
}

impl Panel {
    /// The rows of a block: few enough to stay in cache between two passes.
    pub const BLOCK: usize = 1024;
    /// With fewer rows, laying them out costs more than it saves.
    pub const LEAST_ROWS: usize = 128;

    /// These rows of `matrix`, if they lie within `width` columns and are of the shape that gains.
    pub fn new(matrix: &Csr, rows: Range<usize>, width: usize) -> Option<Self> {
        let all = &matrix.columns[matrix.starts[rows.start]..matrix.starts[rows.end]];
        if rows.len() < Self::LEAST_ROWS || all.len() < (LEAST_ENTRIES * rows.len()).max(width) {
            return None;
        }
        let mut counts = vec![0usize; width];
        for &column in all {
            *counts.get_mut(column as usize)? += 1;
        }
        let mut columns: Vec<u32> = (0..width as u32).filter(|&j| counts[j as usize] > 0).collect();
        if columns.len() > MOST_COLUMNS.min(all.len() / 32) {
            return None;
        }
        columns.sort_by_key(|&j| std::cmp::Reverse(counts[j as usize]));
        let filled =
            columns.partition_point(|&j| counts[j as usize] as f64 >= WELL_FILLED * rows.len() as f64);
        let groups = (filled + LANES / 2).div_euclid(LANES);
        let (dense, sparse) = {
            let at = (groups * LANES).min(columns.len());
            columns.split_at_mut(at)
        };
        dense.sort_unstable();
        sparse.sort_unstable();
        let mut local = vec![0; width];
        columns.iter().enumerate().for_each(|(own, &j)| local[j as usize] = own as u16);
        columns.resize(columns.len().max(groups * LANES), columns[0]);

        let block = |first: usize| {
            Block::new(
                &(first..rows.end.min(first + Self::BLOCK)).map(|i| matrix.row(i)).collect::<Vec<_>>(),
                &local,
                groups,
            )
        };
        let firsts: Vec<usize> = rows.clone().step_by(Self::BLOCK).collect();
        let blocks = if all.len() < WORTH_A_THREAD {
            firsts.into_iter().map(block).collect()
        } else {
            firsts.into_par_iter().map(block).collect()
        };
        Some(Self { columns, groups, blocks, entries: all.len() })
    }

    /// The columns that have entries, in no order, and some perhaps twice.
    pub fn columns(&self) -> &[u32] {
        &self.columns
    }

    /// The entries of `x` that the panel multiplies, in its own order.
    pub fn gather(&self, x: &[f64]) -> Vec<f64> {
        self.columns.iter().map(|&j| x[j as usize]).collect()
    }

    /// Writes one block of the product with a [gathered](Self::gather) vector.
    pub fn times(&self, block: usize, x: &[f64], out: &mut [f64]) {
        times(&self.blocks[block], self.groups, x, out);
    }

    /// Adds `Aᵀ y` to `out`, where `weights` writes `y` for a range of rows.
    pub fn add_transposed(&self, weights: impl Fn(Range<usize>, &mut [f64]) + Sync, out: &mut [f64]) {
        let mut sum = vec![0.0; self.columns.len()];
        parallel::sum_blocks(self.blocks.len(), self.entries, &mut sum, |blocks, sum| {
            let mut y = [0.0; Self::BLOCK];
            for index in blocks {
                let (block, first) = (&self.blocks[index], index * Self::BLOCK);
                weights(first..first + block.rows.len(), &mut y[..block.rows.len()]);
                add_transposed(block, self.groups, &y, sum);
            }
        });
        self.columns.iter().zip(sum).for_each(|(&j, sum)| out[j as usize] += sum);
    }

    /// Adds `Aᵀ diag(weights) A` to a lower triangle that is packed row after row.
    pub fn add_gram(&self, weights: &[f64], triangle: &mut [f64]) {
        let width = self.columns.len();
        let mut gram = vec![0.0; width * width];
        parallel::sum_blocks(
            self.blocks.len(),
            self.entries * (self.entries / weights.len()) / 4,
            &mut gram,
            |blocks, gram| {
                let mut weighted = Vec::new();
                for index in blocks {
                    let (block, dense) = (&self.blocks[index], self.groups * LANES);
                    add_sparse_gram(
                        block,
                        self.groups,
                        &weights[index * Self::BLOCK..],
                        width,
                        &mut weighted,
                        gram,
                    );
                    let [left, right] = [&weighted, &block.dense].map(|lanes| {
                        MatRef::from_column_major_slice(lanes.as_flattened(), dense, block.rows.len())
                    });
                    // The upper triangle by columns is the lower one by rows.
                    let corner = MatMut::from_column_major_slice_mut(gram, width, width)
                        .submatrix_mut(0, 0, dense, dense);
                    let whole = BlockStructure::Rectangular;
                    matmul(
                        corner,
                        BlockStructure::TriangularUpper,
                        Accum::Add,
                        left,
                        whole,
                        right.transpose(),
                        whole,
                        1.0,
                        Par::Seq,
                    );
                }
            },
        );
        for (own, &a) in self.columns.iter().enumerate() {
            for (&b, value) in self.columns[..=own].iter().zip(&gram[own * width..]) {
                let (i, j) = (a.max(b) as usize, a.min(b) as usize);
                triangle[i * (i + 1) / 2 + j] += value;
            }
        }
    }
}

impl Block {
    fn new(rows: &[Row<'_>], local: &[u16], groups: usize) -> Self {
        // Each entry is written as both kinds, and only the one that it is moves on: no branch to mispredict.
        let (dense_width, entries) = (groups * LANES, rows.iter().map(|row| row.len()).sum::<usize>());
        let (mut dense, mut columns, mut values) =
            (vec![0.0; rows.len() * (dense_width + 1)], vec![0; entries + 1], vec![0.0; entries + 1]);
        let (mut starts, mut next) = (vec![0], 0);
        for (row, dense) in rows.iter().zip(dense.chunks_exact_mut(dense_width + 1)) {
            for (j, value) in row.iter() {
                dense[dense_width.min(local[j].into())] = value;
                (columns[next], values[next]) = (local[j], value);
                next += usize::from(usize::from(local[j]) >= dense_width);
            }
            starts.push(next);
        }
        let uniform = starts
            .windows(2)
            .all(|ends| values[ends[0]..ends[1]].iter().all(|&value| value == values[ends[0]]));
        let mut order: Vec<(u16, u16)> =
            starts.windows(2).zip(0..).map(|(ends, number)| (number, (ends[1] - ends[0]) as u16)).collect();
        order.sort_by_key(|&(_, len)| len);
        let mut block = Self {
            dense: Vec::with_capacity(rows.len() * groups),
            columns: Vec::with_capacity(next),
            uniform,
            ..Self::default()
        };
        for number in order.iter().map(|&(number, _)| usize::from(number)) {
            let (start, end) = (starts[number], starts[number + 1]);
            block.dense.extend(dense[number * (dense_width + 1)..][..dense_width].as_chunks().0);
            block.columns.extend(&columns[start..end]);
            block.values.extend(&values[start..if uniform { start + 1 } else { end }]);
        }
        Self { rows: order, ..block }
    }

    #[inline(always)]
    fn lines(&self, groups: usize) -> impl Iterator<Item = Line<'_>> {
        let (mut dense, mut columns, mut values) = (&self.dense[..], &self.columns[..], &self.values[..]);
        #[inline(always)]
        fn take<'a, T>(rest: &mut &'a [T], len: usize) -> &'a [T] {
            let taken;
            (taken, *rest) = rest.split_at(len);
            taken
        }
        self.rows.iter().map(move |&(number, len)| Line {
            number: number.into(),
            dense: take(&mut dense, groups),
            columns: take(&mut columns, len.into()),
            values: take(&mut values, if self.uniform { 1 } else { len.into() }),
        })
    }
}

impl Line<'_> {
    #[inline(always)]
    fn add_dense_to(&self, weight: f64, out: &mut [f64]) {
        for (out, lanes) in out.as_chunks_mut::<LANES>().0.iter_mut().zip(self.dense) {
            *out = std::array::from_fn(|lane| out[lane] + weight * lanes[lane]);
        }
    }

    /// Adds `weight` times the first `count` sparse entries.
    #[inline(always)]
    fn add_sparse_to(&self, count: usize, weight: f64, out: &mut [f64]) {
        if let [value] = self.values {
            self.columns[..count].iter().for_each(|&j| out[usize::from(j)] += weight * value);
        } else {
            self.columns[..count]
                .iter()
                .zip(self.values)
                .for_each(|(&j, value)| out[usize::from(j)] += weight * value);
        }
    }
}

#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl", "x86_64+avx2"))]
fn times(block: &Block, groups: usize, x: &[f64], out: &mut [f64]) {
    for line in block.lines(groups) {
        let mut sums = [0.0; LANES];
        for (lanes, x) in line.dense.iter().zip(x.as_chunks::<LANES>().0) {
            sums = std::array::from_fn(|lane| sums[lane] + lanes[lane] * x[lane]);
        }
        let sparse = if let [value] = line.values {
            value * line.columns.iter().fold(0.0, |sum, &j| sum + x[usize::from(j)])
        } else {
            line.columns.iter().zip(line.values).fold(0.0, |sum, (&j, value)| sum + value * x[usize::from(j)])
        };
        out[line.number] = super::vector::total(sums) + sparse;
    }
}

#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl", "x86_64+avx2"))]
fn add_transposed(block: &Block, groups: usize, y: &[f64], out: &mut [f64]) {
    for line in block.lines(groups) {
        line.add_dense_to(y[line.number], out);
        line.add_sparse_to(line.columns.len(), y[line.number], out);
    }
}

/// Adds the rows of the Gram matrix that belong to sparse columns, and writes the weighted dense lanes.
#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl", "x86_64+avx2"))]
fn add_sparse_gram(
    block: &Block,
    groups: usize,
    weights: &[f64],
    width: usize,
    weighted: &mut Vec<Lanes>,
    gram: &mut [f64],
) {
    weighted.clear();
    for line in block.lines(groups) {
        let weight = weights[line.number];
        for lanes in line.dense {
            weighted.push(std::array::from_fn(|lane| weight * lanes[lane]));
        }
        for (position, &i) in line.columns.iter().enumerate() {
            let (weight, out) = (
                weight * line.values[position.min(line.values.len() - 1)],
                &mut gram[usize::from(i) * width..],
            );
            line.add_dense_to(weight, out);
            line.add_sparse_to(position + 1, weight, out);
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
        for (rows, full, sparse, indicators) in
            [(200, 5, 0, false), (2500, 0, 40, true), (2100, 11, 30, true), (1500, 17, 25, false)]
        {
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
