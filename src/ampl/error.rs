//! Errors in an `.nl` file, and its unsupported features.

use crate::diagnostic::{Diagnostic, Span};

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Fault {
    #[error("this is not an .nl file, whose first line starts with `g` or `b`")]
    NotNl,
    #[error("unexpected end of file")]
    Truncated,
    #[error("expected {0}")]
    Expected(&'static str),
    #[error("there is no {0} with this number")]
    NoSuch(&'static str),
    #[error("this count is too large for the size of the file")]
    Count,
    #[error("the model has {0} integer or binary variables, and imela solves continuous problems only")]
    Integers(usize),
    #[error("the model has {0}, which imela does not support")]
    Feature(&'static str),
    #[error("the operator {0} is not supported")]
    Operator(String),
    #[error("no library in `AMPLFUNC` defines the external function `{0}`")]
    UnknownFunction(String),
    #[error("cannot load the function library {0}: {1}")]
    Library(String, String),
    #[error("the external function `{0}` does not take these arguments")]
    Arguments(String),
    #[error("this expression is undefined, or has an infinite coefficient")]
    Undefined,
    #[error("the expressions expand to more terms than the limit of {0}")]
    TooLarge(usize),
}

/// A fault, and the line it is on.
#[derive(Clone, Debug, PartialEq)]
pub struct NlError(pub Fault, pub Span);

impl From<NlError> for Diagnostic {
    fn from(NlError(fault, span): NlError) -> Self {
        let help = match fault {
            Fault::Integers(_) => {
                Some("relax them to a range of real numbers, or use a mixed-integer solver")
            }
            Fault::Operator(_) => Some("imela supports smooth functions, `abs`, `min`, `max` and `if`"),
            Fault::UnknownFunction(_) => Some("set `AMPLFUNC` to the paths of the libraries, one per line"),
            _ => None,
        };
        Self { help: help.map(String::from), ..Self::error(fault).label(span, "") }
    }
}
