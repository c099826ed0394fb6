//! The choices a user has about a solve.

use std::time::Duration;

use strum::{Display, IntoStaticStr, VariantArray};

use super::Safeguards;
use super::published::{self, InvalidParameter, Parameters};

/// A way to find a KKT point.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Display, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "kebab-case")]
#[non_exhaustive]
pub enum Method {
    /// iMELa's three steps, taken with curvature.
    #[default]
    Imela,
    /// iMELa as published, with accelerated projected gradient inside.
    ImelaApg,
    /// The smoothed proximal Lagrangian method: iMELa with one gradient step for each subproblem.
    Splm,
    /// The inexact proximal point penalty method.
    Ippp,
    /// The damped proximal augmented Lagrangian method.
    Dpalm,
    /// The switching subgradient method, with steps of one size.
    SsgStatic,
    /// The switching subgradient method, with steps that shrink.
    SsgDiminishing,
}

impl Method {
    pub(crate) const ALL: &[Self] = Self::VARIANTS;

    /// The name that `--method` takes.
    pub fn name(self) -> &'static str {
        self.into()
    }

    /// Whether the multipliers are the method's own, and not fitted to its iterates.
    pub(crate) fn has_multipliers(self) -> bool {
        !matches!(self, Self::SsgStatic | Self::SsgDiminishing)
    }
}

/// How to solve. The method, the tolerance and the limits apply to each stage.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// The default needs no tuning.
    pub method: Method,
    /// ε, the largest residual that counts as solved.
    pub tolerance: f64,
    /// The most outer iterations. Without it, the default method has a generous limit of its own.
    pub max_iterations: Option<usize>,
    /// The most gradient steps. Without it, the published methods take at most a million.
    pub max_steps: Option<usize>,
    /// The most wall-clock time.
    pub time_limit: Option<Duration>,
    /// How many starting points to try, the model's own among them.
    pub starts: usize,
    /// Picks the other starting points.
    pub seed: u64,
    /// Refuse a constraint that is not proved convex, in place of warning about it.
    pub strict: bool,
    /// Values for a published method's [parameters](crate::Parameter), in place of its estimates.
    pub parameters: Parameters,
    /// For measuring what each safeguard is worth.
    pub(crate) switched_off: Safeguards,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            method: Method::default(),
            tolerance: 1e-6,
            max_iterations: None,
            max_steps: None,
            time_limit: None,
            starts: 1,
            seed: 0,
            strict: false,
            parameters: Parameters::new(),
            switched_off: Safeguards::default(),
        }
    }
}

/// A setting that makes no sense.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum InvalidSetting {
    #[error("the tolerance must be a positive number, not {0}")]
    Tolerance(f64),
    #[error("the number of starts must be from 1 to {MAX_STARTS}, not {0}")]
    Starts(usize),
    #[error(transparent)]
    Parameter(#[from] InvalidParameter),
}

/// More starts than this would outlast anyone's patience on the smallest model.
const MAX_STARTS: usize = 1_000_000;
/// The default method's limit when the user sets none: far more than a solvable problem takes.
const MAX_ITERATIONS: usize = 3_000;
/// The published methods' limit when the user sets none: above the longest run of the paper.
const MAX_STEPS: usize = 1_000_000;

impl Settings {
    pub(crate) fn iteration_limit(&self) -> usize {
        self.max_iterations.unwrap_or(if self.method == Method::Imela { MAX_ITERATIONS } else { usize::MAX })
    }

    pub(crate) fn step_limit(&self) -> usize {
        self.max_steps.unwrap_or(if self.method == Method::Imela { usize::MAX } else { MAX_STEPS })
    }

    pub(crate) fn validate(&self) -> Result<(), InvalidSetting> {
        if !(self.tolerance > 0.0 && self.tolerance.is_finite()) {
            return Err(InvalidSetting::Tolerance(self.tolerance));
        }
        if !(1..=MAX_STARTS).contains(&self.starts) {
            return Err(InvalidSetting::Starts(self.starts));
        }
        Ok(published::validate(self.method, &self.parameters)?)
    }
}
