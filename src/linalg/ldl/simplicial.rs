//! The simplicial factorisation, for short columns: right-looking, with the position of each update precomputed.

use super::FACTORISATION;
use crate::linalg::Csr;
use crate::resources::{self, memory};

/// Beyond this many stored positions for each entry of the factor, the supernodal factorisation is faster.
const MAX_POSITIONS: usize = 10;
/// An entry of each array, and a position.
const BYTES_PER_ENTRY: usize = 24;

pub struct Simplicial {
    /// The unknown that each column eliminates. Its entries are `starts[j]..starts[j + 1]`, the pivot first.
    starts: Vec<u32>,
    /// For each entry, its unknown.
    unknowns: Vec<u32>,
    /// For each entry, where the column of its unknown starts, and [`SAME_PATTERN`].
    targets: Vec<u32>,
    /// Where each update lands, for the columns whose pattern differs from the updating one's.
    positions: Vec<u32>,
    /// For each entry, the one of the matrix that it starts out as, or [`NONE`].
    sources: Vec<u32>,
    /// `L`, with the reciprocals of `D` on its diagonal; zero there for a removed unknown.
    values: Vec<f64>,
}

/// Marks a target column whose pattern is the rest of the updating column's.
const SAME_PATTERN: u32 = 1 << 31;
const NONE: u32 = u32::MAX;

impl Simplicial {
    /// `order` lists the unknowns as they are eliminated, and `rank` is its inverse. Nothing if the
    /// factor, which has about this many `entries`, is too dense.
    pub fn new(lower: &Csr, order: &[u32], rank: &[u32], entries: usize) -> Option<Self> {
        memory::reserve(BYTES_PER_ENTRY.saturating_mul(entries), FACTORISATION);
        let (starts, mut rows, sources) = pattern(lower, rank)?;
        let column = |j: u32| starts[j as usize] as usize..starts[j as usize + 1] as usize;
        let (mut targets, mut positions) = (Vec::with_capacity(rows.len()), Vec::new());
        for (j, own) in (0..order.len() as u32).map(column).enumerate() {
            resources::checkpoint_at(j);
            for entry in own.clone() {
                let (target, rest) = (column(rows[entry]), &rows[entry + 1..own.end]);
                let same = target.len() == rest.len() + 1;
                targets.push(target.start as u32 | if same { SAME_PATTERN } else { 0 });
                let mut at = target.start;
                for row in rest.iter().filter(|_| !same) {
                    at += 1;
                    if rows[at] != *row {
                        at += rows[at..target.end].partition_point(|other| other < row);
                    }
                    positions.push(at as u32);
                }
            }
            if positions.len() > MAX_POSITIONS * rows.len() {
                return None;
            }
        }
        rows.iter_mut().for_each(|row| *row = order[*row as usize]);
        Some(Self { starts, values: vec![0.0; rows.len()], unknowns: rows, targets, positions, sources })
    }

    pub fn factor(&mut self, lower: &Csr, diagonal: &[f64]) -> Option<usize> {
        let values = &mut self.values[..];
        for ((value, &source), &i) in values.iter_mut().zip(&self.sources).zip(&self.unknowns) {
            let own = lower.values.get(source as usize).copied().unwrap_or(0.0);
            *value = if diagonal[i as usize].is_finite() { own } else { 0.0 };
        }
        for ends in self.starts.windows(2) {
            let (start, end) = (ends[0] as usize, ends[1] as usize);
            values[start] = diagonal[self.unknowns[start] as usize];
            if values[start].is_infinite() {
                values[start + 1..end].fill(0.0);
            }
        }
        eliminate(&self.starts, &self.targets, &self.positions, values)
    }

    pub fn solve(&self, x: &mut [f64]) {
        let column = |ends: &[u32]| {
            let range = ends[0] as usize..ends[1] as usize;
            (&self.unknowns[range.clone()], &self.values[range])
        };
        for (unknowns, values) in self.starts.windows(2).map(column) {
            let own = if values[0] == 0.0 { 0.0 } else { x[unknowns[0] as usize] };
            x[unknowns[0] as usize] = own * values[0];
            unknowns[1..].iter().zip(&values[1..]).for_each(|(&i, value)| x[i as usize] -= value * own);
        }
        for (unknowns, values) in self.starts.windows(2).rev().map(column) {
            // The nearest unknown was found last, so it comes last.
            let others = unknowns[1..].iter().zip(&values[1..]).rev();
            let own = unknowns[0] as usize;
            x[own] = others.fold(x[own], |rest, (&i, value)| rest - value * x[i as usize]);
        }
    }
}

