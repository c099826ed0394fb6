//! Up to [`ROWS`] rows of a panel, and the kernels on them.
//!
//! Rows are stored in order of their number of sparse entries, so that each stretch of equal rows
//! gets a loop that is unrolled for its length.

use std::array::from_fn;

use multiversion::multiversion;

use super::aligned::Aligned;
use crate::linalg::{Row, vector};

/// Few enough to stay in cache between two passes.
pub const ROWS: usize = 1024;
pub const LANES: usize = 8;
/// Dense columns are multiplied with one another this many at a time, each way.
const TILE: usize = 4;
pub const WORKSPACE: usize = LANES * (ROWS + LANES);

type Lanes = [f64; LANES];

#[derive(Clone, Debug)]
pub struct Block {
    /// For each stored row, its number within the block.
    order: Vec<u16>,
    /// Column after column, each `stride` long and ending in zeros.
    dense: Aligned,
    stride: usize,
    /// A number of sparse entries, and how many rows have it.
    stretches: Vec<(usize, usize)>,
    columns: Vec<u16>,
    /// One for each sparse entry or, if `uniform`, for each row.
    values: Vec<f64>,
    uniform: bool,
}

/// The sparse entries of a row: `scale`, times `values` if there are any.
struct Line<'a> {
    columns: &'a [u16],
    scale: f64,
    values: Option<&'a [f64]>,
}

impl Line<'_> {
    #[inline(always)]
    fn len(&self) -> usize {
        self.columns.len()
    }

    #[inline(always)]
    fn entry(&self, k: usize) -> (usize, f64) {
        (self.columns[k].into(), if let Some(values) = self.values { values[k] } else { 1.0 })
    }
}

