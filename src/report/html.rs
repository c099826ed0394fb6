//! A solution as one page that needs no other file and runs no script.

use std::fmt::{self, Display, Formatter};

use super::plot::{Axis, Figure, Panel, Scale, Series};
use super::summary::{self, Row};
use super::{counted, number};
use crate::diagnostic::Source;
use crate::diagnostic::escape::{self, markup};
use crate::engine::{Progress, Residuals};
use crate::model::{Label, Shape};
use crate::solve::{Array, Shown, Solution, Variable};

/// A table longer than this is folded away, but for its first rows.
const OPEN_ROWS: usize = 24;
const FIRST_ROWS: usize = 8;
/// A table or a listing is cut off here, so that the page opens at once.
const MAX_ROWS: usize = 2000;
const WIDEST_LINE: usize = 400;
/// Residuals below this are rounding, and would only flatten the rest of their plot.
const MIN_RESIDUAL: f64 = 1e-15;
/// The most vectors that get a plot of their entries.
const MAX_PROFILES: usize = 6;

pub struct Page<'a> {
    pub source: &'a Source,
    /// The `--set` arguments, without which the model shown is not the one solved.
    pub overrides: &'a [String],
    pub solution: &'a Solution,
    /// The progress of each stage.
    pub histories: &'a [Vec<Progress>],
}

