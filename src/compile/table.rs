//! Tables: reading them, their columns, and their encodings as matrices.

use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use super::array::{Array, Cells, Levels};
use super::builtin::Builtin;
use super::error::{At, Fault, Result};
use super::evaluate::Evaluator;
use super::limits::{STEP, check_area, check_size};
use super::scope::Scope;
use super::value::{Operand, Value};
use crate::data::{self, Column, CsvOptions, Labelled, Table, Values};
use crate::linalg::Csr;
use crate::model::Shape;
use crate::spelling;
use crate::syntax::{Call, Expr, Name};

/// The work of reading a file, apart from its entries, so that a loop cannot read without end.
const OPENING: usize = 1_000_000;

/// A column and what an error calls it, unless it is a vector on its own.
type Described = (Option<String>, Array);

/// A table, with the arrays made of it so far. A loop over its rows makes each only once.
#[derive(Debug)]
pub struct Sheet {
    table: Table,
    columns: Vec<OnceLock<Array>>,
    matrix: OnceLock<Array>,
}

impl From<Table> for Value {
    fn from(table: Table) -> Self {
        let columns = vec![OnceLock::new(); table.columns().len()];
        Self::Table(Arc::new(Sheet { table, columns, matrix: OnceLock::new() }))
    }
}

impl Sheet {
    /// Its rows and its columns.
    pub fn size(&self) -> (usize, usize) {
        (self.table.rows(), self.columns.len())
    }

    pub fn shape(&self) -> Shape {
        Shape::Matrix(self.table.rows(), self.columns.len())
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
        let names = self.table.columns().iter().map(|column| column.name.as_str());
        names.clone().position(|other| other == name).ok_or_else(|| {
            let help = match names
                .clone()
                .find(|other| other.strip_prefix(name).is_some_and(|rest| rest.starts_with(['.', ' ', '-'])))
            {
                Some(longer) => format!("write a name that is not one word in quotes: `[\"{longer}\"]`"),
                None => spelling::suggest(name, "columns", names),
            };
            Fault::UnknownColumn { name: spelling::abridge(name), help }.into()
        })
    }

