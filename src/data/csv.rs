//! Delimited text to a table.

use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;

use rayon::prelude::*;

use super::cells::{Cells, Record};
use super::columns::{self, Found, Rows, unescape};
use super::error::{DataError, Fault, excerpt};
use super::table::Table;
use super::{PARALLEL_BYTES, dialect, file, number};

/// Each column has a cost of its own, which a file of one endless line would multiply.
const MOST_COLUMNS: usize = 1_000_000;
/// The most columns that are read in one pass.
const MOST_TOGETHER: usize = 32;

/// What to take as given. Whatever is `None` is detected. Errors name these options as
/// `header = false`, `separator = ";"` and `decimal = ","`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct CsvOptions {
    /// Whether the first row names the columns. Without one they are named `1`, `2` and so on.
    pub header: Option<bool>,
    pub separator: Option<char>,
    pub decimal: Option<char>,
}

pub fn read_csv(path: &Path, options: CsvOptions) -> Result<Table, DataError> {
    parse(path, &file::read_text(path)?, options)
}

pub(super) fn parse(path: &Path, text: &str, options: CsvOptions) -> Result<Table, DataError> {
    let (separator, decimal) = options.marks().map_err(|fault| fault.in_file(path))?;
    let separator =
        separator.or_else(|| declared_separator(text)).unwrap_or_else(|| dialect::separator(text));
    let single_spaced;
    let text = if separator == b' ' {
        single_spaced = single_space(text);
        &single_spaced
    } else {
        text
    };
    let cells = Cells::split(text, separator);
    if let Some(offset) = cells.unclosed_quote {
        return Err(Fault::UnclosedQuote.at(path, file::line_of(text, offset)));
    }

    let skipped = dialect::preamble(&cells).max(usize::from(declared_separator(text).is_some()));
    let Some(records @ &[first, ..]) = cells.records.get(skipped..) else {
        return Err(Fault::Empty.in_file(path));
    };
    let header = options.header.unwrap_or_else(|| dialect::is_header(&cells, first)).then_some(first);
    let rows = &records[usize::from(header.is_some())..];
    if separator == b',' && options.separator.is_none() && may_be_one_column(&cells, skipped) {
        let one_column = CsvOptions { separator: Some(';'), ..options };
        match decimal {
            Some(b',') => return parse(path, text, one_column),
            Some(_) => {}
            None => {
                return Err(Fault::CommaOrColumns(excerpt(cells.text_of(first))).at(path, cells.line(first)));
            }
        }
    }

    let detected = || dialect::decimal_mark(&cells, rows, separator);
    let sheet = Sheet { path, cells: &cells, header, rows };
    let names = sheet.names(sheet.width(first)?);
    let rows = Rows { cells: &cells, records: rows, decimal: decimal.unwrap_or_else(detected) };
    let threads = if text.len() < PARALLEL_BYTES { 1 } else { rayon::current_num_threads() };
    let together = names.len().div_ceil(threads).min(MOST_TOGETHER);
    let read = |(group, names)| columns::read(rows, group * together, names);
    let columns = if threads == 1 {
        names.chunks(together).enumerate().flat_map(read).collect()
    } else {
        names.par_chunks(together).enumerate().flat_map_iter(read).collect()
    };
    Ok(sheet.table(columns))
}

impl CsvOptions {
    /// The separator and the decimal mark, if they are ones that can be.
    fn marks(self) -> Result<(Option<u8>, Option<u8>), Fault> {
        let among = |mark: char, allowed: &[u8]| allowed.iter().copied().find(|&b| char::from(b) == mark);
        let separator = |c| among(c, &dialect::SEPARATORS).or(among(c, b" ")).ok_or(Fault::Separator(c));
        let decimal = |c| among(c, b".,").ok_or(Fault::DecimalMark(c));
        Ok((self.separator.map(separator).transpose()?, self.decimal.map(decimal).transpose()?))
    }
}

