//! The `.sol` file that a client reads back.

use std::io::{self, Write};

use super::number;
use crate::ampl;
use crate::diagnostic::{Source, escape};
use crate::engine::Status;
use crate::solve::Solution;

/// Clients go by the hundreds. JuMP takes 100 to 199 as solved, so nothing is given those.
fn result_code(status: Status) -> u32 {
    match status {
        Status::Solved => 0,
        Status::Infeasible => 200,
        Status::LocallyInfeasible => 201,
        Status::Unbounded => 300,
        Status::Limit => 400,
        Status::Interrupted => 401,
        Status::Stalled => 500,
    }
}

/// Writes the solution of the model in `source`. A dual is the rate at which the objective changes
/// with the right-hand side, in AMPL's convention as in ours. Bounds' duals go in the suffix `rc`.
pub fn write(out: &mut dyn Write, source: &Source, solution: &Solution) -> io::Result<()> {
    let (variables, constraints) =
        ampl::dimensions(source).map_err(|error| io::Error::other(error.message))?;
    let finite = |value: f64| number::exact(if value.is_finite() { value } else { 0.0 });

    // Pyomo would show a colon as `\x3a`.
    let why = solution
        .explanation()
        .map(|why| format!("; {}", escape::terminal(why.text()).replace(':', ",")))
        .unwrap_or_default();
    writeln!(out, "imela {}, {}{why}\n", env!("CARGO_PKG_VERSION"), solution.status())?;
    // A run that was cancelled before it had a point gives no values.
    let (dual_count, value_count) = (constraints.min(solution.constraints().len()), solution.variables.len());
    writeln!(out, "Options\n3\n1\n1\n0\n{constraints}\n{dual_count}\n{variables}\n{value_count}")?;
    let duals = solution.constraints().iter().take(constraints).map(|constraint| constraint.dual[0]);
    let values = solution.variables().map(|(_, value)| value[0]);
    duals.chain(values).try_for_each(|value| writeln!(out, "{}", finite(value)))?;
    writeln!(out, "objno 0 {}", result_code(solution.status()))?;
    if value_count == 0 {
        return Ok(());
    }

    // Real values on variables, their count, the name's length with its NUL, and no table.
    writeln!(out, "suffix 4 {variables} 3 0 0\nrc")?;
    let mut bound_duals = solution.variables.iter().map(|variable| variable.bound_duals[0] + 0.0).enumerate();
    bound_duals.try_for_each(|(index, dual)| writeln!(out, "{index} {}", finite(dual)))
}
