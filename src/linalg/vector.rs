//! Dense vectors as slices.

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).fold(0.0, |sum, (a, b)| sum + a * b)
}

/// The Euclidean norm.
pub fn norm(entries: impl IntoIterator<Item = f64>) -> f64 {
    entries.into_iter().fold(0.0, |sum, v| sum + v * v).sqrt()
}

/// The largest magnitude. It overlooks NaN.
pub fn largest(entries: impl IntoIterator<Item = f64>) -> f64 {
    entries.into_iter().fold(0.0, |most, v| if v.abs() > most { v.abs() } else { most })
}

/// Adds `factor · x` to `out`.
#[inline]
pub fn add_scaled(out: &mut [f64], factor: f64, x: &[f64]) {
    out.iter_mut().zip(x).for_each(|(out, x)| *out += factor * x);
}

pub fn all_finite(x: &[f64]) -> bool {
    x.iter().fold(true, |finite, v| finite & v.is_finite())
}
