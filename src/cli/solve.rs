//! `imela solve`.

use std::io::Write;
use std::path::{Path, PathBuf};

use clap::{Args, ValueHint};

use super::guard::Guard;
use super::monitor::Monitor;
use super::options::{ModelArgs, SolverArgs};
use super::output::{Format, Output};
use super::{Exit, files, terminal};
use crate::api::Model;
use crate::data;
use crate::engine::Progress;
use crate::report::{csv, html, json, saved};
use crate::solve::{Error, Solution, Start, Trace};

/// A stage's history is subsampled to stay below this many records, which is more than a plot shows.
const MAX_RECORDS: usize = 4096;

#[derive(Args)]
pub struct Solve {
    #[command(flatten)]
    model: ModelArgs,
    #[command(flatten)]
    output: Output,
    /// Also write an .html report with the model, the solution and convergence plots
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    #[arg(value_parser = files::destination(&["html", "htm"]))]
    report: Option<PathBuf>,
    /// Also write each iteration's objective, residuals and time to a .csv file
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath, conflicts_with = "starts")]
    #[arg(value_parser = files::destination(&["csv"]))]
    trace: Option<PathBuf>,
    /// Warm-start from a solution saved as JSON
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    warm_start: Option<PathBuf>,
    #[command(flatten)]
    solver: SolverArgs,
}

impl Solve {
    pub fn run(self) -> Result<Exit, Error> {
        let settings = self.solver.prepare()?;
        if settings.starts == 1 {
            super::heap::share();
        }
        let mut model = self.model.load()?;
        let guard = Guard::new([&self.output.output, &self.report, &self.trace].into_iter().flatten())?;
        guard.protect_model(&self.model.path, &model)?;
        guard.protect(&self.warm_start)?;
        model.input.start = self.warm_start.as_deref().map(read_start).transpose()?;

        let (mut monitor, mut histories) =
            (Monitor::new("").logging(self.solver.verbose), Histories::default());
        let mut trace = self.trace.as_ref().map(|path| (path, Trace::default()));
        let solution = model.solve_with(&settings, |stage, progress| {
            histories.record(stage, progress);
            trace.iter_mut().for_each(|(_, trace)| trace.record(stage, progress));
            monitor.observe(stage, progress)
        });
        drop(monitor);
        let solution = solution?;

        terminal::emit_diagnostics(&solution);
        guard.protect(&solution.inputs)?;
        let written = self.output.write(&guard, |out, format| write(out, format, &solution));
        self.write_report(&guard, &model, &solution, &histories)?;
        if let Some((path, trace)) = trace {
            guard.save(path, |out| trace.write_csv(out))?;
        }
        written.map(|()| solution.status().into())
    }

    fn write_report(
        &self,
        guard: &Guard,
        model: &Model,
        solution: &Solution,
        histories: &Histories,
    ) -> Result<(), Error> {
        if let Some(path) = &self.report {
            let set = self.model.overrides.set.iter().map(|set| format!("{}={}", set.name, set.value));
            let overrides: Vec<String> = set.collect();
            let page = html::Page {
                source: &model.input.source,
                overrides: &overrides,
                solution,
                histories: &histories.stages,
            };
            guard.save(path, |out| write!(out, "{page}"))?;
        }
        Ok(())
    }
}

fn write(out: &mut dyn std::io::Write, format: Format, solution: &Solution) -> std::io::Result<()> {
    match format {
        Format::Text => writeln!(out, "{solution}"),
        Format::Json => json::write_solution(out, solution),
        Format::Csv => csv::write_solution(out, solution),
    }
}

fn read_start(path: &Path) -> Result<Start, Error> {
    let start = saved::read_start(&data::read_text(path)?)
        .map_err(|error| Error::plain(format!("{}: {error}", path.display())))?;
    Ok(Start { file: Some(path.into()), ..start })
}

/// Evenly spaced records of each stage, ending with its latest.
#[derive(Default)]
struct Histories {
    stages: Vec<Vec<Progress>>,
    /// The fewest iterations between two records of the current stage.
    spacing: usize,
}

impl Histories {
    fn record(&mut self, stage: usize, progress: &Progress) {
        if stage >= self.stages.len() {
            self.stages.resize(stage + 1, Vec::new());
            self.spacing = 1;
        }
        let history = &mut self.stages[stage];
        if matches!(&history[..], [.., kept, latest] if latest.work.iterations < kept.work.iterations + self.spacing)
        {
            history.pop();
        }
        if history.len() == MAX_RECORDS {
            *history = history.iter().copied().step_by(2).collect();
            self.spacing *= 2;
        }
        history.push(*progress);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::{Residuals, Work};

    #[test]
    fn a_long_history_is_subsampled_evenly_and_keeps_its_ends() {
        let mut histories = Histories::default();
        for iterations in 0..=100_001 {
            let work = Work { iterations, ..Work::default() };
            histories.record(0, &Progress::new(work, 0.0, Residuals::default()));
        }
        let kept: Vec<usize> = histories.stages[0].iter().map(|progress| progress.work.iterations).collect();
        assert_eq!(kept, (0..=100_000).step_by(32).chain([100_001]).collect::<Vec<_>>());
    }
}
