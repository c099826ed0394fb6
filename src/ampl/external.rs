//! Declarations and calls of external functions.

use std::collections::HashMap;
use std::ffi::CString;
use std::sync::Arc;

use super::error::{Fault, NlError};
use super::library::{self, Argument, Call, Registered};
use super::lines::{Line, Lines};
use crate::diagnostic::Span;
use crate::model::Affine;

#[derive(Default)]
pub struct Externals {
    declared: HashMap<usize, Registered>,
    /// The calls whose arguments are being read, the innermost last.
    open: Vec<Call>,
}

impl Externals {
    /// Reads an `F` segment, and finds the function.
    pub fn declare(&mut self, mut line: Line<'_>) -> Result<(), NlError> {
        let (index, _kind, _arity) = (line.count()?, line.count()?, line.number()?);
        let name = line.word().ok_or_else(|| line.fault(Fault::Expected("the name of a function")))?;
        self.declared.insert(index, library::find(name).map_err(|fault| line.fault(fault))?);
        Ok(())
    }

    /// Reads an `f` line, and returns the number of arguments that follow.
    pub fn open_call(&mut self, mut line: Line<'_>) -> Result<usize, NlError> {
        let function =
            self.declared.get(&line.count()?).ok_or_else(|| line.fault(Fault::NoSuch("function")))?;
        self.open.push(Call { function: function.clone(), arguments: Vec::new() });
        line.count()
    }

    /// Adds an argument to the innermost call, and returns whether it was a string. If not, the caller
    /// must read it as an operand.
    pub fn add_argument(&mut self, lines: &mut Lines<'_>) -> bool {
        let string = lines.string();
        // C reads a string up to its first NUL.
        let text = string.and_then(|string| CString::new(string.split('\0').next()?).ok());
        self.open
            .last_mut()
            .expect("a call is open")
            .arguments
            .push(text.map_or(Argument::Variable, Argument::Text));
        string.is_some()
    }

    /// Takes the innermost call's numeric arguments off `operands`. Returns the call, with the constant
    /// ones bound, and the others.
    pub fn close_call(&mut self, operands: &mut Affine, span: Span) -> Result<(Arc<Call>, Affine), NlError> {
        let (mut call, mut variables) = (self.open.pop().expect("a call is open"), Affine::default());
        let count = call.arguments.len();
        let numeric: Vec<_> =
            call.arguments.iter_mut().filter(|it| matches!(it, Argument::Variable)).collect();
        if !call.function.accepts(count) || (numeric.len() < count && !call.function.takes_strings) {
            return Err(NlError(Fault::Arguments(call.function.name), span));
        }
        let first = operands.len() - numeric.len();
        for (operand, argument) in (first..operands.len()).map(|k| operands.entry(k)).zip(numeric) {
            match operand.as_constant() {
                Some(value) => *argument = Argument::Constant(value),
                None => variables.push(operand),
            }
        }
        operands.truncate(first);
        Ok((call.into(), variables))
    }
}
