//! Bounds on the first and second derivatives of an expression over a box, by the chain rule.
//!
//! For a mean of logistic losses they are the usual `mean |a_i|` and `mean |a_i|² / 4`.

use std::f64::consts::{FRAC_2_SQRT_PI, LN_2, LN_10};

use super::special::{digamma_and_trigamma, normal_pdf};
use super::{Entry, FIRST_ELEMENT, Function, Graph, Interval, Op, Ranges, elements_of};
use crate::linalg::{Bounds, vector};

/// A bound that was not found is infinite.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct DerivativeBounds {
    /// On the Euclidean norm of the gradient.
    pub gradient: f64,
    /// On the spectral norm of the Hessian.
    pub hessian: f64,
}

pub struct Smoothness<'a> {
    pub ranges: Ranges<'a>,
    elements: Vec<DerivativeBounds>,
}

impl<'a> Smoothness<'a> {
    pub fn new(graph: &Graph, bounds: &'a Bounds, used: &[bool]) -> Self {
        let elements = vec![DerivativeBounds::default(); graph.elements.len()];
        let mut all = Self { ranges: graph.ranges(bounds, used, false), elements };
        for (index, element) in graph.marked(used) {
            let argument = |k: usize| {
                let entry = graph.argument_at(element, k);
                (all.ranges.of(entry), all.of(entry))
            };
            all.elements[index] = match element.op {
                Op::Smooth(function) => composition(function, argument(0)),
                Op::Product => product(argument(0), argument(1)),
                Op::Shared => argument(0).1,
                Op::Shift => DerivativeBounds::default(),
                Op::Abs | Op::Max | Op::Select { .. } | Op::Dual | Op::External(_) => {
                    DerivativeBounds { gradient: f64::INFINITY, hessian: f64::INFINITY }
                }
            };
        }
        all
    }

    pub fn of(&self, entry: Entry<'_>) -> DerivativeBounds {
        let linear = entry.terms.split_at(FIRST_ELEMENT).0;
        let mut sum =
            DerivativeBounds { gradient: vector::norm(linear.values.iter().copied()), hessian: 0.0 };
        for (index, weight) in elements_of(entry) {
            sum.gradient += times(weight.abs(), self.elements[index].gradient);
            sum.hessian += times(weight.abs(), self.elements[index].hessian);
        }
        sum
    }
}

fn times(a: f64, b: f64) -> f64 {
    if a == 0.0 || b == 0.0 { 0.0 } else { a * b }
}

fn composition(function: Function, (range, inner): (Interval, DerivativeBounds)) -> DerivativeBounds {
    let (first, second) = derivatives(function, range.meet(function.domain(range)));
    DerivativeBounds {
        gradient: times(first, inner.gradient),
        hessian: times(second, inner.gradient.powi(2)) + times(first, inner.hessian),
    }
}

fn product(
    (a_range, a): (Interval, DerivativeBounds),
    (b_range, b): (Interval, DerivativeBounds),
) -> DerivativeBounds {
    let (a_size, b_size) = (a_range.abs().high, b_range.abs().high);
    DerivativeBounds {
        gradient: times(a_size, b.gradient) + times(b_size, a.gradient),
        hessian: 2.0 * times(a.gradient, b.gradient) + times(a_size, b.hessian) + times(b_size, a.hessian),
    }
}

/// Bounds on the sizes of the first and of the second derivative over `u`, which is in the domain.
fn derivatives(function: Function, u: Interval) -> (f64, f64) {
    let (near, far, root_3) = (u.abs().low, u.abs().high, 3.0_f64.sqrt());
    let power = |p: f64| near.powf(p).max(far.powf(p));
    match function {
        Function::Power(1.0) => (1.0, 0.0),
        Function::Power(p) => (p.abs() * power(p - 1.0), (p * (p - 1.0)).abs() * power(p - 2.0)),
        Function::Norm => derivatives(Function::SQRT, u),
        Function::Exp | Function::Expm1 => (u.high.exp(), u.high.exp()),
        Function::Log => (power(-1.0), power(-2.0)),
        Function::Log2 => (power(-1.0) / LN_2, power(-2.0) / LN_2),
        Function::Log10 => (power(-1.0) / LN_10, power(-2.0) / LN_10),
        Function::Log1p => derivatives(Function::Log, u + Interval::point(1.0)),
        Function::XLogX => ((Function::Log.image(u) + Interval::point(1.0)).abs().high, power(-1.0)),
        Function::Sin | Function::Cos => (1.0, 1.0),
        Function::Tan => {
            let value = function.image(u).abs().high;
            (1.0 + value * value, 2.0 * value * (1.0 + value * value))
        }
        Function::Asin | Function::Acos => ((1.0 - far * far).powf(-0.5), far * (1.0 - far * far).powf(-1.5)),
        Function::Atan => (1.0, 3.0 * root_3 / 8.0),
        Function::Sinh => (far.cosh(), far.sinh()),
        Function::Cosh => (far.sinh(), far.cosh()),
        Function::Tanh => (1.0, 4.0 / (3.0 * root_3)),
        Function::Sigmoid => (0.25, 1.0 / (6.0 * root_3)),
        Function::Softplus => (1.0, 0.25),
        Function::Asinh => (1.0, 2.0 / (3.0 * root_3)),
        Function::Acosh => ((near * near - 1.0).powf(-0.5), near * (near * near - 1.0).powf(-1.5)),
        Function::Atanh => ((1.0 - far * far).recip(), 2.0 * far * (1.0 - far * far).powi(-2)),
        Function::Erf => (FRAC_2_SQRT_PI, 4.0 * normal_pdf(1.0)),
        Function::NormalCdf => (normal_pdf(0.0), normal_pdf(1.0)),
        Function::NormalPdf => (normal_pdf(1.0), normal_pdf(0.0)),
        Function::LogNormalCdf => (1.0 + (-u.low).max(0.0), 1.0),
        Function::LogGamma => {
            let [[first, second], [last, _]] = [u.low, u.high].map(digamma_and_trigamma);
            (first.abs().max(last.abs()), second)
        }
        Function::Huber(d) => (d, 1.0),
        Function::SignedSquare => (2.0 * far, 2.0),
        Function::Concave => (1.0, 0.0),
        Function::Abs
        | Function::Sign
        | Function::Step
        | Function::Floor
        | Function::Ceil
        | Function::Round => (f64::INFINITY, f64::INFINITY),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::Random;

    /// By the mean value theorem, a difference quotient is the derivative at some point in between.
    #[test]
    fn no_difference_quotient_exceeds_its_bound() {
        let mut random = Random::new(4);
        for function in Function::samples() {
            let mut tried = 0;
            for _ in 0..500 {
                let (middle, h) = (random.between(-3.0, 3.0), random.between(0.01, 0.3));
                let [left, centre, right] = [middle - h, middle, middle + h].map(|u| function.at(u));
                if (left + centre + right).is_finite() {
                    let (first, second) = derivatives(function, Interval::new(middle - h, middle + h));
                    assert!((right - left).abs() / (2.0 * h) <= first + 1e-9, "{function:?} at {middle}");
                    let quotient = (left - 2.0 * centre + right).abs() / (h * h);
                    assert!(quotient <= second + 1e-9, "{function:?} at {middle}");
                    tried += 1;
                }
            }
            assert!(tried > 100, "{function:?}");
        }
    }
}
