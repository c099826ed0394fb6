//! `imela STUB.nl -AMPL KEY=VALUE...`, as AMPL clients call a solver.

use std::env;
use std::ffi::OsString;
use std::path::{Path, PathBuf};

use clap::{CommandFactory, Parser};

use super::guard::Guard;
use super::options::SolverArgs;
use super::{Exit, monitor, terminal};
use crate::api::Model;
use crate::report::sol;
use crate::solve::Error;

/// The options are the solver's flags, with `_` for `-`.
#[derive(Parser)]
#[command(no_binary_name = true, args_override_self = true, disable_help_flag = true)]
struct Options {
    #[command(flatten)]
    solver: SolverArgs,
}

/// Any status is a success once the client has a `.sol` file to read it from.
pub fn run(stub: &Path, arguments: &[OsString]) -> Result<Exit, Error> {
    let from_environment = words(&env::var("imela_options").unwrap_or_default());
    let given = arguments.iter().map(|argument| argument.to_string_lossy().into_owned());
    let solver = parse(from_environment.into_iter().chain(given))?.solver;
    let settings = solver.prepare()?;

    let mut path = PathBuf::from(stub);
    if stub.extension().is_none_or(|extension| extension != "nl") {
        path.as_mut_os_string().push(".nl");
    }
    let model = Model::from_file(&path)?;
    let sol = path.with_extension("sol");
    let guard = Guard::new([&sol])?;
    guard.protect([&path])?;
    let solution = monitor::solve(&model, &settings, "", solver.verbose)?;
    guard.save(&sol, |out| sol::write(out, &model.input.source, &solution))?;
    terminal::emit_diagnostics(&solution);
    terminal::print(|out| writeln!(out, "{solution}")).ok();
    Ok(Exit::Success)
}

fn parse(options: impl Iterator<Item = String>) -> Result<Options, Error> {
    let command = Options::command();
    let keys: Vec<&str> = command.get_arguments().map(|argument| argument.get_id().as_str()).collect();
    let mut flags = Vec::new();
    for option in options.filter(|option| option != "-AMPL") {
        let (key, value) = option.split_once('=').unwrap_or((&option, "1"));
        // JuMP leaves the quotes on a text value.
        match (key, value.trim_matches(['"', '\''])) {
            ("wantsol", _) => {}
            ("strict" | "verbose", "1" | "yes" | "true" | "True") => flags.push(format!("--{key}")),
            ("strict" | "verbose", "0" | "no" | "false" | "False") => flags.retain(|flag| flag[2..] != *key),
            (_, value) if keys.contains(&key) => flags.push(format!("--{}={value}", key.replace('_', "-"))),
            _ => {
                return Err(Error::with_help(
                    format!("there is no option `{key}`"),
                    format!("the options are {}", keys.join(", ")),
                ));
            }
        }
    }
    Options::try_parse_from(flags).map_err(|error| {
        let rendered = error.to_string();
        Error::plain(rendered.lines().next().unwrap_or_default().trim_start_matches("error: "))
    })
}

/// Cuts at white space that is outside quotes.
fn words(text: &str) -> Vec<String> {
    let mut is_quoted = false;
    let is_cut = |c: char| {
        is_quoted ^= c == '"';
        c.is_whitespace() && !is_quoted
    };
    text.split(is_cut).filter(|word| !word.is_empty()).map(String::from).collect()
}
