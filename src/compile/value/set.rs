//! Arrays as labels, and labels as arrays.

use std::sync::Arc;

use super::array::{Array, Cells, Levels};
use crate::compile::error::{Fault, LabelFault, Result};
use crate::model::{Axis, Key, Keys, Shape};

impl Array {
    pub fn of_key(key: &Key) -> Self {
        let cells = match key.levels() {
            None => Cells::Numbers(key.codes().clone()),
            Some(names) => {
                let codes = key.codes().iter().map(|&code| code as u32).collect();
                Cells::Text(Levels { names: names.clone(), word: None }.into(), Arc::new(codes))
            }
        };
        Self::new(Shape::Vector(key.len()), cells)
    }

    /// The labels of an axis, as a vector along it.
    pub fn of_axis(axis: &Axis) -> Self {
        let keys = axis.keys();
        let labels = match keys.columns() {
            [only] => Self::of_key(only),
            _ => {
                let rows = (0..keys.len() as u32).collect();
                Self::new(Shape::Vector(keys.len()), Cells::Rows(keys, Arc::new(rows)))
            }
        };
        labels.along(std::slice::from_ref(axis))
    }

    /// The entries as labels, if they are numbers or text.
    pub fn key(&self) -> Result<Key> {
        match &self.cells {
            Cells::Text(levels, codes) => Ok(Key::of_text(levels.names.clone(), codes)),
            Cells::Terms(_) => Err(Fault::NotConstant("labels are fixed before solving").into()),
            _ => self.numbers().map(Key::of_numbers),
        }
    }

    /// The entries as labels, of which a row of a table has one for each key.
    pub fn keys(&self) -> Result<Vec<Key>> {
        let Cells::Rows(keys, rows) = &self.cells else { return Ok(vec![self.key()?]) };
        Ok(keys.columns().iter().map(|key| key.select(rows.iter().map(|&row| row as usize))).collect())
    }

    /// The axis whose labels are the entries of this vector, which must be distinct.
    pub fn set(&self) -> Result<Axis> {
        let keys = Keys::new(self.keys()?);
        let mut codes = keys.columns().iter().flat_map(|key| key.codes().iter());
        if let Some(&undefined) = codes.find(|code| !code.is_finite()) {
            return Err(Fault::NotFinite(undefined).into());
        }
        match (Axis::of(keys), self.axes.labelled()) {
            // An axis that is shared needs no matching.
            (axis, Some([own])) if *own == axis => Ok(own.clone()),
            (Axis::Range { first: 1.0, len }, _) => Ok(Axis::Plain(len)),
            (axis, _) if axis.len() == 0 => Ok(Axis::Plain(0)),
            (axis, _) => check_distinct(&axis).map(|()| axis),
        }
    }

    /// The distinct entries, in the order in which they first appear.
    pub fn unique(&self) -> Result<Self> {
        let key = self.key()?;
        let is_first =
            |&row: &usize| key.rows_with(key.label(row)).first().is_none_or(|&first| first as usize == row);
        Ok(Self::of_key(&key.select((0..key.len()).filter(is_first))))
    }

    /// Whether it is text from a column of a table, which need not be a set.
    pub fn is_table_column(&self) -> bool {
        matches!(&self.cells, Cells::Text(levels, _) if levels.word.is_some())
    }
}

pub fn check_distinct(axis: &Axis) -> Result<()> {
    let Axis::Keyed(keys) = axis else { return Ok(()) };
    keys.repeated().map_or(Ok(()), |(row, _)| Err(LabelFault::repeated(&keys.labels(row)).into()))
}
