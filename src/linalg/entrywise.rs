//! Functions of the entries of several vectors of one length, in the widest registers that the processor has.
//!
//! A choice inside such a function becomes a mask, so it costs no mispredicted branch. The bits are the same
//! on every processor.

use std::array::from_fn;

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
    let len = inputs[0].len();
    let inputs: [&[f64]; N] = from_fn(|k| &inputs[k][..len]);
    out.extend((0..len).map(move |i| f(from_fn(|k| inputs[k][i]))));
}

/// Replaces each entry of `out` by `f` of it and of those of the `inputs`.
#[multiversion(targets("x86_64+avx2"))]
pub fn update<const N: usize, F: Fn(f64, [f64; N]) -> f64>(out: &mut [f64], inputs: [&[f64]; N], f: F) {
    let inputs: [&[f64]; N] = from_fn(|k| &inputs[k][..out.len()]);
    for i in 0..out.len() {
        out[i] = f(out[i], from_fn(|k| inputs[k][i]));
    }
}

#[inline]
pub fn sum<const N: usize>(inputs: [&[f64]; N], f: impl Fn([f64; N]) -> f64) -> f64 {
    total(fold(inputs, move |sum, entries| sum + f(entries)))
}

/// The largest `f` of an entry, or 0 if that is more. It overlooks NaN.
#[inline]
pub fn largest<const N: usize>(inputs: [&[f64]; N], f: impl Fn([f64; N]) -> f64) -> f64 {
    fold(inputs, move |most, entries| larger(most, f(entries))).into_iter().fold(0.0, larger)
}

#[multiversion(targets("x86_64+avx2"))]
fn fold<const N: usize, F: Fn(f64, [f64; N]) -> f64>(inputs: [&[f64]; N], f: F) -> [f64; LANES] {
    let (len, mut lanes) = (inputs[0].len(), [0.0; LANES]);
    let chunks: [&[[f64; LANES]]; N] = from_fn(|k| &inputs[k].as_chunks().0[..len / LANES]);
    for i in 0..len / LANES {
        lanes = from_fn(|lane| f(lanes[lane], from_fn(|k| chunks[k][i][lane])));
    }
    let mut lanes = std::hint::black_box(lanes);
    for (lane, i) in lanes.iter_mut().zip(len - len % LANES..len) {
        *lane = f(*lane, from_fn(|k| inputs[k][i]));
    }
    lanes
}
