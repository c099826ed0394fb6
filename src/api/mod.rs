//! What the library offers, and what the command is built on.

mod error;
mod functions;
mod model;
mod probe;
mod problem;
mod solution;
mod stages;
mod start;
mod value;

pub use error::Error;
pub use functions::Functions;
pub use model::Model;
pub use probe::with_objective;
pub use problem::Problem;
pub use solution::{Array, Constraint, LocalSolution, Solution, Stage};
pub(crate) use solution::{Shown, Variable};
pub(crate) use start::Start;
pub use value::{Table, Value};
