//! The ten lines of counts that open an `.nl` file.

use super::error::{Fault, NlError};
use super::lines::Lines;
use crate::diagnostic::Span;

const MAX_OPTIONS: usize = 9;

pub struct Header {
    /// The numbers after the first letter, which a `.sol` file repeats.
    pub options: Vec<i64>,
    /// A tolerance on bounds, which follows the options if the second is 3.
    pub bound_tolerance: Option<f64>,
    /// Whether the client reads the result code and suffixes that may end a `.sol` file.
    pub wants_suffixes: bool,
    pub variables: usize,
    pub constraints: usize,
    pub objectives: usize,
    /// Named expressions, which are numbered on from the variables.
    pub defined: usize,
    /// The line that counts the variables and constraints.
    pub(super) span: Span,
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
    pub(super) fn read(lines: &mut Lines<'_>, file_size: usize) -> Result<Self, NlError> {
        let mut first = lines.expect()?;
        if !matches!(first.key, Some('g' | 'G')) {
            return Err(first.fault(Fault::NotNl));
        }
        let count = first.count().unwrap_or(0).min(MAX_OPTIONS);
        let options: Vec<i64> =
            (0..count).map(|_| first.word().and_then(|word| word.parse().ok()).unwrap_or(0)).collect();
        let bound_tolerance = (options.get(1) == Some(&3)).then(|| first.number().unwrap_or(0.0));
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
        let wants_suffixes = functions.get(3) & 1 == 1;
        Ok(Self {
            options,
            bound_tolerance,
            wants_suffixes,
            variables,
            constraints,
            objectives,
            defined: defined.0.iter().sum(),
            span: sizes.1,
        })
    }
}
