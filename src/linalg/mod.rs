//! Matrices, kernels and factorisations.

mod bounds;
mod csr;
mod definite;
pub mod entrywise;
mod gmres;
mod hessian;
mod ldl;
mod panel;
pub mod parallel;
mod random;
mod saddle_point;
mod symmetric;
pub mod vector;

pub use bounds::Bounds;
pub use csr::{Accumulator, Csr, Row};
pub use definite::is_semidefinite;
pub use hessian::Hessian;
use ldl::Ldl;
pub use panel::Panel;
pub use random::Random;
pub use saddle_point::{Failure, Floors, SaddlePoint};
use symmetric::Symmetric;
