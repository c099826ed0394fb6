//! Where the table lies among a file's titles, comments and footers.

use super::cells::{Cells, Record};
use super::columns::unescape;
use super::error::{DataError, Fault, excerpt};
use super::header::{Body, Verdict};
use super::number::{is_missing, is_number};
use super::options::CsvOptions;
use super::reading::{Log, Skipped};
use super::separator::{self, ALIGNED};
use super::warning::Guess;

/// Each column has a cost of its own, which a file of one endless line would multiply.
const MAX_COLUMNS: usize = 1_000_000;
/// The width of a table is judged on this many records.
const SAMPLE_RECORDS: usize = 1 << 10;

pub struct Layout {
    pub header: Option<Record>,
    /// The name of every column of the file, which is empty if the header gives none.
    pub names: Vec<String>,
    /// Whether the first column is left out, because it labels the rows.
    pub has_index: bool,
    pub rows: Vec<Record>,
}

impl Layout {
    pub fn find(
        cells: &Cells<'_>,
        separator: u8,
        options: &CsvOptions,
        log: &mut Log<'_>,
    ) -> Result<Self, DataError> {
        let mut finder = Finder { cells, separator, options, log, has_comments: true };
        let records = &cells.records[..];
        let (records, footer) = records.split_at(records.len().saturating_sub(options.footer.unwrap_or(0)));
        finder.log.skip_all(footer, Skipped::Footer);
        finder.has_comments = !finder.is_marker_data(records);

        let (preamble, table) = records.split_at(finder.preamble(records));
        if table.is_empty() {
            return Err(Fault::Empty.in_file(finder.log.path));
        }
        let (header, rows) = finder.header(preamble, table);
        let mut names = header.map_or_else(Vec::new, |header| finder.names(header));
        let has_row_names = header.is_some_and(|header| finder.has_row_names(header, rows));
        if has_row_names {
            names.insert(0, String::new());
        } else if header.is_some_and(|header| finder.is_headed_by_marker(header, rows)) {
            names.insert(0, "#".into());
        }
        let (named, most) = match header {
            Some(_) => (names.iter().rposition(|name| !name.is_empty()).map_or(0, |at| at + 1), names.len()),
            None => (cells.filled(table[0]), table[0].len()),
        };
        let mut rows = finder.without_comments(rows, named..=most);
        finder.remove_footer(&mut rows, named..=most);
        let width = finder.width(&rows, named, most)?;
        names.resize(width, String::new());
        Ok(Self { header, names, has_index: options.index.unwrap_or(has_row_names) && width > 1, rows })
    }
}

/// The numbers of cells that a row may have filled: from the header's last name to its last cell.
type Widths = std::ops::RangeInclusive<usize>;

struct Finder<'a, 'l> {
    cells: &'a Cells<'a>,
    separator: u8,
    options: &'a CsvOptions,
    log: &'a mut Log<'l>,
    has_comments: bool,
}

