//! A dense frontal matrix: its assembly, and the elimination of its pivots.

use std::array::from_fn;
use std::ops::Range;

use multiversion::multiversion;

use super::product::{DEPTH, LANES, Lanes, Panel, STRIP};
use crate::linalg::parallel;
use crate::resources;

/// The columns of `L` are stored in blocks of this many, and one narrower block. A block lies row after row, from
/// its diagonal down, and has the inverses of the pivots on that diagonal.
pub const BLOCK: usize = 4;
/// A frontal matrix of this size takes long enough to clear by columns, and to add in runs of rows.
const LARGE: usize = 40;

/// The length of the blocks of a supernode.
#[inline]
pub fn stored(size: usize, pivots: usize) -> usize {
    let (whole, rest) = (pivots / BLOCK, pivots % BLOCK);
    pivots * size - BLOCK * whole * (BLOCK * whole.saturating_sub(1) / 2 + rest)
}

/// A symmetric matrix by columns. What lies above its diagonal or in its margin is overwritten freely, and never counts.
#[derive(Default)]
pub struct Frontal {
    pub values: Vec<f64>,
    size: usize,
}

/// What the elimination keeps between frontal matrices.
#[derive(Default)]
pub struct Scratch {
    pub inverse_pivots: Vec<f64>,
    /// The negative pivots so far, and the number beyond which the elimination stops.
    pub negative: usize,
    pub most_negative: usize,
    pub packed: Vec<Lanes>,
    runs: Vec<Range<usize>>,
}

impl Frontal {
    /// The distance between columns. It leaves a margin for the tiles of the kernel.
    #[inline]
    pub const fn stride(size: usize) -> usize {
        size + LANES - 1
    }

    #[inline]
    pub fn size(&self) -> usize {
        self.size
    }

    #[inline]
    pub fn reset(&mut self, size: usize) {
        let stride = Self::stride(size);
        if self.values.len() < stride * stride {
            self.values = vec![0.0; stride * stride];
        } else if size < LARGE {
            self.values[..size * stride].fill(0.0);
        } else {
            let strips = self.values[..size * stride].chunks_mut(STRIP * stride).enumerate();
            parallel::map(strips, shared_work(size), |(k, strip)| {
                (k * STRIP..).zip(strip.chunks_mut(stride)).for_each(|(j, column)| column[j..].fill(0.0));
            });
        }
        self.size = size;
    }

    /// Adds the Schur complement that `child` holds in its last rows, which have these `places` here.
    #[inline]
    pub fn extend_add(&mut self, child: &Self, places: &[u32], scratch: &mut Scratch) {
        scratch.runs.clear();
        if places.len() >= LARGE {
            let mut start = 0;
            for run in places.chunk_by(|a, b| a + 1 == *b) {
                scratch.runs.push(start..start + run.len());
                start += run.len();
            }
        }
        let has_long_runs = (1..=places.len() / 8).contains(&scratch.runs.len());
        let (runs, stride) = (if has_long_runs { &scratch.runs[..] } else { &[] }, Self::stride(self.size));
        if shared_work(places.len()) < parallel::WORTH_A_THREAD {
            return extend_add((&mut self.values, 0, stride), child, places, 0..places.len(), runs);
        }
        let strips = self.values[..self.size * stride].chunks_mut(STRIP * stride).enumerate();
        parallel::map(strips, shared_work(places.len()), |(k, strip)| {
            let [start, end] =
                [k, k + 1].map(|k| places.partition_point(|&place| (place as usize) < k * STRIP));
            extend_add((strip, k * STRIP, stride), child, places, start..end, runs);
        });
    }

    /// Eliminates the first `pivots` unknowns, and writes their blocks of `L`. Nothing if a pivot is zero or
    /// not a number, or too many are negative.
    #[inline]
    pub fn eliminate(&mut self, pivots: usize, factor: &mut [f64], scratch: &mut Scratch) -> Option<()> {
        scratch.inverse_pivots.clear();
        let mut factor = factor;
        for first in (0..pivots).step_by(DEPTH) {
            let columns = first..pivots.min(first + DEPTH);
            self.factor_panel(columns.clone(), &mut factor, scratch)?;
            self.update(columns, self.size, scratch);
            if self.size > DEPTH {
                resources::checkpoint();
            }
        }
        Some(())
    }

    /// Halves the columns until they are one block, so that the kernel does nearly all the work.
    fn factor_panel(
        &mut self,
        columns: Range<usize>,
        factor: &mut &mut [f64],
        scratch: &mut Scratch,
    ) -> Option<()> {
        if columns.len() <= BLOCK {
            let block = factor.split_off_mut(..columns.len() * (self.size - columns.start))?;
            factor_block(self, columns.clone(), block, &mut scratch.inverse_pivots)?;
            scratch.negative +=
                scratch.inverse_pivots[columns].iter().filter(|&&inverse| inverse < 0.0).count();
            return (scratch.negative <= scratch.most_negative).then_some(());
        }
        let middle = columns.start + (columns.len() / 2).next_multiple_of(BLOCK);
        self.factor_panel(columns.start..middle, factor, scratch)?;
        self.update(columns.start..middle, columns.end, scratch);
        self.factor_panel(middle..columns.end, factor, scratch)
    }

