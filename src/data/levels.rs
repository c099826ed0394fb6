//! Numbers for the distinct cells of a column of text.

use std::collections::HashMap;
use std::ops::Range;

/// Cells of up to this many words are remembered by their bytes, which spares most a full hash.
const WORDS: usize = 4;
const KEY_BYTES: usize = 8 * WORDS;
/// There are up to two to this power pairs of places to remember them in.
const PLACE_BITS: u32 = 7;
/// For each length, the bits of that many bytes.
const MASKS: [[u64; WORDS]; KEY_BYTES + 1] = {
    let (mut masks, mut byte) = ([[0; WORDS]; KEY_BYTES + 1], 0);
    while byte < KEY_BYTES {
        masks[byte + 1] = masks[byte];
        masks[byte + 1][byte / 8] |= 0xFF << (byte % 8 * 8);
        byte += 1;
    }
    masks
};

pub struct Levels<'a> {
    text: &'a [u8],
    /// The row in which each distinct cell first appears.
    pub firsts: Vec<usize>,
    known: HashMap<&'a [u8], u32>,
    recent: Vec<[Recent; 2]>,
}

#[derive(Clone, Copy)]
struct Recent {
    key: [u64; WORDS],
    len: u32,
    code: u32,
}

impl<'a> Levels<'a> {
    pub fn new(text: &'a [u8], rows: usize) -> Self {
        let nothing = Recent { key: [0; WORDS], len: u32::MAX, code: 0 };
        let recent = vec![[nothing; 2]; (rows / 16).next_power_of_two().min(1 << PLACE_BITS)];
        Self { text, firsts: Vec::new(), known: HashMap::new(), recent }
    }

    /// The place in [`Levels::firsts`] of the cell that lies here in the text.
    #[inline(always)]
    pub fn code(&mut self, cell: Range<usize>, row: usize) -> u32 {
        /// 2^64 over the golden ratio, which spreads every byte into the top bits.
        const SPREAD: u64 = 0x9E37_79B9_7F4A_7C15;
        let (Some(ahead), Some(mask)) =
            (self.text[cell.start..].first_chunk::<KEY_BYTES>(), MASKS.get(cell.len()))
        else {
            return self.look_up(cell, row);
        };
        let (words, len) = (ahead.as_chunks().0, cell.len() as u32);
        let key: [u64; WORDS] = std::array::from_fn(|k| u64::from_le_bytes(words[k]) & mask[k]);
        let folded = key.iter().fold(0u64, |folded, &word| folded.rotate_left(23) ^ word);
        let place = (folded.wrapping_mul(SPREAD) >> (64 - PLACE_BITS)) as usize & (self.recent.len() - 1);
        let differs = |seen: &Recent| {
            key.iter().zip(seen.key).fold(u64::from(seen.len ^ len), |bits, (a, b)| bits | (a ^ b))
        };
        if let Some(seen) = self.recent[place].iter().find(|seen| differs(seen) == 0) {
            return seen.code;
        }
        let code = self.look_up(cell, row);
        self.recent[place] = [Recent { key, len, code }, self.recent[place][0]];
        code
    }

    #[inline(never)]
    fn look_up(&mut self, cell: Range<usize>, row: usize) -> u32 {
        *self.known.entry(&self.text[cell]).or_insert_with(|| {
            self.firsts.push(row);
            self.firsts.len() as u32 - 1
        })
    }
}
