//! Nonlinear operations on affine arrays, entry by entry or over segments.
//!
//! Constants are folded in `f64`, where an undefined one becomes NaN. Forms that people type,
//! such as `log(1 + exp(u))` and `p * log(p)`, become the one function that is stable and whose
//! curvature is known.

use std::ops::Range;
use std::sync::Arc;

use super::{Affine, Entry, Function, Graph, Op, elements_of};
use crate::diagnostic::Span;
use crate::linalg::Accumulator;

/// A scalar becomes an [`Op::Shared`] when copying it would take more terms than this.
const MAX_COPIED_TERMS: usize = 50_000;
/// The same for the links of a nonlinear chain, each of which costs a nonlinear equality to share.
const MAX_COPIED_NONLINEAR_TERMS: usize = 1_000_000;
/// A scalar this narrow, or used this few times, is always copied.
const ALWAYS_COPIED: usize = 32;

impl Graph {
    pub fn apply(&mut self, function: Function, u: &Affine, span: Span) -> Affine {
        self.reserve(u);
        let mut out = Affine::with_capacity(u.len(), u.len());
        u.iter().for_each(|entry| self.push_function(function, entry, span, &mut out));
        out
    }

    /// [`Graph::apply`], without a copy if the arguments are rows of a data matrix.
    pub fn apply_shared(&mut self, function: Function, u: &Arc<Affine>, span: Span) -> Affine {
        let folds = matches!(function, Function::Power(p) if p == 0.0 || p == 1.0 || !p.is_finite());
        match (!folds).then(|| self.push_design(function, u, span)).flatten() {
            Some(first) => Affine::from_slots(first, u.len()),
            None => self.apply(function, u, span),
        }
    }

    /// The product of two constants, where `0 * inf` is 0, as `0 * log(0)` is taken to be.
    pub fn times(a: f64, b: f64) -> f64 {
        if (a == 0.0 && b.is_infinite()) || (b == 0.0 && a.is_infinite()) { 0.0 } else { a * b }
    }

    pub fn multiply(&mut self, a: &Affine, b: &Affine, span: Span) -> Affine {
        let mut out = Affine::with_capacity(a.len(), a.len());
        a.iter().zip(b.iter()).for_each(|(a, b)| self.push_product(a, b, span, &mut out));
        out
    }

    pub fn divide(&mut self, a: &Affine, b: &Affine, span: Span) -> Affine {
        let reciprocal = self.apply(Function::RECIPROCAL, b, span);
        let mut out = Affine::with_capacity(a.len(), a.len());
        for ((a, b), reciprocal) in a.iter().zip(b.iter()).zip(reciprocal.iter()) {
            match b.as_constant() {
                Some(divisor) => {
                    a.terms
                        .iter()
                        .map(|(slot, value)| (slot, value / divisor))
                        .filter(|term| term.1 != 0.0)
                        .for_each(|(slot, value)| out.terms.push(slot, value));
                    out.terms.end_row();
                    out.constants.push(a.constant / divisor);
                }
                None => self.push_product(a, reciprocal, span, &mut out),
            }
        }
        out
    }

    pub fn power(&mut self, base: &Affine, exponent: &Affine, span: Span) -> Affine {
        let mut out = Affine::with_capacity(base.len(), base.len());
        for (base, exponent) in base.iter().zip(exponent.iter()) {
            if let Some(p) = exponent.as_constant() {
                self.push_function(Function::Power(p), base, span, &mut out);
            } else if base.as_constant() == Some(0.0) {
                // `0^b` is 0 wherever it is smooth, which is for `b > 0`.
                out.push(Entry::constant(0.0));
            } else {
                let (mut log, mut product) = (Affine::default(), Affine::default());
                self.push_function(Function::Log, base, span, &mut log);
                self.push_product(exponent, log.entry(0), span, &mut product);
                self.push_function(Function::Exp, product.entry(0), span, &mut out);
            }
        }
        out
    }

