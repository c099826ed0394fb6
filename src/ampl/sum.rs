//! An affine expression that is built term by term.

use super::error::{Fault, NlError};
use crate::diagnostic::Span;
use crate::linalg::Accumulator;
use crate::model::{Affine, Entry};

#[derive(Default)]
pub struct Sum {
    pub terms: Accumulator,
    pub constant: f64,
}

impl Sum {
    pub fn add(&mut self, weight: f64, entry: Entry<'_>) {
        self.terms.add_row(weight, entry.terms);
        self.constant += weight * entry.constant;
    }

    pub fn into_affine(mut self) -> Affine {
        let mut affine = Affine { constants: vec![self.constant], ..Affine::default() };
        self.terms.end_row(&mut affine.terms);
        affine
    }

    /// The sum times `factor`.
    pub fn close(self, factor: f64, span: Span) -> Result<Affine, NlError> {
        let affine = self.into_affine();
        let affine = if factor == 1.0 { affine } else { affine.scaled(factor) };
        let is_finite = affine.terms.values.iter().chain(&affine.constants).all(|value| value.is_finite());
        if is_finite { Ok(affine) } else { Err(NlError(Fault::Undefined, span)) }
    }
}
