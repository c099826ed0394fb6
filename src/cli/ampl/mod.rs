//! `imela STUB -AMPL KEY=VALUE...`: the command line of an AMPL solver, with Ipopt's options.

mod assignments;
mod invocation;
mod options;

use std::io::{self, Write};
use std::path::Path;
use std::time::Instant;

pub use invocation::is_ampl_call;
use invocation::{Invocation, Request};
use options::Options;

use super::files::Output;
use super::guard::Guard;
use super::monitor::Monitor;
use super::{Exit, terminal};
use crate::ampl;
use crate::api::Model;
use crate::diagnostic::{Message, escape};
use crate::report::ipopt_log::{self, IpoptLog};
use crate::report::table::Table;
use crate::report::{number, sol};
use crate::solve::{Error, Solution};

/// The bits of `wantsol`.
const WRITE_SOL: u8 = 1;
const PRINT_VALUES: u8 = 2;
const PRINT_DUALS: u8 = 4;
const NO_MESSAGE: u8 = 8;
/// The `print_level` from which the iteration log is printed.
const LOG_LEVEL: u8 = 5;
const WIDEST_MESSAGE: usize = 1000;

/// Takes all arguments, the program's name first.
pub fn run(arguments: &[std::ffi::OsString]) -> Exit {
    let result = Request::parse(arguments).and_then(|request| match request {
        Request::Solve(invocation) => solve(&invocation),
        Request::Print(text) => terminal::print(|out| writeln!(out, "{text}")).map(|()| Exit::Success),
        Request::ListOptions => {
            terminal::print(|out| write!(out, "{}", options::list())).map(|()| Exit::Success)
        }
    });
    result.unwrap_or_else(|error| {
        emit("error", &error);
        error.cancellation().map_or(Exit::BadInput, Exit::from)
    })
}

/// Any status is a success once the client has a `.sol` file to read it from.
fn solve(invocation: &Invocation) -> Result<Exit, Error> {
    let (began, options) = (Instant::now(), Options::read(invocation)?);
    let settings = options.solver.settings()?;
    if !options.ignored.is_empty() {
        terminal::note(&format!("note: ignored Ipopt options: {}\n", options.ignored.join(", ")));
    }
    let mut model = Model::from_file(&invocation.nl)?;
    options.solver.start_threads_for(model.input.source.text.len())?;
    model.input.ampl = options.ampl;
    let header = ampl::header(&model.input.source).map_err(|error| model.message(error))?;
    let wantsol = if invocation.from_client { WRITE_SOL } else { options.wantsol };
    let beside = |extension| invocation.nl.with_extension(extension);
    let sol = invocation.sol.clone().or_else(|| (wantsol & WRITE_SOL != 0).then(|| beside("sol")));
    let guard = Guard::new(sol.iter().chain(&options.output_file))?;
    guard.protect(["nl", "col", "row"].map(beside).iter().chain(&options.file))?;

    let (mut monitor, mut log, mut text) = (Monitor::new(""), IpoptLog::default(), String::new());
    let prints_log = options.print_level >= LOG_LEVEL;
    monitor = if options.print_level == 0 || prints_log { monitor.hidden() } else { monitor };
    monitor = monitor.logging(options.solver.verbose);
    let solution = model.solve_with(&settings, |stage, progress| {
        if prints_log || options.output_file.is_some() {
            let line = log.line(progress);
            _ = prints_log.then(|| terminal::print(|out| out.write_all(line.as_bytes())));
            text += &line;
        }
        monitor.observe(stage, progress)
    });
    drop(monitor);
    let solution = solution?;

    let save = |path: Option<&Path>, write: &dyn Fn(&mut Output) -> io::Result<()>| {
        path.map_or(Ok(()), |path| guard.save(path, write))
    };
    let summary = ipopt_log::summary(&solution, began.elapsed()) + &sol::message(&solution);
    save(sol.as_deref(), &|out| sol::write(out, &header, &solution))?;
    save(options.output_file.as_deref(), &|out| writeln!(out, "{text}{summary}"))?;
    let is_quiet = options.print_level == 0 || wantsol & NO_MESSAGE != 0;
    if !is_quiet {
        terminal::shown_warnings(solution.warnings()).iter().for_each(|warning| emit("warning", warning));
        solution.explanation().into_iter().for_each(|explanation| emit("error", explanation));
    }
    _ = terminal::print(|out| {
        if !is_quiet {
            writeln!(out, "{solution}\n{summary}")?;
        }
        print_values(out, &solution, wantsol)
    });
    let exit = if sol.is_some() { Exit::Success } else { solution.status().into() };
    // The process ends here, sooner than the many small parts of these are freed.
    std::mem::forget((model, solution));
    Ok(exit)
}

fn print_values(out: &mut dyn Write, solution: &Solution, wantsol: u8) -> io::Result<()> {
    let mut table = Table::default();
    if wantsol & PRINT_VALUES != 0 {
        table.blank_line();
        table.row(["variable", "value"]);
        solution.variables().for_each(|(name, value)| table.row([name, &number::exact(value[0])]));
    }
    if wantsol & PRINT_DUALS != 0 {
        table.blank_line();
        table.row(["constraint", "dual value"]);
        solution.constraints().iter().for_each(|it| table.row([&it.name, &number::exact(it.dual[0])]));
    }
    write!(out, "{table}")
}

/// A message takes one line. Pyomo would read the numbered lines of an excerpt as an iteration log.
fn emit(severity: &str, message: &Message) {
    terminal::note(&format!("{severity}: {}\n", escape::clipped(&message.one_line(), WIDEST_MESSAGE)));
}
