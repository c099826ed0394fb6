//! Matrices, kernels and factorisations.

mod bounds;
mod csr;
mod definite;
pub mod entrywise;
pub mod gmres;
mod hessian;
mod ldl;
mod panel;
pub mod parallel;
mod random;
mod symmetric;
pub mod vector;

pub use bounds::Bounds;
pub use csr::{Accumulator, Csr, Row};
pub use definite::is_semidefinite;
pub use hessian::Hessian;
pub use ldl::Ldl;
pub use panel::Panel;
pub use random::Random;
pub use symmetric::Symmetric;
