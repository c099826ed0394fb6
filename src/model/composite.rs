//! Functions of several arguments, composed of the elements of a graph. Each acts entry by entry on
//! arrays of one length, and folds constants.

use std::f64::consts::{FRAC_PI_2, PI};

use super::{Affine, Entry, Function, Graph, Op, elements_of};
use crate::diagnostic::Span;
use crate::linalg::Accumulator;

/// A matrix of constants is symmetric if its entries agree to this, relative to the diagonal.
const SYMMETRY: f64 = 1e-10;

fn constant(value: f64) -> Affine {
    Affine::from_constants(vec![value])
}

/// Applies `f` to each pair of entries, as arrays of one entry.
fn pairwise(a: &Affine, b: &Affine, mut f: impl FnMut(Affine, Affine) -> Affine) -> Affine {
    let mut out = Affine::with_capacity(a.len(), a.len());
    (0..a.len()).for_each(|i| out.append(&f(a.select(i..i + 1), b.select(i..i + 1))));
    out
}

impl Graph {
    /// `a` where `condition` is positive, and otherwise `b`. It is differentiated piece by piece.
    pub fn select(&mut self, condition: &Affine, a: &Affine, b: &Affine, span: Span) -> Affine {
        self.push_selections(false, [condition, a, b], span)
    }

    /// The same, where the two join smoothly.
    pub(super) fn select_smoothly(
        &mut self,
        condition: &Affine,
        a: &Affine,
        b: &Affine,
        span: Span,
    ) -> Affine {
        self.push_selections(true, [condition, a, b], span)
    }

    fn push_selections(&mut self, is_smooth: bool, arrays: [&Affine; 3], span: Span) -> Affine {
        let mut out = Affine::with_capacity(arrays[0].len(), arrays[0].len());
        for arguments @ [condition, a, b] in (0..arrays[0].len()).map(|i| arrays.map(|array| array.entry(i)))
        {
            match condition.as_constant() {
                Some(value) if value.is_nan() => out.push(condition),
                Some(value) => out.push(if value > 0.0 { a } else { b }),
                None => out.push_slot(self.push(Op::Select { is_smooth }, arguments, span), 1.0, 0.0),
            }
        }
        out
    }

    /// The angle of `(x, y)`. It is the arctangent of whichever ratio is at most 1, so it keeps its accuracy.
    pub fn atan2(&mut self, y: &Affine, x: &Affine, span: Span) -> Affine {
        pairwise(y, x, |y, x| {
            let vertical = self.select_smoothly(&y, &constant(FRAC_PI_2), &constant(-FRAC_PI_2), span);
            let backward = self.select_smoothly(&y.scaled(-1.0), &constant(-PI), &constant(PI), span);
            let horizontal = self.select_smoothly(&x.scaled(-1.0), &backward, &constant(0.0), span);
            match (y.entry(0).as_constant(), x.entry(0).as_constant()) {
                (Some(y), Some(x)) => return constant(y.atan2(x)),
                (Some(0.0), _) => return horizontal,
                (_, Some(0.0)) => return vertical,
                _ => {}
            }
            let [flat, steep] = [(&y, &x), (&x, &y)].map(|(above, below)| {
                let ratio = self.divide(above, below, span);
                self.apply(Function::Atan, &ratio, span)
            });
            let is_flat = self.multiply(&x.plus(-1.0, &y), &x.plus(1.0, &y), span);
            self.select_smoothly(&is_flat, &horizontal.plus(1.0, &flat), &vertical.plus(-1.0, &steep), span)
        })
    }

    /// `x log y`, which is 0 where `x` is 0.
    pub fn x_log_y(&mut self, x: &Affine, y: &Affine, span: Span) -> Affine {
        pairwise(x, y, |x, y| match x.entry(0).as_constant() {
            Some(0.0) => constant(0.0),
            _ => {
                let log = self.apply(Function::Log, &y, span);
                self.multiply(&x, &log, span)
            }
        })
    }

    /// Huber's loss of `r` with the threshold `d`. For a variable threshold it is `d² huber(r / d, 1)`.
    pub fn huber(&mut self, r: &Affine, d: &Affine, span: Span) -> Affine {
        pairwise(r, d, |r, d| match d.entry(0).as_constant() {
            Some(d) if d > 0.0 => self.apply(Function::Huber(d), &r, span),
            Some(d) => constant(if d == 0.0 { 0.0 } else { f64::NAN }),
            None => {
                let (ratio, square) = (self.divide(&r, &d, span), self.apply(Function::SQUARE, &d, span));
                let unit = self.apply(Function::Huber(1.0), &ratio, span);
                self.multiply(&square, &unit, span)
            }
        })
    }

    /// `log det A = Σ log d_j`, from `A = L D Lᵀ`. It is undefined unless every pivot is positive. Of a matrix
    /// with variables, it takes the symmetric part.
    pub fn log_det(&mut self, matrix: &Affine, n: usize, span: Span) -> Affine {
        let (at, scratch) = (|i: usize, j: usize| matrix.entry(i * n + j), &mut Accumulator::default());
        let is_asymmetric = |i: usize, j: usize| {
            (at(i, j).constant - at(j, i).constant).abs()
                > SYMMETRY * (at(i, i).constant * at(j, j).constant).abs().sqrt()
        };
        if matrix.terms.entries() == 0 && (0..n).any(|i| (0..i).any(|j| is_asymmetric(i, j))) {
            return constant(f64::NAN);
        }
        // The rows of `L D` and of `L`, left of the diagonal.
        let (mut scaled, mut unit) = (vec![Affine::default(); n], vec![Affine::default(); n]);
        let mut pivots = Affine::default();
        for j in 0..n {
            let mut column = Affine::default();
            for (i, row) in unit.iter().enumerate().skip(j) {
                let updates = self.multiply(row, &scaled[j], span);
                let terms = [(0.5, at(i, j)), (0.5, at(j, i))].into_iter();
                column.push_sum(terms.chain(updates.iter().map(|update| (-1.0, update))), scratch);
            }
            let inverse = self.apply(Function::RECIPROCAL, &column.select(0..1), span);
            let below = column.select(1..n - j);
            let divided = self.multiply(&below, &inverse.select(std::iter::repeat_n(0, below.len())), span);
            for (k, i) in (j + 1..n).enumerate() {
                scaled[i].push(below.entry(k));
                unit[i].push(divided.entry(k));
            }
            pivots.push(column.entry(0));
        }
        let (logs, mut sum) = (self.apply(Function::Log, &pivots, span), Affine::default());
        sum.push_sum(logs.iter().map(|log| (1.0, log)), scratch);
        let is_affine = matrix.iter().all(|entry| elements_of(entry).next().is_none());
        if is_affine { self.apply(Function::Concave, &sum, span) } else { sum }
    }

    /// The duals of these rows of the model, which are known only after the solve.
    pub fn duals(&mut self, rows: std::ops::Range<usize>, span: Span) -> Affine {
        let mut out = Affine::with_capacity(rows.len(), rows.len());
        rows.for_each(|row| {
            out.push_slot(self.push(Op::Dual, [Entry::constant(row as f64)], span), 1.0, 0.0)
        });
        out
    }
}
