//! The iterates of a solve, as CSV.

use std::io::{self, Write};

use super::number;
use crate::engine::{Residuals, Work};
use crate::solve::{Record, Trace};

impl Trace {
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
