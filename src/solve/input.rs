//! What a solve starts from.

use std::sync::Arc;

use super::Start;
use crate::ampl;
use crate::compile::Override;
use crate::data::Bundle;
use crate::diagnostic::{Diagnostic, Message, Source};

/// A model's source, the values that replace some of its own, and a warm start.
#[derive(Clone, Debug)]
pub struct Input {
    pub source: Arc<Source>,
    pub overrides: Vec<Override>,
    pub bundle: Bundle,
    pub start: Option<Start>,
    pub ampl: ampl::Options,
    /// A snapshot needs the [sizes](super::Sizes) of the results.
    pub is_for_snapshot: bool,
}

impl Input {
    /// Ties a diagnostic to the text that its spans point into.
    pub fn message(&self, diagnostic: Diagnostic) -> Message {
        Message::new(diagnostic, Some(&self.source))
    }
}
