//! A small modelling language and solver for smooth constrained optimisation.
//!
//! Load a [`Model`], [set](Model::set) its parameters, solve it, and read the [`Solution`] by name:
//!
//! ```
//! use imela::{Model, Status};
//! use imela::nalgebra::{self, dvector};
//!
//! let mut model = Model::new("
//!     param target = [0, 0]
//!     var x[2]
//!     minimize sumsq(x - target)
//!     subject to disc: sumsq(x) <= 1
//! ");
//! let solution = model.set("target", dvector![3.0, 4.0]).solve()?;
//!
//! assert_eq!(solution.status(), Status::Solved);
//! assert!((solution["x"].to_vector() - dvector![0.6, 0.8]).norm() < 1e-6);
//! assert!((solution.constraint("disc").unwrap().dual[0] + 4.0).abs() < 1e-5);
//! # Ok::<(), imela::Error>(())
//! ```
#![warn(missing_docs)]

mod ampl;
mod api;
mod autodiff;
#[doc(hidden)]
pub mod bindings;
mod cli;
mod compare;
mod compile;
mod data;
mod diagnostic;
mod engine;
#[cfg(fuzzing)]
pub mod fuzz;
mod linalg;
mod model;
mod report;
mod resources;
mod solve;
mod standard;
mod syntax;

pub use api::{Functions, Model, Problem, Table, Value};
#[doc(hidden)]
pub use cli::{Allocator as CommandAllocator, main as run_command, run as run_command_with};
pub use diagnostic::Message;
pub use engine::{Method, Parameter, Progress, Residuals, Settings, Status, Work};
pub use model::Label;
pub use solve::{Array, Constraint, Error, LocalSolution, Solution, Stage};
pub use {nalgebra, num_dual};

/// The manual's Rust examples run as doctests.
#[cfg(doctest)]
#[doc = concat!(include_str!("../README.md"), include_str!("../docs/library.md"))]
struct Manual;
