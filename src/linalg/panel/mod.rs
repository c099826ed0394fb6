//! A data matrix: many rows in few columns, laid out for products with it and for its Gram matrix.
//!
//! Well-filled columns are stored densely. The rest keep narrow indices, and no values where each
//! row has only one, as with indicators.

mod aligned;
mod block;

use std::ops::Range;

use super::{Csr, parallel};
use aligned::Aligned;
use block::{Block, LANES};

/// A column is stored densely if this fraction of the rows has it.
const WELL_FILLED: f64 = 0.5;
/// About this many rows tell which columns those are.
const SAMPLE: usize = 512;
/// With fewer entries a row, or a column, plain sparse rows are as fast.
const MIN_IN_ROW: usize = 3;
const MIN_IN_COLUMN: usize = 32;
/// With more columns, the Gram matrix leaves the cache, and is seldom full.
const MAX_COLUMNS: usize = 2048;

#[derive(Clone, Debug)]
pub struct Panel {
    /// The columns that have entries, ascending.
    columns: Vec<u32>,
    /// Where each of them is in the blocks, which have the dense ones first.
    places: Vec<u16>,
    /// The number of places. The dense ones are filled up with columns of zeros to a multiple of the lanes.
    width: usize,
    blocks: Vec<Block>,
    rows: usize,
    entries: usize,
}

impl Panel {
    pub const BLOCK: usize = block::ROWS;
    /// With fewer rows, laying them out costs more than it saves.
    pub const MIN_ROWS: usize = 128;

    /// Whether a matrix of this size may gain, given few enough columns.
    pub fn may_suit(rows: usize, entries: usize) -> bool {
        rows >= Self::MIN_ROWS && entries >= MIN_IN_ROW * rows
    }

    /// The columns that these rows of `matrix` use, if those are at most `most` and the shape is one that gains.
    pub fn suitable_columns(matrix: &Csr, rows: Range<usize>, most: usize) -> Option<Vec<u32>> {
        let all = &matrix.columns[matrix.starts[rows.start]..matrix.starts[rows.end]];
        let most = most.min(MAX_COLUMNS).min(all.len() / MIN_IN_COLUMN);
        Self::may_suit(rows.len(), all.len()).then(|| distinct(all, most))?
    }

    /// These rows of `matrix`, whose entries all lie in the [suitable](Self::suitable_columns) `columns`.
    pub fn new(matrix: &Csr, rows: &[usize], columns: Vec<u32>) -> Self {
        let (first, mut counts) = (columns[0], vec![0usize; columns.len()]);
        let mut local = vec![0u16; (columns[columns.len() - 1] - first) as usize + 1];
        let renumber = |local: &mut [u16], numbers: &[u16]| {
            columns.iter().zip(numbers).for_each(|(&j, &number)| local[(j - first) as usize] = number);
        };
        let mut order: Vec<u16> = (0..columns.len() as u16).collect();
        renumber(&mut local, &order);
        let sample = rows.iter().step_by((rows.len() / SAMPLE) | 1);
        let sampled = sample.clone().flat_map(|&i| matrix.row(i).columns);
        sampled.for_each(|&j| counts[usize::from(local[(j - first) as usize])] += 1);

        order.sort_by_key(|&k| std::cmp::Reverse(counts[usize::from(k)]));
        let filled = counts.iter().filter(|&&count| count as f64 > WELL_FILLED * sample.len() as f64).count();
        let dense = (filled + LANES - 2) / LANES * LANES;
        order[dense.min(columns.len())..].sort_unstable();
        let mut places = vec![0; columns.len()];
        order.iter().enumerate().for_each(|(place, &k)| places[usize::from(k)] = place as u16);
        renumber(&mut local, &places);

        let entries = rows.iter().map(|&i| matrix.range(i).len()).sum();
        let blocks = parallel::map(rows.chunks(Self::BLOCK), entries, |rows| {
            Block::new(matrix, rows, |j| local[(j - first) as usize], dense)
        });
        let width = columns.len().next_multiple_of(LANES);
        Self { columns, places, width, blocks, rows: rows.len(), entries }
    }

    /// A run of the rows of `matrix`, if its shape is one that gains.
    pub fn of_range(matrix: &Csr, rows: Range<usize>) -> Option<Self> {
        let columns = Self::suitable_columns(matrix, rows.clone(), usize::MAX)?;
        Some(Self::new(matrix, &Vec::from_iter(rows), columns))
    }

    /// The columns that have entries, ascending.
    pub fn columns(&self) -> &[u32] {
        &self.columns
    }

    pub fn entries(&self) -> usize {
        self.entries
    }

    /// About the sum of the squares of the rows' lengths.
    pub fn gram_cost(&self) -> usize {
        self.entries * self.entries.div_ceil(self.rows)
    }

