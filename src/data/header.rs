//! Whether the first row names the columns, and whether the first column names the rows.

use std::collections::HashSet;

use super::cells::{Cells, Record};
use super::number::{self, is_missing, is_number};
use super::separator::ALIGNED;

/// A column's type is judged on this many rows.
const SAMPLE_ROWS: usize = 200;
const YEARS: std::ops::RangeInclusive<f64> = 1900.0..=2100.0;

/// The answer to a question about a file.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Verdict {
    Yes,
    Probably,
    ProbablyNot,
    No,
}

impl Verdict {
    pub fn is_yes(self) -> bool {
        matches!(self, Self::Yes | Self::Probably)
    }

    pub fn is_certain(self) -> bool {
        matches!(self, Self::Yes | Self::No)
    }
}

impl From<bool> for Verdict {
    fn from(answer: bool) -> Self {
        if answer { Self::Yes } else { Self::No }
    }
}

/// The first rows below a line that may be a header.
pub struct Body<'a> {
    cells: &'a Cells<'a>,
    rows: Vec<Record>,
}

impl<'a> Body<'a> {
    pub fn new(cells: &'a Cells<'a>, rows: impl Iterator<Item = Record>) -> Self {
        Self { cells, rows: rows.take(SAMPLE_ROWS).collect() }
    }

