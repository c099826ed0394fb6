//! An `.nl` file as lines of fields.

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
    rest: &'a str,
}

impl<'a> Lines<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { text, at: 0 }
    }

    #[inline]
    pub fn expect(&mut self) -> Result<Line<'a>, NlError> {
        self.next().ok_or_else(|| {
            let end = self.text.trim_end().len() as u32;
            NlError(Fault::Truncated, Span { start: end, end })
        })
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
    #[inline]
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

    #[inline]
    fn next(&mut self) -> Option<Line<'a>> {
        let bytes = self.text.as_bytes();
        while self.at < bytes.len() {
            let find = |from: usize, is_end: fn(&u8) -> bool| {
                bytes[from..].iter().position(is_end).map_or(bytes.len(), |len| from + len)
            };
            let (start, comment) = (self.at, find(self.at, |&byte| byte == b'\n' || byte == b'#'));
            let end = find(comment, |&byte| byte == b'\n');
            self.at = bytes.len().min(end + 1);
            let content = self.text[start..comment].trim_ascii_start();
            if let Some(&first) = content.as_bytes().first() {
                let key = first.is_ascii_alphabetic().then_some(char::from(first));
                let span = Span {
                    start: start as u32,
                    end: (start + bytes[start..end].trim_ascii_end().len()) as u32,
                };
                return Some(Line { key, span, rest: &content[usize::from(key.is_some())..] });
            }
        }
        None
    }
}

impl<'a> Line<'a> {
    pub fn fault(&self, fault: Fault) -> NlError {
        NlError(fault, self.span)
    }

    pub fn word(&mut self) -> Option<&'a str> {
        let rest = self.rest.trim_ascii_start();
        let word;
        (word, self.rest) =
            rest.split_at(rest.bytes().position(|byte| byte.is_ascii_whitespace()).unwrap_or(rest.len()));
        Some(word).filter(|word| !word.is_empty())
    }

    /// Reads a field with `parse`, which gives the value at the start of some bytes, and its length.
    #[inline(always)]
    fn field<T>(&mut self, parse: impl Fn(&[u8]) -> Option<(T, usize)>) -> Option<T> {
        let rest = self.rest.trim_ascii_start();
        let (value, len) = parse(rest.as_bytes())?;
        self.rest = &rest[len..];
        self.rest.as_bytes().first().is_none_or(u8::is_ascii_whitespace).then_some(value)
    }

    #[inline]
    pub fn count(&mut self) -> Result<usize, NlError> {
        self.field(whole_number).ok_or_else(|| self.fault(Fault::Expected("a whole number")))
    }

    /// All the remaining fields.
    pub fn counts(mut self) -> Result<Vec<usize>, NlError> {
        (0..self.rest.split_ascii_whitespace().count()).map(|_| self.count()).collect()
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
