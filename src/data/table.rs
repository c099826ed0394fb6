//! Named columns of numbers or text.

use std::sync::Arc;

use super::error::{DataError, Fault, excerpt};
use super::number;
use super::reading::Usage;

/// What an error calls a table that did not come from a file.
const IN_MEMORY: &str = "the table";

/// Columns of one length. Copies share their cells.
#[derive(Clone, Debug, Default)]
pub struct Table {
    columns: Vec<Arc<Column>>,
}

/// A column may have faults, which are only errors once it is used.
#[derive(Clone, Debug)]
pub struct Column {
    pub name: String,
    values: Values,
    /// Why it cannot be used at all: a missing cell, or a name that it shares.
    pub(super) unusable: Option<DataError>,
    /// Why it cannot be used as numbers.
    pub(super) not_numeric: Option<DataError>,
    /// What is set when its cells are used.
    pub(super) usages: Vec<Usage>,
    /// If it may be a row index, what is set when the columns are counted from it.
    pub(super) as_index: Option<Usage>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Values {
    Numbers(Arc<Vec<f64>>),
    Text(Text),
}

/// Text as its distinct values, and which of them each row holds.
#[derive(Clone, Debug, PartialEq)]
pub struct Text {
    /// In byte order.
    pub levels: Arc<[String]>,
    pub codes: Arc<Vec<u32>>,
}

impl Table {
    /// The columns must have one length.
    pub fn new(columns: Vec<Arc<Column>>) -> Self {
        debug_assert!(columns.windows(2).all(|pair| pair[0].rows() == pair[1].rows()));
        Self { columns }
    }

    pub fn rows(&self) -> usize {
        self.columns.first().map_or(0, |column| column.rows())
    }

    pub fn columns(&self) -> &[Arc<Column>] {
        &self.columns
    }

    /// The table with `value` in each missing cell of a column of numbers.
    pub fn with_missing_numbers(&self, value: f64) -> Self {
        self.fill(|values| {
            let Values::Numbers(numbers) = values else { return None };
            Some(Values::Numbers(Arc::new(
                numbers.iter().map(|&it| if it.is_nan() { value } else { it }).collect(),
            )))
        })
    }

    /// The table with `value` in each missing cell of a column of text.
    pub fn with_missing_text(&self, value: &str) -> Self {
        self.fill(|values| {
            let Values::Text(Text { levels, codes }) = values else { return None };
            let levels =
                levels.iter().map(|level| if number::is_missing(level) { value } else { level }.to_owned());
            Some(Values::Text(Text::new(levels.collect(), codes.to_vec())))
        })
    }

    fn fill(&self, filled: impl Fn(&Values) -> Option<Values>) -> Self {
        let fill = |column: &Arc<Column>| {
            let values = column
                .unusable
                .as_ref()
                .filter(|error| error.is_missing())
                .and_then(|_| filled(&column.values));
            values.map_or_else(
                || column.clone(),
                |values| Column { values, unusable: None, ..Column::clone(column) }.into(),
            )
        };
        Self::new(self.columns.iter().map(fill).collect())
    }

    /// Notes that columns are picked by position, which an index before them would shift.
    pub fn note_use_by_position(&self) {
        if let Some(usage) = self.columns.first().and_then(|first| first.as_index.as_ref()) {
            usage.set();
        }
    }
}

impl Column {
    pub fn new(name: String, values: Values) -> Self {
        Self { name, values, unusable: None, not_numeric: None, usages: Vec::new(), as_index: None }
    }

    /// Makes any use of it an error, if the cell in some `row`, counted from 0, is missing.
    pub fn with_missing(self, row: Option<usize>) -> Self {
        let fault = |row| Fault::Missing { row: row + 1, column: excerpt(&self.name), cell: String::new() };
        Self { unusable: row.map(|row| fault(row).in_file(IN_MEMORY.as_ref())), ..self }
    }

    pub(super) fn track_usage(&mut self) -> Usage {
        let usage = Usage::default();
        self.usages.push(usage.clone());
        usage
    }

    pub fn rows(&self) -> usize {
        match &self.values {
            Values::Numbers(numbers) => numbers.len(),
            Values::Text(text) => text.codes.len(),
        }
    }

    /// The given rows. The faults of the whole column stay with it, as do the levels of its text.
    pub fn select(&self, rows: &[usize]) -> Self {
        let values = match &self.values {
            Values::Numbers(numbers) => {
                Values::Numbers(Arc::new(rows.iter().map(|&row| numbers[row]).collect()))
            }
            Values::Text(Text { levels, codes }) => Values::Text(Text {
                levels: levels.clone(),
                codes: Arc::new(rows.iter().map(|&row| codes[row]).collect()),
            }),
        };
        Self {
            name: self.name.clone(),
            values,
            unusable: self.unusable.clone(),
            not_numeric: self.not_numeric.clone(),
            usages: self.usages.clone(),
            as_index: self.as_index.clone(),
        }
    }

    /// The cells, whatever their faults.
    pub fn unchecked_values(&self) -> &Values {
        &self.values
    }

    /// The cells, unless one is missing.
    pub fn values(&self) -> Result<&Values, DataError> {
        self.usages.iter().for_each(Usage::set);
        self.unusable.clone().map_or(Ok(&self.values), Err)
    }

    /// The cells, unless one is missing or is not a number. The error names the first such.
    pub fn numbers(&self) -> Result<&[f64], DataError> {
        match self.values()? {
            Values::Numbers(numbers) => Ok(numbers),
            Values::Text(text) => Err(self.not_numeric.clone().unwrap_or_else(|| {
                let cell = text.levels.first().map_or_else(String::new, |_| excerpt(text.get(0)));
                Fault::NotANumber { row: 1, column: excerpt(&self.name), cell }.in_file(IN_MEMORY.as_ref())
            })),
        }
    }
}

impl Text {
    /// Row `i` holds `levels[codes[i]]`. The levels may come in any order, and repeat.
    pub fn new(levels: Vec<String>, mut codes: Vec<u32>) -> Self {
        let mut order: Vec<(String, usize)> = levels.into_iter().zip(0..).collect();
        order.sort_unstable();
        let mut rank = vec![0; order.len()];
        let mut levels: Vec<String> = Vec::with_capacity(order.len());
        for (level, code) in order {
            if levels.last() != Some(&level) {
                levels.push(level);
            }
            rank[code] = levels.len() as u32 - 1;
        }
        codes.iter_mut().for_each(|code| *code = rank[*code as usize]);
        Self { levels: levels.into(), codes: codes.into() }
    }

    pub fn get(&self, row: usize) -> &str {
        &self.levels[self.codes[row] as usize]
    }
}
