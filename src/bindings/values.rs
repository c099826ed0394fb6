//! Values for a model, from a host's arrays. Nothing here uses a thread pool.

use crate::api::{Model, Table, Value};
use crate::compile::{self, Array, Given};
use crate::data::{self, Text, Values};
use crate::linalg::Csr;
use crate::model::Shape;
use crate::solve::Error;

#[derive(Debug, thiserror::Error)]
enum BadValue {
    #[error("the indices of the sparse matrix are out of order or out of range")]
    Indices,
    #[error("a data set is a matrix `X` and a vector `y` with an entry for each of its rows")]
    Dataset,
}

/// A matrix in compressed rows, each in ascending order of column, with no stored zeros.
pub struct SparseRows {
    /// The number of columns.
    pub width: usize,
    /// Row `i` holds the entries `starts[i]..starts[i + 1]`.
    pub starts: Vec<usize>,
    /// The column of each entry.
    pub columns: Vec<u32>,
    /// The value of each entry.
    pub values: Vec<f64>,
}

/// A sparse matrix.
pub fn sparse(SparseRows { width, starts, columns, values }: SparseRows) -> Result<Value, Error> {
    let is_row = |ends: &[usize]| {
        columns.get(ends[0]..ends[1]).is_some_and(|row| {
            row.is_sorted_by(|a, b| a < b) && row.last().is_none_or(|&last| (last as usize) < width)
        })
    };
    let covers_entries = starts.first() == Some(&0) && starts.last() == Some(&columns.len());
    if !(covers_entries && columns.len() == values.len() && starts.windows(2).all(is_row)) {
        return Err(Error::plain(BadValue::Indices));
    }
    Ok(Value(Given::Array(Array::of_sparse(Csr { starts, columns, values }, width))))
}

/// What stands in for a model's `libsvm(…)`.
pub fn dataset(matrix: Value, labels: Value) -> Result<Value, Error> {
    match (matrix.0, labels.0) {
        (Given::Array(matrix), Given::Array(labels)) if matches!(matrix.shape, Shape::Matrix(rows, _) if labels.shape == Shape::Vector(rows)) => {
            Ok(Value(Given::Dataset([matrix, labels].into())))
        }
        _ => Err(Error::plain(BadValue::Dataset)),
    }
}

/// The cells of a table's column. As in a file, a missing cell is an error only once the column is used.
pub enum Column {
    /// NaN is missing.
    Numbers(Vec<f64>),
    /// The distinct texts, and which of them each row holds. Any other code is missing.
    Text(Vec<String>, Vec<u32>),
}

/// What stands in for a model's `csv(…)`, with the names of the columns that label its rows.
pub fn table(columns: Vec<(String, Column)>, keys: &[String]) -> Result<Value, Error> {
    let add = |table: Table, (name, column)| {
        let (missing, values) = match column {
            Column::Numbers(numbers) => {
                (numbers.iter().position(|number| number.is_nan()), Values::Numbers(numbers.into()))
            }
            Column::Text(mut levels, mut codes) => {
                let blank = levels.len() as u32;
                let missing = codes.iter().position(|&code| code >= blank);
                levels.extend(missing.map(|_| String::new()));
                codes.iter_mut().for_each(|code| *code = blank.min(*code));
                (missing, Values::Text(Text::new(levels, codes)))
            }
        };
        table.with_column(data::Column::new(name, values).with_missing(missing))
    };
    let table = columns.into_iter().try_fold(Table::default(), add)?;
    Ok(keys.iter().fold(table, |table, key| table.with_key(key)).into())
}

/// Whether the model declares `name` as `data`, so that a table or a data set suits it better than an array.
pub fn is_data(model: &Model, name: &str) -> bool {
    compile::is_data(&model.input.source, name)
}
