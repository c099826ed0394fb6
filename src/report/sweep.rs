//! The solutions along the values of one parameter, as a table and as plots.

use std::fmt::{self, Display, Formatter};
use std::io::{self, Write};

use serde::Serialize;

use super::axis::Ruler;
use super::plot::{Axis, Figure, Panel, Scale, Series};
use super::table::Table;
use super::{json, number};
use crate::diagnostic::escape;
use crate::engine::Status;
use crate::solve::Solution;

/// The most quantities that the text table and the default figure show.
const MAX_QUANTITIES: usize = 6;
/// An array with text labels has a quantity for each entry, if it has at most this many.
const MAX_ENTRIES: usize = 200;
const SKETCH_WIDTH: usize = 61;
const SKETCH_HEIGHT: usize = 13;

#[derive(Serialize)]
pub struct Sweep {
    pub parameter: String,
    pub runs: Vec<Run>,
}

#[derive(Serialize)]
pub struct Run {
    /// The parameter's value, as it was typed.
    pub value: String,
    pub solution: Solution,
}

/// A number for each run, which is NaN where the run was not solved.
#[derive(Clone)]
pub struct Quantity {
    pub name: String,
    values: Vec<f64>,
}

impl Sweep {
    /// The parameter's values, or their positions if some are not numbers.
    pub fn swept(&self) -> Quantity {
        let numbers: Option<Vec<f64>> = self.runs.iter().map(|run| run.value.parse().ok()).collect();
        let positions = || (1..=self.runs.len()).map(|position| position as f64).collect();
        Quantity { name: self.parameter.clone(), values: numbers.unwrap_or_else(positions) }
    }

    /// The objectives, the last stage's first, then every scalar that is shown or is a variable, and then
    /// the entries of such arrays with text labels.
    pub fn quantities(&self) -> Vec<Quantity> {
        let mut all: Vec<Quantity> = Vec::new();
        for (index, run) in
            self.runs.iter().enumerate().filter(|(_, run)| run.solution.status == Status::Solved)
        {
            let mut known =
                all.iter().map(|q| q.name.clone()).zip(0..).collect::<std::collections::HashMap<_, _>>();
            for (name, value) in scalars(&run.solution).filter(|(name, _)| *name != self.parameter) {
                let column = *known.entry(name.clone()).or_insert(all.len());
                if column == all.len() {
                    all.push(Quantity { name, values: vec![f64::NAN; self.runs.len()] });
                }
                all[column].values[index] = value;
            }
        }
        all
    }

    pub fn table(&self) -> Table {
        let mut table = Table::default();
        self.cells(MAX_QUANTITIES, number::short).for_each(|row| table.row(row));
        table
    }

    pub fn write_csv(&self, out: &mut dyn Write) -> io::Result<()> {
        let line = |row: Vec<String>| row.iter().map(|cell| escape::cell(cell)).collect::<Vec<_>>().join(",");
        self.cells(usize::MAX, number::exact).try_for_each(|row| writeln!(out, "{}", line(row)))
    }

    pub fn write_json(&self, out: &mut dyn Write) -> io::Result<()> {
        json::write(out, self, 4)
    }

    /// A row of headings, then a row for each run.
    fn cells(&self, most: usize, format: fn(f64) -> String) -> impl Iterator<Item = Vec<String>> {
        let mut quantities = self.quantities();
        quantities.truncate(most);
        let row = |first: &str, status: String, middle: Vec<String>, last: String| {
            [vec![first.into(), status], middle, vec![last]].concat()
        };
        let names = quantities.iter().map(|quantity| quantity.name.clone()).collect();
        let headings = row(&self.parameter, "status".into(), names, "iterations".into());
        let rows = self.runs.iter().enumerate().map(move |(i, Run { value, solution })| {
            let cell = |q: &Quantity| if q.values[i].is_nan() { String::new() } else { format(q.values[i]) };
            let iterations: usize = solution.stages.iter().map(|stage| stage.work.iterations).sum();
            row(
                value,
                solution.status.to_string(),
                quantities.iter().map(cell).collect(),
                iterations.to_string(),
            )
        });
        [headings].into_iter().chain(rows)
    }
}