    pub fn abs(&mut self, u: &Affine, span: Span) -> Affine {
        let mut out = Affine::with_capacity(u.len(), u.len());
        for entry in u.iter() {
            match entry.as_constant() {
                Some(value) => out.push(Entry::constant(value.abs())),
                None => out.push_slot(self.push(Op::Abs, [entry], span), 1.0, 0.0),
            }
        }
        out
    }

    /// The largest entry of `segment`; `-inf` if it is empty.
    pub fn max(&mut self, u: &Affine, segment: Range<usize>, span: Span) -> Affine {
        self.maximum(Op::Max, u, segment, span)
    }

    /// The largest absolute value in `segment`; 0 if it is empty.
    pub fn norm_inf(&mut self, u: &Affine, segment: Range<usize>, span: Span) -> Affine {
        if segment.is_empty() {
            return Affine::from_constants(vec![0.0]);
        }
        let mut both = u.select(segment);
        both.append(&both.scaled(-1.0));
        self.max(&both, 0..both.len(), span)
    }

    /// `log Σ exp(u)` over `segment`, without overflow.
    pub fn log_sum_exp(&mut self, u: &Affine, segment: Range<usize>, span: Span) -> Affine {
        let shift = self.maximum(Op::Shift, u, segment.clone(), span);
        let shifted = u.select(segment.clone()).plus(-1.0, &shift.select(segment.map(|_| 0)));
        let terms = self.apply(Function::Exp, &shifted, span);
        let mut sum = Affine::default();
        sum.push_sum(terms.iter().map(|term| (1.0, term)), &mut Accumulator::default());
        self.apply(Function::Log, &sum, span).plus(1.0, &shift)
    }

    /// The product of the entries of `segment`, as a balanced tree.
    pub fn product(&mut self, u: &Affine, segment: Range<usize>, span: Span) -> Affine {
        match segment.len() {
            0 => Affine::from_constants(vec![1.0]),
            1 => u.select(segment),
            len => {
                let middle = segment.start + len / 2;
                let left = self.product(u, segment.start..middle, span);
                let right = self.product(u, middle..segment.end, span);
                self.multiply(&left, &right, span)
            }
        }
    }

    /// `count` copies of a scalar, at a cost that stays linear however many variables it uses.
    pub fn broadcast(&mut self, scalar: Entry<'_>, count: usize, span: Span) -> Affine {
        if self.is_worth_sharing(scalar, count) {
            let shared = Affine::from_slots(self.push(Op::Shared, [scalar], span), 1);
            return shared.select(std::iter::repeat_n(0, count));
        }
        let mut out = Affine::with_capacity(count, count * scalar.terms.len());
        (0..count).for_each(|_| out.push(scalar));
        out
    }

    /// How many terms [`Graph::broadcast`] would give.
    pub fn broadcast_terms(&self, scalar: Entry<'_>, count: usize) -> usize {
        if self.is_worth_sharing(scalar, count) { count } else { count * scalar.terms.len() }
    }

    /// Whether a recurrence has so many links that they may be worth sharing.
    pub fn is_long_chain(links: usize) -> bool {
        links > ALWAYS_COPIED
    }

    pub fn is_costly_to_copy(terms: usize) -> bool {
        terms > MAX_COPIED_TERMS
    }

    /// Appends to `out` a link of a long chain, or an [`Op::Shared`] for it if it is wide. One with many
    /// terms of few variables becomes one element, which needs no variable of its own. The chain has
    /// `terms` when it is written out, and the model has this many `variables`.
    pub fn push_link(
        &mut self,
        link: Entry<'_>,
        terms: usize,
        variables: usize,
        span: Span,
        out: &mut Affine,
    ) {
        let is_linear = elements_of(link).all(|(index, _)| self.elements[index].op == Op::Shared);
        let most = if is_linear { MAX_COPIED_TERMS } else { MAX_COPIED_NONLINEAR_TERMS };
        if terms > most && self.width(link).min(variables) > ALWAYS_COPIED {
            out.push_slot(self.push(Op::Shared, [link], span), 1.0, 0.0);
        } else if !is_linear && terms > MAX_COPIED_TERMS && link.terms.len() > ALWAYS_COPIED {
            out.push_slot(self.push(Op::Smooth(Function::Power(1.0)), [link], span), 1.0, 0.0);
        } else {
            out.push(link);
        }
    }

