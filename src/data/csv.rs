//! Delimited text to a table.

use std::borrow::Cow;
use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;

use super::cells::{Cells, Record};
use super::columns::{Converted, Rows};
use super::error::{DataError, Fault, excerpt};
use super::layout::Layout;
use super::notation::{Basis, Convention};
use super::options::CsvOptions;
use super::reading::{Log, Reading, Skipped, Usage, Warning};
use super::separator::{self, ALIGNED, Sample};
use super::table::{Column, Table};
use super::warning::Guess;
use super::{aligned, file, number, totals};

const DOS_END_OF_FILE: char = '\x1a';

pub fn parse(path: &Path, text: &str, options: &CsvOptions) -> Result<(Table, Reading), DataError> {
    let given = options.separator().map_err(|fault| fault.in_file(path))?;
    let decimal = options.decimal().map_err(|fault| fault.in_file(path))?;
    let declared = separator::declared(text);
    let above = options.skip.unwrap_or(0).max(declared.is_some().into());
    let text = emptied(text.trim_end_matches(DOS_END_OF_FILE), above);

    let sample = Sample::new(&text, options);
    let (separator, guess) = match given.or(declared) {
        Some(separator) => (Some(separator), None),
        None => one_number_or_two(&text, sample.separator(path), options),
    };
    let (text, delimiter) = match separator {
        Some(ALIGNED) => (aligned::to_tabs(&text, sample.spacing(), options).into(), b'\t'),
        // With one column, any separator serves that does not cut a decimal comma.
        _ => (text, separator.unwrap_or(b'\t')),
    };
    let cells = Cells::split(&text, delimiter, options.quote != Some(false));
    let mut log = Log::new(path, &cells);
    guess.into_iter().for_each(|(line, guess)| log.warn_at(line, guess));
    check_quotes(&cells, delimiter, options, &mut log)?;

    let mut layout = Layout::find(&cells, separator.unwrap_or(delimiter), options, &mut log)?;
    if layout.names.len() == 1 {
        check_empty_lines(&cells, &layout, &mut log);
    }
    let convention = Convention::new(&cells, &layout.rows, separator.unwrap_or(delimiter), decimal);
    let converted = convert(&cells, &mut layout, convention, options, &mut log);
    let mut marks: Vec<char> = converted.iter().filter_map(|it| Some(it.notation?.mark.into())).collect();
    marks.sort_unstable();
    marks.dedup();
    let table = assemble(&cells, &layout, converted, options, &mut log);
    let reading = Reading {
        path: path.into(),
        separator: separator.map(char::from),
        decimal_marks: marks,
        header: layout.header.map(|header| cells.line(header)),
        has_index: layout.has_index,
        rows: table.rows(),
        columns: table.columns().len(),
        skipped: log.skipped_lines(above),
        warnings: log.warnings,
    };
    Ok((table, reading))
}

/// The text with its first lines made empty, so that the others keep their numbers.
fn emptied(text: &str, lines: usize) -> Cow<'_, str> {
    if lines == 0 {
        return text.into();
    }
    let start = file::line_ends(text).nth(lines - 1).map_or(text.len(), |end| end + 1);
    ("\n".repeat(lines.min(start)) + &text[start..]).into()
}

/// Below a single name, `1,5` and `1 500` may each be one number or two. Returns the separator to
/// use, and the guess with its line.
fn one_number_or_two(
    text: &str,
    detected: Option<u8>,
    options: &CsvOptions,
) -> (Option<u8>, Option<(usize, Guess)>) {
    let Some(separator @ (b',' | ALIGNED)) = detected else { return (detected, None) };
    let lines = text.split(['\n', '\r']).map(str::trim).filter(|line| !line.is_empty());
    let mut lines = lines.filter(|line| options.after_marker(line).is_none()).peekable();
    let has_name =
        lines.next_if(|line| !line.contains(char::from(separator)) && !number::is_number(line)).is_some();
    let is_cut = |line: &&str| line.contains(char::from(separator));
    let is_one_column =
        has_name && lines.clone().all(|line| number::is_number(line) || number::is_missing(line));
    let Some(first) = is_one_column.then(|| lines.clone().find(is_cut)).flatten() else {
        return (detected, None);
    };
    let line = file::line_of(text, first.as_ptr().addr() - text.as_ptr().addr());
    match (separator, options.decimal) {
        _ if !lines.all(|line| is_cut(&line)) => (None, None),
        (b',', Some(',')) => (None, None),
        (b',', Some(_)) => (detected, None),
        (b',', None) => (None, Some((line, Guess::OneColumn(excerpt(first))))),
        _ => (detected, Some((line, Guess::TwoColumns(excerpt(first))))),
    }
}

/// Two stray quotes pair up, and join the rows between them into one cell.
fn check_quotes(
    cells: &Cells<'_>,
    separator: u8,
    options: &CsvOptions,
    log: &mut Log<'_>,
) -> Result<(), DataError> {
    if let Some(offset) = cells.unclosed_quote {
        return Err(Fault::UnclosedQuote.at(log.path, cells.line_at(offset)));
    }
    if !cells.has_quoted_line_end || options.quote.is_some() {
        return Ok(());
    }
    for &record in &cells.records {
        let lines = cells.text_of(record).split(['\n', '\r']).filter(|line| !line.is_empty());
        if lines.clone().nth(1).is_none() {
            continue;
        }
        for place in (0..record.len()).map(|column| cells.place(record, column)) {
            let cell = cells.bytes()[place.clone()].trim_ascii();
            if cell.iter().any(|byte| b"\n\r".contains(byte)) && !cell.ends_with(b"\"") {
                return Err(
                    Fault::StrayQuotes(cells.line_at(place.end)).at(log.path, cells.line_at(place.start))
                );
            }
        }
        let width = |line: &str| line.split(char::from(separator)).count();
        if lines.map(width).all(|width| width >= record.len()) {
            log.warn(record, Guess::Quotes(cells.line_at(cells.place(record, record.len() - 1).end)));
            break;
        }
    }
    Ok(())
}

