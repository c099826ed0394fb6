//! The command line of the AMPL Solver Library: `PROGRAM [FLAG]... STUB [-AMPL] [KEY=VALUE]...`.

use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};

use clap::CommandFactory;

use crate::ampl;
use crate::solve::Error;

/// The release of Ipopt whose options are accepted.
const IPOPT_VERSION: &str = "3.14.19";
const VERSION: &str = env!("CARGO_PKG_VERSION");
const USAGE: &str = "Usage: imela [FLAG]... STUB[.nl] [-AMPL] [KEY=VALUE]...

Flags:
  -s        Write STUB.sol, as -AMPL does
  -o FILE   Write the .sol file to FILE
  -=        List the options
  -v        Print the version
  -?        Print this help
  -e        No effect, since options are never echoed
  --        End the flags";

pub enum Request {
    Solve(Invocation),
    Print(String),
    ListOptions,
}

pub struct Invocation {
    /// The name under which the command was run.
    pub program: String,
    pub nl: PathBuf,
    /// Where the flags ask for the `.sol` file.
    pub sol: Option<PathBuf>,
    /// Whether `-AMPL` was given.
    pub from_client: bool,
    pub assignments: Vec<String>,
}

/// Whether the arguments, the program's name first, are for an AMPL solver and not for a subcommand.
pub fn is_ampl_call(arguments: &[OsString]) -> bool {
    let [_, first, rest @ ..] = arguments else { return program(arguments) == "ipopt" };
    let is_flag =
        matches!(first.as_encoded_bytes(), b"-s" | b"-=" | b"-?" | b"-e" | b"--" | [b'-', b'o', ..]);
    let is_subcommand = || first == "help" || crate::cli::Cli::command().find_subcommand(first).is_some();
    program(arguments) == "ipopt"
        || is_flag
        || rest.iter().any(|argument| is_client_flag(argument))
        || ampl::is_nl(first)
        || (nl_path(first).is_file() && !is_subcommand())
}

impl Request {
    pub fn parse(arguments: &[OsString]) -> Result<Self, Error> {
        let (program, mut rest) = (program(arguments), arguments.iter().skip(1));
        let misuse = |message: &str| Error::with_help(message, format!("`{program} -?` prints the usage"));
        let (mut sol, mut writes_sol) = (None, false);
        let stub = loop {
            let Some(argument) = rest.next() else { break None };
            match &*argument.to_string_lossy() {
                "--" => break rest.next(),
                "-=" => return Ok(Self::ListOptions),
                "-?" | "-h" | "--help" => return Ok(Self::Print(USAGE.replace("imela", &program))),
                "-v" | "-V" | "--version" => return Ok(Self::Print(version(&program))),
                "-s" => writes_sol = true,
                "-e" => {}
                "-o" => sol = Some(rest.next().ok_or_else(|| misuse("expected a file after `-o`"))?.into()),
                flag if flag.starts_with("-o") => sol = Some(PathBuf::from(&flag[2..])),
                flag if flag.starts_with('-') => return Err(misuse(&format!("unknown flag `{flag}`"))),
                _ => break Some(argument),
            }
        };
        let nl = nl_path(stub.ok_or_else(|| misuse("expected the name of an .nl file"))?);
        let (flags, assignments): (Vec<_>, Vec<_>) = rest.partition(|argument| is_client_flag(argument));
        Ok(Self::Solve(Invocation {
            sol: sol.or_else(|| writes_sol.then(|| nl.with_extension("sol"))),
            from_client: !flags.is_empty(),
            assignments: assignments.iter().map(|argument| argument.to_string_lossy().into_owned()).collect(),
            nl,
            program,
        }))
    }
}

/// AMPL may append letters that control the echo of options.
fn is_client_flag(argument: &OsStr) -> bool {
    argument.as_encoded_bytes().starts_with(b"-AMPL")
}

fn program(arguments: &[OsString]) -> String {
    let name = arguments.first().and_then(|path| Path::new(path).file_name()).unwrap_or_default();
    name.to_string_lossy().trim_end_matches(".exe").into()
}

fn nl_path(stub: &OsStr) -> PathBuf {
    let mut path = stub.to_owned();
    if !ampl::is_nl(stub) {
        path.push(".nl");
    }
    path.into()
}

/// Pyomo takes a program named `ipopt` to be available only if this starts with `Ipopt` and a version.
fn version(program: &str) -> String {
    match program {
        "ipopt" => format!("Ipopt {IPOPT_VERSION} interface, provided by imela {VERSION}"),
        _ => format!("imela {VERSION}"),
    }
}