impl<'a> Finder<'a, '_> {
    /// What follows the comment marker in the first cell, if the record starts with one.
    #[inline]
    fn after_marker(&self, record: Record) -> Option<&'a str> {
        let may_be_marked = self.options.comment.is_some()
            || self.cells.raw(record, 0).first().is_some_and(|byte| !byte.is_ascii_alphanumeric());
        if !self.has_comments || !may_be_marked || self.cells.is_quoted(record, 0) {
            return None;
        }
        let cell = self.cells.get(record, 0);
        self.options.after_marker(cell).filter(|_| !is_spreadsheet_error(cell))
    }

    /// Whether every row starts with a marker, as a column of colours does.
    fn is_marker_data(&self, records: &[Record]) -> bool {
        let is_tagged =
            |&record: &Record| self.after_marker(record).is_some_and(|rest| !rest.starts_with(' '));
        self.options.comment.is_none() && records.len() > 1 && records[1..].iter().all(is_tagged)
    }

    fn body(&self, records: &[Record]) -> Body<'a> {
        Body::new(self.cells, records.iter().copied().filter(|&record| self.after_marker(record).is_none()))
    }

    fn has_number(&self, record: Record) -> bool {
        self.cells.of(record).any(is_number)
    }

    /// How many records of titles and comments stand above the table.
    fn preamble(&self, records: &[Record]) -> usize {
        let cells = self.cells;
        let unmarked = records.iter().copied().enumerate().filter(|&(_, it)| self.after_marker(it).is_none());
        let (positions, sample): (Vec<usize>, Vec<Record>) = unmarked.take(SAMPLE_RECORDS).unzip();
        let (width, _) = separator::usual_width_of(cells, &sample);
        let is_title = |at: &usize| {
            let (record, next) = (sample[*at], sample[*at + 1]);
            let next_is_header = !self.has_number(next);
            let is_lone = cells.filled(record) == 1 && width > 1 && (record.len() == 1 || next_is_header);
            let is_narrow = record.len() < cells.filled(next) && next_is_header;
            let is_prose = self.separator == ALIGNED && record.len() > width && !self.has_number(record);
            !is_number(cells.get(record, 0))
                && (is_lone || is_narrow || is_prose)
                && self.body(&sample[*at + 1..]).has_row_names(record, self.separator) != Verdict::Yes
        };
        let titles = (0..sample.len().saturating_sub(1)).take_while(is_title).count();
        // Lines such as `Date,2024-05-01` end at the first full row, if that is names above numbers.
        let is_full = |&record: &Record| cells.filled(record) == width;
        let header = sample.iter().position(is_full).filter(|&at| {
            !self.has_number(sample[at])
                && sample.get(at + 1).is_some_and(|&next| self.has_number(next))
                && sample[..at].iter().all(|&above| !is_number(cells.get(above, 0)))
        });
        let first = if self.options.skip.is_some() { 0 } else { titles.max(header.unwrap_or(0)) };
        positions.get(first).copied().unwrap_or(records.len())
    }

    /// The header, which may be the last comment above the table, and the records below it.
    fn header<'r>(&mut self, preamble: &[Record], table: &'r [Record]) -> (Option<Record>, &'r [Record]) {
        let (first, rest) = (table[0], &table[1..]);
        let detected = self.verdict(first, rest);
        let commented = self.commented_header(preamble, table, detected);
        for &record in preamble.iter().filter(|&&record| Some(record) != commented) {
            let is_comment = self.after_marker(record).is_some();
            self.log.skip(record, if is_comment { Skipped::Comment } else { Skipped::Title });
        }
        if commented.is_some() {
            return (commented, table);
        }
        let verdict = self.options.header.map_or(detected, Verdict::from);
        if !verdict.is_certain() {
            let row = excerpt(self.cells.text_of(first));
            self.log.warn(first, if verdict.is_yes() { Guess::Header(row) } else { Guess::NoHeader(row) });
        }
        if !verdict.is_yes() {
            return (None, table);
        }
        let rules = rest.iter().take(1).filter(|&&record| is_rule(self.cells.text_of(record))).count();
        self.log.skip_all(&rest[..rules], Skipped::Rule);
        (Some(first), &rest[rules..])
    }

    fn verdict(&self, first: Record, below: &[Record]) -> Verdict {
        let mut cells: Vec<&str> = self.cells.of(first).take(self.cells.filled(first).max(1)).collect();
        cells[0] = self.after_marker(first).map_or(cells[0], str::trim);
        let is_quoted = (0..cells.len()).all(|column| self.cells.is_quoted(first, column));
        let body = self.body(below);
        match body.has_row_names(first, self.separator) {
            Verdict::Yes => Verdict::Yes,
            _ => body.is_header(&cells, is_quoted),
        }
    }

    /// NumPy and gnuplot write the header as a comment, and a name such as `#id` looks like one.
    fn commented_header(
        &mut self,
        preamble: &[Record],
        table: &[Record],
        of_first: Verdict,
    ) -> Option<Record> {
        let (body, width) = (self.body(table), self.cells.filled(table[0]));
        let mut comments = preamble.iter().rev().map_while(|&it| Some((it, self.after_marker(it)?)));
        let fits = |record: Record| record.len() == table[0].len() || self.cells.filled(record) == width;
        let (record, rest) = comments.clone().find(|&(record, _)| fits(record)).or_else(|| {
            comments.next().filter(|&(record, _)| self.separator == ALIGNED && record.len() + 1 == width)
        })?;
        let is_name = !rest.starts_with(' ') && !body.has_numbers();
        if self.options.header == Some(false) || (of_first == Verdict::Yes && !is_name) {
            return None;
        }
        let is_row = is_number(rest.trim()) || !self.verdict(record, table).is_yes();
        if is_row && self.options.comment.is_none() {
            self.log.warn(record, Guess::Comment(excerpt(self.cells.text_of(record))));
        }
        (!is_row).then_some(record)
    }

    fn names(&self, header: Record) -> Vec<String> {
        let mut names: Vec<String> = self.cells.of(header).map(unescape).collect();
        if let Some(name) = names[0].strip_prefix("# ") {
            names[0] = name.trim_start().to_owned();
        }
        names
    }

    fn is_one_short(&self, header: Record, rows: &[Record]) -> bool {
        let first = rows.iter().find(|&&row| self.after_marker(row).is_none());
        first.is_some_and(|&row| self.cells.filled(row) == header.len() + 1)
    }

    /// In `# x y` above three aligned columns, `#` is the name of the first.
    fn is_headed_by_marker(&self, header: Record, rows: &[Record]) -> bool {
        self.after_marker(header).is_some() && self.is_one_short(header, rows)
    }

    fn has_row_names(&mut self, header: Record, rows: &[Record]) -> bool {
        if !self.is_one_short(header, rows) || self.after_marker(header).is_some() {
            return false;
        }
        if self.options.index.is_some() {
            return true;
        }
        let verdict = self.body(rows).has_row_names(header, self.separator);
        if !verdict.is_certain() {
            self.log.warn(header, Guess::RowNames);
        }
        verdict.is_yes()
    }

    fn fits(&self, record: Record, widths: &Widths) -> bool {
        let filled = self.cells.filled(record);
        record.len() >= *widths.start() && filled <= *widths.end() && (filled > 1 || *widths.start() <= 1)
    }

    /// A marked line that could not be a row is a comment. One that could is judged by its first cell.
    fn without_comments(&mut self, records: &[Record], widths: Widths) -> Vec<Record> {
        let body = self.body(records);
        let (starts_with_numbers, has_numbers) = (body.is_numeric(0), body.has_numbers());
        let mut rows = Vec::with_capacity(records.len());
        for &record in records {
            let Some(rest) = self.after_marker(record) else {
                rows.push(record);
                continue;
            };
            let may_be_row = self.options.comment.is_none()
                && self.fits(record, &widths)
                && (!has_numbers || is_number(rest.trim()) || self.has_number(record));
            let line = || excerpt(self.cells.text_of(record));
            if may_be_row && !starts_with_numbers && !rest.starts_with(' ') {
                self.log.warn(record, Guess::NoComment(line()));
                rows.push(record);
                continue;
            } else if may_be_row {
                self.log.warn(record, Guess::Comment(line()));
            }
            self.log.skip(record, Skipped::Comment);
        }
        rows
    }

    /// A footer is text that does not fit the columns, and that an empty line or its wording tells
    /// from a row that was cut short.
    fn remove_footer(&mut self, rows: &mut Vec<Record>, widths: Widths) {
        let (cells, body) = (self.cells, self.body(rows));
        let (starts_with_numbers, has_numbers) = (body.is_numeric(0), body.has_numbers());
        let has_labels = rows.first().is_some_and(|&first| is_note(cells.text_of(first)));
        let is_note = |record: Record| !has_labels && is_note(cells.text_of(record).trim_start_matches('"'));
        let is_row = |record: Record| {
            let has_values =
                cells.of(record).any(|cell| is_number(cell) || (is_missing(cell) && !cell.is_empty()));
            self.fits(record, &widths) && (has_values || !has_numbers)
        };
        // `Source: survey, 2024` has the shape of a row, but unlike `Salary: base,700` it is spaced as prose.
        let is_spaced = |record: Record| record.len() > 1 && cells.raw(record, 1).starts_with(b" ");
        let is_sentence = |record| starts_with_numbers || self.separator == ALIGNED || is_spaced(record);
        let may_be_footer = |&&record: &&Record| {
            let first = cells.get(record, 0);
            !is_number(first)
                && !is_missing(first)
                && (!is_row(record) || (is_note(record) && is_sentence(record)))
        };
        let start = rows.len() - rows.iter().skip(1).rev().take_while(may_be_footer).count();
        if self.options.footer.is_some() {
            return;
        }
        let is_set_off =
            |at: usize| cells.follows_empty_line(rows[at]) && !cells.follows_empty_line(rows[at - 1]);
        let is_prose = |record: Record| {
            let words = cells.text_of(record).split_whitespace().count();
            words > 1 && !self.has_number(record) && (starts_with_numbers || record.len() < *widths.start())
        };
        let Some(start) =
            (start..rows.len()).find(|&at| is_set_off(at) || is_note(rows[at]) || is_prose(rows[at]))
        else {
            return;
        };
        let is_certain = (is_set_off(start) || is_note(rows[start]))
            && rows[start..].iter().all(|&record| {
                !is_row(record) && (is_note(record) || (!self.has_number(record) && is_prose(record)))
            });
        if !is_certain {
            self.log
                .warn(rows[start], Guess::Footer(excerpt(cells.text_of(rows[start])), rows.len() - start));
        }
        self.log.skip_all(&rows[start..], Skipped::Footer);
        rows.truncate(start);
    }

    /// The number of columns, which every row must have. Empty cells beyond them do not count.
    fn width(&self, rows: &[Record], named: usize, most: usize) -> Result<usize, DataError> {
        let (cells, path) = (self.cells, self.log.path);
        let mut width = named.max(1);
        for &row in rows.iter().filter(|row| row.len() > named) {
            width = width.max(cells.filled(row).min(most));
        }
        let is_ragged =
            |row: &&Record| row.len() < width || (row.len() > width && cells.filled(**row) > width);
        if let Some(&row) = rows.iter().find(is_ragged) {
            return Err(Fault::Ragged { found: row.len(), expected: width }.at(path, cells.line(row)));
        }
        match (rows.len(), width) {
            (0, _) => Err(Fault::Empty.in_file(path)),
            (_, ..=MAX_COLUMNS) => Ok(width),
            _ => Err(Fault::TooWide(width, MAX_COLUMNS).in_file(path)),
        }
    }
}

