//! Sparse matrices stored by rows.

use std::ops::Range;
use std::sync::Arc;

use super::{entrywise, parallel, vector};
use crate::resources::{self, memory};

/// A sparse matrix in compressed rows, each in ascending order of column. Its width is the
/// owner's business.
#[derive(Clone, Debug, PartialEq)]
pub struct Csr {
    /// Row `i` holds the entries `starts[i]..starts[i + 1]`.
    pub starts: Vec<usize>,
    pub columns: Vec<u32>,
    pub values: Vec<f64>,
}

/// One row of a [`Csr`].
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Row<'a> {
    pub columns: &'a [u32],
    pub values: &'a [f64],
}

impl<'a> Row<'a> {
    #[inline]
    pub fn len(self) -> usize {
        self.columns.len()
    }

    #[inline]
    pub fn is_empty(self) -> bool {
        self.columns.is_empty()
    }

    #[inline]
    pub fn iter(self) -> impl Iterator<Item = (usize, f64)> + Clone + 'a {
        self.columns.iter().zip(self.values).map(|(&column, &value)| (column as usize, value))
    }

    /// The first column of a long row that skips none.
    #[inline(always)]
    pub fn first_of_unbroken(self) -> Option<usize> {
        let is_unbroken =
            self.len() >= 16 && (self.columns[self.len() - 1] - self.columns[0]) as usize + 1 == self.len();
        is_unbroken.then(|| self.columns[0] as usize)
    }

    #[inline(always)]
    pub fn dot(self, x: &[f64]) -> f64 {
        if self.len() < vector::LANES {
            return self.iter().fold(0.0, |sum, (column, value)| sum + value * x[column]);
        }
        self.long_dot(x)
    }

    fn long_dot(self, x: &[f64]) -> f64 {
        if let Some(first) = self.first_of_unbroken() {
            return vector::dot(self.values, &x[first..]);
        }
        vector::sum_pairs(self.columns, self.values, |column, value| value * x[column as usize])
    }

    /// The entry in a column, which is 0 unless it is stored.
    #[inline]
    pub fn get(self, column: usize) -> f64 {
        self.columns.binary_search(&(column as u32)).map_or(0.0, |k| self.values[k])
    }

    /// `Σ |a_j x_j|`, the size of the terms whose sum is [`Row::dot`].
    #[inline(always)]
    pub fn dot_magnitude(self, x: &[f64]) -> f64 {
        match self.first_of_unbroken() {
            Some(first) => vector::dot_magnitude(self.values, &x[first..]),
            None => self.iter().fold(0.0, |sum, (column, value)| sum + (value * x[column]).abs()),
        }
    }

    /// The most that it changes when one variable moves by its `scale`.
    #[inline(always)]
    pub fn reach(self, scale: &[f64]) -> f64 {
        match self.first_of_unbroken() {
            Some(first) => entrywise::largest([self.values, &scale[first..]], |[a, b]| (a * b).abs()),
            None => vector::norm_inf(self.iter().map(|(column, value)| value * scale[column])),
        }
    }

    /// Writes each entry times `factor`, and times the `scale` of its column, to `out`.
    #[inline(always)]
    pub fn write_scaled(self, factor: f64, scale: &[f64], out: &mut [f64]) {
        match self.first_of_unbroken() {
            Some(first) => {
                entrywise::update(&mut out[..self.len()], [self.values, &scale[first..]], |_, [a, b]| {
                    a * factor * b
                })
            }
            None => {
                out.iter_mut().zip(self.iter()).for_each(|(out, (j, value))| *out = value * factor * scale[j])
            }
        }
    }

    /// Adds `weight` times this row to `out`.
    #[inline(always)]
    pub fn add_to(self, weight: f64, out: &mut [f64]) {
        self.add_mapped(out, |value| weight * value);
    }

    /// Adds `f` of each entry to `out`.
    #[inline(always)]
    pub fn add_mapped(self, out: &mut [f64], f: impl Fn(f64) -> f64) {
        match self.first_of_unbroken() {
            Some(first) => {
                entrywise::update(&mut out[first..][..self.len()], [self.values], |sum, [value]| {
                    sum + f(value)
                })
            }
            None => self.iter().for_each(|(column, value)| out[column] += f(value)),
        }
    }

    /// The entries at these positions.
    #[inline]
    pub fn slice(self, range: Range<usize>) -> Self {
        Self { columns: &self.columns[range.clone()], values: &self.values[range] }
    }

    /// The entries left of `column`, and the rest.
    #[inline]
    pub fn split_at(self, column: usize) -> (Self, Self) {
        let at = self.columns.partition_point(|&c| (c as usize) < column);
        let (columns, values) = (self.columns.split_at(at), self.values.split_at(at));
        (Row { columns: columns.0, values: values.0 }, Row { columns: columns.1, values: values.1 })
    }
}