    /// The length of a [gathered](Self::gather) vector.
    pub fn width(&self) -> usize {
        self.width
    }

    /// The entries of `x` that the panel multiplies, in its own order.
    pub fn gather(&self, x: &[f64]) -> Vec<f64> {
        let mut gathered = vec![0.0; self.width];
        self.columns.iter().zip(&self.places).for_each(|(&j, &k)| gathered[usize::from(k)] = x[j as usize]);
        gathered
    }

    /// A vector in the panel's own order, in that of [`Panel::columns`].
    pub fn scatter(&self, gathered: &[f64]) -> impl Iterator<Item = f64> {
        self.places.iter().map(|&place| gathered[usize::from(place)])
    }

    /// Writes one block of the product with a gathered vector.
    pub fn times(&self, block: usize, x: &[f64], out: &mut [f64]) {
        block::times(&self.blocks[block], x, out);
    }

    /// Adds one block's part of `Aᵀ y` to a gathered vector.
    pub fn add_transposed(&self, block: usize, y: &[f64], out: &mut [f64]) {
        block::add_transposed(&self.blocks[block], y, out);
    }

    /// The lower triangle of `Aᵀ diag(weights) A` over [`Panel::columns`], packed row after row.
    pub fn gram(&self, weights: &[f64]) -> Vec<f64> {
        let width = self.width;
        let mut gram = vec![0.0; width * width];
        parallel::sum_blocks(
            self.blocks.len(),
            self.gram_cost() / 16 + self.entries,
            &mut gram,
            |blocks, gram| {
                let (mut own, mut workspace) = (Aligned::zeros(gram.len()), Aligned::zeros(block::WORKSPACE));
                for index in blocks {
                    let weights = &weights[index * Self::BLOCK..];
                    block::add_gram(&self.blocks[index], weights, width, &mut workspace, &mut own);
                }
                gram.copy_from_slice(&own);
            },
        );
        let mut triangle = Vec::with_capacity(self.places.len() * (self.places.len() + 1) / 2);
        for (k, &a) in self.places.iter().enumerate() {
            let entry = |&b: &u16| gram[usize::from(a.max(b)) * width + usize::from(a.min(b))];
            triangle.extend(self.places[..=k].iter().map(entry));
        }
        triangle
    }
}

/// The different numbers among `columns`, ascending, unless there are more than `most` or they lie far apart.
fn distinct(columns: &[u32], most: usize) -> Option<Vec<u32>> {
    let parts = || parallel::blocks(columns.len(), columns.len() / 4).map(|block| &columns[block]);
    let extent = |part: &[u32]| part.iter().fold((u32::MAX, 0), |(a, b), &j| (a.min(j), b.max(j)));
    let extents = parallel::map(parts(), columns.len(), extent);
    let (first, last) = extents.into_iter().reduce(|(a, b), (c, d)| (a.min(c), b.max(d)))?;
    let span = Some((last - first) as usize + 1).filter(|&span| span <= columns.len())?;
    let marks = parallel::map(parts(), columns.len(), |part| {
        let mut marks = vec![false; span];
        part.iter().for_each(|&j| marks[(j - first) as usize] = true);
        marks
    });
    let marked = (first..=last).filter(|&j| marks.iter().any(|marks| marks[(j - first) as usize]));
    Some(marked.take(most + 1).collect::<Vec<_>>()).filter(|distinct| distinct.len() <= most)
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
            let panel = Panel::of_range(&matrix, 0..rows).unwrap();
            let (x, y) =
                (DVector::from_vec(random.direction(width)), DVector::from_vec(random.direction(rows)));

            let mut product = DVector::zeros(rows);
            for (block, out) in product.as_mut_slice().chunks_mut(Panel::BLOCK).enumerate() {
                panel.times(block, &panel.gather(x.as_slice()), out);
            }
            assert!((product - &dense * &x).amax() < 1e-12);

            let columns = || panel.columns().iter().map(|&j| j as usize);
            assert!(columns().eq(1..width));
            let (mut transposed, expected) = (vec![0.0; panel.width()], dense.transpose() * &y);
            for (block, y) in y.as_slice().chunks(Panel::BLOCK).enumerate() {
                panel.add_transposed(block, y, &mut transposed);
            }
            assert!(panel.scatter(&transposed).zip(columns()).all(|(a, j)| (a - expected[j]).abs() < 1e-11));

            let gram = dense.transpose() * DMatrix::from_fn(rows, width, |i, j| y[i] * dense[(i, j)]);
            let expected = columns().flat_map(|i| (1..=i).map(move |j| (i, j))).map(|at| gram[at]);
            assert!(expected.zip(panel.gram(y.as_slice())).all(|(a, b)| (a - b).abs() < 1e-10));
        }
    }
}
