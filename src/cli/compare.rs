//! `imela compare`.

use std::fs;
use std::num::{NonZeroU16, NonZeroUsize};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use clap::{Args, ValueHint};

use super::guard::Guard;
use super::options::{self, Overrides};
use super::watch::Watch;
use super::{Exit, terminal};
use crate::api::Model;
use crate::compare::{Comparison, Contest, DEFAULT_GRIDS, Grids, Protocol, Tally, WorkerPool};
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
    /// The last stage of each is compared. Earlier ones are solved once, by the default method
    #[arg(value_name = "MODEL", value_hint = ValueHint::FilePath, required_unless_present = "print_grid")]
    models: Vec<PathBuf>,
    #[command(flatten)]
    overrides: Overrides,
    /// The methods to run [default: all]
    #[arg(long, value_name = "METHOD", value_delimiter = ',', value_parser = options::method())]
    methods: Vec<Method>,
    /// Gradient steps for each tuning run: one number, or one for each model
    #[arg(long, value_name = "N", value_delimiter = ',', default_value = "1000")]
    steps: Vec<NonZeroUsize>,
    /// The parameters to try, in the form that --print-grid shows
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    grid: Option<PathBuf>,
    /// Print the default grids
    #[arg(long, exclusive = true)]
    print_grid: bool,
    /// A run ends early once its KKT residuals are within this
    #[arg(long, value_name = "EPS", default_value = "1e-6", allow_negative_numbers = true)]
    tol: f64,
    /// The folder for table.csv, figure.svg and the traces
    #[arg(long, short, value_name = "FOLDER", value_hint = ValueHint::DirPath, default_value = "comparison")]
    output: PathBuf,
    /// How many runs go side by side [default: one for each core]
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
        let Some(contests) = self.contests(models, &guard)? else { return Ok(Exit::Failure) };
        fs::create_dir_all(&self.output).map_err(|error| {
            Error::plain(format!("cannot make the folder {}: {error}", self.output.display()))
        })?;

        let mut comparisons = Vec::new();
        for (origin, contest) in &contests {
            let Some(comparison) = self.compare(contest, &grids, &pool) else { break };
            tell_refusals(origin, &comparison)?;
            terminal::print(|out| report::write_text(out, &comparison))?;
            comparisons.push(comparison);
            self.save(&guard, &comparisons)?;
        }
        if resources::is_interrupted() {
            terminal::note("The comparison was interrupted. Models that were finished are saved.\n");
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

    /// Each model, with the name that its results are filed under.
    fn load(&self) -> Result<Vec<(String, Model)>, Error> {
        if ![1, self.models.len()].contains(&self.steps.len()) {
            return Err(Error::plain("--steps takes one number, or one for each model"));
        }
        let mut models: Vec<(String, Model)> = Vec::new();
        for path in &self.models {
            let name = path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
            if models.iter().any(|(earlier, _)| *earlier == name) {
                let help = "results are filed under a model's file name, so give each its own";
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

    /// Every model's last stage, so that no fault waits behind a long comparison.
    fn contests(
        &self,
        models: Vec<(String, Model)>,
        guard: &Guard,
    ) -> Result<Option<Vec<(Model, Contest)>>, Error> {
        let mut contests = Vec::new();
        for ((name, origin), steps) in models.into_iter().zip(self.steps.iter().cycle()) {
            let Some(contest) = last_stage(&origin, name, steps.get(), guard)? else { return Ok(None) };
            contests.push((origin, contest));
        }
        Ok(Some(contests))
    }

    fn compare<'c>(&self, contest: &'c Contest, grids: &Grids, pool: &WorkerPool) -> Option<Comparison<'c>> {
        let methods: &Vec<Method> = &self.methods().collect();
        let line = Mutex::new(Watch::new(&format!("{}: ", contest.name)));
        let watch = &|Tally { is_tuning, done, runs }| {
            let state =
                || format!("{done} of {runs} {} runs done", if is_tuning { "tuning" } else { "final" });
            line.lock().unwrap_or_else(PoisonError::into_inner).show(state)
        };
        Protocol { methods, grids, tolerance: self.tol, pool, watch }.compare(contest)
    }

    /// Writes the latest model's traces, and the table and the figure for all so far.
    fn save(&self, guard: &Guard, comparisons: &[Comparison<'_>]) -> Result<(), Error> {
        if let Some(latest) = comparisons.last() {
            for (method, entry) in latest.runs() {
                let path = self.trace_path(&latest.contest.name, method);
                guard.save(&path, |out| entry.trace.write_csv(out))?;
            }
        }
        guard.save(&self.output.join(TABLE), |out| report::write_csv(out, comparisons))?;
        guard.save(&self.output.join(FIGURE), |out| write!(out, "{}", report::figure(comparisons)))
    }
}

/// Nothing, once the reason has been told, if an earlier stage is not solved.
fn last_stage(origin: &Model, name: String, steps: usize, guard: &Guard) -> Result<Option<Contest>, Error> {
    let (mut stages, mut stage, settings) = (origin.stages(None)?, 0, Settings::default());
    stages.check_later_stages()?;
    while !stages.is_last() {
        let mut watch = Watch::new(&format!("{name}: "));
        let outcome =
            stages.solve_current(&settings, &mut |stage, progress| watch.observe(stage, progress))?;
        drop(watch);
        if outcome.status != Status::Solved {
            terminal::tell_about(&stages.finish(outcome, &settings));
            terminal::tell(&Error::plain(format!(
                "stage {} of `{name}` is not solved, so there is no start to compare from",
                stage + 1
            )));
            return Ok(None);
        }
        stages.advance(Some(&outcome))?;
        stage += 1;
    }
    guard.protect(stages.inputs())?;
    terminal::tell_warnings(stages.warnings());
    Ok(Some(Contest { name, model: stages.model().clone(), stage, steps }))
}

/// A model that no method takes is bad input. Otherwise the first refusal is shown as a warning.
fn tell_refusals(origin: &Model, comparison: &Comparison<'_>) -> Result<(), Error> {
    let Some(first) = comparison.entries.iter().find_map(|(_, entry)| entry.as_ref().err()) else {
        return Ok(());
    };
    if comparison.runs().next().is_none() {
        return Err(origin.message(first.clone()).into());
    }
    terminal::tell(&origin.message(Diagnostic { severity: Severity::Warning, ..first.clone() }));
    Ok(())
}
