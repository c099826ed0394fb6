//! Delimited text, cut into records and cells without copying any of it.

use std::ops::Range;

use super::file;

/// The text is searched for delimiters in blocks of this many bytes, one bit for each.
const BLOCK: usize = 64;
const HEAD: usize = size_of::<u128>();
/// For each length, the bits of that many bytes.
const HEAD_MASKS: [u128; HEAD + 1] = {
    let (mut masks, mut len) = ([0; HEAD + 1], 1);
    while len <= HEAD {
        masks[len] = u128::MAX >> (8 * (HEAD - len));
        len += 1;
    }
    masks
};

/// The cells of a text, in reading order.
pub struct Cells<'a> {
    text: &'a str,
    /// Cell `i` runs from `starts[i]` to the delimiter just before `starts[i + 1]`.
    starts: Vec<u32>,
    /// The cells of each record that is not blank.
    pub records: Vec<Record>,
    /// The offset of a quote that the text never closes.
    pub unclosed_quote: Option<usize>,
}

#[derive(Clone, Copy)]
pub struct Record {
    first: u32,
    len: u32,
}

/// A cell as it stands in the file.
#[derive(Clone, Copy)]
pub struct Raw<'a> {
    /// Its first bytes as one number, which for most cells is all there is to compare.
    pub head: u128,
    pub bytes: &'a [u8],
}

impl PartialEq for Raw<'_> {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        let len = self.bytes.len();
        self.head == other.head && len == other.bytes.len() && (len <= HEAD || self.bytes == other.bytes)
    }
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
    /// A long text is cut at line ends and split in parallel, in the hope that no cut falls
    /// inside a quoted cell.
    pub fn split(text: &'a str, separator: u8) -> Self {
        let parts = file::in_parts(text, |part| Self::split_part(text, part, separator));
        let hope_failed = parts.iter().rev().skip(1).any(|part| part.unclosed_quote.is_some());
        let joined = if hope_failed { None } else { parts.into_iter().reduce(Self::followed_by) };
        joined.unwrap_or_else(|| Self::split_part(text, 0..text.len(), separator))
    }

    /// A quote is special only at the start of a cell, so `5" pipe` needs no escape.
    fn split_part(text: &'a str, part: Range<usize>, separator: u8) -> Self {
        let bytes = &text.as_bytes()[part.clone()];
        let mut starts = Vec::with_capacity((text.len() - part.start) / 4);
        starts.push(part.start as u32);
        let mut cells = Self { text, starts, records: Vec::new(), unclosed_quote: None };
        let (mut record_start, mut cell_start) = (0, 0);
        let (mut quoted, mut closed_at) = (false, usize::MAX);
        for_each_delimiter(bytes, separator, |at| {
            let byte = bytes[at];
            if byte == b'"' {
                if quoted {
                    (quoted, closed_at) = (false, at + 1);
                } else {
                    let is_indent = |before: &[u8]| before.iter().rev().all(|&b| b == b' ');
                    quoted = at == cell_start || at == closed_at || is_indent(&bytes[cell_start..at]);
                }
            } else if !quoted && (byte != b'\r' || bytes.get(at + 1) != Some(&b'\n')) {
                cell_start = at + 1;
                cells.starts.push((part.start + cell_start) as u32);
                if byte != separator {
                    record_start = cells.end_record(record_start);
                }
            }
        });
        cells.unclosed_quote = quoted.then_some(part.start + cell_start);
        cells.starts.push(part.end as u32 + 1);
        cells.end_record(record_start);
        cells
    }

    fn followed_by(mut self, next: Self) -> Self {
        let earlier = self.starts.len() as u32;
        self.starts.extend(next.starts);
        self.records
            .extend(next.records.iter().map(|record| Record { first: earlier + record.first, ..*record }));
        Self { unclosed_quote: next.unclosed_quote, ..self }
    }

    /// Closes the record that began with cell `first`, and returns the first cell of the next.
    fn end_record(&mut self, first: usize) -> usize {
        let next = self.starts.len() - 1;
        let record = Record { first: first as u32, len: (next - first) as u32 };
        // A lone `""` is how a table of one column says that a value is missing.
        let is_blank = match record.len {
            1 => self.text_of(record).is_empty(),
            _ => self.of(record).all(str::is_empty),
        };
        if !is_blank {
            self.records.push(record);
        }
        next
    }

    /// Where one cell lies in the text, spaces and quotes included.
    #[inline]
    fn place(&self, record: Record, column: usize) -> Range<usize> {
        let cell = record.first as usize + column;
        self.starts[cell] as usize..self.starts[cell + 1] as usize - 1
    }

    /// Equal bytes make equal cells, and most need no cleaning.
    #[inline]
    pub fn raw(&self, record: Record, column: usize) -> Raw<'a> {
        let place = self.place(record, column);
        let (from_start, bytes) = (&self.text.as_bytes()[place.start..], &self.text.as_bytes()[place]);
        let head = match from_start.first_chunk::<HEAD>() {
            Some(&ahead) => u128::from_le_bytes(ahead) & HEAD_MASKS[bytes.len().min(HEAD)],
            None => bytes.iter().rev().fold(0, |head, &byte| head << 8 | u128::from(byte)),
        };
        Raw { head, bytes }
    }

    /// One cell without its spaces and outer quotes. Quotes inside are still doubled.
    pub fn get(&self, record: Record, column: usize) -> &'a str {
        let cell = self.text[self.place(record, column)].trim();
        cell.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).map_or(cell, str::trim)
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
        self.text[self.offset(record)..self.starts[record.cells().end] as usize - 1].trim()
    }

    pub fn line(&self, record: Record) -> usize {
        file::line_of(self.text, self.offset(record))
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

/// Visits the offset of every separator, quote and line end. Finding them a block at a time, as
/// bits, vectorises, and spares the mispredicted branch that would end each cell.
#[inline]
fn for_each_delimiter(bytes: &[u8], separator: u8, mut visit: impl FnMut(usize)) {
    let (blocks, rest) = bytes.as_chunks::<BLOCK>();
    let mut last = [0; BLOCK];
    last[..rest.len()].copy_from_slice(rest);
    for (index, block) in blocks.iter().chain([&last]).enumerate() {
        let mut bits = delimiter_bits(block, separator);
        while bits != 0 {
            visit(index * BLOCK + bits.trailing_zeros() as usize);
            bits &= bits - 1;
        }
    }
}

#[inline]
fn delimiter_bits(block: &[u8; BLOCK], separator: u8) -> u64 {
    /// Multiplying by this gathers the low bits of eight bytes into the top byte.
    const GATHER: u64 = 0x0102_0408_1020_4080;
    let flags = block.map(|b| u8::from((b == separator) | (b == b'"') | (b == b'\n') | (b == b'\r')));
    let words = flags.as_chunks::<8>().0.iter().map(|&word| u64::from_le_bytes(word));
    words.enumerate().fold(0, |bits, (i, word)| bits | (word.wrapping_mul(GATHER) >> 56) << (8 * i))
}
