//! Matrices, kernels and factorisations.

mod bounds;
mod csr;

pub use bounds::Bounds;
pub use csr::{Accumulator, Csr, Row};
