//! The keywords of `solve`, which are the command's flags with `_` for `-`.

use std::collections::BTreeMap;
use std::num::NonZeroU16;
use std::time::Duration;

use imela::{Settings, bindings};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::model_error;

/// Threads beyond this only cost memory and time to start, on any machine.
const MAX_THREADS: u16 = 1024;
const COUNT: &str = "a non-negative whole number";

#[derive(FromPyObject)]
pub struct Keywords<'py>(Bound<'py, PyDict>);

impl<'py> Keywords<'py> {
    pub fn settings(&self) -> PyResult<Settings> {
        let mut settings = Settings::default();
        let method: String = self.get("method", "the name of a method")?;
        settings.method = bindings::method(&method).map_err(model_error)?;
        settings.tolerance = self.get("tol", "a positive number")?;
        settings.max_iterations = self.get("max_iter", COUNT)?;
        settings.max_steps = self.get("max_steps", COUNT)?;
        settings.time_limit = self.time_limit()?;
        settings.starts = self.get("starts", "a positive whole number")?;
        settings.seed = self.get("seed", COUNT)?;
        settings.strict = self.get("strict", "True or False")?;
        let parameters: Option<BTreeMap<String, f64>> =
            self.get("parameters", "a dict of names and numbers")?;
        for (name, value) in parameters.unwrap_or_default() {
            settings.parameters.insert(bindings::parameter(&name).map_err(model_error)?, value);
        }
        Ok(settings)
    }

    /// 0 leaves the choice to rayon.
    pub fn threads(&self) -> PyResult<usize> {
        let count: Option<NonZeroU16> = self.get("threads", "a positive whole number")?;
        Ok(count.map_or(0, |count| count.get().min(MAX_THREADS).into()))
    }

    /// A limit too long to represent is none.
    fn time_limit(&self) -> PyResult<Option<Duration>> {
        let (key, expected) = ("time_limit", "a non-negative number of seconds");
        match self.get::<Option<f64>>(key, expected)? {
            None => Ok(None),
            Some(seconds) if seconds >= 0.0 => Ok(Duration::try_from_secs_f64(seconds).ok()),
            Some(_) => self.invalid(key, expected),
        }
    }

    fn get<T: FromPyObjectOwned<'py>>(&self, key: &str, expected: &str) -> PyResult<T> {
        self.0.as_any().get_item(key)?.extract().or_else(|_| self.invalid(key, expected))
    }

    fn invalid<T>(&self, key: &str, expected: &str) -> PyResult<T> {
        let value = self.0.as_any().get_item(key)?.repr()?;
        Err(model_error(format!("error: invalid value {value} for `{key}`: expected {expected}")))
    }
}
