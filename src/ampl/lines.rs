//! An `.nl` file as lines of fields.

use std::str::SplitAsciiWhitespace;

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
    fields: SplitAsciiWhitespace<'a>,
}

impl<'a> Lines<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { text, at: 0 }
    }

    pub fn expect(&mut self) -> Result<Line<'a>, NlError> {
        let end = self.text.trim_end().len() as u32;
        self.next().ok_or(NlError(Fault::Truncated, Span { start: end, end }))
    }

    /// A line that holds only fields.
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

    fn next(&mut self) -> Option<Line<'a>> {
        loop {
            let start = self.at;
            let whole = self.text[start..].split_inclusive('\n').next()?;
            self.at += whole.len();
            let content = whole.split('#').next().unwrap_or_default().trim();
            if let Some(first) = content.chars().next() {
                let key = first.is_ascii_alphabetic().then_some(first);
                let fields = content[usize::from(key.is_some())..].split_ascii_whitespace();
                let span = Span { start: start as u32, end: (start + whole.trim_end().len()) as u32 };
                return Some(Line { key, span, fields });
            }
        }
    }
}

impl<'a> Line<'a> {
    pub fn fault(&self, fault: Fault) -> NlError {
        NlError(fault, self.span)
    }

    pub fn word(&mut self) -> Option<&'a str> {
        self.fields.next()
    }

    pub fn count(&mut self) -> Result<usize, NlError> {
        let count = self.word().and_then(|word| word.parse::<u32>().ok());
        count.map(|count| count as usize).ok_or_else(|| self.fault(Fault::Expected("a whole number")))
    }

    /// All the remaining fields.
    pub fn counts(mut self) -> Result<Vec<usize>, NlError> {
        (0..self.fields.clone().count()).map(|_| self.count()).collect()
    }

    /// The number of one of `len` things.
    pub fn index(&mut self, len: usize, noun: &'static str) -> Result<usize, NlError> {
        Some(self.count()?).filter(|&index| index < len).ok_or_else(|| self.fault(Fault::NoSuch(noun)))
    }

    /// A number, which may be infinite.
    pub fn bound(&mut self) -> Result<f64, NlError> {
        let number = self.word().and_then(|word| word.parse::<f64>().ok()).filter(|number| !number.is_nan());
        number.ok_or_else(|| self.fault(Fault::Expected("a number")))
    }

    pub fn number(&mut self) -> Result<f64, NlError> {
        Some(self.bound()?)
            .filter(|n| n.is_finite())
            .ok_or_else(|| self.fault(Fault::Expected("a finite number")))
    }
}
