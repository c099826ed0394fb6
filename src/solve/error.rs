//! The one error type.

use std::fmt;
use std::ops::Deref;

use crate::data::DataError;
use crate::diagnostic::{Diagnostic, Message};
use crate::engine::Status;
use crate::resources::{self, Cancelled, Deadline, memory};

/// Bad input: a fault in a model, in its data or in the settings, or a model that does not fit in
/// memory. A solve that finds no solution
/// is not an error, but has a [`Status`](crate::Status) that says why.
///
/// ```
/// let error = imela::Model::new("var x\nminimize y^2").solve().unwrap_err();
/// assert_eq!(error.position(), Some((2, 10)));
/// assert!(error.to_string().contains("minimize y^2"));
/// ```
#[derive(Clone, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    message: Box<Message>,
    cancellation: Option<Status>,
}

impl Error {
    /// An error that points at no line of a model.
    pub(crate) fn plain(message: impl ToString) -> Self {
        Message::new(Diagnostic::error(message), None).into()
    }

    pub(crate) fn with_help(message: impl ToString, help: impl ToString) -> Self {
        Message::new(Diagnostic::error(message).help(help), None).into()
    }

    /// For work that was cancelled before there was a point to report. A solve returns it as a status.
    pub(crate) fn cancelled(reason: Cancelled, phase: &str) -> Self {
        let error = match reason {
            Cancelled::TimeLimit => {
                Self::with_help(format!("the time limit was reached while {phase}"), "raise `--time-limit`")
            }
            Cancelled::Interrupt => Self::plain(format!("interrupted while {phase}")),
        };
        Self { cancellation: Some(reason.into()), ..error }
    }

    pub(crate) fn cancellation(&self) -> Option<Status> {
        self.cancellation
    }
}

/// Runs one phase of a solve within the limits on time and memory.
pub(crate) fn limited<T>(deadline: Deadline, phase: &str, work: impl FnOnce() -> T) -> Result<T, Error> {
    memory::catch(|| resources::within(deadline, work))
        .map_err(|error| {
            Error::with_help(error, "make the model smaller or sparser, or run it with more memory")
        })?
        .map_err(|reason| Error::cancelled(reason, phase))
}

impl Deref for Error {
    type Target = Message;

    fn deref(&self) -> &Message {
        &self.message
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.message.fmt(f)
    }
}

impl From<Message> for Error {
    fn from(message: Message) -> Self {
        Self { message: Box::new(message), cancellation: None }
    }
}

#[doc(hidden)]
impl From<DataError> for Error {
    fn from(error: DataError) -> Self {
        Message::new(error.into(), None).into()
    }
}
