//! An array with its labels, as it passes to and from a host.

use crate::api::Value;
use crate::compile::{self, Given};
use crate::model::{Axes, Axis, Key, Shape};
use crate::solve::{Array, Error};

/// An array with its labels.
pub struct Labelled {
    /// The length of each axis.
    pub sizes: Vec<usize>,
    /// With the last index fastest.
    pub entries: Entries,
    /// The keys of each axis: none if it is plain, and several if it is sparse. It may be empty if all are plain.
    pub axes: Vec<Vec<Entries>>,
}

/// The entries of an array, or the labels of one key.
pub enum Entries {
    /// Real numbers.
    Numbers(Vec<f64>),
    /// Conditions.
    Mask(Vec<bool>),
    /// Text.
    Texts(Vec<String>),
}

impl Labelled {
    pub(super) fn new(shape: Shape, axes: &Axes, entries: Entries) -> Self {
        let keys = |axis: Axis| match axis.is_plain() {
            true => Vec::new(),
            false => axis.keys().columns().iter().map(labels).collect(),
        };
        Self { sizes: shape.sizes(), entries, axes: axes.of(shape).into_iter().map(keys).collect() }
    }
}

fn labels(key: &Key) -> Entries {
    match key.levels() {
        None => Entries::Numbers(key.codes().to_vec()),
        Some(_) => Entries::Texts(key.labels().map(|label| label.to_string()).collect()),
    }
}

impl From<&Array> for Labelled {
    fn from(array: &Array) -> Self {
        Self::new(array.shape, &array.axes, Entries::Numbers(array.to_vec()))
    }
}

impl TryFrom<Labelled> for Value {
    type Error = Error;

    fn try_from(Labelled { sizes, entries, axes }: Labelled) -> Result<Self, Error> {
        let shape = |len| {
            let shape = Shape::of(&sizes).filter(|shape| shape.len() == len);
            shape.ok_or_else(|| Error::plain(format!("an array cannot have the shape {sizes:?}")))
        };
        let mut value = Self(Given::Array(match entries {
            Entries::Numbers(numbers) => compile::Array::of_numbers(shape(numbers.len())?, numbers),
            Entries::Mask(truths) => compile::Array::of_mask(shape(truths.len())?, truths),
            Entries::Texts(texts) => compile::Array::of_text(shape(texts.len())?, texts),
        }));
        for (axis, keys) in axes.into_iter().enumerate() {
            for key in keys {
                value = match key {
                    Entries::Numbers(numbers) => value.with_labels(axis, numbers),
                    Entries::Mask(truths) => value.with_labels(axis, truths.into_iter().map(f64::from)),
                    Entries::Texts(texts) => value.with_labels(axis, &texts),
                }?;
            }
        }
        Ok(value)
    }
}
