//! What the library offers, and what the command is built on.

mod error;
mod model;
mod solution;
mod stages;
mod start;
mod value;

pub use error::Error;
pub use model::Model;
pub use solution::{Array, Constraint, LocalSolution, Solution, Stage};
pub(crate) use solution::{Shown, Variable};
pub(crate) use start::Start;
pub use value::{Table, Value};
