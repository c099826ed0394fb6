//! Tables: reading them, and their columns.

use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use super::array::{Array, Cells, Levels};
use super::builtin::Builtin;
use super::error::{At, Fault, Result};
use super::evaluate::Evaluator;
use super::files::read_within_limits;
use super::limits::{check_area, check_size};
use super::scope::Scope;
use super::value::{Operand, Value};
use crate::data::{self, Column, CsvOptions, Labelled, Reading, Table, Values};
use crate::diagnostic::{Span, spelling};
use crate::model::Shape;
use crate::syntax::{Call, Expr, Name};

/// The work of reading a file, apart from its entries, so that a loop cannot read without end.
const OPENING: usize = 1_000_000;

/// A table, with the arrays made of it so far. A loop over its rows makes each only once.
#[derive(Debug)]
pub struct Sheet {
    table: Table,
    columns: Vec<OnceLock<Array>>,
    matrix: OnceLock<Array>,
    /// How it was read, if it is a whole file.
    reading: Option<Arc<Reading>>,
}

/// A CSV file that the model has read, and where it does so.
#[derive(Clone, Debug)]
pub struct TableFile {
    pub span: Span,
    pub reading: Arc<Reading>,
}

impl From<Table> for Value {
    fn from(table: Table) -> Self {
        Self::Table(Sheet::new(table, None))
    }
}

impl Sheet {
    fn new(table: Table, reading: Option<Arc<Reading>>) -> Arc<Self> {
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

    /// One name gives a column; several, or a list of them, give a table.
    pub fn pick(&self, names: &[&Operand]) -> Result<Value> {
        let positions = names.iter().map(|name| self.positions(name)).collect::<Result<Vec<_>>>()?.concat();
        match names {
            [name] if name.array.shape == Shape::Scalar => Ok(self.column(positions[0])?.into()),
            _ => self.part(None, &positions),
        }
    }

    /// The position of each column that `names` holds.
    pub fn positions(&self, names: &Operand) -> Result<Vec<usize>> {
        names.clone().uniform()?.texts().map(|text| self.position(text).at(names.span)).collect()
    }

    /// A table of these columns, with these rows or with all.
    pub fn part(&self, rows: Option<&[usize]>, columns: &[usize]) -> Result<Value> {
        check_area(rows.map_or(1, <[usize]>::len), columns.len())?;
        let columns = columns.iter().map(|&j| &self.table.columns()[j]);
        let pick =
            |column: &Arc<Column>| rows.map_or_else(|| column.clone(), |rows| column.select(rows).into());
        Ok(Table::new(columns.map(pick).collect()).into())
    }

    /// The numbers that one row has in these columns.
    pub fn row(&self, row: usize, columns: &[usize]) -> Result<Array> {
        let cells = columns.iter().map(|&j| Ok(numbers_of(&self.table.columns()[j])?[row]));
        cells.collect::<Result<_>>().map(Array::vector)
    }

    fn position(&self, name: &str) -> Result<usize> {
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
                        format!("\nthe header is line {line} of {}; `skip` passes over lines", reading.name())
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

pub fn option<'a>(call: &'a Call, name: &str) -> Option<&'a Expr> {
    call.options.iter().rev().find(|option| option.0.text == name).map(|option| &option.1)
}

impl Evaluator {
    /// `table.name`.
    pub fn column(&mut self, table: &Expr, name: &Name, scope: &Scope<'_>) -> Result<Value> {
        let array = match (self.evaluate(table, scope)?, name.text.as_str()) {
            (Value::Table(sheet), text) => sheet.position(text).and_then(|position| sheet.column(position)),
            (Value::Labelled { matrix, .. }, "X") => Ok(matrix),
            (Value::Labelled { labels, .. }, "y") => Ok(labels),
            (Value::Labelled { .. }, text) => {
                let help = "a LIBSVM data set has the matrix `X` and the labels `y`".to_owned();
                Err(Fault::UnknownColumn { name: text.to_owned(), help }.into())
            }
            (value, text) => {
                let help =
                    if text == "T" { "the transpose is `A'`" } else { "only a table has named columns" };
                Err(Fault::expected_with("a table", value.into_array(table.span)?.describe(), help)
                    .at(table.span))
            }
        };
        array.map(Value::Array).at(name.span)
    }

    /// Evaluates `csv(…)` or `libsvm(…)`, with `path`, if there is one, in place of its own.
    pub fn read(&mut self, call: &Call, path: Option<&Path>, scope: &Scope<'_>) -> Result<Value> {
        let argument = &call.arguments[0];
        let path = path.map_or_else(|| self.path(argument, scope), |path| Ok(path.to_owned()))?;
        self.inputs.push(path.clone());
        if Builtin::of(call)? == Builtin::Csv {
            let options = self.csv_options(call, scope)?;
            let (table, reading) =
                read_within_limits(path, move |path| data::read_csv(path, &options)).at(argument.span)?;
            self.budget.spend(OPENING + table.rows() * table.columns().len())?;
            let reading = Arc::new(reading);
            self.tables.push(TableFile { span: argument.span, reading: reading.clone() });
            return Ok(Value::Table(Sheet::new(table, Some(reading))));
        }
        let features = option(call, "features")
            .map(|expr| check_size(self.count(expr, scope)?).at(expr.span))
            .transpose()?;
        let Labelled { matrix, width, labels } =
            read_within_limits(path, move |path| data::read_libsvm(path, features)).at(argument.span)?;
        self.budget.spend(OPENING + matrix.entries())?;
        let matrix = Array::of_sparse(matrix, check_size(width as f64)?);
        Ok(Value::Labelled { matrix, labels: Array::vector(labels) })
    }

    fn text(&mut self, expr: &Expr, scope: &Scope<'_>) -> Result<String> {
        let array = self.array(expr, scope)?;
        let text = array.texts().next().filter(|_| array.shape == Shape::Scalar).map(str::to_owned);
        text.ok_or_else(|| Fault::expected("text in double quotes", array.describe()).at(expr.span))
    }

    fn path(&mut self, expr: &Expr, scope: &Scope<'_>) -> Result<PathBuf> {
        let text = self.text(expr, scope)?;
        Ok(if self.uses_given(expr) { text.into() } else { self.directory.join(text) })
    }

    fn csv_options(&mut self, call: &Call, scope: &Scope<'_>) -> Result<CsvOptions> {
        let mut flag =
            |name| option(call, name).map(|expr| self.truths_at(expr, scope).map(|it| it[0])).transpose();
        let (header, index, quote, totals) =
            (flag("header")?, flag("index")?, flag("quote")?, flag("totals")?);
        let mut count =
            |name| option(call, name).map(|expr| self.count(expr, scope).map(|it| it as usize)).transpose();
        let (skip, footer) = (count("skip")?, count("footer")?);
        let comment = option(call, "comment").map(|expr| self.text(expr, scope)).transpose()?;
        let mut mark = |name| option(call, name).map(|expr| self.character(expr, scope)).transpose();
        let (separator, decimal) = (mark("separator")?, mark("decimal")?);
        Ok(CsvOptions { header, separator, decimal, index, comment, quote, skip, footer, totals })
    }

    fn character(&mut self, expr: &Expr, scope: &Scope<'_>) -> Result<char> {
        let text = self.text(expr, scope)?.replace("\\t", "\t");
        text.parse().map_err(|_| {
            Fault::expected("one character", format!("`{}`", spelling::abridge(&text))).at(expr.span)
        })
    }
}
