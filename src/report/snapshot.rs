//! A solution as stable text, and the comparison of two such texts within a tolerance.
//!
//! Each line is `key: values`. Nothing in it depends on the path taken or the time it took.
//!
//! Format 2 adds two things to format 1. A line of small values ends with `±` and the unit that they
//! are rounded to, and a constraint without a name is `#1`, `#2`, … where it was `line 7`. A solution
//! that needs neither is written in format 1.

use std::collections::{HashMap, HashSet};

use super::number;
use crate::diagnostic::escape;
use crate::engine::Status;
use crate::model::{Axes, Axis, Label};
use crate::solve::{Array, Shown, Solution};

const HEADING: &str = "# imela snapshot, format ";
const UNIT_MARK: &str = " ± ";
/// A solve may stop anywhere within its tolerance, so numbers may differ by this many units.
const UNITS_ALLOWED: f64 = 10.0;
const NUMBERS_A_LINE: usize = 8;

/// Why a text cannot be compared.
#[derive(Debug, PartialEq, thiserror::Error)]
pub enum Unreadable {
    #[error("this is not an imela snapshot")]
    Foreign,
    #[error("this snapshot is in format {0}, and this imela reads formats 1 and 2")]
    Version(String),
}

/// A line that changed, appeared or went away.
#[derive(Debug, PartialEq)]
pub struct Change<'a> {
    pub old: Option<&'a str>,
    pub new: Option<&'a str>,
}

/// Two numbers agree if they differ by `relative` times the larger, plus ten of the units that they
/// are rounded to, or less. The unit is `tolerance` unless one of their lines has a finer one.
#[derive(Clone, Copy)]
pub struct Allowance {
    pub relative: f64,
    pub tolerance: f64,
}

/// Unless the status is `solved`, the point depends on the iterates, so only the status is kept.
pub fn render(solution: &Solution) -> String {
    let mut lines = Lines { text: String::new(), tolerance: solution.tolerance, needs_format_2: false };
    lines.solution(solution);
    format!("{HEADING}{}\n{}", if lines.needs_format_2 { 2 } else { 1 }, lines.text)
}

struct Lines {
    text: String,
    tolerance: f64,
    needs_format_2: bool,
}

impl Lines {
    fn solution(&mut self, solution: &Solution) {
        let with_rows = solution.constraints.iter().filter(|constraint| !constraint.slack.is_empty());
        let unnamed = with_rows.map(|constraint| &constraint.name[..]).filter(|name| is_line_name(name));
        let numbers: HashMap<&str, usize> = unnamed.zip(1..).collect();
        let label = |name: &String| numbers.get(&name[..]).map_or_else(|| name.clone(), |k| format!("#{k}"));

        self.line("status", &solution.status.to_string());
        for (key, names) in [("conflict", &solution.conflict), ("runaway", &solution.runaway)] {
            if !names.is_empty() {
                self.needs_format_2 |= names.iter().any(|name| is_line_name(name));
                self.line(key, &names.iter().map(label).collect::<Vec<_>>().join(", "));
            }
        }
        let solved =
            solution.stages.iter().filter(|stage| stage.status == Status::Solved && stage.sense.is_some());
        for (index, stage) in solved.enumerate() {
            let name = stage.name.clone().unwrap_or_else(|| (index + 1).to_string());
            self.numbers(&format!("objective {name}"), &[stage.objective], stage.objective_size.as_ref());
        }
        if solution.status != Status::Solved {
            return;
        }
        let sizes = &solution.sizes;
        for (k, variable) in solution.variables.iter().enumerate() {
            self.array(
                "variable",
                &variable.name,
                &variable.value,
                &variable.value.axes,
                sizes.variables.get(k),
            );
        }
        for (k, (name, value)) in solution.values.iter().enumerate() {
            match value {
                Shown::Numbers(array) => self.array("value", name, array, &array.axes, sizes.shown.get(k)),
                Shown::Text(.., words) => self.line(&format!("value {name}"), &format!("{words:?}")),
            }
        }
        self.needs_format_2 |= !numbers.is_empty();
        for (k, constraint) in solution.constraints.iter().enumerate() {
            let axes = constraint.labels().cloned().unwrap_or_default();
            self.array("slack", &label(&constraint.name), &constraint.slack, &axes, sizes.slacks.get(k));
            self.array("dual", &label(&constraint.name), &constraint.dual, &axes, sizes.duals.get(k));
        }
    }