impl Display for Page<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let (name, status) = (markup(&self.source.name), self.solution.status);
        writeln!(f, "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">")?;
        writeln!(f, r#"<meta name="viewport" content="width=device-width, initial-scale=1">"#)?;
        writeln!(f, "<title>{name}: {status}</title>\n<style>\n{}</style>", include_str!("page.css"))?;
        writeln!(f, r#"<h1>{name} <span class="status {status}">{status}</span></h1>"#)?;
        self.outcome(f)?;
        self.variables(f)?;
        self.values(f)?;
        self.constraints(f)?;
        self.local_solutions(f)?;
        self.convergence(f)?;
        self.model(f)?;
        writeln!(f, "<p>Made by imela {}.</p>\n</html>", env!("CARGO_PKG_VERSION"))
    }
}

impl Page<'_> {
    fn outcome(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let solution = self.solution;
        writeln!(
            f,
            "<p>{}. Residuals: {}.</p>",
            summary::method_and_iterations(solution),
            summary::residuals(solution)
        )?;
        let stages = solution.stages.iter().map(|stage| {
            let goal = summary::objective_title(stage).unwrap_or_else(|| "find a feasible point".into());
            [
                goal,
                number::short(stage.objective),
                stage.status.to_string(),
                stage.work.iterations.to_string(),
            ]
        });
        table(f, ["stage", "objective", "status", "iterations"], stages)?;
        let mut messages = solution.explanation.iter().chain(&solution.warnings);
        messages.try_for_each(|message| writeln!(f, "<pre>{}</pre>", markup(&message.to_string())))
    }

    fn variables(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let variables = &self.solution.variables;
        writeln!(f, "<h2>Variables</h2>")?;
        profiles(f, variables.iter().map(|variable| (&variable.name, &variable.value)))?;
        table(
            f,
            ["name", "value", "lower", "upper", "dual of bound"],
            variables.iter().flat_map(|it| entries(self.solution, it)),
        )
    }

    fn values(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let values = &self.solution.values;
        if values.is_empty() {
            return Ok(());
        }
        writeln!(f, "<h2>Values</h2>")?;
        profiles(f, values.iter().filter_map(|(name, value)| Some((name, value.numbers()?))))?;
        let rows = values.iter().flat_map(|(name, value)| {
            let entry: Box<dyn Fn(usize) -> String> = match value {
                Shown::Numbers(array) => Box::new(summary::entries(array)),
                Shown::Text(.., words) => Box::new(|i| words[i].clone()),
            };
            let (shape, axes) = value.layout();
            (0..shape.len()).map(move |i| [format!("{name}{}", axes.subscript(shape, i)), entry(i)])
        });
        table(f, ["name", "value"], rows)
    }

    fn constraints(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Solution { constraints, tolerance, .. } = self.solution;
        let mut rows: Vec<Row<'_>> = constraints.iter().flat_map(|c| Row::all(c, *tolerance)).collect();
        rows.sort_by_key(Row::importance);
        let dual = "The dual is the rate at which the objective changes with the right-hand side.";
        let slack = "The slack is the distance to the nearer bound.";
        type Test = fn(&&Row<'_>) -> bool;
        let groups: [(_, _, Test); 3] = [
            ("Violated constraints", slack, |row| row.slack() < 0.0 || row.slack().is_nan()),
            ("Active constraints", dual, |row| row.is_active()),
            ("Inactive constraints", slack, |row| row.slack() > 0.0),
        ];
        for (heading, note, belongs) in groups {
            if rows.iter().any(|row| belongs(&row)) {
                writeln!(f, "<h2>{heading}</h2>\n<p>{note}</p>")?;
                let cells =
                    |row: &Row<'_>| [row.name(), number::short(row.slack()), number::short(row.dual())];
                table(f, ["name", "slack", "dual"], rows.iter().filter(belongs).map(cells))?;
            }
        }
        Ok(())
    }

    fn local_solutions(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let found = &self.solution.local_solutions;
        if found.is_empty() {
            return Ok(());
        }
        writeln!(f, "<h2>Local solutions</h2>")?;
        let rows = found.iter().map(|local| [number::short(local.objective), counted(local.starts, "start")]);
        table(f, ["objective", "found from"], rows)
    }

    fn convergence(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let stages = self.solution.stages.iter().zip(self.histories);
        let panels = stages.flat_map(|(stage, history)| {
            let series = |name: &str, value: &dyn Fn(&Progress) -> f64| Series {
                dashed: false,
                name: name.into(),
                points: history
                    .iter()
                    .map(|progress| (progress.work.iterations as f64, value(progress)))
                    .collect(),
            };
            let residual = |name, pick: fn(Residuals) -> f64| {
                series(name, &|progress| pick(progress.residuals).clamp(MIN_RESIDUAL, f64::INFINITY))
            };
            let residuals = vec![
                residual("stationarity", |r| r.stationarity),
                residual("feasibility", |r| r.feasibility),
                residual("complementarity", |r| r.complementarity),
            ];
            let (title, x) =
                (summary::objective_title(stage).unwrap_or_default(), Axis::new("iteration", Scale::Linear));
            let panel = |y, series| Panel { title: title.clone(), x: x.clone(), y, series };
            [
                panel(Axis::new("objective", Scale::Linear), vec![series("objective", &|p| p.objective)]),
                panel(Axis::new("residual", Scale::Log), residuals),
            ]
        });
        write!(f, "<h2>Convergence</h2>\n{}", Figure { columns: 2, panels: panels.collect() })
    }

    fn model(&self, f: &mut Formatter<'_>) -> fmt::Result {
        writeln!(f, "<h2>Model</h2>")?;
        for assignment in self.overrides {
            writeln!(f, "<p>Solved with <code>--set {}</code></p>", markup(assignment))?;
        }
        write!(f, r#"<pre class="model">"#)?;
        let mut lines = self.source.text.lines();
        for line in lines.by_ref().take(MAX_ROWS) {
            let line = escape::clipped(line, WIDEST_LINE);
            let opens_comment = |&(at, _): &(usize, &str)| line[..at].matches('"').count().is_multiple_of(2);
            let comment = line.match_indices('#').find(opens_comment).map_or(line.len(), |(at, _)| at);
            writeln!(f, "<span>{}<i>{}</i></span>", markup(&line[..comment]), markup(&line[comment..]))?;
        }
        writeln!(f, "</pre>")?;
        left_out(f, lines.count(), "more line")
    }
}

fn entries(solution: &Solution, variable: &Variable) -> impl Iterator<Item = [String; 5]> {
    let (shape, value) = (variable.value.shape, summary::entries(&variable.value));
    let unless = |absent: bool, value| if absent { String::new() } else { number::short(value) };
    (0..shape.len()).map(move |i| {
        let ((lower, upper), dual) =
            (solution.bounds.get(variable.first + i), solution.bound_duals[variable.first + i]);
        let name = format!("{}{}", variable.name, variable.value.subscript(i));
        [
            name,
            value(i),
            unless(lower.is_infinite(), lower),
            unless(upper.is_infinite(), upper),
            unless(dual == 0.0, dual),
        ]
    })
}

/// Plots the vectors that are too long to take in as numbers.
fn profiles<'a>(f: &mut Formatter<'_>, arrays: impl Iterator<Item = (&'a String, &'a Array)>) -> fmt::Result {
    let long = arrays.filter(|(_, array)| matches!(array.shape, Shape::Vector(len) if len > OPEN_ROWS));
    let panel = |(name, array): (&String, &Array)| {
        let place = |i: usize| match array.axes.labels(array.shape, i)[..] {
            [Label::Number(label)] => label,
            _ => (i + 1) as f64,
        };
        let points = array.iter().enumerate().map(|(i, &value)| (place(i), value)).collect();
        let series = vec![Series { points, ..Series::default() }];
        Panel { title: name.clone(), x: Axis::new("index", Scale::Linear), y: Axis::default(), series }
    };
    let panels: Vec<Panel> = long.take(MAX_PROFILES).map(panel).collect();
    if panels.is_empty() { Ok(()) } else { Figure { columns: 2, panels }.fmt(f) }
}

fn table<const N: usize>(
    f: &mut Formatter<'_>,
    headings: [&str; N],
    mut rows: impl Iterator<Item = [String; N]>,
) -> fmt::Result {
    let shown: Vec<[String; N]> = rows.by_ref().take(MAX_ROWS).collect();
    let filled: Vec<usize> =
        (0..N).filter(|&column| shown.iter().any(|row| !row[column].is_empty())).collect();
    let write = |f: &mut Formatter<'_>, rows: &[[String; N]]| {
        let line =
            |cell: &dyn Fn(usize) -> String| filled.iter().map(|&column| cell(column)).collect::<String>();
        writeln!(f, "<table>\n<tr>{}</tr>", line(&|column| format!("<th>{}</th>", headings[column])))?;
        for row in rows {
            writeln!(f, "<tr>{}</tr>", line(&|column| format!("<td>{}</td>", markup(&row[column]))))?;
        }
        writeln!(f, "</table>")
    };
    if shown.len() <= OPEN_ROWS {
        return write(f, &shown);
    }
    let ((first, rest), more) = (shown.split_at(FIRST_ROWS), rows.count());
    write(f, first)?;
    writeln!(f, "<details><summary>{}</summary>", counted(rest.len() + more, "more row"))?;
    write(f, rest)?;
    left_out(f, more, "more row")?;
    writeln!(f, "</details>")
}

fn left_out(f: &mut Formatter<'_>, count: usize, noun: &str) -> fmt::Result {
    if count == 0 { Ok(()) } else { writeln!(f, "<p>Omitted: {}.</p>", counted(count, noun)) }
}
