//! The short columns at the bottom of the elimination tree, which are eliminated one by one from a list of updates.
//!
//! A frontal matrix would cost more than their arithmetic. They are the slacks and most rows of a linear programme,
//! and the whole of a banded matrix.

use std::array::from_fn;
use std::ops::Range;

use super::FACTORISATION;
use super::ordering::{Graph, NONE, Ordering, inverse};
use crate::linalg::parallel;
use crate::resources::{self, memory};

/// The most entries below the diagonal of a short column.
const SHORT: u32 = 8;
/// Columns are regrouped among this many neighbours, which stay in the cache together.
const WINDOW: usize = 1 << 10;
/// The entries of the matrix that a thread copies at a time.
const BLOCK: usize = 1 << 14;

/// Calls `$kernel::<COUNT>` for the `COUNT` that equals `$count`, so that its loops unroll.
macro_rules! unrolled {
    ($count:expr, $kernel:ident $arguments:tt) => {
        unrolled!($count, $kernel $arguments, 0 1 2 3 4 5 6 7)
    };
    ($count:expr, $kernel:ident $arguments:tt, $($each:literal)*) => {
        match $count {
            $($each => $kernel::<$each> $arguments,)*
            _ => $kernel::<{ SHORT as usize }> $arguments,
        }
    };
}

/// The pattern of a lower triangle by columns, each with its diagonal first.
pub struct Columns {
    starts: Vec<u32>,
    pub rows: Vec<u32>,
}

impl Columns {
    #[inline]
    pub fn range(&self, column: u32) -> Range<usize> {
        self.starts[column as usize] as usize..self.starts[column as usize + 1] as usize
    }
}

/// Consecutive columns with one `count` of entries below the diagonal.
struct Run {
    count: u32,
    columns: u32,
}

pub struct Simplicial {
    runs: Vec<Run>,
    /// The short columns of `L`, each after the inverse of its pivot, and then their Schur complement.
    values: Vec<f64>,
    /// The entry of the matrix that each value starts from, or [`NONE`].
    sources: Vec<u32>,
    /// The unknown of the row of each value of `L`.
    rows: Vec<u32>,
    /// The values that each column updates, row after row of its outer product.
    targets: Vec<u32>,
    /// Where the Schur complement has its diagonal, and for which unknown.
    pivots: Vec<(u32, u32)>,
}

/// The columns that are short, with all their descendants, in an order for elimination; and then the others.
///
/// Columns at one height of the tree do not depend on each other, so they are grouped by their length.
pub fn split_short(Ordering { parents, counts, .. }: &Ordering) -> [Vec<u32>; 2] {
    let mut is_short = Vec::from_iter(counts.iter().map(|&count| count <= SHORT));
    for j in 0..parents.len() {
        if !is_short[j] && parents[j] != NONE {
            is_short[parents[j] as usize] = false;
        }
    }
    let (mut short, rest): (Vec<u32>, _) = (0..parents.len() as u32).partition(|&j| is_short[j as usize]);
    let (mut heights, mut keys) = (vec![0; parents.len()], Vec::with_capacity(WINDOW));
    for window in short.chunks_mut(WINDOW) {
        let last = window[window.len() - 1];
        for &j in &*window {
            let (height, parent): (u32, _) = (heights[j as usize], parents[j as usize]);
            if parent <= last {
                heights[parent as usize] = heights[parent as usize].max(height + 1);
            }
            keys.push(u64::from(height * (SHORT + 1) + counts[j as usize]) << 32 | u64::from(j));
        }
        keys.sort_unstable();
        window.iter_mut().zip(keys.drain(..)).for_each(|(j, key)| *j = key as u32);
    }
    [short, rest]
}

