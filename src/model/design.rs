//! The arguments of one function over the rows of a data matrix.
//!
//! They are most of a model that has them. So the compiler, the graph and the tape of each stage
//! share one copy, and it is laid out for the kernels once.

use std::sync::{Arc, OnceLock};

use super::{Affine, Function, Grouped};
use crate::linalg::Panel;

#[derive(Debug)]
pub struct Design {
    /// Each depends on variables, and on no element.
    pub arguments: Arc<Affine>,
    grouped: OnceLock<Option<Grouped>>,
}

impl Design {
    pub fn new(arguments: Arc<Affine>) -> Self {
        Self { arguments, grouped: OnceLock::new() }
    }

    /// Its distinct rows as a panel, if it is so tall that its Gram matrix is full and worth forming.
    pub fn grouped(&self) -> Option<&Grouped> {
        // Threads that meet here each lay it out. To wait instead could deadlock the pool.
        if self.grouped.get().is_none() {
            let (terms, rows) = (&self.arguments.terms, self.arguments.len());
            let most_columns = rows.min(terms.entries() / (2 * rows.isqrt()));
            let columns = Panel::suitable_columns(terms, 0..rows, most_columns);
            let grouped = columns.map(|columns| Grouped::new(&self.arguments, columns));
            self.grouped.get_or_init(|| grouped);
        }
        self.grouped.get()?.as_ref()
    }

    /// Writes `function` of each argument, if the panel is at hand to do so quickly.
    pub fn write_values(&self, function: Function, x: &[f64], out: &mut [f64]) -> bool {
        let Some(Some(grouped)) = self.grouped.get() else { return false };
        grouped.write_values(function, x, out);
        true
    }
}
