//! The values of a result, with their labels.

use std::ops::Deref;

use nalgebra::{DMatrix, DVector};

use crate::model::{Axes, Axis, Label, Shape};

/// A scalar or an array with any number of axes. It dereferences to its entries, with the last
/// index fastest.
///
/// ```
/// let solution = imela::Model::new(r#"
///     param TOWN = ["Ayr", "Ely"]
///     var x[TOWN, 0..2]
///     minimize sum((x[k, t] - t)^2 for k in TOWN, t in 0..2)
/// "#).solve()?;
/// let x = &solution["x"];
/// assert_eq!(x.shape(), [2, 3]);
/// assert_eq!(x.labels(0), Some(vec![vec!["Ayr".into(), "Ely".into()]]));
/// assert!((x.at([imela::Label::Text("Ely"), 2.into()]).unwrap() - 2.0).abs() < 1e-6);
/// # Ok::<(), imela::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Array {
    pub(crate) shape: Shape,
    pub(crate) axes: Axes,
    entries: Entries,
}

/// A model from a client has a scalar for each variable and row, which should not cost an allocation.
#[derive(Clone, Debug, PartialEq)]
enum Entries {
    One(f64),
    Many(Vec<f64>),
}

impl Array {
    /// Adding 0 turns -0 into 0, which is how anyone would write it.
    pub(crate) fn new(shape: Shape, axes: Axes, entries: &[f64]) -> Self {
        let entries = match entries {
            [only] => Entries::One(only + 0.0),
            _ => Entries::Many(entries.iter().map(|entry| entry + 0.0).collect()),
        };
        Self { shape, axes, entries }
    }

    /// The size of each axis. A scalar has none.
    pub fn shape(&self) -> Vec<usize> {
        self.shape.sizes()
    }

    /// The entry with these labels: one for each axis, or for each key of a sparse axis or a family.
    pub fn at<'a>(&self, labels: impl IntoIterator<Item = impl Into<Label<'a>>>) -> Option<f64> {
        let labels: Vec<Label<'_>> = labels.into_iter().map(Into::into).collect();
        self.axes.find(self.shape, &labels).map(|offset| self[offset])
    }

    /// For each key of an axis, counted from 0, the label of each position. Only a sparse axis or a
    /// family has several keys. An axis that is just `1..n` has nothing.
    pub fn labels(&self, axis: usize) -> Option<Vec<Vec<Label<'_>>>> {
        match self.axes.labelled()?.get(axis)? {
            Axis::Plain(_) => None,
            Axis::Keyed(keys) => Some(keys.columns().iter().map(|key| key.labels().collect()).collect()),
            range => Some(vec![(0..range.len()).flat_map(|position| range.labels(position)).collect()]),
        }
    }

    /// The number, if this is a scalar.
    pub fn scalar(&self) -> Option<f64> {
        (self.shape == Shape::Scalar).then(|| self[0])
    }

    /// The entries, row after row.
    pub fn as_slice(&self) -> &[f64] {
        self
    }

    /// The entries, row after row.
    pub fn to_vector(&self) -> DVector<f64> {
        DVector::from_column_slice(self)
    }

    /// Anything but a matrix becomes one column.
    pub fn to_matrix(&self) -> DMatrix<f64> {
        match self.shape {
            Shape::Matrix(rows, columns) => DMatrix::from_row_slice(rows, columns, self),
            _ => DMatrix::from_column_slice(self.len(), 1, self),
        }
    }

    pub(crate) fn subscript(&self, offset: usize) -> String {
        self.axes.subscript(self.shape, offset)
    }
}

impl Deref for Array {
    type Target = [f64];

    fn deref(&self) -> &[f64] {
        match &self.entries {
            Entries::One(only) => std::slice::from_ref(only),
            Entries::Many(all) => all,
        }
    }
}
