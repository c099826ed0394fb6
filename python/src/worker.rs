//! A solve on threads of its own, while the calling thread answers to Python.
//!
//! Python runs signal handlers only on its main thread, and a callback expects the thread that passed it.
//! So the caller does no solving: it waits, and runs both. The threads end with the solve, which leaves no
//! pool behind for a forked child to wait on.

use std::ops::ControlFlow;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::time::Duration;

use imela::bindings::{Interrupt, Log};
use imela::{Model, Progress, Settings, Solution};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use rayon::{ThreadBuilder, ThreadPool, ThreadPoolBuilder};

use crate::model_error;
use crate::results::Residuals;

const SIGNAL_INTERVAL: Duration = Duration::from_millis(50);
/// That of the command's main thread.
const STACK_BYTES: usize = 8 << 20;

/// A stage, and its progress.
type Report = (usize, Progress);

/// Call it without the interpreter's lock. `observer` takes the stage, the iteration, the objective, the
/// residuals and a line of the log, and returns whether to stop. What it or a signal handler raises ends the
/// solve, and is returned.
pub fn solve(
    model: &Model,
    settings: &Settings,
    threads: usize,
    observer: Option<&Py<PyAny>>,
) -> PyResult<Solution> {
    let interrupt = &Interrupt::default();
    let ((reporter, reports), (replier, replies)) = (mpsc::channel(), mpsc::channel());
    let observe = move |stage: usize, progress: &Progress| match observer {
        _ if interrupt.is_raised() => ControlFlow::Break(()),
        None => ControlFlow::Continue(()),
        Some(_) => {
            _ = reporter.send((stage, *progress));
            replies.recv().unwrap_or(ControlFlow::Break(()))
        }
    };
    let run_thread = |thread: ThreadBuilder| {
        interrupt.watch();
        thread.run();
    };
    let mut solution = None;
    let supervise = |pool: &ThreadPool| {
        pool.in_place_scope(|scope| {
            scope.spawn(|_| solution = Some(model.solve_with(settings, observe)));
            serve(reports, replier, observer).inspect_err(|_| interrupt.raise())
        })
    };
    let pool = ThreadPoolBuilder::new().num_threads(threads).stack_size(STACK_BYTES);
    pool.build_scoped(run_thread, supervise)
        .map_err(|error| PyRuntimeError::new_err(format!("cannot start threads: {error}")))??;
    solution.expect("a scope waits for its jobs").map_err(model_error)
}

/// Replies to each report, and runs signal handlers, until the solve drops its end of the channel.
fn serve(
    reports: Receiver<Report>,
    replier: Sender<ControlFlow<()>>,
    observer: Option<&Py<PyAny>>,
) -> PyResult<()> {
    // Several starts report in turn, and all of them must stop.
    let (mut log, mut is_stopped) = (Log::default(), false);
    loop {
        let report = match reports.recv_timeout(SIGNAL_INTERVAL) {
            Err(RecvTimeoutError::Disconnected) => return Ok(()),
            report => report.ok(),
        };
        Python::attach(|py| {
            if let Some(((stage, progress), observer)) = report.zip(observer) {
                let (residuals, line) = (Residuals::from(progress.residuals), log.line(stage, &progress));
                let arguments = (stage, progress.work.iterations, progress.objective, residuals, line);
                is_stopped = is_stopped || observer.call1(py, arguments)?.is_truthy(py)?;
                _ = replier.send(if is_stopped { ControlFlow::Break(()) } else { ControlFlow::Continue(()) });
            }
            py.check_signals()
        })?;
    }
}