impl Simplicial {
    /// Lists the updates of the first `short` columns of `ordering`, row by row. Also returns the pattern of their Schur
    /// complement, whose columns count from the first after them.
    pub fn new(graph: &Graph, ordering: &Ordering, short: usize) -> (Self, Columns) {
        let (Ordering { unknowns, parents, .. }, counts) = (ordering, &ordering.counts[..short]);
        let (mut cursors, mut len, mut updates) = (Vec::with_capacity(short), 0, 0);
        for &count in counts {
            cursors.push(Cursor { first: len as u32 + 1, next: len as u32 + 1, target: updates as u32 });
            (len, updates) = (len + 1 + count as usize, updates + (count * (count + 1) / 2) as usize);
        }
        let most = len + updates + graph.edge_count() / 2 + unknowns.len();
        if most >= NONE as usize {
            memory::exhausted(FACTORISATION);
        }
        memory::reserve(size_of::<u32>() * (4 * len + updates), FACTORISATION);
        let (mut rows, mut sources, mut targets) = (vec![0; len], vec![NONE; len], vec![0; updates]);
        // For each column, the last row that it was seen in, and the position of that entry.
        let (mut latest, columns) = (vec![(NONE, 0); unknowns.len()], inverse(unknowns));
        let (mut complement, mut pattern) = (Vec::with_capacity(graph.edge_count() / 2), Vec::new());
        for (row, &unknown) in (0..).zip(unknowns) {
            resources::checkpoint_at(row as usize);
            let mut add = |column: u32, sources: &mut Vec<u32>| {
                complement.push([column - short as u32, row - short as u32]);
                sources.push(NONE);
                sources.len() as u32 - 1
            };
            let diagonal = cursors.get(row as usize).map(|cursor| cursor.first - 1);
            diagonal.into_iter().for_each(|at| rows[at as usize] = row);
            latest[row as usize] = (row, diagonal.unwrap_or_else(|| add(row, &mut sources)));
            for (first, entry) in graph.edges(unknown).map(|(to, entry)| (columns[to], entry)) {
                if first > row {
                    continue;
                }
                let mut j = first as usize;
                while latest[j].0 != row {
                    let Some(cursor) = cursors.get_mut(j) else {
                        latest[j] = (row, add(j as u32, &mut sources));
                        break;
                    };
                    (latest[j], rows[cursor.next as usize]) = ((row, cursor.next), row);
                    cursor.next += 1;
                    pattern.push(j);
                    j = parents[j] as usize;
                }
                sources[latest[first as usize].1 as usize] = entry;
            }
            for cursor in pattern.drain(..) {
                let Cursor { first, next, target } = &mut cursors[cursor];
                for &j in &rows[*first as usize..*next as usize] {
                    if latest[j as usize].0 != row {
                        latest[j as usize] = (row, add(j, &mut sources));
                    }
                    (targets[*target as usize], *target) = (latest[j as usize].1, *target + 1);
                }
            }
        }
        rows.iter_mut().for_each(|row| *row = unknowns[*row as usize]);
        let run = |run: &[u32]| Run { count: run[0], columns: run.len() as u32 };
        let runs = counts.chunk_by(|a, b| a == b).map(run).collect();
        let mut simplicial = Self { runs, values: Vec::new(), sources, rows, targets, pivots: Vec::new() };
        let complement = simplicial.sort_complement(complement, &unknowns[short..]);
        (simplicial, complement)
    }

    /// Moves the Schur complement's entries, given as `[column, row]` in the order of rows, into that of columns.
    fn sort_complement(&mut self, mut entries: Vec<[u32; 2]>, unknowns: &[u32]) -> Columns {
        let (len, mut starts) = (self.rows.len(), vec![0; unknowns.len() + 1]);
        memory::reserve(size_of::<[u32; 4]>() * entries.len(), FACTORISATION);
        entries.iter().for_each(|&[column, _]| starts[column as usize + 1] += 1);
        (0..unknowns.len()).for_each(|j| starts[j + 1] += starts[j]);
        let (mut next, mut rows, sources) =
            (starts.clone(), vec![0; entries.len()], self.sources[len..].to_vec());
        for ([column, row], source) in entries.iter_mut().zip(sources) {
            let at = next[*column as usize] as usize;
            (rows[at], self.sources[len + at]) = (*row, source);
            next[*column as usize] += 1;
            *row = (len + at) as u32;
        }
        for target in self.targets.iter_mut().filter(|target| **target as usize >= len) {
            *target = entries[*target as usize - len][1];
        }
        self.pivots = starts.iter().copied().zip(unknowns.iter().copied()).collect();
        Columns { starts, rows }
    }

