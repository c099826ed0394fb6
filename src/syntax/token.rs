//! A rough split of the text into tokens, for what the grammar cannot do: bound its own
//! recursion, and describe text that it does not accept.

use super::{MAX_NESTING, Result, SyntaxError};
use crate::diagnostic::Span;

/// Symbols of two characters, of this language and of those that newcomers know.
const DIGRAPHS: [&str; 17] =
    ["<=", ">=", "==", "!=", "..", "**", ":=", "=<", "=>", "&&", "||", "//", "/*", ".*", "./", ".^", "~="];

#[derive(Clone, Copy, Debug, Default)]
pub struct Token<'a> {
    /// Empty at the end of the text.
    pub text: &'a str,
    pub span: Span,
}

impl Token<'_> {
    pub fn is_word(self) -> bool {
        self.text.starts_with(|c: char| c.is_alphabetic() || c == '_')
    }

    pub fn is_number(self) -> bool {
        self.text.starts_with(|c: char| c.is_ascii_digit())
    }

    /// Whether `next` follows with nothing in between.
    pub fn touches(self, next: Self) -> bool {
        self.span.end == next.span.start
    }

    pub fn opens(self) -> bool {
        matches!(self.text, "(" | "[")
    }

    pub fn closes(self) -> bool {
        matches!(self.text, ")" | "]")
    }
}

/// The tokens from byte `at` on, without spaces and comments.
pub fn tokens(text: &str, mut at: usize) -> impl Iterator<Item = Token<'_>> + Clone {
    std::iter::from_fn(move || {
        loop {
            let rest = text[at..].trim_start_matches(is_space);
            let start = text.len() - rest.len();
            at = start + length(rest)?;
            if !rest.starts_with('#') {
                return Some(Token {
                    text: &text[start..at],
                    span: Span { start: start as u32, end: at as u32 },
                });
            }
        }
    })
}

/// The grammar's `line_end`.
pub fn is_line_end(c: char) -> bool {
    matches!(c, '\n'..='\r' | '\u{85}' | '\u{2028}' | '\u{2029}')
}

/// The grammar's `WHITESPACE`.
pub fn is_space(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}')
}

/// The length of the token or comment that `rest` begins with.
fn length(rest: &str) -> Option<usize> {
    let until = |stop: fn(char) -> bool| rest.find(stop).unwrap_or(rest.len());
    Some(match rest.chars().next()? {
        '#' => until(is_line_end),
        '"' => rest[1..]
            .find(['"', '\n', '\r'])
            .filter(|&end| rest[1 + end..].starts_with('"'))
            .map_or(1, |end| end + 2),
        '0'..='9' => {
            let digits = |text: &str| text.bytes().take_while(u8::is_ascii_digit).count();
            let whole = digits(rest);
            match rest[whole..].strip_prefix('.').map_or(0, digits) {
                0 => whole,
                fraction => whole + 1 + fraction,
            }
        }
        's' if rest.starts_with("s.t.") => "s.t.".len(),
        c if c.is_alphabetic() || c == '_' => {
            until(|c| !(c.is_alphabetic() || c.is_ascii_digit() || c == '_'))
        }
        _ if DIGRAPHS.iter().any(|digraph| rest.starts_with(digraph)) => 2,
        c => c.len_utf8(),
    })
}

/// Whether only spaces precede byte `at` on its line.
pub fn begins_line(text: &str, at: usize) -> bool {
    let before = text[..at].trim_end_matches(|c| is_space(c) && !is_line_end(c));
    before.is_empty() || before.ends_with(is_line_end)
}

/// Refuses brackets nested so deeply that pest would overflow the stack.
pub fn check_nesting(text: &str) -> Result<()> {
    let mut depth = 0_usize;
    for token in tokens(text, 0) {
        depth = (depth + usize::from(token.opens())).saturating_sub(usize::from(token.closes()));
        if depth > MAX_NESTING {
            return Err(SyntaxError::TooDeep(token.span));
        }
    }
    Ok(())
}
