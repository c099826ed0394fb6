//! The indices of the generators around an expression.

use super::array::{Array, Cells, broadcast_at};
use super::operand::Value;
use crate::syntax::Expr;

/// One point of the enclosing generators, or a batch of their points.
#[derive(Clone, Debug, Default)]
pub struct Scope<'a> {
    /// Innermost last. Each is a scalar, or in a batch may be a [`Value::Each`].
    indices: Vec<(&'a str, Value)>,
    /// The number of points, if this is a batch.
    batch: Option<usize>,
}

impl<'a> Scope<'a> {
    pub fn is_batch(&self) -> bool {
        self.batch.is_some()
    }

    pub fn points(&self) -> usize {
        self.batch.unwrap_or(1)
    }

    pub fn get(&self, name: &str) -> Option<&Value> {
        self.indices.iter().rev().find(|index| index.0 == name).map(|index| &index.1)
    }

    /// The names of all indices, outermost first.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.indices.iter().map(|index| index.0)
    }

    /// The values of all indices, outermost first. One that does not vary has a single value.
    pub fn columns(&self) -> impl ExactSizeIterator<Item = &[f64]> + Clone {
        self.indices.iter().map(|(_, value)| column(value))
    }

    pub fn with(mut self, name: &'a str, value: Value) -> Self {
        self.indices.push((name, value));
        self
    }

    /// The batch of the given points, which may repeat.
    pub fn select(&self, points: impl Iterator<Item = usize> + Clone) -> Self {
        let count = points.clone().count();
        let pick = |value: &Value| match value {
            Value::Each(_) => {
                let (values, mut picked) = (column(value), Vec::with_capacity(count));
                points.clone().for_each(|point| picked.push(values[point]));
                Value::Each(Array::vector(picked))
            }
            uniform => uniform.clone(),
        };
        Self {
            indices: self.indices.iter().map(|(name, value)| (*name, pick(value))).collect(),
            batch: Some(count),
        }
    }

    /// One point of the batch, on its own.
    pub fn point(&self, point: usize) -> Self {
        let at_point = |value| Array::scalar(broadcast_at(column(value), point)).into();
        Self {
            indices: self.indices.iter().map(|(name, value)| (*name, at_point(value))).collect(),
            batch: None,
        }
    }

    /// The batch of the points at which `truths` is `wanted`.
    pub fn filter(&self, truths: &[bool], wanted: bool) -> Self {
        self.select((0..truths.len()).filter(|&point| truths[point] == wanted))
    }

    /// The single point at which `expr` can be evaluated, if it is the same throughout the batch.
    pub fn hoist(&self, expr: &Expr) -> Option<Self> {
        let varies = |name: &str| matches!(self.get(name), Some(Value::Each(_)));
        (!self.is_batch() || !expr.mentions(&varies)).then(|| {
            let uniform = self.indices.iter().filter(|index| !matches!(index.1, Value::Each(_)));
            Self { indices: uniform.cloned().collect(), batch: None }
        })
    }
}

fn column(index: &Value) -> &[f64] {
    match index {
        Value::Array(Array { cells: Cells::Numbers(values), .. })
        | Value::Each(Array { cells: Cells::Numbers(values), .. }) => values,
        _ => unreachable!("an index is a number"),
    }
}
