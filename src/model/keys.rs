//! Labels, and lists of them that can be searched.

use std::cmp::Ordering;
use std::fmt;
use std::sync::{Arc, OnceLock};

/// What names a position on an axis of an [`Array`](crate::Array).
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Label<'a> {
    /// Such as a period of `0..T`. An axis without labels of its own has `1..n`.
    Number(f64),
    /// Such as the name of a plant.
    Text(&'a str),
}

/// A label for each row: all numbers, or all text.
#[derive(Clone, Debug)]
pub struct Key {
    /// The distinct texts in byte order, if it is text.
    levels: Option<Arc<[String]>>,
    /// The number of each row, or the position of its text among the levels.
    codes: Arc<Vec<f64>>,
    /// The rows in ascending order of their codes.
    order: OnceLock<Vec<u32>>,
}

/// One key or several, of one length, which together name each row.
#[derive(Clone, Debug)]
pub struct Keys {
    columns: Vec<Key>,
    /// The rows in lexicographic order.
    order: OnceLock<Vec<u32>>,
}

impl Label<'_> {
    /// `north, rod, 3`.
    pub(crate) fn join(labels: &[Self]) -> String {
        labels.iter().map(Self::to_string).collect::<Vec<_>>().join(", ")
    }
}

impl fmt::Display for Label<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Number(number) => number.fmt(f),
            Self::Text(text) => text.fmt(f),
        }
    }
}

impl<'a> From<&'a str> for Label<'a> {
    fn from(text: &'a str) -> Self {
        Self::Text(text)
    }
}

impl<'a> From<&'a String> for Label<'a> {
    fn from(text: &'a String) -> Self {
        Self::Text(text)
    }
}

impl From<f64> for Label<'_> {
    fn from(number: f64) -> Self {
        Self::Number(number)
    }
}

impl From<i32> for Label<'_> {
    fn from(number: i32) -> Self {
        Self::Number(number.into())
    }
}

/// A total order in which -0 equals 0.
#[inline]
fn compare(a: f64, b: f64) -> Ordering {
    (a + 0.0).total_cmp(&(b + 0.0))
}

fn sorted_rows(len: usize, compare: impl Fn(usize, usize) -> Ordering) -> Vec<u32> {
    let mut rows: Vec<u32> = (0..len as u32).collect();
    rows.sort_by(|&a, &b| compare(a as usize, b as usize));
    rows
}

impl Key {
    pub fn of_numbers(numbers: impl Into<Arc<Vec<f64>>>) -> Self {
        Self { levels: None, codes: numbers.into(), order: OnceLock::new() }
    }

    /// Row `i` is `levels[codes[i]]`, where the levels are distinct and in byte order.
    pub fn of_text(levels: Arc<[String]>, codes: &[u32]) -> Self {
        let codes = codes.iter().copied().map(f64::from).collect::<Vec<_>>();
        Self { levels: Some(levels), ..Self::of_numbers(codes) }
    }

