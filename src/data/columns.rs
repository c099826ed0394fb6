//! The cells of a table to columns of numbers or of text.

use std::collections::HashMap;
use std::ops::Range;

use super::cells::{Cells, Raw, Record};
use super::number;
use super::table::{Column, Text, Values};

/// Rows whose text stays in the first-level cache while each column takes its cells from them.
const BLOCK_ROWS: usize = 128;
/// A column remembers up to this many cells, which spares most cells a parse or a full hash.
const RECENT_BITS: u32 = 9;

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
    recent: Recent<'a, Option<f64>>,
    words: Option<Words<'a>>,
}

struct Words<'a> {
    /// The row of the first word.
    first: usize,
    /// The row in which each distinct cell first appears, and each cell's place in that list.
    firsts: Vec<usize>,
    codes: Vec<u32>,
    known: HashMap<&'a [u8], u32>,
    recent: Recent<'a, u32>,
}

impl<'a> Reader<'a> {
    fn new(rows: Rows<'a>, index: usize) -> Self {
        Self { rows, index, numbers: Vec::new(), recent: Recent::new(rows.records.len()), words: None }
    }

    fn take(&mut self, block: Range<usize>) {
        let (Rows { cells, records, decimal }, index) = (self.rows, self.index);
        if let Some(words) = &mut self.words {
            return words.take(records[block].iter().map(|&record| cells.raw(record, index)));
        }
        for row in block.clone() {
            let raw = cells.raw(records[row], index);
            let parse = || {
                let cleaned = || cells.get(records[row], index);
                number::parse_short(raw.bytes.trim_ascii_end(), decimal)
                    .or_else(|| number::parse(cleaned(), decimal))
                    .or_else(|| number::is_missing(cleaned()).then_some(f64::NAN))
            };
            let Some(value) = self.recent.get_or(raw, parse) else {
                (self.numbers, self.words) = (Vec::new(), Some(Words::new(row, records.len())));
                return self.take(0..block.end);
            };
            self.numbers.push(value);
        }
        self.numbers.reserve_exact(records.len() - block.end);
    }

    fn finish(self, name: String) -> Found {
        let Some(Words { first, firsts, codes, .. }) = self.words else {
            let gap = self.numbers.iter().position(|value| value.is_nan());
            return Found { column: Column::new(name, Values::Numbers(self.numbers)), gap, word: None };
        };
        let level = |&row: &usize| self.rows.cells.get(self.rows.records[row], self.index);
        let gap = firsts.iter().copied().find(|row| number::is_missing(level(row)));
        let text = Text::new(firsts.iter().map(level).map(unescape).collect(), codes);
        Found { column: Column::new(name, Values::Text(text)), gap, word: Some(first) }
    }
}

impl<'a> Words<'a> {
    fn new(first: usize, rows: usize) -> Self {
        let (firsts, codes) = (Vec::new(), Vec::with_capacity(rows));
        Self { first, firsts, codes, known: HashMap::new(), recent: Recent::new(rows) }
    }

    fn take(&mut self, cells: impl Iterator<Item = Raw<'a>>) {
        for raw in cells {
            let code = self.recent.get_or(raw, || {
                *self.known.entry(raw.bytes).or_insert_with(|| {
                    self.firsts.push(self.codes.len());
                    self.firsts.len() as u32 - 1
                })
            });
            self.codes.push(code);
        }
    }
}

/// What some of the cells seen so far came to. A cell displaces any other of its slot.
struct Recent<'a, T>(Vec<Option<(Raw<'a>, T)>>);

impl<'a, T: Copy> Recent<'a, T> {
    fn new(rows: usize) -> Self {
        Self(vec![None; rows.next_power_of_two().min(1 << RECENT_BITS)])
    }

    #[inline]
    fn get_or(&mut self, raw: Raw<'a>, make: impl FnOnce() -> T) -> T {
        /// 2^64 over the golden ratio, which spreads every byte into the top bits.
        const SPREAD: u64 = 0x9E37_79B9_7F4A_7C15;
        let folded = (raw.head as u64).wrapping_add(((raw.head >> 64) as u64).wrapping_mul(SPREAD));
        let slot = (folded.wrapping_mul(SPREAD) >> (64 - RECENT_BITS)) as usize & (self.0.len() - 1);
        match &mut self.0[slot] {
            Some((seen, value)) if *seen == raw => *value,
            slot => slot.insert((raw, make())).1,
        }
    }
}

pub fn unescape(cell: &str) -> String {
    cell.replace("\"\"", "\"").replace("\r\n", "\n")
}
