//! The loop over a model's stages.

use std::collections::HashSet;
use std::ops::ControlFlow;

use super::{Error, Model, Solution, Stage};
use crate::compile::{Compiler, Solved};
use crate::diagnostic::{Diagnostic, Span};
use crate::engine::{Observer, Progress, Settings, Status};
use crate::report::Message;
use crate::solve::inspect::{self, Inspection};
use crate::solve::{self, Outcome};
use crate::{ampl, model};

/// An [`Observer`] that is also told the stage, counted from 0.
pub type StageObserver<'a> = dyn FnMut(usize, &Progress) -> ControlFlow<()> + Send + 'a;

/// A model compiled as far as one of its stages.
pub struct Stages<'a> {
    origin: &'a Model,
    front: Front,
    /// The stages before the current one that were solved.
    done: Vec<Stage>,
    index: usize,
    warnings: Vec<Message>,
    /// A later stage keeps the constraints of an earlier one, and would repeat its warnings.
    said: HashSet<(String, Option<Span>)>,
}

enum Front {
    Language(Box<Compiler>),
    Ampl(Box<model::Model>),
}

impl<'a> Stages<'a> {
    pub(super) fn new(origin: &'a Model) -> Result<Self, Error> {
        let front = match (ampl::is_nl(&origin.source), origin.overrides.first()) {
            (false, _) => first_stage(origin).map(|compiler| Front::Language(compiler.into())),
            (true, None) => ampl::read(&origin.source).map(|model| Front::Ampl(model.into())),
            (true, Some(given)) => {
                Err(Diagnostic::error(format!("cannot set `{}`: an .nl file has no parameters", given.name)))
            }
        };
        let front = front.map_err(|error| origin.message(error))?;
        let mut stages =
            Self { origin, front, done: Vec::new(), index: 0, warnings: Vec::new(), said: HashSet::new() };
        stages.enter();
        Ok(stages)
    }

    /// The current stage.
    pub fn model(&self) -> &model::Model {
        match &self.front {
            Front::Language(compiler) => compiler.model(),
            Front::Ampl(model) => model,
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
        self.rehearse()?;
        loop {
            let outcome = self.solve_current(settings, observer)?;
            if self.is_last() || outcome.status != Status::Solved {
                return Ok(self.finish(outcome, settings));
            }
            self.advance(Some(&outcome))?;
        }
    }

    /// Finds the faults of later stages now, and not after a long solve.
    pub fn rehearse(&mut self) -> Result<(), Error> {
        match &mut self.front {
            Front::Language(compiler) => {
                Ok(compiler.rehearse().map_err(|error| self.origin.message(error))?)
            }
            Front::Ampl(_) => Ok(()),
        }
    }

    pub fn solve_current(
        &mut self,
        settings: &Settings,
        observer: &mut StageObserver<'_>,
    ) -> Result<Outcome, Error> {
        settings.validate().map_err(Error::plain)?;
        let start = self.origin.start.as_ref().filter(|_| self.is_last());
        let duals = start.map(|start| start.duals(self.model()));
        let index = self.index;
        let observer: &mut Observer<'_> = &mut |progress| observer(index, progress);
        let mut outcome = solve::solve(self.model(), settings, duals.as_deref(), observer)
            .map_err(|error| self.origin.message(error))?;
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
        let mut inspection = inspect::inspect(self.model(), settings, with_derivatives, observer)
            .map_err(|error| self.origin.message(error))?;
        self.warn(std::mem::take(&mut inspection.warnings));
        Ok(inspection)
    }

    /// Compiles the next stage. The current one's outcome may be left out unless it [is needed](Self::needs_optimum).
    pub fn advance(&mut self, outcome: Option<&Outcome>) -> Result<(), Error> {
        let stage = outcome.map(|outcome| Stage::new(self.model(), outcome));
        self.done.extend(stage);
        if let Front::Language(compiler) = &mut self.front {
            let solved = outcome.map(|outcome| Solved { objective: outcome.objective, x: &outcome.x });
            compiler.next_stage(solved).map_err(|error| self.origin.message(error))?;
        }
        self.index += 1;
        self.enter();
        Ok(())
    }

    /// The solution that ends with this outcome of the current stage.
    pub fn finish(mut self, mut outcome: Outcome, settings: &Settings) -> Solution {
        let mut stages = std::mem::take(&mut self.done);
        stages.push(Stage::new(self.model(), &outcome));
        let explanation = outcome.explanation.take().map(|explanation| self.origin.message(explanation));
        let solution = Solution::new(self.model(), outcome, stages, settings);
        let inputs = match &self.front {
            Front::Language(compiler) => compiler.inputs().to_vec(),
            Front::Ampl(_) => Vec::new(),
        };
        Solution { inputs, explanation, warnings: self.warnings, ..solution }
    }

    /// The warnings so far, each once.
    pub fn warnings(&self) -> &[Message] {
        &self.warnings
    }

    /// Takes up a stage that has just been compiled.
    fn enter(&mut self) {
        let (mut warnings, model) = match &mut self.front {
            Front::Language(compiler) => (compiler.take_warnings(), compiler.model_mut()),
            Front::Ampl(model) => (Vec::new(), &mut **model),
        };
        if let Some(start) = &self.origin.start {
            start.place(model);
            warnings.extend(start.misfit(model));
        }
        self.warn(warnings);
    }

    fn warn(&mut self, warnings: Vec<Diagnostic>) {
        for warning in warnings {
            if self.said.insert((warning.message.clone(), warning.labels.first().map(|&(span, _)| span))) {
                self.warnings.push(self.origin.message(warning));
            }
        }
    }
}

fn first_stage(origin: &Model) -> Result<Compiler, Diagnostic> {
    let mut compiler = Compiler::new(&origin.source, &origin.overrides)?;
    compiler.next_stage(None)?;
    Ok(compiler)
}
