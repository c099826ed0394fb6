//! The one place where a diagnostic is rendered.

use std::fmt;
use std::sync::Arc;

use codespan_reporting::diagnostic::{self as codespan, Label, LabelStyle};
use codespan_reporting::term::{self, Chars, Config, termcolor::Buffer};

use super::excerpt::{self, Excerpt};
use super::{Diagnostic, Severity, Source, escape};

/// A message that quotes a very long name or value is cut to this many characters.
const LONGEST_SENTENCE: usize = 600;

/// Something to tell the author of a model. It displays as a compiler's message does: the line,
/// a caret under the cause, and a fix.
#[derive(Clone)]
pub struct Message {
    diagnostic: Diagnostic,
    source: Option<Arc<Source>>,
}

impl Message {
    pub(crate) fn new(diagnostic: Diagnostic, source: Option<&Arc<Source>>) -> Self {
        Self { diagnostic, source: source.cloned() }
    }

    /// What is the matter, in one sentence.
    pub fn text(&self) -> &str {
        &self.diagnostic.message
    }

    /// What to try.
    pub fn help(&self) -> Option<&str> {
        self.diagnostic.help.as_deref()
    }

    /// The line and column of the cause, both counted from 1.
    pub fn position(&self) -> Option<(usize, usize)> {
        Some(excerpt::position(&self.source.as_ref()?.text, self.diagnostic.labels.first()?.0))
    }

    /// `file:line:column: text; help`.
    pub(crate) fn one_line(&self) -> String {
        let place = self.source.as_ref().zip(self.position());
        let place = place.map(|(source, (line, column))| format!("{}:{line}:{column}: ", source.name));
        let help = self.help().map(|help| format!("; {help}"));
        format!("{}{}{}", place.unwrap_or_default(), self.text(), help.unwrap_or_default())
    }

    pub(crate) fn render(&self, colour: bool) -> String {
        let Diagnostic { severity, message, labels, help } = &self.diagnostic;
        let (name, text, labels) = match &self.source {
            Some(source) => (&source.name[..], &source.text[..], &labels[..]),
            None => ("", "", &[][..]),
        };
        let excerpt = Excerpt::new(name, text, labels.iter().map(|&(span, _)| span));
        let sentence = |text: &str| escape::clipped(text, LONGEST_SENTENCE);
        let label = |(k, (_, caption)): (usize, &(_, String))| {
            let style = if k == 0 { LabelStyle::Primary } else { LabelStyle::Secondary };
            Some(Label::new(style, (), excerpt.ranges[k].clone()?).with_message(sentence(caption)))
        };
        let note =
            |help: &String| format!("help: {}", help.lines().map(sentence).collect::<Vec<_>>().join("\n"));
        let diagnostic = match severity {
            Severity::Error => codespan::Diagnostic::error(),
            Severity::Warning => codespan::Diagnostic::warning(),
        }
        .with_message(sentence(message))
        .with_labels(labels.iter().enumerate().filter_map(label).collect())
        .with_notes(help.iter().map(note).collect());

        let mut out = if colour { Buffer::ansi() } else { Buffer::no_color() };
        let config = Config { chars: Chars::ascii(), ..Config::default() };
        match term::emit_to_write_style(&mut out, &config, &excerpt, &diagnostic) {
            Ok(()) => String::from_utf8_lossy(out.as_slice()).trim_end().to_owned(),
            Err(_) => sentence(&self.one_line()),
        }
    }
}

impl fmt::Display for Message {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.render(false))
    }
}

/// The same as `Display`, so that `unwrap` and a `main` that returns an error show the line.
impl fmt::Debug for Message {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::diagnostic::Span;

    fn pointing_at(text: &str, start: usize, end: usize) -> Message {
        let source = Source { name: "m.model".into(), text: text.into(), directory: ".".into() };
        let span = Span { start: start as u32, end: end as u32 };
        Message::new(Diagnostic::error("bad").label(span, "here").help("mend it"), Some(&Arc::new(source)))
    }

    #[test]
    fn a_message_shows_its_line() {
        let message = pointing_at("var x\r\nlet λ = y\r\nshow λ", 16, 17);
        assert_eq!(message.one_line(), "m.model:2:9: bad; mend it");
        insta::assert_snapshot!(message, @r"
        error: bad
          --> m.model:2:9
          |
        2 | let λ = y
          |         ^ here
          |
          = help: mend it
        ");
    }

    #[test]
    fn a_long_line_is_clipped_and_keeps_its_column() {
        let text = format!("{}\x1b[2J oops{}", "é + ".repeat(5000), " + 1".repeat(5000));
        let at = text.find("oops").unwrap();
        let shown = pointing_at(&text, at, at + 4).to_string();
        assert!(shown.contains("m.model:1:20006") && shown.len() < 600 && !shown.contains('\x1b'), "{shown}");
        let column =
            |mark: &str| shown.lines().find_map(|line| Some(line[..line.find(mark)?].chars().count()));
        assert_eq!(column("^^^^"), column("oops"));
    }

    #[test]
    fn every_span_renders_with_its_position() {
        let text = format!("a\r\n\n{}\r\n\u{7}é\n", "é".repeat(90));
        for start in 0..text.len() + 2 {
            for end in [0, start, start + 1, start + 170, text.len()] {
                let message = pointing_at(&text, start, end);
                let (line, _) = message.position().unwrap();
                assert!(message.to_string().contains(&format!("--> m.model:{line}:")), "{start}..{end}");
            }
        }
    }
}
