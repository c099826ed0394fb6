//! Functions that are computed outside the model, with their own derivatives.

use std::fmt::Debug;
use std::sync::Arc;

use super::{Affine, Graph, Op};
use crate::diagnostic::Span;

/// A twice differentiable function of several arguments. It is NaN where it is undefined.
pub trait External: Debug + Send + Sync {
    /// The value at `x`. With `derivatives` it also writes the gradient, and the full Hessian row after row.
    fn evaluate(&self, x: &[f64], derivatives: Option<[&mut [f64]; 2]>) -> f64;
}

impl Graph {
    /// One call, whose arguments are the entries of `arguments`.
    pub fn call(&mut self, function: Arc<dyn External>, arguments: &Affine, span: Span) -> Affine {
        if arguments.terms.entries() == 0 {
            return Affine::from_constants(vec![function.evaluate(&arguments.constants, None)]);
        }
        let op = Op::External(self.externals.len() as u32);
        self.externals.push(function);
        Affine::from_slots(self.push(op, arguments.iter(), span), 1)
    }
}
