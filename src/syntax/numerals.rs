//! Numbers as prose writes them, such as `5%` and `1,000`, which the grammar could read as
//! something else. They explain a syntax error where there is one, and get a warning otherwise.

use super::SyntaxError;
use super::token::{Token, begins_line, is_line_end, tokens};
use crate::diagnostic::{Diagnostic, Span};

/// The cause of a syntax error at byte `at`, if it is in such a number or directly after it.
pub fn explain(text: &str, at: usize) -> Option<SyntaxError> {
    // In `5%` above `data T = …`, the parser takes one more token as the divisor.
    let is_near =
        |span: Span| tokens(text, span.end as usize).nth(2).is_none_or(|next| at < next.span.start as usize);
    numbers(text).take_while(|(number, _)| number.span.start as usize <= at).find_map(|(number, mut rest)| {
        if per_cent(text, number, rest.clone()) == Some(Reading::Certain) {
            let span = number.span.to(rest.next()?.span);
            let (number, fraction) = (number.text.into(), hundredth(number.text));
            return is_near(span).then_some(SyntaxError::PerCent { span, number, fraction });
        }
        let (span, plain) = grouped_digits(text, number)?;
        (at < span.end as usize).then_some(SyntaxError::GroupedDigits { span, plain })
    })
}

pub fn warnings(text: &str) -> Vec<Diagnostic> {
    let per_cents = numbers(text).filter(|(number, rest)| per_cent(text, *number, rest.clone()).is_some());
    let remainders = per_cents.map(|(Token { text: number, span }, _)| {
        Diagnostic::warning(format!("`{number}%` is read as the start of a remainder"))
            .label(Span { end: span.end + 1, ..span }, "")
            .help(format!(
                "write `{}` for {number} per cent, or put a space on each side of `%`",
                hundredth(number)
            ))
    });
    let grouped = || numbers(text).find_map(|(number, _)| grouped_digits(text, number));
    let split = commas_in_numbers(text).or_else(grouped).map(|(span, plain)| {
        Diagnostic::warning("this is read as separate numbers, but it looks like one")
            .label(span, "")
            .help(format!("write `{plain}` for one number, or put a space after each comma"))
    });
    remainders.take(1).chain(split).collect()
}

/// Each number, with the tokens after it.
fn numbers(text: &str) -> impl Iterator<Item = (Token<'_>, impl Iterator<Item = Token<'_>> + Clone)> {
    let mut rest = tokens(text, 0);
    std::iter::from_fn(move || Some((rest.find(|token| token.is_number())?, rest.clone())))
}

#[derive(Clone, Copy, PartialEq)]
enum Reading {
    Certain,
    Possible,
}

/// Whether a `%` after this number is meant as per cent, to judge by the spaces around it.
fn per_cent<'a>(text: &str, number: Token<'a>, mut rest: impl Iterator<Item = Token<'a>>) -> Option<Reading> {
    let sign = rest.next().filter(|sign| sign.text == "%" && !begins_line(text, sign.span.start as usize))?;
    let Some(next) = rest.next() else { return Some(Reading::Certain) };
    let is_suffix = number.touches(sign) && !sign.touches(next);
    match next.text {
        "+" | "-" | "−" if is_suffix || rest.next().is_none_or(|operand| !next.touches(operand)) => {
            Some(Reading::Certain)
        }
        "+" | "-" | "−" => number.touches(sign).then_some(Reading::Possible),
        "*" | "/" | "^" | ")" | "]" | "," | ";" | "<=" | ">=" | "==" => Some(Reading::Certain),
        _ if is_suffix && begins_line(text, next.span.start as usize) => Some(Reading::Certain),
        _ => is_suffix.then_some(Reading::Possible),
    }
}

/// The decimal point is moved in the text, since `1.1 / 100` would print with rounding error.
fn hundredth(number: &str) -> String {
    format!("{number}e-2")
        .parse::<f64>()
        .map_or_else(|_| format!("{number} / 100"), |value| value.to_string())
}

