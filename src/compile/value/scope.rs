//! The indices of the generators around an expression, and the arguments of its function.

use super::array::{Array, Cells};
use super::operand::Value;
use crate::compile::error::{Error, Result};
use crate::compile::limits::check_size;
use crate::model::{Key, Keys, Shape};
use crate::syntax::{Expr, Name};

/// One point of the enclosing generators, or a batch of their points.
#[derive(Clone, Debug, Default)]
pub struct Scope<'a> {
    /// Innermost last. Only a batch has any [`Value::Each`].
    locals: Vec<(&'a str, Value)>,
    /// The number of points, if this is a batch.
    batch: Option<usize>,
}

impl<'a> Scope<'a> {
    /// The scope of a function's body.
    pub fn of(locals: Vec<(&'a str, Value)>) -> Self {
        let batch = locals.iter().find_map(|(_, value)| value.each().map(Array::len));
        Self { locals, batch }
    }

    pub fn is_batch(&self) -> bool {
        self.batch.is_some()
    }

    pub fn points(&self) -> usize {
        self.batch.unwrap_or(1)
    }

    pub fn get(&self, name: &str) -> Option<&Value> {
        self.locals.iter().rev().find(|local| local.0 == name).map(|local| &local.1)
    }

    pub fn locals(&self) -> &[(&'a str, Value)] {
        &self.locals
    }

    /// Whether `expr` uses any of its names.
    pub fn affects(&self, expr: &Expr) -> bool {
        expr.mentions(&|name| self.get(name).is_some())
    }

    /// Gives an index its value at each point. Several names take apart the keys of a row.
    pub fn with(mut self, names: &'a [Name], values: Array) -> Result<Self> {
        let value = |array: Array| match self.batch {
            Some(points) => Value::Each(array.reshaped(Shape::Vector(points))),
            None => Value::Array(array.reshaped(Shape::Scalar)),
        };
        match names {
            [] => self.locals.push(("", value(values))),
            [name] => self.locals.push((&name.text, value(values))),
            _ => {
                let keys = values.keys()?;
                self.locals
                    .extend(names.iter().zip(&keys).map(|(it, key)| (&*it.text, value(Array::of_key(key)))))
            }
        }
        Ok(self)
    }

    /// The labels of all indices at these of its points.
    pub fn labels(&self, points: impl Iterator<Item = usize> + Clone) -> Result<Keys> {
        let mut columns: Vec<Key> = Vec::new();
        for (_, value) in &self.locals {
            let (Value::Array(array) | Value::Each(array)) = value else { continue };
            let rows = points.clone().map(|point| if value.each().is_some() { point } else { 0 });
            columns.extend(array.keys()?.iter().map(|key| key.select(rows.clone())));
        }
        Ok(Keys::new(columns))
    }

    /// The batch in which each point is repeated this many times.
    pub fn repeat(&self, counts: &[usize]) -> Result<Self> {
        for (_, value) in &self.locals {
            if let Some(Array { cells: Cells::Terms(terms), .. }) = value.each() {
                check_size(terms.iter().zip(counts).map(|(it, &n)| it.terms.len() as f64 * n as f64).sum())?;
            }
        }
        Ok(self.select(counts.iter().enumerate().flat_map(|(point, &n)| std::iter::repeat_n(point, n))))
    }

    /// The batch of the points at which `truths` is `wanted`.
    pub fn filter(&self, truths: &[bool], wanted: bool) -> Self {
        self.select((0..truths.len()).filter(|&point| truths[point] == wanted))
    }

    /// One point of the batch, on its own.
    pub fn point(&self, point: usize) -> Self {
        self.map(None, |each| each.gather(Shape::Scalar, std::iter::once(point)).into())
    }

    /// The single point at which `expr` can be evaluated, if it is the same throughout the batch.
    pub fn hoist(&self, expr: &Expr) -> Option<Self> {
        let varies = |name: &str| matches!(self.get(name), Some(Value::Each(_)));
        (!self.is_batch() || !expr.mentions(&varies)).then(|| {
            let uniform = self.locals.iter().filter(|local| local.1.each().is_none());
            Self { locals: uniform.cloned().collect(), batch: None }
        })
    }

    /// Notes in `error` the values that the innermost `count` indices have at this point.
    pub fn note(&self, count: usize, error: Error) -> Error {
        let innermost = self.locals.iter().rev().take(count).filter(|local| !local.0.is_empty());
        innermost.fold(error, |error, (name, value)| match value {
            Value::Array(array) if !error.fault().ends_loop() => match array.keys() {
                Ok(keys) => error.when(name, &Keys::new(keys).labels(0)),
                Err(_) => error,
            },
            _ => error,
        })
    }

    fn select(&self, points: impl Iterator<Item = usize> + Clone) -> Self {
        let count = points.clone().count();
        self.map(Some(count), |each| Value::Each(each.gather(Shape::Vector(count), points.clone())))
    }

    /// The scope with `f` of each value that varies.
    fn map(&self, batch: Option<usize>, f: impl Fn(&Array) -> Value) -> Self {
        let locals =
            self.locals.iter().map(|(name, value)| (*name, value.each().map_or_else(|| value.clone(), &f)));
        Self { locals: locals.collect(), batch }
    }
}
