//! What divides the cells of a file.

use std::path::Path;

use super::aligned::{self, Spacing};
use super::cells::{Cells, Record};
use super::number;
use super::options::CsvOptions;

/// In order of preference, since a comma may also be a decimal mark.
pub const SEPARATORS: [u8; 4] = [b'\t', b';', b',', b'|'];
/// Stands for any amount of white space.
pub const ALIGNED: u8 = b' ';
/// The separator is chosen on this much of the file, or on its first few lines if they are longer.
const SAMPLE_BYTES: usize = 1 << 13;
const SAMPLE_LINES: usize = 12;

/// The separator of Excel's first line `sep=;`.
pub fn declared(text: &str) -> Option<u8> {
    match text.strip_prefix("sep=")?.as_bytes() {
        [separator, b'\r' | b'\n', ..] => SEPARATORS.contains(separator).then_some(*separator),
        _ => None,
    }
}

/// The first lines of a file, without comments unless it has nothing else.
pub struct Sample<'a> {
    text: String,
    options: &'a CsvOptions,
}

impl<'a> Sample<'a> {
    pub fn new(text: &str, options: &'a CsvOptions) -> Self {
        let lines = text.split_inclusive(['\n', '\r']).filter(|line| !line.trim().is_empty());
        let is_comment =
            |line: &&str| options.after_marker(line.trim_start()).is_some_and(|rest| !is_tag(rest, options));
        let mut sample = head(lines.clone().filter(|line| !is_comment(line)));
        if sample.is_empty() {
            sample = head(lines);
        }
        Self { text: sample, options }
    }

    /// The separator that cuts the most lines into the same number of cells. There is none if the
    /// file has one column.
    pub fn separator(&self, path: &Path) -> Option<u8> {
        let agreement = |separator| {
            let (width, count) = usual_width(&self.split(&self.text, separator));
            (width > 1).then_some((separator, count))
        };
        let best = SEPARATORS.into_iter().rev().filter_map(agreement).max_by_key(|&(_, count)| count);
        let is_plain = best.is_some_and(|(separator, _)| self.divides_words(separator));
        if !is_plain && self.is_aligned(best, path) {
            Some(ALIGNED)
        } else {
            best.map(|(separator, _)| separator)
        }
    }

    /// Whether it has a word after it on every line. Then no cut at white space gives a sound table.
    fn divides_words(&self, separator: u8) -> bool {
        let is_cut = |pair: &[u8]| {
            pair[0] == separator && pair[1].is_ascii_alphabetic() && !pair[1].eq_ignore_ascii_case(&b'e')
        };
        let has_cut = |line: &str| line.as_bytes().windows(2).any(is_cut);
        separator != b'\t' && !self.text.contains(['"', '#', '\r']) && self.text.lines().all(has_cut)
    }

    /// Single spaces divide aligned cells, unless another rule gives more rows one width.
    pub fn spacing(&self) -> Spacing {
        let agreement = |&spacing: &Spacing| {
            let text = aligned::to_tabs(&self.text, spacing, self.options);
            let cells = self.split(&text, b'\t');
            let (width, count) = usual_width(&cells);
            let is_numbers = |cell: &str| cell.contains(' ') && cell.split(' ').all(number::is_number);
            let mut rows = cells.records.iter().filter(|record| record.len() == width).skip(1);
            let is_sound = match spacing {
                Spacing::One => true,
                Spacing::Two => !rows.any(|&row| cells.of(row).any(is_numbers)),
                Spacing::Common => {
                    let is_cell = |cell: &str| !cell.is_empty() && !is_numbers(cell);
                    width > 2 && count == cells.records.len() && rows.all(|&row| cells.of(row).all(is_cell))
                }
            };
            // An indented header that is one cell short agrees too, since the rows have names.
            let has_row_names = text.starts_with(' ')
                && cells.records.first().is_some_and(|header| header.len() + 1 == width);
            if width > 1 && is_sound { count + usize::from(has_row_names) } else { 0 }
        };
        [Spacing::Common, Spacing::Two, Spacing::One]
            .into_iter()
            .max_by_key(agreement)
            .unwrap_or(Spacing::One)
    }

