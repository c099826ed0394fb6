//! The arguments of one function over the rows of a data matrix.
//!
//! They are most of a model that has them. So the compiler, the graph and the tape of each stage
//! share one copy, and it is laid out for the kernels once.

use std::sync::{Arc, OnceLock};

use super::{Affine, Function};
use crate::linalg::{Panel, parallel};

#[derive(Debug)]
pub struct Design {
    /// Each depends on variables, and on no element.
    pub arguments: Arc<Affine>,
    panel: OnceLock<Option<Panel>>,
}

impl Design {
    pub fn new(arguments: Arc<Affine>) -> Self {
        Self { arguments, panel: OnceLock::new() }
    }

    /// The matrix as a panel, if it is so tall that its Gram matrix is full and worth forming.
    pub fn panel(&self) -> Option<&Panel> {
        // Threads that meet here each lay it out. To wait instead could deadlock the pool.
        if self.panel.get().is_none() {
            let (terms, rows) = (&self.arguments.terms, self.arguments.len());
            let most_columns = rows.min(terms.entries() / (2 * rows.isqrt()));
            let panel = Panel::new(terms, 0..rows, most_columns);
            self.panel.get_or_init(|| panel);
        }
        self.panel.get()?.as_ref()
    }

    /// Writes `function` of each argument, if the panel is at hand to do so quickly.
    pub fn write_values(&self, function: Function, x: &[f64], out: &mut [f64]) -> bool {
        /// What the standard library takes for a function, in multiplications.
        const FUNCTION_COST: usize = 20;
        let Some(Some(panel)) = self.panel.get() else { return false };
        let (x, work) = (panel.gather(x), panel.entries() + FUNCTION_COST * out.len());
        let blocks = out.chunks_mut(Panel::BLOCK).zip(self.arguments.constants.chunks(Panel::BLOCK));
        parallel::map(blocks.enumerate(), work, |(block, (out, constants))| {
            panel.times(block, &x, out);
            out.iter_mut().zip(constants).for_each(|(out, constant)| *out = function.at(*out + constant));
        });
        true
    }
}
