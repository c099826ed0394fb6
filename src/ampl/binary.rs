//! The binary `.nl` format, converted to the text format.
//!
//! After a header of ten text lines, each line of the text format is a key byte and its fields, as
//! 32-bit integers and doubles. So the conversion needs no state beyond a segment's length.

use std::fmt::{Display, Write};

const HEADER_LINES: usize = 10;
/// Spans into the text have 32 bits.
const MAX_TEXT: usize = 3 << 30;
/// The operators that are followed by the number of their operands.
const LISTS: [i32; 11] = [11, 12, 54, 59, 60, 61, 64, 70, 71, 74, 75];

#[derive(Debug, PartialEq, thiserror::Error)]
pub enum BinaryError {
    #[error("unexpected end of the binary .nl file")]
    Truncated,
    #[error("unexpected byte {byte:#04x} at offset {offset} of the binary .nl file")]
    Unexpected { byte: u8, offset: usize },
    #[error("the binary .nl file is too large")]
    TooLarge,
}

type Result<T = ()> = std::result::Result<T, BinaryError>;

/// The first byte is `b`, or `z` if operators have 16 bits.
pub fn is_binary(bytes: &[u8]) -> bool {
    matches!(bytes, [b'b' | b'B' | b'z' | b'Z', b'0'..=b'9' | b'\n', ..])
}

pub fn to_text(bytes: &[u8]) -> Result<String> {
    let mut ends = (0..bytes.len()).filter(|&at| bytes[at] == b'\n');
    let at = ends.nth(HEADER_LINES - 1).ok_or(BinaryError::Truncated)? + 1;
    let header = format!("g{}", String::from_utf8_lossy(&bytes[1..at - 1]));
    let field = |line, k| header.lines().nth(line)?.split_ascii_whitespace().nth(k)?.parse::<i32>().ok();
    let [variables, constraints] = [0, 1].map(|k| field(1, k).unwrap_or(0));
    let is_big_endian = match field(5, 2) {
        Some(1) => false,
        Some(2) => true,
        _ => cfg!(target_endian = "big"),
    };
    let mut converter = Converter { bytes, at, is_big_endian, text: header };
    while converter.at < bytes.len() {
        converter.item(variables, constraints)?;
        if converter.text.len() > MAX_TEXT {
            return Err(BinaryError::TooLarge);
        }
    }
    Ok(converter.text + "\n")
}

struct Converter<'a> {
    bytes: &'a [u8],
    at: usize,
    is_big_endian: bool,
    text: String,
}

impl<'a> Converter<'a> {
    /// Converts one node of an expression, or the head of a segment with its rows of numbers.
    fn item(&mut self, variables: i32, constraints: i32) -> Result {
        match self.key()? {
            b'n' => self.double(),
            b's' => self.short().map(drop),
            b'l' | b'v' | b'C' | b'L' => self.fields("i").map(drop),
            b'f' | b'O' => self.fields("ii").map(drop),
            b'h' => self.string().map(|string| _ = write!(self.text, "{}:{string}", string.len())),
            b'o' => {
                let is_short = self.bytes[0].eq_ignore_ascii_case(&b'z');
                let code = if is_short { self.short()? } else { self.integer()? };
                self.rows(LISTS.contains(&code).into(), "i")
            }
            b'F' => self.fields("iiis").map(drop),
            b'S' => self
                .fields("iis")
                .and_then(|head| self.rows(head[1], if head[0] & 4 == 0 { "ii" } else { "id" })),
            b'V' => self.fields("iii").and_then(|head| self.rows(head[1], "id")),
            b'J' | b'G' => self.fields("ii").and_then(|head| self.rows(head[1], "id")),
            b'd' | b'x' => self.integer().and_then(|count| self.rows(count, "id")),
            b'k' | b'K' => self.integer().and_then(|count| self.rows(count, "i")),
            b'b' => (0..variables).try_for_each(|_| self.range()),
            b'r' => (0..constraints).try_for_each(|_| self.range()),
            byte => Err(BinaryError::Unexpected { byte, offset: self.at - 1 }),
        }
    }

    fn range(&mut self) -> Result {
        let layout = match self.key()? {
            b'0' => "dd",
            b'1' | b'2' | b'4' => "d",
            b'3' => "",
            b'5' => "ii",
            byte => return Err(BinaryError::Unexpected { byte, offset: self.at - 1 }),
        };
        self.text.push(' ');
        self.fields(layout).map(drop)
    }

    fn rows(&mut self, count: i32, layout: &str) -> Result {
        (0..count).try_for_each(|_| {
            self.text.push('\n');
            self.fields(layout).map(drop)
        })
    }

    /// Converts an integer for each `i` in `layout`, a double for each `d`, and a name for each `s`.
    /// Returns the integers among the first three fields.
    fn fields(&mut self, layout: &str) -> Result<[i32; 3]> {
        let mut integers = [0; 3];
        for (k, kind) in layout.chars().enumerate() {
            match kind {
                'i' => integers[k] = self.integer()?,
                'd' => self.double()?,
                _ => self.string().map(|name| self.put(name.replace(char::is_whitespace, "_")))?,
            }
        }
        Ok(integers)
    }

    /// Starts a line.
    fn key(&mut self) -> Result<u8> {
        let [key] = self.take()?;
        self.text.extend(['\n', key.into()]);
        Ok(key)
    }

    fn integer(&mut self) -> Result<i32> {
        self.take().map(i32::from_le_bytes).inspect(|integer| self.put(integer))
    }

    fn short(&mut self) -> Result<i32> {
        self.take().map(|bytes| i16::from_le_bytes(bytes).into()).inspect(|integer| self.put(integer))
    }

    fn double(&mut self) -> Result {
        self.take().map(|bytes| self.put(format_args!("{:?}", f64::from_le_bytes(bytes))))
    }

    fn string(&mut self) -> Result<std::borrow::Cow<'a, str>> {
        let len = u32::from_le_bytes(self.take()?) as usize;
        let bytes = self.bytes[self.at..].get(..len).ok_or(BinaryError::Truncated)?;
        self.at += len;
        Ok(String::from_utf8_lossy(bytes))
    }

    /// The next bytes, in little-endian order.
    fn take<const N: usize>(&mut self) -> Result<[u8; N]> {
        let mut bytes = *self.bytes[self.at..].first_chunk().ok_or(BinaryError::Truncated)?;
        self.at += N;
        if self.is_big_endian {
            bytes.reverse();
        }
        Ok(bytes)
    }

    fn put(&mut self, field: impl Display) {
        _ = write!(self.text, "{field} ");
    }
}
