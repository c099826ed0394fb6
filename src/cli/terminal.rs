//! Standard output and standard error.

use std::env;
use std::io::{self, BufWriter, IsTerminal, Write};

use crate::diagnostic::Message;
use crate::report::counted;
use crate::solve::{Error, Solution};

/// More warnings than this would push the result off the screen.
const MAX_WARNINGS: usize = 5;

/// Writes a result. A reader that has gone away, as `head` does, is no error.
pub fn print(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), Error> {
    let mut out = BufWriter::new(io::stdout().lock());
    match write(&mut out).and_then(|()| out.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Error::plain(format!("cannot write to standard output: {error}")))
        }
        _ => Ok(()),
    }
}

/// Writes to standard error. A failure to do so is ignored.
pub fn note(text: &str) {
    io::stderr().write_all(text.as_bytes()).ok();
}

pub fn emit(message: &Message) {
    note(&format!("{}\n\n", message.render(supports_colour(&io::stderr()))));
}

pub fn shown_warnings(warnings: &[Message]) -> &[Message] {
    &warnings[..warnings.len().min(MAX_WARNINGS)]
}

pub fn emit_warnings(warnings: &[Message]) {
    shown_warnings(warnings).iter().for_each(emit);
    if warnings.len() > MAX_WARNINGS {
        note(&format!("and {}\n\n", counted(warnings.len() - MAX_WARNINGS, "more warning")));
    }
}

/// Prints a solution's warnings, and the explanation of any status but `solved`.
pub fn emit_diagnostics(solution: &Solution) {
    emit_warnings(solution.warnings());
    solution.explanation().into_iter().for_each(emit);
}

/// Whether this stream is a terminal that supports escape sequences.
pub fn is_interactive(stream: &impl IsTerminal) -> bool {
    stream.is_terminal() && env::var_os("TERM").is_none_or(|name| name != "dumb")
}

pub fn supports_colour(stream: &impl IsTerminal) -> bool {
    is_interactive(stream) && env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
}
