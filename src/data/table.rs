//! Named columns of numbers or text.

use std::sync::Arc;

use super::error::{DataError, Fault, excerpt};

/// Columns of one length. Copies share their cells.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Table {
    columns: Vec<Arc<Column>>,
}

/// A column may have faults, which are only errors once it is used.
#[derive(Clone, Debug, PartialEq)]
pub struct Column {
    pub name: String,
    values: Values,
    /// Why it cannot be used at all: a missing cell, or a name that it shares.
    pub(super) flaw: Option<DataError>,
    /// Why it cannot be used as numbers.
    pub(super) word: Option<DataError>,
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
    pub levels: Vec<String>,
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
}

impl Column {
    pub fn new(name: String, values: Values) -> Self {
        Self { name, values, flaw: None, word: None }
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
        Self { name: self.name.clone(), values, flaw: self.flaw.clone(), word: self.word.clone() }
    }

    /// The cells, unless one is missing.
    pub fn values(&self) -> Result<&Values, DataError> {
        self.flaw.clone().map_or(Ok(&self.values), Err)
    }

    /// The cells, unless one is missing or is not a number. The error names the first such.
    pub fn numbers(&self) -> Result<&[f64], DataError> {
        match self.values()? {
            Values::Numbers(numbers) => Ok(numbers),
            Values::Text(text) => Err(self.word.clone().unwrap_or_else(|| {
                let cell = text.levels.first().map_or_else(String::new, |_| excerpt(text.get(0)));
                Fault::NotANumber { row: 1, column: excerpt(&self.name), cell }.in_file("the table".as_ref())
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
        Self { levels, codes: codes.into() }
    }

    pub fn get(&self, row: usize) -> &str {
        &self.levels[self.codes[row] as usize]
    }
}
