//! The iteration log and the summary in Ipopt's layout, which clients such as Pyomo parse.

use std::fmt::Write;
use std::time::Duration;

use crate::engine::Progress;
use crate::solve::Solution;

const HEADING: &str = "iter    objective    inf_pr   inf_du lg(mu)  ||d||  lg(rg) alpha_du alpha_pr  ls\n";
/// Lines between two headings.
const PAGE: usize = 10;

#[derive(Default)]
pub struct IpoptLog {
    lines: usize,
    /// The first iteration that has no line yet.
    next: usize,
}

impl IpoptLog {
    /// The line for an iteration that has none yet. Columns that imela does not record hold `-`.
    pub fn line(&mut self, &Progress { work, objective, residuals, step }: &Progress) -> String {
        if work.iterations < self.next {
            return String::new();
        }
        let heading = if self.lines.is_multiple_of(PAGE) { HEADING } else { "" };
        (self.lines, self.next) = (self.lines + 1, work.iterations + 1);
        let log = |value: f64| if value > 0.0 { format!("{:.1}", value.log10()) } else { "-".into() };
        format!(
            "{heading}{:4} {objective:14.7e} {:8.2e} {:8.2e} {:>5} {:>8} {:>5} {:>8} {:8.2e} {:>3}\n",
            work.iterations,
            residuals.feasibility,
            residuals.stationarity,
            log(step.mu),
            "-",
            log(step.p),
            "-",
            step.length,
            "-",
        )
    }
}

pub fn summary(solution: &Solution, time: Duration) -> String {
    let iterations: usize = solution.stages().iter().map(|stage| stage.work.iterations).sum();
    let (residuals, mut text) =
        (solution.residuals(), format!("\nNumber of Iterations....: {iterations}\n\n"));
    for (name, value) in [
        ("Objective", solution.objective()),
        ("Dual infeasibility", residuals.stationarity),
        ("Constraint violation", residuals.feasibility),
        ("Complementarity", residuals.complementarity),
    ] {
        _ = writeln!(text, "{name:.<24}: {value:24.16e}");
    }
    text + &format!("\nTotal seconds in imela = {:.3}\n\n", time.as_secs_f64())
}
