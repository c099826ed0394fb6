//! Reading data files, and `table.column`.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::Evaluator;
use crate::compile::builtin::Builtin;
use crate::compile::error::{At, Fault, Result};
use crate::compile::limits::check_size;
use crate::compile::value::{Array, Frame, Operand, Scope, Value};
use crate::data::{self, CsvOptions, DataError, Dataset, Reading};
use crate::diagnostic::{Span, spelling};
use crate::model::Shape;
use crate::resources::{self, memory};
use crate::syntax::{Call, Expr, Name};

/// The work of reading a file, apart from its entries, so that a loop cannot read without end.
const WORK_PER_FILE: usize = 1_000_000;
/// Reading a file of this many bytes takes long enough to be worth cancelling.
const LONG_FILE: u64 = 16 << 20;
/// What reading takes for each byte of a file: the text, and the numbers in it.
const BYTES_PER_BYTE: u64 = 3;

/// A CSV file that the model has read, and where it does so.
#[derive(Clone, Debug)]
pub struct TableFile {
    pub span: Span,
    pub reading: Arc<Reading>,
}

impl Evaluator {
    /// `table.name`.
    pub fn column(&mut self, table: &Expr, name: &Name, scope: &Scope<'_>) -> Result<Value> {
        let array = match (self.evaluate(table, scope)?, name.text.as_str()) {
            (Value::Table(frame), text) => frame.position(text).and_then(|position| frame.column(position)),
            (Value::Dataset(parts), "X") => Ok(parts[0].clone()),
            (Value::Dataset(parts), "y") => Ok(parts[1].clone()),
            (Value::Dataset(_), text) => {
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
            let (table, reading) = self
                .read_file(path, move |path, text| data::parse_csv(path, text, &options))
                .at(argument.span)?;
            self.budget.spend(WORK_PER_FILE + table.rows() * table.columns().len())?;
            let reading = Arc::new(reading);
            self.tables.push(TableFile { span: argument.span, reading: reading.clone() });
            return Ok(Value::Table(self.with_keys(Frame::new(table, Some(reading)), call, scope)?.into()));
        }
        let features = call
            .option("features")
            .map(|expr| check_size(self.count(expr, scope)?).at(expr.span))
            .transpose()?;
        let Dataset { matrix, width, labels } = self
            .read_file(path, move |path, text| data::parse_libsvm(path, text, features))
            .at(argument.span)?;
        self.budget.spend(WORK_PER_FILE + matrix.entries())?;
        let matrix = Array::of_sparse(matrix, check_size(width as f64)?);
        Ok(Value::Dataset([matrix, Array::vector(labels)].into()))
    }

    /// Applies the options `key` and `missing`. A number is no stand-in for a key.
    pub fn with_keys(&mut self, mut frame: Frame, call: &Call, scope: &Scope<'_>) -> Result<Frame> {
        let missing = call.option("missing").map(|expr| self.operand(expr, scope)).transpose()?;
        missing.iter().try_for_each(Operand::check_scalar)?;
        if let Some(text) = missing.iter().flat_map(|it| it.array.texts()).next() {
            frame = frame.map(|table| table.with_missing_text(text));
        }
        if let Some(expr) = call.option("key") {
            let names = self.array(expr, scope)?;
            if !names.is_text() {
                return Err(Fault::expected("the names of columns", names.describe()).at(expr.span));
            }
            frame = frame.keyed(names.texts()).at(expr.span)?;
        }
        if let Some(number) = missing.filter(|it| !it.array.is_text()) {
            let value = number.constant("data is fixed before solving")?[0];
            number.uniform()?;
            frame = frame.map(|table| table.with_missing_numbers(value));
        }
        Ok(frame)
    }

    /// Calls `parse` on the text of a file. A pipe counts as long, since it may never end.
    fn read_file<T: Send + 'static>(
        &self,
        path: PathBuf,
        parse: impl FnOnce(&Path, &str) -> Result<T, DataError> + Send + 'static,
    ) -> Result<T, DataError> {
        let bundle = self.bundle.clone();
        let (len, is_file) = match bundle.get(&path) {
            Some(text) => (text.len() as u64, true),
            None => fs::metadata(&path).map_or((0, true), |file| (file.len(), file.is_file())),
        };
        memory::reserve(
            len.saturating_mul(BYTES_PER_BYTE).try_into().unwrap_or(usize::MAX),
            "reading the data",
        );
        resources::detach(len > LONG_FILE || !is_file, move || parse(&path, &bundle.read_text(&path)?))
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
            |name| call.option(name).map(|expr| self.truths_at(expr, scope).map(|it| it[0])).transpose();
        let (header, index, quote, totals) =
            (flag("header")?, flag("index")?, flag("quote")?, flag("totals")?);
        let header = header.or(call.option("key").map(|_| true));
        let mut count =
            |name| call.option(name).map(|expr| self.count(expr, scope).map(|it| it as usize)).transpose();
        let (skip, footer) = (count("skip")?, count("footer")?);
        let comment = call.option("comment").map(|expr| self.text(expr, scope)).transpose()?;
        let mut mark = |name| call.option(name).map(|expr| self.character(expr, scope)).transpose();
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
