//! The cubic spline through a table of constants.

use super::{Affine, Entry, Function, Graph};
use crate::diagnostic::Span;
use crate::linalg::Accumulator;

/// It has the not-a-knot ends of de Boor (1978), so it reproduces any cubic. The end pieces extend beyond the table.
pub struct Spline {
    /// The left end of each piece, with the coefficients of the powers of the distance from it.
    pieces: Vec<(f64, [f64; 4])>,
}

impl Spline {
    /// There are at least two points, and `xs` ascends strictly.
    pub fn new(xs: &[f64], ys: &[f64]) -> Self {
        let h: Vec<f64> = xs.windows(2).map(|pair| pair[1] - pair[0]).collect();
        let secants: Vec<f64> = ys.windows(2).zip(&h).map(|(pair, h)| (pair[1] - pair[0]) / h).collect();
        let s = knot_derivatives(&h, &secants);
        let piece = |k: usize| {
            let excess = (s[k] + s[k + 1] - 2.0 * secants[k]) / h[k];
            (xs[k], [ys[k], s[k], (secants[k] - s[k]) / h[k] - excess, excess / h[k]])
        };
        Self { pieces: (0..h.len()).map(piece).collect() }
    }

    pub fn at(&self, x: f64) -> f64 {
        let (knot, [a, b, c, d]) = self.pieces[self.pieces[1..].partition_point(|piece| piece.0 <= x)];
        a + (x - knot) * (b + (x - knot) * (c + (x - knot) * d))
    }
}

/// The derivative at each knot, from the tridiagonal system that makes the second derivative continuous.
fn knot_derivatives(h: &[f64], secants: &[f64]) -> Vec<f64> {
    let n = h.len();
    if n == 1 {
        return vec![secants[0]; 2];
    } else if n == 2 {
        let c = (secants[1] - secants[0]) / (h[0] + h[1]);
        return vec![secants[0] - c * h[0], secants[0] + c * h[0], secants[1] + c * h[1]];
    }
    let end = |a: usize, b: usize| {
        ((3.0 * h[a] + 2.0 * h[b]) * h[b] * secants[a] + h[a] * h[a] * secants[b]) / (h[a] + h[b])
    };
    // Each row has the entries left of, on and right of the diagonal, and its right-hand side.
    let inner = |k: usize| {
        [h[k], 2.0 * (h[k - 1] + h[k]), h[k - 1], 3.0 * (h[k] * secants[k - 1] + h[k - 1] * secants[k])]
    };
    let mut rows = vec![[0.0, h[1], h[0] + h[1], end(0, 1)]];
    rows.extend((1..n).map(inner));
    rows.push([h[n - 1] + h[n - 2], h[n - 2], 0.0, end(n - 1, n - 2)]);
    for k in 1..=n {
        let ([_, pivot, right, value], row) = (rows[k - 1], &mut rows[k]);
        (row[1], row[3]) = (row[1] - row[0] / pivot * right, row[3] - row[0] / pivot * value);
    }
    let mut derivatives = vec![0.0; n + 2];
    (0..=n).rev().for_each(|k| derivatives[k] = (rows[k][3] - rows[k][2] * derivatives[k + 1]) / rows[k][1]);
    derivatives.truncate(n + 1);
    derivatives
}

impl Graph {
    pub fn interpolate(&mut self, spline: &Spline, x: &Affine, span: Span) -> Affine {
        let mut out = Affine::default();
        for x in x.iter() {
            match x.as_constant() {
                Some(x) => out.push(Entry::constant(spline.at(x))),
                None => out.append(&self.select_piece(&spline.pieces, x, span)),
            }
        }
        out
    }

    /// A binary tree of selections, with a cubic at each leaf.
    fn select_piece(&mut self, pieces: &[(f64, [f64; 4])], x: Entry<'_>, span: Span) -> Affine {
        let (left, right) = pieces.split_at(pieces.len() / 2);
        let (mut t, (knot, coefficients)) = (Affine::default(), right[0]);
        t.push_scaled(x, 1.0, -knot);
        if !left.is_empty() {
            let [above, below] = [right, left].map(|half| self.select_piece(half, x, span));
            return self.select_smoothly(&t, &above, &below, span);
        }
        let (mut powers, mut cubic) = (Affine::default(), Affine::default());
        [0.0, 1.0, 2.0, 3.0]
            .into_iter()
            .for_each(|p| self.push_function(Function::Power(p), t.entry(0), span, &mut powers));
        cubic.push_sum(coefficients.into_iter().zip(powers.iter()), &mut Accumulator::default());
        cubic
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_polynomial_is_reproduced_up_to_the_degree_that_the_points_fix() {
        let xs = [-1.0, 0.5, 1.0, 2.5, 2.75, 6.0];
        for count in 2..=xs.len() {
            let polynomial =
                |x: f64| [1.0, -2.0, 0.5, 0.3].iter().zip(0..count as i32).map(|(a, p)| a * x.powi(p)).sum();
            let spline = Spline::new(&xs[..count], &xs.map(polynomial)[..count]);
            for x in [-3.0, -1.0, 0.7, 2.6, 4.0, 8.0] {
                let expected: f64 = polynomial(x);
                assert!((spline.at(x) - expected).abs() < 1e-10, "{count} points, at {x}");
            }
        }
    }
}
