//! Intervals, and what each function does over one.

use std::f64::consts::{FRAC_PI_2, PI, TAU};
use std::ops::{Add, Mul};

use super::Function;
use super::special::{LGAMMA_ARGMIN, NORMAL_PEAK};

/// The numbers from `low` to `high`. Ends are not rounded outward: only signs and orders are
/// ever concluded from them.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval {
    pub low: f64,
    pub high: f64,
}

/// The sign that something keeps throughout an interval.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sign {
    NonNegative,
    NonPositive,
    Mixed,
}

impl Sign {
    pub fn of(value: f64) -> Self {
        if value >= 0.0 { Self::NonNegative } else { Self::NonPositive }
    }

    pub fn times(self, other: Self) -> Self {
        match (self, other) {
            (Self::Mixed, _) | (_, Self::Mixed) => Self::Mixed,
            _ if self == other => Self::NonNegative,
            _ => Self::NonPositive,
        }
    }

    fn negated(self) -> Self {
        self.times(Self::NonPositive)
    }
}

impl Interval {
    pub const ALL: Self = Self::new(f64::NEG_INFINITY, f64::INFINITY);

    pub const fn new(low: f64, high: f64) -> Self {
        Self { low, high }
    }

    pub const fn point(value: f64) -> Self {
        Self::new(value, value)
    }

    fn spanning(a: f64, b: f64) -> Self {
        if a.is_nan() || b.is_nan() { Self::ALL } else { Self::new(a.min(b), a.max(b)) }
    }

    /// The least interval that holds both.
    pub fn hull(self, other: Self) -> Self {
        Self::new(self.low.min(other.low), self.high.max(other.high))
    }

    pub fn meet(self, other: Self) -> Self {
        Self::new(self.low.max(other.low), self.high.min(other.high))
    }

    pub fn sign(self) -> Sign {
        if self.low >= 0.0 {
            Sign::NonNegative
        } else if self.high <= 0.0 {
            Sign::NonPositive
        } else {
            Sign::Mixed
        }
    }

    /// The product with a factor that is not zero.
    #[inline]
    pub fn scaled(self, factor: f64) -> Self {
        let (a, b) = (factor * self.low, factor * self.high);
        if factor > 0.0 { Self::new(a, b) } else { Self::new(b, a) }
    }

    pub fn abs(self) -> Self {
        Self::new(self.low.max(-self.high).max(0.0), self.high.max(-self.low))
    }

    /// Whether it holds, inside, a point `phase + k · period`.
    fn crosses(self, phase: f64, period: f64) -> bool {
        phase + period * (((self.low - phase) / period).floor() + 1.0) < self.high
    }

    /// The sign of `sin(u - phase)`.
    fn sine_sign(self, phase: f64) -> Sign {
        if self.crosses(phase, PI) {
            Sign::Mixed
        } else {
            Sign::of((0.5 * (self.low + self.high) - phase).sin())
        }
    }
}

impl Add for Interval {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        Self::new(self.low + other.low, self.high + other.high)
    }
}

impl Mul for Interval {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        let times = |a: f64, b: f64| if a == 0.0 || b == 0.0 { 0.0 } else { a * b };
        let a = Self::spanning(times(self.low, other.low), times(self.low, other.high));
        let b = Self::spanning(times(self.high, other.low), times(self.high, other.high));
        Self::new(a.low.min(b.low), a.high.max(b.high))
    }
}

impl Function {
    /// The closure of the domain. Of the two sides of a pole, it is the one that holds `u`, if one does.
    pub fn domain(self, u: Interval) -> Interval {
        let positive = Interval::new(0.0, f64::INFINITY);
        match self {
            Self::Power(p) if p.fract() != 0.0 || (p < 0.0 && u.low >= 0.0) => positive,
            Self::Power(p) if p < 0.0 && u.high <= 0.0 => positive.scaled(-1.0),
            Self::Log | Self::Log2 | Self::Log10 | Self::XLogX | Self::LogGamma => positive,
            Self::Acosh => Interval::new(1.0, f64::INFINITY),
            Self::Log1p => Interval::new(-1.0, f64::INFINITY),
            Self::Asin | Self::Acos | Self::Atanh => Interval::new(-1.0, 1.0),
            _ => Interval::ALL,
        }
    }

    /// Whether the derivative is infinite at the ends of the domain.
    pub fn is_steep(self) -> bool {
        !matches!(self, Self::Power(p) if p > 1.0)
    }

    /// Whether it has no finite value anywhere on `u`.
    pub fn is_undefined_on(self, u: Interval) -> bool {
        let u = u.meet(self.domain(u));
        u.low > u.high || (u.low == u.high && !self.at(u.low).is_finite())
    }

    /// The sign of the first derivative, wherever on `u` the function is defined.
    pub fn derivative_sign(self, u: Interval) -> Sign {
        let u = u.meet(self.domain(u));
        match self {
            Self::Power(p) if p < 0.0 && u.sign() == Sign::Mixed => Sign::Mixed,
            Self::Power(p) if p % 2.0 == 0.0 => Sign::of(p).times(u.sign()),
            Self::Power(p) => Sign::of(p),
            Self::Sin => u.sine_sign(-FRAC_PI_2),
            Self::Cos => u.sine_sign(PI),
            Self::Tan if u.crosses(FRAC_PI_2, PI) => Sign::Mixed,
            Self::Acos => Sign::NonPositive,
            Self::Cosh | Self::Huber(_) | Self::Abs => u.sign(),
            Self::NormalPdf => u.sign().negated(),
            Self::LogGamma => (u + Interval::point(-LGAMMA_ARGMIN)).sign(),
            Self::XLogX => (u + Interval::point(-(-1.0f64).exp())).sign(),
            _ => Sign::NonNegative,
        }
    }

