//! The cells of a table to columns of numbers or of text.

use std::ops::Range;

use rayon::prelude::*;

use super::cells::{Cells, Record};
use super::levels::Levels;
use super::notation::{Basis, Convention, Evidence, Notation, evidence};
use super::table::{Text, Values};
use super::{PARALLEL_BYTES, number};

/// Rows whose text stays in the first-level cache while each column takes its cells from them.
const BLOCK_ROWS: usize = 128;
/// The most columns that are read in one pass.
const MAX_TOGETHER: usize = 32;

/// The rows of a table, before conversion.
#[derive(Clone, Copy)]
pub struct Rows<'a> {
    pub cells: &'a Cells<'a>,
    pub records: &'a [Record],
    pub convention: Convention,
}

/// A converted column, with the rows that messages about it will quote.
pub struct Converted {
    /// A missing number is NaN.
    pub values: Values,
    /// Nothing for text.
    pub notation: Option<Notation>,
    pub first_missing: Option<usize>,
    /// The first cell that is not a number.
    pub first_word: Option<usize>,
    /// The first cell whose value rests on a guess at the decimal mark.
    pub first_guess: Option<usize>,
}

impl<'a> Rows<'a> {
    pub fn convert(self, columns: Range<usize>) -> Vec<Converted> {
        let threads =
            if self.cells.bytes().len() < PARALLEL_BYTES { 1 } else { rayon::current_num_threads() };
        let together = columns.len().div_ceil(threads).clamp(1, MAX_TOGETHER);
        let group = |first: usize| self.convert_together(first..columns.end.min(first + together));
        if threads == 1 {
            columns.clone().step_by(together).flat_map(group).collect()
        } else {
            columns.clone().into_par_iter().step_by(together).flat_map_iter(group).collect()
        }
    }

    /// Converts adjacent columns in one pass over the text.
    fn convert_together(self, columns: Range<usize>) -> Vec<Converted> {
        let len = self.records.len();
        let mut readers: Vec<Reader<'_>> = columns.map(|index| Reader::new(self, index)).collect();
        for start in (0..len).step_by(BLOCK_ROWS) {
            readers.iter_mut().for_each(|reader| reader.take(start..len.min(start + BLOCK_ROWS)));
        }
        readers.into_iter().map(Reader::finish).collect()
    }

    pub fn cell(self, row: usize, column: usize) -> &'a str {
        self.cells.get(self.records[row], column)
    }
}

/// Reads a column as plain numbers up to the first cell that is not one, and then as distinct cells.
struct Reader<'a> {
    rows: Rows<'a>,
    index: usize,
    numbers: Vec<f64>,
    marks: Marks,
    distinct: Option<(Levels<'a>, Vec<u32>)>,
}

/// A quick form of [`evidence`], which spares most columns a second pass.
#[derive(Clone, Copy, Default)]
struct Marks {
    may_be_ambiguous: bool,
    is_proved: bool,
}

impl Marks {
    #[inline(always)]
    fn note(&mut self, cell: &[u8], value: f64, mark: u8) {
        let may_be_grouped =
            matches!(cell, [.., symbol, _, _, _] if *symbol == mark) && (1.0..1000.0).contains(&value.abs());
        self.may_be_ambiguous |= may_be_grouped;
        self.is_proved |= !may_be_grouped && value.abs() < 1e9 && f64::from(value as i32) != value;
    }
}

impl<'a> Reader<'a> {
    fn new(rows: Rows<'a>, index: usize) -> Self {
        Self { rows, index, numbers: Vec::new(), marks: Marks::default(), distinct: None }
    }

    fn take(&mut self, block: Range<usize>) {
        let (Rows { cells, records, convention }, index) = (self.rows, self.index);
        if let Some((levels, codes)) = &mut self.distinct {
            let own = block.clone().zip(&records[block]);
            return codes.extend(own.map(|(row, &record)| levels.code(cells.place(record, index), row)));
        }
        let mark = convention.mark();
        for &record in &records[block.clone()] {
            let Some(value) = self.number(record, mark) else {
                let levels = Levels::new(cells.bytes(), records.len());
                (self.numbers, self.distinct) =
                    (Vec::new(), Some((levels, Vec::with_capacity(records.len()))));
                return self.take(0..block.end);
            };
            self.numbers.push(value);
        }
        self.numbers.reserve_exact(records.len() - block.end);
    }

