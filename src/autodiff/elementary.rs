//! Each function of one argument on a second-order dual number.
//!
//! num-dual does the differentiating. Where its own version of a function loses the value or the
//! derivative at the end of a range, or would keep a loop from vectorising, the function states its
//! derivatives here, behind the one chain rule of [`compose`].

use multiversion::multiversion;
use num_dual::{Dual2_64 as Dual, DualNum};

use super::lanes;
use crate::model::Function;

/// A power between 1 and 2 has an infinite second derivative at 0. It is given the one that it has here,
/// so that a variable can rest on that bound and still leave it.
const NEAR_ZERO: f64 = 1e-12;

/// `f(u)`, from the value and the two derivatives of `f` at the real part of `u`.
#[inline(always)]
fn compose(u: Dual, value: f64, derivative: f64, second: f64) -> Dual {
    Dual::new(value, derivative * u.v1, derivative * u.v2 + second * u.v1 * u.v1)
}

#[inline(always)]
fn exp(u: Dual) -> Dual {
    let value = lanes::exp(u.re);
    compose(u, value, value, value)
}

/// From `e = exp(-|u|)`, which cannot overflow, and `log = ln(1 + e)`.
#[inline(always)]
fn softplus(u: Dual, e: f64, log: f64) -> Dual {
    let upper = 1.0 / (1.0 + e);
    let (value, derivative) = if u.re > 0.0 { (u.re + log, upper) } else { (log, e * upper) };
    compose(u, value, derivative, e * upper * upper)
}

/// From `e = exp(-|u|)`.
#[inline(always)]
fn sigmoid(u: Dual, e: f64) -> Dual {
    let upper = 1.0 / (1.0 + e);
    let derivative = e * upper * upper;
    let (value, bend) = if u.re > 0.0 { (upper, e - 1.0) } else { (e * upper, 1.0 - e) };
    compose(u, value, derivative, derivative * bend * upper)
}

fn tanh(u: Dual) -> Dual {
    let step = sigmoid(u * 2.0, lanes::exp(-2.0 * u.re.abs())) * 2.0;
    Dual { re: u.re.tanh(), ..step }
}

fn power(u: Dual, p: f64) -> Dual {
    if u.re == 0.0 && p > 1.0 {
        return compose(u, 0.0, 0.0, if p < 2.0 { p * (p - 1.0) * NEAR_ZERO.powf(p - 2.0) } else { 0.0 });
    }
    let value = u.re.powf(p);
    let derivative = p * value / u.re;
    let second =
        if p > 1.0 && p < 2.0 { derivative / (u.re * u.re.max(NEAR_ZERO)).sqrt() } else { derivative / u.re };
    compose(u, value, derivative, (p - 1.0) * second)
}

fn x_log_x(u: Dual) -> Dual {
    let log = u.re.ln();
    compose(u, if u.re == 0.0 { 0.0 } else { u.re * log }, log + 1.0, 1.0 / u.re)
}

