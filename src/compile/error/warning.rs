//! What is allowed in a model, but is probably a mistake.

use thiserror::Error;

use crate::diagnostic::{Diagnostic, Span};

#[derive(Clone, Debug, Error, PartialEq)]
pub enum Warning {
    #[error("unused variable `{name}`: it appears in no objective or constraint")]
    Unused { span: Span, name: String },
    #[error("`{name}` refers to the optimal value of the objective, which shadows an earlier declaration")]
    Shadowed { span: Span, name: String, hidden: Span },
    #[error("no entry equals `{text}`")]
    NoSuchLevel { span: Span, text: String, help: String },
    #[error("text is compared with numbers by its numeric value")]
    TextAsNumber { span: Span },
}

impl From<Warning> for Diagnostic {
    fn from(warning: Warning) -> Self {
        let bare = Self::warning(&warning);
        match warning {
            Warning::Unused { span, .. } => {
                bare.label(span, "").help("it stays at its start value; use it or remove it")
            }
            Warning::Shadowed { span, hidden, .. } => bare
                .label(span, "")
                .label(hidden, "shadowed declaration")
                .help("give the objective a name of its own"),
            Warning::NoSuchLevel { span, help, .. } => bare.label(span, "").help(help),
            Warning::TextAsNumber { span } => {
                bare.label(span, "").help("write a number without quotes or separators, such as `123456`")
            }
        }
    }
}
