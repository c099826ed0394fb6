//! The loop over a model's stages.

use std::collections::HashSet;
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::error::limited;
use super::inspect::{self, Inspection};
use super::{Error, Input, Outcome, Sizes, Solution, Stage};
use crate::compile::{Compiler, Solved};
use crate::data::Reading;
use crate::diagnostic::{Diagnostic, Message, Span};
use crate::engine::{Observer, Progress, Settings, Status};
use crate::resources::{self, Deadline};
use crate::{ampl, model};

/// Parsing a text of this many bytes takes long enough to be worth cancelling.
const LONG_TEXT: usize = 200_000;
const COMPILING: &str = "compiling the model";
const ANALYSING: &str = "analysing the model";

/// An [`Observer`] that is also told the stage, counted from 0.
pub type StageObserver<'a> = dyn FnMut(usize, &Progress) -> ControlFlow<()> + Send + 'a;

/// A model compiled as far as one of its stages.
pub struct Stages<'a> {
    input: &'a Input,
    front: Front,
    /// The stages before the current one that were solved.
    done: Vec<Stage>,
    index: usize,
    time_limit: Option<Duration>,
    /// When the current stage began to be compiled.
    began: Instant,
    warnings: Vec<Message>,
    /// A later stage keeps the constraints of an earlier one, and would repeat its warnings.
    reported: HashSet<(String, Option<Span>)>,
}

enum Front {
    Language(Box<Compiler>),
    Ampl(Box<ampl::Problem>),
}

impl<'a> Stages<'a> {
    /// Compiles the first stage. Each stage has `time_limit` from the start of its compilation.
    pub fn new(input: &'a Input, time_limit: Option<Duration>) -> Result<Self, Error> {
        let began = Instant::now();
        let front = limited(resources::deadline(began, time_limit), COMPILING, || first_stage(input))?
            .map_err(|error| input.message(error))?;
        let (done, warnings, reported) = Default::default();
        let mut stages = Self { input, front, done, index: 0, time_limit, began, warnings, reported };
        stages.enter();
        Ok(stages)
    }

    /// The current stage.
    pub fn model(&self) -> &model::Model {
        match &self.front {
            Front::Language(compiler) => compiler.model(),
            Front::Ampl(problem) => &problem.model,
        }
    }

    pub fn is_last(&self) -> bool {
        match &self.front {
            Front::Language(compiler) => self.index + 1 == compiler.stages(),
            Front::Ampl(_) => true,
        }
    }

    /// Whether the next stage cannot be compiled without this one's optimal value.
    pub fn needs_optimum(&self) -> bool {
        matches!(&self.front, Front::Language(compiler) if compiler.needs_optimum())
    }

    /// Solves the current stage and each one after it, until one is not solved.
    pub fn solve(mut self, settings: &Settings, observer: &mut StageObserver<'_>) -> Result<Solution, Error> {
        match self.last_outcome(settings, observer) {
            Ok(outcome) => Ok(self.finish(outcome, settings)),
            Err(error) => {
                let inputs = self.inputs().to_vec();
                Ok(Solution {
                    inputs,
                    warnings: self.warnings,
                    ..Solution::cancelled(error, self.done, settings)?
                })
            }
        }
    }

    fn last_outcome(
        &mut self,
        settings: &Settings,
        observer: &mut StageObserver<'_>,
    ) -> Result<Outcome, Error> {
        self.check_later_stages()?;
        loop {
            let outcome = self.solve_current(settings, observer)?;
            if self.is_last() || outcome.status != Status::Solved {
                return Ok(outcome);
            }
            self.advance(Some(&outcome))?;
        }
    }

    /// Finds the faults of later stages now, and not after a long solve.
    pub fn check_later_stages(&mut self) -> Result<(), Error> {
        let deadline = self.deadline();
        let Front::Language(compiler) = &mut self.front else { return Ok(()) };
        Ok(limited(deadline, COMPILING, || compiler.check_later_stages())?
            .map_err(|error| self.input.message(error))?)
    }

    pub fn solve_current(
        &mut self,
        settings: &Settings,
        observer: &mut StageObserver<'_>,
    ) -> Result<Outcome, Error> {
        settings.validate().map_err(Error::plain)?;
        let start = self.input.start.as_ref().filter(|_| self.is_last());
        let duals = match &self.front {
            Front::Ampl(problem) if start.is_none() => problem.duals.clone(),
            _ => start.map(|start| start.duals(self.model())),
        };
        let index = self.index;
        let observer: &mut Observer<'_> = &mut |progress| observer(index, progress);
        let mut outcome = limited(self.deadline(), ANALYSING, || {
            let mut outcome = super::solve(self.model(), settings, self.began, duals.as_deref(), observer)?;
            if self.input.is_for_snapshot && outcome.status == Status::Solved {
                outcome.sizes = Sizes::new(self.model(), &outcome, settings.tolerance);
            }
            Ok(outcome)
        })?
        .map_err(|error| self.input.message(error))?;
        self.warn(std::mem::take(&mut outcome.warnings));
        Ok(outcome)
    }

