//! From the tree of a model to a [`Model`]: names, shapes and constants.
//!
//! Compiling is evaluation. Every expression becomes an array, of numbers where it is constant
//! and of affine terms over the model's graph where it is not. A generator is evaluated for all
//! its points at once where it can be; see `evaluate/generator.rs`.
//!
//! Each module imports only from those before it: `error`, `limits`, `value`, `builtin`, `overrides`,
//! `resolve`, `evaluate`. Only the parts of `evaluate` call each other, as the tree is recursive.

mod builtin;
mod error;
mod evaluate;
mod limits;
mod overrides;
mod resolve;
#[cfg(test)]
pub mod tests;
mod value;

use std::path::PathBuf;
use std::sync::Arc;

use error::Result;
use evaluate::Evaluator;
pub use overrides::{Given, Override, is_data, named_files};
use resolve::Stage;
pub use value::{Array, Cells};

use crate::data::{Bundle, Reading};
use crate::diagnostic::{Diagnostic, Source};
use crate::model::Model;
use crate::resources::memory;
use crate::syntax::{self, Name, Statement};

/// The solution of a stage.
#[derive(Clone, Copy, Debug)]
pub struct Solved<'a> {
    pub objective: f64,
    pub x: &'a [f64],
}

/// Compiles a model stage by stage, since each may use the optimum of the one before.
pub struct Compiler {
    statements: Vec<Statement>,
    stages: Vec<Stage>,
    /// How many stages are compiled.
    compiled: usize,
    shown: Vec<Name>,
    overrides: Vec<Override>,
    evaluator: Evaluator,
    /// The warnings about the text that are not yet taken.
    lints: Vec<Diagnostic>,
}

impl Compiler {
    /// Parses the model and checks the names of all its stages. No data is read yet.
    pub fn new(source: &Source, overrides: &[Override]) -> Result<Self, Diagnostic> {
        if source.text.len() <= syntax::MAX_BYTES {
            memory::reserve(limits::BYTES_PER_CHARACTER * source.text.len(), "parsing the model");
        }
        let statements = syntax::parse_model(&source.text)?;
        let resolved = resolve::resolve(&statements)?;
        overrides::check_names(&statements, overrides)?;
        let mut evaluator = Evaluator::new(source);
        evaluator.warnings = resolved.warnings;
        Ok(Self {
            lints: syntax::lint(&source.text, &statements),
            statements,
            stages: resolved.stages,
            compiled: 0,
            shown: resolved.shown,
            overrides: overrides.to_vec(),
            evaluator,
        })
    }

    /// Reads the bundle's files from it, and not from disk.
    pub fn with_bundle(mut self, bundle: Bundle) -> Self {
        self.evaluator.bundle = bundle;
        self
    }

    pub fn stages(&self) -> usize {
        self.stages.len()
    }

    /// Compiles up to the next `then`. `previous` is the solution of the current stage, which may
    /// be left out if there is none or if [`Compiler::needs_optimum`] is false.
    ///
    /// # Panics
    /// If the last stage is already compiled.
    pub fn next_stage(&mut self, previous: Option<Solved<'_>>) -> Result<(), Diagnostic> {
        if let Some(Solved { objective, x }) = previous {
            self.evaluator.bind_optimum(objective);
            self.evaluator.start_from(x);
        }
        self.compile(self.compiled)?;
        self.compiled += 1;
        Ok(self.evaluator.show(&self.shown)?)
    }

    /// Compiles the remaining stages with a placeholder for each optimum, and discards them, so that
    /// their errors of shape and kind are known before the current stage is solved.
    pub fn check_later_stages(&mut self) -> Result<(), Diagnostic> {
        const PLACEHOLDER: f64 = 1.0;
        if self.compiled == self.stages() {
            return Ok(());
        }
        let checkpoint = self.evaluator.checkpoint();
        let outcome = (self.compiled..self.stages()).try_for_each(|stage| {
            self.evaluator.bind_optimum(PLACEHOLDER);
            self.compile(stage)
        });
        self.evaluator.restore(checkpoint);
        match outcome {
            Err(error) if !error.fault().depends_on_values() => Err(error.into()),
            _ => Ok(()),
        }
    }

    /// Whether a later stage uses the optimal value of the current one.
    pub fn needs_optimum(&self) -> bool {
        self.stages[..self.compiled].last().is_some_and(|stage| stage.needed)
    }

    /// The current stage.
    pub fn model(&self) -> &Model {
        &self.evaluator.model
    }

    pub fn model_mut(&mut self) -> &mut Model {
        &mut self.evaluator.model
    }

    /// The data files read so far.
    pub fn inputs(&self) -> &[PathBuf] {
        &self.evaluator.inputs
    }

    /// How each CSV file so far was read.
    pub fn readings(&self) -> Vec<Arc<Reading>> {
        self.evaluator.tables.iter().map(|table| table.reading.clone()).collect()
    }

    /// The warnings since the last call. Those about tables come again at each call.
    pub fn take_warnings(&mut self) -> Vec<Diagnostic> {
        let mut warnings = std::mem::take(&mut self.lints);
        for table in &self.evaluator.tables {
            warnings
                .extend(table.reading.warnings().into_iter().map(|warning| warning.label(table.span, "")));
        }
        warnings.extend(self.evaluator.warnings.drain(..).map(Diagnostic::from));
        warnings
    }

    fn compile(&mut self, stage: usize) -> Result<()> {
        let statements = &self.statements[self.stages[stage].statements.clone()];
        statements.iter().try_for_each(|statement| self.evaluator.execute(statement, &self.overrides))
    }
}
