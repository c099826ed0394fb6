//! Values for a model, from the arrays that `imela._values` prepares.

use imela::bindings::{self, Column, Labelled, SparseRows};
use numpy::PyReadonlyArray1;
use pyo3::prelude::*;

use crate::arrays::{Given, owned};
use crate::model_error;

#[pyclass(frozen, module = "_imela.native")]
pub struct Value(pub imela::Value);

#[derive(FromPyObject)]
pub enum Cells<'py> {
    Numbers(PyReadonlyArray1<'py, f64>),
    /// The distinct texts, and which of them each row holds.
    Text(Vec<String>, PyReadonlyArray1<'py, u32>),
}

#[pyfunction]
pub fn text(text: &str) -> Value {
    Value(text.into())
}

#[pyfunction]
pub fn array(array: Given<'_>) -> PyResult<Value> {
    checked(Labelled::from(array).try_into())
}

#[pyfunction]
pub fn sparse(
    width: usize,
    starts: PyReadonlyArray1<'_, usize>,
    columns: PyReadonlyArray1<'_, u32>,
    values: PyReadonlyArray1<'_, f64>,
) -> PyResult<Value> {
    let rows = SparseRows { width, starts: owned(starts), columns: owned(columns), values: owned(values) };
    checked(bindings::sparse(rows))
}

#[pyfunction]
pub fn dataset(matrix: &Value, labels: &Value) -> PyResult<Value> {
    checked(bindings::dataset(matrix.0.clone(), labels.0.clone()))
}

#[pyfunction]
pub fn table(columns: Vec<(String, Cells<'_>)>, keys: Vec<String>) -> PyResult<Value> {
    let column = |(name, cells)| match cells {
        Cells::Numbers(numbers) => (name, Column::Numbers(owned(numbers))),
        Cells::Text(levels, codes) => (name, Column::Text(levels, owned(codes))),
    };
    checked(bindings::table(columns.into_iter().map(column).collect(), &keys))
}

fn checked(value: Result<imela::Value, imela::Error>) -> PyResult<Value> {
    value.map(Value).map_err(model_error)
}
