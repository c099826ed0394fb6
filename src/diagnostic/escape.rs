//! Users' text, made harmless for each place it is shown.

use std::borrow::Cow;

/// Whether a character could move the cursor, start an escape sequence or reorder a line.
pub fn is_unsafe(c: char) -> bool {
    (c.is_control() && c != '\t') || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// Text for one line of a terminal.
pub fn terminal(text: &str) -> Cow<'_, str> {
    if text.contains(is_unsafe) { text.replace(is_unsafe, "\u{fffd}").into() } else { text.into() }
}

/// At most `width` characters of text for a terminal.
pub fn clipped(text: &str, width: usize) -> String {
    match text.char_indices().nth(width.saturating_sub(1)) {
        Some((end, _)) if text[end..].chars().nth(1).is_some() => format!("{}…", terminal(&text[..end])),
        _ => terminal(text).into_owned(),
    }
}

/// Text for an element or an attribute of HTML or SVG.
pub fn markup(text: &str) -> String {
    let mut out = String::with_capacity(text.len());
    for c in text.chars() {
        match c {
            '&' => out.push_str("&amp;"),
            '<' => out.push_str("&lt;"),
            '>' => out.push_str("&gt;"),
            '"' => out.push_str("&quot;"),
            '\'' => out.push_str("&#39;"),
            '\n' => out.push(c),
            _ if is_unsafe(c) || matches!(c, '\u{fffe}' | '\u{ffff}') => out.push('\u{fffd}'),
            _ => out.push(c),
        }
    }
    out
}

/// Text for a cell of a CSV file. What a spreadsheet would run as a formula gets a leading `'`.
pub fn cell(text: &str) -> String {
    let is_formula = text.trim_start().starts_with(['=', '+', '-', '@']) && text.parse::<f64>().is_err();
    let text = format!("{}{}", if is_formula { "'" } else { "" }, terminal(text));
    if text.contains([',', ';', '"', '\t']) { format!("\"{}\"", text.replace('"', "\"\"")) } else { text }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_stays_text() {
        assert_eq!(terminal("a\x1b[2J\u{9b}\nb"), "a\u{fffd}[2J\u{fffd}\u{fffd}b");
        assert_eq!(markup("<a href='x'>&\0"), "&lt;a href=&#39;x&#39;&gt;&amp;\u{fffd}");
        assert_eq!(cell("=SUM(A1,\"b\")"), "\"'=SUM(A1,\"\"b\"\")\"");
        assert_eq!(cell("-1.5"), "-1.5");
    }

    #[test]
    fn clipping_counts_characters() {
        assert_eq!(clipped("λλλλ", 4), "λλλλ");
        assert_eq!(clipped("λλλλλ", 4), "λλλ…");
    }
}
