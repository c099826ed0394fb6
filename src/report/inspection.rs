//! The report of `imela check`.

use std::fmt;

use super::table::Table;
use super::{counted, number};
use crate::diagnostic::escape;
use crate::model::Convexity;
use crate::solve::inspect::{Derivatives, Extent, Faces, Inspection, SLATER_MARGIN, Slater, Verdict};

/// With more constraints than this, only those that are not proved convex are listed.
const MAX_LISTED: usize = 40;
const WIDEST_NAME: usize = 32;

impl fmt::Display for Inspection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let tables = [Some(self.sizes()), self.verdicts(), Some(self.assumptions()), self.audit()];
        f.write_str(&tables.iter().flatten().map(Table::to_string).collect::<Vec<_>>().join("\n"))
    }
}

impl Inspection {
    fn sizes(&self) -> Table {
        let added = match self.added {
            0 => String::new(),
            added => format!(", and {added} added for kinks and shared values"),
        };
        let total = |kind: usize| self.constraints.iter().map(|verdict| verdict.rows[kind]).sum();
        let mut table = Table::default();
        table.row(["variables".into(), format!("{}{added}", self.variables)]);
        table.row(["rows".into(), rows(std::array::from_fn(total))]);
        table.row(["polytope".into(), polytope(self.faces)]);
        table
    }

    fn verdicts(&self) -> Option<Table> {
        let has_room = self.constraints.len() <= MAX_LISTED;
        let listed = self.constraints.iter().filter(|verdict| has_room || !is_proved(verdict));
        let mut table = Table::default();
        table.row(["constraints", "rows", "convexity"]);
        for Verdict { name, rows: counts, convexity } in listed.clone() {
            let verdict = match convexity {
                Convexity::Proved => "proved",
                Convexity::Equality { .. } => "not convex: a nonlinear equality",
                Convexity::Disproved { .. } => "not convex",
                Convexity::Unknown { .. } => "unknown",
            };
            table.row([&format!("  {}", escape::clipped(name, WIDEST_NAME)), &rows(*counts), verdict]);
        }
        match self.constraints.len() - listed.count() {
            0 => {}
            rest => table.row([&format!("  {rest} not listed"), "", "proved"]),
        }
        (!self.constraints.is_empty()).then_some(table)
    }

    fn assumptions(&self) -> Table {
        let unproved = || self.constraints.iter().filter(|verdict| !is_proved(verdict));
        let convex = match unproved().count() {
            0 => "yes",
            _ if unproved().all(|verdict| matches!(verdict.convexity, Convexity::Unknown { .. })) => {
                "unknown"
            }
            _ => "no",
        };
        let bounded = match &self.extent {
            Extent::Bounded => "yes".into(),
            Extent::Empty => "it is empty; `imela solve` finds the conflict".into(),
            Extent::Unbounded(name) => format!("no: `{name}` is unbounded"),
            Extent::Unknown => "unknown".into(),
        };
        let none = if convex == "yes" { "no" } else { "none found" };
        let slater = match self.slater {
            Slater::NotNeeded => "yes: there are no nonlinear rows".into(),
            Slater::Found => "yes".into(),
            Slater::Equality => "no: an equality cannot hold strictly".into(),
            Slater::NoRoom => format!("{none}, with a margin of {}", number::short(SLATER_MARGIN)),
            Slater::NotFeasible => format!("{none}, nor any feasible point"),
            Slater::Unknown => "unknown".into(),
        };
        let mut table = Table::default();
        table.row(["the paper's assumptions"]);
        table.row(["  convex constraints", convex]);
        table.row(["  bounded polytope", &bounded]);
        table.row(["  Slater point", &slater]);
        table
    }

    fn audit(&self) -> Option<Table> {
        let mut table = Table::default();
        match self.derivatives {
            Derivatives::NotAsked => return None,
            Derivatives::Undefined => {
                table.row(["derivatives: undefined at every point tried near the start"])
            }
            Derivatives::Audited(audit) => {
                let heading = if audit.passes() { "derivatives agree" } else { "derivatives DISAGREE" };
                table.row([heading, "gradient", "Jacobian", "Hessian"]);
                for (name, errors) in
                    [("dual numbers", audit.dual_numbers), ("differences", audit.differences)]
                {
                    let errors = [errors.gradient, errors.jacobian, errors.hessian].map(number::rough);
                    table.row([format!("  with {name}")].into_iter().chain(errors));
                }
            }
        }
        Some(table)
    }
}

fn is_proved(verdict: &Verdict) -> bool {
    verdict.convexity == Convexity::Proved
}

/// `2 bounds, 1 nonlinear`.
fn rows([bounds, linear, nonlinear, idle]: [usize; 4]) -> String {
    let kinds = [
        (bounds, counted(bounds, "bound")),
        (linear, format!("{linear} linear")),
        (nonlinear, format!("{nonlinear} nonlinear")),
        (idle, format!("{idle} constant")),
    ];
    let present: Vec<String> = kinds.into_iter().filter(|kind| kind.0 > 0).map(|kind| kind.1).collect();
    if present.is_empty() { "none".into() } else { present.join(", ") }
}

fn polytope(faces: Faces) -> String {
    match faces {
        Faces::WholeSpace => "the whole space".into(),
        Faces::Box => "a box".into(),
        Faces::Simplex => "a simplex".into(),
        Faces::L1Ball => "an ℓ1 ball".into(),
        Faces::CutBox => "a box cut by one row".into(),
        Faces::General { equalities, inequalities } => {
            format!(
                "general, with {} and {}",
                counted(equalities, "equation"),
                counted(inequalities, "other row")
            )
        }
    }
}
