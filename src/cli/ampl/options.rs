//! What the options mean: imela's own flags, and Ipopt's options.

use std::collections::BTreeMap;
use std::env;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use clap::{CommandFactory, FromArgMatches, Parser};

use super::assignments::{self, Assignment};
use super::invocation::Invocation;
use crate::cli::options::SolverArgs;
use crate::diagnostic::spelling;
use crate::engine::Settings;
use crate::report::table::Table;
use crate::solve::Error;
use crate::{ampl, data};

/// The options that are not flags of `imela solve`, and that take effect.
const OPTIONS: [(&str, &str); 12] = [
    ("constr_viol_tol", "Tolerance on the constraint violation; lowers tol"),
    ("dual_inf_tol", "Tolerance on stationarity; lowers tol"),
    ("compl_inf_tol", "Tolerance on complementarity; lowers tol"),
    ("max_wall_time", "Maximum wall-clock time, in seconds"),
    ("max_cpu_time", "The same as max_wall_time"),
    ("print_level", "0: no output; 1 to 4: the result; 5 or more: also the iteration log [default: 3]"),
    ("output_file", "File for the iteration log and the summary"),
    ("option_file_name", "File of further options [default: ipopt.opt]"),
    ("warm_start_init_point", "yes: use the initial duals, ipopt_zL_in and ipopt_zU_in"),
    ("nlp_scaling_method", "user-scaling: use the suffix scaling_factor"),
    ("obj_scaling_factor", "Factor on the objective; a negative one reverses its sense"),
    (
        "wantsol",
        "Without -AMPL, a sum of 1: write STUB.sol; 2: print variables; 4: print duals; 8: no report",
    ),
];
const SYNONYMS: [(&str, &str); 2] = [("maxit", "max_iter"), ("outlev", "print_level")];
/// Ipopt's other options, which are accepted and ignored.
const IGNORED: &str = include_str!("ignored_options.txt");

/// imela's own options are the solver's flags, with `_` for `-`.
#[derive(Parser)]
#[command(no_binary_name = true, disable_help_flag = true)]
struct Flags {
    #[command(flatten)]
    solver: SolverArgs,
}

pub struct Options {
    pub solver: SolverArgs,
    pub ampl: ampl::Options,
    pub print_level: u8,
    pub wantsol: u8,
    pub output_file: Option<PathBuf>,
    /// The options file that was read.
    pub file: Option<PathBuf>,
    pub ignored: Vec<String>,
}

impl Options {
    /// As in Ipopt, the arguments override the environment, and the options file overrides both.
    pub fn read(invocation: &Invocation) -> Result<Self, Error> {
        let mut given = Given::default();
        for program in ["imela", &invocation.program] {
            let text = env::var(format!("{program}_options")).unwrap_or_default();
            given.extend(assignments::parse(&text, false))?;
        }
        given.extend(assignments::parse_arguments(&invocation.assignments))?;
        // A client that sets imela's own variable was not written for Ipopt.
        let default =
            Some(Path::new("ipopt.opt")).filter(|it| it.is_file() && env::var_os("imela_options").is_none());
        let file = given.take::<PathBuf>("option_file_name", "a file name")?.or(default.map(PathBuf::from));
        let file = file.filter(|path| !path.as_os_str().is_empty());
        if let Some(path) = &file {
            given.extend(assignments::parse(&data::read_text(path)?, true)).map_err(|error| {
                Error::with_help(
                    format!("{}: {}", path.display(), error.text()),
                    error.help().unwrap_or_default(),
                )
            })?;
        }

        given.merge(
            "tol",
            &["constr_viol_tol", "dual_inf_tol", "compl_inf_tol"],
            Settings::default().tolerance,
        )?;
        given.merge("time_limit", &["max_wall_time", "max_cpu_time"], f64::INFINITY)?;
        let user_scaling =
            given.0.get("nlp_scaling_method").is_some_and(|it| it.eq_ignore_ascii_case("user-scaling"));
        if user_scaling {
            given.0.remove("nlp_scaling_method");
        }
        let ampl = ampl::Options {
            warm_start: given.switch("warm_start_init_point")?,
            user_scaling,
            objective_factor: given.number("obj_scaling_factor", "a nonzero number", f64::is_normal)?,
        };
        let print_level = given.take("print_level", "a whole number from 0 to 12")?.unwrap_or(3);
        let wantsol = given.take("wantsol", "a whole number from 0 to 15")?.unwrap_or(0);
        let output_file =
            given.take("output_file", "a file name")?.filter(|path: &PathBuf| !path.as_os_str().is_empty());
        let solver = given.take_flags()?;
        Ok(Self {
            solver,
            ampl,
            print_level,
            wantsol,
            output_file,
            file,
            ignored: given.0.into_keys().collect(),
        })
    }
}