/// The separator of Excel's first line `sep=;`.
fn declared_separator(text: &str) -> Option<u8> {
    match text.strip_prefix("sep=")?.as_bytes() {
        [separator, b'\r' | b'\n', ..] => dialect::SEPARATORS.contains(separator).then_some(*separator),
        _ => None,
    }
}

fn single_space(text: &str) -> String {
    text.lines().map(|line| line.split_ascii_whitespace().collect::<Vec<_>>().join(" ") + "\n").collect()
}

/// Whether a title above two columns could as well be a header above one with decimal commas.
fn may_be_one_column(cells: &Cells<'_>, skipped: usize) -> bool {
    let is_one_number = |&record: &Record| number::parse(cells.text_of(record), b',').is_some();
    skipped > 0 && cells.records[skipped..].iter().all(is_one_number)
}

/// The table in a file, with what it takes to name its columns and to place its faults.
struct Sheet<'a> {
    path: &'a Path,
    cells: &'a Cells<'a>,
    header: Option<Record>,
    rows: &'a [Record],
}

impl Sheet<'_> {
    /// The number of columns, which every row must have. Empty cells beyond them do not count.
    fn width(&self, first: Record) -> Result<usize, DataError> {
        let named = self.cells.filled(first);
        let mut width = named.max(1);
        for &row in self.rows.iter().filter(|row| row.len() > named) {
            width = width.max(self.cells.filled(row).min(first.len()));
        }
        let is_ragged =
            |row: &&Record| row.len() < width || (row.len() > width && self.cells.filled(**row) > width);
        if let Some(&row) = self.rows.iter().find(is_ragged) {
            return Err(
                Fault::Ragged { found: row.len(), expected: width }.at(self.path, self.cells.line(row))
            );
        }
        match (self.rows.len(), width) {
            (0, _) => Err(Fault::Empty.in_file(self.path)),
            (_, ..=MOST_COLUMNS) => Ok(width),
            _ => Err(Fault::TooWide(width, MOST_COLUMNS).in_file(self.path)),
        }
    }

    /// A column without a name goes by its position.
    fn names(&self, width: usize) -> Vec<String> {
        let name = |column: usize| match self.header.map(|header| self.cells.get(header, column)) {
            None | Some("") => (column + 1).to_string(),
            // NumPy writes its header as a comment.
            Some(name) if column == 0 => unescape(name.strip_prefix("# ").unwrap_or(name)),
            Some(name) => unescape(name),
        };
        (0..width).map(name).collect()
    }

    /// Gives each column the errors that using it will raise.
    fn table(&self, mut found: Vec<Found>) -> Table {
        let lines = self.lines(found.iter().flat_map(|found| [found.gap, found.word]).flatten().collect());
        let mut first_with_name = HashMap::new();
        for index in 0..found.len() {
            let Found { column, gap, word } = &mut found[index];
            let name = excerpt(&column.name);
            let cell = |row: usize| excerpt(self.cells.get(self.rows[row], index));
            let missing = |row| Fault::Missing { row: row + 1, column: name.clone(), cell: cell(row) };
            let not_a_number =
                |row| Fault::NotANumber { row: row + 1, column: name.clone(), cell: cell(row) };
            column.flaw = gap.map(|row| missing(row).at(self.path, lines[&row]));
            column.word = word.map(|row| not_a_number(row).at(self.path, lines[&row]));
            let first = *first_with_name.entry(column.name.clone()).or_insert(index);
            if first != index {
                found[first].column.flaw = Some(Fault::RepeatedName(name).in_file(self.path));
            }
        }
        Table::new(found.into_iter().map(|found| Arc::new(found.column)).collect())
    }

    /// The line of each of these rows, found in one pass over the text.
    fn lines(&self, mut rows: Vec<usize>) -> HashMap<usize, usize> {
        rows.sort_unstable();
        rows.dedup();
        let lines = self.cells.lines(rows.iter().map(|&row| self.rows[row]));
        rows.iter().copied().zip(lines).collect()
    }
}
