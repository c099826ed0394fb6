//! The names of the rows of a constraint family.

use super::{Axes, Axis, Key, Keys, Label};

#[derive(Clone, Debug)]
pub struct Family {
    /// The generator's point for each row. A member that is an array repeats its point for each entry.
    pub points: Keys,
    /// The labels of each row within its member, if all members are labelled arrays.
    pub entries: Option<Keys>,
}

impl Family {
    /// The point of a row, and its labels within a member that is an array.
    pub fn labels(&self, row: usize) -> [Vec<Label<'_>>; 2] {
        let entry = match &self.entries {
            Some(entries) => entries.labels(row),
            None => self.position(row).map(Label::Number).into_iter().collect(),
        };
        [self.points.labels(row), entry]
    }

    /// `[3]` or `[north, 1]`, and `[3][2]` for the second entry of a member that is an array.
    pub fn subscript(&self, row: usize) -> String {
        let parts = self.labels(row).into_iter().filter(|labels| !labels.is_empty());
        parts.map(|labels| format!("[{}]", Label::join(&labels))).collect()
    }

    /// One axis over all rows, whose keys are the indices and then the labels within a member.
    pub fn axes(&self) -> Axes {
        let (mut columns, rows) = (self.points.columns().to_vec(), 0..self.points.len());
        if let Some(entries) = &self.entries {
            columns.extend_from_slice(entries.columns());
        } else if rows.clone().skip(1).any(|row| self.points.are_equal(row - 1, row)) {
            columns
                .push(Key::of_numbers(rows.map(|row| self.position(row).unwrap_or(1.0)).collect::<Vec<_>>()));
        }
        match Axis::of(Keys::new(columns)) {
            Axis::Range { first: 1.0, .. } => Axes::default(),
            axis => Axes::new(&[axis]),
        }
    }

    /// The position of a row in its member, from 1, if the member has several.
    fn position(&self, row: usize) -> Option<f64> {
        let (mut first, mut last) = (0, row);
        while first < last {
            let middle = first.midpoint(last);
            (first, last) =
                if self.points.are_equal(middle, row) { (first, middle) } else { (middle + 1, last) };
        }
        let has_next = row + 1 < self.points.len() && self.points.are_equal(row, row + 1);
        (first < row || has_next).then_some((row - first + 1) as f64)
    }
}
