//! The ten lines of counts that open an `.nl` file.

use super::error::{Fault, NlError};
use super::lines::Lines;
use crate::diagnostic::Span;

pub struct Header {
    pub variables: usize,
    pub constraints: usize,
    pub objectives: usize,
    /// Named expressions, which are numbered on from the variables.
    pub defined: usize,
    /// The line that counts the variables and constraints.
    pub span: Span,
}

/// One line of the header. Counts that an older writer leaves off are 0.
struct Counts(Vec<usize>, Span);

impl Counts {
    fn get(&self, field: usize) -> usize {
        self.0.get(field).copied().unwrap_or(0)
    }

    fn refuse(&self, field: usize, feature: &'static str) -> Result<(), NlError> {
        if self.get(field) == 0 { Ok(()) } else { Err(NlError(Fault::Feature(feature), self.1)) }
    }
}

impl Header {
    /// No valid count exceeds `file_size`.
    pub fn read(lines: &mut Lines<'_>, file_size: usize) -> Result<Self, NlError> {
        let first = lines.expect()?;
        match first.key {
            Some('g') => {}
            Some('b') => return Err(first.fault(Fault::Feature("the binary .nl format"))),
            _ => return Err(first.fault(Fault::NotNl)),
        }
        let mut next = || {
            let line = lines.plain()?;
            Ok(Counts(line.clone().counts()?, line.span))
        };
        let [
            sizes,
            nonlinear,
            _network,
            _nonlinear_variables,
            functions,
            discrete,
            _nonzeros,
            _names,
            defined,
        ] = [next()?, next()?, next()?, next()?, next()?, next()?, next()?, next()?, next()?];

        sizes.refuse(5, "logical constraints")?;
        nonlinear.refuse(2, "complementarity constraints")?;
        functions.refuse(1, "external functions")?;
        match discrete.0.iter().sum() {
            0 => {}
            integers => return Err(NlError(Fault::Integers(integers), discrete.1)),
        }
        if let Some(counts) =
            [&sizes, &defined].into_iter().find(|counts| counts.0.iter().sum::<usize>() > file_size)
        {
            return Err(NlError(Fault::Count, counts.1));
        }
        let [variables, constraints, objectives] = [0, 1, 2].map(|field| sizes.get(field));
        Ok(Self { variables, constraints, objectives, defined: defined.0.iter().sum(), span: sizes.1 })
    }
}
