//! Tables as values of the language.

use std::sync::{Arc, OnceLock};

use super::array::{Array, Cells, Levels};
use crate::compile::error::{Fault, Result};
use crate::compile::limits::check_area;
use crate::data::{Column, Reading, Table, Values};
use crate::diagnostic::spelling;
use crate::model::Shape;

/// A table, with the arrays made of it so far. A loop over its rows makes each only once.
#[derive(Debug)]
pub struct Frame {
    table: Table,
    columns: Vec<OnceLock<Array>>,
    matrix: OnceLock<Array>,
    /// How it was read, if it is a whole file.
    reading: Option<Arc<Reading>>,
}

impl Frame {
    pub fn new(table: Table, reading: Option<Arc<Reading>>) -> Arc<Self> {
        let columns = vec![OnceLock::new(); table.columns().len()];
        Arc::new(Self { table, columns, matrix: OnceLock::new(), reading })
    }

    pub fn note_use_by_position(&self) {
        self.table.note_use_by_position();
    }

    /// Its rows and its columns.
    pub fn size(&self) -> (usize, usize) {
        (self.table.rows(), self.columns.len())
    }

    pub fn shape(&self) -> Shape {
        Shape::Matrix(self.table.rows(), self.columns.len())
    }

    pub fn names(&self) -> impl Iterator<Item = &str> + Clone {
        self.table.columns().iter().map(|column| column.name.as_str())
    }

    pub fn matrix(&self) -> Result<Array> {
        cached(&self.matrix, || {
            let (rows, width) = self.size();
            let mut values = vec![0.0; check_area(rows, width)?];
            for (j, column) in self.table.columns().iter().enumerate() {
                numbers_of(column)?.iter().enumerate().for_each(|(i, &value)| values[i * width + j] = value);
            }
            Ok(Array::of_numbers(self.shape(), values))
        })
    }

    /// A table of these columns, with these rows or with all.
    pub fn part(&self, rows: Option<&[usize]>, columns: &[usize]) -> Result<Table> {
        check_area(rows.map_or(1, <[usize]>::len), columns.len())?;
        let columns = columns.iter().map(|&j| &self.table.columns()[j]);
        let pick =
            |column: &Arc<Column>| rows.map_or_else(|| column.clone(), |rows| column.select(rows).into());
        Ok(Table::new(columns.map(pick).collect()))
    }

    /// The numbers that one row has in these columns.
    pub fn row(&self, row: usize, columns: &[usize]) -> Result<Array> {
        let cells = columns.iter().map(|&j| Ok(numbers_of(&self.table.columns()[j])?[row]));
        cells.collect::<Result<_>>().map(Array::vector)
    }

    pub fn position(&self, name: &str) -> Result<usize> {
        let names = self.names();
        let after_marker = |other: &str| other.strip_prefix(['#', '%']).map(str::trim_start) == Some(name);
        let exact = names.clone().position(|other| other == name);
        exact.or_else(|| names.clone().position(after_marker)).ok_or_else(|| {
            let mut help = match names
                .clone()
                .find(|other| other.strip_prefix(name).is_some_and(|rest| rest.starts_with(['.', ' ', '-'])))
            {
                Some(longer) => format!("write a name that is not one word in quotes: `[\"{longer}\"]`"),
                None => spelling::suggest(name, "columns", names),
            };
            if let Some(reading) = &self.reading {
                help += &match reading.header {
                    Some(line) => {
                        format!(
                            "\nthe header is line {line} of {}; `skip` ignores lines above it",
                            reading.name()
                        )
                    }
                    None => format!(
                        "\n{} was read without a header; `header = true` gives it one",
                        reading.name()
                    ),
                };
            }
            Fault::UnknownColumn { name: spelling::abridge(name), help }.into()
        })
    }

    pub fn column(&self, position: usize) -> Result<Array> {
        let column = &self.table.columns()[position];
        cached(&self.columns[position], || {
            Ok(match column.values()? {
                Values::Numbers(numbers) => {
                    Array { shape: Shape::Vector(numbers.len()), cells: Cells::Numbers(numbers.clone()) }
                }
                Values::Text(text) => {
                    let levels = Levels { names: text.levels.clone(), word: column.numbers().err() };
                    Array {
                        shape: Shape::Vector(column.rows()),
                        cells: Cells::Text(levels.into(), text.codes.clone()),
                    }
                }
            })
        })
    }
}

/// A column of a table that is used as a matrix.
fn numbers_of(column: &Column) -> Result<&[f64]> {
    column.numbers().map_err(|error| match error.help() {
        None if error.is_in_first_row() => Fault::TextInMatrix(error).into(),
        _ => error.into(),
    })
}

fn cached(cell: &OnceLock<Array>, make: impl FnOnce() -> Result<Array>) -> Result<Array> {
    match cell.get() {
        Some(array) => Ok(array.clone()),
        None => make().map(|array| cell.get_or_init(|| array).clone()),
    }
}
