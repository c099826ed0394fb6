//! The parameters of the published methods, and which method has which.

use std::collections::BTreeMap;

use strum::{Display, IntoStaticStr, VariantArray};

use crate::engine::Method;

/// A parameter of a published method. One that is not given is estimated as the method runs.
///
/// ```
/// use imela::{Method, Parameter, Settings};
///
/// let mut settings = Settings::default();
/// settings.method = Method::ImelaApg;
/// settings.parameters.extend([(Parameter::DualStep, 10.0), (Parameter::CentreStep, 0.5)]);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Display, IntoStaticStr, VariantArray)]
#[non_exhaustive]
pub enum Parameter {
    /// `L`, a Lipschitz constant of the gradients.
    #[strum(to_string = "L")]
    Smoothness,
    /// `p`, the weight of the proximal term.
    #[strum(to_string = "p")]
    ProximalWeight,
    /// `η`, the length of a gradient step; `E₂` for diminishing steps.
    #[strum(to_string = "eta")]
    StepSize,
    /// `τ`, the length of the dual step.
    #[strum(to_string = "tau")]
    DualStep,
    /// `θ`, the fraction of the way that the proximal centre moves.
    #[strum(to_string = "theta")]
    CentreStep,
    /// `c`, which sets the subproblems' tolerance; `ε′` in DPALM.
    #[strum(to_string = "c")]
    InnerTolerance,
    /// The first penalty: `ρ` in iPPP and `β₀` in DPALM.
    #[strum(to_string = "penalty")]
    Penalty,
    /// `v₀`, which limits DPALM's dual steps.
    #[strum(to_string = "damping")]
    Damping,
    /// The violation up to which SSG follows the objective: `ε`, or `E₁` for diminishing steps.
    #[strum(to_string = "switch")]
    Switch,
    /// `d`, the exponent of the error bound. With it, `τ` and `θ` are those of the paper's theorem.
    #[strum(to_string = "theory")]
    Exponent,
    /// `γ`, the constant of the error bound.
    #[strum(to_string = "gamma")]
    ErrorBound,
    /// `R(δ)`, the KKT residual within which the error bound applies.
    #[strum(to_string = "radius")]
    Radius,
}

pub type Parameters = BTreeMap<Parameter, f64>;

impl Parameter {
    pub(crate) const ALL: &[Self] = Self::VARIANTS;

    /// The name of its flag, which a grid uses too.
    pub fn name(self) -> &'static str {
        self.into()
    }

    /// The methods that have it.
    pub(crate) fn methods(self) -> &'static [Method] {
        use Method::*;
        match self {
            Self::Smoothness | Self::ProximalWeight => &[ImelaApg, Splm, Ippp, Dpalm],
            Self::StepSize => &[ImelaApg, Splm, Ippp, Dpalm, SsgStatic, SsgDiminishing],
            Self::DualStep | Self::CentreStep => &[ImelaApg, Splm],
            Self::InnerTolerance => &[ImelaApg, Dpalm],
            Self::Penalty => &[Ippp, Dpalm],
            Self::Damping => &[Dpalm],
            Self::Switch => &[SsgStatic, SsgDiminishing],
            Self::Exponent | Self::ErrorBound | Self::Radius => &[ImelaApg],
        }
    }

    /// The methods that have it, in words.
    pub(crate) fn owners(self) -> String {
        self.methods().iter().map(|method| method.name()).collect::<Vec<_>>().join(", ")
    }

    /// What it must be, if `value` is not that.
    fn objection(self, value: f64) -> Option<&'static str> {
        let (holds, demand) = match self {
            Self::CentreStep => (value > 0.0 && value <= 1.0, "above 0 and at most 1"),
            Self::Exponent => ((1.0..=2.0).contains(&value), "from 1 to 2"),
            _ => (value > 0.0 && value.is_finite(), "a positive number"),
        };
        (!holds).then_some(demand)
    }
}

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum InvalidParameter {
    #[error("`{method}` has no parameter `{parameter}`, which is for {}", parameter.owners())]
    Foreign { method: Method, parameter: Parameter },
    #[error("`{parameter}` must be {demand}, not {value}")]
    OutOfRange { parameter: Parameter, demand: &'static str, value: f64 },
    #[error("`p` must be above `L` for the subproblems to be convex, but {p} is not above {smoothness}")]
    WeakProximalTerm { p: f64, smoothness: f64 },
    #[error("`{0}` has no use without `theory`")]
    OnlyInTheory(Parameter),
    #[error("`{0}` cannot be given with `theory`, which chooses it")]
    ChosenByTheory(Parameter),
    #[error(
        "the theorem needs two constants that no model reveals: give `--gamma`, the γ of the local error \
         bound, and `--radius`, the KKT residual R(δ) within which that bound applies"
    )]
    UnknownErrorBound,
    #[error("with `theory`, `c` must be below 1, as the bound on the multipliers assumes")]
    LooseSubproblems,
}

pub fn validate(method: Method, given: &Parameters) -> Result<(), InvalidParameter> {
    use Parameter::*;
    for (&parameter, &value) in given {
        if !parameter.methods().contains(&method) {
            return Err(InvalidParameter::Foreign { method, parameter });
        }
        if let Some(demand) = parameter.objection(value) {
            return Err(InvalidParameter::OutOfRange { parameter, demand, value });
        }
    }
    if let (Some(&p), Some(&smoothness)) = (given.get(&ProximalWeight), given.get(&Smoothness))
        && p <= smoothness
    {
        return Err(InvalidParameter::WeakProximalTerm { p, smoothness });
    }
    let any_of = |parameters: &[Parameter]| parameters.iter().copied().find(|p| given.contains_key(p));
    if !given.contains_key(&Exponent) {
        any_of(&[ErrorBound, Radius]).map_or(Ok(()), |stray| Err(InvalidParameter::OnlyInTheory(stray)))
    } else if let Some(chosen) = any_of(&[DualStep, CentreStep, StepSize]) {
        Err(InvalidParameter::ChosenByTheory(chosen))
    } else if !(given.contains_key(&ErrorBound) && given.contains_key(&Radius)) {
        Err(InvalidParameter::UnknownErrorBound)
    } else if given.get(&InnerTolerance).is_some_and(|&c| c >= 1.0) {
        Err(InvalidParameter::LooseSubproblems)
    } else {
        Ok(())
    }
}
