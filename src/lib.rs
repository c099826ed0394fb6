//! A small modelling language and solver for smooth constrained optimisation.
#![allow(dead_code, unused_imports)]

mod compile;
mod autodiff;
mod data;
mod diagnostic;
mod engine;
mod linalg;
mod model;
mod solve;
mod spelling;
mod syntax;
