//! Where cells and lines end.
//!
//! The text is searched in blocks, one bit for each byte, as in Langdale and Lemire's simdjson.
//! That vectorises, and spares the mispredicted branch that each quote and each cell would cost.
//! `benches/split.rs` measures it against `csv-core`.

use wide::u8x16;

pub const BLOCK: usize = u64::BITS as usize;

/// The delimiters of a block that are not quoted.
pub struct Ends {
    pub of_cells: u64,
    /// Those that also end a line. CRLF is two, with an empty line between.
    pub of_lines: u64,
}

pub struct Delimiters<'a> {
    text: &'a [u8],
    separator: u8,
    has_quotes: bool,
    /// Where the next block starts.
    offset: usize,
    /// The last block ended within quotes.
    pub is_quoted: bool,
    /// It ended with a closing quote.
    has_just_closed: bool,
    /// A line has ended within quotes.
    pub has_quoted_line_end: bool,
}

impl<'a> Delimiters<'a> {
    pub fn new(text: &'a [u8], separator: u8, has_quotes: bool) -> Self {
        Self {
            text,
            separator,
            has_quotes,
            offset: 0,
            is_quoted: false,
            has_just_closed: false,
            has_quoted_line_end: false,
        }
    }

    /// Which bytes of a block are within quotes. A quote opens only at the start of a cell or
    /// right after one that closes, so `5" pipe` needs no escape.
    #[inline]
    fn quoted(&mut self, mut quotes: u64, delimiters: u64) -> u64 {
        let mut may_open = delimiters << 1 | u64::from(self.has_just_closed);
        loop {
            let quoted = running_parity(quotes) ^ u64::from(self.is_quoted).wrapping_neg();
            let (opening, closing) = (quotes & quoted, quotes & !quoted);
            let misplaced = opening & !(may_open | closing << 1);
            if misplaced == 0 {
                (self.is_quoted, self.has_just_closed) =
                    (quoted.leading_ones() > 0, closing.leading_ones() > 0);
                return quoted;
            }
            let first = misplaced.trailing_zeros();
            let before = self.text[..self.offset + first as usize].iter().rev();
            match before.copied().find(|&byte| byte != b' ' || byte == self.separator) {
                Some(byte) if byte != self.separator && !is_line_end(byte) => quotes ^= 1 << first,
                _ => may_open |= 1 << first,
            }
        }
    }
}

impl Iterator for Delimiters<'_> {
    type Item = Ends;

    #[inline]
    fn next(&mut self) -> Option<Ends> {
        let (rest, mut padded) = (self.text.get(self.offset..)?, [0; BLOCK]);
        let block = rest.first_chunk().unwrap_or_else(|| {
            padded[..rest.len()].copy_from_slice(rest);
            &padded
        });
        let lines = bits(block, b'\n') | bits(block, b'\r');
        let cells = lines | bits(block, self.separator);
        let quoted = if self.has_quotes { self.quoted(bits(block, b'"'), cells) } else { 0 };
        self.has_quoted_line_end |= lines & quoted != 0;
        self.offset += BLOCK;
        Some(Ends { of_cells: cells & !quoted, of_lines: lines & !quoted })
    }
}

#[inline(always)]
fn is_line_end(byte: u8) -> bool {
    (byte == b'\n') | (byte == b'\r')
}

/// Where a block has this byte.
#[inline(always)]
fn bits(block: &[u8; BLOCK], byte: u8) -> u64 {
    let part = |&bytes: &[u8; 16]| u64::from(u8x16::new(bytes).simd_eq(u8x16::splat(byte)).to_bitmask());
    block.as_chunks().0.iter().map(part).enumerate().fold(0, |bits, (i, part)| bits | part << (16 * i))
}

/// For each bit, whether an odd number are set up to and including it.
#[inline(always)]
fn running_parity(bits: u64) -> u64 {
    [1, 2, 4, 8, 16, 32].into_iter().fold(bits, |bits, shift| bits ^ bits << shift)
}
