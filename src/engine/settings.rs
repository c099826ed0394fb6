//! The choices a user has about a solve.

use std::fmt;
use std::time::Duration;

/// A way to find a KKT point.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// iMELa's three steps, taken with curvature.
    #[default]
    Imela,
    /// iMELa as published, with accelerated projected gradient inside.
    ImelaApg,
}

impl Method {
    pub(crate) const ALL: &[Self] = &[Self::Imela, Self::ImelaApg];

    /// The name that `--method` takes.
    pub fn name(self) -> &'static str {
        match self {
            Self::Imela => "imela",
            Self::ImelaApg => "imela-apg",
        }
    }

    /// The limit on iterations when the user sets none: far more than a solvable problem takes.
    pub(crate) fn most_iterations(self) -> usize {
        if self == Self::Imela { 3_000 } else { 1_000_000 }
    }
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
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
    /// The most outer iterations. Without it, each method has a generous limit of its own.
    pub max_iterations: Option<usize>,
    /// The most wall-clock time.
    pub time_limit: Option<Duration>,
    /// How many starting points to try, the model's own among them.
    pub starts: usize,
    /// Picks the other starting points.
    pub seed: u64,
    /// Refuse a constraint that is not proved convex, in place of warning about it.
    pub strict: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            method: Method::default(),
            tolerance: 1e-6,
            max_iterations: None,
            time_limit: None,
            starts: 1,
            seed: 0,
            strict: false,
        }
    }
}

/// A setting that makes no sense.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum InvalidSetting {
    #[error("the tolerance must be a positive number, not {0}")]
    Tolerance(f64),
    #[error("the number of starts must be from 1 to {MOST_STARTS}, not {0}")]
    Starts(usize),
}

/// More starts than this would outlast anyone's patience on the smallest model.
const MOST_STARTS: usize = 1_000_000;

impl Settings {
    pub(crate) fn validate(&self) -> Result<(), InvalidSetting> {
        if !(self.tolerance > 0.0 && self.tolerance.is_finite()) {
            return Err(InvalidSetting::Tolerance(self.tolerance));
        }
        if !(1..=MOST_STARTS).contains(&self.starts) {
            return Err(InvalidSetting::Starts(self.starts));
        }
        Ok(())
    }
}
