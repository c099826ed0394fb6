//! The report that fits a screen.

use std::fmt;

use super::summary::{self, Row};
use super::table::Table;
use super::{counted, number};
use crate::diagnostic::escape;
use crate::model::Shape;
use crate::solve::{Array, Constraint, Shown, Solution};

/// The most lines that one section takes.
const MAX_LINES: usize = 12;
/// An array, or a constraint, with more entries than this is abridged.
const MAX_ENTRIES: usize = 8;
/// How many entries an abridged array keeps at its start and at its end.
const KEPT: (usize, usize) = (3, 1);
const WIDEST_NAME: usize = 32;
const WIDEST_SUBSCRIPT: usize = 40;
const WIDEST_TEXT: usize = 72;

/// A subscript, or nothing for a whole array, and its value.
type Line = (String, String);

/// The report that `imela solve` prints.
impl fmt::Display for Solution {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut table = Table::default();
        outcome(self, &mut table);
        section(&mut table, "variables", self.variables.iter().map(|v| (&v.name, || lines(&v.value))));
        section(&mut table, "values", self.values.iter().map(|(name, value)| (name, || shown(value))));
        write!(f, "{table}")?;
        if !self.constraints.is_empty() {
            write!(f, "\n{}", constraints(self))?;
        }
        if !self.local_solutions.is_empty() {
            write!(f, "\n{}", local_solutions(self))?;
        }
        if let Some(guarantee) = self.stages.last().and_then(|stage| stage.guarantee.as_ref()) {
            write!(f, "\n{}", super::theory::table(guarantee))?;
        }
        write!(f, "\nresiduals: {}", summary::residuals(self))
    }
}

fn outcome(solution: &Solution, table: &mut Table) {
    table.row([
        "status".into(),
        format!("{} ({})", solution.status, summary::method_and_iterations(solution)),
    ]);
    for stage in &solution.stages {
        if let Some(goal) = summary::objective_title(stage) {
            table.row([escape::clipped(&goal, WIDEST_NAME), number::short(stage.objective)]);
        }
    }
    for (heading, names) in [("conflict", &solution.conflict), ("diverging", &solution.runaway)] {
        if !names.is_empty() {
            table.row([heading.into(), abridged(names.len(), |i| escape::clipped(&names[i], WIDEST_NAME))]);
        }
    }
}

fn section<'a, F: FnOnce() -> Vec<Line>>(
    table: &mut Table,
    heading: &str,
    items: impl ExactSizeIterator<Item = (&'a String, F)>,
) {
    let count = items.len();
    if count > 0 {
        table.blank_line();
        table.row([heading]);
    }
    for (name, lines) in items.take(MAX_LINES) {
        for (subscript, value) in lines() {
            table.row([indented(name) + &escape::clipped(&subscript, WIDEST_SUBSCRIPT), value]);
        }
    }
    remainder(table, count);
}

fn remainder(table: &mut Table, count: usize) {
    if count > MAX_LINES {
        table.row([format!("  and {} more, listed by --format json", count - MAX_LINES)]);
    }
}

fn indented(name: &str) -> String {
    format!("  {}", escape::clipped(name, WIDEST_NAME))
}

fn shown(value: &Shown) -> Vec<Line> {
    match value {
        Shown::Numbers(numbers) => lines(numbers),
        Shown::Text(.., words) => {
            let word = |i: usize| escape::clipped(&words[i], WIDEST_TEXT / words.len().min(4));
            vec![(String::new(), abridged(words.len(), word))]
        }
    }
}

/// An array over a set has a line for each entry if they fit, or else for each that is not 0.
fn lines(values: &Array) -> Vec<Line> {
    let entry = summary::entries(values);
    let is_over_set = values.axes.labelled().into_iter().flatten().any(|axis| axis.first().is_none());
    let is_listed = |&i: &usize| values.len() <= MAX_LINES || (values[i] != 0.0 && entry(i) != "0");
    let listed: Vec<usize> = (0..values.len()).filter(is_listed).take(MAX_LINES + 1).collect();
    if !is_over_set || !(1..=MAX_LINES).contains(&listed.len()) {
        return vec![(String::new(), array(values))];
    }
    let zeros = (listed.len() < values.len())
        .then(|| ("[…]".into(), format!("0 in the other {}", values.len() - listed.len())));
    listed.into_iter().map(|i| (values.subscript(i), entry(i))).chain(zeros).collect()
}

