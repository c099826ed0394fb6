//! An affine expression that is built term by term.

use super::error::{Fault, NlError};
use crate::diagnostic::Span;
use crate::linalg::{Accumulator, Csr};
use crate::model::{Affine, Entry};

#[derive(Default)]
pub struct Sum {
    pub terms: Accumulator,
    pub constant: f64,
}

impl Sum {
    #[inline]
    pub fn add(&mut self, weight: f64, entry: Entry<'_>) {
        self.terms.add_row(weight, entry.terms);
        self.constant += weight * entry.constant;
    }

    pub fn into_affine(mut self) -> Affine {
        let mut affine =
            Affine { constants: vec![self.constant], terms: Csr::with_capacity(1, self.terms.len()) };
        self.terms.end_row(&mut affine.terms);
        affine
    }

    pub fn is_zero(&self) -> bool {
        self.terms.len() == 0 && self.constant == 0.0
    }

    /// Appends the sum to `out`, and starts anew.
    #[inline]
    pub fn move_into(&mut self, out: &mut Affine) {
        self.terms.end_row(&mut out.terms);
        out.constants.push(std::mem::take(&mut self.constant));
    }

    /// The same, unless it is not finite.
    #[inline]
    pub fn close_into(&mut self, out: &mut Affine, span: Span) -> Result<(), NlError> {
        self.move_into(out);
        check_finite(out.entry(out.len() - 1), span)
    }

    /// The sum times `factor`.
    pub fn close(self, factor: f64, span: Span) -> Result<Affine, NlError> {
        let affine = self.into_affine();
        let affine = if factor == 1.0 { affine } else { affine.scaled(factor) };
        check_finite(affine.entry(0), span).map(|()| affine)
    }
}

#[inline]
fn check_finite(entry: Entry<'_>, span: Span) -> Result<(), NlError> {
    let is_finite = entry.constant.is_finite() && entry.terms.values.iter().all(|value| value.is_finite());
    if is_finite { Ok(()) } else { Err(NlError(Fault::Undefined, span)) }
}
