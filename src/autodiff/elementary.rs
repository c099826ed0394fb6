//! Each function of one argument on a second-order dual number.
//!
//! num-dual does the differentiating. Where its own version of a function loses the value or the
//! derivative at the end of a range, or would keep a loop from vectorising, the function states its
//! derivatives here, behind the one chain rule of [`compose`].

use std::f64::consts::FRAC_2_SQRT_PI;

use multiversion::multiversion;
use num_dual::{Dual2_64 as Dual, DualNum};

use super::lanes;
use crate::model::{Function, special};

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

/// The functions that gain nothing from a loop of their own. At a kink, the derivative is that from the right.
fn uncommon(function: Function, u: Dual) -> Dual {
    let x = u.re;
    let (first, second) = match function {
        Function::Asinh => (x.hypot(1.0).recip(), -(x / x.hypot(1.0)) / (1.0 + x * x)),
        Function::Acosh => {
            let first = ((x - 1.0).sqrt() * (x + 1.0).sqrt()).recip();
            (first, -(x * first) * first * first)
        }
        Function::Atanh => (((1.0 - x) * (1.0 + x)).recip(), 2.0 * x / ((1.0 - x) * (1.0 + x)).powi(2)),
        Function::Erf => (FRAC_2_SQRT_PI * (-x * x).exp(), -2.0 * x * FRAC_2_SQRT_PI * (-x * x).exp()),
        Function::NormalCdf => (special::normal_pdf(x), -x * special::normal_pdf(x)),
        Function::NormalPdf => return (u * u * -0.5).exp() * special::NORMAL_PEAK,
        Function::LogNormalCdf => {
            let [value, first, second] = special::log_normal_cdf(x);
            return compose(u, value, first, second);
        }
        Function::LogGamma => special::digamma_and_trigamma(x).into(),
        Function::Huber(d) => (x.clamp(-d, d), f64::from(x.abs() <= d)),
        Function::SignedSquare => (2.0 * x.abs(), if x < 0.0 { -2.0 } else { 2.0 }),
        Function::Abs => (if x < 0.0 { -1.0 } else { 1.0 }, 0.0),
        Function::Concave => (1.0, 0.0),
        _ => {
            debug_assert!(function.is_piecewise());
            (0.0, 0.0)
        }
    };
    compose(u, function.at(x), first, second)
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
        Function::Expm1 => each!(|u| u.exp_m1()),
        Function::Log2 => each!(|u| u.log2()),
        Function::Log10 => each!(|u| u.log10()),
        _ => each!(|u| uncommon(function, u)),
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

    /// Values and two derivatives from mpmath, at 400 digits.
    #[test]
    fn special_functions_are_accurate_in_their_tails() {
        use Function::*;
        for (function, u, expected) in [
            (Expm1, 1e-12, [1.0000000000005e-12, 1.000000000001, 1.000000000001]),
            (Expm1, -30.0, [-0.9999999999999064, 9.357622968840175e-14, 9.357622968840175e-14]),
            (Log2, 1e-100, [-332.19280948873626, 1.4426950408889634e100, -1.4426950408889633e200]),
            (Log10, 1e100, [100.0, 4.342944819032518e-101, -4.342944819032518e-201]),
            (Asinh, -1e100, [-230.95165647996453, 1e-100, 1e-200]),
            (Asinh, 1e-09, [1e-09, 1.0, -1e-09]),
            (Acosh, 1.0000000009313226, [4.315837287180596e-05, 23170.475000525992, -12439554050798.209]),
            (Acosh, 1e100, [230.95165647996453, 1e-100, -1e-200]),
            (Atanh, -0.9999999990686774, [-10.743781298446322, 536870912.25, -5.764607523034235e17]),
            (Atanh, 1e-09, [1e-09, 1.0, 2e-09]),
            (Erf, -6.0, [-1.0, 2.617301239249265e-16, 3.1407614870991178e-15]),
            (NormalCdf, -37.0, [5.725571222524577e-300, 2.1200065515246056e-298, 7.84402424064104e-297]),
            (NormalCdf, 0.5, [0.6914624612740131, 0.35206532676429947, -0.17603266338214973]),
            (NormalCdf, 9.0, [1.0, 1.0279773571668915e-18, -9.251796214502023e-18]),
            (NormalPdf, -30.0, [1.4736461348785476e-196, 4.420938404635642e-195, 1.3248078752558141e-193]),
            (LogNormalCdf, -1000.0, [-500007.82669481216, 1000.000999998, -0.999999000006]),
            (LogNormalCdf, -5.01, [-15.116911800640429, 5.196177543221179, -0.9674115691379787]),
            (LogNormalCdf, -4.99, [-15.01318171768932, 5.17683147360947, -0.9671950528423415]),
            (LogNormalCdf, 1.0, [-0.17275377902344988, 0.2875999709391784, -0.3703137142233946]),
            (LogNormalCdf, 20.0, [-2.7536241186062337e-89, 5.520948362159764e-88, -1.1041896724319527e-86]),
            (LogGamma, 1e-09, [20.723265836369194, -1000000000.5772156, 9.999999999999999e17]),
            (LogGamma, 0.5, [0.5723649429247001, -1.9635100260214235, 4.934802200544679]),
            (LogGamma, 11.9, [17.25847745059552, 2.4339335368825377, 0.08766320119000419]),
            (LogGamma, 1000000000000.0, [26631021115915.652, 27.63102111592805, 1.0000000000005e-12]),
        ] {
            for (found, expected) in at(function, u).into_iter().zip(expected) {
                assert!(
                    (found / expected - 1.0).abs() < 1e-12,
                    "{function:?} at {u}: {found}, not {expected}"
                );
            }
        }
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
