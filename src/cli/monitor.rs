//! The progress line, the iteration log and the Ctrl-C handler.

use std::ops::ControlFlow;
use std::sync::Once;
use std::time::{Duration, Instant};

use signal_hook::consts::SIGINT;
use signal_hook::flag;

use super::terminal;
use crate::api::Model;
use crate::diagnostic::escape;
use crate::engine::{Progress, Settings};
use crate::report::log::Log;
use crate::report::number;
use crate::resources;
use crate::solve::{Error, Solution};

/// A solve that ends sooner than this shows nothing.
const FIRST_SHOWN: Duration = Duration::from_millis(300);
const SHOWN_EVERY: Duration = Duration::from_millis(100);
/// The line must not wrap, or it could not be erased.
const WIDEST_LINE: usize = 79;
const ERASE_LINE: &str = "\r\x1b[K";
/// What a shell reports for a process that SIGINT ended.
const KILLED: i32 = 130;

/// Solves with a progress line that starts with `label`, or with the iteration log if `verbose`.
pub fn solve(model: &Model, settings: &Settings, label: &str, verbose: bool) -> Result<Solution, Error> {
    let mut monitor = Monitor::new(label).logging(verbose);
    model.solve_with(settings, |stage, progress| monitor.observe(stage, progress))
}

/// Shows progress on a terminal until it is dropped. Ctrl-C stops the solve in any phase, and
/// a second ends the process.
pub struct Monitor {
    label: String,
    started: Instant,
    /// When to redraw the line; `None` unless standard error is a terminal.
    due: Option<Duration>,
    is_drawn: bool,
    log: Option<Log>,
}

impl Monitor {
    pub fn new(label: &str) -> Self {
        static HANDLER: Once = Once::new();
        HANDLER.call_once(install_handler);
        let due = terminal::is_interactive(&std::io::stderr()).then_some(FIRST_SHOWN);
        Self { label: label.into(), started: Instant::now(), due, is_drawn: false, log: None }
    }

    /// If `verbose`, prints the iteration log in place of the progress line.
    pub fn logging(mut self, verbose: bool) -> Self {
        if verbose {
            (self.log, self.due) = (Some(Log::default()), None);
        }
        self
    }

    /// Shows no progress line.
    pub fn hidden(mut self) -> Self {
        self.due = None;
        self
    }

    pub fn observe(&mut self, stage: usize, progress: &Progress) -> ControlFlow<()> {
        if let Some(log) = &mut self.log {
            terminal::note(&log.line(stage, progress));
        }
        self.show(|| {
            let stage = if stage == 0 { String::new() } else { format!("stage {}, ", stage + 1) };
            let (objective, residual) =
                (number::short(progress.objective), number::rough(progress.residuals.worst()));
            format!(
                "{stage}iteration {}: objective {objective}, residual {residual}",
                progress.work.iterations
            )
        })
    }

    /// Redraws the line if it is due, and breaks if Ctrl-C has been pressed.
    pub fn show(&mut self, state: impl FnOnce() -> String) -> ControlFlow<()> {
        if self.due.is_some_and(|due| self.started.elapsed() >= due) {
            let elapsed = self.started.elapsed();
            let line = format!("{:.1} s  {}{}", elapsed.as_secs_f64(), self.label, state());
            terminal::note(&format!("{ERASE_LINE}{}", escape::clipped(&line, WIDEST_LINE)));
            (self.due, self.is_drawn) = (Some(elapsed + SHOWN_EVERY), true);
        }
        if resources::is_interrupted() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }
}

impl Drop for Monitor {
    fn drop(&mut self) {
        if self.is_drawn {
            terminal::note(ERASE_LINE);
        }
    }
}

/// Lets the first Ctrl-C set the interrupt flag. Without a handler it ends the process, as it would any other.
fn install_handler() {
    let second = flag::register_conditional_shutdown(SIGINT, KILLED, resources::interrupt_flag());
    _ = second.and_then(|_| flag::register(SIGINT, resources::interrupt_flag()));
}
