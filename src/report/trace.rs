//! Every iterate of a solve: its objective and residuals, against work and time.

use std::io::{self, Write};
use std::time::Instant;

use super::number;
use crate::engine::{Progress, Residuals, Work};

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

    pub fn write_csv(&self, out: &mut dyn Write) -> io::Result<()> {
        writeln!(
            out,
            "stage,iteration,gradients,hessians,seconds,objective,feasibility,stationarity,complementarity"
        )?;
        for Record { stage, seconds, progress } in &self.records {
            let Work { iterations, gradients, hessians, .. } = progress.work;
            let Residuals { feasibility, stationarity, complementarity } = progress.residuals;
            let numbers = [progress.objective, feasibility, stationarity, complementarity].map(number::exact);
            writeln!(
                out,
                "{},{iterations},{gradients},{hessians},{seconds:.6},{}",
                stage + 1,
                numbers.join(",")
            )?;
        }
        Ok(())
    }
}