impl Default for Csr {
    fn default() -> Self {
        Self::zeros(0)
    }
}

impl Csr {
    pub fn zeros(rows: usize) -> Self {
        Self { starts: vec![0; rows + 1], columns: Vec::new(), values: Vec::new() }
    }

    /// No rows yet, and room for this many.
    pub fn with_capacity(rows: usize, entries: usize) -> Self {
        let mut starts = Vec::with_capacity(rows + 1);
        starts.push(0);
        Self { starts, columns: Vec::with_capacity(entries), values: Vec::with_capacity(entries) }
    }

    /// Rows of these lengths, which `write` fills in as [`Csr::edit_rows`] has it.
    #[inline]
    pub fn from_rows(
        lens: impl IntoIterator<Item = usize>,
        write: impl Fn(usize, &mut [u32], &mut [f64]) + Sync,
    ) -> Self {
        let mut entries = 0;
        let ends = lens.into_iter().map(|len| {
            entries += len;
            entries
        });
        let starts = [0].into_iter().chain(ends).collect();
        let mut out = Self { starts, columns: parallel::zeros(entries), values: parallel::zeros(entries) };
        out.edit_rows(write);
        out
    }

    /// Calls `edit` with the number, the columns and the values of each row, on threads if that pays.
    #[inline]
    pub fn edit_rows(&mut self, edit: impl Fn(usize, &mut [u32], &mut [f64]) + Sync) {
        let (starts, work) = (&self.starts, self.entries());
        let (mut columns, mut values) = (&mut self.columns[..], &mut self.values[..]);
        let blocks = parallel::blocks(starts.len() - 1, work).map(|rows| {
            let own = ..starts[rows.end] - starts[rows.start];
            (
                rows,
                columns.split_off_mut(own).unwrap_or_default(),
                values.split_off_mut(own).unwrap_or_default(),
            )
        });
        parallel::map(blocks, work, |(rows, columns, values)| {
            let first = starts[rows.start];
            for row in rows {
                let own = starts[row] - first..starts[row + 1] - first;
                edit(row, &mut columns[own.clone()], &mut values[own]);
            }
        });
    }

    /// The same pattern, with `f` of each value.
    #[inline]
    pub fn map(&self, f: impl Fn(f64) -> f64 + Sync) -> Self {
        let columns = parallel::map_entries(&self.columns, |column| column);
        Self { starts: self.starts.clone(), columns, values: parallel::map_entries(&self.values, f) }
    }

    /// The matrix itself if nothing else holds it, and otherwise a copy.
    pub fn owned(shared: Arc<Self>) -> Self {
        Arc::try_unwrap(shared).unwrap_or_else(|shared| shared.map(|value| value))
    }

    /// Removes all rows, and keeps the memory.
    pub fn clear(&mut self) {
        self.starts.truncate(1);
        self.columns.clear();
        self.values.clear();
    }

    #[inline]
    pub fn rows(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline]
    pub fn entries(&self) -> usize {
        self.columns.len()
    }

    #[inline]
    pub fn range(&self, row: usize) -> Range<usize> {
        self.starts[row]..self.starts[row + 1]
    }

