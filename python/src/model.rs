//! A model's text and files.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::path::PathBuf;

use imela::bindings::{self, Package};
use pyo3::prelude::*;

use crate::arrays::Given;
use crate::results::Outcome;
use crate::settings::Keywords;
use crate::values::Value;
use crate::{model_error, worker};

/// A [`Package`]. Its paths are strings, which unlike `pathlib`'s can be unpickled on any system.
type Fields = (String, String, OsString, BTreeMap<OsString, String>);
type Values<'py> = BTreeMap<String, Bound<'py, Value>>;
type Arrays<'py> = Vec<(String, Given<'py>)>;

/// A model without the values that are set in it, which each call is given.
#[pyclass(frozen, module = "_imela.native")]
pub struct Model(imela::Model);

#[pymethods]
impl Model {
    #[new]
    fn new(name: String, text: String, directory: PathBuf, files: BTreeMap<PathBuf, String>) -> Self {
        Self(Package { name, text, directory, files }.unpack())
    }

    /// Its folder is made absolute, so that it survives a change of the working directory.
    #[staticmethod]
    fn from_file(py: Python<'_>, path: PathBuf) -> PyResult<Self> {
        let model = py.detach(|| imela::Model::from_file(path)).map_err(model_error)?;
        let package = Package::without_files(&model);
        let directory = std::path::absolute(package.directory.join("."))?;
        Ok(Self(Package { directory, ..package }.unpack()))
    }

    #[getter]
    fn name(&self) -> &str {
        bindings::name(&self.0)
    }

    fn is_data(&self, name: &str) -> bool {
        bindings::is_data(&self.0, name)
    }

    /// The constructor's arguments for this model, with every file that it or the values name.
    fn package(&self, py: Python<'_>, values: Values<'_>) -> Fields {
        let model = self.with(values);
        let Package { name, text, directory, files } = py.detach(|| Package::with_files(&model));
        (name, text, directory.into(), files.into_iter().map(|(path, text)| (path.into(), text)).collect())
    }

    /// `start` has the variables and the duals of an earlier solution.
    fn solve<'py>(
        &self,
        py: Python<'py>,
        values: Values<'py>,
        keywords: Keywords<'py>,
        start: Option<(Arrays<'py>, Arrays<'py>)>,
        observer: Option<Py<PyAny>>,
    ) -> PyResult<Outcome<'py>> {
        let mut model = self.with(values);
        if let Some((variables, duals)) = start {
            let owned = |arrays: Arrays<'_>| arrays.into_iter().map(|(name, it)| (name, it.into())).collect();
            bindings::start_from(&mut model, owned(variables), owned(duals)).map_err(model_error)?;
        }
        let (settings, threads) = (keywords.settings()?, keywords.threads()?);
        let solution = py.detach(|| worker::solve(&model, &settings, threads, observer.as_ref()))?;
        Outcome::new(py, &solution)
    }
}

impl Model {
    fn with(&self, values: Values<'_>) -> imela::Model {
        let mut model = self.0.clone();
        for (name, value) in values {
            model.set(&name, value.get().0.clone());
        }
        model
    }
}
