//! Picks on a sparse axis, key by key.

use std::sync::Arc;

use super::operand::Operand;
use super::pick::{Kind, Pick, Subscript, Written, check_labels, find};
use crate::compile::error::{At, Fault, LabelFault, Result};
use crate::compile::limits::check_size;
use crate::model::{Axis, Key, Keys, Label, Shape};

impl Pick {
    /// One subscript for each key. With a `:` among them, they filter the rows. Otherwise each
    /// combination of their labels must exist.
    pub(super) fn of_keys(keys: &Arc<Keys>, subscripts: &[Subscript]) -> Result<Self> {
        let is_complete = subscripts.iter().all(|subscript| subscript.operand().is_some());
        let mut given = Vec::new();
        for (column, subscript) in keys.columns().iter().zip(subscripts) {
            match subscript {
                Subscript::All => {}
                Subscript::Value(operand, written) => {
                    check_labels(operand)?;
                    let labels = operand.array.key().at(operand.span)?;
                    if *written == Written::Literal
                        && !is_complete
                        && column.rows_with(labels.label(0)).is_empty()
                    {
                        return Err(
                            Fault::from(LabelFault::unknown(labels.label(0), column)).at(operand.span)
                        );
                    }
                    given.push((column, operand, labels));
                }
                Subscript::Rows { span, .. } => return Err(Fault::expected("a label", "a mask").at(*span)),
            }
        }
        let is_vector = |operand: &Operand| !operand.each && operand.array.shape != Shape::Scalar;
        let points = given.iter().find(|it| it.1.each).map(|it| it.2.len());
        if points.is_some() && (!is_complete || given.iter().any(|it| is_vector(it.1))) {
            return Err(Fault::NeedsLoop.into());
        }
        if !is_complete {
            let is_free = |subscript: &Subscript| subscript.operand().is_none_or(is_vector);
            let free = keys.columns().iter().zip(subscripts).filter(|it| is_free(it.1));
            let positions = rows_among(given.iter().map(|it| (it.0, &it.2)).collect());
            let rest = free.map(|it| it.0.select(positions.iter().copied())).collect();
            return Ok(Self::several(positions, Axis::of(Keys::new(rest))));
        }
        let sets = || given.iter().filter(|it| is_vector(it.1));
        let count =
            check_size(points.map_or_else(|| sets().map(|it| it.2.len() as f64).product(), |n| n as f64))?;
        let sparse = Axis::Keyed(keys.clone());
        let position = |at: usize| {
            let mut stride = count;
            let labels = given.iter().map(|(_, operand, labels)| {
                stride /= if operand.each { 1 } else { labels.len() };
                labels.label(if operand.each { at } else { at / stride % labels.len() })
            });
            find(&sparse, &labels.collect::<Vec<_>>())
        };
        let axes: Vec<Axis> = sets().map(|it| it.1.array.set().unwrap_or(Axis::Plain(it.2.len()))).collect();
        let kind = match points {
            Some(_) => Kind::Each,
            None if axes.is_empty() => Kind::One,
            None => Kind::Several,
        };
        Ok(Self { positions: (0..count).map(position).collect::<Result<_>>()?, kind, axes })
    }
}

/// The rows at which each key has one of the labels given for it. The rarest labels decide the cost.
fn rows_among(mut given: Vec<(&Key, &Key)>) -> Vec<usize> {
    given
        .sort_by_cached_key(|(key, labels)| labels.labels().map(|it| key.rows_with(it).len()).sum::<usize>());
    let ((rarest, labels), others) = (given[0], &given[1..]);
    let is_first = |&(at, label): &(usize, Label<'_>)| labels.rows_with(label).first() == Some(&(at as u32));
    let distinct = labels.labels().enumerate().filter(is_first);
    let rows = distinct.flat_map(|(_, label)| rarest.rows_with(label)).map(|&row| row as usize);
    let agrees =
        |&row: &usize| others.iter().all(|(key, labels)| !labels.rows_with(key.label(row)).is_empty());
    let mut rows: Vec<usize> = rows.filter(agrees).collect();
    rows.sort_unstable();
    rows
}
