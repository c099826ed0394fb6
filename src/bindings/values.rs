//! Values for a model, from a host's arrays and back to them. Nothing here uses a thread pool.

use std::sync::Arc;

use super::{Entries, Labelled};
use crate::api::{Model, Table, Value};
use crate::compile::{self, Array, Cells, Given};
use crate::data::{self, Text, Values};
use crate::linalg::Csr;
use crate::model::Shape;
use crate::solve::Error;

/// All that a [`Value`] holds. Each converts to the other.
pub enum Contents {
    /// Text, which for `data` is a path.
    Text(String),
    /// A dense array.
    Array(Labelled),
    /// A matrix in compressed rows, each in ascending order of column, with no stored zeros.
    Sparse {
        /// The number of columns.
        width: usize,
        /// Row `i` holds the entries `starts[i]..starts[i + 1]`.
        starts: Vec<usize>,
        /// The column of each entry.
        columns: Vec<u32>,
        /// The value of each entry.
        values: Vec<f64>,
    },
    /// The matrix and the labels that stand in for `libsvm(…)`.
    Dataset(Value, Value),
    /// The columns that stand in for `csv(…)`, and the names of those that label the rows.
    Table(Vec<(String, Column)>, Vec<String>),
}

/// The cells of a table's column. As in a file, a missing cell is an error only once the column is used.
pub enum Column {
    /// NaN is missing.
    Numbers(Vec<f64>),
    /// Some texts, and which of them each row holds. The empty text is missing.
    Text(Vec<String>, Vec<u32>),
}

#[derive(Debug, thiserror::Error)]
enum BadValue {
    #[error("its indices are out of order or out of range")]
    Indices,
    #[error("a data set is a matrix `X` and a vector `y` with an entry for each of its rows")]
    Dataset,
}

/// Whether the model declares `name` as `data`, so that a table or a data set suits it better than an array.
pub fn is_data(model: &Model, name: &str) -> bool {
    compile::is_data(&model.input.source, name)
}

impl TryFrom<Contents> for Value {
    type Error = Error;

    fn try_from(contents: Contents) -> Result<Self, Error> {
        match contents {
            Contents::Text(text) => Ok(Self(Given::Text(text))),
            Contents::Array(array) => array.try_into(),
            Contents::Sparse { width, starts, columns, values } => {
                sparse(Csr { starts, columns, values }, width)
            }
            Contents::Dataset(Self(Given::Array(matrix)), Self(Given::Array(labels))) if matches!(matrix.shape, Shape::Matrix(rows, _) if labels.shape == Shape::Vector(rows)) => {
                Ok(Self(Given::Dataset([matrix, labels].into())))
            }
            Contents::Dataset(..) => Err(Error::plain(BadValue::Dataset)),
            Contents::Table(columns, keys) => {
                let add = |table: Table, (name, cells)| table.with_column(column(name, cells)?);
                let table = columns.into_iter().try_fold(Table::default(), add)?;
                Ok(keys.iter().fold(table, |table, key| table.with_key(key)).into())
            }
        }
    }
}

fn sparse(matrix: Csr, width: usize) -> Result<Value, Error> {
    let Csr { starts, columns, values } = &matrix;
    let is_row = |ends: &[usize]| {
        columns.get(ends[0]..ends[1]).is_some_and(|row| {
            row.is_sorted_by(|a, b| a < b) && row.last().is_none_or(|&last| (last as usize) < width)
        })
    };
    let covers_entries = starts.first() == Some(&0) && starts.last() == Some(&columns.len());
    if !(covers_entries && columns.len() == values.len() && starts.windows(2).all(is_row)) {
        return Err(Error::plain(BadValue::Indices));
    }
    Ok(Value(Given::Array(Array::of_sparse(matrix, width))))
}

fn column(name: String, cells: Column) -> Result<data::Column, Error> {
    let (missing, values) = match cells {
        Column::Numbers(numbers) => {
            (numbers.iter().position(|number| number.is_nan()), Values::Numbers(numbers.into()))
        }
        Column::Text(levels, codes) if codes.iter().all(|&code| (code as usize) < levels.len()) => {
            let missing = codes.iter().position(|&code| levels[code as usize].is_empty());
            (missing, Values::Text(Text::new(levels, codes)))
        }
        Column::Text(..) => return Err(Error::plain(BadValue::Indices)),
    };
    Ok(data::Column::new(name, values).with_missing(missing))
}

impl From<&Value> for Contents {
    fn from(value: &Value) -> Self {
        match &value.0 {
            Given::Text(text) | Given::Typed(text) => Self::Text(text.clone()),
            Given::Array(array) => array_contents(array),
            Given::Dataset(arrays) => {
                let [matrix, labels] = arrays.clone().map(|array| Value(Given::Array(array)));
                Self::Dataset(matrix, labels)
            }
            Given::Table(table, keys) => {
                let cells = |column: &Arc<data::Column>| match column.unchecked_values() {
                    Values::Numbers(numbers) => Column::Numbers(numbers.to_vec()),
                    Values::Text(Text { levels, codes }) => Column::Text(levels.to_vec(), codes.to_vec()),
                };
                Self::Table(
                    table.columns().iter().map(|it| (it.name.clone(), cells(it))).collect(),
                    keys.clone(),
                )
            }
        }
    }
}

fn array_contents(array: &Array) -> Contents {
    let entries = match &array.cells {
        Cells::Sparse(matrix) => {
            let Csr { starts, columns, values } = Csr::clone(matrix);
            return Contents::Sparse { width: array.shape.sizes()[1], starts, columns, values };
        }
        Cells::Numbers(numbers) => Entries::Numbers(numbers.to_vec()),
        Cells::Mask(truths) => Entries::Mask(truths.to_vec()),
        Cells::Text(..) => Entries::Texts(array.texts().map(String::from).collect()),
        Cells::Terms(_) | Cells::Rows(..) => unreachable!("only a model makes these"),
    };
    Contents::Array(Labelled::new(array.shape, &array.axes, entries))
}
