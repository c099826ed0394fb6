//! A flag for each parameter of the published methods.

use clap::{Arg, ArgMatches, Args, Command, FromArgMatches, value_parser};

use crate::engine::{Parameter, Parameters};

pub struct ParameterArgs(pub Parameters);

fn meaning(parameter: Parameter) -> &'static str {
    match parameter {
        Parameter::Smoothness => "Lipschitz constant of the gradients",
        Parameter::ProximalWeight => "Weight of the proximal term",
        Parameter::StepSize => "Primal step size",
        Parameter::DualStep => "Dual step size",
        Parameter::CentreStep => "Step size of the proximal centre, at most 1",
        Parameter::InnerTolerance => "Scale of the subproblem tolerance",
        Parameter::Penalty => "Initial penalty parameter",
        Parameter::Damping => "Damping of the dual steps",
        Parameter::Switch => "Maximum violation at which a step follows the objective's gradient",
        Parameter::Exponent => "Use the theorem's tau and theta, for this error-bound exponent in [1, 2]",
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
                .help_heading("Published methods (omitted parameters are estimated)")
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