impl Block {
    /// `local` numbers the panel's columns, of which the first `dense_width` are dense.
    pub fn new(rows: &[Row<'_>], local: &[u16], dense_width: usize) -> Self {
        let is_sparse = |j: &&u32| usize::from(local[**j as usize]) >= dense_width;
        let lens: Vec<u16> =
            rows.iter().map(|row| row.columns.iter().filter(is_sparse).count() as u16).collect();
        let mut order: Vec<u16> = (0..rows.len() as u16).collect();
        order.sort_by_key(|&row| lens[usize::from(row)]);
        let len = |row: &u16| usize::from(lens[usize::from(*row)]);
        let stretches =
            order.chunk_by(|a, b| len(a) == len(b)).map(|rows| (len(&rows[0]), rows.len())).collect();

        // The spare lanes keep the columns out of one another's cache sets.
        let (stride, entries) =
            (rows.len().next_multiple_of(LANES) + LANES, order.iter().map(len).sum::<usize>());
        let (mut dense, mut columns, mut values) =
            (Aligned::zeros((dense_width + 1) * stride), vec![0; entries + 1], vec![0.0; entries + 1]);
        let (all_dense, mut next, mut scales, mut uniform) =
            (&mut dense[..], 0, Vec::with_capacity(rows.len()), true);
        for (place, &row) in order.iter().enumerate() {
            // Each entry is written as both kinds, one of which is thrown away: no branch to mispredict.
            let first = next;
            for (j, value) in rows[usize::from(row)].iter() {
                all_dense[dense_width.min(local[j].into()) * stride + place] = value;
                (columns[next], values[next]) = (local[j], value);
                next += usize::from(usize::from(local[j]) >= dense_width);
            }
            scales.push(values[first]);
            uniform &= values[first..next].iter().all(|&value| value == values[first]);
        }
        dense.truncate(dense_width * stride);
        Self {
            order,
            dense,
            stride,
            stretches,
            columns,
            values: if uniform { scales } else { values },
            uniform,
        }
    }

    pub fn len(&self) -> usize {
        self.order.len()
    }

    /// A number for each row, in the stored order and followed by zeros.
    #[inline(always)]
    fn stored(&self, numbers: &[f64]) -> [f64; ROWS + LANES] {
        let mut stored = [0.0; ROWS + LANES];
        stored.iter_mut().zip(&self.order).for_each(|(out, &row)| *out = numbers[usize::from(row)]);
        stored
    }

    /// Calls `visit` with the place and the sparse entries of each row that has any.
    #[inline(always)]
    fn for_each_line(&self, mut visit: impl FnMut(usize, Line<'_>)) {
        let (mut place, mut entry) = (0, 0);
        for &(len, count) in &self.stretches {
            let columns = &self.columns[entry..entry + len * count];
            macro_rules! unrolled {
                ($($len:literal)*) => {
                    match len {
                        0 => {}
                        _ if !self.uniform => {
                            for (place, (columns, values)) in (place..).zip(columns.chunks_exact(len).zip(self.values[entry..].chunks_exact(len))) {
                                visit(place, Line { columns, scale: 1.0, values: Some(values) });
                            }
                        }
                        $($len => {
                            for (place, (columns, &scale)) in (place..).zip(columns.as_chunks::<$len>().0.iter().zip(&self.values[place..])) {
                                visit(place, Line { columns, scale, values: None });
                            }
                        })*
                        _ => {
                            for (place, (columns, &scale)) in (place..).zip(columns.chunks_exact(len).zip(&self.values[place..])) {
                                visit(place, Line { columns, scale, values: None });
                            }
                        }
                    }
                };
            }
            unrolled!(1 2 3 4 5 6 7 8 9 10 11 12);
            (place, entry) = (place + count, entry + len * count);
        }
    }
}

/// Writes `A x`.
#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl", "x86_64+avx2"))]
pub fn times(block: &Block, x: &[f64], out: &mut [f64]) {
    let mut sums = [0.0; ROWS + LANES];
    for (columns, x) in block.dense.chunks_exact(TILE * block.stride).zip(x.as_chunks::<TILE>().0) {
        let [a, b, c, d] = from_fn(|k| &columns[k * block.stride..][..block.stride]);
        for (k, sum) in sums[..block.stride].iter_mut().enumerate() {
            *sum += (x[0] * a[k] + x[1] * b[k]) + (x[2] * c[k] + x[3] * d[k]);
        }
    }
    block.for_each_line(
        #[inline(always)]
        |place, line| {
            let mut sum = -0.0;
            for k in 0..line.len() {
                let (j, value) = line.entry(k);
                sum += value * x[j];
            }
            sums[place] += line.scale * sum;
        },
    );
    block.order.iter().zip(&sums).for_each(|(&row, &sum)| out[usize::from(row)] = sum);
}

/// Adds `Aᵀ y`.
#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl", "x86_64+avx2"))]
pub fn add_transposed(block: &Block, y: &[f64], out: &mut [f64]) {
    let y = block.stored(y);
    for (columns, out) in block.dense.chunks_exact(TILE * block.stride).zip(out.as_chunks_mut::<TILE>().0) {
        let [sums] = products([&y[..block.stride]], from_fn(|k| &columns[k * block.stride..]));
        out.iter_mut().zip(sums).for_each(|(out, sum)| *out += sum);
    }
    block.for_each_line(
        #[inline(always)]
        |place, line| {
            let weight = line.scale * y[place];
            for k in 0..line.len() {
                let (j, value) = line.entry(k);
                out[j] += weight * value;
            }
        },
    );
}

/// Adds `Aᵀ diag(weights) A` to the lower triangle of a square of this `width`, and a little above it.
/// `weighted` is only workspace, of [`WORKSPACE`] numbers.
#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl", "x86_64+avx2"))]
pub fn add_gram(block: &Block, weights: &[f64], width: usize, weighted: &mut [f64], gram: &mut [f64]) {
    let (weights, stride) = (block.stored(weights), block.stride);
    let weighted = &mut weighted[..LANES * stride];
    for (group, columns) in block.dense.chunks_exact(LANES * stride).enumerate() {
        for (out, column) in weighted.chunks_exact_mut(stride).zip(columns.chunks_exact(stride)) {
            out.iter_mut().zip(column).zip(&weights).for_each(|((out, value), weight)| *out = value * weight);
        }
        for (i, left) in (group * LANES..).step_by(TILE).zip(weighted.chunks_exact(TILE * stride)) {
            for j in (0..=i).step_by(TILE) {
                let sums: [_; TILE] = products(
                    from_fn(|k| &left[k * stride..][..stride]),
                    from_fn(|k| &block.dense[(j + k) * stride..]),
                );
                for (i, sums) in (i..).zip(sums) {
                    gram[i * width + j..].iter_mut().zip(sums).for_each(|(out, sum)| *out += sum);
                }
            }
        }
        let weighted: [&[f64]; LANES] = from_fn(|lane| &weighted[lane * stride..][..stride]);
        block.for_each_line(
            #[inline(always)]
            |place, line| {
                let row: Lanes = from_fn(|lane| weighted[lane][place] * line.scale);
                for k in 0..line.len() {
                    let (i, value) = line.entry(k);
                    let out = &mut gram[i * width + group * LANES..][..LANES];
                    let sum: Lanes = from_fn(|lane| out[lane] + value * row[lane]);
                    out.copy_from_slice(&sum);
                }
            },
        );
    }
    block.for_each_line(
        #[inline(always)]
        |place, line| {
            let weight = weights[place] * line.scale * line.scale;
            for k in 0..line.len() {
                let (i, own) = line.entry(k);
                let out = &mut gram[i * width..][..width];
                for l in 0..k + 1 {
                    let (j, value) = line.entry(l);
                    out[j] += weight * own * value;
                }
            }
        },
    );
}

/// The dot product of each left vector, whose length is a multiple of the lanes, with each right one.
#[inline(always)]
fn products<const N: usize>(left: [&[f64]; N], right: [&[f64]; TILE]) -> [[f64; TILE]; N] {
    let len = left[0].len() / LANES;
    let (left, right) =
        (left.map(|v| &v.as_chunks::<LANES>().0[..len]), right.map(|v| &v.as_chunks::<LANES>().0[..len]));
    let mut sums = [[[0.0; LANES]; TILE]; N];
    for k in 0..len {
        for (sums, left) in sums.iter_mut().zip(&left) {
            for (sum, right) in sums.iter_mut().zip(&right) {
                *sum = from_fn(|lane| sum[lane] + left[k][lane] * right[k][lane]);
            }
        }
    }
    // Summed in line, the lanes would be vectorised across the wrong way.
    std::hint::black_box(sums).map(|sums| sums.map(vector::total))
}
