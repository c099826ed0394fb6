//! `exp` and `ln(1 + e)` without branches or calls, so that loops over them vectorise.
//!
//! They use no fused multiply-add, and so give the same bits on every processor.

use std::f64::consts::{LN_2, LOG2_E, SQRT_2};

/// `ln 2` in two parts, the first short enough that its product with an exponent is exact.
const LN_2_HIGH: f64 = f64::from_bits(0x3FE6_2E42_FEE0_0000);
const LN_2_LOW: f64 = f64::from_bits(0x3DEA_39EF_3579_3C76);
/// Adding this rounds to an integer, and leaves that integer in the low bits.
const ROUNDER: f64 = 1.5 * (1u64 << 52) as f64;

/// `1 / k!`. The next term is under 1e-17 for arguments up to `ln 2 / 2`.
const EXP_SERIES: [f64; 14] = {
    let (mut terms, mut k) = ([1.0; 14], 1);
    while k < terms.len() {
        terms[k] = terms[k - 1] / k as f64;
        k += 1;
    }
    terms
};

/// `2 / (2k + 1)`, for `2 atanh(s) / s` in powers of `s²`. The next term is under 1e-18 for `|s| < 0.18`.
const ATANH_SERIES: [f64; 12] = {
    let (mut terms, mut k) = ([0.0; 12], 0);
    while k < terms.len() {
        terms[k] = 2.0 / (2 * k + 1) as f64;
        k += 1;
    }
    terms
};

/// Estrin's scheme, whose chain of dependent steps is short. The first two terms are added last, as in
/// Horner's rule, so that the rounding of the others hardly shows.
#[inline(always)]
fn polynomial<const N: usize>(terms: &[f64; N], x: f64) -> f64 {
    let (square, pair) = (x * x, |k: usize| terms[k] + terms[k + 1] * x);
    let four = |k: usize| if k + 2 < N { pair(k) + pair(k + 2) * square } else { pair(k) };
    let fourth = square * square;
    terms[0] + (terms[1] * x + square * (four(2) + fourth * (four(6) + fourth * four(10))))
}

#[inline(always)]
pub fn exp(x: f64) -> f64 {
    // Beyond these the result is 0 or infinite. NaN passes through.
    let x = x.clamp(-750.0, 750.0);
    let exponent = (x * LOG2_E + ROUNDER) - ROUNDER;
    let rest = (x - exponent * LN_2_HIGH) - exponent * LN_2_LOW;
    // Two factors reach the subnormal and the infinite results that one could not.
    let half = (0.5 * exponent + ROUNDER) - ROUNDER;
    let two_to = |k: f64| f64::from_bits((k + ROUNDER).to_bits().wrapping_add(1023) << 52);
    polynomial(&EXP_SERIES, rest) * two_to(half) * two_to(exponent - half)
}

/// `ln(1 + e)` for `e` from 0 to 1.
#[inline(always)]
pub fn ln_1p(e: f64) -> f64 {
    let (top, bottom, offset) = if e > SQRT_2 - 1.0 { (e - 1.0, e + 3.0, LN_2) } else { (e, e + 2.0, 0.0) };
    let s = top / bottom;
    offset + s * polynomial(&ATANH_SERIES, s * s)
}
