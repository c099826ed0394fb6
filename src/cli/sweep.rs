//! `imela sweep`.

use std::io::{self, Write};
use std::path::PathBuf;

use clap::{Args, ValueHint};

use super::guard::Guard;
use super::options::{Assignment, ModelArgs, SolverArgs};
use super::output::{Format, Output};
use super::{Exit, files, monitor, terminal};
use crate::api::Model;
use crate::compile::Given;
use crate::engine::{Settings, Status};
use crate::report::sweep::{self as report, Quantity, Run, Sketch};
use crate::solve::Error;

#[derive(Args)]
pub struct Sweep {
    #[command(flatten)]
    model: ModelArgs,
    /// Parameter and its values, or a range such as 1..9. Each solve is warm-started from the last
    #[arg(long, value_name = "NAME=A,B,C", value_parser = Assignment::parse)]
    param: Assignment,
    /// Column for the x axis [default: the parameter]
    #[arg(long, value_name = "NAME")]
    x: Option<String>,
    /// Columns for the y axis [default: those that vary]
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    y: Vec<String>,
    #[command(flatten)]
    output: Output,
    /// Also write the plots to an .svg file
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    #[arg(value_parser = files::destination(&["svg"]))]
    plot: Option<PathBuf>,
    #[command(flatten)]
    solver: SolverArgs,
}

impl Sweep {
    pub fn run(self) -> Result<Exit, Error> {
        let (settings, model) = (self.solver.prepare()?, self.model.load()?);
        let guard = self.guard(&model)?;
        let (sweep, error) = self.solve_all(model, &settings)?;
        guard.protect(sweep.runs.iter().flat_map(|run| &run.solution.inputs))?;
        self.output.write(&guard, |out, format| write(out, format, &sweep))?;
        self.draw(&guard, &sweep)?;
        let exits = sweep.runs.iter().map(|run| Exit::from(run.solution.status()));
        error.map_or_else(|| Ok(exits.max().unwrap_or(Exit::Success)), Err)
    }

    /// It protects the files of every value, whether or not the sweep gets that far.
    fn guard(&self, model: &Model) -> Result<Guard, Error> {
        let guard = Guard::new(self.output.output.iter().chain(&self.plot))?;
        let mut model = model.clone();
        guard.protect_model(&self.model.path, model.give(&self.param.name, Given::Text(String::new())))?;
        guard.protect(items(&self.param.value).flat_map(|item| Given::Typed(item.into()).named_files()))?;
        Ok(guard)
    }

    /// An invalid value ends the sweep with an error, which is returned with the runs before it.
    fn solve_all(
        &self,
        mut model: Model,
        settings: &Settings,
    ) -> Result<(report::Sweep, Option<Error>), Error> {
        let mut sweep = report::Sweep { parameter: self.param.name.clone(), runs: Vec::new() };
        let mut warnings = Vec::new();
        for value in values(&self.param.value)? {
            model.give(&self.param.name, Given::Typed(value.clone()));
            let solution = match monitor::solve(
                &model,
                settings,
                &format!("{}={value}: ", self.param.name),
                self.solver.verbose,
            ) {
                Ok(solution) => solution,
                Err(error) if sweep.runs.is_empty() => return Err(error),
                Err(error) => return Ok((sweep, Some(error))),
            };
            if warnings.is_empty() {
                warnings = solution.warnings().to_vec();
                terminal::emit_warnings(&warnings);
            }
            if solution.status() == Status::Solved {
                model.start_from(&solution);
            }
            let is_interrupted = solution.status() == Status::Interrupted;
            sweep.runs.push(Run { value, solution });
            if is_interrupted {
                break;
            }
        }
        Ok((sweep, None))
    }

    fn draw(&self, guard: &Guard, sweep: &report::Sweep) -> Result<(), Error> {
        let (swept, quantities) = (sweep.swept(), sweep.quantities());
        if quantities.is_empty() {
            terminal::note("There is nothing to plot: no run gave a scalar result.\n");
            return Ok(());
        }
        let all = || [&swept].into_iter().chain(&quantities);
        let named = |name: &String| {
            all().find(|quantity| quantity.name == *name).cloned().ok_or_else(|| {
                let names: Vec<&str> = all().map(|quantity| &quantity.name[..]).collect();
                Error::with_help(
                    format!("there is no column `{name}` to plot"),
                    format!("the columns are {}", names.join(", ")),
                )
            })
        };
        let x = self.x.as_ref().map_or_else(|| Ok(swept.clone()), named)?;
        let ys: Vec<Quantity> = match &self.y[..] {
            [] => {
                let others = || quantities.iter().filter(|quantity| quantity.name != x.name);
                let any_varies = others().any(Quantity::varies);
                others().filter(|quantity| quantity.varies() == any_varies).cloned().collect()
            }
            names => names.iter().map(named).collect::<Result<_, _>>()?,
        };
        if let (Format::Text, Some(y)) = (self.output.format, ys.first()) {
            terminal::print(|out| write!(out, "\n{}", Sketch { x: &x, y }))?;
        }
        self.plot
            .as_ref()
            .map_or(Ok(()), |path| guard.save(path, |out| write!(out, "{}", report::figure(&x, &ys))))
    }
}

fn write(out: &mut dyn Write, format: Format, sweep: &report::Sweep) -> io::Result<()> {
    match format {
        Format::Text => write!(out, "{}", sweep.table()),
        Format::Json => sweep.write_json(out),
        Format::Csv => sweep.write_csv(out),
    }
}

/// Splits a list at the commas that are outside brackets, so that a value may be a vector.
fn items(list: &str) -> impl Iterator<Item = &str> {
    let mut depth = 0_isize;
    let is_separator = move |c| {
        depth += isize::from(matches!(c, '[' | '(')) - isize::from(matches!(c, ']' | ')'));
        c == ',' && depth == 0
    };
    list.split(is_separator).map(str::trim)
}

/// The items of a list, where a range of whole numbers stands for each of them.
fn values(list: &str) -> Result<impl Iterator<Item = String>, Error> {
    let values: Vec<&str> = items(list).collect();
    if values.contains(&"") {
        Err(Error::plain(format!("--param has an empty value in `{list}`")))
    } else {
        Ok(values.into_iter().flat_map(|value| {
            let ends = value.split_once("..").and_then(|(a, b)| a.parse::<i64>().ok().zip(b.parse().ok()));
            let range = ends.filter(|(first, last)| first <= last).map(|(first, last)| first..=last);
            let itself = range.is_none().then(|| value.to_owned());
            range.into_iter().flatten().map(|number| number.to_string()).chain(itself)
        }))
    }
}
