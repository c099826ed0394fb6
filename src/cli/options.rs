//! The arguments that several commands share.

use std::num::NonZeroU16;
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, ValueHint};

use super::parameters::ParameterArgs;
use super::threads;
use crate::api::Model;
use crate::compile::Given;
use crate::data;
use crate::engine::{Method, Safeguards, Settings};
use crate::solve::Error;

#[derive(Args)]
pub struct ModelArgs {
    /// A .model file, an AMPL .nl file, or - for standard input
    #[arg(value_name = "MODEL", value_hint = ValueHint::FilePath)]
    pub path: PathBuf,
    #[command(flatten)]
    pub overrides: Overrides,
}

impl ModelArgs {
    pub fn load(&self) -> Result<Model, Error> {
        self.overrides.load(&self.path)
    }
}

#[derive(Args)]
pub struct Overrides {
    /// Override a param, or the path of a data file; may be repeated
    #[arg(long, value_name = "NAME=VALUE", value_parser = Assignment::parse)]
    pub set: Vec<Assignment>,
}

impl Overrides {
    pub fn load(&self, path: &Path) -> Result<Model, Error> {
        let mut model = match path.to_str() {
            Some("-") => Model::named("<stdin>".into(), data::read_stdin()?, PathBuf::new()),
            _ => Model::from_file(path)?,
        };
        for Assignment { name, value } in &self.set {
            model.give(name, Given::Typed(value.clone()));
        }
        Ok(model)
    }
}

#[derive(Clone)]
pub struct Assignment {
    pub name: String,
    pub value: String,
}

impl Assignment {
    pub fn parse(text: &str) -> Result<Self, &'static str> {
        let (name, value) = text.split_once('=').ok_or("expected NAME=VALUE, such as `n=200`")?;
        Ok(Self { name: name.trim().into(), value: value.trim().into() })
    }
}

#[derive(Args)]
#[command(next_help_heading = "Solver")]
pub struct SolverArgs {
    /// Optimisation method
    #[arg(long, default_value_t, value_parser = method())]
    method: Method,
    /// Tolerance on the KKT residuals
    #[arg(long, value_name = "EPS", default_value = "1e-6", allow_negative_numbers = true)]
    tol: f64,
    /// Maximum iterations per stage [default: 3000; none for the published methods]
    #[arg(long, value_name = "N")]
    max_iter: Option<usize>,
    /// Maximum gradient steps per stage [default: none; 1000000 for the published methods]
    #[arg(long, value_name = "N")]
    max_steps: Option<usize>,
    /// Maximum wall-clock time per stage
    #[arg(long, value_name = "SECONDS", value_parser = seconds, allow_negative_numbers = true)]
    time_limit: Option<Duration>,
    /// Number of starting points; the local solutions found are listed
    #[arg(long, value_name = "N", default_value_t = Settings::default().starts)]
    starts: usize,
    /// Seed for the random starting points
    #[arg(long, value_name = "N", default_value_t = Settings::default().seed)]
    seed: u64,
    /// Reject constraints that are not proved convex
    #[arg(long)]
    strict: bool,
    /// Number of threads, which does not affect the result [default: one per core]
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroU16>,
    /// Print the iteration log to standard error
    #[arg(long)]
    pub verbose: bool,
    #[command(flatten)]
    parameters: ParameterArgs,
}

impl SolverArgs {
    /// Checks the settings and sizes the thread pool. Call it once, before any work.
    pub fn prepare(&self) -> Result<Settings, Error> {
        let settings = self.settings()?;
        threads::start(self.threads).map(|()| settings)
    }

    /// Sizes the thread pool for an `.nl` file of this many bytes, unless it would be idle.
    pub fn start_threads_for(&self, bytes: usize) -> Result<(), Error> {
        /// A smaller problem is solved in less time than a pool saves. If it is not, rayon's own pool serves.
        const SMALL: usize = 100_000;
        let is_needed = bytes > SMALL || self.threads.is_some() || self.starts > 1;
        if is_needed { threads::start(self.threads) } else { Ok(()) }
    }

    pub fn settings(&self) -> Result<Settings, Error> {
        let settings = Settings {
            method: self.method,
            tolerance: self.tol,
            max_iterations: self.max_iter,
            max_steps: self.max_steps,
            time_limit: self.time_limit,
            starts: self.starts,
            seed: self.seed,
            strict: self.strict,
            parameters: self.parameters.0.clone(),
            switched_off: Safeguards::from_marks(&std::env::var("IMELA_WITHOUT").unwrap_or_default()),
        };
        settings.validate().map_err(Error::plain).map(|()| settings)
    }
}

/// What no flags give, without the cost of building their parser.
impl Default for SolverArgs {
    fn default() -> Self {
        let Settings { method, tolerance: tol, starts, seed, strict, parameters, .. } = Settings::default();
        let (max_iter, max_steps, time_limit, threads, verbose) = Default::default();
        let parameters = ParameterArgs(parameters);
        Self {
            method,
            tol,
            max_iter,
            max_steps,
            time_limit,
            starts,
            seed,
            strict,
            threads,
            verbose,
            parameters,
        }
    }
}

pub fn method() -> impl TypedValueParser<Value = Method> {
    let named =
        |name: String| Method::ALL.iter().copied().find(|method| method.name() == name).unwrap_or_default();
    PossibleValuesParser::new(Method::ALL.iter().map(|method| method.name())).map(named)
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    /// Over thirty years, and still safe to add to a clock's reading.
    const LONGEST: f64 = 1e9;
    let seconds = text.parse::<f64>().ok().filter(|&seconds| seconds >= 0.0);
    seconds
        .map(|seconds| Duration::from_secs_f64(seconds.min(LONGEST)))
        .ok_or("expected a non-negative number of seconds")
}

#[cfg(test)]
mod tests {
    use clap::{Command, FromArgMatches};

    use super::*;

    #[test]
    fn the_default_arguments_are_those_of_no_flags() {
        let matches = SolverArgs::augment_args(Command::new("imela")).get_matches_from(["imela"]);
        let [parsed, default] = [SolverArgs::from_arg_matches(&matches).unwrap(), SolverArgs::default()]
            .map(|it| format!("{:?}", (it.settings().unwrap(), it.threads, it.verbose)));
        assert_eq!(parsed, default);
    }
}
