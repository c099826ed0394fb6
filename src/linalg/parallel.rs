//! Work on several threads, where there is enough of it.
//!
//! It is cut into blocks that depend only on its size, so that the result has the same bits at any
//! number of threads. Each `work` is an estimate of the whole cost, in multiplications.

use std::ops::Range;

use rayon::prelude::*;

use super::vector::add_scaled;

/// Less work than this is done sooner than a second thread wakes.
pub const WORTH_A_THREAD: usize = 40_000;
/// Enough blocks to keep a few cores evenly busy, and few enough that adding them up is cheap.
const MAX_BLOCKS: usize = 16;
/// This many entries are copied for the cost of one multiplication.
const COPIES: usize = 4;

/// Whether there is a second thread, and enough work for it.
#[inline]
pub fn is_shared(work: usize) -> bool {
    work >= WORTH_A_THREAD && rayon::current_num_threads() > 1
}

/// `f` of each item, in order.
pub fn map<T: Send, U: Send>(
    items: impl IntoIterator<Item = T>,
    work: usize,
    f: impl Fn(T) -> U + Sync,
) -> Vec<U> {
    if !is_shared(work) {
        return items.into_iter().map(f).collect();
    }
    items.into_iter().collect::<Vec<T>>().into_par_iter().with_max_len(1).map(&f).collect()
}

/// `f` of each item, in any order. Threads take the items of the greatest `size` first, so that they end together.
pub fn map_largest_first<T: Send, U: Send>(
    items: impl Iterator<Item = T>,
    size: impl Fn(&T) -> usize,
    f: impl Fn(T) -> U + Sync,
) -> Vec<U> {
    let mut items = Vec::from_iter(items);
    if items.len() < 2 || rayon::current_num_threads() == 1 {
        return items.into_iter().map(f).collect();
    }
    items.sort_by_key(|item| std::cmp::Reverse(size(item)));
    items.into_iter().par_bridge().map(&f).collect()
}

/// `f` of each number below `len`.
#[inline]
pub fn tabulate<T: Send>(len: usize, work: usize, f: impl Fn(usize) -> T + Sync) -> Vec<T> {
    let mut out = Vec::with_capacity(len);
    extend_with(&mut out, len, work, f);
    out
}

/// Appends `f` of each number below `len`.
#[inline]
pub fn extend_with<T: Send>(out: &mut Vec<T>, len: usize, work: usize, f: impl Fn(usize) -> T + Sync) {
    if !is_shared(work) {
        return out.extend((0..len).map(f));
    }
    out.par_extend((0..len).into_par_iter().with_min_len(len / MAX_BLOCKS).map(&f));
}

/// `f` of each entry of a long array.
#[inline]
pub fn map_entries<T: Copy + Sync, U: Send>(entries: &[T], f: impl Fn(T) -> U + Sync) -> Vec<U> {
    if !is_shared(entries.len()) {
        return entries.iter().map(|&entry| f(entry)).collect();
    }
    entries.par_iter().with_min_len(entries.len() / MAX_BLOCKS).map(|&entry| f(entry)).collect()
}

/// Appends a copy of `entries`.
#[inline]
pub fn extend<T: Copy + Send + Sync>(out: &mut Vec<T>, entries: &[T]) {
    if !is_shared(entries.len() / COPIES) {
        return out.extend_from_slice(entries);
    }
    out.par_extend(entries.par_iter().with_min_len(entries.len() / MAX_BLOCKS).copied());
}

/// Whether some entry passes a cheap test. It looks at all of them, so that the loop vectorises.
#[inline]
pub fn any(entries: &[f64], test: impl Fn(f64) -> bool + Sync) -> bool {
    let (any, work) =
        (|part: &[f64]| part.iter().fold(false, |any, &entry| any | test(entry)), entries.len() / 2);
    if work < WORTH_A_THREAD {
        return any(entries);
    }
    map(blocks(entries.len(), work), work, |block| any(&entries[block])).contains(&true)
}

/// Zeros. Whichever thread first writes to fresh memory pays for its pages, so all do.
pub fn zeros<T: Default + Send>(len: usize) -> Vec<T> {
    tabulate(len, len, |_| T::default())
}

/// Even blocks of `0..len`: one, if the work is not worth a thread.
pub fn blocks(len: usize, work: usize) -> impl Iterator<Item = Range<usize>> {
    let count = ((2 * work / WORTH_A_THREAD).min(MAX_BLOCKS).min(len) & !1).max(1);
    (0..count).map(move |block| len * block / count..len * (block + 1) / count)
}

/// Adds to `out` what `add` adds for each block of `0..len`.
#[inline(always)]
pub fn sum_blocks(len: usize, work: usize, out: &mut [f64], add: impl Fn(Range<usize>, &mut [f64]) + Sync) {
    let least = WORTH_A_THREAD.max(16 * out.len());
    if work < least || len < 2 {
        add(0..len, out);
    } else {
        on_threads(len, work / least * WORTH_A_THREAD, out, &add);
    }
}

fn on_threads(len: usize, work: usize, out: &mut [f64], add: &(dyn Fn(Range<usize>, &mut [f64]) + Sync)) {
    let width = out.len();
    let part = |block: Range<usize>| {
        let mut part = vec![0.0; width];
        add(block, &mut part);
        part
    };
    map(blocks(len, work), work, part).iter().for_each(|part| add_scaled(out, 1.0, part));
}
