//! From a model's source to its [`Solution`]: the loop over stages, several starts, and conflicts.

mod admit;
mod array;
mod audit;
mod conflict;
mod constants;
mod error;
mod explain;
mod formulation;
mod input;
pub mod inspect;
mod outcome;
mod pieces;
mod problem;
mod read_back;
mod reformulate;
mod rescue;
mod sizes;
mod solution;
mod stage;
mod stages;
mod starts;
#[cfg(test)]
mod tests;
mod trace;
mod unscale;
mod warm_start;
mod warnings;

pub use array::Array;
pub use error::Error;
pub(crate) use error::limited;
pub use input::Input;
pub use outcome::{LocalMinimum, Outcome};
pub use sizes::Sizes;
pub use solution::{Constraint, LocalSolution, Solution, Stage};
pub(crate) use solution::{Shown, Variable};
pub use stage::solve;
pub use stages::Stages;
pub use trace::{Record, Trace};
pub use warm_start::Start;
