//! Up to [`ROWS`] rows of a panel, and the kernels on them.
//!
//! The rows' sparse parts are stored in order of length, so that each stretch of equal ones gets a
//! loop that is unrolled for it.

use std::array::from_fn;

use multiversion::multiversion;

use super::aligned::Aligned;
use crate::linalg::Csr;

/// Few enough to stay in cache between two passes.
pub const ROWS: usize = 1024;
pub const LANES: usize = 8;
/// Dense columns are multiplied with a vector, or with two of their own, this many at a time.
const TILE: usize = 4;
pub const WORKSPACE: usize = LANES * (ROWS + LANES);

type Lanes = [f64; LANES];

#[derive(Clone, Debug)]
pub struct Block {
    rows: usize,
    /// The row of each sparse part.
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
    /// `place` numbers the panel's columns, of which the first `dense_width` are dense.
    #[inline]
    pub fn new(matrix: &Csr, rows: &[usize], place: impl Fn(u32) -> u16, dense_width: usize) -> Self {
        // The spare lanes keep the columns out of one another's cache sets.
        let stride = rows.len().next_multiple_of(LANES) + LANES;
        let mut dense = Aligned::zeros((dense_width + 1) * stride);
        // For each sparse entry, its position in the matrix's row and its place.
        let mut sparse =
            vec![(0u16, 0u16); 1 + rows.iter().map(|&row| matrix.range(row).len()).sum::<usize>()];
        let (all_dense, mut next, mut starts) = (&mut dense[..], 0, Vec::with_capacity(rows.len() + 1));
        starts.push(0);
        for (i, row) in rows.iter().map(|&row| matrix.row(row)).enumerate() {
            // Each entry is written as both kinds, one of which is thrown away: no branch to mispredict.
            for (position, (&j, &value)) in row.columns.iter().zip(row.values).enumerate() {
                let place = place(j);
                all_dense[dense_width.min(place.into()) * stride + i] = value;
                sparse[next] = (position as u16, place);
                next += usize::from(usize::from(place) >= dense_width);
            }
            starts.push(next);
        }
        dense.truncate(dense_width * stride);

        let (order, stretches) = by_length(&starts);
        let line = |&i: &u16| {
            let (own, values) = (usize::from(i), matrix.row(rows[usize::from(i)]).values);
            let entries = sparse[starts[own]..starts[own + 1]].iter();
            entries.map(move |&(position, place)| (place, values[usize::from(position)]))
        };
        let (mut columns, mut values) = (Vec::with_capacity(next), Vec::with_capacity(order.len()));
        let mut uniform = true;
        for line in order.iter().map(line) {
            let scale = line.clone().next().map_or(0.0, |(_, value)| value);
            columns.extend(line.map(|(place, value)| {
                uniform &= value == scale;
                place
            }));
            values.push(scale);
        }
        if !uniform {
            values = order.iter().flat_map(line).map(|(_, value)| value).collect();
        }
        Self { rows: rows.len(), order, dense, stride, stretches, columns, values, uniform }
    }

    /// A number for each row, followed by zeros.
    #[inline(always)]
    fn padded(&self, numbers: &[f64]) -> [f64; ROWS + LANES] {
        let mut padded = [0.0; ROWS + LANES];
        padded[..self.rows].copy_from_slice(&numbers[..self.rows]);
        padded
    }

