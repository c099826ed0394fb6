//! Delimited text, cut into records and cells without copying any of it.

use std::ops::Range;

use super::delimiters::{BLOCK, Delimiters, Ends};
use super::file;
use crate::diagnostic::spelling;

/// The cells of a text, in reading order.
pub struct Cells<'a> {
    text: &'a str,
    /// Cell `i` runs from `starts[i]` to the delimiter just before `starts[i + 1]`.
    starts: Vec<u32>,
    /// The cells of each record that is not blank.
    pub records: Vec<Record>,
    /// The offset of a quote that the text never closes.
    pub unclosed_quote: Option<usize>,
    /// Whether some quoted cell runs over more than one line.
    pub has_quoted_line_end: bool,
    /// Whether `"` encloses cells.
    has_quotes: bool,
}

/// Records are ordered as they stand in the text.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Record {
    first: u32,
    len: u32,
}

impl Record {
    pub fn len(self) -> usize {
        self.len as usize
    }

    fn cells(self) -> Range<usize> {
        self.first as usize..(self.first + self.len) as usize
    }
}

impl<'a> Cells<'a> {
    /// A long text is cut at line ends and split in parallel. If a cut falls inside a quoted cell,
    /// it is split again in one piece.
    pub fn split(text: &'a str, separator: u8, has_quotes: bool) -> Self {
        let parts = file::in_parts(text, |part| Self::split_part(text, part, separator, has_quotes));
        let is_cut_in_quotes = parts.iter().rev().skip(1).any(|part| part.unclosed_quote.is_some());
        let joined = if is_cut_in_quotes { None } else { parts.into_iter().reduce(Self::followed_by) };
        joined.unwrap_or_else(|| Self::split_part(text, 0..text.len(), separator, has_quotes))
    }

    fn split_part(text: &'a str, part: Range<usize>, separator: u8, has_quotes: bool) -> Self {
        let mut starts = Vec::with_capacity(if part.start == 0 { text.len() } else { part.len() } / 4);
        starts.push(part.start as u32);
        let mut cells = Self {
            text,
            starts,
            records: Vec::new(),
            unclosed_quote: None,
            has_quoted_line_end: false,
            has_quotes,
        };
        let (mut delimiters, mut first) =
            (Delimiters::new(&text.as_bytes()[part.clone()], separator, has_quotes), 0);
        for (offset, Ends { of_cells, mut of_lines }) in
            (part.start as u32..).step_by(BLOCK).zip(&mut delimiters)
        {
            let (earlier, mut rest) = (cells.starts.len(), of_cells);
            cells.starts.extend((0..of_cells.count_ones()).map(|_| {
                let at = rest.trailing_zeros();
                rest &= rest.wrapping_sub(1);
                offset + at + 1
            }));
            while of_lines != 0 {
                let before = of_cells & ((1 << of_lines.trailing_zeros()) - 1);
                first = cells.end_record(first..earlier + before.count_ones() as usize);
                of_lines &= of_lines - 1;
            }
        }
        cells.unclosed_quote =
            cells.starts.last().filter(|_| delimiters.is_quoted).map(|&start| start as usize);
        cells.has_quoted_line_end = delimiters.has_quoted_line_end;
        cells.starts.push(part.end as u32 + 1);
        cells.end_record(first..cells.starts.len() - 1);
        cells
    }

    fn followed_by(mut self, next: Self) -> Self {
        let earlier = self.starts.len() as u32;
        self.starts.extend(next.starts);
        self.records
            .extend(next.records.iter().map(|record| Record { first: earlier + record.first, ..*record }));
        self.has_quoted_line_end |= next.has_quoted_line_end;
        Self { unclosed_quote: next.unclosed_quote, ..self }
    }

    /// Keeps the record of these cells unless it is blank, and returns the first cell of the next.
    #[inline]
    fn end_record(&mut self, cells: Range<usize>) -> usize {
        let record = Record { first: cells.start as u32, len: cells.len() as u32 };
        let is_blank = match (self.raw(record, 0), record.len) {
            ([first, ..] | [b'"', first, ..], _) if first.is_ascii_alphanumeric() => false,
            ([], 1) => true,
            // A lone `""` is how a table of one column says that a value is missing.
            (_, 1) => self.text_of(record).is_empty(),
            _ => self.of(record).all(str::is_empty),
        };
        if !is_blank {
            self.records.push(record);
        }
        cells.end
    }

    pub fn bytes(&self) -> &'a [u8] {
        self.text.as_bytes()
    }

    /// Where one cell lies in the text, spaces and quotes included.
    #[inline]
    pub fn place(&self, record: Record, column: usize) -> Range<usize> {
        let cell = record.first as usize + column;
        self.starts[cell] as usize..self.starts[cell + 1] as usize - 1
    }

    /// A cell as it stands in the file.
    #[inline]
    pub fn raw(&self, record: Record, column: usize) -> &'a [u8] {
        &self.bytes()[self.place(record, column)]
    }

    /// One cell without its spaces and outer quotes. Quotes inside are still doubled.
    pub fn get(&self, record: Record, column: usize) -> &'a str {
        let cell = trim(&self.text[self.place(record, column)]);
        let inside = cell.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
        inside.filter(|_| self.has_quotes).map_or(cell, trim)
    }

    #[inline]
    pub fn is_quoted(&self, record: Record, column: usize) -> bool {
        self.has_quotes && self.raw(record, column).trim_ascii_start().starts_with(b"\"")
    }

    /// Whether the line above a record holds nothing, or nothing but separators.
    pub fn follows_empty_line(&self, record: Record) -> bool {
        let before = &self.text[..self.offset(record)];
        let above = before.strip_suffix("\r\n").or_else(|| before.strip_suffix(['\n', '\r']));
        above.is_some_and(|above| {
            let rest = above.trim_end_matches([' ', '\t', ',', ';']);
            rest.is_empty() || rest.ends_with(['\n', '\r'])
        })
    }

    pub fn of(&self, record: Record) -> impl DoubleEndedIterator<Item = &'a str> + ExactSizeIterator + Clone {
        (0..record.len()).map(move |column| self.get(record, column))
    }

    /// How many cells a record has, less the empty ones at its end.
    pub fn filled(&self, record: Record) -> usize {
        self.of(record).rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)
    }

    /// The whole text of a record.
    pub fn text_of(&self, record: Record) -> &'a str {
        trim(&self.text[self.offset(record)..self.starts[record.cells().end] as usize - 1])
    }

    pub fn line(&self, record: Record) -> usize {
        self.line_at(self.offset(record))
    }

    pub fn line_at(&self, offset: usize) -> usize {
        file::line_of(self.text, offset)
    }

    /// The lines of records that come in order, at the cost of one [`Cells::line`].
    pub fn lines(&self, records: impl Iterator<Item = Record>) -> impl Iterator<Item = usize> {
        records.scan((0, 1), |(offset, line), record| {
            *line += file::line_of(&self.text[*offset..], self.offset(record) - *offset) - 1;
            *offset = self.offset(record);
            Some(*line)
        })
    }

    fn offset(&self, record: Record) -> usize {
        self.starts[record.cells().start] as usize
    }
}

/// Cells that were pasted from a web page may have invisible characters around them.
fn trim(cell: &str) -> &str {
    cell.trim_matches(|c: char| c.is_whitespace() || spelling::is_zero_width(c))
}