    #[inline(always)]
    pub fn row(&self, row: usize) -> Row<'_> {
        self.row_of(self.range(row))
    }

    #[inline(always)]
    fn row_of(&self, entries: Range<usize>) -> Row<'_> {
        Row { columns: &self.columns[entries.clone()], values: &self.values[entries] }
    }

    #[inline]
    pub fn iter(&self) -> impl ExactSizeIterator<Item = Row<'_>> + Clone {
        let (columns, values) = (&self.columns[..], &self.values[..self.columns.len()]);
        self.starts
            .windows(2)
            .map(move |ends| Row { columns: &columns[ends[0]..ends[1]], values: &values[ends[0]..ends[1]] })
    }

    /// Makes room for `more` entries, if there is memory for them. `purpose` names the matrix if there is not.
    #[inline]
    pub fn reserve(&mut self, more: usize, purpose: &'static str) {
        if self.entries() + more > self.columns.capacity() {
            let capacity = (self.entries() + more).max(2 * self.columns.capacity());
            memory::reserve(capacity * (size_of::<u32>() + size_of::<f64>()), purpose);
            self.columns.reserve(more);
            self.values.reserve(more);
        }
    }

    /// Adds an entry, right of all others, to the row that [`Csr::end_row`] will close.
    #[inline]
    pub fn push(&mut self, column: usize, value: f64) {
        self.columns.push(column as u32);
        self.values.push(value);
    }

    #[inline]
    pub fn end_row(&mut self) {
        self.starts.push(self.columns.len());
    }

    #[inline]
    pub fn push_row(&mut self, row: Row<'_>) {
        self.columns.extend_from_slice(row.columns);
        self.values.extend_from_slice(row.values);
        self.end_row();
    }

    /// Adds the rows of `other` below.
    pub fn append(&mut self, other: &Self) {
        self.append_rows(other, 0..other.rows());
    }

    pub fn append_rows(&mut self, other: &Self, rows: Range<usize>) {
        let (offset, entries) = (self.entries(), other.starts[rows.start]..other.starts[rows.end]);
        self.starts.extend(
            other.starts[rows.start + 1..=rows.end].iter().map(|start| start - entries.start + offset),
        );
        parallel::extend(&mut self.columns, &other.columns[entries.clone()]);
        parallel::extend(&mut self.values, &other.values[entries]);
    }

    pub fn drop_zeros(&mut self) {
        if parallel::any(&self.values, |value| value == 0.0) {
            let mut kept = Self::with_capacity(self.rows(), self.entries());
            for row in self.iter() {
                row.iter()
                    .filter(|&(_, value)| value != 0.0)
                    .for_each(|(column, value)| kept.push(column, value));
                kept.end_row();
            }
            *self = kept;
        }
    }

    /// The given rows, in the given order.
    pub fn select(&self, rows: impl Iterator<Item = usize> + Clone) -> Self {
        let (count, entries) = rows.clone().fold((0, 0), |(n, e), row| (n + 1, e + self.range(row).len()));
        if entries >= parallel::WORTH_A_THREAD {
            let picks: Vec<usize> = rows.collect();
            return Self::from_rows(picks.iter().map(|&row| self.range(row).len()), |k, columns, values| {
                columns.copy_from_slice(self.row(picks[k]).columns);
                values.copy_from_slice(self.row(picks[k]).values);
            });
        }
        let mut out = Self::with_capacity(count, entries);
        rows.for_each(|row| out.push_row(self.row(row)));
        out
    }

    pub fn transpose(&self, width: usize) -> Self {
        let mut starts = vec![0; width + 1];
        for &column in &self.columns {
            starts[column as usize + 1] += 1;
        }
        for column in 0..width {
            starts[column + 1] += starts[column];
        }
        memory::reserve(self.entries() * (size_of::<u32>() + size_of::<f64>()), "a transpose");
        let mut next = starts.clone();
        let mut out = Self { starts, columns: vec![0; self.entries()], values: vec![0.0; self.entries()] };
        for (i, row) in self.iter().enumerate() {
            resources::checkpoint_at(i);
            for (column, value) in row.iter() {
                out.columns[next[column]] = i as u32;
                out.values[next[column]] = value;
                next[column] += 1;
            }
        }
        out
    }

    /// The diagonal of a lower triangle, whose rows end with their diagonal entries.
    #[inline]
    pub fn diagonal(&self) -> impl Iterator<Item = f64> {
        self.starts[1..].iter().map(|&end| self.values[end - 1])
    }

    /// The rest of row `i` of such a triangle.
    #[inline]
    pub fn left_of_diagonal(&self, i: usize) -> Row<'_> {
        self.row_of(self.starts[i]..self.starts[i + 1] - 1)
    }

    pub fn times(&self, x: &[f64]) -> Vec<f64> {
        if !parallel::is_shared(self.entries()) {
            return self.iter().map(|row| row.dot(x)).collect();
        }
        parallel::tabulate(self.rows(), self.entries(), |row| self.row(row).dot(x))
    }

    /// Writes the products with `x` of the rows from `first` on.
    pub fn write_times(&self, first: usize, x: &[f64], out: &mut [f64]) {
        let starts = &self.starts[first..=first + out.len()];
        let all = self.row_of(starts[0]..starts[out.len()]);
        if all.len() == out.len() && starts.windows(2).fold(true, |all, ends| all & (ends[0] != ends[1])) {
            return out.iter_mut().zip(all.iter()).for_each(|(out, (j, value))| *out = value * x[j]);
        }
        out.iter_mut()
            .zip(starts.windows(2))
            .for_each(|(out, ends)| *out = self.row_of(ends[0]..ends[1]).dot(x));
    }

    /// Adds `Aᵀ y` to `out`. A row whose weight is zero is left out, even if it is not finite.
    pub fn add_transposed(&self, y: &[f64], out: &mut [f64]) {
        for (row, &weight) in self.iter().zip(y) {
            if weight != 0.0 {
                row.add_to(weight, out);
            }
        }
    }
}