    /// Describes the current stage without solving it.
    pub fn inspect(
        &mut self,
        settings: &Settings,
        with_derivatives: bool,
        observer: &mut StageObserver<'_>,
    ) -> Result<Inspection, Error> {
        let observer: &mut Observer<'_> = &mut |progress| observer(self.index, progress);
        let mut inspection = limited(self.deadline(), ANALYSING, || {
            inspect::inspect(self.model(), settings, with_derivatives, observer)
        })?
        .map_err(|error| self.input.message(error))?;
        self.warn(std::mem::take(&mut inspection.warnings));
        Ok(inspection)
    }

    /// Compiles the next stage. The current one's outcome may be left out unless it [is needed](Self::needs_optimum).
    pub fn advance(&mut self, outcome: Option<&Outcome>) -> Result<(), Error> {
        let stage = outcome.map(|outcome| Stage::new(self.model(), outcome));
        self.done.extend(stage);
        self.began = Instant::now();
        let deadline = self.deadline();
        if let Front::Language(compiler) = &mut self.front {
            let solved = outcome.map(|outcome| Solved { objective: outcome.objective, x: &outcome.x });
            limited(deadline, COMPILING, || compiler.next_stage(solved))?
                .map_err(|error| self.input.message(error))?;
        }
        self.index += 1;
        self.enter();
        Ok(())
    }

    /// The solution that ends with this outcome of the current stage.
    pub fn finish(mut self, mut outcome: Outcome, settings: &Settings) -> Solution {
        if let Front::Ampl(problem) = &mut self.front {
            super::unscale::unscale(problem, &mut outcome);
        }
        let mut stages = std::mem::take(&mut self.done);
        stages.push(Stage::new(self.model(), &outcome));
        let explanation = outcome.explanation.take().map(|explanation| self.input.message(explanation));
        let model = match &mut self.front {
            Front::Language(compiler) => compiler.model_mut(),
            Front::Ampl(problem) => &mut problem.model,
        };
        let solution = Solution::new(std::mem::take(model), outcome, stages, settings);
        let inputs = self.inputs().to_vec();
        Solution { inputs, explanation, warnings: self.warnings, ..solution }
    }

    /// The data files read so far.
    pub fn inputs(&self) -> &[PathBuf] {
        match &self.front {
            Front::Language(compiler) => compiler.inputs(),
            Front::Ampl(_) => &[],
        }
    }

    fn deadline(&self) -> Deadline {
        resources::deadline(self.began, self.time_limit)
    }

    /// How each CSV file so far was read.
    pub fn readings(&self) -> Vec<Arc<Reading>> {
        match &self.front {
            Front::Language(compiler) => compiler.readings(),
            Front::Ampl(_) => Vec::new(),
        }
    }

    /// The warnings so far, each once.
    pub fn warnings(&self) -> &[Message] {
        &self.warnings
    }

    /// Takes up a stage that has just been compiled.
    fn enter(&mut self) {
        let (mut warnings, model) = match &mut self.front {
            Front::Language(compiler) => (compiler.take_warnings(), compiler.model_mut()),
            Front::Ampl(problem) => (Vec::new(), &mut problem.model),
        };
        if let Some(start) = &self.input.start {
            start.place(model);
            warnings.extend(start.misfit(model));
        }
        self.warn(warnings);
    }

    fn warn(&mut self, warnings: Vec<Diagnostic>) {
        for warning in warnings {
            if self.reported.insert((warning.message.clone(), warning.labels.first().map(|&(span, _)| span)))
            {
                self.warnings.push(self.input.message(warning));
            }
        }
    }
}

fn first_stage(input: &Input) -> Result<Front, Diagnostic> {
    if ampl::is_nl(&input.source.name) {
        if let Some(given) = input.overrides.first() {
            return Err(Diagnostic::error(format!(
                "cannot set `{}`: an .nl file has no parameters",
                given.name
            )));
        }
        return Ok(Front::Ampl(ampl::read(&input.source, &input.bundle, input.ampl)?.into()));
    }
    let (source, overrides) = (input.source.clone(), input.overrides.clone());
    let mut compiler =
        resources::detach(source.text.len() > LONG_TEXT, move || Compiler::new(&source, &overrides))?
            .with_bundle(input.bundle.clone());
    compiler.next_stage(None)?;
    Ok(Front::Language(compiler.into()))
}
