//! The functions of one argument.

use super::special;

/// A function of one argument. Unless it [is piecewise](Self::is_piecewise), it is smooth inside its domain.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Function {
    /// `u^p` for a constant `p`. Squares, roots and reciprocals are all powers.
    Power(f64),
    Exp,
    Expm1,
    Log,
    Log1p,
    Log2,
    Log10,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Sinh,
    Cosh,
    Tanh,
    Asinh,
    Acosh,
    Atanh,
    Erf,
    NormalCdf,
    /// `log Φ(u)`, which stays finite where `Φ` underflows.
    LogNormalCdf,
    NormalPdf,
    /// `log Γ(u)`, for positive `u`.
    LogGamma,
    /// `u² / 2` up to this positive `|u|`, and linear beyond.
    Huber(f64),
    /// `u |u|`.
    SignedSquare,
    /// The identity, on an argument that is concave by construction.
    Concave,
    Sigmoid,
    Softplus,
    /// `u log u`, which is 0 at 0.
    XLogX,
    /// The root of a sum of squares. Unlike other roots, it has a kink at 0 and not the end of a domain.
    Norm,
    /// `|u|`, where it is not reformulated.
    Abs,
    Sign,
    /// 1 for `u > 0`, and otherwise 0. Comparisons of variables are made of it.
    Step,
    Floor,
    Ceil,
    Round,
}

impl Function {
    pub const SQUARE: Self = Self::Power(2.0);
    pub const SQRT: Self = Self::Power(0.5);
    pub const RECIPROCAL: Self = Self::Power(-1.0);

    /// The value on a constant: NaN outside the domain.
    pub fn at(self, u: f64) -> f64 {
        match self {
            Self::SQUARE => u * u,
            Self::SQRT | Self::Norm => u.sqrt(),
            Self::RECIPROCAL => 1.0 / u,
            Self::Power(p) => u.powf(p),
            Self::Exp => u.exp(),
            Self::Log => u.ln(),
            Self::Log1p => u.ln_1p(),
            Self::Expm1 => u.exp_m1(),
            Self::Log2 => u.log2(),
            Self::Log10 => u.log10(),
            Self::Sin => u.sin(),
            Self::Cos => u.cos(),
            Self::Tan => u.tan(),
            Self::Asin => u.asin(),
            Self::Acos => u.acos(),
            Self::Atan => u.atan(),
            Self::Sinh => u.sinh(),
            Self::Cosh => u.cosh(),
            Self::Tanh => u.tanh(),
            Self::Asinh => libm::asinh(u),
            Self::Acosh if u >= 1.0 => libm::acosh(u),
            Self::Atanh => libm::atanh(u),
            Self::Erf => libm::erf(u),
            Self::NormalCdf => special::normal_cdf(u),
            Self::LogNormalCdf => special::log_normal_cdf(u)[0],
            Self::NormalPdf => special::normal_pdf(u),
            Self::LogGamma if u >= 0.0 => libm::lgamma(u),
            Self::Acosh | Self::LogGamma => f64::NAN,
            Self::Huber(d) if u.abs() > d => d * (u.abs() - 0.5 * d),
            Self::Huber(_) => 0.5 * u * u,
            Self::SignedSquare => u * u.abs(),
            Self::Concave => u,
            Self::Sigmoid => 1.0 / (1.0 + (-u).exp()),
            Self::Softplus => u.max(0.0) + (-u.abs()).exp().ln_1p(),
            Self::XLogX if u == 0.0 => 0.0,
            Self::XLogX => u * u.ln(),
            Self::Abs => u.abs(),
            Self::Sign | Self::Step if u.is_nan() => u,
            Self::Sign => f64::from(i8::from(u > 0.0) - i8::from(u < 0.0)),
            Self::Step => f64::from(u > 0.0),
            Self::Floor => u.floor(),
            Self::Ceil => u.ceil(),
            Self::Round => u.round(),
        }
    }

    /// Whether it has a kink or a jump.
    pub fn is_piecewise(self) -> bool {
        matches!(self, Self::Abs | Self::Sign | Self::Step | Self::Floor | Self::Ceil | Self::Round)
    }

    /// Every function, with powers of every kind.
    #[cfg(test)]
    pub fn samples() -> Vec<Self> {
        use Function::*;
        let powers = [2.0, 3.0, 4.0, -1.0, -2.0, -3.0, 0.5, 0.64, 1.5, 2.5, -0.7].map(Power);
        let elementary = [Exp, Expm1, Log, Log1p, Log2, Log10, Sin, Cos, Tan, Asin, Acos, Atan];
        let hyperbolic = [Sinh, Cosh, Tanh, Asinh, Acosh, Atanh, Sigmoid, Softplus];
        let special = [Erf, NormalCdf, LogNormalCdf, NormalPdf, LogGamma, Huber(1.5), SignedSquare, XLogX];
        let piecewise = [Abs, Sign, Step, Floor, Ceil, Round];
        [&powers[..], &elementary, &hyperbolic, &special, &piecewise].concat()
    }
}
