//! The paper's protocol for comparing methods: from one start, try each combination of a method's
//! grid for a budget of gradient steps, then run the best one four times as long.

mod grid;
mod pool;
mod score;

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Instant;

pub use grid::{DEFAULT_GRIDS, Grids};
pub use pool::WorkerPool;

use crate::diagnostic::Diagnostic;
use crate::engine::{Method, Observer, Parameters, Settings, Status, Work};
use crate::model::Model;
use crate::resources::{self, memory};
use crate::solve::{self, Outcome, Trace};
use score::{Score, Scorer};

/// How many times the tuning budget the chosen parameters get.
const FINAL_RUN: usize = 4;

/// The stage of a model that the methods are compared on.
pub struct Benchmark {
    pub name: String,
    pub model: Model,
    /// Counted from 0.
    pub stage: usize,
    /// The tuning budget, in gradient steps.
    pub steps: usize,
}

/// A method's final run.
pub struct Entry {
    pub parameters: Parameters,
    /// How many combinations they were chosen from.
    pub tried: usize,
    pub status: Status,
    pub work: Work,
    pub trace: Trace,
}

pub struct Comparison<'a> {
    pub benchmark: &'a Benchmark,
    /// Each method, with its run or the reason that it does not support the model.
    pub entries: Vec<(Method, Result<Entry, Diagnostic>)>,
}

impl Comparison<'_> {
    /// The methods that ran.
    pub fn runs(&self) -> impl Iterator<Item = (Method, &Entry)> {
        self.entries.iter().filter_map(|(method, entry)| Some((*method, entry.as_ref().ok()?)))
    }
}

/// The progress of a comparison.
pub struct RunCount {
    pub is_tuning: bool,
    pub done: usize,
    pub runs: usize,
}

pub struct Protocol<'a> {
    pub methods: &'a [Method],
    pub grids: &'a Grids,
    /// The KKT tolerance, at which a run stops.
    pub tolerance: f64,
    pub pool: &'a WorkerPool,
    /// Receives progress, from any thread, and may stop the comparison.
    pub observer: &'a (dyn Fn(RunCount) -> ControlFlow<()> + Sync),
}

impl Protocol<'_> {
    /// `None` if the observer stopped it.
    pub fn compare<'c>(&self, benchmark: &'c Benchmark) -> Option<Comparison<'c>> {
        let grids: Vec<Vec<Settings>> =
            self.methods.iter().map(|&method| self.candidates(benchmark, method)).collect();
        let trials: Vec<&Settings> = grids.iter().filter(|grid| grid.len() > 1).flatten().collect();
        let mut scores =
            self.each(true, &trials, |settings, observer| trial(benchmark, settings, observer))?.into_iter();

        let choose = |grid: &Vec<Settings>| {
            let scored = grid.iter().zip(scores.by_ref().take(if grid.len() > 1 { grid.len() } else { 0 }));
            let ran = scored.filter_map(|(settings, score)| Some((settings, score?)));
            let best = ran.reduce(|best, next| if next.1 < best.1 { next } else { best });
            let settings = best.map_or(&grid[0], |best| best.0).clone();
            (Settings { max_steps: Some(benchmark.steps.saturating_mul(FINAL_RUN)), ..settings }, grid.len())
        };
        let chosen: Vec<(Settings, usize)> = grids.iter().map(choose).collect();
        let runs = self.each(false, &chosen, |(settings, tried), observer| {
            final_run(benchmark, settings, *tried, observer)
        })?;
        Some(Comparison { benchmark, entries: self.methods.iter().copied().zip(runs).collect() })
    }

    fn candidates(&self, benchmark: &Benchmark, method: Method) -> Vec<Settings> {
        let shared = Settings {
            method,
            tolerance: self.tolerance,
            max_steps: Some(benchmark.steps),
            ..Settings::default()
        };
        let combinations = self.grids.combinations(&benchmark.name, method).into_iter();
        combinations.map(|parameters| Settings { parameters, ..shared.clone() }).collect()
    }

    /// Runs the jobs in parallel, each with an observer that reports to the protocol's.
    fn each<J: Sync, R: Send + Sync>(
        &self,
        is_tuning: bool,
        jobs: &[J],
        run: impl Fn(&J, &mut Observer<'_>) -> R + Sync,
    ) -> Option<Vec<R>> {
        let done = AtomicUsize::new(0);
        let notify =
            || (self.observer)(RunCount { is_tuning, done: done.load(Ordering::Relaxed), runs: jobs.len() });
        let results = self.pool.map(jobs, |job| {
            notify().continue_value()?;
            let result = run(job, &mut |_| notify());
            done.fetch_add(1, Ordering::Relaxed);
            notify().continue_value().map(|()| result)
        });
        results.into_iter().collect()
    }
}

fn run(
    benchmark: &Benchmark,
    settings: &Settings,
    observer: &mut Observer<'_>,
) -> Result<Outcome, Diagnostic> {
    let solve = || solve::solve(&benchmark.model, settings, Instant::now(), None, observer);
    memory::catch(|| resources::within(None, solve))
        .map_err(Diagnostic::error)?
        .map_err(|_| Diagnostic::error("the run was interrupted"))?
}

/// `None` if the method does not support the model with these parameters.
fn trial(benchmark: &Benchmark, settings: &Settings, observer: &mut Observer<'_>) -> Option<Score> {
    let mut scorer = Scorer::new(settings.method, benchmark.model.sign());
    let outcome = run(benchmark, settings, &mut |progress| {
        scorer.observe(progress);
        observer(progress)
    });
    Some(scorer.score(outcome.ok()?.status))
}

fn final_run(
    benchmark: &Benchmark,
    settings: &Settings,
    tried: usize,
    observer: &mut Observer<'_>,
) -> Result<Entry, Diagnostic> {
    let mut trace = Trace::default();
    let Outcome { status, work, .. } = run(benchmark, settings, &mut |progress| {
        trace.record(benchmark.stage, progress);
        observer(progress)
    })?;
    Ok(Entry { parameters: settings.parameters.clone(), tried, status, work, trace })
}
