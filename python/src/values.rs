//! Values for a model, copied from the arrays that `imela._values` prepares.

use imela::bindings::{Column, Contents};
use numpy::{IntoPyArray, PyReadonlyArray1};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;

use crate::arrays::{self, Given, owned};
use crate::model_error;

#[pyclass(frozen, module = "_imela.native")]
pub struct Value(pub imela::Value);

#[derive(FromPyObject)]
pub enum Cells<'py> {
    Numbers(PyReadonlyArray1<'py, f64>),
    /// Some texts, and which of them each row holds.
    Text(Vec<String>, PyReadonlyArray1<'py, u32>),
}

#[pyfunction]
pub fn text(text: String) -> PyResult<Value> {
    Value::new(Contents::Text(text))
}

#[pyfunction]
pub fn array(array: Given<'_>) -> PyResult<Value> {
    Value::new(Contents::Array(array.into()))
}

#[pyfunction]
pub fn sparse(
    width: usize,
    starts: PyReadonlyArray1<'_, usize>,
    columns: PyReadonlyArray1<'_, u32>,
    values: PyReadonlyArray1<'_, f64>,
) -> PyResult<Value> {
    Value::new(Contents::Sparse {
        width,
        starts: owned(starts),
        columns: owned(columns),
        values: owned(values),
    })
}

#[pyfunction]
pub fn dataset(matrix: &Value, labels: &Value) -> PyResult<Value> {
    Value::new(Contents::Dataset(matrix.0.clone(), labels.0.clone()))
}

#[pyfunction]
pub fn table(columns: Vec<(String, Cells<'_>)>, keys: Vec<String>) -> PyResult<Value> {
    let column = |(name, cells)| match cells {
        Cells::Numbers(numbers) => (name, Column::Numbers(owned(numbers))),
        Cells::Text(levels, codes) => (name, Column::Text(levels, owned(codes))),
    };
    Value::new(Contents::Table(columns.into_iter().map(column).collect(), keys))
}

impl Value {
    fn new(contents: Contents) -> PyResult<Self> {
        contents.try_into().map(Self).map_err(model_error)
    }
}

#[pymethods]
impl Value {
    /// It pickles as a call of the function above that made it.
    fn __reduce__<'py>(&self, py: Python<'py>) -> PyResult<(Bound<'py, PyAny>, Bound<'py, PyAny>)> {
        let (function, arguments) = match Contents::from(&self.0) {
            Contents::Text(text) => ("text", (text,).into_bound_py_any(py)),
            Contents::Array(array) => ("array", (arrays::given(py, array)?,).into_bound_py_any(py)),
            Contents::Sparse { width, starts, columns, values } => {
                let arguments =
                    (width, starts.into_pyarray(py), columns.into_pyarray(py), values.into_pyarray(py));
                ("sparse", arguments.into_bound_py_any(py))
            }
            Contents::Dataset(matrix, labels) => {
                ("dataset", (Self(matrix), Self(labels)).into_bound_py_any(py))
            }
            Contents::Table(columns, keys) => {
                let column = |(name, cells)| match cells {
                    Column::Numbers(numbers) => (name, numbers.into_pyarray(py)).into_bound_py_any(py),
                    Column::Text(levels, codes) => {
                        (name, (levels, codes.into_pyarray(py))).into_bound_py_any(py)
                    }
                };
                let columns = columns.into_iter().map(column).collect::<PyResult<Vec<_>>>()?;
                ("table", (columns, keys).into_bound_py_any(py))
            }
        };
        Ok((py.import("_imela.native")?.getattr(function)?, arguments?))
    }
}
