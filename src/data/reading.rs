//! The record of how a file was read.

use std::mem::discriminant;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::cells::{Cells, Record};
use super::warning::Guess;
use crate::diagnostic::{Diagnostic, spelling};

/// How a CSV file was read.
#[derive(Debug)]
pub struct Reading {
    pub path: PathBuf,
    /// A space stands for aligned columns. A file of one column has none.
    pub separator: Option<char>,
    /// The decimal marks of the numeric columns, each once.
    pub decimal_marks: Vec<char>,
    /// The line of the header.
    pub header: Option<usize>,
    /// Whether a first column of row labels was left out.
    pub has_index: bool,
    pub rows: usize,
    pub columns: usize,
    /// The lines that were passed over, in order. Empty lines are not listed.
    pub skipped: Vec<(RangeInclusive<usize>, Skipped)>,
    pub(super) warnings: Vec<Warning>,
}

/// Why a line was passed over.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Skipped {
    Title,
    Comment,
    /// Dashes under the header.
    Rule,
    Total,
    Footer,
}

/// Set when the model makes some use of a table. Its copies share one state.
#[derive(Clone, Debug, Default)]
pub(super) struct Usage(Arc<AtomicBool>);

impl Usage {
    pub fn set(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    fn is_set(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}

#[derive(Debug)]
pub(super) struct Warning {
    pub line: usize,
    pub guess: Guess,
    /// The use that makes the guess matter. Without one, it always does.
    pub when: Option<Usage>,
    /// A use that confirms the guess.
    pub unless: Option<Usage>,
}

impl Reading {
    /// The first guess of each kind that matters, given the use made of the table so far.
    pub fn warnings(&self) -> Vec<Diagnostic> {
        let mut due: Vec<&Warning> = Vec::new();
        for warning @ Warning { guess, when, unless, .. } in &self.warnings {
            let matters =
                when.as_ref().is_none_or(Usage::is_set) && !unless.as_ref().is_some_and(Usage::is_set);
            if matters && due.iter().all(|earlier| discriminant(&earlier.guess) != discriminant(guess)) {
                due.push(warning);
            }
        }
        let diagnostic = |Warning { line, guess, .. }: &Warning| {
            Diagnostic::warning(format!("{}, line {line}: {guess}", self.name())).help(guess.help())
        };
        due.into_iter().map(diagnostic).collect()
    }

    /// The path, as messages show it.
    pub fn name(&self) -> String {
        spelling::visible(&self.path.to_string_lossy())
    }
}

/// Collects the skipped lines and the guesses while a file is read.
pub(super) struct Log<'a> {
    pub path: &'a Path,
    cells: &'a Cells<'a>,
    skipped: Vec<(Record, Skipped)>,
    pub warnings: Vec<Warning>,
}

impl<'a> Log<'a> {
    pub fn new(path: &'a Path, cells: &'a Cells<'a>) -> Self {
        Self { path, cells, skipped: Vec::new(), warnings: Vec::new() }
    }

    pub fn skip(&mut self, record: Record, reason: Skipped) {
        self.skipped.push((record, reason));
    }

    pub fn skip_all(&mut self, records: &[Record], reason: Skipped) {
        self.skipped.extend(records.iter().map(|&record| (record, reason)));
    }

    /// Keeps the first guess of each kind, since finding a line takes a pass over the text.
    pub fn warn(&mut self, record: Record, guess: Guess) {
        if self.warnings.iter().all(|earlier| discriminant(&earlier.guess) != discriminant(&guess)) {
            self.warn_at(self.cells.line(record), guess);
        }
    }

    pub fn warn_at(&mut self, line: usize, guess: Guess) {
        self.warnings.push(Warning { line, guess, when: None, unless: None });
    }

    /// The skipped lines as runs, after the `above` lines that were cut before splitting.
    pub fn skipped_lines(&mut self, above: usize) -> Vec<(RangeInclusive<usize>, Skipped)> {
        self.skipped.sort_by_key(|&(record, _)| record);
        let lines = self.cells.lines(self.skipped.iter().map(|&(record, _)| record));
        let mut runs = Vec::from_iter((above > 0).then_some((1..=above, Skipped::Title)));
        for (line, &(_, reason)) in lines.zip(&self.skipped) {
            match runs.last_mut() {
                Some((run, same)) if *same == reason && run.end() + 1 == line => *run = *run.start()..=line,
                _ => runs.push((line..=line, reason)),
            }
        }
        runs
    }
}