    /// Applies the eliminated `columns` to those after them, up to `end`.
    #[inline]
    fn update(&mut self, columns: Range<usize>, end: usize, scratch: &mut Scratch) {
        let (stride, next) = (Self::stride(self.size), columns.end);
        let (source, target) = self.values.split_at_mut(next * stride + next);
        let (values, inverse_pivots) =
            (&source[columns.start * stride + next..], &scratch.inverse_pivots[columns]);
        let panel = Panel { values, stride, rows: self.size - next, inverse_pivots };
        panel.subtract_from(target, end - next, &mut scratch.packed);
    }
}

/// What a pass over a triangle of this size counts as, in [`parallel`].
fn shared_work(size: usize) -> usize {
    size * size / 4
}

/// Adds these `columns` of a Schur complement to a strip of the parent, given with its first column and its stride.
/// `runs` are the consecutive `places`, or empty.
#[multiversion(targets("x86_64+avx2+fma"))]
fn extend_add(
    parent: (&mut [f64], usize, usize),
    child: &Frontal,
    places: &[u32],
    columns: Range<usize>,
    mut runs: &[Range<usize>],
) {
    let ((strip, left, stride), from, first) =
        (parent, Frontal::stride(child.size), child.size - places.len());
    runs = &runs[runs.partition_point(|run| run.end <= columns.start)..];
    for j in columns {
        let source = &child.values[(first + j) * from + first..][..places.len()];
        let target = &mut strip[(places[j] as usize - left) * stride..][..stride];
        if runs.is_empty() {
            places[j..].iter().zip(&source[j..]).for_each(|(&i, value)| target[i as usize] += value);
            continue;
        }
        runs = &runs[usize::from(runs[0].end == j)..];
        for rows in runs.iter().map(|run| run.start.max(j)..run.end) {
            target[places[rows.start] as usize..]
                .iter_mut()
                .zip(&source[rows])
                .for_each(|(to, from)| *to += from);
        }
    }
}

#[multiversion(targets("x86_64+avx2+fma"))]
fn factor_block(
    front: &mut Frontal,
    columns: Range<usize>,
    block: &mut [f64],
    inverses: &mut Vec<f64>,
) -> Option<()> {
    let (stride, rows) = (Frontal::stride(front.size), front.size - columns.start);
    let values = &mut front.values[columns.start * (stride + 1)..];
    match columns.len() {
        1 => factor_columns::<1>(values, stride, rows, block, inverses),
        2 => factor_columns::<2>(values, stride, rows, block, inverses),
        3 => factor_columns::<3>(values, stride, rows, block, inverses),
        _ => factor_columns::<BLOCK>(values, stride, rows, block, inverses),
    }
}

/// `values` starts at the first pivot. Its columns become those of `L D`, and `block` gets those of `L`.
#[inline(always)]
fn factor_columns<const WIDTH: usize>(
    values: &mut [f64],
    stride: usize,
    rows: usize,
    block: &mut [f64],
    inverses: &mut Vec<f64>,
) -> Option<()> {
    let (head, tail) = block.as_chunks_mut::<WIDTH>().0.split_at_mut(WIDTH);
    let (mut scaled, mut inverse) = ([[0.0; WIDTH]; WIDTH], [0.0; WIDTH]);
    for i in 0..WIDTH {
        let mut row: [f64; WIDTH] = from_fn(|c| if c <= i { values[c * stride + i] } else { 0.0 });
        for c in 0..i {
            scaled[i][c] = row[c] * inverse[c];
            (c + 1..=i).for_each(|later| row[later] -= scaled[later][c] * row[c]);
        }
        inverse[i] = row[i].recip();
        head[i] = scaled[i];
        head[i][i] = inverse[i];
    }
    inverses.extend(inverse);
    let mut columns = values.chunks_mut(stride);
    let columns: [&mut [f64]; WIDTH] = from_fn(|_| &mut columns.next().unwrap_or_default()[WIDTH..rows]);
    for (i, stored) in tail[..rows - WIDTH].iter_mut().enumerate() {
        let mut row: [f64; WIDTH] = from_fn(|c| columns[c][i]);
        for c in 1..WIDTH {
            (0..c).for_each(|earlier| row[c] -= scaled[c][earlier] * row[earlier]);
            columns[c][i] = row[c];
        }
        *stored = from_fn(|c| row[c] * inverse[c]);
    }
    inverse.iter().all(|it| it.is_finite()).then_some(())
}
