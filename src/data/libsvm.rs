//! The LIBSVM format: on each line a label, then `index:value` for each feature that is not zero.

use std::path::Path;

use super::error::{DataError, Fault, excerpt};
use super::{file, number};
use crate::linalg::Csr;

/// The widest matrix, whose columns are counted in 32 bits.
const MAX_FEATURES: usize = i32::MAX as usize;

/// A sparse matrix with a label for each row.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Dataset {
    /// No stored entry is zero.
    pub matrix: Csr,
    pub width: usize,
    pub labels: Vec<f64>,
}

/// Without `features`, the width is the largest index in the file.
pub fn parse(path: &Path, text: &str, features: Option<usize>) -> Result<Dataset, DataError> {
    let limit = features.unwrap_or(MAX_FEATURES).min(MAX_FEATURES);
    let parts = file::in_parts(text, |part| {
        let mut scanner = Scanner { text: &text[..part.end], at: part.start, limit };
        // The first part has room for the others, so that joining them moves it nowhere.
        let room = if part.start == 0 { text.len() } else { part.len() };
        scanner.rows(room).map_err(|fault| fault.at(path, file::line_of(text, scanner.at)))
    });
    let parts = parts.into_iter().collect::<Result<Vec<_>, _>>()?;
    match parts.into_iter().reduce(Dataset::followed_by) {
        Some(all) if !all.labels.is_empty() => Ok(Dataset { width: features.unwrap_or(all.width), ..all }),
        _ => Err(Fault::Empty.in_file(path)),
    }
}

impl Dataset {
    fn followed_by(mut self, other: Self) -> Self {
        self.matrix.append(&other.matrix);
        self.labels.extend(other.labels);
        Self { width: self.width.max(other.width), ..self }
    }
}

struct Scanner<'a> {
    text: &'a str,
    at: usize,
    /// The largest index allowed.
    limit: usize,
}

impl<'a> Scanner<'a> {
    fn rows(&mut self, bytes: usize) -> Result<Dataset, Fault> {
        /// ` 12:1` is as short as entries commonly get.
        const BYTES_AN_ENTRY: usize = 5;
        let mut out = Dataset { matrix: Csr::with_capacity(0, bytes / BYTES_AN_ENTRY), ..Dataset::default() };
        while self.at < self.text.len() {
            if self.line_has_more() {
                self.row(&mut out)?;
            }
            self.at += 1;
        }
        Ok(out)
    }

    fn row(&mut self, out: &mut Dataset) -> Result<(), Fault> {
        let word = self.word();
        out.labels.push(finite(word).ok_or_else(|| Fault::Label(excerpt(word)))?);
        let (mut previous, mut width, mut is_canonical) = (0, out.width, true);
        loop {
            let (index, value) = match self.indicator() {
                Some(index) => (index, 1.0),
                None if !self.line_has_more() => break,
                None if self.text[self.at..].starts_with("qid:") => {
                    self.word();
                    continue;
                }
                None => self.pair()?,
            };
            is_canonical &= index > previous && value != 0.0;
            previous = index;
            width = width.max(index);
            out.matrix.push(index - 1, value);
        }
        out.width = width;
        if !is_canonical {
            sort_open_row(&mut out.matrix)?;
        }
        out.matrix.end_row();
        Ok(())
    }

    /// A quick way past ` 12:1`, since most sparse features are indicators.
    #[inline]
    fn indicator(&mut self) -> Option<usize> {
        let [b' ', ahead @ ..] = self.text.as_bytes().get(self.at..)?.first_chunk::<10>()? else {
            return None;
        };
        let mut index = 0;
        for (digits, next) in ahead.windows(3).enumerate() {
            match *next {
                [digit @ b'0'..=b'9', _, _] => index = 10 * index + usize::from(digit - b'0'),
                [b':', b'1', b' ' | b'\n'] if (1..=self.limit).contains(&index) => {
                    self.at += " :1".len() + digits;
                    return Some(index);
                }
                _ => break,
            }
        }
        None
    }

    fn pair(&mut self) -> Result<(usize, f64), Fault> {
        let word = self.word();
        let colon = word.bytes().position(|byte| byte == b':');
        let pair = colon.and_then(|at| word[..at].parse().ok().zip(finite(&word[at + 1..])));
        match pair.ok_or_else(|| Fault::Pair(excerpt(word)))? {
            (0, _) => Err(Fault::IndexZero),
            (index, _) if index > self.limit => Err(Fault::IndexBeyond { index, features: self.limit }),
            pair => Ok(pair),
        }
    }

    /// Passes over spaces and a comment, and says whether a word comes before the line ends.
    #[inline]
    fn line_has_more(&mut self) -> bool {
        self.skip_while(|byte| matches!(byte, b' ' | b'\t'));
        if self.peek() == Some(b'#') {
            self.skip_while(|byte| !matches!(byte, b'\n' | b'\r'));
        }
        !matches!(self.peek(), None | Some(b'\n' | b'\r'))
    }

    #[inline]
    fn word(&mut self) -> &'a str {
        let start = self.at;
        self.skip_while(|byte| !matches!(byte, b' ' | b'\t' | b'\n' | b'\r' | b'#'));
        &self.text[start..self.at]
    }

    #[inline]
    fn skip_while(&mut self, test: impl Fn(u8) -> bool) {
        while self.peek().is_some_and(&test) {
            self.at += 1;
        }
    }

    #[inline]
    fn peek(&self) -> Option<u8> {
        self.text.as_bytes().get(self.at).copied()
    }
}

fn finite(word: &str) -> Option<f64> {
    number::parse(word, b'.').filter(|value| value.is_finite())
}

/// Sorts the entries of the row that is not yet ended, and drops its zeros.
fn sort_open_row(matrix: &mut Csr) -> Result<(), Fault> {
    let first = matrix.starts[matrix.rows()];
    let mut entries: Vec<(u32, f64)> =
        matrix.columns.drain(first..).zip(matrix.values.drain(first..)).collect();
    entries.sort_by_key(|&(column, _)| column);
    if let Some(pair) = entries.windows(2).find(|pair| pair[0].0 == pair[1].0) {
        return Err(Fault::RepeatedIndex(pair[0].0 as usize + 1));
    }
    for (column, value) in entries.into_iter().filter(|&(_, value)| value != 0.0) {
        matrix.push(column as usize, value);
    }
    Ok(())
}