    pub fn column(&self, position: usize) -> Result<Array> {
        let column = &self.table.columns()[position];
        cached(&self.columns[position], || {
            Ok(match column.values()? {
                Values::Numbers(numbers) => Array::vector(numbers.clone()),
                Values::Text(text) => {
                    let levels = Levels { names: text.levels.clone(), word: column.numbers().err() };
                    Array {
                        shape: Shape::Vector(column.rows()),
                        cells: Cells::Text(levels.into(), text.codes.clone().into()),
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

fn option<'a>(call: &'a Call, name: &str) -> Option<&'a Expr> {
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
            let table = data::read_csv(&path, self.csv_options(call, scope)?).at(argument.span)?;
            self.budget.spend(OPENING + table.rows() * table.columns().len())?;
            return Ok(table.into());
        }
        let features =
            option(call, "features").map(|expr| check_size(self.count(expr, scope)?).at(expr.span));
        let Labelled { matrix, width, labels } =
            data::read_libsvm(&path, features.transpose()?).at(argument.span)?;
        self.budget.spend(OPENING + matrix.entries())?;
        let matrix = Array::of_sparse(matrix, check_size(width as f64)?);
        Ok(Value::Labelled { matrix, labels: Array::vector(labels) })
    }

    pub fn one_hot(&mut self, call: &Call, scope: &Scope<'_>) -> Result<Array> {
        let (columns, rows) = self.columns(&call.arguments[0], scope)?;
        let drop = option(call, "drop").map_or(Ok(0.0), |expr| self.count(expr, scope))? as usize;
        let coded = columns.iter().map(|(_, column)| codes(column)).collect::<Result<Vec<_>>>()?;
        let width = check_size(coded.iter().map(|(_, levels)| levels.saturating_sub(drop) as f64).sum())?;
        // A dropped level is written and then overwritten, since a branch on it is unpredictable.
        let (mut columns, mut starts, mut len) = (vec![0; rows * coded.len()], vec![0], 0);
        for row in 0..rows {
            let mut first = 0;
            for (codes, levels) in &coded {
                let level = codes[row] as usize;
                columns[len] = (first + level).wrapping_sub(drop) as u32;
                len += usize::from(level >= drop);
                first += levels.saturating_sub(drop);
            }
            starts.push(len);
        }
        columns.truncate(len);
        Ok(Array::of_sparse(Csr { starts, columns, values: vec![1.0; len] }, width))
    }

    pub fn standardize(&mut self, argument: &Expr, scope: &Scope<'_>) -> Result<Array> {
        let (columns, rows) = self.columns(argument, scope)?;
        let width = columns.len();
        let mut measured = Vec::new();
        for (name, column) in &columns {
            let values = column.numbers().at(argument.span)?;
            if values.iter().all(|&value| value == values[0]) {
                return Err(
                    Fault::NoSpread(name.clone().unwrap_or_else(|| "this".to_owned())).at(argument.span)
                );
            }
            let mean = values.iter().sum::<f64>() / rows as f64;
            let deviation =
                (values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / rows as f64).sqrt();
            measured.push((values, mean, deviation));
        }
        let mut scores = Vec::with_capacity(rows * width);
        for i in 0..rows {
            scores.extend(measured.iter().map(|(values, mean, deviation)| (values[i] - mean) / deviation));
        }
        let shape =
            if let [(None, _)] = columns[..] { Shape::Vector(rows) } else { Shape::Matrix(rows, width) };
        Ok(Array::of_numbers(shape, scores))
    }

    /// The columns of a table, a matrix or a vector, and their length.
    fn columns(&mut self, argument: &Expr, scope: &Scope<'_>) -> Result<(Vec<Described>, usize)> {
        let value = self.evaluate(argument, scope)?;
        if let Value::Table(sheet) = &value {
            self.budget.spend(check_size(sheet.shape().len() as f64)?)?;
            let named = sheet.table.columns().iter().enumerate();
            let columns = named
                .map(|(j, column)| Ok((Some(format!("the column `{}`", column.name)), sheet.column(j)?)));
            return Ok((columns.collect::<Result<_>>().at(argument.span)?, sheet.table.rows()));
        }
        let array = value.into_array(argument.span)?;
        self.budget.spend(check_size(array.len() as f64)?)?;
        match array.shape {
            _ if !array.is_constant() => {
                Err(Fault::NotConstant("only data can be encoded").at(argument.span))
            }
            Shape::Scalar => {
                Err(Fault::expected("a table, a matrix or a vector", array.describe()).at(argument.span))
            }
            Shape::Vector(rows) => Ok((vec![(None, array)], rows)),
            Shape::Matrix(rows, width) => {
                let column = |j| array.select(Shape::Vector(rows), (0..rows).map(move |i| i * width + j));
                self.budget.spend(width * STEP)?;
                let columns = (0..width).map(|j| Ok((Some(format!("column {}", j + 1)), column(j)?)));
                Ok((columns.collect::<Result<_>>()?, rows))
            }
        }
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
        let header = option(call, "header")
            .map(|expr| self.truths_at(expr, scope).map(|truths| truths[0]))
            .transpose()?;
        let mut mark = |name| option(call, name).map(|expr| self.character(expr, scope)).transpose();
        Ok(CsvOptions { header, separator: mark("separator")?, decimal: mark("decimal")? })
    }

    fn character(&mut self, expr: &Expr, scope: &Scope<'_>) -> Result<char> {
        let text = self.text(expr, scope)?.replace("\\t", "\t");
        text.parse().map_err(|_| {
            Fault::expected("one character", format!("`{}`", spelling::abridge(&text))).at(expr.span)
        })
    }
}

/// The level of each entry, and how many levels there are. Numbers are in ascending order.
fn codes(column: &Array) -> Result<(Arc<Vec<u32>>, usize)> {
    if let Cells::Text(levels, codes) = &column.cells {
        return Ok((codes.clone(), levels.names.len()));
    }
    let values = column.numbers()?;
    let mut levels = values.to_vec();
    levels.sort_unstable_by(f64::total_cmp);
    levels.dedup();
    if let Some(&undefined) = levels.iter().find(|level| level.is_nan()) {
        return Err(Fault::NotFinite(undefined).into());
    }
    let codes = values.iter().map(|value| levels.partition_point(|level| level < value) as u32);
    Ok((Arc::new(codes.collect()), levels.len()))
}
