//! The library's entry points, which the command also uses.

mod functions;
mod model;
mod problem;
mod value;

pub use functions::Functions;
pub use model::Model;
pub use problem::Problem;
pub use value::{Table, Value};