    fn is_worth_sharing(&self, scalar: Entry<'_>, count: usize) -> bool {
        let width = self.width(scalar);
        width.min(count) > ALWAYS_COPIED && Self::is_costly_to_copy(width.saturating_mul(count))
    }

    fn maximum(&mut self, op: Op, u: &Affine, segment: Range<usize>, span: Span) -> Affine {
        let entries = segment.map(|i| u.entry(i));
        let larger = |a: f64, b: f64| if b > a || b.is_nan() { b } else { a };
        let floor = entries.clone().filter_map(Entry::as_constant).fold(f64::NEG_INFINITY, larger);
        let mut arguments: Vec<Entry<'_>> = entries.filter(|entry| !entry.terms.is_empty()).collect();
        if arguments.is_empty() || floor.is_nan() || floor == f64::INFINITY {
            return Affine::from_constants(vec![floor]);
        }
        arguments.extend(floor.is_finite().then(|| Entry::constant(floor)));
        let mut out = Affine::default();
        match arguments[..] {
            [only] => out.push(only),
            _ => out.push_slot(self.push(op, arguments, span), 1.0, 0.0),
        }
        out
    }

    pub fn push_function(&mut self, function: Function, u: Entry<'_>, span: Span, out: &mut Affine) {
        if let Some(value) = u.as_constant() {
            return out.push(Entry::constant(function.at(value)));
        }
        let rewritten = match function {
            Function::Power(0.0) => return out.push(Entry::constant(1.0)),
            Function::Power(1.0) => return out.push(u),
            Function::Power(p) if !p.is_finite() => return out.push(Entry::constant(f64::NAN)),
            Function::SQRT if self.is_sum_of_squares(u) => {
                return self.push_function(Function::Norm, u, span, out);
            }
            Function::SQUARE => self.push_square_of_norm(u, span, out),
            Function::Log => self
                .push_logistic(Function::Softplus, u, span, out)
                .or_else(|| self.push_log_cdf(u, span, out)),
            Function::Log1p => {
                self.push_logistic(Function::Softplus, Entry { constant: u.constant + 1.0, ..u }, span, out)
            }
            Function::RECIPROCAL => self.push_logistic(Function::Sigmoid, u, span, out),
            _ => None,
        };
        if rewritten.is_none() {
            out.push_slot(self.push(Op::Smooth(function), [u], span), 1.0, 0.0);
        }
    }

    fn is_sum_of_squares(&self, u: Entry<'_>) -> bool {
        let is_square = |slot| self.argument_if(slot, Op::Smooth(Function::SQUARE)).is_some();
        u.constant == 0.0 && u.terms.iter().all(|(slot, weight)| weight > 0.0 && is_square(slot))
    }

    /// The square of a norm or of an absolute value, which is smooth.
    fn push_square_of_norm(&mut self, u: Entry<'_>, span: Span, out: &mut Affine) -> Option<()> {
        let (slot, weight) = u.only_term().filter(|_| u.constant == 0.0)?;
        if let Some(squares) = self.argument_if(slot, Op::Smooth(Function::Norm)) {
            out.push_scaled(squares, weight * weight, 0.0);
        } else {
            let mut inner = Affine::default();
            inner.push_scaled(self.argument_if(slot, Op::Abs)?, weight, 0.0);
            self.push_function(Function::SQUARE, inner.entry(0), span, out);
        }
        Some(())
    }

    /// For `u = c + k exp(v)` with positive `c` and `k`, and `w = v + log(k / c)`:
    /// `log u = softplus(w) + log c` and `1 / u = sigmoid(-w) / c`.
    fn push_logistic(
        &mut self,
        function: Function,
        u: Entry<'_>,
        span: Span,
        out: &mut Affine,
    ) -> Option<()> {
        let (slot, k) = u.only_term().filter(|&(_, k)| k > 0.0 && u.constant > 0.0)?;
        let (v, c) = (self.argument_if(slot, Op::Smooth(Function::Exp))?, u.constant);
        let (sign, factor, offset) =
            if function == Function::Softplus { (1.0, 1.0, c.ln()) } else { (-1.0, 1.0 / c, 0.0) };
        let mut w = Affine::default();
        w.push_scaled(v, sign, sign * (k / c).ln());
        out.push_slot(self.push(Op::Smooth(function), w.iter(), span), factor, offset);
        Some(())
    }

