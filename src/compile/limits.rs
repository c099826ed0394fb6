//! Limits that keep a slip of the pen from taking all memory or all day.

use super::error::{Fault, Result};

/// The entries of one array, or the terms of one array of expressions: 400 MB of numbers.
pub const MOST_ENTRIES: usize = 50_000_000;
/// All entries of all variables.
pub const MOST_VARIABLES: usize = 10_000_000;
/// The work of compiling a model, in numbers read or written: several seconds.
pub const MOST_WORK: usize = 2_000_000_000;
/// The work of evaluating one node of the tree, apart from its entries.
pub const STEP: usize = 60;
/// The work of one term of an expression, relative to a number.
pub const TERM: usize = 4;

/// Accepts the size of an array before it is made. It is a float so that it cannot overflow.
pub fn check_size(entries: f64) -> Result<usize> {
    if entries <= MOST_ENTRIES as f64 { Ok(entries as usize) } else { Err(Fault::TooLarge(entries).into()) }
}

/// [`check_size`] for `rows × columns` entries.
pub fn check_area(rows: usize, columns: usize) -> Result<usize> {
    check_size(rows as f64 * columns as f64)
}

/// The work done so far.
#[derive(Clone, Copy, Debug, Default)]
pub struct Budget {
    spent: usize,
}

impl Budget {
    /// Fails if `work` more would pass the limit.
    pub fn afford(self, work: usize) -> Result<()> {
        if self.spent.saturating_add(work) <= MOST_WORK { Ok(()) } else { Err(Fault::TooMuchWork.into()) }
    }

    pub fn spend(&mut self, work: usize) -> Result<()> {
        self.afford(work)?;
        self.spent += work;
        Ok(())
    }
}
