//! What a delimited file does not declare: its separator, its decimal mark, and where its table starts.

use super::cells::{Cells, Record};
use super::number;

/// In order of preference, since a comma may also be a decimal mark.
pub const SEPARATORS: [u8; 4] = [b'\t', b';', b',', b'|'];
/// The separator is chosen on this much of the file, or on its first few lines if they are longer.
const SAMPLE_BYTES: usize = 1 << 13;
const SAMPLE_LINES: usize = 12;
/// The decimal mark is chosen by this many cells that prove one, among this many that are looked at.
const DECIMAL_VOTES: usize = 200;
const DECIMAL_SAMPLE: usize = 20_000;

/// The separator that cuts the most lines into the same number of cells. A space stands for
/// columns of numbers that are aligned with any amount of white space.
pub fn separator(text: &str) -> u8 {
    let sample = sample(text);
    let agreement = |separator| {
        let (width, count) = usual_width(&Cells::split(sample, separator).records);
        (width > 1).then_some((separator, count))
    };
    let best = SEPARATORS.into_iter().rev().filter_map(agreement).max_by_key(|&(_, count)| count);
    // With one column, any separator serves that does not cut a decimal comma.
    best.map_or_else(|| if is_aligned(sample) { b' ' } else { b'\t' }, |(separator, _)| separator)
}

fn sample(text: &str) -> &str {
    let mut line_ends = text.match_indices(['\n', '\r']).enumerate();
    let end = line_ends.find(|&(line, (at, _))| line >= SAMPLE_LINES && at >= SAMPLE_BYTES);
    end.map_or(text, |(_, (at, _))| &text[..at])
}

fn is_aligned(sample: &str) -> bool {
    let last = sample.lines().rfind(|line| !line.trim().is_empty()).unwrap_or_default();
    let words = last.split_ascii_whitespace();
    words.clone().count() > 1 && words.into_iter().all(number::is_number)
}

/// The commonest number of cells in a record, and how many records have it.
fn usual_width(records: &[Record]) -> (usize, usize) {
    let mut widths: Vec<usize> = records.iter().map(|record| record.len()).collect();
    widths.sort_unstable();
    let longest_run = widths.chunk_by(usize::eq).max_by_key(|run| run.len());
    longest_run.map_or((0, 0), |run| (run[0], run.len()))
}

/// How many records of titles and comments stand above the table.
pub fn preamble(cells: &Cells<'_>) -> usize {
    let records = &cells.records;
    let (width, _) = usual_width(&records[..records.len().min(SAMPLE_BYTES)]);
    let is_title = |pair: &&[Record]| {
        let (record, next) = (pair[0], pair[1]);
        let (first, filled) = (cells.get(record, 0), cells.filled(record));
        let next_is_header = cells.of(next).all(|cell| !number::is_number(cell));
        let is_comment = first.starts_with("# ") && (record.len() != width || next_is_header);
        let is_lone = filled == 1 && width > 1 && (record.len() == 1 || next_is_header);
        let is_narrow = record.len() < cells.filled(next) && next_is_header;
        !number::is_number(first) && (is_comment || is_lone || is_narrow)
    };
    records.windows(2).take_while(is_title).count()
}

/// Whether a first record names the columns. One of nothing but numbers is data.
pub fn is_header(cells: &Cells<'_>, record: Record) -> bool {
    cells.of(record).any(|cell| !number::is_number(cell) && !number::is_missing(cell))
}

/// The decimal mark that most cells prove; a point if none does.
pub fn decimal_mark(cells: &Cells<'_>, rows: &[Record], separator: u8) -> u8 {
    // Between commas, a cell can hold one only in quotes.
    if separator == b',' && !cells.bytes().contains(&b'"') {
        return b'.';
    }
    let may_prove =
        |&(row, column): &(Record, usize)| cells.raw(row, column).iter().any(|b| b".,".contains(b));
    let places = rows.iter().flat_map(|&row| (0..row.len()).map(move |column| (row, column)));
    let voters = places.take(DECIMAL_SAMPLE).filter(may_prove).map(|(row, column)| cells.get(row, column));
    let proofs = voters.filter_map(number::proven_mark).take(DECIMAL_VOTES);
    let lead: isize = proofs.map(|mark| if mark == b',' { 1 } else { -1 }).sum();
    if lead > 0 { b',' } else { b'.' }
}
