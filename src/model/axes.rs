//! The labels of an array, axis by axis.

use std::sync::Arc;

use super::{Key, Keys, Label, Shape};

#[derive(Clone, Debug)]
pub enum Axis {
    /// This many positions. They are labelled from 1, and so are those of any slice.
    Plain(usize),
    /// Consecutive whole numbers, such as `0..T`.
    Range { first: f64, len: usize },
    /// A set, or with several keys a sparse set of their combinations.
    Keyed(Arc<Keys>),
}

/// The axes of an array, which are not stored if all are plain.
#[derive(Clone, Debug, Default)]
pub struct Axes(Option<Arc<[Axis]>>);

impl Axis {
    /// The axis with these labels, which is a range if it can be.
    pub fn of(keys: Keys) -> Self {
        if let [key] = keys.columns()
            && let (None, &[first, ..]) = (key.levels(), &key.codes()[..])
            && key.codes().iter().zip(0..).all(|(&label, step)| label == first.round() + f64::from(step))
        {
            return Self::Range { first: first + 0.0, len: key.len() };
        }
        Self::Keyed(keys.into())
    }

    pub fn len(&self) -> usize {
        match self {
            Self::Plain(len) | Self::Range { len, .. } => *len,
            Self::Keyed(keys) => keys.len(),
        }
    }

    /// The number of labels at each position.
    pub fn width(&self) -> usize {
        if let Self::Keyed(keys) = self { keys.columns().len() } else { 1 }
    }

    pub fn is_plain(&self) -> bool {
        matches!(self, Self::Plain(_))
    }

    pub fn has_text(&self) -> bool {
        matches!(self, Self::Keyed(keys) if keys.has_text())
    }

    /// The first label, if the labels are consecutive whole numbers.
    pub fn first(&self) -> Option<f64> {
        match self {
            Self::Plain(_) => Some(1.0),
            Self::Range { first, .. } => Some(*first),
            Self::Keyed(_) => None,
        }
    }

    pub fn keys(&self) -> Arc<Keys> {
        if let Self::Keyed(keys) = self {
            return keys.clone();
        }
        let first = self.first().unwrap_or_default();
        let labels: Vec<f64> = (0..self.len()).map(|step| first + step as f64).collect();
        Keys::new(vec![Key::of_numbers(labels)]).into()
    }

    pub fn labels(&self, position: usize) -> Vec<Label<'_>> {
        match self {
            Self::Keyed(keys) => keys.labels(position),
            _ => vec![Label::Number(self.first().unwrap_or_default() + position as f64)],
        }
    }

    pub fn find(&self, labels: &[Label<'_>]) -> Option<usize> {
        match (self, labels) {
            (Self::Keyed(keys), _) => keys.find(labels),
            (_, &[Label::Number(label)]) => {
                let step = label - self.first()?;
                (step as usize as f64 == step && step < self.len() as f64).then_some(step as usize)
            }
            _ => None,
        }
    }

    /// The axis of a slice.
    pub fn select(&self, positions: &[usize]) -> Self {
        match self {
            Self::Plain(_) => Self::Plain(positions.len()),
            Self::Range { first, .. } => {
                let labels: Vec<f64> = positions.iter().map(|&step| first + step as f64).collect();
                Self::of(Keys::new(vec![Key::of_numbers(labels)]))
            }
            Self::Keyed(keys) => Self::of(keys.select(positions.iter().copied())),
        }
    }

    /// Whether both are known to have the same labels in the same order, without a search.
    pub fn is_shared_with(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Keyed(own), Self::Keyed(other)) => Arc::ptr_eq(own, other),
            _ => self.first() == other.first() && self.len() == other.len(),
        }
    }
}

impl PartialEq for Axis {
    fn eq(&self, other: &Self) -> bool {
        let agree = |own: &Keys, other: &Keys| {
            let mut pairs = own.columns().iter().zip(other.columns());
            own.columns().len() == other.columns().len() && pairs.all(|(a, b)| a.labels().eq(b.labels()))
        };
        self.is_plain() == other.is_plain()
            && (self.is_shared_with(other)
                || (self.len() == other.len() && agree(&self.keys(), &other.keys())))
    }
}

impl PartialEq for Axes {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

impl Axes {
    pub fn new(axes: &[Axis]) -> Self {
        Self((!axes.iter().all(Axis::is_plain)).then(|| axes.into()))
    }

    pub fn is_plain(&self) -> bool {
        self.0.is_none()
    }

    pub fn has_text(&self) -> bool {
        self.labelled().is_some_and(|axes| axes.iter().any(Axis::has_text))
    }

    /// All axes, if any has labels.
    pub fn labelled(&self) -> Option<&[Axis]> {
        self.0.as_deref()
    }

    /// All axes of an array that has these and `shape`.
    pub fn of(&self, shape: Shape) -> Vec<Axis> {
        self.labelled().map_or_else(|| shape.sizes().into_iter().map(Axis::Plain).collect(), <[_]>::to_vec)
    }

    /// The labels of the entry at `offset`.
    pub fn labels(&self, shape: Shape, mut offset: usize) -> Vec<Label<'_>> {
        let mut labels = Vec::new();
        for (axis, size) in shape.sizes().into_iter().enumerate().rev() {
            let position = offset % size;
            offset /= size;
            match self.labelled() {
                Some(axes) => labels.extend(axes[axis].labels(position).into_iter().rev()),
                None => labels.push(Label::Number(position as f64 + 1.0)),
            }
        }
        labels.reverse();
        labels
    }

    /// The offset of the entry with these labels.
    pub fn find(&self, shape: Shape, mut labels: &[Label<'_>]) -> Option<usize> {
        let mut offset = 0;
        for axis in self.of(shape) {
            offset = offset * axis.len() + axis.find(labels.split_off(..axis.width())?)?;
        }
        labels.is_empty().then_some(offset)
    }

    /// The subscript of the entry at `offset`, as a user reads it: nothing, `[3]` or `[north, 2]`.
    pub fn subscript(&self, shape: Shape, offset: usize) -> String {
        match shape {
            Shape::Scalar => String::new(),
            _ => format!("[{}]", Label::join(&self.labels(shape, offset))),
        }
    }

    /// The labels of every entry, if there are any.
    pub fn flattened(&self, shape: Shape) -> Option<Keys> {
        let (mut columns, mut stride) = (Vec::new(), shape.len());
        for axis in self.labelled()? {
            stride /= axis.len().max(1);
            let positions = (0..shape.len()).map(|offset| offset / stride % axis.len());
            columns.extend(axis.keys().columns().iter().map(|key| key.select(positions.clone())));
        }
        Some(Keys::new(columns))
    }
}