    /// `log(k Φ(v))` and `log(k - k Φ(v))` for a positive `k`, which stay finite far in the tails.
    fn push_log_cdf(&mut self, u: Entry<'_>, span: Span, out: &mut Affine) -> Option<()> {
        let (slot, k) = u.only_term().filter(|&(_, k)| u.constant == (-k).max(0.0))?;
        let mut v = Affine::default();
        v.push_scaled(self.argument_if(slot, Op::Smooth(Function::NormalCdf))?, k.signum(), 0.0);
        out.push_slot(self.push(Op::Smooth(Function::LogNormalCdf), v.iter(), span), 1.0, k.abs().ln());
        Some(())
    }

    pub fn push_product(&mut self, a: Entry<'_>, b: Entry<'_>, span: Span, out: &mut Affine) {
        if let (Some(a), Some(b)) = (a.as_constant(), b.as_constant()) {
            out.push(Entry::constant(Self::times(a, b)));
        } else if let Some(factor) = a.as_constant() {
            out.push_scaled(b, factor, 0.0);
        } else if let Some(factor) = b.as_constant() {
            out.push_scaled(a, factor, 0.0);
        } else if let Some(factor) = a.multiple_of(b) {
            let mut square = Affine::default();
            self.push_function(Function::SQUARE, b, span, &mut square);
            out.push_scaled(square.entry(0), factor, 0.0);
        } else if self.push_idiom(a, b, span, out).or_else(|| self.push_idiom(b, a, span, out)).is_none() {
            out.push_slot(self.push(Op::Product, [a, b], span), 1.0, 0.0);
        }
    }

    fn push_idiom(&mut self, a: Entry<'_>, b: Entry<'_>, span: Span, out: &mut Affine) -> Option<()> {
        self.push_entropy(a, b, span, out).or_else(|| self.push_signed_square(a, b, span, out))
    }

    /// For `b = w |u|`, where `a` is a multiple of `u` or a product with one: `u |u|` is smooth.
    fn push_signed_square(&mut self, a: Entry<'_>, b: Entry<'_>, span: Span, out: &mut Affine) -> Option<()> {
        let (slot, w) = b.only_term().filter(|_| b.constant == 0.0)?;
        let (u, mut parts) = (self.argument_if(slot, Op::Abs)?, Affine::default());
        parts.push(u);
        if let Some(k) = a.multiple_of(u) {
            parts.push(Entry::constant(k * w));
        } else {
            let (slot, factor) = a.only_term().filter(|_| a.constant == 0.0)?;
            let product = self.element(slot).filter(|element| element.op == Op::Product)?;
            let (k, other) = (0..2).find_map(|side| {
                Some((self.argument_at(product, side).multiple_of(u)?, self.argument_at(product, 1 - side)))
            })?;
            parts.push_scaled(other, factor * k * w, 0.0);
        }
        let square =
            Affine::from_slots(self.push(Op::Smooth(Function::SignedSquare), [parts.entry(0)], span), 1);
        self.push_product(parts.entry(1), square.entry(0), span, out);
        Some(())
    }

    /// For `a = k u` and `b = w log(u) + c`: `a b = k w · u log u + c a`.
    fn push_entropy(&mut self, a: Entry<'_>, b: Entry<'_>, span: Span, out: &mut Affine) -> Option<()> {
        let (slot, w) = b.only_term()?;
        let log_argument = self.argument_if(slot, Op::Smooth(Function::Log))?;
        let k = a.multiple_of(log_argument)?;
        let mut u = Affine::default();
        u.push(log_argument);
        let entropy = self.apply(Function::XLogX, &u, span);
        out.push_sum([(k * w, entropy.entry(0)), (b.constant, a)], &mut Accumulator::default());
        Some(())
    }
}
