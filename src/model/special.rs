//! Special functions that the maths library lacks, accurate in their tails.

use std::f64::consts::FRAC_1_SQRT_2;

/// `1 / √(2π)`.
pub const NORMAL_PEAK: f64 = 0.398_942_280_401_432_7;
/// Where `lgamma` is least.
pub const LGAMMA_ARGMIN: f64 = 1.461_632_144_968_362_3;
/// The Bernoulli numbers `B₂, B₄, …, B₁₄`.
const BERNOULLI: [f64; 7] =
    [1.0 / 6.0, -1.0 / 30.0, 1.0 / 42.0, -1.0 / 30.0, 5.0 / 66.0, -691.0 / 2730.0, 7.0 / 6.0];
/// From here on, the asymptotic series with those terms is exact to rounding.
const ASYMPTOTIC: f64 = 12.0;

pub fn normal_pdf(u: f64) -> f64 {
    NORMAL_PEAK * (-0.5 * u * u).exp()
}

pub fn normal_cdf(u: f64) -> f64 {
    0.5 * libm::erfc(-FRAC_1_SQRT_2 * u)
}

/// `log Φ(u)` and its two derivatives, `h = φ / Φ` and `-h (u + h)`.
pub fn log_normal_cdf(u: f64) -> [f64; 3] {
    if u < -5.0 {
        // Laplace's continued fraction gives `u + h` without cancellation, and nothing underflows.
        let excess = (1..=50).rev().fold(0.0, |tail, k| f64::from(k) / (tail - u));
        let h = excess - u;
        return [-0.5 * u * u + (NORMAL_PEAK / h).ln(), h, -h * excess];
    }
    let h = normal_pdf(u) / normal_cdf(u);
    let value = if u > 0.0 { (-normal_cdf(-u)).ln_1p() } else { normal_cdf(u).ln() };
    [value, h, if h == 0.0 { 0.0 } else { -h * (u + h) }]
}

/// The two derivatives of `lgamma`, for `u >= 0`: the recurrence `ψ(u) = ψ(u + 1) - 1 / u`, and then
/// the asymptotic series (Abramowitz and Stegun, 6.3.18 and 6.4.12).
pub fn digamma_and_trigamma(mut u: f64) -> [f64; 2] {
    if u < 0.0 {
        return [f64::NAN; 2];
    }
    let (mut first, mut second) = (0.0, 0.0);
    while u < ASYMPTOTIC {
        (first, second, u) = (first - u.recip(), second + (u * u).recip(), u + 1.0);
    }
    let (inverse, mut power) = (u.recip(), 1.0);
    for (k, bernoulli) in (1..).zip(BERNOULLI) {
        power *= inverse * inverse;
        first -= bernoulli * power / f64::from(2 * k);
        second += bernoulli * power * inverse;
    }
    [first + u.ln() - 0.5 * inverse, second + inverse + 0.5 * inverse * inverse]
}
