//! `imela check`.

use std::collections::HashSet;

use clap::Args;

use super::monitor::Monitor;
use super::options::{ModelArgs, SolverArgs};
use super::{Exit, terminal};
use crate::diagnostic::escape;
use crate::engine::Status;
use crate::solve::Error;
use crate::solve::inspect::Derivatives;

#[derive(Args)]
pub struct Check {
    #[command(flatten)]
    model: ModelArgs,
    /// Check the derivatives against forward mode and finite differences
    #[arg(long)]
    derivatives: bool,
    #[command(flatten)]
    solver: SolverArgs,
}

impl Check {
    pub fn run(self) -> Result<Exit, Error> {
        let (settings, model) = (self.solver.prepare()?, self.model.load()?);
        let mut stages = model.stages(settings.time_limit)?;
        stages.check_later_stages()?;
        let (mut exit, mut emitted) = (Exit::Success, 0);
        let mut described = HashSet::new();
        for number in 1.. {
            let mut monitor = Monitor::new("checking, ");
            let inspection = stages
                .inspect(&settings, self.derivatives, &mut move |stage, now| monitor.observe(stage, now))?;
            terminal::emit_warnings(&stages.warnings()[emitted..]);
            emitted = stages.warnings().len();
            let heading = heading(number, stages.is_last(), stages.model());
            let readings = stages.readings().into_iter().map(|reading| format!("{reading}\n"));
            let tables: String = readings.filter(|table| described.insert(table.clone())).collect();
            terminal::print(|out| write!(out, "{heading}{tables}{inspection}"))?;
            match inspection.derivatives {
                Derivatives::NotAsked => {}
                Derivatives::Audited(audit) if audit.passes() => {}
                _ => exit = Exit::Failure,
            }
            if crate::resources::is_interrupted() {
                return Ok(Exit::Failure);
            } else if stages.is_last() {
                break;
            } else if !stages.needs_optimum() {
                stages.advance(None)?;
                continue;
            }
            let mut monitor = Monitor::new("").logging(self.solver.verbose);
            let outcome =
                stages.solve_current(&settings, &mut move |stage, now| monitor.observe(stage, now))?;
            if outcome.status != Status::Solved {
                let status = outcome.status;
                stages.finish(outcome, &settings).explanation().into_iter().for_each(terminal::emit);
                terminal::note(&format!(
                    "The next stage needs this stage's optimum, but its status is {status}.\n"
                ));
                return Ok(Exit::Failure);
            }
            stages.advance(Some(&outcome))?;
        }
        Ok(exit)
    }
}

/// The only stage of a model needs no heading.
fn heading(number: usize, is_last: bool, model: &crate::model::Model) -> String {
    let name = model.objective.as_ref().and_then(|objective| objective.name.as_deref());
    let name = name.map(|name| format!(": {}", escape::terminal(name))).unwrap_or_default();
    match (number, is_last) {
        (1, true) => String::new(),
        (1, false) => format!("== stage 1{name}\n"),
        _ => format!("\n== stage {number}{name}\n"),
    }
}