/// A spreadsheet writes an empty cell of a single column as an empty line.
fn check_empty_lines(cells: &Cells<'_>, layout: &Layout, log: &mut Log<'_>) {
    let rows = &layout.rows[usize::from(layout.header.is_none())..];
    let is_set_off = |row: &&Record| cells.follows_empty_line(**row);
    let is_double_spaced = rows.len() > 1 && rows.iter().all(|row| is_set_off(&row));
    if let Some(&row) = rows.iter().find(is_set_off).filter(|_| !is_double_spaced) {
        log.warn_at(cells.line(row) - 1, Guess::EmptyLine);
    }
}

/// Converts every column of the file, the index included, and deals with rows of totals.
fn convert(
    cells: &Cells<'_>,
    layout: &mut Layout,
    convention: Convention,
    options: &CsvOptions,
    log: &mut Log<'_>,
) -> Vec<Converted> {
    let columns = 0..layout.names.len();
    let converted = Rows { cells, records: &layout.rows, convention }.convert(columns.clone());
    let totals = if options.totals == Some(false) { Vec::new() } else { totals::find(&converted) };
    let totals: Vec<Record> = totals.into_iter().map(|row| layout.rows[row]).collect();
    match (totals.first(), options.totals) {
        (None, _) => converted,
        (Some(&first), None) => {
            log.warn(first, Guess::Total(excerpt(cells.text_of(first))));
            converted
        }
        (Some(_), Some(_)) => {
            log.skip_all(&totals, Skipped::Total);
            layout.rows.retain(|row| totals.binary_search(row).is_err());
            Rows { cells, records: &layout.rows, convention }.convert(columns)
        }
    }
}

/// Names the columns, and gives each the errors and the warnings that using it will raise.
fn assemble(
    cells: &Cells<'_>,
    layout: &Layout,
    converted: Vec<Converted>,
    options: &CsvOptions,
    log: &mut Log<'_>,
) -> Table {
    let quoted_rows = converted.iter().flat_map(|it| [it.first_missing, it.first_word, it.first_guess]);
    let lines = lines_of(cells, &layout.rows, quoted_rows.flatten().collect());
    let (point_proved, comma_proved) = (Usage::default(), Usage::default());
    let proof = |mark| if mark == b'.' { point_proved.clone() } else { comma_proved.clone() };
    let header_line = layout.header.map_or(1, |header| cells.line(header));
    let (mut columns, mut first_with_name) = (Vec::<Column>::new(), HashMap::new());

    for (index, converted) in converted.into_iter().enumerate().skip(layout.has_index.into()) {
        let given_name = layout.names[index].as_str();
        let name =
            if given_name.is_empty() { (columns.len() + 1).to_string() } else { given_name.to_owned() };
        let cell = |row: usize| cells.get(layout.rows[row], index);
        let missing = |row| Fault::Missing { row: row + 1, column: excerpt(&name), cell: excerpt(cell(row)) };
        let word = |row| Fault::NotANumber { row: row + 1, column: excerpt(&name), cell: excerpt(cell(row)) };
        let mut column = Column::new(name.clone(), converted.values);
        column.unusable = converted.first_missing.map(|row| missing(row).at(log.path, lines[&row]));
        column.not_numeric = converted.first_word.map(|row| word(row).at(log.path, lines[&row]));

        if let Some(notation) = converted.notation {
            if notation.basis == Basis::Proved {
                column.usages.push(proof(notation.mark));
            }
            if let Some(row) = converted.first_guess {
                let (guess, when) =
                    (decimal_guess(cell(row), &name, notation.mark), Some(column.track_usage()));
                let unless = (notation.basis == Basis::Likely).then(|| proof(notation.mark));
                log.warnings.push(Warning { line: lines[&row], guess, when, unless });
            }
            let may_be_index =
                index == 0 && layout.names.len() > 1 && matches!(given_name, "" | "Unnamed: 0");
            if may_be_index && layout.header.is_some() && options.index.is_none() {
                let when = Some(column.track_usage());
                column.as_index = when.clone();
                log.warnings.push(Warning { line: header_line, guess: Guess::Index, when, unless: None });
            }
        }
        let first = *first_with_name.entry(name.clone()).or_insert(columns.len());
        if let Some(earlier) = columns.get_mut(first) {
            earlier.unusable = Some(Fault::RepeatedName(excerpt(&name)).at(log.path, header_line));
        }
        columns.push(column);
    }
    Table::new(columns.into_iter().map(Arc::new).collect())
}

fn decimal_guess(cell: &str, column: &str, mark: u8) -> Guess {
    let value = |mark| number::parse_grouped(cell, mark).unwrap_or(f64::NAN);
    let (value, other) = (value(mark), value(if mark == b'.' { b',' } else { b'.' }));
    Guess::DecimalMark { cell: excerpt(cell), column: excerpt(column), mark: mark.into(), value, other }
}

/// The line of each of these rows, found in one pass over the text.
fn lines_of(cells: &Cells<'_>, records: &[Record], mut rows: Vec<usize>) -> HashMap<usize, usize> {
    rows.sort_unstable();
    rows.dedup();
    let lines = cells.lines(rows.iter().map(|&row| records[row]));
    rows.iter().copied().zip(lines).collect()
}
