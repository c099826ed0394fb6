//! Sources, spans, and the errors and warnings that point into them.
//!
//! Text that came from a user (a name, a cell, a line of a model) passes through [`escape`] before it is shown.

pub mod escape;
mod excerpt;
mod message;
pub mod spelling;

use std::path::PathBuf;

pub use message::Message;

/// The text of a model.
#[derive(Clone, Debug)]
pub struct Source {
    /// Shown in errors.
    pub name: String,
    pub text: String,
    /// The folder that paths in the text are relative to.
    pub directory: PathBuf,
}

/// A range of bytes in the text of a model.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Span {
    pub start: u32,
    pub end: u32,
}

impl Span {
    /// The smallest span that covers both.
    pub fn to(self, other: Self) -> Self {
        Self { start: self.start.min(other.start), end: self.end.max(other.end) }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    Error,
    Warning,
}

/// An error or a warning in the user's terms. Every error enum converts to this, and only this
/// is rendered.
#[derive(Clone, Debug, PartialEq)]
pub struct Diagnostic {
    pub severity: Severity,
    pub message: String,
    /// Places to underline, each with a caption that may be empty. The first is the cause.
    pub labels: Vec<(Span, String)>,
    pub help: Option<String>,
}

impl Diagnostic {
    pub fn error(message: impl ToString) -> Self {
        Self { severity: Severity::Error, message: message.to_string(), labels: Vec::new(), help: None }
    }

    pub fn warning(message: impl ToString) -> Self {
        Self { severity: Severity::Warning, ..Self::error(message) }
    }

    pub fn label(mut self, span: Span, caption: impl ToString) -> Self {
        self.labels.push((span, caption.to_string()));
        self
    }

    pub fn help(mut self, help: impl ToString) -> Self {
        self.help = Some(help.to_string());
        self
    }
}
