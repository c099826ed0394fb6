//! Long reductions, cut into blocks that depend only on the length, so that the result has the
//! same bits at any number of threads.

use std::ops::Range;

use rayon::prelude::*;

use super::vector::add_scaled;

/// Less work than this, in multiplications, is done sooner than a second thread wakes.
pub const WORTH_A_THREAD: usize = 100_000;
/// Enough blocks to keep a few cores evenly busy, and few enough that adding them up is cheap.
const MOST_BLOCKS: usize = 16;

/// Adds to `out` what `add` adds for each block of `0..len`. `work` estimates the whole cost.
#[inline(always)]
pub fn sum_blocks(len: usize, work: usize, out: &mut [f64], add: impl Fn(Range<usize>, &mut [f64]) + Sync) {
    let least = WORTH_A_THREAD.max(16 * out.len());
    if work < least || len < 2 {
        add(0..len, out);
    } else {
        on_threads(len, (2 * work / least).min(MOST_BLOCKS).min(len) & !1, out, &add);
    }
}

fn on_threads(len: usize, blocks: usize, out: &mut [f64], add: &(dyn Fn(Range<usize>, &mut [f64]) + Sync)) {
    let width = out.len();
    let part = |block: usize| {
        let mut part = vec![0.0; width];
        add(len * block / blocks..len * (block + 1) / blocks, &mut part);
        part
    };
    let parts: Vec<Vec<f64>> = (0..blocks).into_par_iter().map(part).collect();
    parts.iter().for_each(|part| add_scaled(out, 1.0, part));
}
