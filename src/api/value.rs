//! What a program can put in place of a model's `param` or `data`.

use std::sync::Arc;

use nalgebra::{Dim, Matrix, RawStorage};

use crate::compile::Given;
use crate::data::{self, Column, Text, Values};
use crate::model::Shape;
use crate::solve::{Array, Error};

/// A value for [`Model::set`](crate::Model::set): a number, a slice, a nalgebra vector or
/// matrix, an [`Array`] from a solution, a [`Table`], or text, which for `data` is a path.
#[derive(Clone, Debug)]
pub struct Value(pub(super) Given);

impl From<f64> for Value {
    fn from(number: f64) -> Self {
        Self(Given::Numbers(Shape::Scalar, vec![number]))
    }
}

impl From<i32> for Value {
    fn from(number: i32) -> Self {
        f64::from(number).into()
    }
}

impl From<usize> for Value {
    fn from(count: usize) -> Self {
        (count as f64).into()
    }
}

impl From<Vec<f64>> for Value {
    fn from(numbers: Vec<f64>) -> Self {
        Self(Given::Numbers(Shape::Vector(numbers.len()), numbers))
    }
}

impl From<&[f64]> for Value {
    fn from(numbers: &[f64]) -> Self {
        numbers.to_vec().into()
    }
}

impl<const N: usize> From<[f64; N]> for Value {
    fn from(numbers: [f64; N]) -> Self {
        numbers.to_vec().into()
    }
}

/// A type with one column, such as `DVector`, is a vector. Any other is a matrix.
impl<R: Dim, C: Dim, S: RawStorage<f64, R, C>> From<&Matrix<f64, R, C, S>> for Value {
    fn from(matrix: &Matrix<f64, R, C, S>) -> Self {
        let (rows, columns) = matrix.shape();
        let shape =
            if C::try_to_usize() == Some(1) { Shape::Vector(rows) } else { Shape::Matrix(rows, columns) };
        let by_rows = (0..rows).flat_map(|i| (0..columns).map(move |j| matrix[(i, j)]));
        Self(Given::Numbers(shape, by_rows.collect()))
    }
}

impl<R: Dim, C: Dim, S: RawStorage<f64, R, C>> From<Matrix<f64, R, C, S>> for Value {
    fn from(matrix: Matrix<f64, R, C, S>) -> Self {
        (&matrix).into()
    }
}

impl From<&Array> for Value {
    fn from(array: &Array) -> Self {
        Self(Given::Numbers(array.shape, array.as_slice().to_vec()))
    }
}

impl From<&str> for Value {
    fn from(text: &str) -> Self {
        Self(Given::Text(text.into()))
    }
}

impl From<Table> for Value {
    fn from(table: Table) -> Self {
        Self(Given::Table(data::Table::new(table.columns)))
    }
}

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
    columns: Vec<Arc<Column>>,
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
            None => self.with(name, Values::Numbers(numbers.into())),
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
        self.with(name, Values::Text(Text::new(levels, codes)))
    }

    fn with(mut self, name: &str, values: Values) -> Result<Self, Error> {
        let column = Column::new(name.into(), values);
        if self.columns.iter().any(|other| other.name == name) {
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
