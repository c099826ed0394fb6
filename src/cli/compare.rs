//! `imela compare`.

use std::fs;
use std::io::Write;
use std::num::{NonZeroU16, NonZeroUsize};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use clap::{Args, ValueHint};

use super::guard::Guard;
use super::monitor::Monitor;
use super::options::{self, Overrides};
use super::{Exit, terminal};
use crate::api::Model;
use crate::compare::{Benchmark, Comparison, DEFAULT_GRIDS, Grids, Protocol, RunCount, WorkerPool};
use crate::data;
use crate::diagnostic::{Diagnostic, Severity};
use crate::engine::{Method, Settings, Status};
use crate::report::compare as report;
use crate::resources;
use crate::solve::Error;

const TABLE: &str = "table.csv";
const FIGURE: &str = "figure.svg";

#[derive(Args)]
pub struct Compare {
    /// Models to compare on. Stages before the last are solved once, by the default method
    #[arg(value_name = "MODEL", value_hint = ValueHint::FilePath, required_unless_present = "print_grid")]
    models: Vec<PathBuf>,
    #[command(flatten)]
    overrides: Overrides,
    /// Methods to compare [default: all]
    #[arg(long, value_name = "METHOD", value_delimiter = ',', value_parser = options::method())]
    methods: Vec<Method>,
    /// Gradient steps per tuning run: one number, or one per model
    #[arg(long, value_name = "N", value_delimiter = ',', default_value = "1000")]
    steps: Vec<NonZeroUsize>,
    /// File of parameter grids, in the format of --print-grid
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    grid: Option<PathBuf>,
    /// Print the default grids
    #[arg(long, exclusive = true)]
    print_grid: bool,
    /// Tolerance on the KKT residuals, at which a run stops
    #[arg(long, value_name = "EPS", default_value = "1e-6", allow_negative_numbers = true)]
    tol: f64,
    /// Output folder for table.csv, figure.svg and the traces
    #[arg(long, short, value_name = "FOLDER", value_hint = ValueHint::DirPath, default_value = "comparison")]
    output: PathBuf,
    /// Number of parallel runs [default: one per core]
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroU16>,
}

impl Compare {
    pub fn run(self) -> Result<Exit, Error> {
        if self.print_grid {
            return terminal::print(|out| out.write_all(DEFAULT_GRIDS.as_bytes())).map(|()| Exit::Success);
        }
        Settings { tolerance: self.tol, ..Settings::default() }.validate().map_err(Error::plain)?;
        super::threads::start(self.threads)?;
        let grids = self.grids()?;
        let pool =
            WorkerPool::new().map_err(|error| Error::plain(format!("cannot start threads: {error}")))?;
        let models = self.load()?;
        let guard = self.guard(&models)?;
        let Some(benchmarks) = self.benchmarks(models, &guard)? else { return Ok(Exit::Failure) };
        fs::create_dir_all(&self.output).map_err(|error| {
            Error::plain(format!("cannot create the folder {}: {error}", self.output.display()))
        })?;

        let mut comparisons = Vec::new();
        for (model, benchmark) in &benchmarks {
            let Some(comparison) = self.compare(benchmark, &grids, &pool) else { break };
            emit_unsupported(model, &comparison)?;
            terminal::print(|out| report::write_text(out, &comparison))?;
            comparisons.push(comparison);
            self.save(&guard, &comparisons)?;
        }
        if resources::is_interrupted() {
            terminal::note("The comparison was interrupted. Results for the finished models are saved.\n");
            return Ok(Exit::Failure);
        }
        Ok(Exit::Success)
    }

    fn grids(&self) -> Result<Grids, Error> {
        let text = self.grid.as_deref().map(data::read_text).transpose()?;
        let file = self.grid.as_deref().unwrap_or(Path::new("<default grids>")).display();
        Grids::parse(text.as_deref().unwrap_or(DEFAULT_GRIDS))
            .map_err(|error| Error::plain(format!("{file}:{error}")))
    }

    /// Each model, with the name of its output files.
    fn load(&self) -> Result<Vec<(String, Model)>, Error> {
        if ![1, self.models.len()].contains(&self.steps.len()) {
            return Err(Error::plain("--steps takes one number, or one per model"));
        }
        let mut models: Vec<(String, Model)> = Vec::new();
        for path in &self.models {
            let name = path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
            if models.iter().any(|(earlier, _)| *earlier == name) {
                let help = "output files are named after the model's file, so rename one of them";
                return Err(Error::with_help(format!("two models are named `{name}`"), help));
            }
            models.push((name, self.overrides.load(path)?));
        }
        Ok(models)
    }

