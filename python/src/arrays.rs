//! NumPy arrays with their labels, to and from the library's.

use imela::bindings::{Entries, Labelled};
use numpy::{Element, PyArray1, PyArrayMethods, PyReadonlyArray1};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;

/// The sizes, the entries, and the keys of each axis.
#[derive(FromPyObject)]
pub struct Given<'py>(Vec<usize>, Flat<'py>, Vec<Vec<Flat<'py>>>);

#[derive(FromPyObject)]
enum Flat<'py> {
    Numbers(PyReadonlyArray1<'py, f64>),
    Mask(PyReadonlyArray1<'py, bool>),
    Texts(Vec<String>),
}

/// A float, a string or a NumPy array, and the keys of each axis.
pub type Found<'py> = (Bound<'py, PyAny>, Vec<Vec<Bound<'py, PyAny>>>);

impl From<Given<'_>> for Labelled {
    fn from(Given(sizes, entries, axes): Given<'_>) -> Self {
        let axes = axes.into_iter().map(|keys| keys.into_iter().map(Into::into).collect()).collect();
        Self { sizes, entries: entries.into(), axes }
    }
}

impl From<Flat<'_>> for Entries {
    fn from(flat: Flat<'_>) -> Self {
        match flat {
            Flat::Numbers(numbers) => Self::Numbers(owned(numbers)),
            Flat::Mask(truths) => Self::Mask(owned(truths)),
            Flat::Texts(texts) => Self::Texts(texts),
        }
    }
}

pub fn owned<T: Element + Clone>(array: PyReadonlyArray1<'_, T>) -> Vec<T> {
    array.as_array().to_vec()
}

/// What converts back to a [`Given`].
pub fn given(py: Python<'_>, Labelled { sizes, entries, axes }: Labelled) -> PyResult<Bound<'_, PyAny>> {
    (sizes, flat(py, entries)?, keys(py, axes)?).into_bound_py_any(py)
}

pub fn found(py: Python<'_>, Labelled { sizes, entries, axes }: Labelled) -> PyResult<Found<'_>> {
    let value = match entries {
        Entries::Numbers(numbers) => shaped(py, numbers, sizes),
        Entries::Mask(truths) => shaped(py, truths, sizes),
        Entries::Texts(texts) => {
            let objects = texts.into_iter().map(|text| text.into_py_any(py));
            shaped(py, objects.collect::<PyResult<_>>()?, sizes)
        }
    };
    Ok((value?, keys(py, axes)?))
}

fn keys(py: Python<'_>, axes: Vec<Vec<Entries>>) -> PyResult<Vec<Vec<Bound<'_, PyAny>>>> {
    axes.into_iter().map(|keys| keys.into_iter().map(|key| flat(py, key)).collect()).collect()
}

fn flat(py: Python<'_>, entries: Entries) -> PyResult<Bound<'_, PyAny>> {
    match entries {
        Entries::Numbers(numbers) => Ok(PyArray1::from_vec(py, numbers).into_any()),
        Entries::Mask(truths) => Ok(PyArray1::from_vec(py, truths).into_any()),
        Entries::Texts(texts) => texts.into_bound_py_any(py),
    }
}

/// The entry itself if there are no axes.
fn shaped<'py, T>(py: Python<'py>, mut entries: Vec<T>, sizes: Vec<usize>) -> PyResult<Bound<'py, PyAny>>
where
    T: Element + IntoPyObject<'py>,
{
    match entries.pop_if(|_| sizes.is_empty()) {
        Some(scalar) => scalar.into_bound_py_any(py),
        None => Ok(PyArray1::from_vec(py, entries).reshape(sizes)?.into_any()),
    }
}
