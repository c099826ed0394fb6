//! Numbers as files spell them.

use std::ops::Range;

/// Up to this many digits make an integer that `f64` holds exactly.
const EXACT_DIGITS: usize = 15;
const POWERS_OF_TEN: [f64; EXACT_DIGITS + 1] =
    [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15];

/// The correctly rounded value of a number whose decimal mark is `mark`. `inf` is a number;
/// `nan`, and digits too large for `f64`, are not.
#[inline]
pub fn parse(text: &str, mark: u8) -> Option<f64> {
    parse_short(text.as_bytes(), mark).or_else(|| parse_any(text, mark))
}

/// Clinger's fast path: a quotient of two exact numbers is rounded once, so correctly. It takes
/// short plain numbers only.
#[inline]
fn parse_short(text: &[u8], mark: u8) -> Option<f64> {
    let (sign, digits) = match text {
        [b'-', rest @ ..] => (-1.0, rest),
        [b'+', rest @ ..] => (1.0, rest),
        _ => (1.0, text),
    };
    if digits.is_empty() || digits.len() > EXACT_DIGITS {
        return None;
    }
    let (mut mantissa, mut decimals) = (0_i64, None);
    for (i, &byte) in digits.iter().enumerate() {
        if byte.is_ascii_digit() {
            mantissa = 10 * mantissa + i64::from(byte - b'0');
        } else if byte == mark && decimals.is_none() && digits.len() > 1 {
            decimals = Some(digits.len() - 1 - i);
        } else {
            return None;
        }
    }
    Some(sign * mantissa as f64 / POWERS_OF_TEN[decimals.unwrap_or(0)])
}

/// The number in `text[cell]`, if it is plain and has at most eight characters beside its sign.
/// They are read as one word, so that no branch depends on how many there are.
#[inline(always)]
pub fn parse_word(text: &[u8], cell: Range<usize>, mark: u8) -> Option<f64> {
    const EACH: u64 = u64::MAX / 0xFF;
    let word = u64::from_le_bytes(*text.get(..cell.end)?.last_chunk()?);
    let is_negative = text.get(cell.start) == Some(&b'-');
    let len = cell.len().wrapping_sub(is_negative.into());
    if !(1..=8).contains(&len) {
        return None;
    }
    // The last character is the top byte, and the bytes before the first become leading zeros.
    let mut digits = (word ^ (EACH * u64::from(b'0'))) & u64::MAX << (64 - 8 * len);
    let others = (digits.wrapping_add(EACH * (0x80 - 10)) | digits) & (EACH * 0x80);
    let mut decimals = 0;
    if others != 0 {
        let at = others.trailing_zeros() as usize / 8;
        if !others.is_power_of_two() || word.to_le_bytes()[at] != mark || len == 1 {
            return None;
        }
        let whole = (1 << (8 * at)) - 1;
        (digits, decimals) = ((digits & whole) << 8 | digits & !whole << 8, 7 - at);
    }
    // Neighbours join into numbers of two digits, then of four, then of eight.
    let twos = (digits.wrapping_mul(10 << 8 | 1) >> 8) & 0x00FF_00FF_00FF_00FF;
    let fours = (twos.wrapping_mul(100 << 16 | 1) >> 16) & 0x0000_FFFF_0000_FFFF;
    let mantissa = (fours.wrapping_mul(10_000 << 32 | 1) >> 32) as u32;
    let size = f64::from(mantissa) / POWERS_OF_TEN[decimals];
    Some(f64::from_bits(size.to_bits() | u64::from(is_negative) << 63))
}

fn parse_any(text: &str, mark: u8) -> Option<f64> {
    let value: f64 = match mark {
        b'.' if text.is_ascii() => text.parse().ok()?,
        b',' if text.contains('.') => return None,
        _ => text.replace(char::from(mark), ".").replace('−', "-").parse().ok()?,
    };
    let overflowed = value.is_infinite() && text.contains(|c: char| c.is_ascii_digit());
    (!value.is_nan() && !overflowed).then_some(value)
}

/// Whether this is a number under either decimal mark.
pub fn is_number(text: &str) -> bool {
    parse(text, b'.').or_else(|| parse(text, b',')).is_some()
}

/// The decimal mark that this cell proves. `1,5` proves a comma; `1,500` proves nothing.
pub fn proven_mark(text: &str) -> Option<u8> {
    let (whole, fraction) = text.trim_start_matches(['-', '+']).split_once(['.', ','])?;
    let mark = if text.contains(',') { b',' } else { b'.' };
    let may_be_thousands = (1..=3).contains(&whole.len()) && !whole.starts_with('0') && fraction.len() == 3;
    (!may_be_thousands && parse(text, mark).is_some()).then_some(mark)
}

/// Whether this is digits with points, commas or spaces among them, such as `1,234.5`.
pub fn has_marks(text: &str) -> bool {
    let is_mark = |c: char| matches!(c, '.' | ',' | '\'') || c.is_whitespace();
    text.contains(is_mark) && text.trim_start_matches('-').chars().all(|c| c.is_ascii_digit() || is_mark(c))
}

/// Whether this is how some program writes a missing value.
pub fn is_missing(text: &str) -> bool {
    matches!(text, "" | "NA" | "N/A" | "n/a" | "#N/A" | "NaN" | "nan" | "NULL" | "null")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_word_is_read_as_the_standard_library_reads_it() {
        let (mut rng, mut read) = (fastrand::Rng::with_seed(2), 0);
        for _ in 0..100_000 {
            let cell: String = (0..rng.usize(..11))
                .map(|_| rng.choice("00112345678999..-/:é".chars().collect::<Vec<_>>()).unwrap())
                .collect();
            let (text, unsigned) = (format!("1,-2.5,9,{cell},3"), cell.strip_prefix('-').unwrap_or(&cell));
            let expected = cell.parse().ok().filter(|_| unsigned.len() <= 8).map(f64::to_bits);
            assert_eq!(
                parse_word(text.as_bytes(), 9..9 + cell.len(), b'.').map(f64::to_bits),
                expected,
                "{cell}"
            );
            read += usize::from(expected.is_some());
        }
        assert!(read > 20_000);
    }
}
