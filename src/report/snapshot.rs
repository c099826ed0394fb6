//! A solution as stable text, and the comparison of two such texts within a tolerance.
//!
//! Each line is `key: values`. Nothing in it depends on the path taken or the time it took.

use std::collections::{HashMap, HashSet};

use super::{escape, number};
use crate::api::{Array, Shown, Solution};
use crate::engine::Status;
use crate::model::Shape;

const HEADING: &str = "# imela snapshot, format ";
const FORMAT_VERSION: &str = "1";
const NUMBERS_A_LINE: usize = 8;

/// Why a text cannot be compared.
#[derive(Debug, PartialEq, thiserror::Error)]
pub enum Unreadable {
    #[error("this is not an imela snapshot")]
    Foreign,
    #[error("this snapshot is in format {0}, and this imela reads format {FORMAT_VERSION}")]
    Version(String),
}

/// A line that changed, appeared or went away.
#[derive(Debug, PartialEq)]
pub struct Change<'a> {
    pub old: Option<&'a str>,
    pub new: Option<&'a str>,
}

/// Two numbers agree if they differ by `relative` times the larger, plus `absolute`, or less.
#[derive(Clone, Copy)]
pub struct Allowance {
    pub relative: f64,
    pub absolute: f64,
}

/// Short of a solution the point is an accident of the path, so only the verdict is kept.
pub fn render(solution: &Solution) -> String {
    let mut lines = Lines { text: format!("{HEADING}{FORMAT_VERSION}\n"), tolerance: solution.tolerance };
    lines.line("status", &solution.status.to_string());
    for (key, names) in [("conflict", &solution.conflict), ("runaway", &solution.runaway)] {
        if !names.is_empty() {
            lines.line(key, &names.join(", "));
        }
    }
    let solved =
        solution.stages.iter().filter(|stage| stage.status == Status::Solved && stage.sense.is_some());
    for (index, stage) in solved.enumerate() {
        let name = stage.name.clone().unwrap_or_else(|| (index + 1).to_string());
        lines.line(&format!("objective {name}"), &lines.rounded(stage.objective));
    }
    if solution.status != Status::Solved {
        return lines.text;
    }
    solution.variables.iter().for_each(|variable| lines.array("variable", &variable.name, &variable.value));
    for (name, value) in &solution.values {
        match value {
            Shown::Numbers(array) => lines.array("value", name, array),
            Shown::Text(_, words) => lines.line(&format!("value {name}"), &format!("{words:?}")),
        }
    }
    for constraint in &solution.constraints {
        lines.array("slack", &constraint.name, &constraint.slack);
        lines.array("dual", &constraint.name, &constraint.dual);
    }
    lines.text
}

struct Lines {
    text: String,
    tolerance: f64,
}

impl Lines {
    fn line(&mut self, key: &str, values: &str) {
        self.text += &escape::terminal(&format!("{key}: {values}"));
        self.text.push('\n');
    }

    fn array(&mut self, kind: &str, name: &str, array: &Array) {
        let width = if let Shape::Matrix(_, columns) = array.shape { columns } else { array.shape.len() };
        for (row, entries) in array.as_slice().chunks(width.max(1)).enumerate() {
            for (line, values) in entries.chunks(NUMBERS_A_LINE).enumerate() {
                let range =
                    format!("{}..{}", line * NUMBERS_A_LINE + 1, line * NUMBERS_A_LINE + values.len());
                let key = match array.shape {
                    Shape::Scalar => format!("{kind} {name}"),
                    Shape::Vector(_) => format!("{kind} {name}[{range}]"),
                    Shape::Matrix(..) => format!("{kind} {name}[{}, {range}]", row + 1),
                };
                self.line(
                    &key,
                    &values.iter().map(|&value| self.rounded(value)).collect::<Vec<_>>().join(" "),
                );
            }
        }
    }

    /// Six digits, and none finer than the tolerance.
    fn rounded(&self, value: f64) -> String {
        let unit = 10_f64.powf(self.tolerance.log10().round());
        number::short(if value.abs() < 1e5 * unit { (value / unit).round() * unit } else { value })
    }
}

/// Checks that a text is a snapshot which this version can read.
pub fn recognise(text: &str) -> Result<(), Unreadable> {
    match text.lines().next().and_then(|line| line.trim().strip_prefix(HEADING)) {
        Some(FORMAT_VERSION) => Ok(()),
        Some(version) => Err(Unreadable::Version(version.into())),
        None => Err(Unreadable::Foreign),
    }
}

/// The lines of `new` that `old` lacks or disagrees with, then those of `old` that are gone.
pub fn changes<'a>(old: &'a str, new: &'a str, allowance: Allowance) -> Vec<Change<'a>> {
    let old_lines: HashMap<_, _> = keyed(old).collect();
    let new_keys: HashSet<_> = keyed(new).map(|(key, _)| key).collect();
    let changed = keyed(new).filter_map(|(key, line)| {
        let old = old_lines.get(key).copied();
        let agrees = old.is_some_and(|old| allowance.covers(&old[key.len()..], &line[key.len()..]));
        (!agrees).then_some(Change { old, new: Some(line) })
    });
    let gone = keyed(old).filter(|(key, _)| !new_keys.contains(key));
    changed.chain(gone.map(|(_, line)| Change { old: Some(line), new: None })).collect()
}

/// Each line that is not blank or a comment, after its key.
fn keyed(text: &str) -> impl Iterator<Item = (&str, &str)> {
    let lines = text.lines().map(str::trim).filter(|line| !line.is_empty() && !line.starts_with('#'));
    lines.map(|line| (line.split_once(": ").map_or(line, |(key, _)| key), line))
}

impl Allowance {
    fn covers(self, old: &str, new: &str) -> bool {
        let agree = |(old, new): (&str, &str)| match (old.parse::<f64>(), new.parse::<f64>()) {
            (Ok(a), Ok(b)) if a.is_finite() && b.is_finite() => {
                (a - b).abs() <= self.relative * a.abs().max(b.abs()) + self.absolute
            }
            _ => old == new,
        };
        let (old, new) = (old.split_whitespace(), new.split_whitespace());
        old.clone().count() == new.clone().count() && old.zip(new).all(agree)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const ALLOWANCE: Allowance = Allowance { relative: 1e-4, absolute: 1e-5 };

    #[test]
    fn a_last_digit_is_no_change() {
        let old = "status: solved\r\n# a note\r\nvariable x[1..2]: 123456 0\r\n";
        assert_eq!(changes(old, "status: solved\nvariable x[1..2]: 123457 1e-6\n", ALLOWANCE), []);
    }

    #[test]
    fn changed_new_and_lost_lines_are_changes() {
        let found = changes("a: 1 2\nb: inf\nc: 3\nd: 1\n", "a: 1 2.001\nb: 5\nd: 1 1\ne: 3\n", ALLOWANCE);
        let pairs: Vec<_> = found.iter().map(|change| (change.old, change.new)).collect();
        let expected = [
            (Some("a: 1 2"), Some("a: 1 2.001")),
            (Some("b: inf"), Some("b: 5")),
            (Some("d: 1"), Some("d: 1 1")),
            (None, Some("e: 3")),
            (Some("c: 3"), None),
        ];
        assert_eq!(pairs, expected);
    }

    #[test]
    fn only_this_format_is_read() {
        assert_eq!(recognise("# imela snapshot, format 1\r\n"), Ok(()));
        assert_eq!(recognise("# imela snapshot, format 2\n"), Err(Unreadable::Version("2".into())));
        assert_eq!(recognise("---\nsource: tests/a.rs\n"), Err(Unreadable::Foreign));
    }
}
