//! Where cells and lines end.
//!
//! The text is searched in blocks, one bit for each byte, as in Langdale and Lemire's simdjson.
//! That vectorises, and spares the mispredicted branch that each quote and each cell would cost.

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
    /// Where the next block starts.
    offset: usize,
    /// The last block ended within quotes.
    pub is_quoted: bool,
    /// It ended with a closing quote.
    has_just_closed: bool,
}

impl<'a> Delimiters<'a> {
    pub fn new(text: &'a [u8], separator: u8) -> Self {
        Self { text, separator, offset: 0, is_quoted: false, has_just_closed: false }
    }

    /// Which bytes of a block are within quotes. A quote opens only at the start of a cell or
    /// right after one that closes, so `5" pipe` needs no escape.
    #[inline]
    fn quoted(&mut self, mut quotes: u64, delimiters: u64) -> u64 {
        let mut may_open = delimiters << 1 | u64::from(self.has_just_closed);
        loop {
            let quoted = running_parity(quotes) ^ u64::from(self.is_quoted).wrapping_neg();
            let (opening, closing) = (quotes & quoted, quotes & !quoted);
            let doubted = opening & !(may_open | closing << 1);
            if doubted == 0 {
                (self.is_quoted, self.has_just_closed) =
                    (quoted.leading_ones() > 0, closing.leading_ones() > 0);
                return quoted;
            }
            let first = doubted.trailing_zeros();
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
        let quoted = self.quoted(bits(block, b'"'), cells);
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

#[cfg(test)]
mod tests {
    use super::*;

    /// The offsets at which cells end, found one byte at a time, and whether a quote is left open.
    fn by_bytes(text: &[u8], separator: u8) -> (Vec<usize>, bool) {
        let (mut ends, mut start, mut quoted, mut closed_at) = (Vec::new(), 0, false, None);
        for (at, &byte) in text.iter().enumerate() {
            match byte {
                b'"' if quoted => (quoted, closed_at) = (false, Some(at + 1)),
                b'"' => quoted = closed_at == Some(at) || text[start..at].iter().all(|&b| b == b' '),
                _ if !quoted && [separator, b'\n', b'\r'].contains(&byte) => {
                    ends.push(at);
                    start = at + 1;
                }
                _ => {}
            }
        }
        (ends, quoted)
    }

    #[test]
    fn blocks_agree_with_a_scan_of_each_byte() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..3000 {
            let text: Vec<u8> =
                (0..rng.usize(..300)).map(|_| *rng.choice(b"\"\"\",,  \n\rab").unwrap()).collect();
            let separator = if rng.bool() { b',' } else { b' ' };
            let mut delimiters = Delimiters::new(&text, separator);
            let blocks: Vec<u64> = delimiters.by_ref().map(|ends| ends.of_cells).collect();
            let ends = (0..text.len()).filter(|at| blocks[at / BLOCK] >> (at % BLOCK) & 1 == 1).collect();
            assert_eq!((ends, delimiters.is_quoted), by_bytes(&text, separator));
        }
    }
}
