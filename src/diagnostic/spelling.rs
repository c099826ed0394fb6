//! Names as they appear in messages.

/// Longer than any name that a person would misspell, and as much as a message has room for.
const LONGEST: usize = 40;

/// The candidate that `word` is most likely a misspelling of. Ties go to the first in byte order.
pub fn nearest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let length = Some(word.chars().count()).filter(|&length| length <= LONGEST)?;
    let (word, most_edits) = (word.to_lowercase(), (length + 1) / 3);
    let close =
        candidates.into_iter().filter(|candidate| candidate.chars().count().abs_diff(length) <= most_edits);
    let scored = close.map(|candidate| (strsim::osa_distance(&word, &candidate.to_lowercase()), candidate));
    scored.filter(|&(edits, _)| edits <= most_edits).min().map(|(_, candidate)| candidate)
}

/// `text`, cut short if it is long, and made [`visible`].
pub fn abridge(text: &str) -> String {
    match text.char_indices().nth(LONGEST) {
        Some((end, _)) => visible(&text[..end]) + "…",
        None => visible(text),
    }
}

/// `text` with control characters escaped, and with the code point of any other character that
/// cannot be seen or told from a space.
pub fn visible(text: &str) -> String {
    let shown = |c: char| match c {
        _ if c.is_control() => c.escape_default().to_string(),
        _ if is_zero_width(c) || (c.is_whitespace() && c != ' ') => format!("<{}>", code_point(c)),
        _ => c.to_string(),
    };
    text.chars().map(shown).collect()
}

pub fn code_point(c: char) -> String {
    format!("U+{:04X}", u32::from(c))
}

/// Unicode's default ignorable code points, which are drawn as nothing.
#[inline]
pub fn is_zero_width(c: char) -> bool {
    matches!(u32::from(c),
        0xAD | 0x34F | 0x61C | 0x115F..=0x1160 | 0x17B4..=0x17B5 | 0x180B..=0x180F | 0x200B..=0x200F
        | 0x202A..=0x202E | 0x2060..=0x206F | 0x3164 | 0xFE00..=0xFE0F | 0xFEFF | 0xFFA0 | 0xFFF0..=0xFFF8
        | 0x1BCA0..=0x1BCA3 | 0x1D173..=0x1D17A | 0xE0000..=0xE0FFF)
}

/// A near name if there is one, and otherwise the first few that there are.
pub fn suggest<'a>(word: &str, plural: &str, candidates: impl Iterator<Item = &'a str> + Clone) -> String {
    match nearest(word, candidates.clone()) {
        Some(near) => format!("did you mean `{}`?", visible(near)),
        None => list(plural, candidates),
    }
}

/// The first few names that there are.
pub fn list<'a>(plural: &str, candidates: impl Iterator<Item = &'a str> + Clone) -> String {
    const MAX_LISTED: usize = 12;
    let listed: Vec<_> =
        candidates.clone().take(MAX_LISTED).map(|name| format!("`{}`", abridge(name))).collect();
    match candidates.count() - listed.len() {
        _ if listed.is_empty() => format!("there are no {plural}"),
        0 => format!("the {plural} are {}", listed.join(", ")),
        more => format!("the {plural} are {} and {more} more", listed.join(", ")),
    }
}
