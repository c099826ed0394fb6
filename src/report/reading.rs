//! How a table was read, for `imela check`.

use std::fmt;

use super::counted;
use super::table::Table;
use crate::data::{Reading, Skipped};

/// Runs of skipped lines beyond this many are only counted.
const MAX_LISTED: usize = 6;

impl fmt::Display for Reading {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let marks: Vec<String> = self.decimal_marks.iter().copied().map(symbol).collect();
        let marks = if marks.is_empty() { "none: no column is numeric".into() } else { marks.join(" or ") };
        let header = self.header.map_or("none".into(), |line| format!("line {line}"));
        let index = if self.has_index { ", and row names that are left out" } else { "" };
        let mut table = Table::default();
        table.row([format!("table {}", self.name())]);
        table.row(["  separator", &self.separator.map_or("none".into(), symbol)]);
        table.row(["  decimal mark", &marks]);
        table.row(["  header", &header]);
        table.row(["  rows", &self.rows.to_string()]);
        table.row(["  columns", &format!("{}{index}", self.columns)]);
        table.row(["  skipped", &skipped(self)]);
        table.fmt(f)
    }
}

fn symbol(c: char) -> String {
    match c {
        ',' => "comma".into(),
        '.' => "point".into(),
        ';' => "semicolon".into(),
        '\t' => "tab".into(),
        ' ' => "spaces".into(),
        _ => format!("`{c}`"),
    }
}

/// `lines 1-2 (title), line 9 (footer)`.
fn skipped(reading: &Reading) -> String {
    let (listed, rest) = reading.skipped.split_at(reading.skipped.len().min(MAX_LISTED));
    let mut parts = Vec::new();
    for (lines, reason) in listed {
        let reason = match reason {
            Skipped::Title => "title",
            Skipped::Comment => "comment",
            Skipped::Rule => "rule",
            Skipped::Total => "total",
            Skipped::Footer => "footer",
        };
        parts.push(match (lines.start(), lines.end()) {
            (first, last) if first == last => format!("line {first} ({reason})"),
            (first, last) => format!("lines {first}-{last} ({reason})"),
        });
    }
    if !rest.is_empty() {
        let more = rest.iter().map(|(lines, _)| lines.end() - lines.start() + 1).sum();
        parts.push(format!("and {}", counted(more, "more line")));
    }
    if parts.is_empty() { "nothing".into() } else { parts.join(", ") }
}
