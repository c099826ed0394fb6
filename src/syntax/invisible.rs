//! Characters that cannot be seen, which come with text from word processors and web pages.
//!
//! Every kind of space and line break means what it looks like. Any other invisible character is
//! an error outside comments and quoted text.

use super::token::{is_line_end, is_space, tokens};
use super::{Result, SyntaxError};
use crate::diagnostic::Span;
use crate::diagnostic::spelling::is_zero_width;

pub fn check(text: &str) -> Result<()> {
    let is_invisible = |c: char| (is_zero_width(c) || c.is_control()) && !is_space(c);
    if !text.contains(is_invisible) {
        return Ok(());
    }
    for token in tokens(text, 0).filter(|token| !token.text.starts_with('"')) {
        let characters = token.text.char_indices().map(|(at, c)| (token.span.start as usize + at, c));
        if let Some((at, c)) =
            characters.into_iter().find(|&(at, c)| is_invisible(c) && !joins_letters(text, at, c))
        {
            return Err(invisible(text, at, c));
        }
    }
    Ok(())
}

/// The cause of a syntax error at byte `at`, if a zero-width space on its line divides what looks
/// like one token.
pub fn splitting_a_token(text: &str, at: usize) -> Option<SyntaxError> {
    let start = text[..at].rfind(is_line_end).unwrap_or(0);
    let end = text[at..].find(|c| is_line_end(c) || c == '#').map_or(text.len(), |length| at + length);
    let class = |c: char| match c {
        '<' | '>' | '=' | '!' | '*' => Some("operator"),
        _ => (c.is_alphanumeric() || matches!(c, '_' | '.')).then_some("word"),
    };
    let splits = |&(offset, c): &(usize, char)| {
        let (before, after) = text.split_at(start + offset);
        is_zero_width(c) && is_space(c) && {
            let left = before.chars().next_back().and_then(class);
            left.is_some() && left == after.trim_start_matches(is_zero_width).chars().next().and_then(class)
        }
    };
    text[start..end].char_indices().find(splits).map(|(offset, c)| invisible(text, start + offset, c))
}

/// Persian and the Indic scripts spell words with the zero-width joiner and non-joiner.
fn joins_letters(text: &str, at: usize, c: char) -> bool {
    let is_joining = |c: char| matches!(c, '\u{600}'..='\u{dff}');
    matches!(c, '\u{200c}' | '\u{200d}') && text[..at].ends_with(is_joining)
}

/// The span takes in the next character, since a caret needs something to stand under.
fn invisible(text: &str, at: usize, character: char) -> SyntaxError {
    let length: usize = text[at..].chars().take(2).map(char::len_utf8).sum();
    SyntaxError::Invisible { span: Span { start: at as u32, end: (at + length) as u32 }, character }
}
