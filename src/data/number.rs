//! Numbers as files spell them.

/// The correctly rounded value of a number whose decimal mark is `mark`, and whose digits are not
/// grouped. `inf` is a number; `nan`, and digits too large for `f64`, are not.
#[inline]
pub fn parse(text: &str, mark: u8) -> Option<f64> {
    parse_finite(text.as_bytes(), mark).or_else(|| parse_rare(text, mark))
}

/// The common case of [`parse`]: a finite number in ASCII.
#[inline(always)]
pub fn parse_finite(text: &[u8], mark: u8) -> Option<f64> {
    let value = if mark == b'.' { fast_float2::parse(text).ok() } else { parse_with_comma(text) };
    value.filter(|value| value.is_finite())
}

fn parse_with_comma(text: &[u8]) -> Option<f64> {
    let mut buffer = [0; 32];
    let copy = buffer.get_mut(..text.len())?;
    for (to, &from) in copy.iter_mut().zip(text) {
        *to = match from {
            b',' => b'.',
            b'.' => return None,
            _ => from,
        };
    }
    fast_float2::parse(copy).ok()
}

/// Infinities, very long numbers, and the minus sign U+2212.
fn parse_rare(text: &str, mark: u8) -> Option<f64> {
    let may_start = |c: char| c.is_ascii_digit() || matches!(c, '+' | '-' | '−' | '.' | ',' | 'i' | 'I');
    if !text.starts_with(may_start) || (mark == b',' && text.contains('.')) {
        return None;
    }
    let value: f64 = fast_float2::parse(text.replace(char::from(mark), ".").replace('−', "-")).ok()?;
    let overflowed = value.is_infinite() && text.contains(|c: char| c.is_ascii_digit());
    (!value.is_nan() && !overflowed).then_some(value)
}

/// As [`parse`], but the whole part may be grouped, as in `1,234.5`, `1.234,5`, `1 234`, `1'234`
/// and the Indian `1,23,456`.
pub fn parse_grouped(text: &str, mark: u8) -> Option<f64> {
    parse(text, mark).or_else(|| {
        let unsigned = text.strip_prefix(['+', '-', '−']).unwrap_or(text);
        unsigned.bytes().next().filter(u8::is_ascii_digit)?;
        let (whole, fraction) = unsigned.split_once(char::from(mark)).unwrap_or((unsigned, ""));
        let separator = whole.chars().find(|c| !c.is_ascii_digit()).filter(|&c| groups_digits(c))?;
        let (first, rest) = whole.split_once(separator)?;
        let has_digits = |group: &str, len| group.len() == len && is_digits(group);
        let mut groups = rest.rsplit(separator);
        let is_grouped = (1..=3).contains(&first.len())
            && !first.starts_with('0')
            && has_digits(groups.next()?, 3)
            && (groups.clone().all(|group| has_digits(group, 3))
                || (separator == ',' && groups.all(|group| has_digits(group, 2))));
        (is_grouped && is_digits(fraction)).then(|| parse(&text.replace(separator, ""), mark))?
    })
}

fn groups_digits(c: char) -> bool {
    matches!(c, '.' | ',' | '\'' | '’' | ' ' | '\u{a0}' | '\u{2009}' | '\u{202f}')
}

pub fn is_digits(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit())
}

/// The value under a decimal point, or else under a decimal comma.
pub fn parse_either(text: &str) -> Option<f64> {
    parse_grouped(text, b'.').or_else(|| parse_grouped(text, b','))
}

pub fn is_number(text: &str) -> bool {
    parse_either(text).is_some()
}

/// Whether this is digits with points, commas or spaces among them, such as `1,234.5`.
pub fn has_marks(text: &str) -> bool {
    text.contains(groups_digits)
        && text.contains(|c: char| c.is_ascii_digit())
        && text.trim_start_matches('-').chars().all(|c| c.is_ascii_digit() || groups_digits(c))
}

/// A cell without the per cent or currency sign at either end.
pub fn without_unit(text: &str) -> &str {
    text.trim_matches(|c: char| is_unit(c) || c.is_whitespace())
}

pub fn is_unit(c: char) -> bool {
    matches!(c, '%' | '$' | '£' | '¥' | '\u{20a0}'..='\u{20c0}')
}

/// Whether this is how some program writes a missing value.
pub fn is_missing(text: &str) -> bool {
    matches!(text, "" | "NA" | "N/A" | "n/a" | "#N/A" | "NaN" | "nan" | "NULL" | "null")
}
