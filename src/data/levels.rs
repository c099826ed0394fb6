//! Numbers for the distinct cells of a column of text.

use std::collections::HashMap;
use std::ops::Range;

use wide::u8x16;

/// Cells of up to this many bytes are remembered by them, which spares most a full hash.
const KEY_BYTES: usize = 32;
/// There are up to two to this power pairs of places to remember them in.
const PLACE_BITS: u32 = 7;
/// No text has this byte, so it can fill up a key.
const FILLER: u8 = 0xFF;
/// From `KEY_BYTES - len` on, it is what fills up a key of that length.
const FILLING: [[u8; KEY_BYTES]; 2] = [[0; KEY_BYTES], [FILLER; KEY_BYTES]];

type Key = [u8x16; 2];

pub struct Levels<'a> {
    text: &'a [u8],
    /// The row in which each distinct cell first appears.
    pub firsts: Vec<usize>,
    known: HashMap<&'a [u8], u32>,
    recent: Vec<[Recent; 2]>,
}

#[derive(Clone, Copy)]
struct Recent {
    key: Key,
    code: u32,
}

impl<'a> Levels<'a> {
    pub fn new(text: &'a [u8], rows: usize) -> Self {
        let nothing = Recent { key: [u8x16::splat(FILLER), u8x16::splat(0)], code: 0 };
        let recent = vec![[nothing; 2]; (rows / 16).next_power_of_two().min(1 << PLACE_BITS)];
        Self { text, firsts: Vec::new(), known: HashMap::new(), recent }
    }

    /// The place in [`Levels::firsts`] of the cell that lies here in the text.
    #[inline(always)]
    pub fn code(&mut self, cell: Range<usize>, row: usize) -> u32 {
        /// 2^64 over the golden ratio, which spreads every byte into the top bits.
        const SPREAD: u64 = 0x9E37_79B9_7F4A_7C15;
        let (Some(ahead), Some(spare)) =
            (self.text[cell.start..].first_chunk::<KEY_BYTES>(), KEY_BYTES.checked_sub(cell.len()))
        else {
            return self.look_up(cell, row);
        };
        let half = |bytes: &[u8], k: usize| u8x16::new(bytes.as_chunks().0[k]);
        let filling = &FILLING.as_flattened()[spare..][..KEY_BYTES];
        let key: Key = [half(ahead, 0) | half(filling, 0), half(ahead, 1) | half(filling, 1)];
        let folded = u128::from_le_bytes((key[0] ^ key[1]).to_array());
        let folded = folded as u64 ^ ((folded >> 64) as u64).rotate_left(23);
        let place = (folded.wrapping_mul(SPREAD) >> (64 - PLACE_BITS)) as usize & (self.recent.len() - 1);
        for seen in &self.recent[place] {
            if (seen.key[0].simd_eq(key[0]) & seen.key[1].simd_eq(key[1])).to_bitmask() == 0xFFFF {
                return seen.code;
            }
        }
        let code = self.look_up(cell, row);
        self.recent[place] = [Recent { key, code }, self.recent[place][0]];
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