    /// Calls `visit` with the number and the sparse entries of each row that has any.
    #[inline(always)]
    fn for_each_line(&self, mut visit: impl FnMut(usize, Line<'_>)) {
        let (mut first, mut entry) = (0, 0);
        for &(len, count) in &self.stretches {
            let columns = &self.columns[entry..entry + len * count];
            // The remainder changes nothing, but spares each use of the number a check.
            let rows = self.order[first..].iter().map(|&row| usize::from(row) % ROWS);
            macro_rules! unrolled {
                ($($len:literal)*) => {
                    match len {
                        _ if !self.uniform => {
                            let values = self.values[entry..].chunks_exact(len);
                            for (row, (columns, values)) in rows.zip(columns.chunks_exact(len).zip(values)) {
                                visit(row, Line { columns, scale: 1.0, values: Some(values) });
                            }
                        }
                        $($len => {
                            let lines = columns.as_chunks::<$len>().0.iter().zip(&self.values[first..]);
                            for (row, (columns, &scale)) in rows.zip(lines) {
                                visit(row, Line { columns, scale, values: None });
                            }
                        })*
                        _ => {
                            let lines = columns.chunks_exact(len).zip(&self.values[first..]);
                            for (row, (columns, &scale)) in rows.zip(lines) {
                                visit(row, Line { columns, scale, values: None });
                            }
                        }
                    }
                };
            }
            unrolled!(1 2 3 4 5 6 7 8 9 10 11 12);
            (first, entry) = (first + count, entry + len * count);
        }
    }
}

/// The rows that are not empty, shortest first, and each length with the number of rows that have it.
fn by_length(starts: &[usize]) -> (Vec<u16>, Vec<(usize, usize)>) {
    let lens = || starts.windows(2).map(|ends| ends[1] - ends[0]);
    let mut counts = vec![0; lens().max().unwrap_or(0) + 1];
    lens().for_each(|len| counts[len] += 1);
    let mut next: Vec<usize> =
        counts.iter().scan(0, |sum, count| Some(std::mem::replace(sum, *sum + count))).collect();
    let mut order = vec![0; starts.len() - 1];
    for (row, len) in lens().enumerate() {
        order[next[len]] = row as u16;
        next[len] += 1;
    }
    order.drain(..counts[0]);
    (order, counts.into_iter().enumerate().skip(1).filter(|&(_, count)| count > 0).collect())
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
        |row, line| {
            let mut sum = -0.0;
            for k in 0..line.len() {
                let (j, value) = line.entry(k);
                sum += value * x[j];
            }
            sums[row] += line.scale * sum;
        },
    );
    out.copy_from_slice(&sums[..block.rows]);
}

/// Adds `Aᵀ y`.
#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl", "x86_64+avx2"))]
pub fn add_transposed(block: &Block, y: &[f64], out: &mut [f64]) {
    let y = block.padded(y);
    for (columns, out) in block.dense.chunks_exact(TILE * block.stride).zip(out.as_chunks_mut::<TILE>().0) {
        let [sums] = products([&y[..block.stride]], from_fn(|k| &columns[k * block.stride..]));
        out.iter_mut().zip(sums).for_each(|(out, sum)| *out += sum);
    }
    block.for_each_line(
        #[inline(always)]
        |row, line| {
            let weight = line.scale * y[row];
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
    let (weights, stride) = (block.padded(weights), block.stride);
    let weighted = &mut weighted[..LANES * stride];
    for (group, columns) in block.dense.chunks_exact(LANES * stride).enumerate() {
        for (out, column) in weighted.chunks_exact_mut(stride).zip(columns.chunks_exact(stride)) {
            out.iter_mut().zip(column).zip(&weights).for_each(|((out, value), weight)| *out = value * weight);
        }
        for (i, left) in (group * LANES..).step_by(2).zip(weighted.chunks_exact(2 * stride)) {
            for j in (0..=i).step_by(TILE) {
                let left = from_fn(|k| &left[k * stride..][..stride]);
                let sums: [_; 2] = products(left, from_fn(|k| &block.dense[(j + k) * stride..]));
                for (i, sums) in (i..).zip(sums) {
                    gram[i * width + j..].iter_mut().zip(sums).for_each(|(out, sum)| *out += sum);
                }
            }
        }
        let weighted: [&[f64]; LANES] = from_fn(|lane| &weighted[lane * stride..][..stride]);
        block.for_each_line(
            #[inline(always)]
            |row, line| {
                let dense: Lanes = from_fn(|lane| weighted[lane][row] * line.scale);
                for k in 0..line.len() {
                    let (i, value) = line.entry(k);
                    let out = &mut gram[i * width + group * LANES..][..LANES];
                    let sum: Lanes = from_fn(|lane| out[lane] + value * dense[lane]);
                    out.copy_from_slice(&sum);
                }
            },
        );
    }
    block.for_each_line(
        #[inline(always)]
        |row, line| {
            let weight = weights[row] * line.scale * line.scale;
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
    // The sums must fit in sixteen registers of four numbers.
    const HALF: usize = LANES / 2;
    let len = left[0].len() / HALF;
    let (left, right) =
        (left.map(|v| &v.as_chunks::<HALF>().0[..len]), right.map(|v| &v.as_chunks::<HALF>().0[..len]));
    let mut sums = [[[0.0; HALF]; TILE]; N];
    for k in 0..len {
        for (sums, left) in sums.iter_mut().zip(&left) {
            for (sum, right) in sums.iter_mut().zip(&right) {
                *sum = from_fn(|lane| sum[lane] + left[k][lane] * right[k][lane]);
            }
        }
    }
    // Summed in line, the lanes would be vectorised across the wrong way.
    std::hint::black_box(sums).map(|sums| sums.map(|[a, b, c, d]| (a + c) + (b + d)))
}