/// Replaces each argument in `values` by the function's value, and writes its two derivatives.
/// A norm is rounded by `smoothing`.
#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl", "x86_64+avx2"))]
pub fn apply(
    function: Function,
    smoothing: f64,
    values: &mut [f64],
    derivatives: &mut [f64],
    second_derivatives: &mut [f64],
) {
    // One loop for each function, written out here so that each is compiled for each processor.
    macro_rules! each {
        (|$u:ident $(, $derivative:pat_param, $second:pat_param)?| $body:expr) => {
            for ((value, derivative), second) in values.iter_mut().zip(derivatives).zip(second_derivatives) {
                let $u = Dual::from_re(*value).derivative();
                $(let ($derivative, $second) = (*derivative, *second);)?
                Dual { re: *value, v1: *derivative, v2: *second } = $body;
            }
        };
    }
    // The processor overlaps the turns of a short loop but not of a long one. So the logistic
    // functions take several, and keep their parts where the derivatives will go.
    if matches!(function, Function::Sigmoid | Function::Softplus) {
        for (e, u) in derivatives.iter_mut().zip(&*values) {
            *e = lanes::exp(-u.abs());
        }
    }
    if function == Function::Softplus {
        for (log, e) in second_derivatives.iter_mut().zip(&*derivatives) {
            *log = lanes::ln_1p(*e);
        }
    }
    match function {
        Function::SQUARE => each!(|u| u * u),
        Function::RECIPROCAL => each!(|u| u.recip()),
        Function::SQRT => each!(|u| u.sqrt()),
        Function::Norm => each!(|u| (u + smoothing * smoothing).sqrt()),
        Function::Power(p) if p.fract() == 0.0 && p.abs() <= 16.0 => each!(|u| u.powi(p as i32)),
        Function::Power(p) => each!(|u| power(u, p)),
        Function::Exp => each!(|u| exp(u)),
        Function::Log => each!(|u| u.ln()),
        Function::Log1p => each!(|u| u.ln_1p()),
        Function::Sin => each!(|u| u.sin()),
        Function::Cos => each!(|u| u.cos()),
        Function::Tan => each!(|u| u.tan()),
        Function::Asin => each!(|u| u.asin()),
        Function::Acos => each!(|u| u.acos()),
        Function::Atan => each!(|u| u.atan()),
        Function::Sinh => each!(|u| u.sinh()),
        Function::Cosh => each!(|u| u.cosh()),
        Function::Tanh => each!(|u| tanh(u)),
        Function::Sigmoid => each!(|u, e, _| sigmoid(u, e)),
        Function::Softplus => each!(|u, e, log| softplus(u, e, log)),
        Function::XLogX => each!(|u| x_log_x(u)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at(function: Function, u: f64) -> [f64; 3] {
        let (mut value, mut derivative, mut second) = ([u], [0.0], [0.0]);
        apply(function, 1e-9, &mut value, &mut derivative, &mut second);
        [value[0], derivative[0], second[0]]
    }

    #[test]
    fn the_vectorised_functions_agree_with_the_standard_library() {
        use lanes::{exp, ln_1p};
        let mut random = crate::linalg::Random::new(3);
        for _ in 0..100_000 {
            let x = random.between(-1.0, 1.0).powi(5) * 700.0;
            assert!((exp(x) / x.exp() - 1.0).abs() < 3.0 * f64::EPSILON, "exp({x})");
            let e = (-x.abs()).exp();
            assert!((ln_1p(e) / e.ln_1p() - 1.0).abs() < 4.0 * f64::EPSILON, "ln_1p({e})");
        }
        let ends = [f64::NEG_INFINITY, -746.0, -745.0, 0.0, 710.0, f64::INFINITY];
        assert_eq!(ends.map(exp), ends.map(f64::exp));
        assert!(exp(f64::NAN).is_nan());
    }

    #[test]
    fn fractional_powers_keep_their_value_at_zero() {
        assert_eq!(at(Function::Power(2.5), 0.0), [0.0; 3]);
        let [value, derivative, second] = at(Function::Power(1.5), 0.0);
        assert!(value == 0.0 && derivative == 0.0 && second.is_finite() && second > 0.0);
        assert_eq!(at(Function::Power(0.64), 0.0)[0], 0.0);
        assert_eq!(at(Function::SQRT, 0.0)[0], 0.0);
    }

    #[test]
    fn integer_powers_take_a_negative_base() {
        assert_eq!(at(Function::Power(3.0), -2.0), [-8.0, 12.0, -12.0]);
        assert_eq!(at(Function::Power(3.0), 0.0), [0.0; 3]);
        assert_eq!(at(Function::Power(21.0), -1.0), [-1.0, 21.0, -420.0]);
    }

    #[test]
    fn saturated_functions_have_zero_derivatives() {
        assert_eq!(at(Function::Tanh, 400.0), [1.0, 0.0, 0.0]);
        assert_eq!(at(Function::Softplus, 800.0), [800.0, 1.0, 0.0]);
        assert_eq!(at(Function::Softplus, -800.0), [0.0; 3]);
        assert_eq!(at(Function::Sigmoid, -800.0), [0.0; 3]);
    }

    #[test]
    fn the_logistic_functions_are_right_where_their_branches_meet() {
        assert_eq!(at(Function::Softplus, 0.0), [std::f64::consts::LN_2, 0.5, 0.25]);
        assert_eq!(at(Function::Sigmoid, 0.0), [0.5, 0.25, 0.0]);
    }

    #[test]
    fn a_norm_has_finite_derivatives_at_its_kink() {
        let [value, derivative, second] = at(Function::Norm, 0.0);
        assert!((value - 1e-9).abs() < 1e-20 && derivative.is_finite() && second.is_finite());
    }
}
