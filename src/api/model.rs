//! A model's text, with overrides for its parameters and data.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use super::Value;
use crate::compile::{self, Given, Override};
use crate::diagnostic::{Diagnostic, Message, Source};
use crate::engine::{Progress, Settings};
use crate::solve::{Error, Input, Solution, Stages};
use crate::{ampl, data};

/// A model, with any values [set](Model::set) in place of its own.
///
/// It is compiled when it is solved, since its parameters decide its size. So an error in its text
/// is returned by [`solve`](Model::solve), and data that is replaced is never read.
///
/// ```
/// let mut model = imela::Model::new("
///     param fence = 40
///     var width, depth >= 0 start 1
///     maximize area: width * depth
///     subject to length: width + 2 * depth <= fence
/// ");
/// let first = model.solve()?;
/// assert!((first.objective() - 200.0).abs() < 1e-4);
///
/// let second = model.set("fence", 60).start_from(&first).solve()?;
/// assert!((second["width"][0] - 30.0).abs() < 1e-4);
/// # Ok::<(), imela::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Model {
    pub(crate) input: Input,
}

impl Model {
    /// A model from its text. Paths in it are relative to the working directory.
    pub fn new(text: impl Into<String>) -> Self {
        Self::named("<model>".into(), text.into(), PathBuf::new())
    }

    /// Reads a `.model` file, or an AMPL `.nl` file. Paths in it are relative to its folder.
    ///
    /// # Errors
    /// If the file cannot be read.
    pub fn from_file(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        let directory = path.parent().map(Path::to_path_buf).unwrap_or_default();
        let text = match ampl::is_nl(path) {
            true => ampl::read_text(path).map_err(|error| Message::new(error, None))?,
            false => data::read_text(path)?,
        };
        Ok(Self::named(path.display().to_string(), text, directory))
    }

    pub(crate) fn named(name: String, text: String, directory: PathBuf) -> Self {
        let ends_lines_with_cr = text.contains('\r') && !text.contains('\n');
        let text = if ends_lines_with_cr { text.replace('\r', "\n") } else { text };
        let source = Arc::new(Source { name, text, directory });
        let (overrides, bundle, start, ampl, is_for_snapshot) = Default::default();
        Self { input: Input { source, overrides, bundle, start, ampl, is_for_snapshot } }
    }

    /// Replaces a `param` or a `data` in every later solve.
    pub fn set(&mut self, name: &str, value: impl Into<Value>) -> &mut Self {
        self.give(name, value.into().0)
    }

    pub(crate) fn give(&mut self, name: &str, value: Given) -> &mut Self {
        self.input.overrides.retain(|earlier| earlier.name != name);
        self.input.overrides.push(Override { name: name.into(), value });
        self
    }

    /// Starts later solves from a solution's variables and duals, matched by name, and then by
    /// label or, without labels, by size.
    pub fn start_from(&mut self, solution: &Solution) -> &mut Self {
        self.input.start = Some(solution.into());
        self
    }

    /// Solves each stage in turn, with the default settings.
    ///
    /// # Errors
    /// If the model or its data is invalid.
    pub fn solve(&self) -> Result<Solution, Error> {
        self.solve_with(&Settings::default(), |_, _| ControlFlow::Continue(()))
    }

    /// Solves each stage in turn, on the current rayon thread pool.
    ///
    /// After each iteration the observer sees the stage, counted from 0, and its progress. If it
    /// breaks, the solution is the best point so far, as [`Interrupted`](crate::Status::Interrupted).
    /// If the time limit comes before there is any point, the solution has a status and no variables.
    ///
    /// ```
    /// use std::ops::ControlFlow;
    ///
    /// let model = imela::Model::new("var x, y minimize (1 - x)^2 + 100 * (y - x^2)^2");
    /// let mut settings = imela::Settings::default();
    /// settings.tolerance = 1e-9;
    /// let solution = model.solve_with(&settings, |_stage, progress| {
    ///     if progress.objective < 0.5 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    /// })?;
    /// assert_eq!(solution.status(), imela::Status::Interrupted);
    /// assert!(solution.objective() < 0.5);
    /// # Ok::<(), imela::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the model, its data or the settings are invalid, or the model does not fit in memory.
    pub fn solve_with(
        &self,
        settings: &Settings,
        mut observer: impl FnMut(usize, &Progress) -> ControlFlow<()> + Send,
    ) -> Result<Solution, Error> {
        match self.stages(settings.time_limit) {
            Ok(stages) => stages.solve(settings, &mut observer),
            Err(error) => Solution::cancelled(error, Vec::new(), settings),
        }
    }

    /// The files that a solve may read.
    pub(crate) fn named_files(&self) -> Vec<PathBuf> {
        compile::named_files(&self.input.source, &self.input.overrides)
    }

    /// Ties a diagnostic to the text that its spans point into.
    pub(crate) fn message(&self, diagnostic: Diagnostic) -> Message {
        self.input.message(diagnostic)
    }

    /// Compiles the first stage. Each stage has `time_limit` from the start of its compilation.
    pub(crate) fn stages(&self, time_limit: Option<Duration>) -> Result<Stages<'_>, Error> {
        Stages::new(&self.input, time_limit)
    }
}
