//! Every iterate of a solve: its objective and residuals, against work and time.

use std::time::Instant;

use crate::engine::Progress;

#[derive(Clone, Copy, Debug)]
pub struct Record {
    /// Counted from 0.
    pub stage: usize,
    /// Since the first record.
    pub seconds: f64,
    pub progress: Progress,
}

#[derive(Clone, Debug, Default)]
pub struct Trace {
    began: Option<Instant>,
    pub records: Vec<Record>,
}

impl Trace {
    /// An observer may be shown one iterate several times. It is kept once.
    pub fn record(&mut self, stage: usize, progress: &Progress) {
        if self.records.last().is_none_or(|last| (last.stage, last.progress.work) != (stage, progress.work)) {
            let seconds = self.began.get_or_insert_with(Instant::now).elapsed().as_secs_f64();
            self.records.push(Record { stage, seconds, progress: *progress });
        }
    }

    /// The gradient steps after which all three residuals were first within `tolerance`.
    pub fn steps_to(&self, tolerance: f64) -> Option<usize> {
        let mut iterates = self.records.iter().map(|record| record.progress);
        iterates.find(|iterate| iterate.residuals.worst() <= tolerance).map(|iterate| iterate.work.gradients)
    }
}