    fn line(&mut self, key: &str, values: &str) {
        self.text += &escape::terminal(&format!("{key}: {values}"));
        self.text.push('\n');
    }

    /// Entries along a range share a line. Those of a set have one each, so that their order is no change.
    fn array(&mut self, kind: &str, name: &str, array: &Array, axes: &Axes, size: Option<&f64>) {
        let Some(last) = axes.of(array.shape).pop() else {
            return self.numbers(&format!("{kind} {name}"), array, size);
        };
        let is_range = !matches!(last, Axis::Keyed(_));
        let (width, mut offset) = (if is_range { last.len().max(1) } else { 1 }, 0);
        for values in array.chunks(width).flat_map(|row| row.chunks(NUMBERS_A_LINE)) {
            let labels = axes.labels(array.shape, offset);
            let end = match labels.last() {
                Some(Label::Number(first)) if is_range => format!("..{}", first + (values.len() - 1) as f64),
                _ => String::new(),
            };
            // A key ends at the first colon that a space follows.
            let subscript = Label::join(&labels).replace(": ", ":\\ ");
            self.numbers(&format!("{kind} {name}[{subscript}{end}]"), values, size);
            offset += values.len();
        }
    }

    /// Six digits, and none finer than the tolerance times their size.
    fn numbers(&mut self, key: &str, values: &[f64], size: Option<&f64>) {
        let size = size.copied().unwrap_or(1.0);
        let exponent = (self.tolerance * size).log10().round().max(f64::MIN_10_EXP.into());
        let unit = 10_f64.powf(exponent);
        let rounded = |&value: &f64| {
            number::short(if value.abs() < 1e5 * unit { (value / unit).round() * unit } else { value })
        };
        let mut text = values.iter().map(rounded).collect::<Vec<_>>().join(" ");
        if size < 1.0 && values.iter().any(|value| value.abs() >= 0.5 * unit) {
            self.needs_format_2 = true;
            text += &format!("{UNIT_MARK}1e{exponent}");
        }
        self.line(key, &text);
    }
}

/// Whether this is what a constraint without a name is called.
fn is_line_name(name: &str) -> bool {
    name.strip_prefix("line ").is_some_and(|rest| rest.starts_with(|c: char| c.is_ascii_digit()))
}

fn format_of(text: &str) -> Option<&str> {
    text.lines().next()?.trim().strip_prefix(HEADING)
}

/// Checks that a text is a snapshot which this version can read.
pub fn recognise(text: &str) -> Result<(), Unreadable> {
    match format_of(text) {
        Some("1" | "2") => Ok(()),
        Some(version) => Err(Unreadable::Version(version.into())),
        None => Err(Unreadable::Foreign),
    }
}

/// Whether `old` is in a format that cannot hold all of `new`.
pub fn is_outdated(old: &str, new: &str) -> bool {
    format_of(old) < format_of(new)
}

/// The lines of `new` that `old` lacks or disagrees with, then those of `old` that are gone.
pub fn changes<'a>(old: &'a str, new: &'a str, allowance: Allowance) -> Vec<Change<'a>> {
    let is_format_1 = format_of(old) == Some("1");
    let (old, new) = (parse(old), parse(new));
    let old_lines: HashMap<_, _> = old.iter().map(|line| (&line.key, line)).collect();
    let new_keys: HashSet<_> = new.iter().map(|line| &line.key).collect();
    let changed = new.iter().filter_map(|line| {
        let old = old_lines.get(&line.key);
        let agrees = old.is_some_and(|old| allowance.covers(old, line, is_format_1));
        (!agrees).then_some(Change { old: old.map(|old| old.text), new: Some(line.text) })
    });
    let gone = old.iter().filter(|line| !new_keys.contains(&line.key));
    changed.chain(gone.map(|line| Change { old: Some(line.text), new: None })).collect()
}

