//! Limits on the size of arrays and on the work of compiling.

use super::error::{Fault, Result};
use crate::model::{Axis, Shape};
use crate::resources::{self, memory};

/// The entries of one array, or the terms of one array of expressions: 400 MB of numbers.
pub const MAX_ENTRIES: usize = 50_000_000;
/// All entries of all variables.
pub const MAX_VARIABLES: usize = 10_000_000;
/// The work of compiling a model, in numbers read or written: several seconds.
pub const MAX_WORK: usize = 2_000_000_000;
/// The work of evaluating one node of the tree, apart from its entries.
pub const STEP: usize = 60;
/// The work of one term of an expression, relative to a number.
pub const TERM: usize = 4;
/// The work between two checks of the time and memory limits: a few milliseconds.
const WORK_BETWEEN_CHECKS: usize = memory::MIN_CHECKED / size_of::<f64>();

/// Bytes per entry of a nonlinear operation, excluding its terms: an element, its argument and the result.
pub const BYTES_PER_EXPRESSION: usize = 76;
/// Bytes that parsing needs per byte of a model's text.
pub const BYTES_PER_CHARACTER: usize = 60;
pub const COMPILING: &str = "compiling the model";

/// Checks the size of an array before it is allocated. It is a float so that it cannot overflow.
pub fn check_size(entries: f64) -> Result<usize> {
    if entries <= MAX_ENTRIES as f64 {
        memory::reserve(size_of::<f64>() * entries as usize, COMPILING);
        Ok(entries as usize)
    } else {
        Err(Fault::TooLarge { entries, limit: MAX_ENTRIES }.into())
    }
}

/// [`check_size`] for `rows × columns` entries.
pub fn check_area(rows: usize, columns: usize) -> Result<usize> {
    check_size(rows as f64 * columns as f64)
}

/// The shape with these sizes, if it is within the limits.
pub fn shape_of(sizes: &[f64]) -> Result<Shape> {
    check_size(sizes.iter().product::<f64>().max(0.0))?;
    let checked = sizes.iter().map(|&size| check_size(size)).collect::<Result<Vec<_>>>()?;
    if checked.len() > 2 && checked.contains(&0) {
        check_size(sizes.iter().map(|size| size.max(1.0)).product())?;
    }
    Shape::of(&checked).ok_or_else(|| Fault::TooManyAxes.into())
}

/// [`shape_of`] the lengths of these axes.
pub fn shape_along(axes: &[Axis]) -> Result<Shape> {
    shape_of(&axes.iter().map(|axis| axis.len() as f64).collect::<Vec<_>>())
}

/// The work done so far.
#[derive(Clone, Copy, Debug, Default)]
pub struct Budget {
    spent: usize,
}

impl Budget {
    /// Fails if `work` more would pass the limit.
    pub fn check(self, work: usize) -> Result<()> {
        if self.spent.saturating_add(work) <= MAX_WORK { Ok(()) } else { Err(Fault::TooMuchWork.into()) }
    }

    pub fn spend(&mut self, work: usize) -> Result<()> {
        self.check(work)?;
        if self.spent % WORK_BETWEEN_CHECKS + work >= WORK_BETWEEN_CHECKS {
            resources::checkpoint();
            memory::reserve(memory::MIN_CHECKED, COMPILING);
        }
        self.spent += work;
        Ok(())
    }
}