    /// Whether white space is a better separator than `rival`, which makes so many lines agree.
    fn is_aligned(&self, rival: Option<(u8, usize)>, path: &Path) -> bool {
        let spacing = self.spacing();
        let text = aligned::to_tabs(&self.text, spacing, self.options);
        let cells = self.split(&text, b'\t');
        let (width, count) = usual_width(&cells);
        let rows: Vec<Record> =
            cells.records.iter().copied().filter(|record| record.len() == width).collect();
        let (Some(&first), Some(&last), 2..) = (rows.first(), rows.last(), width) else { return false };
        let is_number =
            |cell: &str| number::is_number(cell) && !cell.starts_with(',') && !cell.ends_with(',');
        let all_numbers = cells.of(last).all(|cell| is_number(cell) || number::is_missing(cell));

        if let Some((separator, rival_count)) = rival {
            let is_split = |row: Record, column| {
                let cell = cells.get(row, column);
                cell.contains(char::from(separator)) && !is_number(cell) && !cells.is_quoted(row, column)
            };
            let wins = count > rival_count || (count == rival_count && separator == b',');
            return wins && !rows.iter().any(|&row| (0..width).any(|column| is_split(row, column)));
        }
        // Otherwise the lines may be one column of text with spaces in it.
        let has_number = cells.of(last).any(is_number);
        let has_header = !cells.of(first).any(is_number) || cells.line(first) == 1;
        let has_row_names = cells.records[0].len() + 1 == width && width > 2;
        let is_padded = self.text.lines().any(|line| line.trim().contains("  "));
        let is_named_csv = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("csv"));
        all_numbers
            || cells.is_quoted(last, 0)
            || (has_number && (has_header || has_row_names) && (width > 2 || is_padded || !is_named_csv))
            || (is_padded && count == cells.records.len())
    }

    fn split<'t>(&self, text: &'t str, separator: u8) -> Cells<'t> {
        Cells::split(text, separator, self.options.quote != Some(false))
    }
}

/// Whether a marker with `rest` after it may be part of a cell, as in `#ff0000,1` and `#id,x`.
fn is_tag(rest: &str, options: &CsvOptions) -> bool {
    options.comment.is_none()
        && rest.starts_with(char::is_alphanumeric)
        && rest.split(' ').next().is_some_and(|word| word.bytes().any(|byte| SEPARATORS.contains(&byte)))
}

fn head<'a>(lines: impl Iterator<Item = &'a str>) -> String {
    let mut head = String::new();
    for (count, line) in lines.enumerate() {
        if count >= SAMPLE_LINES && head.len() >= SAMPLE_BYTES {
            break;
        }
        head.push_str(line);
    }
    head
}

fn usual_width(cells: &Cells<'_>) -> (usize, usize) {
    usual_width_of(cells, &cells.records)
}

/// The commonest number of cells in a record, and how many records have it. Lines of text above
/// and below a block with numbers do not count, however many there are.
pub fn usual_width_of(cells: &Cells<'_>, records: &[Record]) -> (usize, usize) {
    let is_text = |record: &&Record| record.len() == 1 && !number::is_number(cells.get(**record, 0));
    let below_titles = &records[records.iter().take_while(is_text).count()..];
    let block = &below_titles[..below_titles.len() - below_titles.iter().rev().take_while(is_text).count()];
    let counted = match block {
        [_, .., last] if cells.of(*last).any(number::is_number) => block,
        _ => records,
    };
    let mut widths: Vec<usize> = counted.iter().map(|record| record.len()).collect();
    widths.sort_unstable();
    let longest_run = widths.chunk_by(usize::eq).max_by_key(|run| run.len());
    longest_run.map_or((0, 0), |run| (run[0], run.len()))
}
