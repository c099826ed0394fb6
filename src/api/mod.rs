//! The library's entry points, which the command also uses.

mod functions;
mod model;
mod problem;
mod table;
mod value;

pub use functions::Functions;
pub use model::Model;
pub use problem::Problem;
pub use table::Table;
pub use value::Value;
