//! The `.sol` file that a client reads back.

use std::io::{self, Write};

use crate::ampl::Header;
use crate::diagnostic::escape;
use crate::engine::Status;
use crate::linalg::Bounds;
use crate::model::Sense;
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

/// The solver's name, the status, and its explanation.
pub fn message(solution: &Solution) -> String {
    // Pyomo would show a colon as `\x3a`.
    let why =
        solution.explanation().map(|why| format!("; {}", escape::terminal(why.text()).replace(':', ",")));
    format!("imela {}, {}{}", env!("CARGO_PKG_VERSION"), solution.status(), why.unwrap_or_default())
}

/// Writes the solution of the `.nl` file with this header. A dual is the derivative of the objective with
/// respect to the right-hand side, in AMPL's convention as in ours.
pub fn write(out: &mut impl Write, header: &Header, solution: &Solution) -> io::Result<()> {
    // A run that was cancelled before it had a point gives no values.
    let constraints = &solution.constraints()[..header.constraints.min(solution.constraints().len())];
    writeln!(out, "{}\n", message(solution))?;
    if !header.options.is_empty() {
        writeln!(out, "Options\n{}", header.options.len() + header.bound_tolerance.map_or(0, |_| 2))?;
        header.options.iter().try_for_each(|option| writeln!(out, "{option}"))?;
        let counts = [header.constraints, constraints.len(), header.variables, solution.variables.len()];
        counts.iter().try_for_each(|count| writeln!(out, "{count}"))?;
    }
    let duals = constraints.iter().map(|constraint| constraint.dual[0]);
    let values = solution.variables().map(|(_, value)| value[0]);
    let mut numbers = header.bound_tolerance.into_iter().chain(duals).chain(values);
    numbers.try_for_each(|value| write_number(out, value))?;
    if !header.wants_suffixes {
        return Ok(());
    }

    writeln!(out, "objno 0 {}", result_code(solution.status()))?;
    let sign = solution.stages().last().and_then(|stage| stage.sense).map_or(1.0, Sense::sign);
    // As from Ipopt, each finite bound has a multiplier. Raising a lower bound can only worsen the objective.
    let of_bound = |side: f64, bound: f64, dual: f64| {
        bound.is_finite().then_some(if side * sign * dual > 0.0 { dual } else { 0.0 })
    };
    let (Bounds { lower, upper }, duals) = (&solution.bounds, &solution.bound_duals);
    write_suffix(out, "rc", duals.iter().copied().map(Some))?;
    write_suffix(
        out,
        "ipopt_zL_out",
        lower.iter().zip(duals).map(|(&bound, &dual)| of_bound(1.0, bound, dual)),
    )?;
    write_suffix(
        out,
        "ipopt_zU_out",
        upper.iter().zip(duals).map(|(&bound, &dual)| of_bound(-1.0, bound, dual)),
    )
}

fn write_suffix(
    out: &mut impl Write,
    name: &str,
    values: impl Iterator<Item = Option<f64>> + Clone,
) -> io::Result<()> {
    let mut values = values.enumerate().filter_map(|(index, value)| Some((index, value?)));
    match values.clone().count() {
        0 => return Ok(()),
        // Real values on variables, their count, the name's length with its NUL, and no table.
        count => writeln!(out, "suffix 4 {count} {} 0 0\n{name}", name.len() + 1)?,
    }
    values.try_for_each(|(index, value)| {
        out.write_all(itoa::Buffer::new().format(index).as_bytes())?;
        out.write_all(b" ")?;
        write_number(out, value)
    })
}

/// Ends a line with the shortest text that reads back as `value`, or with 0 if that is not finite.
fn write_number(out: &mut impl Write, value: f64) -> io::Result<()> {
    let mut buffer = zmij::Buffer::new();
    let text = if value == 0.0 || !value.is_finite() { "0" } else { buffer.format_finite(value) };
    out.write_all(text.strip_suffix(".0").unwrap_or(text).as_bytes())?;
    out.write_all(b"\n")
}