fn scalars(solution: &Solution) -> impl Iterator<Item = (String, f64)> {
    let stages = solution.stages.iter().enumerate().rev().filter(|(_, stage)| stage.sense.is_some());
    let objectives = stages.map(|(index, stage)| {
        let unnamed = || {
            if index + 1 == solution.stages.len() {
                "objective".into()
            } else {
                format!("stage {}", index + 1)
            }
        };
        (stage.name.clone().unwrap_or_else(unnamed), stage.objective)
    });
    let shown = solution.values.iter().filter_map(|(name, value)| Some((name, value.numbers()?)));
    let arrays = shown.chain(solution.variables.iter().map(|variable| (&variable.name, &variable.value)));
    let labelled = arrays.clone().filter(|(_, array)| array.axes.has_text() && array.len() <= MAX_ENTRIES);
    let entries = labelled.flat_map(|(name, array)| {
        array.iter().enumerate().map(move |(i, &value)| (format!("{name}{}", array.subscript(i)), value))
    });
    objectives.chain(arrays.filter_map(|(name, array)| Some((name.clone(), array.scalar()?)))).chain(entries)
}

impl Quantity {
    /// Whether its values differ by more than a report shows.
    pub fn varies(&self) -> bool {
        let mut shown = self.values.iter().filter(|value| !value.is_nan()).map(|&value| number::short(value));
        shown.next().is_some_and(|first| shown.any(|other| other != first))
    }

    fn scale(&self) -> Scale {
        Scale::suiting(self.values.iter().copied())
    }
}

/// A panel for each of `ys` against `x`.
pub fn figure(x: &Quantity, ys: &[Quantity]) -> Figure {
    let panel = |y: &Quantity| {
        let points = x.values.iter().copied().zip(y.values.iter().copied()).collect();
        let series = vec![Series { points, ..Series::default() }];
        Panel {
            title: String::new(),
            x: Axis::new(&x.name, x.scale()),
            y: Axis::new(&y.name, Scale::Linear),
            series,
        }
    };
    Figure { columns: 2, panels: ys.iter().take(MAX_QUANTITIES).map(panel).collect() }
}

/// One quantity against another, in characters.
pub struct Sketch<'a> {
    pub x: &'a Quantity,
    pub y: &'a Quantity,
}

impl Display for Sketch<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let x = Ruler::new(self.x.scale(), self.x.values.iter().copied());
        let y = Ruler::new(Scale::Linear, self.y.values.iter().copied());
        let column = |place: f64| (place * (SKETCH_WIDTH - 1) as f64).round() as usize;
        let line = |place: f64| ((1.0 - place) * (SKETCH_HEIGHT - 1) as f64).round() as usize;
        let mut canvas = [[' '; SKETCH_WIDTH]; SKETCH_HEIGHT];
        let places =
            self.x.values.iter().zip(&self.y.values).filter_map(|(&a, &b)| x.place(a).zip(y.place(b)));
        places.for_each(|(across, up)| canvas[line(up)][column(across)] = '●');

        let (ends_of_x, ends_of_y) = (ends(&x), ends(&y));
        let margin = ends_of_y.iter().map(String::len).max().unwrap_or(0);
        writeln!(f, "{}", escape::terminal(&self.y.name))?;
        for (index, marks) in canvas.iter().enumerate() {
            let label = ends_of_y.iter().zip([SKETCH_HEIGHT - 1, 0]).find(|&(_, at)| at == index);
            let label = label.map_or("", |(label, _)| label);
            writeln!(f, "{label:>margin$} │{}", String::from_iter(marks).trim_end())?;
        }
        let [left, right] = ends_of_x;
        let name = escape::clipped(&self.x.name, SKETCH_WIDTH / 2);
        let name = if self.x.scale() == Scale::Log { format!("{name} (log scale)") } else { name };
        let between = SKETCH_WIDTH.saturating_sub(left.len() + right.len());
        writeln!(f, "{:margin$} └{}", "", "─".repeat(SKETCH_WIDTH))?;
        writeln!(f, "{:margin$}  {left}{name:^between$}{right}", "")
    }
}

/// The labels at the low and the high end of an axis.
fn ends(ruler: &Ruler) -> [String; 2] {
    [ruler.ticks().next(), ruler.ticks().last()].map(|tick| tick.map(|(_, label)| label).unwrap_or_default())
}
