//! The values of the language, and the operations on them that need no evaluator.

mod array;
mod finite;
mod frame;
mod join;
mod operand;
mod scope;

pub use array::{Array, Cells, broadcast_at, negated, transposed, zip};
pub use finite::{Origin, Taint};
pub use frame::Frame;
pub use join::{diag, hcat, matching_shapes, vcat};
pub use operand::{Layout, Operand, Value, operand_error, whole};
pub use scope::Scope;
