//! The part of a source that a diagnostic shows: long lines clipped, control characters replaced,
//! and lines and columns still counted as in the file.

use std::collections::HashMap;
use std::ops::Range;

use codespan_reporting::files::{self, Files, SimpleFile};

use super::{Span, escape};

/// A line longer than this many bytes is cut to a window around its first label.
const WIDEST_LINE: usize = 160;
/// How much of a clipped line stands before the label.
const LEAD_IN: usize = 50;
/// A label that runs over more lines than this is cut short.
const TALLEST_LABEL: usize = 8;

pub struct Excerpt {
    /// Lines far from every label are empty here.
    file: SimpleFile<String, String>,
    /// For each line clipped on the left, how many columns it lost.
    lost_columns: HashMap<usize, usize>,
    /// Each span's place in the excerpt, unless it was clipped away.
    pub ranges: Vec<Option<Range<usize>>>,
}

impl Excerpt {
    pub fn new(name: &str, text: &str, spans: impl Iterator<Item = Span>) -> Self {
        let spans: Vec<Range<usize>> = spans.map(|span| within(text, span)).collect();
        let last = spans.iter().map(|span| span.end).max().unwrap_or(0);
        let (mut shown, mut lost_columns) = (String::new(), HashMap::new());
        let (mut starts, mut ends) = (vec![None; spans.len()], vec![None; spans.len()]);
        let (mut line_start, mut follows_label) = (0, false);
        for (index, line) in text.split('\n').enumerate() {
            let whole = line_start..line_start + line.len();
            line_start = whole.end + 1;
            let label = spans.iter().find(|span| span.start <= whole.end && span.end >= whole.start);
            if label.is_some() || follows_label {
                let focus = label.map_or(0, |span| span.start.saturating_sub(whole.start));
                let Range { start, end } = window(line.trim_end_matches('\r'), focus);
                if start > 0 {
                    lost_columns.insert(index, line[..start].chars().count() - 1);
                    shown.push('…');
                }
                let place =
                    |at: usize| shown.len() + escape::terminal(&line[start..at.clamp(start, end)]).len();
                for (k, span) in spans.iter().enumerate() {
                    let is_visible = |at: usize| at >= start && (at <= end || end + 1 >= line.len());
                    let on_line = |at: usize| at.checked_sub(whole.start).filter(|&at| at <= line.len());
                    starts[k] = starts[k].or(on_line(span.start).filter(|&at| is_visible(at)).map(place));
                    ends[k] = ends[k].or(on_line(span.end).map(place));
                }
                shown += &escape::terminal(&line[start..end]);
                shown += if end + 1 < line.len() { "…" } else { "" };
            }
            shown.push('\n');
            follows_label = label.is_some();
            if whole.end >= last {
                break;
            }
        }
        let ranges = starts.into_iter().zip(ends).map(|(start, end)| Some(start?..end?)).collect();
        Self { file: SimpleFile::new(escape::terminal(name).into_owned(), shown), lost_columns, ranges }
    }
}

/// The line and column at which a span starts, both from 1.
pub fn position(text: &str, span: Span) -> (usize, usize) {
    let before = &text[..within(text, span).start];
    let line = before.rsplit('\n').next().unwrap_or_default();
    (1 + before.matches('\n').count(), 1 + line.chars().count())
}

/// A span as a range that is in the text, on whole characters, and a few lines tall at most.
fn within(text: &str, span: Span) -> Range<usize> {
    let start = boundary(text, span.start as usize);
    let covered = text[start..boundary(text, span.end as usize).max(start)].trim_end();
    let cut = covered.match_indices('\n').nth(TALLEST_LABEL - 1);
    start..start + cut.map_or(covered.len(), |(at, _)| at)
}

fn window(line: &str, focus: usize) -> Range<usize> {
    let start = if line.len() <= WIDEST_LINE { 0 } else { focus.min(line.len()).saturating_sub(LEAD_IN) };
    boundary(line, start)..boundary(line, start + WIDEST_LINE)
}

/// The nearest start of a character at or before `at`.
fn boundary(text: &str, at: usize) -> usize {
    (0..=at.min(text.len())).rev().find(|&at| text.is_char_boundary(at)).unwrap_or(0)
}

impl<'a> Files<'a> for Excerpt {
    type FileId = ();
    type Name = &'a str;
    type Source = &'a str;

    fn name(&'a self, (): ()) -> Result<&'a str, files::Error> {
        Ok(self.file.name())
    }

    fn source(&'a self, (): ()) -> Result<&'a str, files::Error> {
        Ok(self.file.source())
    }

    fn line_index(&'a self, (): (), offset: usize) -> Result<usize, files::Error> {
        self.file.line_index((), offset)
    }

    fn line_range(&'a self, (): (), line: usize) -> Result<Range<usize>, files::Error> {
        self.file.line_range((), line)
    }

    fn column_number(&'a self, (): (), line: usize, offset: usize) -> Result<usize, files::Error> {
        Ok(self.file.column_number((), line, offset)? + self.lost_columns.get(&line).unwrap_or(&0))
    }
}