    fn guard(&self, models: &[(String, Model)]) -> Result<Guard, Error> {
        let traces = models.iter().flat_map(|(name, _)| self.methods().map(|it| self.trace_path(name, it)));
        let guard = Guard::new(traces.chain([TABLE, FIGURE].map(|name| self.output.join(name))))?;
        guard.protect(&self.grid)?;
        self.models.iter().zip(models).try_for_each(|(path, (_, model))| guard.protect_model(path, model))?;
        Ok(guard)
    }

    fn methods(&self) -> impl Iterator<Item = Method> {
        Method::ALL.iter().copied().filter(|method| self.methods.is_empty() || self.methods.contains(method))
    }

    fn trace_path(&self, name: &str, method: Method) -> PathBuf {
        self.output.join(format!("{name}.{method}.csv"))
    }

    /// Compiles every model's last stage first, so that errors are reported before any long run.
    fn benchmarks(
        &self,
        models: Vec<(String, Model)>,
        guard: &Guard,
    ) -> Result<Option<Vec<(Model, Benchmark)>>, Error> {
        let mut benchmarks = Vec::new();
        for ((name, model), steps) in models.into_iter().zip(self.steps.iter().cycle()) {
            let Some(benchmark) = last_stage(&model, name, steps.get(), guard)? else { return Ok(None) };
            benchmarks.push((model, benchmark));
        }
        Ok(Some(benchmarks))
    }

    fn compare<'c>(
        &self,
        benchmark: &'c Benchmark,
        grids: &Grids,
        pool: &WorkerPool,
    ) -> Option<Comparison<'c>> {
        let methods: &Vec<Method> = &self.methods().collect();
        let line = Mutex::new(Monitor::new(&format!("{}: ", benchmark.name)));
        let observer = &|RunCount { is_tuning, done, runs }| {
            let state =
                || format!("{done} of {runs} {} runs done", if is_tuning { "tuning" } else { "final" });
            line.lock().unwrap_or_else(PoisonError::into_inner).show(state)
        };
        Protocol { methods, grids, tolerance: self.tol, pool, observer }.compare(benchmark)
    }

    /// Writes the latest model's traces, and the table and the figure for all so far.
    fn save(&self, guard: &Guard, comparisons: &[Comparison<'_>]) -> Result<(), Error> {
        if let Some(latest) = comparisons.last() {
            for (method, entry) in latest.runs() {
                let path = self.trace_path(&latest.benchmark.name, method);
                guard.save(&path, |out| entry.trace.write_csv(out))?;
            }
        }
        guard.save(&self.output.join(TABLE), |out| report::write_csv(out, comparisons))?;
        guard.save(&self.output.join(FIGURE), |out| write!(out, "{}", report::figure(comparisons)))
    }
}

/// `None` if an earlier stage is not solved. The reason has then been printed.
fn last_stage(model: &Model, name: String, steps: usize, guard: &Guard) -> Result<Option<Benchmark>, Error> {
    let (mut stages, mut stage, settings) = (model.stages(None)?, 0, Settings::default());
    stages.check_later_stages()?;
    while !stages.is_last() {
        let mut monitor = Monitor::new(&format!("{name}: "));
        let outcome =
            stages.solve_current(&settings, &mut |stage, progress| monitor.observe(stage, progress))?;
        drop(monitor);
        if outcome.status != Status::Solved {
            terminal::emit_diagnostics(&stages.finish(outcome, &settings));
            terminal::emit(&Error::plain(format!(
                "stage {} of `{name}` is not solved, so the last stage has no starting point",
                stage + 1
            )));
            return Ok(None);
        }
        stages.advance(Some(&outcome))?;
        stage += 1;
    }
    guard.protect(stages.inputs())?;
    terminal::emit_warnings(stages.warnings());
    Ok(Some(Benchmark { name, model: stages.model().clone(), stage, steps }))
}

/// A model that no method supports is an error. Otherwise the first method's error becomes a warning.
fn emit_unsupported(model: &Model, comparison: &Comparison<'_>) -> Result<(), Error> {
    let Some(first) = comparison.entries.iter().find_map(|(_, entry)| entry.as_ref().err()) else {
        return Ok(());
    };
    if comparison.runs().next().is_none() {
        return Err(model.message(first.clone()).into());
    }
    terminal::emit(&model.message(Diagnostic { severity: Severity::Warning, ..first.clone() }));
    Ok(())
}
