//! The iteration log of `--verbose`.

use std::fmt::Write;

use crate::engine::{Progress, StepRecord, Work};

const HEADING: &str =
    "iter      objective   primal     dual       mu        p    1/tau   length  fact  marks\n";
/// Lines between two headings.
const PAGE: usize = 40;

/// What the next line of the log depends on.
#[derive(Default)]
pub struct Log {
    /// The stage and the work of the last line.
    last: Option<(usize, Work)>,
    lines: usize,
}

impl Log {
    /// The line for an iterate, under a heading where one is due. Nothing for an iterate seen before.
    pub fn line(&mut self, stage: usize, progress: &Progress) -> String {
        let (Progress { work, objective, residuals, step }, mut text) = (*progress, String::new());
        let before = match self.last.replace((stage, work)) {
            Some(last) if last == (stage, work) => return text,
            Some((same, before)) if same == stage && before.factorisations <= work.factorisations => before,
            last => {
                if last.is_some_and(|(earlier, _)| earlier != stage) {
                    _ = writeln!(text, "\nstage {}", stage + 1);
                }
                self.lines = 0;
                Work::default()
            }
        };
        if self.lines.is_multiple_of(PAGE) {
            text += HEADING;
        }
        self.lines += 1;
        let StepRecord { mu, p, inverse_tau, length, safeguards } = step;
        _ = write!(
            text,
            "{:4} {objective:14.7e} {:8.1e} {:8.1e}",
            work.iterations, residuals.feasibility, residuals.stationarity
        );
        for value in [mu, p, inverse_tau, length] {
            _ = if value == 0.0 { write!(text, "{:>9}", "-") } else { write!(text, " {value:8.1e}") };
        }
        _ = write!(text, " {:5}  {safeguards}", work.factorisations - before.factorisations);
        text.trim_end().to_owned() + "\n"
    }
}
