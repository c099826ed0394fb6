//! Arguments and exit status.

mod allocator;
mod ampl;
mod check;
mod compare;
mod example;
mod files;
mod guard;
#[cfg(all(target_os = "linux", target_env = "gnu"))]
mod heap;
#[cfg(not(all(target_os = "linux", target_env = "gnu")))]
mod heap {
    pub fn prepare() {}
    pub fn share() {}
}
mod monitor;
mod options;
mod output;
mod parameters;
mod solve;
mod sweep;
mod terminal;
mod test;
mod threads;

use std::ffi::OsString;
use std::process::ExitCode;

use clap::{ArgAction, CommandFactory, Parser, Subcommand};

use crate::engine::Status;
use crate::solve::Error;
pub use allocator::Allocator;

/// A small modelling language and solver for smooth constrained optimisation.
#[derive(Parser)]
#[command(name = "imela", version, disable_version_flag = true, after_help = AFTER_HELP)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Print the version
    #[arg(short = 'v', short_alias = 'V', long, action = ArgAction::Version)]
    version: (),
}

const AFTER_HELP: &str = "Getting started:
  imela example portfolio > portfolio.model
  imela solve portfolio.model

Exit status: 0 solved, 1 any other outcome, 2 bad input or usage.
AMPL clients such as Pyomo run `imela STUB.nl -AMPL [KEY=VALUE]...`; `imela -=` lists the options.";

#[derive(Subcommand)]
enum Command {
    /// Solve a model
    Solve(solve::Solve),
    /// Report a model's size and convexity without solving it
    Check(check::Check),
    /// Solve models and compare the results with their .snap files
    Test(test::Test),
    /// Solve a model for each value of a parameter
    Sweep(sweep::Sweep),
    /// Tune and compare the methods by the paper's protocol
    Compare(compare::Compare),
    /// Print an example model, or list them
    Example(example::Example),
    /// Print a shell completion script
    Completions { shell: clap_complete::Shell },
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Exit {
    Success = 0,
    /// The command ran, but a model was not solved or a test failed.
    Failure = 1,
    BadInput = 2,
}

impl From<Status> for Exit {
    fn from(status: Status) -> Self {
        if status == Status::Solved { Self::Success } else { Self::Failure }
    }
}

/// The whole of the `imela` command.
pub fn main() -> ExitCode {
    ExitCode::from(run(std::env::args_os().collect()))
}

/// The command with these arguments, its name first. It takes over the process's heap, threads and
/// signals, and returns the exit status.
pub fn run(arguments: Vec<OsString>) -> u8 {
    heap::prepare();
    let result = match &arguments[..] {
        _ if ampl::is_ampl_call(&arguments) => Ok(ampl::run(&arguments)),
        [_, model, ..] if files::has_extension(model.as_ref(), "model") => Err(Error::with_help(
            "expected a subcommand before the model",
            format!("try `imela solve {}`", model.display()),
        )),
        _ => Cli::parse_from(arguments).command.run(),
    };
    let exit = result.unwrap_or_else(|error| {
        terminal::emit(&error);
        error.cancellation().map_or(Exit::BadInput, Exit::from)
    });
    exit as u8
}

impl Command {
    fn run(self) -> Result<Exit, Error> {
        match self {
            Self::Solve(command) => command.run(),
            Self::Check(command) => command.run(),
            Self::Test(command) => command.run(),
            Self::Sweep(command) => command.run(),
            Self::Compare(command) => command.run(),
            Self::Example(command) => command.run(),
            Self::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut Cli::command(), "imela", &mut script);
                terminal::print(|out| out.write_all(&script)).map(|()| Exit::Success)
            }
        }
    }
}
