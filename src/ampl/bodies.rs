//! The expressions of the constraints, whose nonlinear and linear parts come in separate segments.

use super::error::NlError;
use super::sum::Sum;
use crate::diagnostic::Span;
use crate::model::Affine;

pub struct Bodies {
    /// In the order of the file.
    parts: Affine,
    /// For each part, the one before it of the same constraint.
    earlier: Vec<Option<u32>>,
    /// For each constraint, its last part.
    last: Vec<Option<u32>>,
    pub spans: Vec<Span>,
}

impl Bodies {
    pub fn new(count: usize, span: Span) -> Self {
        Self {
            parts: Affine::default(),
            earlier: Vec::new(),
            last: vec![None; count],
            spans: vec![span; count],
        }
    }

    pub fn len(&self) -> usize {
        self.last.len()
    }

    /// Adds `sum` to a constraint, and starts it anew.
    pub fn add(&mut self, constraint: usize, sum: &mut Sum) {
        if !sum.is_zero() {
            self.earlier.push(self.last[constraint].replace(self.parts.len() as u32));
            sum.move_into(&mut self.parts);
        }
    }

    /// Each constraint's expression, times its factor.
    pub fn expressions(&self, factors: &[f64]) -> Result<Affine, NlError> {
        let (mut all, mut sum) =
            (Affine::with_capacity(self.len(), self.parts.terms.entries()), Sum::default());
        for ((&last, &factor), &span) in self.last.iter().zip(factors).zip(&self.spans) {
            // The linear part comes last in a file and first in an expression, so this needs no sorting.
            let parts = std::iter::successors(last, |&part| self.earlier[part as usize]);
            parts.for_each(|part| sum.add(factor, self.parts.entry(part as usize)));
            sum.close_into(&mut all, span)?;
        }
        Ok(all)
    }
}