/// `1,000`, `1 000`, `1'000`, `1_000` and `1.000.000`, if one starts at this number: its span
/// and its digits.
fn grouped_digits(text: &str, number: Token<'_>) -> Option<(Span, String)> {
    let (before, from) = text.split_at(number.span.start as usize);
    let lead = from.bytes().take_while(u8::is_ascii_digit).count();
    let separator = from[lead..].chars().next().filter(|c| ",.'’_ \u{a0}\u{2009}\u{202f}".contains(*c))?;
    if lead > 3 || from.starts_with('0') || before.ends_with([separator, '.']) && separator != ' ' {
        return None;
    }
    let (mut end, mut groups) = (lead, Vec::new());
    while let Some(rest) = from[end..].strip_prefix(separator) {
        if rest.bytes().take_while(u8::is_ascii_digit).count() != 3 {
            break;
        }
        groups.push(&rest[..3]);
        end += separator.len_utf8() + 3;
    }
    let is_grouped = match separator {
        ',' => groups.contains(&"000"),
        '.' => groups.len() > 1,
        // `[100 200]` is a row as MATLAB writes it.
        ' ' => groups.iter().any(|group| group.starts_with('0')),
        _ => !groups.is_empty(),
    };
    let span = Span { end: number.span.start + end as u32, ..number.span };
    is_grouped.then(|| (span, from[..end].replace(separator, "")))
}

/// The commas within one pair of brackets.
#[derive(Default)]
struct Commas {
    /// Whether one has a space after it, and so plainly divides entries.
    has_spaced: bool,
    has_line_end: bool,
    /// Each run of numbers that are joined by commas alone.
    runs: Vec<Span>,
}

/// In `[1,500, 2,250]` and `[1,5, 2,5]`, the commas without a space look like part of a number.
fn commas_in_numbers(text: &str) -> Option<(Span, String)> {
    let mut open: Vec<Commas> = Vec::new();
    let (mut rest, mut previous) = (tokens(text, 0).peekable(), Token::default());
    while let Some(token) = rest.next() {
        if token.opens() {
            open.push(Commas::default());
        } else if token.closes() {
            if let Some(suspect) = open.pop().and_then(|commas| commas.suspect(text)) {
                return Some(suspect);
            }
        } else if let (",", Some(commas), Some(&next)) = (token.text, open.last_mut(), rest.peek()) {
            if text[token.span.end as usize..next.span.start as usize].contains(is_line_end) {
                commas.has_line_end = true;
            } else if !token.touches(next) {
                commas.has_spaced = true;
            } else if previous.is_number() && previous.touches(token) && next.is_number() {
                match commas.runs.last_mut().filter(|run| run.end == previous.span.end) {
                    Some(run) => run.end = next.span.end,
                    None => commas.runs.push(previous.span.to(next.span)),
                }
            }
        }
        previous = token;
    }
    None
}

impl Commas {
    fn suspect(&self, text: &str) -> Option<(Span, String)> {
        let text_of = |run: &Span| &text[run.start as usize..run.end as usize];
        let (span, runs) = (*self.runs.first()?, self.runs.iter().map(text_of));
        let first = text_of(&span);
        let has_padded_group = first.split(',').skip(1).any(|group| group.starts_with('0'));
        let has_short_lead = first.find(',') < Some(3);
        let plain = if runs.clone().all(has_thousands) {
            let is_suspect = self.has_spaced || has_padded_group || (self.has_line_end && has_short_lead);
            is_suspect.then(|| first.replace(',', ""))?
        } else {
            let is_decimal = |run: &str| run.matches(',').count() == 1 && !run.contains('.');
            (self.has_spaced && runs.into_iter().all(is_decimal)).then(|| first.replace(',', "."))?
        };
        Some((span, plain))
    }
}

/// `1,500`, `12,345,678.9`.
fn has_thousands(run: &str) -> bool {
    let whole =
        run.rsplit_once('.').map_or(run, |(whole, fraction)| if fraction.contains(',') { "" } else { whole });
    whole.split_once(',').is_some_and(|(lead, groups)| {
        lead.len() <= 3 && !lead.starts_with('0') && groups.split(',').all(|group| group.len() == 3)
    })
}
