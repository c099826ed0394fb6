//! The smooth functions of one argument.

/// A function of one argument that is smooth inside its domain.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Function {
    /// `u^p` for a constant `p`. Squares, roots and reciprocals are all powers.
    Power(f64),
    Exp,
    Log,
    Log1p,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Sinh,
    Cosh,
    Tanh,
    Sigmoid,
    Softplus,
    /// `u log u`, which is 0 at 0.
    XLogX,
    /// The root of a sum of squares. Unlike other roots, it has a kink at 0 and not the end of a domain.
    Norm,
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
            Self::Sin => u.sin(),
            Self::Cos => u.cos(),
            Self::Tan => u.tan(),
            Self::Asin => u.asin(),
            Self::Acos => u.acos(),
            Self::Atan => u.atan(),
            Self::Sinh => u.sinh(),
            Self::Cosh => u.cosh(),
            Self::Tanh => u.tanh(),
            Self::Sigmoid => 1.0 / (1.0 + (-u).exp()),
            Self::Softplus => u.max(0.0) + (-u.abs()).exp().ln_1p(),
            Self::XLogX if u == 0.0 => 0.0,
            Self::XLogX => u * u.ln(),
        }
    }

    /// Every function, with powers of every kind.
    #[cfg(test)]
    pub fn samples() -> Vec<Self> {
        use Function::*;
        let powers = [2.0, 3.0, 4.0, -1.0, -2.0, -3.0, 0.5, 0.64, 1.5, 2.5, -0.7].map(Power);
        let others =
            [Exp, Log, Log1p, Sin, Cos, Tan, Asin, Acos, Atan, Sinh, Cosh, Tanh, Sigmoid, Softplus, XLogX];
        powers.into_iter().chain(others).collect()
    }
}
