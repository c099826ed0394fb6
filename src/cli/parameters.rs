//! A flag for each parameter of the published methods.

use clap::{Arg, ArgMatches, Args, Command, FromArgMatches, value_parser};

use crate::engine::{Parameter, Parameters};

pub struct ParameterArgs(pub Parameters);

fn meaning(parameter: Parameter) -> &'static str {
    match parameter {
        Parameter::Smoothness => "A Lipschitz constant of the gradients",
        Parameter::ProximalWeight => "The weight of the proximal term",
        Parameter::StepSize => "The length of a gradient step",
        Parameter::DualStep => "The length of the dual step",
        Parameter::CentreStep => "How far the proximal centre moves, up to 1",
        Parameter::InnerTolerance => "Sets the tolerance of the subproblems",
        Parameter::Penalty => "The first penalty",
        Parameter::Damping => "Limits the dual steps",
        Parameter::Switch => "The violation up to which steps follow the objective",
        Parameter::Exponent => "Take tau and theta from the paper's theorem, for this exponent from 1 to 2",
        Parameter::ErrorBound => "With --theory: the constant of the local error bound",
        Parameter::Radius => "With --theory: the KKT residual within which the error bound applies",
    }
}

impl Args for ParameterArgs {
    fn augment_args(command: Command) -> Command {
        command.args(Parameter::ALL.iter().map(|&parameter| {
            Arg::new(parameter.name())
                .long(parameter.name())
                .value_name("X")
                .value_parser(value_parser!(f64))
                .allow_negative_numbers(true)
                .help(format!("{} [{}]", meaning(parameter), parameter.owners()))
                .help_heading("Published methods (what is not given is estimated)")
        }))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl FromArgMatches for ParameterArgs {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let given = |parameter: Parameter| Some((parameter, *matches.get_one(parameter.name())?));
        Ok(Self(Parameter::ALL.iter().copied().filter_map(given).collect()))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|given| self.0.extend(given.0))
    }
}
