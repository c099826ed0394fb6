//! The size of each result, which tells a small value from the noise around a zero.
//!
//! A result is known to about the tolerance times its size. Small variables have their own size if
//! setting them to zero makes the solution worse, and otherwise they are zeros of size 1. Any other
//! result's size is the larger of its value and its change when the variables move by their sizes.

use std::ops::Range;

use super::Outcome;
use crate::linalg::{Random, vector};
use crate::model::{Affine, Constraint, Content, Model, Values, Variable};

/// A size from here on counts as 1.
const SMALL: f64 = 1e-3;
/// No variable's size is below this fraction of the largest small one.
const MIN_FRACTION: f64 = 1e-6;
/// The fraction of its size by which each variable is moved, at most.
const STEP: f64 = 0.25;

/// Each is 1 or is small. A list that is empty stands for ones.
#[derive(Clone, Debug, Default)]
pub struct Sizes {
    pub objective: Option<f64>,
    pub variables: Vec<f64>,
    pub shown: Vec<f64>,
    pub slacks: Vec<f64>,
    pub duals: Vec<f64>,
}

impl Sizes {
    pub fn new(model: &Model, Outcome { x, slacks, duals, .. }: &Outcome, tolerance: f64) -> Self {
        let used = &model.reported();
        let at = &model.graph.values_with_duals(x, duals, used);
        let slots = || model.variables.iter().map(Variable::slots);
        let mut variables: Vec<f64> = slots().map(|own| vector::norm_inf(x[own].iter().copied())).collect();
        let max_small = vector::norm_inf(variables.iter().copied().filter(|&size| size < SMALL));
        let mut zeroed = x.to_vec();
        slots().zip(&variables).filter(|it| *it.1 < SMALL).for_each(|(own, _)| zeroed[own].fill(0.0));
        let matter = max_small > 0.0 && is_worse(model, &zeroed, used, at, tolerance);
        for size in variables.iter_mut().filter(|size| **size < SMALL) {
            *size = if matter { size.max(MIN_FRACTION * max_small) } else { 1.0 };
        }

        let (mut moved, mut random) = (x.to_vec(), Random::new(0));
        for (own, size) in slots().zip(&variables) {
            own.for_each(|j| moved[j] += STEP * size * random.between(0.5, 1.0));
        }
        let near = model.graph.values(&moved, used);
        let size = |array: &Affine, own: Range<usize>| {
            let sizes = own.map(|i| array.entry(i)).map(|entry| {
                let change = (near.of(entry) - at.of(entry)).abs() / STEP;
                if change.is_finite() { change.max(at.magnitude_of(entry)) } else { 1.0 }
            });
            Some(vector::norm_inf(sizes)).filter(|&size| size > 0.0).unwrap_or(1.0)
        };
        let objective = model.objective.as_ref().map_or(1.0, |objective| size(&objective.expression, 0..1));
        let of_rows = Vec::from_iter(model.constraints.iter().map(|it| size(&model.expressions, it.rows())));
        let rows = || of_rows.iter().zip(model.constraints.iter().map(Constraint::rows));
        let shown = model.shown.iter().map(|shown| match &shown.content {
            Content::Numbers(array) => size(array, 0..array.len()),
            Content::Text(_) => 1.0,
        });
        let at_least = |size: f64, values: &[f64]| capped(size.max(vector::norm_inf(values.iter().copied())));
        Self {
            objective: Some(capped(objective)),
            variables: variables.into_iter().map(capped).collect(),
            shown: shown.map(capped).collect(),
            duals: rows().map(|(size, own)| at_least(objective / size, &duals[own])).collect(),
            slacks: rows().map(|(&size, own)| at_least(size, &slacks[own])).collect(),
        }
    }
}

fn capped(size: f64) -> f64 {
    if size < SMALL { size } else { 1.0 }
}

/// Whether `other` has a higher objective or violation than the solution, relative to their terms.
fn is_worse(model: &Model, other: &[f64], used: &[bool], at: &Values<'_>, tolerance: f64) -> bool {
    if other.iter().enumerate().any(|(j, &x)| model.bounds.clamp(j, x) != x) {
        return true;
    }
    let there = model.graph.values(other, used);
    let rises = |entry, cost: &dyn Fn(f64) -> f64| {
        let value = there.of(entry);
        !value.is_finite() || cost(value) - cost(at.of(entry)) > tolerance * at.magnitude_of(entry)
    };
    model.objective.iter().any(|it| rises(it.expression.entry(0), &|value| model.sign() * value))
        || model
            .rows()
            .any(|(row, lower, upper)| rises(row, &|value| (lower - value).max(value - upper).max(0.0)))
}
