//! `_imela.native`, the part of the Python package that calls the library.
//!
//! Its objects never change. `python/imela` holds the classes that users see, and
//! `python/_imela/native.pyi` the types of what is here.

mod arrays;
mod model;
mod results;
mod settings;
mod values;
mod worker;

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

pyo3::create_exception!(
    imela,
    ModelError,
    PyValueError,
    "A fault in a model, in its data or in the settings. Its text is the command's message."
);

fn model_error(error: impl ToString) -> PyErr {
    ModelError::new_err(error.to_string())
}

#[pymodule]
mod native {
    use std::ffi::OsString;

    use pyo3::prelude::*;

    #[pymodule_export]
    use super::ModelError;
    #[pymodule_export]
    use super::model::Model;
    #[pymodule_export]
    use super::values::{Value, array, dataset, sparse, table, text};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    /// Runs the command, and returns its exit status. The process must do nothing else.
    #[pyfunction]
    fn run_command(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
        py.detach(|| imela::run_command_with(arguments))
    }
}
