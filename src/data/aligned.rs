//! Columns that are aligned with white space, rewritten with a tab between cells.

use super::number;
use super::options::CsvOptions;

/// The least white space that divides two cells.
#[derive(Clone, Copy, PartialEq)]
pub enum Spacing {
    One,
    /// Two spaces or a tab, so that a cell may hold `New York`.
    Two,
    /// A space in the same place on every line.
    Common,
}

/// Every line keeps its number, and an indented line keeps one leading space.
pub fn to_tabs(text: &str, spacing: Spacing, options: &CsvOptions) -> String {
    if spacing == Spacing::Common {
        return cut_at_common_gaps(text);
    }
    let mut out = String::with_capacity(text.len());
    for whole in text.split_inclusive(['\n', '\r']) {
        let line = whole.trim_end_matches(['\n', '\r']);
        let mut rest = line.trim_matches(is_space);
        if line.starts_with(is_space) {
            out.push(' ');
        }
        // A comment marker is not a cell: NumPy writes the header of two columns as `# a b`.
        if let Some(comment) = options.after_marker(rest) {
            let (marker, words) = rest.split_at(rest.len() - comment.trim_start_matches(is_space).len());
            out.extend(marker.chars().map(|c| if c == '\t' { ' ' } else { c }));
            rest = words;
        }
        while !rest.is_empty() {
            let (cell, after) = rest.split_at(cell_length(rest, spacing, options.quote != Some(false)));
            out.push_str(cell);
            rest = after.trim_start_matches(is_space);
            if rest.starts_with("# ") && options.after_marker(rest).is_some() && number::is_number(cell) {
                break;
            } else if !rest.is_empty() {
                out.push('\t');
            }
        }
        out.push_str(&whole[line.len()..]);
    }
    out
}

fn cut_at_common_gaps(text: &str) -> String {
    let lines = || text.split_inclusive(['\n', '\r']).map(|whole| whole.split_at(whole.trim_end().len()));
    let mut is_filled: Vec<bool> = Vec::new();
    for (at, c) in lines().flat_map(|(line, _)| line.chars().enumerate()) {
        is_filled.resize(is_filled.len().max(at + 1), false);
        is_filled[at] |= c != ' ';
    }
    let cut = |(at, c): (usize, char)| if at > 0 && is_filled[at - 1] && !is_filled[at] { '\t' } else { c };
    lines().flat_map(|(line, end)| line.chars().enumerate().map(cut).chain(end.chars())).collect()
}

fn is_space(c: char) -> bool {
    matches!(c, ' ' | '\t' | '\x0c')
}

/// The length of the cell that `line` starts with.
fn cell_length(line: &str, spacing: Spacing, has_quotes: bool) -> usize {
    let may_be_quoted = has_quotes && line.starts_with('"');
    let mut is_quoted = false;
    let end = line.char_indices().find(|&(at, c)| {
        is_quoted ^= may_be_quoted && c == '"';
        !is_quoted
            && is_space(c)
            && (spacing == Spacing::One || c == '\t' || line[at + 1..].starts_with(is_space))
    });
    end.map_or(line.len(), |(at, _)| at)
}
