//! Forward and back substitution with the blocks of `L`.

use std::array::from_fn;
use std::ops::Range;

use multiversion::multiversion;

use super::frontal::BLOCK;
use super::split_ranges;
use super::symbolic::{Subtree, Symbolic};
use crate::linalg::{Row, parallel};

/// The entries of `L` that are applied in the time that [`parallel`] counts as one multiplication.
const ENTRIES_PER_UNIT: usize = 8;

/// The rows of a block, which start with its pivots.
struct Block {
    first_row: u32,
    rows: u32,
    width: u32,
}

pub struct Substitution {
    blocks: Vec<Block>,
    /// The first block of each supernode, and then the number of all.
    starts: Vec<u32>,
    work: Vec<f64>,
}

/// Applies some blocks, given the rows of all supernodes and their own part of the factor.
type Sweep = fn(&[Block], &[u32], &[f64], &mut [f64]);

impl Substitution {
    pub fn new(symbolic: &Symbolic) -> Self {
        let (mut blocks, mut starts) = (Vec::with_capacity(symbolic.supernodes.len()), vec![0]);
        for node in &symbolic.supernodes {
            blocks.extend((0..node.pivots).step_by(BLOCK).map(|first| Block {
                first_row: node.rows().start as u32 + first,
                rows: node.size() as u32 - first,
                width: (node.pivots - first).min(BLOCK as u32),
            }));
            starts.push(blocks.len() as u32);
        }
        Self { blocks, starts, work: vec![0.0; symbolic.slot_count] }
    }

    /// `x ← (L D Lᵀ)⁻¹ x`, on the unknowns of these columns.
    pub fn solve(&mut self, symbolic: &Symbolic, factor: &[f64], x: &mut [f64]) {
        let (Self { blocks, starts, work }, Symbolic { supernodes, rows, subtrees, slots, unknowns, .. }) =
            (self, symbolic);
        let apply = |sweep: Sweep, nodes: Range<usize>, work: &mut [f64]| {
            let [start, end] =
                [nodes.start, nodes.end].map(|s| supernodes.get(s).map_or(factor.len(), |it| it.values));
            sweep(
                &blocks[starts[nodes.start] as usize..starts[nodes.end] as usize],
                rows,
                &factor[start..end],
                work,
            );
        };
        let on_subtrees = |sweep: Sweep, work: &mut [f64]| {
            let parts = subtrees.iter().zip(split_ranges(work, subtrees.iter().map(|it| it.slots.clone())));
            let cost = factor.len() / ENTRIES_PER_UNIT;
            parallel::map(parts, cost, |(subtree, part)| apply(sweep, subtree.supernodes.clone(), part));
        };
        let copies = |subtree: &Subtree| subtree.slots.end - subtree.shared.len()..subtree.slots.end;
        slots.iter().zip(unknowns).for_each(|(&slot, &i)| work[slot as usize] = x[i as usize]);
        subtrees.iter().for_each(|subtree| work[copies(subtree)].fill(0.0));
        on_subtrees(forward, work);
        for subtree in subtrees {
            copies(subtree).zip(&subtree.shared).for_each(|(copy, &slot)| work[slot as usize] += work[copy]);
        }
        symbolic.top().for_each(|top| apply(forward, top, work));
        symbolic.top().rev().for_each(|top| apply(backward, top, work));
        for subtree in subtrees {
            copies(subtree).zip(&subtree.shared).for_each(|(copy, &slot)| work[copy] = work[slot as usize]);
        }
        on_subtrees(backward, work);
        slots.iter().zip(unknowns).for_each(|(&slot, &i)| x[i as usize] = work[slot as usize]);
    }
}

/// `x ← D⁻¹ L⁻¹ x`.
#[multiversion(targets("x86_64+avx2+fma"))]
fn forward(blocks: &[Block], all_rows: &[u32], mut factor: &[f64], x: &mut [f64]) {
    for block in blocks {
        let (rows, values) = (&all_rows[block.first_row as usize..][..block.rows as usize], factor);
        factor = &factor[block.width as usize * rows.len()..];
        match block.width {
            1 => forward_block::<1>(rows, values, x),
            2 => forward_block::<2>(rows, values, x),
            3 => forward_block::<3>(rows, values, x),
            _ => forward_block::<BLOCK>(rows, values, x),
        }
    }
}