fn array(array: &Array) -> String {
    let (entry, len) = (summary::entries(array), array.shape.len());
    let place = |i: usize| match array.axes.is_plain() {
        true => String::new(),
        false => format!(" at {}", escape::clipped(&array.subscript(i), WIDEST_SUBSCRIPT)),
    };
    match array.shape {
        Shape::Scalar => entry(0),
        Shape::Matrix(rows, columns) if (1..=MAX_ENTRIES).contains(&len) => {
            let row = |i| format!("[{}]", abridged(columns, |j| entry(i * columns + j)));
            format!("[{}]", abridged(rows, row))
        }
        _ if len <= MAX_ENTRIES => format!("[{}]", abridged(len, entry)),
        shape => {
            let values = array.as_slice().iter().enumerate();
            let [least, most] =
                [values.clone().min_by(|a, b| a.1.total_cmp(b.1)), values.max_by(|a, b| a.1.total_cmp(b.1))]
                    .map(|extreme| extreme.map_or_else(String::new, |(i, _)| entry(i) + &place(i)));
            format!("[{}]  {} from {least} to {most}", abridged(len, &entry), summary::size(shape))
        }
    }
}

/// A list, with its middle left out if it is long.
fn abridged(len: usize, item: impl Fn(usize) -> String) -> String {
    let items: Vec<String> = match len {
        ..=MAX_ENTRIES => (0..len).map(item).collect(),
        _ => (0..KEPT.0).map(&item).chain(["…".into()]).chain((len - KEPT.1..len).map(&item)).collect(),
    };
    items.join(", ")
}

/// Lists every row if they fit, and otherwise the most important row of each constraint.
fn constraints(solution: &Solution) -> Table {
    let rows_of = |constraint| Row::all(constraint, solution.tolerance);
    let listed =
        |constraint: &Constraint| Some(constraint.slack.shape.len()).filter(|&rows| rows <= MAX_ENTRIES);
    let has_room = solution.constraints.iter().map(|c| listed(c).unwrap_or(1)).sum::<usize>() <= MAX_LINES;
    let mut lines: Vec<(Row<'_>, bool)> = Vec::new();
    for constraint in &solution.constraints {
        let rows = rows_of(constraint);
        if rows.len() == 1 || (has_room && listed(constraint).is_some()) {
            lines.extend(rows.map(|row| (row, false)));
        } else {
            lines.extend(rows.min_by_key(Row::importance).map(|row| (row, true)));
        }
    }
    let mut order = Vec::from_iter(0..lines.len());
    if lines.len() > MAX_LINES {
        let keys = Vec::from_iter(lines.iter().map(|(row, _)| row.importance()));
        order.select_nth_unstable_by_key(MAX_LINES, |&k| (keys[k], k));
        order[..MAX_LINES].sort_by_key(|&k| (keys[k], k));
    }
    let mut table = Table::default();
    table.row(["constraints", "slack", "dual"]);
    for (row, stands_for_all) in order.into_iter().take(MAX_LINES).map(|k| lines[k]) {
        let rows = rows_of(row.constraint);
        let note = || {
            format!("{} of {} rows active", rows.clone().filter(|row| row.is_active()).count(), rows.len())
        };
        let note = if stands_for_all { note() } else { String::new() };
        let subscript = escape::clipped(&row.constraint.subscript(row.index), WIDEST_SUBSCRIPT);
        let name = indented(&row.constraint.name) + &subscript;
        table.row([&name, &number::short(row.slack()), &number::short(row.dual()), &note]);
    }
    remainder(&mut table, lines.len());
    table
}

fn local_solutions(solution: &Solution) -> Table {
    let mut table = Table::default();
    table.row(["local solutions", "found from", "at"]);
    for local in solution.local_solutions.iter().take(MAX_LINES) {
        let point = local
            .variables
            .iter()
            .take(MAX_ENTRIES)
            .map(|(name, value)| format!("{name} = {}", array(value)));
        let point = escape::clipped(&point.collect::<Vec<_>>().join(", "), WIDEST_TEXT);
        table.row([indented(&number::short(local.objective)), counted(local.starts, "start"), point]);
    }
    remainder(&mut table, solution.local_solutions.len());
    table
}