struct Line<'a> {
    text: &'a str,
    /// As format 2 has it.
    key: String,
    values: &'a str,
    unit: Option<f64>,
}

/// Each line that is not blank or a comment.
fn parse<'a>(text: &'a str) -> Vec<Line<'a>> {
    let mut numbers = HashMap::new();
    let line = |text: &'a str| {
        let (key, values) = text.split_once(": ").unwrap_or((text, ""));
        let key = match key.split_once(' ') {
            Some((kind @ ("slack" | "dual"), name)) if is_line_name(name) => {
                let (name, subscript) = name.split_at(name.find('[').unwrap_or(name.len()));
                let next = numbers.len() + 1;
                format!("{kind} #{}{subscript}", numbers.entry(name).or_insert(next))
            }
            _ => key.into(),
        };
        let marked =
            values.rsplit_once(UNIT_MARK).and_then(|(values, unit)| Some((values, unit.parse().ok()?)));
        Line { text, key, values: marked.map_or(values, |it| it.0), unit: marked.map(|it| it.1) }
    };
    text.lines().map(str::trim).filter(|line| !line.is_empty() && !line.starts_with('#')).map(line).collect()
}

impl Allowance {
    fn covers(self, old: &Line<'_>, new: &Line<'_>, is_format_1: bool) -> bool {
        if new.key == "conflict" {
            // Format 1 has only the line of a constraint without a name, which may have moved.
            let agree = |old: &str, new: &str| old == new || (is_line_name(old) && new.starts_with('#'));
            return all_agree(old.values.split(", "), new.values.split(", "), agree);
        }
        let unit = old.unit.into_iter().chain(new.unit).fold(self.tolerance, f64::min);
        // Format 1 rounds to the tolerance, whatever the size.
        let absolute = (UNITS_ALLOWED * unit).max(if is_format_1 { 2.0 * self.tolerance } else { 0.0 });
        let agree = |old: &str, new: &str| match (old.parse::<f64>(), new.parse::<f64>()) {
            (Ok(a), Ok(b)) if a.is_finite() && b.is_finite() => {
                (a - b).abs() <= self.relative * a.abs().max(b.abs()) + absolute
            }
            _ => old == new,
        };
        all_agree(old.values.split_whitespace(), new.values.split_whitespace(), agree)
    }
}

fn all_agree<'a, I: Iterator<Item = &'a str> + Clone>(
    old: I,
    new: I,
    agree: impl Fn(&str, &str) -> bool,
) -> bool {
    old.clone().count() == new.clone().count() && old.zip(new).all(|(old, new)| agree(old, new))
}

impl Solution {
    /// The text that `imela test` keeps in a `.snap` file, for `insta::assert_snapshot!`. It has
    /// no timings or counts, and its numbers are rounded to six digits and to the tolerance, which
    /// is relative for results that are small throughout.
    ///
    /// ```
    /// let solution = imela::Model::new("var x minimize cost: (x - 3)^2 + 1").solve()?;
    /// let expected = "# imela snapshot, format 1\nstatus: solved\nobjective cost: 1\nvariable x: 3\n";
    /// assert_eq!(solution.snapshot(), expected);
    /// # Ok::<(), imela::Error>(())
    /// ```
    pub fn snapshot(&self) -> String {
        render(self)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const ALLOWANCE: Allowance = Allowance { relative: 1e-4, tolerance: 1e-6 };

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
    fn only_known_formats_are_read() {
        assert_eq!(recognise("# imela snapshot, format 1\r\n"), Ok(()));
        assert_eq!(recognise("# imela snapshot, format 3\n"), Err(Unreadable::Version("3".into())));
        assert_eq!(recognise("---\nsource: tests/a.rs\n"), Err(Unreadable::Foreign));
    }
}