/// `x ← L⁻ᵀ x`.
#[multiversion(targets("x86_64+avx2+fma"))]
fn backward(blocks: &[Block], all_rows: &[u32], mut factor: &[f64], x: &mut [f64]) {
    for block in blocks.iter().rev() {
        let (rows, values);
        rows = &all_rows[block.first_row as usize..][..block.rows as usize];
        (factor, values) = factor.split_at(factor.len() - block.width as usize * rows.len());
        match block.width {
            1 => backward_block::<1>(rows, values, x),
            2 => backward_block::<2>(rows, values, x),
            3 => backward_block::<3>(rows, values, x),
            _ => backward_block::<BLOCK>(rows, values, x),
        }
    }
}

#[inline(always)]
fn forward_block<const WIDTH: usize>(rows: &[u32], block: &[f64], x: &mut [f64]) {
    let (head, tail) = block[..WIDTH * rows.len()].as_chunks::<WIDTH>().0.split_at(WIDTH);
    let (own, mut solved) = (&mut x[rows[0] as usize..][..WIDTH], [0.0; WIDTH]);
    for i in 0..WIDTH {
        solved[i] = (0..i).fold(own[i], |rest, c| rest - head[i][c] * solved[c]);
        own[i] = solved[i] * head[i][i];
    }
    if let Some(column) = unbroken(rows, tail) {
        return column.add_to(-solved[0], x);
    }
    for (&i, row) in rows[WIDTH..].iter().zip(tail) {
        let terms: [f64; WIDTH] = from_fn(|c| row[c] * solved[c]);
        x[i as usize] -= match terms[..] {
            [a, b, c, d] => (a + c) + (b + d),
            _ => terms[1..].iter().fold(terms[0], |sum, term| sum + term),
        };
    }
}

#[inline(always)]
fn backward_block<const WIDTH: usize>(rows: &[u32], block: &[f64], x: &mut [f64]) {
    let (head, tail) = block[..WIDTH * rows.len()].as_chunks::<WIDTH>().0.split_at(WIDTH);
    if let Some(column) = unbroken(rows, tail) {
        return x[rows[0] as usize] -= column.dot(x);
    }
    let add = |sum: [f64; WIDTH], i: u32, row: &[f64; WIDTH]| {
        let value = x[i as usize];
        from_fn(|c| sum[c] + row[c] * value)
    };
    // Two sums hide the latency of an addition. The nearest rows were found last, so they come last.
    let ((odd_row, row_pairs), (odd, pairs)) = (rows[WIDTH..].as_rchunks::<2>(), tail.as_rchunks::<2>());
    let mut sums = [[0.0; WIDTH]; 2];
    for (rows, pair) in row_pairs.iter().zip(pairs).rev() {
        sums = [add(sums[0], rows[0], &pair[0]), add(sums[1], rows[1], &pair[1])];
    }
    if let (&[i], [row]) = (odd_row, odd) {
        sums[1] = add(sums[1], i, row);
    }
    let own = &mut x[rows[0] as usize..][..WIDTH];
    let mut solved: [f64; WIDTH] = from_fn(|c| own[c] - (sums[0][c] + sums[1][c]));
    for i in (1..WIDTH).rev() {
        (0..i).for_each(|c| solved[c] -= head[i][c] * solved[i]);
    }
    own.copy_from_slice(&solved);
}

/// The column below a single pivot, if it is long and skips no row, as where many columns meet the same dense rows.
#[inline(always)]
fn unbroken<'a, const WIDTH: usize>(rows: &'a [u32], tail: &'a [[f64; WIDTH]]) -> Option<Row<'a>> {
    let column = Row { columns: &rows[WIDTH..], values: tail.as_flattened() };
    (WIDTH == 1 && column.first_of_unbroken().is_some()).then_some(column)
}