    /// Eliminates the short columns of the matrix with these off-diagonal `entries`. Returns the number of their
    /// negative pivots and their Schur complement, or nothing if a pivot is zero or not a number.
    pub fn factor(&mut self, entries: &[f64], diagonal: &[f64]) -> Option<(usize, &[f64])> {
        self.values.resize(self.sources.len(), 0.0);
        let blocks = self.values.chunks_mut(BLOCK).zip(self.sources.chunks(BLOCK));
        parallel::map(blocks, self.sources.len() / 4, |(values, sources)| {
            values
                .iter_mut()
                .zip(sources)
                .for_each(|(value, &at)| *value = *entries.get(at as usize).unwrap_or(&0.0));
        });
        let mut state = Elimination { values: &mut self.values, at: 0, negative: 0, is_regular: true };
        let mut targets = &self.targets[..];
        for &Run { count, columns } in &self.runs {
            let rows = &self.rows[state.at..][..(columns * (count + 1)) as usize];
            unrolled!(count, eliminate(&mut state, rows, &mut targets, diagonal));
        }
        let Elimination { negative, is_regular, .. } = state;
        let complement = &mut self.values[self.rows.len()..];
        self.pivots.iter().for_each(|&(at, unknown)| complement[at as usize] += diagonal[unknown as usize]);
        is_regular.then_some((negative, complement))
    }

    /// `x ← D⁻¹ L⁻¹ x`, with the short columns.
    pub fn forward(&self, x: &mut [f64]) {
        let mut at = 0;
        for &Run { count, columns } in &self.runs {
            let own = at..at + (columns * (count + 1)) as usize;
            at = own.end;
            unrolled!(count, forward(&self.rows[own.clone()], &self.values[own], x));
        }
    }

    /// `x ← L⁻ᵀ x`, with the short columns.
    pub fn backward(&self, x: &mut [f64]) {
        let mut at = self.rows.len();
        for &Run { count, columns } in self.runs.iter().rev() {
            let own = at - (columns * (count + 1)) as usize..at;
            at = own.start;
            unrolled!(count, backward(&self.rows[own.clone()], &self.values[own], x));
        }
    }
}

/// How far the entries below a short column's diagonal, and its updates, have been listed.
struct Cursor {
    first: u32,
    next: u32,
    target: u32,
}

struct Elimination<'a> {
    values: &'a mut [f64],
    /// The start of the next column.
    at: usize,
    negative: usize,
    is_regular: bool,
}

#[inline(always)]
fn eliminate<const COUNT: usize>(
    state: &mut Elimination,
    rows: &[u32],
    targets: &mut &[u32],
    diagonal: &[f64],
) {
    for rows in rows.chunks_exact(COUNT + 1) {
        let own = &mut state.values[state.at..][..=COUNT];
        let inverse = (own[0] + diagonal[rows[0] as usize]).recip();
        let column: [f64; COUNT] = from_fn(|a| own[a + 1]);
        let scaled = column.map(|value| value * inverse);
        own[0] = inverse;
        own[1..].copy_from_slice(&scaled);
        let listed;
        (listed, *targets) = targets.split_at(COUNT * (COUNT + 1) / 2);
        for b in 0..COUNT {
            for a in 0..b + 1 {
                state.values[listed[b * (b + 1) / 2 + a] as usize] -= scaled[a] * column[b];
            }
        }
        state.at += COUNT + 1;
        state.negative += usize::from(inverse < 0.0);
        state.is_regular &= inverse.is_finite();
    }
}

#[inline(always)]
fn forward<const COUNT: usize>(rows: &[u32], values: &[f64], x: &mut [f64]) {
    for (rows, column) in rows.chunks_exact(COUNT + 1).zip(values.chunks_exact(COUNT + 1)) {
        let own = x[rows[0] as usize];
        x[rows[0] as usize] = own * column[0];
        (1..COUNT + 1).for_each(|a| x[rows[a] as usize] -= column[a] * own);
    }
}

#[inline(always)]
fn backward<const COUNT: usize>(rows: &[u32], values: &[f64], x: &mut [f64]) {
    for (rows, column) in rows.rchunks_exact(COUNT + 1).zip(values.rchunks_exact(COUNT + 1)) {
        // The nearest row was found last, so it comes last.
        let own = x[rows[0] as usize];
        x[rows[0] as usize] =
            (1..COUNT + 1).rev().fold(own, |rest, a| rest - column[a] * x[rows[a] as usize]);
    }
}
