//! Numbers as files spell them.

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
pub fn parse_short(text: &[u8], mark: u8) -> Option<f64> {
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
