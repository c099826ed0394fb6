//! Tables as values of the language.

use std::sync::{Arc, OnceLock};

use super::array::{Array, Cells, Levels};
use super::pick::Pick;
use crate::compile::error::{Fault, LabelFault, Result, spelled};
use crate::compile::limits::check_area;
use crate::data::{Column, Reading, Table, Values};
use crate::diagnostic::spelling;
use crate::model::{Axis, Key, Keys, Label, Shape};

/// A table, with the arrays made of it so far. A loop over its rows makes each only once.
#[derive(Debug)]
pub struct Frame {
    table: Table,
    rows: Axis,
    /// The positions of the columns that label the rows.
    keys: Vec<usize>,
    columns: Vec<OnceLock<Array>>,
    matrix: OnceLock<Array>,
    /// How it was read, if it is a whole file.
    reading: Option<Arc<Reading>>,
}

impl Frame {
    pub fn new(table: Table, reading: Option<Arc<Reading>>) -> Self {
        let (rows, columns) = (Axis::Plain(table.rows()), vec![OnceLock::new(); table.columns().len()]);
        Self { table, rows, keys: Vec::new(), columns, matrix: OnceLock::new(), reading }
    }

    /// The table with its rows labelled by these columns.
    pub fn keyed<'a>(self, names: impl Iterator<Item = &'a str>) -> Result<Self> {
        let keys = names.map(|name| self.position(name)).collect::<Result<Vec<_>>>()?;
        if keys.is_empty() {
            return Ok(self);
        }
        let labels = Keys::new(keys.iter().map(|&key| self.column(key)?.key()).collect::<Result<_>>()?);
        if let Some(rows) = labels.repeated() {
            return Err(LabelFault::RepeatedKey { key: spelled(&labels.labels(rows.0)), rows }.into());
        }
        Ok(Self { rows: Axis::of(labels), keys, ..Self::new(self.table, self.reading) })
    }

    /// The same rows and keys with other cells.
    pub fn map(self, f: impl FnOnce(&Table) -> Table) -> Self {
        Self { rows: self.rows, keys: self.keys, ..Self::new(f(&self.table), self.reading) }
    }

    pub fn rows(&self) -> Axis {
        self.rows.clone()
    }

    /// The axis of `var x[T]`: the rows, labelled by their keys or by a single column of distinct texts.
    pub fn index_set(&self) -> Axis {
        self.only_text().and_then(|column| column.set().ok()).unwrap_or_else(|| self.rows())
    }

    /// What an index takes in `for r in T`: the keys, or else a single column, or else the row numbers.
    pub fn members(&self) -> Result<Array> {
        if self.rows.is_plain() && self.columns.len() == 1 {
            self.column(0)
        } else {
            Ok(Array::of_axis(&self.rows))
        }
    }

    /// The positions of the columns that are not keys.
    pub fn value_columns(&self) -> Vec<usize> {
        (0..self.columns.len()).filter(|column| !self.keys.contains(column)).collect()
    }

    pub fn has_column(&self, name: &str) -> bool {
        self.names().any(|own| own == name)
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

    /// The matrix of the columns that are not keys, or a single column of text as a vector.
    pub fn array(&self) -> Result<Array> {
        cached(&self.matrix, || {
            if let Some(column) = self.only_text() {
                return Ok(column);
            }
            let columns = self.value_columns();
            let (rows, width) = (self.table.rows(), columns.len());
            let mut values = vec![0.0; check_area(rows, width)?];
            for (j, &column) in columns.iter().enumerate() {
                let numbers = numbers_of(&self.table.columns()[column])?;
                numbers.iter().enumerate().for_each(|(i, &value)| values[i * width + j] = value);
            }
            Ok(Array::of_numbers(Shape::Matrix(rows, width), values)
                .along(&[self.rows(), self.column_axis(&columns)]))
        })
    }

    /// A table of these rows and columns, or of all.
    pub fn part(&self, rows: Option<&Pick>, columns: Option<&[usize]>) -> Result<Arc<Self>> {
        let keys = if columns.is_none() { self.keys.clone() } else { Vec::new() };
        let columns = columns.map_or_else(|| (0..self.columns.len()).collect(), <[_]>::to_vec);
        check_area(rows.map_or(1, |rows| rows.positions.len()), columns.len())?;
        let pick = |&j: &usize| {
            let column = &self.table.columns()[j];
            rows.map_or_else(|| column.clone(), |rows| column.select(&rows.positions).into())
        };
        let part = Self::new(Table::new(columns.iter().map(pick).collect()), None);
        let rows = match rows.map(|rows| (&rows.axes[..], &rows.positions)) {
            _ if columns.is_empty() => part.rows(),
            None => self.rows(),
            Some(([axis], _)) => axis.clone(),
            Some((_, positions)) => Axis::Plain(positions.len()),
        };
        Ok(Arc::new(Self { rows, keys, ..part }))
    }

    /// The numbers that one row has in these columns.
    pub fn row(&self, row: usize, columns: &[usize]) -> Result<Array> {
        let cells = columns.iter().map(|&j| Ok(numbers_of(&self.table.columns()[j])?[row]));
        Ok(Array::vector(cells.collect::<Result<_>>()?).along(&[self.column_axis(columns)]))
    }

    /// Where the rows have labels, the names of several distinct columns are labels too.
    pub fn column_axis(&self, columns: &[usize]) -> Axis {
        let names = columns.iter().map(|&j| Label::Text(&self.table.columns()[j].name));
        let key = (!self.rows.is_plain() && columns.len() > 1).then(|| Key::of_labels(names)).flatten();
        let keys = key.map(|key| Keys::new(vec![key])).filter(|keys| keys.repeated().is_none());
        keys.map_or(Axis::Plain(columns.len()), Axis::of)
    }

    fn only_text(&self) -> Option<Array> {
        let [only] = self.table.columns() else { return None };
        only.numbers().is_err_and(|error| error.is_in_first_row()).then(|| self.column(0).ok())?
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
            let cells = match column.values()? {
                Values::Numbers(numbers) => Cells::Numbers(numbers.clone()),
                Values::Text(text) => {
                    let levels = Levels { names: text.levels.clone(), word: column.numbers().err() };
                    Cells::Text(levels.into(), text.codes.clone())
                }
            };
            Ok(Array::new(Shape::Vector(column.rows()), cells).along(&[self.rows()]))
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
