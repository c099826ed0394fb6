//! Errors and warnings, with their places in a model.

mod fault;
mod label;
mod warning;

pub use fault::{Fault, describe, number};
pub use label::{LabelFault, spelled};
pub use warning::Warning;

use crate::diagnostic::{Diagnostic, Span};
use crate::model::Label;

/// An error deep within functions shows the innermost calls and the outermost, with this many places in all.
const MAX_PLACES: usize = 5;

pub type Result<T, E = Error> = std::result::Result<T, E>;

/// A fault and its places. Code that knows no span raises the bare [`Fault`], and the innermost
/// expression around it supplies the place.
#[derive(Debug, thiserror::Error)]
#[error("{}", .0.fault)]
pub struct Error(Box<Placed>);

#[derive(Debug)]
struct Placed {
    fault: Fault,
    labels: Vec<(Span, String)>,
    /// The indices of the enclosing generators, such as `i = 3`, innermost first.
    point: Vec<String>,
}

impl Error {
    pub fn fault(&self) -> &Fault {
        &self.0.fault
    }

    /// Places it, unless it has a place.
    pub fn at(self, span: Span) -> Self {
        if self.0.labels.is_empty() { self.label(span, "") } else { self }
    }

    pub fn label(mut self, span: Span, caption: impl ToString) -> Self {
        self.0.labels.push((span, caption.to_string()));
        self
    }

    /// Notes the value of a generator's index when it happened.
    pub fn when(mut self, index: &str, labels: &[Label<'_>]) -> Self {
        let value = match labels {
            [Label::Number(_)] => spelled(labels),
            [Label::Text(_)] => format!("\"{}\"", spelled(labels)),
            _ => format!("({})", spelled(labels)),
        };
        self.0.point.push(format!("{index} = {value}"));
        self
    }

    /// Notes a call of the function in which it happened.
    pub fn called_at(mut self, call: Span) -> Self {
        self.0.labels.truncate(MAX_PLACES - 1);
        self.label(call, "in this call")
    }

    /// Another fault at the same places.
    pub fn replaced(mut self, fault: Fault) -> Self {
        self.0.fault = fault;
        self
    }
}

/// Places the error of a result.
pub trait At<T> {
    fn at(self, span: Span) -> Result<T>;
}

impl<T, E: Into<Error>> At<T> for Result<T, E> {
    fn at(self, span: Span) -> Result<T> {
        self.map_err(|error| error.into().at(span))
    }
}

impl<F: Into<Fault>> From<F> for Error {
    fn from(fault: F) -> Self {
        Self(Box::new(Placed { fault: fault.into(), labels: Vec::new(), point: Vec::new() }))
    }
}

impl From<Error> for Diagnostic {
    fn from(error: Error) -> Self {
        let Placed { fault, labels, mut point } = *error.0;
        point.reverse();
        let when = if point.is_empty() { String::new() } else { format!(", when {}", point.join(", ")) };
        Self { labels, help: fault.help(), ..Self::error(format!("{fault}{when}")) }
    }
}
