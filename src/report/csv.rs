//! A solution as one long table, a number to a row, ready for a spreadsheet or a data frame.

use std::io::{self, Write};

use super::number;
use crate::diagnostic::escape;
use crate::model::Shape;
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
            Shown::Text(shape, words) => {
                rows(out, "value", name, subscripts(*shape).zip(words.iter().map(|word| escape::cell(word))))?
            }
        }
    }
    for constraint in &solution.constraints {
        for (kind, array) in [("slack", &constraint.slack), ("dual", &constraint.dual)] {
            let cell = |(row, &value)| (constraint.subscript(row), number::exact(value));
            rows(out, kind, &constraint.name, array.as_slice().iter().enumerate().map(cell))?;
        }
    }
    Ok(())
}

fn subscripts(shape: Shape) -> impl Iterator<Item = String> {
    (0..shape.len()).map(move |offset| shape.subscript(offset))
}

fn entries(array: &Array) -> impl Iterator<Item = (String, String)> {
    subscripts(array.shape).zip(array.as_slice().iter().map(|&value| number::exact(value)))
}

/// The subscript `[2, 1]` is written `2 1`.
fn rows(
    out: &mut dyn Write,
    kind: &str,
    name: &str,
    mut cells: impl Iterator<Item = (String, String)>,
) -> io::Result<()> {
    let name = escape::cell(name);
    cells.try_for_each(|(subscript, value)| {
        writeln!(out, "{kind},{name},{},{value}", subscript.replace("][", " ").replace(['[', ']', ','], ""))
    })
}