/// Takes each column's outer product from the columns after it. Returns the number of negative pivots.
#[multiversion::multiversion(targets("x86_64+avx2"))]
fn eliminate(starts: &[u32], targets: &[u32], mut positions: &[u32], values: &mut [f64]) -> Option<usize> {
    let mut negative = 0;
    for (j, ends) in starts.windows(2).enumerate() {
        resources::checkpoint_at(j);
        let (start, end) = (ends[0] as usize, ends[1] as usize);
        let (own, later) = values[start..].split_at_mut(end - start);
        let per_pivot = own[0].recip();
        if !per_pivot.is_finite() {
            return None;
        }
        negative += usize::from(per_pivot < 0.0);
        own[0] = per_pivot;
        for (entry, &target) in targets[start..end].iter().enumerate().skip(1) {
            let (factor, rest, at) =
                (own[entry] * per_pivot, &own[entry + 1..], (target & !SAME_PATTERN) as usize - end);
            later[at] -= factor * own[entry];
            if target & SAME_PATTERN == 0 {
                let here;
                (here, positions) = positions.split_at(rest.len());
                here.iter().zip(rest).for_each(|(&at, value)| later[at as usize - end] -= factor * value);
            } else if factor != 0.0 {
                later[at + 1..][..rest.len()]
                    .iter_mut()
                    .zip(rest)
                    .for_each(|(out, value)| *out -= factor * value);
            }
            own[entry] = factor;
        }
    }
    Some(negative)
}

/// The factor's column starts and rows, in the order of elimination, and for each of its entries the
/// one of `lower` in the same place.
fn pattern(lower: &Csr, rank: &[u32]) -> Option<(Vec<u32>, Vec<u32>, Vec<u32>)> {
    let n = rank.len();
    let entries = || {
        lower.iter().zip(rank).flat_map(|(row, &a)| {
            row.columns.iter().map(move |&j| (a.min(rank[j as usize]) as usize, a.max(rank[j as usize])))
        })
    };
    // The matrix's own entries by column, each with its row and its number.
    let mut ends = vec![0; n + 1];
    entries().for_each(|(j, _)| ends[j + 1] += 1);
    (0..n).for_each(|j| ends[j + 1] += ends[j]);
    let mut own = vec![(0, 0); lower.entries()];
    entries().enumerate().for_each(|(number, (j, i))| {
        own[ends[j]] = (i, number as u32);
        ends[j] += 1;
    });

    // A column's rows are its own and those of its children in the elimination tree.
    let (mut starts, mut rows, mut sources) =
        (vec![0u32], Vec::with_capacity(2 * own.len()), Vec::with_capacity(2 * own.len()));
    let (mut first_child, mut sibling, mut place) = (vec![NONE; n], vec![NONE; n], vec![NONE; n]);
    for j in 0..n {
        resources::checkpoint_at(j);
        let (start, own) = (rows.len(), &own[if j == 0 { 0 } else { ends[j - 1] }..ends[j]]);
        let mut add = |rows: &mut Vec<u32>, i: u32| {
            if place[i as usize] == NONE || (place[i as usize] as usize) < start {
                place[i as usize] = start as u32;
                rows.push(i);
            }
        };
        let mut child = first_child[j];
        while child != NONE {
            for entry in starts[child as usize] + 1..starts[child as usize + 1] {
                let i = rows[entry as usize];
                add(&mut rows, i);
            }
            child = sibling[child as usize];
        }
        own.iter().for_each(|&(i, _)| add(&mut rows, i));
        rows[start..].sort_unstable();
        (start..rows.len()).for_each(|entry| place[rows[entry] as usize] = entry as u32);
        sources.resize(rows.len(), NONE);
        own.iter().for_each(|&(i, number)| sources[place[i as usize] as usize] = number);
        if let Some(&parent) = rows.get(start + 1) {
            sibling[j] = std::mem::replace(&mut first_child[parent as usize], j as u32);
        }
        starts.push(u32::try_from(rows.len()).ok().filter(|&end| end < SAME_PATTERN)?);
    }
    Some((starts, rows, sources))
}
