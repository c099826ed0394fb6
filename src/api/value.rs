//! What a program can put in place of a model's `param` or `data`.

use nalgebra::{Dim, Matrix, RawStorage};

use super::Table;
use crate::compile::{self, Given};
use crate::data;
use crate::model::{Axes, Axis, Key, Keys, Label, Shape};
use crate::solve::{Array, Error};

/// A value for [`Model::set`](crate::Model::set): a number, a slice, a nalgebra vector or
/// matrix, an [`Array`] from a solution, a [`Table`], a set of texts, or text, which for `data` is a path.
#[derive(Clone, Debug)]
pub struct Value(pub(crate) Given);

#[derive(Debug, thiserror::Error)]
enum BadArray {
    #[error("{entries} entries cannot have the shape {shape:?}")]
    Shape { entries: usize, shape: Vec<usize> },
    #[error("the value has no axis {0}")]
    NoAxis(usize),
    #[error("axis {axis} has {expected} positions, but {found} labels were supplied")]
    Length { axis: usize, expected: usize, found: usize },
    #[error("the labels of an axis must be all text or all finite numbers")]
    Mixed,
}

impl Value {
    /// An array with any number of axes, from its entries with the last index fastest.
    ///
    /// # Errors
    /// If the entries do not fill the shape.
    pub fn array(shape: &[usize], entries: Vec<f64>) -> Result<Self, Error> {
        match Shape::of(shape).filter(|shape| shape.len() == entries.len()) {
            Some(shape) => Ok(Self::plain(shape, entries)),
            None => Err(Error::plain(BadArray::Shape { entries: entries.len(), shape: shape.to_vec() })),
        }
    }

    /// Labels an axis of an array, counted from 0. Labelling it again adds a key, which
    /// makes it a sparse axis.
    ///
    /// ```
    /// let mut model = imela::Model::new(r#"
    ///     param METAL = ["tin", "lead"]
    ///     param want[METAL] = 0
    ///     var x[METAL]
    ///     minimize sumsq(x - want)
    /// "#);
    /// let want = imela::Value::from([5.0, 1.0]).with_labels(0, ["lead", "tin"])?;
    /// let solution = model.set("want", want).solve()?;
    /// assert!((solution["x"].at(["lead"]).unwrap() - 5.0).abs() < 1e-6);
    /// # Ok::<(), imela::Error>(())
    /// ```
    ///
    /// # Errors
    /// If there is no such axis, or not one label for each position, or text is mixed with numbers.
    /// Labels that repeat are an error of the solve.
    pub fn with_labels<'a>(
        mut self,
        axis: usize,
        labels: impl IntoIterator<Item = impl Into<Label<'a>>>,
    ) -> Result<Self, Error> {
        let Given::Array(array) = &mut self.0 else {
            return Err(Error::plain(BadArray::NoAxis(axis)));
        };
        let mut axes = array.axes();
        let old = axes.get(axis).ok_or_else(|| Error::plain(BadArray::NoAxis(axis)))?;
        let key = Key::of_labels(labels.into_iter().map(Into::into))
            .filter(|key| key.codes().iter().all(|code| code.is_finite()))
            .ok_or_else(|| Error::plain(BadArray::Mixed))?;
        if key.len() != old.len() {
            return Err(Error::plain(BadArray::Length { axis, expected: old.len(), found: key.len() }));
        }
        let mut keys = if old.is_plain() { Vec::new() } else { old.keys().columns().to_vec() };
        keys.push(key);
        axes[axis] = Axis::of(Keys::new(keys));
        array.axes = Axes::new(&axes);
        Ok(self)
    }

    fn plain(shape: Shape, entries: Vec<f64>) -> Self {
        Self(Given::Array(compile::Array::of_numbers(shape, entries)))
    }
}

impl From<f64> for Value {
    fn from(number: f64) -> Self {
        Self::plain(Shape::Scalar, vec![number])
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
        Self::plain(Shape::Vector(numbers.len()), numbers)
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
        Self::plain(shape, by_rows.collect())
    }
}

impl<R: Dim, C: Dim, S: RawStorage<f64, R, C>> From<Matrix<f64, R, C, S>> for Value {
    fn from(matrix: Matrix<f64, R, C, S>) -> Self {
        (&matrix).into()
    }
}

impl From<&Array> for Value {
    fn from(array: &Array) -> Self {
        let plain = compile::Array::of_numbers(array.shape, array.to_vec());
        Self(Given::Array(compile::Array { axes: array.axes.clone(), ..plain }))
    }
}

impl From<&str> for Value {
    fn from(text: &str) -> Self {
        Self(Given::Text(text.into()))
    }
}

/// A set of labels.
impl<'a> FromIterator<&'a str> for Value {
    fn from_iter<I: IntoIterator<Item = &'a str>>(texts: I) -> Self {
        let texts: Vec<String> = texts.into_iter().map(String::from).collect();
        Self(Given::Array(compile::Array::of_text(Shape::Vector(texts.len()), texts)))
    }
}

impl From<Table> for Value {
    fn from(table: Table) -> Self {
        Self(Given::Table(data::Table::new(table.columns), table.keys))
    }
}
