//! A table that a program builds.

use std::sync::Arc;

use crate::data::{Column, Text, Values};
use crate::solve::Error;

/// Named columns, to stand in for a model's `csv(...)`.
///
/// ```
/// let mut model = imela::Model::new(r#"
///     data T = csv("heights.csv")
///     var mean_height
///     minimize sumsq(T.height[T.team == "red"] - mean_height)
/// "#);
/// let table = imela::Table::default()
///     .with_numbers("height", [1.6, 1.9, 1.8])?
///     .with_text("team", ["red", "blue", "red"])?;
/// let solution = model.set("T", table).solve()?;
/// assert!((solution["mean_height"][0] - 1.7).abs() < 1e-6);
/// # Ok::<(), imela::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Table {
    pub(super) columns: Vec<Arc<Column>>,
    pub(super) keys: Vec<String>,
}

#[derive(Debug, thiserror::Error)]
enum BadColumn {
    #[error("column `{name}` has {rows} rows, but the table has {expected}")]
    Length { name: String, rows: usize, expected: usize },
    #[error("two columns are named `{0}`")]
    Repeated(String),
    #[error("row {row} of column `{name}` is not a number")]
    NotANumber { name: String, row: usize },
}

impl Table {
    /// Adds a column of numbers.
    ///
    /// # Errors
    /// If its name is taken, its length is not the table's, or it holds a NaN.
    pub fn with_numbers(self, name: &str, numbers: impl IntoIterator<Item = f64>) -> Result<Self, Error> {
        let numbers: Vec<f64> = numbers.into_iter().collect();
        match numbers.iter().position(|number| number.is_nan()) {
            Some(row) => Err(Error::plain(BadColumn::NotANumber { name: name.into(), row: row + 1 })),
            None => self.with_column(Column::new(name.into(), Values::Numbers(numbers.into()))),
        }
    }

    /// Adds a column of text.
    ///
    /// # Errors
    /// If its name is taken, or its length is not the table's.
    pub fn with_text(
        self,
        name: &str,
        cells: impl IntoIterator<Item = impl Into<String>>,
    ) -> Result<Self, Error> {
        let (levels, codes) = cells.into_iter().map(Into::into).zip(0..).unzip();
        self.with_column(Column::new(name.into(), Values::Text(Text::new(levels, codes))))
    }

    /// Labels the rows by a column, as `key` does in `csv(...)`. A further call adds a key.
    ///
    /// The `key` of the call that the table replaces, if it has one, is used instead.
    #[must_use]
    pub fn with_key(mut self, column: &str) -> Self {
        self.keys.push(column.into());
        self
    }

    pub(crate) fn with_column(mut self, column: Column) -> Result<Self, Error> {
        if self.columns.iter().any(|other| other.name == column.name) {
            return Err(Error::plain(BadColumn::Repeated(column.name)));
        }
        if let Some(expected) =
            self.columns.first().map(|first| first.rows()).filter(|&rows| rows != column.rows())
        {
            return Err(Error::plain(BadColumn::Length { rows: column.rows(), name: column.name, expected }));
        }
        self.columns.push(Arc::new(column));
        Ok(self)
    }
}