    /// The cells of a column that are not missing.
    fn column(&self, column: usize) -> impl Iterator<Item = &'a str> + Clone {
        let rows = self.rows.iter().filter(move |row| column < row.len());
        rows.map(move |&row| self.cells.get(row, column)).filter(|cell| !is_missing(cell))
    }

    fn numbers(&self, column: usize) -> Vec<f64> {
        self.column(column).filter_map(number::parse_either).collect()
    }

    /// Whether at least half the cells of a column are numbers.
    pub fn is_numeric(&self, column: usize) -> bool {
        let numbers = self.column(column).filter(|cell| is_number(cell)).count();
        numbers > 0 && 2 * numbers >= self.column(column).count()
    }

    pub fn has_numbers(&self) -> bool {
        self.rows.iter().any(|&row| self.cells.of(row).any(is_number))
    }

    /// Whether a row with these cells is a header. `is_quoted` is true if they are all in quotes.
    pub fn is_header(&self, first: &[&str], is_quoted: bool) -> Verdict {
        let numbers: Vec<f64> = first.iter().filter_map(|cell| number::parse_either(cell)).collect();
        let is_word = |cell: &str| !is_number(cell) && !is_missing(cell);
        let words = || first.iter().copied().enumerate().filter(|&(_, cell)| is_word(cell));
        let has_unquoted_number = |&row: &Record| {
            (0..row.len()).any(|at| !self.cells.is_quoted(row, at) && is_number(self.cells.get(row, at)))
        };
        let recurs = |(column, word): (usize, &str)| self.column(column).any(|cell| cell == word);
        let is_like_next = |(column, word): (usize, &str)| {
            let pattern = |cell: &str| cell.replace(|c: char| c.is_ascii_digit(), "");
            word.starts_with(|c: char| c.is_ascii_digit())
                && self.column(column).next().is_some_and(|next| pattern(next) == pattern(word))
        };
        let names_numbers =
            |(column, word): (usize, &str)| word.contains(char::is_alphanumeric) && self.is_numeric(column);

        if self.rows.is_empty() {
            words().next().is_some().into()
        } else if is_quoted && self.rows.first().is_some_and(has_unquoted_number) {
            Verdict::Yes
        } else if words().next().is_none() {
            self.are_numbers_a_header(first, &numbers)
        } else if words().any(names_numbers) {
            let are_names = numbers.len() < words().count() && numbers.iter().all(|it| it.fract() == 0.0);
            if are_names || step(&numbers).is_some() { Verdict::Yes } else { Verdict::Probably }
        } else if numbers.is_empty() {
            let may_be_data = words().any(|word| recurs(word) || is_like_next(word));
            if may_be_data { Verdict::Probably } else { Verdict::Yes }
        } else if words().any(is_like_next) {
            Verdict::No
        } else if words().any(recurs) {
            Verdict::ProbablyNot
        } else if self.are_years(first, &numbers) {
            Verdict::Yes
        } else {
            Verdict::Probably
        }
    }

    /// A row of numbers is data, unless it is years or the column numbers that pandas writes.
    fn are_numbers_a_header(&self, first: &[&str], numbers: &[f64]) -> Verdict {
        let is_digits = first.iter().all(|cell| number::is_digits(cell));
        let counts_from = |start| is_digits && counts_from(start, numbers);
        let below = self.numbers(0);
        let has_corner = first[0].is_empty() && numbers.len() + 1 == first.len();
        if has_corner && !numbers.is_empty() && self.column(0).next().is_some() {
            let has_labels = !self.is_numeric(0) || (counts_from(0.0) && self::counts_from(0.0, &below));
            return match (has_labels, self.are_years(first, numbers)) {
                (true, _) if step(numbers).is_some() || counts_from(0.0) => Verdict::Yes,
                (false, false) => Verdict::ProbablyNot,
                _ => Verdict::Probably,
            };
        }
        if self.are_years(first, numbers) {
            return if step(numbers) == Some(1.0) { Verdict::Probably } else { Verdict::ProbablyNot };
        }
        // A program that writes 4 as `4.0` would not write a row of data as `0,1`.
        let is_padded = |cell: &str| cell.ends_with(".0") || cell.ends_with(",0");
        let has_decimals = |column| self.column(column).all(|cell| !number::is_digits(cell));
        let are_floats = (0..first.len()).all(has_decimals);
        let are_padded = are_floats && (0..first.len()).any(|column| self.column(column).any(is_padded));
        if are_padded && counts_from(0.0) {
            return Verdict::Probably;
        }
        let is_axis = match numbers {
            [year] => YEARS.contains(year),
            _ => counts_from(1.0) || (numbers.len() > 2 && step(numbers).is_some()),
        };
        let stands_out = is_digits && is_axis && are_floats && self.rows.len() > 1;
        if stands_out || (counts_from(0.0) && !self.continues(numbers, &below)) {
            Verdict::ProbablyNot
        } else {
            Verdict::No
        }
    }

    /// Whether a first row `0, 1, …` belongs to a pattern: a grid from 0, a matrix with a zero
    /// diagonal, or indicators.
    fn continues(&self, first: &[f64], first_column: &[f64]) -> bool {
        let is_grid = first_column.len() > 1 && step(&[&[0.0], first_column].concat()).is_some();
        let has_zero_diagonal = self.rows.len() + 1 == first.len()
            && (1..first.len()).all(|k| self.numbers(k).get(k - 1) == Some(&0.0));
        let is_binary = |column| self.column(column).all(|cell| matches!(cell, "0" | "1"));
        is_grid
            || has_zero_diagonal
            || (first.len() <= 2 && (0..first.len()).all(is_binary))
            || (first.len() == 1 && first_column.contains(&0.0))
    }

    /// Whether the numbers of a row are evenly spaced years, above columns that are not.
    fn are_years(&self, first: &[&str], numbers: &[f64]) -> bool {
        let is_year = |value: &f64| YEARS.contains(value) && value.fract() == 0.0;
        let mut columns = (0..first.len()).filter(|&column| is_number(first[column]));
        numbers.iter().all(is_year)
            && step(numbers).is_some()
            && !columns.all(|column| self.numbers(column).iter().all(is_year))
    }

    /// Whether each row starts with a name that `header` has no cell for, as R's `write.table` and
    /// a printed data frame have it.
    pub fn has_row_names(&self, header: Record, separator: u8) -> Verdict {
        let (cells, width) = (self.cells, header.len() + 1);
        let rows: Vec<Record> = self.rows.iter().copied().take_while(|row| row.len() == width).collect();
        let names: HashSet<&str> = rows.iter().map(|&row| cells.get(row, 0)).collect();
        let fits = rows.first().is_some_and(|&row| cells.filled(row) == width)
            && 2 * rows.len() >= self.rows.len()
            && names.len() == rows.len()
            && (!cells.of(header).all(is_number)
                || cells.of(header).zip(0..).all(|(cell, k)| cell.parse() == Ok(k)));
        if !fits {
            return Verdict::No;
        }
        let numbers: Vec<f64> = rows.iter().filter_map(|&row| cells.get(row, 0).parse().ok()).collect();
        let are_counted = numbers.len() > 1 && (counts_from(0.0, &numbers) || counts_from(1.0, &numbers));
        let is_indented = separator == ALIGNED && cells.raw(header, 0).starts_with(b" ");
        // An unquoted decimal comma also makes a row one cell wider.
        let is_cut_number = |at: usize| {
            number::is_digits(cells.get(rows[0], at)) && cells.get(rows[0], at - 1).parse::<i64>().is_ok()
        };
        let are_quoted = cells.is_quoted(header, 0) && rows.iter().all(|&row| cells.is_quoted(row, 0));
        if are_quoted || (is_indented && (are_counted || numbers.is_empty())) {
            Verdict::Yes
        } else if header.len() == 1 || (separator == b',' && (1..width).any(is_cut_number)) {
            Verdict::No
        } else if are_counted || numbers.is_empty() {
            Verdict::Probably
        } else {
            Verdict::No
        }
    }
}

/// The common difference of two or more ascending, evenly spaced numbers.
fn step(numbers: &[f64]) -> Option<f64> {
    let step = numbers.get(1)? - numbers[0];
    let is_even = numbers.windows(2).all(|pair| (pair[1] - pair[0] - step).abs() <= 1e-9 * step);
    (step > 0.0 && is_even).then_some(step)
}

fn counts_from(start: f64, numbers: &[f64]) -> bool {
    !numbers.is_empty() && numbers.iter().enumerate().all(|(k, &number)| number == start + k as f64)
}
