//! An `.nl` file as lines of fields.

use std::ops::Range;

use wide::u8x32;

use super::error::{Fault, NlError};
use crate::diagnostic::Span;

/// The lines that are not blank, without their comments.
#[derive(Clone)]
pub struct Lines<'a> {
    text: &'a str,
    at: usize,
}

#[derive(Clone)]
pub struct Line<'a> {
    /// The letter that opens the line, if one does.
    pub key: Option<char>,
    pub span: Span,
    /// The fields that have not been read.
    rest: &'a [u8],
}

impl<'a> Lines<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { text, at: 0 }
    }

    #[inline(always)]
    pub fn expect(&mut self) -> Result<Line<'a>, NlError> {
        self.next().ok_or_else(|| self.truncation())
    }

    #[cold]
    fn truncation(&self) -> NlError {
        let end = self.text.trim_end().len() as u32;
        NlError(Fault::Truncated, Span { start: end, end })
    }

    /// The next line, in any form.
    #[inline(never)]
    fn next_in_full(&mut self) -> Option<Line<'a>> {
        let bytes = self.text.as_bytes();
        while self.at < bytes.len() {
            let find = |from: usize, is_end: fn(&u8) -> bool| {
                bytes[from..].iter().position(is_end).map_or(bytes.len(), |len| from + len)
            };
            let (start, comment) = (self.at, find(self.at, |&byte| byte == b'\n' || byte == b'#'));
            let end = find(comment, |&byte| byte == b'\n');
            self.at = bytes.len().min(end + 1);
            if let content @ [_, ..] = bytes[start..comment].trim_ascii_start() {
                return Some(Line::new(content, start..start + bytes[start..end].trim_ascii_end().len()));
            }
        }
        None
    }

    /// The key of the next line.
    #[inline]
    pub fn next_key(&self) -> Option<char> {
        match self.text.as_bytes().get(self.at) {
            Some(first) if first.is_ascii_alphabetic() => Some(char::from(*first)),
            _ => self.clone().next()?.key,
        }
    }

    /// A line that holds only fields.
    #[inline(always)]
    pub fn plain(&mut self) -> Result<Line<'a>, NlError> {
        let line = self.expect()?;
        if line.key.is_some() { Err(line.fault(Fault::Expected("a line of numbers"))) } else { Ok(line) }
    }

    /// Reads `count` lines of an index into `values` and its value.
    pub fn read_values(
        &mut self,
        count: usize,
        values: &mut [f64],
        noun: &'static str,
    ) -> Result<(), NlError> {
        for _ in 0..count {
            let mut line = self.plain()?;
            let index = line.index(values.len(), noun)?;
            values[index] = line.number()?;
        }
        Ok(())
    }

    /// Reads a line `h5:hello`, if one is next. The text may contain any character.
    pub fn string(&mut self) -> Option<&'a str> {
        let (len, rest) = self.text[self.at..].strip_prefix('h')?.split_once(':')?;
        let (string, rest) = rest.split_at_checked(len.parse().ok()?)?;
        self.at = self.text.len() - rest.split_once('\n').map_or(0, |(_, after)| after.len());
        Some(string)
    }

    pub fn skip_lines(&mut self, count: usize) -> Result<(), NlError> {
        (0..count).try_for_each(|_| self.plain().map(drop))
    }
}

impl<'a> Iterator for Lines<'a> {
    type Item = Line<'a>;

    #[inline(always)]
    fn next(&mut self) -> Option<Line<'a>> {
        let (start, rest) = (self.at, &self.text.as_bytes()[self.at..]);
        // Nearly every line is short, and has no margin and no comment.
        if let Some(len) = rest.first_chunk().and_then(bare_line)
            && let content @ [b'!'..=b'~', ..] = &rest[..len]
            && content[len - 1] > b' '
        {
            self.at += len + 1;
            return Some(Line::new(content, start..start + len));
        }
        self.next_in_full()
    }
}

/// The length of the line that `bytes` start with, if it ends among them and has no comment.
#[inline(always)]
fn bare_line(bytes: &[u8; 32]) -> Option<usize> {
    let positions = |wanted: u8| u8x32::new(*bytes).simd_eq(u8x32::splat(wanted)).to_bitmask();
    let len = positions(b'\n').trailing_zeros();
    (len < positions(b'#').trailing_zeros()).then_some(len as usize)
}

impl<'a> Line<'a> {
    /// `content` starts with a key or a field, and `place` is the whole line.
    #[inline(always)]
    fn new(content: &'a [u8], place: Range<usize>) -> Self {
        let key = content[0].is_ascii_alphabetic().then_some(char::from(content[0]));
        let span = Span { start: place.start as u32, end: place.end as u32 };
        Self { key, span, rest: &content[usize::from(key.is_some())..] }
    }

    pub fn fault(&self, fault: Fault) -> NlError {
        NlError(fault, self.span)
    }

    pub fn word(&mut self) -> Option<&'a str> {
        let rest = self.rest.trim_ascii_start();
        let word;
        (word, self.rest) =
            rest.split_at(rest.iter().position(u8::is_ascii_whitespace).unwrap_or(rest.len()));
        str::from_utf8(word).ok().filter(|word| !word.is_empty())
    }

    /// Reads a field with `parse`, which gives the value at the start of some bytes, and its length.
    #[inline(always)]
    fn field<T>(&mut self, parse: impl Fn(&[u8]) -> Option<(T, usize)>) -> Option<T> {
        let rest = self.rest.trim_ascii_start();
        let (value, len) = parse(rest)?;
        self.rest = &rest[len..];
        self.rest.first().is_none_or(u8::is_ascii_whitespace).then_some(value)
    }

    #[inline(always)]
    pub fn count(&mut self) -> Result<usize, NlError> {
        self.field(whole_number).ok_or_else(|| self.fault(Fault::Expected("a whole number")))
    }

    /// All the remaining fields.
    pub fn counts(mut self) -> Result<Vec<usize>, NlError> {
        (0..self.rest.split(u8::is_ascii_whitespace).filter(|field| !field.is_empty()).count())
            .map(|_| self.count())
            .collect()
    }

    /// The number of one of `len` things.
    pub fn index(&mut self, len: usize, noun: &'static str) -> Result<usize, NlError> {
        Some(self.count()?).filter(|&index| index < len).ok_or_else(|| self.fault(Fault::NoSuch(noun)))
    }

    /// A number, which may be infinite.
    #[inline]
    pub fn bound(&mut self) -> Result<f64, NlError> {
        let number = self
            .field(|bytes| fast_float2::parse_partial::<f64, _>(bytes).ok())
            .filter(|number| !number.is_nan());
        number.ok_or_else(|| self.fault(Fault::Expected("a number")))
    }

    #[inline]
    pub fn number(&mut self) -> Result<f64, NlError> {
        Some(self.bound()?)
            .filter(|n| n.is_finite())
            .ok_or_else(|| self.fault(Fault::Expected("a finite number")))
    }
}

/// The digits at the start of `bytes` as a number of 32 bits, and their length.
#[inline(always)]
fn whole_number(bytes: &[u8]) -> Option<(usize, usize)> {
    let (sign, mut value) = (usize::from(bytes.first() == Some(&b'+')), 0_u32);
    let mut len = sign;
    while let Some(digit @ b'0'..=b'9') = bytes.get(len) {
        (value, len) = (value.checked_mul(10)?.checked_add(u32::from(digit - b'0'))?, len + 1);
    }
    (len > sign).then_some((value as usize, len))
}
