//! The values of the language, and the operations on them that need no evaluator.

mod array;
mod finite;
mod frame;
mod identity;
mod join;
mod layout;
mod matrix;
mod operand;
mod pick;
mod scope;
mod select;
mod set;
mod sparse;

pub use array::{Array, Cells, broadcast_at, negated, zip};
pub use finite::{Origin, Taint};
pub use frame::Frame;
pub use join::{hcat, matching_shapes, vcat};
pub use layout::{Layout, aligned, matching};
pub use matrix::{diag, transposed};
pub use operand::{Operand, Value, operand_error, whole};
pub use pick::{Kind, Pick, Subscript, Written, find};
pub use scope::Scope;
pub use select::{locate, offsets, select};
pub use set::check_distinct;