/// Collects entries in any order, repeats allowed, into rows of a [`Csr`].
#[derive(Debug, Default)]
pub struct Accumulator {
    entries: Vec<(u32, f64)>,
}

impl Accumulator {
    /// The entries so far, with repeats.
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    pub fn reserve(&mut self, more: usize) {
        self.entries.reserve(more);
    }

    #[inline]
    pub fn add(&mut self, column: usize, value: f64) {
        self.entries.push((column as u32, value));
    }

    #[inline]
    pub fn add_row(&mut self, weight: f64, row: Row<'_>) {
        self.entries.extend(row.iter().map(|(column, value)| (column as u32, weight * value)));
    }

    /// Appends the collected entries to `out` as one row, without those that cancel, and starts anew.
    pub fn end_row(&mut self, out: &mut Csr) {
        self.flush(out, false);
    }

    /// Like [`Accumulator::end_row`], for a row whose pattern must not depend on its values.
    pub fn end_row_with_zeros(&mut self, out: &mut Csr) {
        self.flush(out, true);
    }

    #[inline]
    fn flush(&mut self, out: &mut Csr, keep_zeros: bool) {
        if self.entries.is_sorted_by(|a, b| a.0 < b.0) && self.entries.iter().all(|entry| entry.1 != 0.0) {
            out.columns.extend(self.entries.iter().map(|entry| entry.0));
            out.values.extend(self.entries.drain(..).map(|entry| entry.1));
            return out.end_row();
        }
        self.entries.sort_by_key(|&(column, _)| column);
        for run in self.entries.chunk_by(|a, b| a.0 == b.0) {
            let sum: f64 = run.iter().map(|&(_, value)| value).sum();
            if sum != 0.0 || keep_zeros {
                out.push(run[0].0 as usize, sum);
            }
        }
        out.end_row();
        self.entries.clear();
    }
}
