//! Matrices, kernels and factorisations.

mod bounds;
mod csr;
pub mod gmres;
mod hessian;
mod ldl;
mod panel;
pub mod parallel;
mod random;
pub mod vector;

pub use bounds::Bounds;
pub use csr::{Accumulator, Csr, Row};
pub use hessian::{Hessian, add_symmetric};
pub use ldl::Ldl;
pub use panel::Panel;
pub use random::Random;
