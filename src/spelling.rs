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

/// `text`, cut short if it is long, with its control characters made visible.
pub fn abridge(text: &str) -> String {
    let visible = |c: char| if c.is_control() { c.escape_default().to_string() } else { c.to_string() };
    let ellipsis = text.chars().nth(LONGEST).map(|_| "…".to_owned());
    text.chars().take(LONGEST).map(visible).chain(ellipsis).collect()
}

/// A near name if there is one, and otherwise the first few that there are.
pub fn suggest<'a>(word: &str, plural: &str, candidates: impl Iterator<Item = &'a str> + Clone) -> String {
    const MOST_LISTED: usize = 12;
    if let Some(near) = nearest(word, candidates.clone()) {
        return format!("did you mean `{near}`?");
    }
    let listed: Vec<_> =
        candidates.clone().take(MOST_LISTED).map(|name| format!("`{}`", abridge(name))).collect();
    match candidates.count() - listed.len() {
        _ if listed.is_empty() => format!("there are no {plural}"),
        0 => format!("the {plural} are {}", listed.join(", ")),
        more => format!("the {plural} are {} and {more} more", listed.join(", ")),
    }
}