    /// NaN for a missing cell, and nothing for any other that is not a plain number.
    #[inline(always)]
    fn number(&mut self, record: Record, mark: u8) -> Option<f64> {
        let raw = self.rows.cells.raw(record, self.index);
        if let &[digit @ b'0'..=b'9'] = raw {
            return Some((digit - b'0').into());
        }
        let Some(value) = number::parse_finite(raw, mark) else { return self.trimmed_number(record, mark) };
        if !self.marks.is_proved {
            self.marks.note(raw, value, mark);
        }
        Some(value)
    }

    #[inline(never)]
    fn trimmed_number(&mut self, record: Record, mark: u8) -> Option<f64> {
        let cell = self.rows.cells.get(record, self.index);
        let value = number::parse(cell, mark).or_else(|| number::is_missing(cell).then_some(f64::NAN))?;
        self.marks.note(cell.as_bytes(), value, mark);
        Some(value)
    }

    fn finish(mut self) -> Converted {
        match self.distinct.take() {
            Some((levels, codes)) => self.finish_distinct(&levels.firsts, codes),
            None => self.finish_plain(),
        }
    }

    fn finish_plain(mut self) -> Converted {
        let (rows, index, mark) = (self.rows, self.index, self.rows.convention.mark());
        let cells = (0..rows.records.len()).map(|row| rows.cell(row, index));
        let basis = if self.marks.is_proved { Basis::Proved } else { Basis::Assumed };
        let notation = (self.marks.may_be_ambiguous && !self.marks.is_proved)
            .then(|| rows.convention.notation(cells.clone().filter(|cell| !number::is_missing(cell))))
            .flatten()
            .unwrap_or(Notation { mark, basis });
        if notation.mark != mark {
            self.numbers =
                cells.map(|cell| number::parse_grouped(cell, notation.mark).unwrap_or(f64::NAN)).collect();
        }
        let numbers = std::mem::take(&mut self.numbers);
        self.of_numbers(numbers, notation)
    }

    /// The cells may still be numbers, with grouped digits or with the other decimal mark.
    fn finish_distinct(&self, firsts: &[usize], codes: Vec<u32>) -> Converted {
        let convention = self.rows.convention;
        let cell = |row: usize| self.rows.cell(row, self.index);
        let levels = firsts.iter().map(|&row| cell(row));
        let value = |cell: &str, mark| {
            number::parse_grouped(cell, mark).or_else(|| number::is_missing(cell).then_some(f64::NAN))
        };
        let notation = convention.notation(levels.clone().filter(|cell| !number::is_missing(cell)));
        let values = |mark| levels.clone().map(|cell| value(cell, mark)).collect::<Option<Vec<f64>>>();
        if let Some((notation, values)) = notation.and_then(|it| Some((it, values(it.mark)?))) {
            return self.of_numbers(codes.iter().map(|&code| values[code as usize]).collect(), notation);
        }
        let first = |test: &dyn Fn(&str) -> bool| firsts.iter().copied().find(|&row| test(cell(row)));
        let mark = notation.map_or(convention.mark(), |notation| notation.mark);
        let first_word = first(&|cell| !number::is_missing(cell) && !number::is_number(cell))
            .or_else(|| first(&|cell| value(cell, mark).is_none()))
            .or_else(|| first(&is_ambiguous));
        Converted {
            values: Values::Text(Text::new(levels.map(unescape).collect(), codes)),
            notation: None,
            first_missing: first(&number::is_missing),
            first_word,
            first_guess: None,
        }
    }

    fn of_numbers(&self, numbers: Vec<f64>, notation: Notation) -> Converted {
        let is_guess = matches!(notation.basis, Basis::Likely | Basis::Doubtful);
        let guessed_rows = if is_guess { numbers.len() } else { 0 };
        Converted {
            first_missing: numbers.iter().position(|value| value.is_nan()),
            first_word: None,
            first_guess: (0..guessed_rows).find(|&row| is_ambiguous(self.rows.cell(row, self.index))),
            values: Values::Numbers(numbers.into()),
            notation: Some(notation),
        }
    }
}

fn is_ambiguous(cell: &str) -> bool {
    matches!(evidence(cell), Some(Evidence::Ambiguous(_)))
}

pub fn unescape(cell: &str) -> String {
    cell.replace("\"\"", "\"").replace("\r\n", "\n")
}
