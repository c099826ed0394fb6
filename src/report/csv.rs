//! A solution as one long table, a number to a row, ready for a spreadsheet or a data frame.

use std::io::{self, Write};

use super::number;
use crate::diagnostic::escape;
use crate::model::{Axes, Label, Shape};
use crate::solve::{Array, Shown, Solution};

pub fn write_solution(out: &mut dyn Write, solution: &Solution) -> io::Result<()> {
    writeln!(out, "kind,name,index,value")?;
    writeln!(out, "status,,,{}", solution.status)?;
    for stage in solution.stages.iter().filter(|stage| stage.sense.is_some()) {
        let name = escape::cell(stage.name.as_deref().unwrap_or_default());
        writeln!(out, "objective,{name},,{}", number::exact(stage.objective))?;
    }
    for variable in &solution.variables {
        rows(out, "variable", &variable.name, entries(&variable.value))?;
    }
    for (name, value) in &solution.values {
        match value {
            Shown::Numbers(array) => rows(out, "value", name, entries(array))?,
            Shown::Text(shape, axes, words) => rows(
                out,
                "value",
                name,
                indices(*shape, axes).zip(words.iter().map(|word| escape::cell(word))),
            )?,
        }
    }
    for constraint in &solution.constraints {
        for (kind, array) in [("slack", &constraint.slack), ("dual", &constraint.dual)] {
            let Some(family) = &constraint.family else {
                rows(out, kind, &constraint.name, entries(array))?;
                continue;
            };
            let cell = |(row, &value)| (index(&family.labels(row).concat()), number::exact(value));
            rows(out, kind, &constraint.name, array.iter().enumerate().map(cell))?;
        }
    }
    Ok(())
}

/// `[2, 1]` is written `2 1`. Among several labels, one with a space or a quote is in quotes.
fn index(labels: &[Label<'_>]) -> String {
    let word = |label: &Label<'_>| match label {
        Label::Text(text) if labels.len() > 1 && (text.is_empty() || text.contains([' ', '"'])) => {
            format!("\"{}\"", text.replace('"', "\"\""))
        }
        _ => label.to_string(),
    };
    let words = labels.iter().map(word).collect::<Vec<_>>().join(" ");
    if labels.iter().any(|label| matches!(label, Label::Text(_))) { escape::cell(&words) } else { words }
}

fn indices(shape: Shape, axes: &Axes) -> impl Iterator<Item = String> {
    (0..shape.len()).map(move |offset| index(&axes.labels(shape, offset)))
}

fn entries(array: &Array) -> impl Iterator<Item = (String, String)> {
    indices(array.shape, &array.axes).zip(array.as_slice().iter().map(|&value| number::exact(value)))
}

fn rows(
    out: &mut dyn Write,
    kind: &str,
    name: &str,
    mut cells: impl Iterator<Item = (String, String)>,
) -> io::Result<()> {
    let name = escape::cell(name);
    cells.try_for_each(|(index, value)| writeln!(out, "{kind},{name},{index},{value}"))
}