    /// The sign of the second derivative, wherever on `u` the function is defined.
    pub fn second_derivative_sign(self, u: Interval) -> Sign {
        let u = u.meet(self.domain(u));
        match self {
            Self::Power(p) if p < 0.0 && u.sign() == Sign::Mixed => Sign::Mixed,
            Self::Power(p) if p % 2.0 == 0.0 => Sign::NonNegative,
            Self::Power(p) => Sign::of(p * (p - 1.0)).times(u.sign()),
            Self::Exp | Self::Expm1 | Self::Cosh | Self::Softplus | Self::XLogX => Sign::NonNegative,
            Self::LogGamma | Self::Huber(_) | Self::Abs => Sign::NonNegative,
            Self::Log | Self::Log1p | Self::Log2 | Self::Log10 | Self::Norm => Sign::NonPositive,
            Self::Acosh | Self::LogNormalCdf | Self::Concave => Sign::NonPositive,
            Self::NormalPdf => (u.abs() + Interval::point(-1.0)).sign(),
            Self::Sin => u.sine_sign(PI),
            Self::Cos => u.sine_sign(FRAC_PI_2),
            Self::Tan => u.sine_sign(0.0).times(u.sine_sign(-FRAC_PI_2)),
            Self::Asin | Self::Sinh | Self::Atanh | Self::SignedSquare => u.sign(),
            Self::Acos | Self::Atan | Self::Tanh | Self::Sigmoid => u.sign().negated(),
            Self::Asinh | Self::Erf | Self::NormalCdf => u.sign().negated(),
            Self::Sign | Self::Step | Self::Floor | Self::Ceil | Self::Round => Sign::Mixed,
        }
    }

    /// An interval that holds all its values on `u`.
    pub fn image(self, u: Interval) -> Interval {
        let u = u.meet(self.domain(u));
        if u == Interval::ALL {
            // The commonest case in large models, answered without a call to the maths library.
            match self {
                Self::SQUARE | Self::Exp | Self::Softplus => return Interval::new(0.0, f64::INFINITY),
                Self::Sigmoid => return Interval::new(0.0, 1.0),
                _ => {}
            }
        }
        // The sign of a zero end picks the side of a pole.
        let (low, high) = (u.low + 0.0, if u.high == 0.0 && u.low < 0.0 { -0.0 } else { u.high });
        let ends = Interval::spanning(self.at(low), self.at(high));
        if self.derivative_sign(u) != Sign::Mixed {
            return ends;
        }
        let wave = |peak: f64| {
            let low = if u.crosses(peak + PI, TAU) { -1.0 } else { ends.low };
            Interval::new(low, if u.crosses(peak, TAU) { 1.0 } else { ends.high })
        };
        match self {
            Self::Power(p) if p > 0.0 => Interval::new(0.0, ends.high),
            Self::Power(p) if p % 2.0 == 0.0 => Interval::new(0.0, f64::INFINITY),
            Self::Cosh | Self::Huber(_) | Self::Abs => Interval::new(self.at(0.0), ends.high),
            Self::NormalPdf => Interval::new(ends.low, NORMAL_PEAK),
            Self::LogGamma => Interval::new(self.at(LGAMMA_ARGMIN), ends.high),
            Self::XLogX => Interval::new(-(-1.0f64).exp(), ends.high),
            Self::Sin => wave(FRAC_PI_2),
            Self::Cos => wave(0.0),
            _ => Interval::ALL,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::Random;

    fn agrees(sign: Sign, value: f64, noise: f64) -> bool {
        match sign {
            Sign::NonNegative => value >= -noise,
            Sign::NonPositive => value <= noise,
            Sign::Mixed => true,
        }
    }

    #[test]
    fn claims_hold_at_sampled_points() {
        let mut random = Random::new(1);
        for function in Function::samples() {
            for _ in 0..300 {
                let mut end =
                    || if random.bits().is_multiple_of(5) { 0.0 } else { random.between(-5.0, 5.0) };
                let u = Interval::spanning(end(), end());
                let (a, b) = (random.between(u.low, u.high), random.between(u.low, u.high));
                let [left, middle, right] = [a.min(b), 0.5 * (a + b), a.max(b)].map(|u| function.at(u));
                if !(left + middle + right).is_finite() {
                    continue;
                }
                let (image, noise) = (function.image(u), 1e-12 * (1.0 + left.abs() + right.abs()));
                assert!(!function.is_undefined_on(u), "{function:?} on {u:?}");
                assert!(image.low - noise <= middle && middle <= image.high + noise, "{function:?} on {u:?}");
                assert!(agrees(function.derivative_sign(u), right - left, noise), "{function:?} on {u:?}");
                let bend = left + right - 2.0 * middle;
                assert!(agrees(function.second_derivative_sign(u), bend, noise), "{function:?} on {u:?}");
            }
        }
    }
}
