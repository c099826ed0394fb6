//! The cells of a table to columns of numbers or of text.

use std::ops::Range;

use super::cells::{Cells, Record};
use super::levels::Levels;
use super::number;
use super::table::{Column, Text, Values};

/// Rows whose text stays in the first-level cache while each column takes its cells from them.
const BLOCK_ROWS: usize = 128;

/// The rows of a file, once its dialect is known.
#[derive(Clone, Copy)]
pub struct Rows<'a> {
    pub cells: &'a Cells<'a>,
    pub records: &'a [Record],
    pub decimal: u8,
}

/// A column, with the first row whose cell is missing and the first whose cell is a word.
pub struct Found {
    pub column: Column,
    pub gap: Option<usize>,
    pub word: Option<usize>,
}

/// Reads adjacent columns, from the one at `first`, in one pass over the text.
pub fn read(rows: Rows<'_>, first: usize, names: &[String]) -> Vec<Found> {
    let len = rows.records.len();
    let mut readers: Vec<Reader<'_>> =
        (first..first + names.len()).map(|index| Reader::new(rows, index)).collect();
    for start in (0..len).step_by(BLOCK_ROWS) {
        readers.iter_mut().for_each(|reader| reader.take(start..len.min(start + BLOCK_ROWS)));
    }
    readers.into_iter().zip(names).map(|(reader, name)| reader.finish(name.clone())).collect()
}

/// A column is numbers until its first word.
struct Reader<'a> {
    rows: Rows<'a>,
    index: usize,
    /// A missing cell is NaN.
    numbers: Vec<f64>,
    words: Option<Words<'a>>,
}

struct Words<'a> {
    /// The row of the first word.
    first: usize,
    levels: Levels<'a>,
    codes: Vec<u32>,
}

impl Rows<'_> {
    /// NaN for a missing cell, and nothing for a word.
    #[inline(always)]
    fn number(&self, record: Record, column: usize) -> Option<f64> {
        let cell = self.cells.place(record, column);
        if let &[digit @ b'0'..=b'9'] = &self.cells.bytes()[cell.clone()] {
            return Some((digit - b'0').into());
        }
        let quick = number::parse_word(self.cells.bytes(), cell, self.decimal);
        quick.or_else(|| self.any_number(record, column))
    }

    #[inline(never)]
    fn any_number(&self, record: Record, column: usize) -> Option<f64> {
        let cell = self.cells.get(record, column);
        number::parse(cell, self.decimal).or_else(|| number::is_missing(cell).then_some(f64::NAN))
    }
}

impl<'a> Reader<'a> {
    fn new(rows: Rows<'a>, index: usize) -> Self {
        Self { rows, index, numbers: Vec::new(), words: None }
    }

    fn take(&mut self, block: Range<usize>) {
        let (rows @ Rows { cells, records, .. }, index) = (self.rows, self.index);
        if let Some(Words { levels, codes, .. }) = &mut self.words {
            let own = block.clone().zip(&records[block]);
            return codes.extend(own.map(|(row, &record)| levels.code(cells.place(record, index), row)));
        }
        self.numbers.resize(block.end, 0.0);
        let mut own = self.numbers[block.clone()].iter_mut().zip(&records[block.clone()]);
        match own.position(|(out, &record)| rows.number(record, index).map(|value| *out = value).is_none()) {
            None => self.numbers.reserve_exact(records.len() - block.end),
            Some(offset) => {
                let (levels, codes) =
                    (Levels::new(cells.bytes(), records.len()), Vec::with_capacity(records.len()));
                (self.numbers, self.words) =
                    (Vec::new(), Some(Words { first: block.start + offset, levels, codes }));
                self.take(0..block.end);
            }
        }
    }

    fn finish(self, name: String) -> Found {
        let Some(Words { first, levels: Levels { firsts, .. }, codes }) = self.words else {
            let gap = self.numbers.iter().position(|value| value.is_nan());
            return Found {
                column: Column::new(name, Values::Numbers(self.numbers.into())),
                gap,
                word: None,
            };
        };
        let level = |&row: &usize| self.rows.cells.get(self.rows.records[row], self.index);
        let gap = firsts.iter().copied().find(|row| number::is_missing(level(row)));
        let text = Text::new(firsts.iter().map(level).map(unescape).collect(), codes);
        Found { column: Column::new(name, Values::Text(text)), gap, word: Some(first) }
    }
}

pub fn unescape(cell: &str) -> String {
    cell.replace("\"\"", "\"").replace("\r\n", "\n")
}
