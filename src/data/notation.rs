//! Which of `.` and `,` is the decimal mark of a column.
//!
//! A column's own cells decide if they can: `1,5` and `1.234,5` are numbers only under a decimal
//! comma. If it has nothing but cells such as `1,500`, the separator and the other columns
//! suggest a mark, and the choice is reported as a guess.

use super::cells::{Cells, Record};
use super::number;

/// A file's prevailing mark is found from this many cells that prove one, among this many cells.
const VOTES: usize = 200;
const SAMPLE_CELLS: usize = 20_000;

/// What one cell says about the decimal mark.
#[derive(Clone, Copy, PartialEq)]
pub enum Evidence {
    /// It has no point or comma.
    Neutral,
    Proves(u8),
    /// This point or comma could be either the decimal mark or a thousands separator.
    Ambiguous(u8),
}

/// Nothing, if the cell is not a number.
pub fn evidence(cell: &str) -> Option<Evidence> {
    Some(match (number::parse_grouped(cell, b'.'), number::parse_grouped(cell, b',')) {
        (None, None) => return None,
        (Some(_), None) => Evidence::Proves(b'.'),
        (None, Some(_)) => Evidence::Proves(b','),
        (point, comma) if point == comma => Evidence::Neutral,
        _ => Evidence::Ambiguous(if cell.contains(',') { b',' } else { b'.' }),
    })
}

fn size(cell: &str, mark: u8) -> f64 {
    number::parse_grouped(cell, mark).map_or(0.0, f64::abs)
}

/// What is known about a file's numbers before its columns are read.
#[derive(Clone, Copy)]
pub struct Convention {
    separator: u8,
    /// The option `decimal`.
    given: Option<u8>,
    /// The mark that most cells prove.
    prevailing: Option<u8>,
}

/// The decimal mark of one column.
#[derive(Clone, Copy, PartialEq)]
pub struct Notation {
    pub mark: u8,
    pub basis: Basis,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Basis {
    /// A cell of the column proves it.
    Proved,
    /// It was given, or makes no difference, or is usual for such a file with nothing against it.
    Assumed,
    /// It is a guess, unless another column that the model uses proves the same mark.
    Likely,
    /// It is a guess whatever the other columns hold.
    Doubtful,
}

impl Convention {
    pub fn new(cells: &Cells<'_>, rows: &[Record], separator: u8, given: Option<u8>) -> Self {
        // Between commas, only a quoted cell can hold one.
        let has_marks =
            [b'.', if separator == b',' { b'"' } else { b',' }].iter().any(|it| cells.bytes().contains(it));
        let places = rows.iter().flat_map(|&row| (0..row.len()).map(move |column| (row, column)));
        let votes = places
            .take(if has_marks { SAMPLE_CELLS } else { 0 })
            .filter(|&(row, column)| cells.raw(row, column).iter().any(|byte| b".,".contains(byte)))
            .filter_map(|(row, column)| match evidence(number::without_unit(cells.get(row, column)))? {
                Evidence::Proves(mark) => Some(if mark == b',' { 1 } else { -1 }),
                _ => None,
            });
        let lead = votes.take(VOTES).reduce(|lead: i32, vote| lead + vote);
        Self { separator, given, prevailing: lead.map(|lead| if lead > 0 { b',' } else { b'.' }) }
    }

    /// The mark to try first.
    pub fn mark(self) -> u8 {
        self.given.or(self.prevailing).unwrap_or(b'.')
    }

    /// The notation of a column with these cells, none of them missing. There is none if a cell is
    /// not a number, or if neither mark is the more likely.
    pub fn notation<'a>(self, cells: impl Iterator<Item = &'a str>) -> Option<Notation> {
        if let Some(mark) = self.given {
            return Some(Notation { mark, basis: Basis::Assumed });
        }
        let (mut proved, mut ambiguous) = (None, None);
        let (mut has_groups, mut has_padding) = (false, false);
        let (mut max_whole, mut max_ambiguous) = (None, 0.0_f64);
        for cell in cells {
            match evidence(cell)? {
                Evidence::Neutral => max_whole = Some(size(cell, b'.').max(max_whole.unwrap_or(0.0))),
                Evidence::Proves(mark) => {
                    proved = proved.or(Some(mark));
                    has_groups |= number::parse(cell, mark).is_none();
                }
                Evidence::Ambiguous(symbol) => {
                    ambiguous = ambiguous.filter(|&earlier| Some(earlier) != proved).or(Some(symbol));
                    max_ambiguous = max_ambiguous.max(size(cell, symbol));
                    has_padding |= cell.ends_with('0');
                }
            }
        }
        // Beside `560`, `1.200` is not how a program writes 1.2, and 1.234 is out of scale.
        let looks_grouped =
            max_whole.is_some_and(|whole| has_padding || (10.0 * max_ambiguous..1000.0).contains(&whole));
        let (mark, basis) = match (proved, ambiguous) {
            // Among decimal points, `1,2` is more often a list than a number.
            (Some(b','), _) if self.prevailing == Some(b'.') && self.separator != b';' => return None,
            (Some(mark), Some(symbol)) if symbol != mark && !has_groups => (mark, Basis::Doubtful),
            (Some(mark), _) => (mark, Basis::Proved),
            (None, None) => (self.mark(), Basis::Assumed),
            (None, Some(symbol)) => self.guess(symbol, looks_grouped)?,
        };
        Some(Notation { mark, basis })
    }

    /// The mark of a column in which every `symbol` is followed by exactly three digits.
    fn guess(self, symbol: u8, looks_grouped: bool) -> Option<(u8, Basis)> {
        use Basis::{Assumed, Doubtful, Likely};
        let has_commas = self.prevailing == Some(b',');
        Some(match (symbol, self.separator, has_commas, looks_grouped) {
            // A point is the decimal mark, unless the file's other decimals have commas.
            (b'.', b',', false, _) => (b'.', Assumed),
            (b'.', b';', true, _) | (b'.', _, true, true) => (b',', Likely),
            (b'.', _, false, true) => (b'.', Doubtful),
            (b'.', b';', false, false) | (b'.', _, true, false) => (b'.', Likely),
            (b'.', ..) => (b'.', Assumed),

            // A comma groups thousands between commas, and is the decimal mark between semicolons.
            (_, b',', false, true) => (b'.', Assumed),
            (_, b',', false, false) | (_, b',', true, true) | (_, _, false, true) => (b'.', Likely),
            (_, b';', true, false) => (b',', Assumed),
            (_, _, true, false) => (b',', Likely),
            (_, _, true, true) => (b',', Doubtful),
            (_, separator, false, false) => {
                (self.prevailing.or((separator == b';').then_some(b','))?, Likely)
            }
        })
    }
}
