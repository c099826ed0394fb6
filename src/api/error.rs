//! The one error type.

use std::fmt;
use std::ops::Deref;

use crate::data::DataError;
use crate::diagnostic::Diagnostic;
use crate::report::Message;

/// Bad input: a fault in a model, in its data or in the settings. A solve that finds no solution
/// is not an error, but has a [`Status`](crate::Status) that says why.
///
/// ```
/// let error = imela::Model::new("var x\nminimize y^2").solve().unwrap_err();
/// assert_eq!(error.position(), Some((2, 10)));
/// assert!(error.to_string().contains("minimize y^2"));
/// ```
#[derive(Clone, thiserror::Error)]
#[error("{0}")]
pub struct Error(Box<Message>);

impl Error {
    /// An error that points at no line of a model.
    pub(crate) fn plain(message: impl ToString) -> Self {
        Message::new(Diagnostic::error(message), None).into()
    }

    pub(crate) fn with_help(message: impl ToString, help: impl ToString) -> Self {
        Message::new(Diagnostic::error(message).help(help), None).into()
    }
}

impl Deref for Error {
    type Target = Message;

    fn deref(&self) -> &Message {
        &self.0
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl From<Message> for Error {
    fn from(message: Message) -> Self {
        Self(Box::new(message))
    }
}

#[doc(hidden)]
impl From<DataError> for Error {
    fn from(error: DataError) -> Self {
        Message::new(error.into(), None).into()
    }
}