/// `#N/A`, `#DIV/0!`, `#NAME?`, the `#####` of a narrow column, and their translations.
fn is_spreadsheet_error(cell: &str) -> bool {
    cell.strip_prefix('#').is_some_and(|code| {
        let is_code = !code.contains(|c: char| c.is_lowercase() || c == ' ') && code.ends_with(['!', '?']);
        is_code
            || matches!(code, "N/A" | "NV" | "N/D" | "N/B")
            || (3..12).contains(&code.len()) && code.bytes().all(|b| b == b'#')
    })
}

/// `----  ----` or `|---|---|`.
fn is_rule(line: &str) -> bool {
    (line.contains("--") || line.contains("==")) && line.chars().all(|c| "-=+:| \t".contains(c))
}

/// `Source: …`, `* provisional`, `(3 rows)`, `[3 rows x 2 columns]`, or the end of a Markdown block.
fn is_note(line: &str) -> bool {
    let label =
        line.split_once(':').filter(|(_, rest)| rest.starts_with([' ', '\t'])).map(|(label, _)| label);
    let is_label =
        |label: &str| !label.is_empty() && label.chars().all(|c| c.is_alphabetic() || c.is_whitespace());
    let is_count = line.starts_with(['(', '[']) && line.ends_with([')', ']']) && line.contains("row");
    label.is_some_and(is_label) || is_count || ["* ", "©", "```"].iter().any(|mark| line.starts_with(mark))
}