/// The text of `-=`.
pub fn list() -> String {
    let mut table = Table::default();
    for flag in Flags::command().get_arguments() {
        table.row([flag.get_id().to_string(), flag.get_help().map(ToString::to_string).unwrap_or_default()]);
    }
    OPTIONS.iter().for_each(|&(key, meaning)| table.row([key, meaning]));
    SYNONYMS.iter().for_each(|&(key, other)| table.row([key, &format!("The same as {other}")]));
    format!("{table}\nIpopt's other options are accepted and ignored.\n")
}

/// The last value of each option, under its canonical name.
#[derive(Default)]
struct Given(BTreeMap<String, String>);

impl Given {
    /// Keys are not case-sensitive. A prefix such as `resto.` is for a part of Ipopt that imela lacks.
    fn extend(&mut self, assignments: Vec<Assignment>) -> Result<(), Error> {
        if assignments.is_empty() {
            return Ok(());
        }
        let command = Flags::command();
        let flags = command.get_arguments().map(|flag| flag.get_id().as_str());
        let ignored = IGNORED.lines().filter(|line| !line.starts_with('#')).flat_map(str::split_whitespace);
        let keys: Vec<&str> =
            flags.chain(OPTIONS.iter().chain(&SYNONYMS).map(|it| it.0)).chain(ignored).collect();
        for Assignment { key, value } in assignments {
            let (prefix, name) = key.strip_prefix("resto.").map_or(("", &*key), |name| ("resto.", name));
            let Some(&name) = keys.iter().find(|known| known.eq_ignore_ascii_case(name)) else {
                let help = match spelling::nearest(name, keys) {
                    Some(near) => format!("did you mean `{near}`?"),
                    None => "`imela -=` lists the options, such as `tol` and `max_iter`".into(),
                };
                return Err(Error::with_help(
                    format!("there is no option `{}`", spelling::abridge(&key)),
                    help,
                ));
            };
            let value = value.ok_or_else(|| {
                Error::with_help(format!("the option `{name}` has no value"), format!("write `{name}=VALUE`"))
            })?;
            let name = SYNONYMS.iter().find(|it| it.0 == name).map_or(name, |it| it.1);
            self.0.insert(format!("{prefix}{name}"), value);
        }
        Ok(())
    }

    fn take_with<T>(
        &mut self,
        key: &str,
        expected: &str,
        parse: impl Fn(&str) -> Option<T>,
    ) -> Result<Option<T>, Error> {
        let parse = |value: String| {
            parse(&value).ok_or_else(|| invalid(key, &value, &format!("expected {expected}")))
        };
        self.0.remove(key).map(parse).transpose()
    }

    fn take<T: FromStr>(&mut self, key: &str, expected: &str) -> Result<Option<T>, Error> {
        self.take_with(key, expected, |value| value.parse().ok())
    }

    fn switch(&mut self, key: &str) -> Result<bool, Error> {
        Ok(self.take_with(key, "`yes` or `no`", assignments::boolean)?.unwrap_or(false))
    }

    /// Ipopt also reads Fortran's exponents, as in `1d-8`.
    fn number(&mut self, key: &str, expected: &str, is_valid: fn(f64) -> bool) -> Result<Option<f64>, Error> {
        self.take_with(key, expected, |value| {
            value.replace(['d', 'D'], "e").parse().ok().filter(|&it| is_valid(it))
        })
    }

    /// Lowers `key` to the least of the `others`, since all of them must hold.
    fn merge(&mut self, key: &str, others: &[&str], default: f64) -> Result<(), Error> {
        let mut take = |key| self.number(key, "a non-negative number", |number| number >= 0.0);
        let mut least = take(key)?.unwrap_or(default);
        for other in others {
            least = least.min(take(other)?.unwrap_or(least));
        }
        self.0.extend((least != default).then(|| (key.into(), least.to_string())));
        Ok(())
    }

    fn take_flags(&mut self) -> Result<SolverArgs, Error> {
        if self.0.is_empty() {
            return Ok(SolverArgs::default());
        }
        let (mut flags, command) = (Vec::new(), Flags::command());
        for flag in command.get_arguments() {
            let (key, long) = (flag.get_id().as_str(), flag.get_long().unwrap_or_default());
            if !flag.get_action().takes_values() {
                flags.extend(self.switch(key)?.then(|| format!("--{long}")));
            } else if let Some(value) = self.0.remove(key) {
                flags.push(format!("--{long}={value}"));
            }
        }
        let matches = command.try_get_matches_from(flags);
        matches.and_then(|matches| SolverArgs::from_arg_matches(&matches)).map_err(|error| {
            let rendered = error.to_string();
            Error::plain(rendered.lines().next().unwrap_or_default().trim_start_matches("error: "))
        })
    }
}

fn invalid(key: &str, value: &str, reason: &str) -> Error {
    Error::plain(format!("invalid value `{}` for the option `{key}`: {reason}", spelling::abridge(value)))
}
