//! Bytes on disk to text.

use std::fs::File;
use std::io::{self, Read};
use std::ops::Range;
use std::path::Path;
use std::str::Utf8Chunk;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use rayon::prelude::*;

use super::PARALLEL_BYTES;
use super::error::{DataError, Fault};

/// The largest file. Decoding at most triples it, so offsets into the text still fit 32 bits.
const MAX_BYTES: usize = 1 << 30;
/// How much of a file is looked at to tell what kind it is.
const SNIFFED_BYTES: usize = 1024;

const SIGNATURES: &[(&[u8], &str)] = &[
    (b"PK\x03\x04", "a zip archive or a spreadsheet"),
    (b"\xD0\xCF\x11\xE0", "an Excel workbook"),
    (b"\x1F\x8B", "a gzip archive"),
    (b"BZh91AY", "a bzip2 archive"),
    (b"\xFD7zXZ", "an xz archive"),
];

/// Reads and [`decode`]s a file, which may also be a pipe.
pub fn read_text(path: &Path) -> Result<String, DataError> {
    read_file(path, binary_kind).map(decode).map_err(|fault| fault.in_file(path))
}

/// Reads a file that may be binary.
pub fn read_binary(path: &Path) -> Result<Vec<u8>, DataError> {
    read_file(path, |_| None).map_err(|fault| fault.in_file(path))
}

/// Reads and [`decode`]s standard input.
pub fn read_stdin() -> Result<String, DataError> {
    read_bytes(io::stdin(), 0, binary_kind)
        .map(decode)
        .map_err(|fault| fault.in_file("standard input".as_ref()))
}

/// Text from UTF-8 or UTF-16, with or without a byte-order mark, or else from Windows-1252.
pub fn decode(bytes: Vec<u8>) -> String {
    if let Some((encoding, mark)) = marked_encoding(&bytes) {
        return encoding.decode_without_bom_handling(&bytes[mark..]).0.into_owned();
    }
    // Text in Windows-1252 hardly ever forms UTF-8 by chance, so a file may mix the two.
    let decoded = |chunk: Utf8Chunk<'_>| {
        chunk.valid().to_owned() + &WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0
    };
    String::from_utf8(bytes).unwrap_or_else(|error| error.as_bytes().utf8_chunks().map(decoded).collect())
}

/// Reads a long text on every thread, cut at line ends into parts of about equal size.
pub(super) fn in_parts<T: Send>(text: &str, read: impl Fn(Range<usize>) -> T + Sync) -> Vec<T> {
    if text.len() < PARALLEL_BYTES {
        return vec![read(0..text.len())];
    }
    let count = rayon::current_num_threads();
    let cut = |part: usize| {
        let from = text.len() / count * part;
        let line_end = text.as_bytes()[from..].iter().position(|&byte| byte == b'\n');
        line_end.map_or(text.len(), |length| from + length + 1)
    };
    let cuts: Vec<usize> = [0].into_iter().chain((1..count).map(cut)).chain([text.len()]).collect();
    cuts.par_windows(2).map(|pair| read(pair[0]..pair[1])).collect()
}

/// The line, counted from 1, on which a byte lies.
pub(super) fn line_of(text: &str, offset: usize) -> usize {
    1 + line_ends_before(text, offset).count()
}

/// The offset of the last byte of each line. Lines end with LF, CRLF or CR.
pub(super) fn line_ends(text: &str) -> impl Iterator<Item = usize> {
    line_ends_before(text, text.len())
}

fn line_ends_before(text: &str, offset: usize) -> impl Iterator<Item = usize> {
    let bytes = text.as_bytes();
    let ends_line =
        move |&i: &usize| bytes[i] == b'\n' || (bytes[i] == b'\r' && bytes.get(i + 1) != Some(&b'\n'));
    (0..offset).filter(ends_line)
}

/// Names the kind of a file to reject, from its first bytes.
type Rejection = fn(&[u8]) -> Option<&'static str>;

fn read_file(path: &Path, rejection: Rejection) -> Result<Vec<u8>, Fault> {
    if path.is_dir() {
        return Err(Fault::Folder);
    }
    let file = File::open(path)?;
    let size = file.metadata()?.len();
    read_bytes(file, size, rejection)
}

fn read_bytes(mut input: impl Read, expected: u64, rejection: Rejection) -> Result<Vec<u8>, Fault> {
    if expected > MAX_BYTES as u64 {
        return Err(Fault::TooLarge(MAX_BYTES));
    }
    let mut bytes = Vec::with_capacity(expected as usize + 1);
    input.by_ref().take(SNIFFED_BYTES as u64).read_to_end(&mut bytes)?;
    if let Some(kind) = rejection(&bytes) {
        return Err(Fault::Binary(kind));
    }
    if bytes.len() == SNIFFED_BYTES {
        input.take(MAX_BYTES as u64).read_to_end(&mut bytes)?;
    }
    if bytes.len() > MAX_BYTES { Err(Fault::TooLarge(MAX_BYTES)) } else { Ok(bytes) }
}

fn binary_kind(head: &[u8]) -> Option<&'static str> {
    if head.starts_with(b"\xFF\xFE\0\0") {
        return Some("UTF-32");
    }
    let signed = SIGNATURES.iter().find(|(signature, _)| head.starts_with(signature));
    let is_wide = marked_encoding(head).is_some_and(|(encoding, _)| encoding != UTF_8);
    signed.map(|&(_, kind)| kind).or((head.contains(&0) && !is_wide).then_some("a binary file"))
}

/// The encoding that a byte-order mark declares, and the mark's length. UTF-16 without a mark
/// gives itself away by the zero in each ASCII character.
fn marked_encoding(bytes: &[u8]) -> Option<(&'static Encoding, usize)> {
    Encoding::for_bom(bytes).or_else(|| {
        let units = bytes[..bytes.len().min(SNIFFED_BYTES)].chunks_exact(2);
        let mostly_zero = |at: usize| {
            2 * units.clone().filter(|unit| unit[at] == 0 && unit[1 - at] != 0).count() > units.len()
        };
        mostly_zero(1).then_some((UTF_16LE, 0)).or(mostly_zero(0).then_some((UTF_16BE, 0)))
    })
}
