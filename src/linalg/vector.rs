//! Dense vectors as slices.

use super::entrywise;

/// Long sums run in this many lanes, which vectorise and also round less.
pub const LANES: usize = 8;

/// The sum of the lanes, by halves.
#[inline(always)]
pub fn total(v: [f64; LANES]) -> f64 {
    ((v[0] + v[4]) + (v[2] + v[6])) + ((v[1] + v[5]) + (v[3] + v[7]))
}

/// The sum of `term` over the pairs of two slices, as far as the shorter goes.
#[inline(always)]
pub fn sum_pairs<A: Copy>(a: &[A], b: &[f64], term: impl Fn(A, f64) -> f64) -> f64 {
    let len = a.len().min(b.len());
    let ((a, a_rest), (b, b_rest)) = (a[..len].as_chunks::<LANES>(), b[..len].as_chunks::<LANES>());
    let rest = a_rest.iter().zip(b_rest).fold(0.0, |sum, (&a, &b)| sum + term(a, b));
    if a.is_empty() {
        return rest;
    }
    let add = |sums: [f64; LANES], (a, b): (&[A; LANES], &[f64; LANES])| {
        std::array::from_fn(|lane| sums[lane] + term(a[lane], b[lane]))
    };
    total(a.iter().zip(b).fold([0.0; LANES], add)) + rest
}

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    sum_pairs(a, b, |a, b| a * b)
}

/// `Σ |a_j b_j|`, the size of the terms whose sum is [`dot`].
pub fn dot_magnitude(a: &[f64], b: &[f64]) -> f64 {
    sum_pairs(a, b, |a, b| (a * b).abs())
}

/// `Σ log x_j`, by one logarithm for each product of many entries.
pub fn sum_of_logs(x: &[f64]) -> f64 {
    let of_chunk = |chunk: &[f64]| match chunk.iter().product::<f64>() {
        product if product.is_normal() => product.ln(),
        _ => chunk.iter().map(|entry| entry.ln()).sum(),
    };
    let (chunks, rest) = x.as_chunks::<{ 2 * LANES }>();
    chunks.iter().map(|chunk| of_chunk(chunk)).sum::<f64>() + of_chunk(rest)
}

/// The Euclidean norm.
pub fn norm(entries: impl IntoIterator<Item = f64>) -> f64 {
    entries.into_iter().fold(0.0, |sum, v| sum + v * v).sqrt()
}

/// The maximum in one instruction, which overlooks NaN only in `new`.
#[inline(always)]
pub fn larger(most: f64, new: f64) -> f64 {
    if new > most { new } else { most }
}

/// The minimum, in the same way.
#[inline(always)]
pub fn smaller(least: f64, new: f64) -> f64 {
    if new < least { new } else { least }
}

/// The largest magnitude. It overlooks NaN.
pub fn norm_inf(entries: impl IntoIterator<Item = f64>) -> f64 {
    entries.into_iter().fold(0.0, |most, v| larger(most, v.abs()))
}

/// Adds `factor · x` to `out`.
#[inline]
pub fn add_scaled(out: &mut [f64], factor: f64, x: &[f64]) {
    out.iter_mut().zip(x).for_each(|(out, x)| *out += factor * x);
}

pub fn all_finite(x: &[f64]) -> bool {
    entrywise::sum([x], |[x]| 0.0 * x) == 0.0
}
