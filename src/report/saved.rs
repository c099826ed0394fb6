//! A solution in JSON, read back as a start.

use std::collections::HashMap;

use serde::Deserialize;
use serde_json::Value;

use super::json::FORMAT_VERSION;
use crate::model::{Axes, Axis, Key, Keys, Label, Shape};
use crate::solve::{Array, Start};

/// Why a file is not a saved solution.
#[derive(Debug, thiserror::Error)]
pub enum NotASolution {
    #[error("this is not a saved solution: {0}")]
    Json(#[from] serde_json::Error),
    #[error("this solution is in format {0}, and this imela reads up to format {FORMAT_VERSION}")]
    Newer(u64),
    #[error("`{0}` is not made of finite numbers")]
    NotNumbers(String),
}

/// The variables and duals of a saved solution. Only `variables` is required, so a start can be
/// written by hand.
pub fn read_start(text: &str) -> Result<Start, NotASolution> {
    #[derive(Deserialize)]
    struct Versioned {
        format_version: Option<f64>,
    }
    #[derive(Deserialize)]
    struct Saved {
        variables: HashMap<String, Value>,
        #[serde(default)]
        constraints: HashMap<String, Value>,
        #[serde(default)]
        labels: Value,
    }
    if let Some(version) = serde_json::from_str::<Versioned>(text)?
        .format_version
        .map(|v| v as u64)
        .filter(|&v| v > FORMAT_VERSION)
    {
        return Err(NotASolution::Newer(version));
    }
    let Saved { variables, constraints, labels } = serde_json::from_str(text)?;
    let variable = |(name, value): (String, Value)| match array(&value, &labels[&name]) {
        Some(array) => Ok((name, array)),
        None => Err(NotASolution::NotNumbers(name)),
    };
    let dual = |(name, rows): (String, Value)| {
        let dual = array(&rows["dual"], rows.get("labels").unwrap_or(&labels[&name]))?;
        Some((name, dual))
    };
    Ok(Start {
        variables: variables.into_iter().map(variable).collect::<Result<_, _>>()?,
        duals: constraints.into_iter().filter_map(dual).collect(),
        file: None,
    })
}

/// The numbers of `value`, with `labels` if those fit them.
fn array(value: &Value, labels: &Value) -> Option<Array> {
    let entries = numbers(value)?;
    let labelled = || {
        let axes = labels.as_array()?.iter().map(axis).collect::<Option<Vec<_>>>()?;
        let shape = Shape::of(&axes.iter().map(Axis::len).collect::<Vec<_>>())?;
        (shape.len() == entries.len()).then(|| (shape, Axes::new(&axes)))
    };
    let (shape, axes) = labelled().unwrap_or((Shape::Vector(entries.len()), Axes::default()));
    Some(Array::new(shape, axes, &entries))
}

/// A list of labels, or of lists with a label for each key.
fn axis(positions: &Value) -> Option<Axis> {
    fn label(position: &Value, key: usize) -> Option<Label<'_>> {
        let label = position.get(key).unwrap_or(position);
        label.as_str().map(Label::Text).or(label.as_f64().map(Label::Number))
    }
    let positions = positions.as_array()?;
    let width = positions.first()?.as_array().map_or(1, |labels| labels.len().max(1));
    let key = |key| Key::of_labels(positions.iter().map(|it| label(it, key)).collect::<Option<Vec<_>>>()?);
    Some(Axis::of(Keys::new((0..width).map(key).collect::<Option<_>>()?)))
}

fn numbers(value: &Value) -> Option<Vec<f64>> {
    match value {
        Value::Array(items) => Some(items.iter().map(numbers).collect::<Option<Vec<_>>>()?.concat()),
        _ => Some(vec![value.as_f64()?]),
    }
}
