//! The smooth elements of a stage, regrouped so that each function runs over a whole array.

use std::ops::Range;
use std::sync::Arc;

use super::Total;
use crate::linalg::Panel;
use crate::model::{Affine, External, Function};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Operation {
    Smooth(Function),
    Product,
    /// The largest argument, with no derivative. Each is a run of its own.
    Shift,
    /// The largest of this many arguments, with its derivatives.
    Max(u32),
    /// The second argument where the first is positive, and otherwise the third.
    Select,
    /// One call of a function in [`Tape::externals`]. For `n` arguments it has `n²` rows, one for each entry of its
    /// Hessian: row `i n + j` repeats argument `i`, and only row `i n + i` has a first derivative.
    External {
        number: u32,
        arguments: u32,
    },
    /// One element for each of [`Tape::totals`]. Its argument only lists the variables that it depends on.
    Totals,
}

impl Operation {
    /// The arguments of an element in which it may have a derivative.
    pub fn arity(self) -> usize {
        match self {
            Self::Shift => 0,
            Self::Smooth(_) | Self::Totals => 1,
            Self::Product => 2,
            Self::Select => 3,
            Self::Max(arity) => arity as usize,
            Self::External { arguments, .. } => (arguments as usize).pow(2),
        }
    }

    /// The row of a run that row `k`'s second derivative pairs it with, if the operation has any.
    pub fn partner(self, k: usize) -> Option<usize> {
        match self {
            Self::Smooth(_) => Some(k),
            Self::Product => Some(k ^ 1),
            Self::External { arguments, .. } => {
                Some(k % arguments as usize * arguments as usize + k / arguments as usize)
            }
            _ => None,
        }
    }

    /// Whether an element is equal to one of its arguments.
    pub fn is_choice(self) -> bool {
        matches!(self, Self::Max(_) | Self::Select)
    }

    /// Which argument a [choice](Self::is_choice) is equal to. It is an undefined one if that decides.
    pub fn choose(self, argument: impl Fn(usize) -> f64) -> usize {
        if self == Self::Select {
            let condition = argument(0);
            return if condition.is_nan() { 0 } else { 2 - usize::from(condition > 0.0) };
        }
        let larger = |a: (usize, f64), b: (usize, f64)| if b.1 > a.1 || b.1.is_nan() { b } else { a };
        (0..self.arity()).map(|k| (k, argument(k))).fold((0, f64::NEG_INFINITY), larger).0
    }

    /// Whether it is concave and rising, and so may cancel the curvature of a convex argument.
    pub fn flattens(self) -> bool {
        match self {
            Self::Smooth(
                Function::Norm | Function::Log | Function::Log1p | Function::Log2 | Function::Log10,
            ) => true,
            Self::Smooth(Function::Power(p)) => p > 0.0 && p < 1.0,
            _ => false,
        }
    }
}

/// Elements that apply one operation and do not use one another.
#[derive(Clone, Debug)]
pub struct Run {
    pub operation: Operation,
    /// The slots it computes.
    pub slots: Range<usize>,
    /// Its arguments in [`Tape::rows`], element after element.
    pub rows: Range<usize>,
    /// The same arguments, less their constants, if they are rows of a data matrix.
    pub panel: Option<Panel>,
}

/// A smooth objective and smooth rows. Slots are the variables, then the elements run by run.
#[derive(Clone, Debug)]
pub struct Tape {
    pub variables: usize,
    pub runs: Vec<Run>,
    /// The elements of the first run, if there are any.
    pub totals: Vec<Total>,
    pub externals: Vec<Arc<dyn External>>,
    /// The runs that have a panel.
    pub panels: Vec<usize>,
    /// Some norm is the argument of another function.
    pub has_inner_norms: bool,
    /// Its Hessian is to keep each function's outer product as a factor.
    pub is_factored: bool,
    /// The arguments of all runs, then the objective, then the constraints.
    pub rows: Affine,
}

impl Tape {
    pub fn slots(&self) -> usize {
        self.runs.last().map_or(self.variables, |run| run.slots.end)
    }

    /// The objective's row, which is also the number of arguments.
    pub fn objective(&self) -> usize {
        self.runs.last().map_or(0, |run| run.rows.end)
    }

    pub fn constraints(&self) -> Range<usize> {
        self.objective() + 1..self.rows.len()
    }

    pub fn entries_in_totals(&self) -> usize {
        self.totals.iter().map(|total| total.panel().entries()).sum()
    }

    /// The objective's degree, if it is evidently a polynomial of at most the second.
    pub fn objective_degree(&self) -> Option<u8> {
        let is_affine = |row: usize| {
            self.rows.terms.row(row).columns.last().is_none_or(|&slot| (slot as usize) < self.variables)
        };
        let is_quadratic = |run: &Run| match run.operation {
            Operation::Product | Operation::Smooth(Function::SQUARE) => run.rows.clone().all(is_affine),
            Operation::Totals => self.totals.iter().all(|total| total.function == Function::SQUARE),
            _ => false,
        };
        if is_affine(self.objective()) {
            return Some(u8::from(!self.rows.terms.row(self.objective()).is_empty()));
        }
        self.runs.iter().all(is_quadratic).then_some(2)
    }

    pub fn has_constant_hessian(&self) -> bool {
        self.constraints().is_empty() && self.objective_degree().is_some()
    }

    pub fn has_norms(&self) -> bool {
        self.runs.iter().any(|run| run.operation == Operation::Smooth(Function::Norm))
    }
}