    /// Nothing if numbers and text are mixed.
    pub fn of_labels<'a>(labels: impl IntoIterator<Item = Label<'a>>) -> Option<Self> {
        let (mut numbers, mut texts) = (Vec::new(), Vec::new());
        labels.into_iter().for_each(|label| match label {
            Label::Number(number) => numbers.push(number),
            Label::Text(text) => texts.push(text),
        });
        if texts.is_empty() {
            return Some(Self::of_numbers(numbers));
        }
        let mut levels = texts.clone();
        levels.sort_unstable();
        levels.dedup();
        let codes: Vec<u32> =
            texts.iter().map(|text| levels.partition_point(|it| it < text) as u32).collect();
        numbers.is_empty().then(|| Self::of_text(levels.into_iter().map(String::from).collect(), &codes))
    }

    /// The rows of all parts, unless numbers and text are mixed.
    pub fn concat<'a>(parts: impl Iterator<Item = &'a Self> + Clone) -> Option<Self> {
        let levels = parts.clone().next().and_then(|first| first.levels.clone());
        let address = |levels: &Option<Arc<[String]>>| levels.as_ref().map(|levels| levels.as_ptr());
        if parts.clone().any(|part| address(&part.levels) != address(&levels)) {
            return Self::of_labels(parts.flat_map(Self::labels));
        }
        let codes: Vec<f64> = parts.flat_map(|part| part.codes.iter().copied()).collect();
        Some(Self { levels, ..Self::of_numbers(codes) })
    }

    pub fn len(&self) -> usize {
        self.codes.len()
    }

    pub fn levels(&self) -> Option<&Arc<[String]>> {
        self.levels.as_ref()
    }

    /// Rows have equal codes if and only if they have equal labels.
    pub fn codes(&self) -> &Arc<Vec<f64>> {
        &self.codes
    }

    pub fn label(&self, row: usize) -> Label<'_> {
        let code = self.codes[row];
        self.levels.as_ref().map_or(Label::Number(code), |levels| Label::Text(&levels[code as usize]))
    }

    pub fn labels(&self) -> impl ExactSizeIterator<Item = Label<'_>> + Clone {
        (0..self.len()).map(|row| self.label(row))
    }

    pub fn select(&self, rows: impl Iterator<Item = usize>) -> Self {
        let codes: Vec<f64> = rows.map(|row| self.codes[row]).collect();
        Self { levels: self.levels.clone(), ..Self::of_numbers(codes) }
    }

    /// The rows that have `label`, in ascending order. The first search sorts the key.
    pub fn rows_with(&self, label: Label<'_>) -> &[u32] {
        let Some(code) = self.code(label) else { return &[] };
        let codes = &self.codes;
        let order = self.order.get_or_init(|| sorted_rows(codes.len(), |a, b| compare(codes[a], codes[b])));
        let rest = &order[order.partition_point(|&row| compare(codes[row as usize], code).is_lt())..];
        &rest[..rest.partition_point(|&row| codes[row as usize] == code)]
    }

    fn code(&self, label: Label<'_>) -> Option<f64> {
        match (&self.levels, label) {
            (None, Label::Number(number)) => Some(number),
            (Some(levels), Label::Text(text)) => {
                levels.binary_search_by(|level| level.as_str().cmp(text)).ok().map(|code| code as f64)
            }
            _ => None,
        }
    }
}

impl Keys {
    /// There must be at least one column, and all must have one length.
    pub fn new(columns: Vec<Key>) -> Self {
        debug_assert!(columns.iter().all(|key| key.len() == columns[0].len()));
        Self { columns, order: OnceLock::new() }
    }

    /// The rows of all parts, if they have the same kinds of column.
    pub fn concat(parts: &[Self]) -> Option<Self> {
        let width = parts.first()?.columns.len();
        let column = |k: usize| Key::concat(parts.iter().map(|part| &part.columns[k]));
        let agree = parts.iter().all(|part| part.columns.len() == width);
        agree.then(|| (0..width).map(column).collect::<Option<_>>()).flatten().map(Self::new)
    }

    pub fn len(&self) -> usize {
        self.columns[0].len()
    }

    pub fn columns(&self) -> &[Key] {
        &self.columns
    }

    pub fn has_text(&self) -> bool {
        self.columns.iter().any(|key| key.levels.is_some())
    }

    pub fn labels(&self, row: usize) -> Vec<Label<'_>> {
        self.columns.iter().map(|key| key.label(row)).collect()
    }

    pub fn select(&self, rows: impl Iterator<Item = usize> + Clone) -> Self {
        Self::new(self.columns.iter().map(|key| key.select(rows.clone())).collect())
    }

    pub fn are_equal(&self, row: usize, other: usize) -> bool {
        self.compare(row, other).is_eq()
    }

    /// The first row with these labels.
    pub fn find(&self, labels: &[Label<'_>]) -> Option<usize> {
        let codes = self.columns.iter().zip(labels).map(|(key, &label)| key.code(label));
        let codes = codes.collect::<Option<Vec<f64>>>().filter(|_| labels.len() == self.columns.len())?;
        let place = |row: u32| {
            let pairs = self.columns.iter().zip(&codes);
            pairs.fold(Ordering::Equal, |order, (key, &code)| {
                order.then(compare(key.codes[row as usize], code))
            })
        };
        let &row = self.order().get(self.order().partition_point(|&row| place(row).is_lt()))?;
        place(row).is_eq().then_some(row as usize)
    }

    /// The first row that repeats an earlier one, after that earlier one.
    pub fn repeated(&self) -> Option<(usize, usize)> {
        let pairs = self.order().windows(2).map(|pair| (pair[0] as usize, pair[1] as usize));
        pairs.filter(|&(first, second)| self.are_equal(first, second)).min_by_key(|pair| pair.1)
    }

    fn order(&self) -> &[u32] {
        self.order.get_or_init(|| sorted_rows(self.len(), |a, b| self.compare(a, b)))
    }

    fn compare(&self, a: usize, b: usize) -> Ordering {
        self.columns
            .iter()
            .fold(Ordering::Equal, |order, key| order.then(compare(key.codes[a], key.codes[b])))
    }
}
