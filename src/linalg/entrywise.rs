//! Functions of the entries of several vectors of one length, in the widest registers that the processor has.
//!
//! A choice inside such a function becomes a mask, so it costs no mispredicted branch. The bits are the same
//! on every processor.

// Loops over indices are the ones that vectorise here.
#![allow(clippy::needless_range_loop)]

use std::ops::Range;

use multiversion::multiversion;

use super::vector::{LANES, larger, total};

/// `f` of each entry.
#[inline]
pub fn map<const N: usize>(inputs: [&[f64]; N], f: impl Fn([f64; N]) -> f64) -> Vec<f64> {
    let mut out = Vec::with_capacity(inputs[0].len());
    extend(&mut out, inputs, f);
    out
}

/// Appends `f` of each entry. The first of the `inputs` sets the length.
#[multiversion(targets("x86_64+avx2"))]
pub fn extend<const N: usize, F: Fn([f64; N]) -> f64>(out: &mut Vec<f64>, inputs: [&[f64]; N], f: F) {
    let (len, inputs) = (inputs[0].len(), cut(inputs, 0..inputs[0].len()));
    out.reserve(len);
    let spare = &mut out.spare_capacity_mut()[..len];
    for i in 0..len {
        spare[i].write(f(entries(&inputs, i)));
    }
    // SAFETY: The loop has written the `len` places after the vector's end. `Vec::extend` would be compiled apart
    // from this function, without its registers.
    unsafe { out.set_len(out.len() + len) };
}

/// Replaces each entry of `out` by `f` of it and of those of the `inputs`.
#[multiversion(targets("x86_64+avx2"))]
pub fn update<const N: usize, F: Fn(f64, [f64; N]) -> f64>(out: &mut [f64], inputs: [&[f64]; N], f: F) {
    let inputs = cut(inputs, 0..out.len());
    for i in 0..out.len() {
        out[i] = f(out[i], entries(&inputs, i));
    }
}

#[inline]
pub fn sum<const N: usize>(inputs: [&[f64]; N], f: impl Fn([f64; N]) -> f64) -> f64 {
    total(fold(inputs, f, |sum, term| sum + term))
}

/// The largest `f` of an entry, or 0 if that is more. It overlooks NaN.
#[inline]
pub fn largest<const N: usize>(inputs: [&[f64]; N], f: impl Fn([f64; N]) -> f64) -> f64 {
    fold(inputs, f, larger).into_iter().fold(0.0, larger)
}

/// Combines `f` of each entry into one of the lanes. The two are separate loops over a block, so that both vectorise.
#[multiversion(targets("x86_64+avx2"))]
fn fold<const N: usize, F: Fn([f64; N]) -> f64, C: Fn(f64, f64) -> f64>(
    inputs: [&[f64]; N],
    f: F,
    combine: C,
) -> [f64; LANES] {
    const BLOCK: usize = 8 * LANES;
    let (mut lanes, mut terms) = ([0.0; LANES], [0.0; BLOCK]);
    for first in (0..inputs[0].len()).step_by(BLOCK) {
        let len = BLOCK.min(inputs[0].len() - first);
        let block = cut(inputs, first..first + len);
        for i in 0..len {
            terms[i] = f(entries(&block, i));
        }
        if len < BLOCK {
            terms[len..].fill(0.0);
        }
        for chunk in terms.as_chunks::<LANES>().0 {
            for lane in 0..LANES {
                lanes[lane] = combine(lanes[lane], chunk[lane]);
            }
        }
    }
    lanes
}

#[inline(always)]
fn cut<const N: usize>(mut inputs: [&[f64]; N], range: Range<usize>) -> [&[f64]; N] {
    for input in &mut inputs {
        *input = &input[range.start..][..range.end - range.start];
    }
    inputs
}

#[inline(always)]
fn entries<const N: usize>(inputs: &[&[f64]; N], i: usize) -> [f64; N] {
    let mut entries = [0.0; N];
    for k in 0..N {
        entries[k] = inputs[k][i];
    }
    entries
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_length_gives_the_closed_forms() {
        for len in 0..150 {
            let (n, k) = (len as f64, Vec::from_iter((1..=len).map(f64::from)));
            let mut squares = map([&k, &k], |[a, b]| a * b);
            assert_eq!(sum([&squares], |[square]| square), n * (n + 1.0) * (2.0 * n + 1.0) / 6.0);
            update(&mut squares, [&k], |square, [k]| if k == 3.0 { f64::NAN } else { square / k });
            assert_eq!(largest([&squares], |[k]| k), if len == 3 { 2.0 } else { n });
        }
    }
}
