//! A comparison of methods, as tables and as the paper's figure.

use std::io::{self, Write};

use super::plot::{Axis, Figure, Panel, Scale, Series};
use super::table::Table;
use super::{counted, number};
use crate::compare::{Comparison, Entry};
use crate::diagnostic::escape;
use crate::engine::{Method, Progress, Residuals};
use crate::solve::Trace;

/// The tolerances for which the tables give the steps taken.
const MILESTONES: [f64; 4] = [1e-1, 1e-2, 1e-3, 1e-4];
/// A curve keeps one point for each rise of the steps by this factor: about two pixels.
const THINNING: f64 = 1.06;
/// Residuals below this are drawn at it, so that 0 has a place and rounding does not stretch the axis.
const MIN_DRAWN: f64 = 1e-10;

impl Entry {
    /// The objective and the residuals of the last iterate, and the time to it.
    fn end(&self) -> [f64; 5] {
        self.trace.records.last().map_or([f64::NAN; 5], |last| {
            let Residuals { feasibility, stationarity, complementarity } = last.progress.residuals;
            [last.progress.objective, feasibility, stationarity, complementarity, last.seconds]
        })
    }

    fn milestones(&self, unmet: &str) -> [String; 4] {
        MILESTONES
            .map(|tolerance| self.trace.steps_to(tolerance).map_or(unmet.into(), |steps| steps.to_string()))
    }

    fn choice(&self) -> String {
        let given =
            self.parameters.iter().map(|(parameter, &value)| format!("{parameter}={}", number::exact(value)));
        given.collect::<Vec<_>>().join(" ")
    }
}

pub fn write_text(out: &mut dyn Write, comparison: &Comparison<'_>) -> io::Result<()> {
    let (mut ends, mut paces) = (Table::default(), Table::default());
    ends.row([
        "method",
        "status",
        "steps",
        "Hessians",
        "objective",
        "infeas.",
        "station.",
        "compl.",
        "seconds",
    ]);
    let tolerances = MILESTONES.map(|tolerance| format!("{tolerance:e}"));
    paces.row(["steps to"].into_iter().chain(tolerances.iter().map(|t| &t[..])).chain(["tried", "chosen"]));
    for (method, entry) in &comparison.entries {
        let Ok(entry) = entry else {
            ends.row([method.name(), "refused"]);
            continue;
        };
        let [objective, rest @ ..] = entry.end();
        let counts = [entry.work.gradients, entry.work.hessians].map(|count| count.to_string());
        let names = [method.to_string(), entry.status.to_string()];
        ends.row(
            names.into_iter().chain(counts).chain([number::short(objective)]).chain(rest.map(number::rough)),
        );
        let choice = [entry.tried.to_string(), entry.choice()];
        paces.row([method.to_string()].into_iter().chain(entry.milestones("-")).chain(choice));
    }
    let benchmark = comparison.benchmark;
    let start = comparison.runs().find_map(|(_, entry)| entry.trace.records.first());
    let start =
        start.map(|first| format!(", from an objective of {}", number::short(first.progress.objective)));
    let (name, budget) = (escape::terminal(&benchmark.name), counted(benchmark.steps, "step"));
    writeln!(out, "{name}: tuned on {budget}{}\n\n{ends}\n{paces}", start.unwrap_or_default())
}

pub fn write_csv(out: &mut dyn Write, comparisons: &[Comparison<'_>]) -> io::Result<()> {
    let milestones = MILESTONES.map(|tolerance| format!("steps_to_{tolerance:e}")).join(",");
    let ends = "objective,feasibility,stationarity,complementarity,seconds";
    writeln!(out, "model,method,status,gradients,hessians,{ends},{milestones},tried,chosen")?;
    for comparison in comparisons {
        let model = escape::cell(&comparison.benchmark.name);
        for (method, entry) in comparison.runs() {
            let Entry { status, work, tried, .. } = entry;
            let (ends, milestones) =
                (entry.end().map(number::exact).join(","), entry.milestones("").join(","));
            write!(out, "{model},{method},{status},{},{},", work.gradients, work.hessians)?;
            writeln!(out, "{ends},{milestones},{tried},{}", entry.choice())?;
        }
    }
    Ok(())
}

/// A row of the figure.
#[derive(Clone, Copy, PartialEq)]
enum Measure {
    Objective,
    Infeasibility,
    Stationarity,
    Complementarity,
}

impl Measure {
    const ALL: [Self; 4] = [Self::Objective, Self::Infeasibility, Self::Stationarity, Self::Complementarity];

    fn of(self, progress: &Progress) -> f64 {
        let residual = match self {
            Self::Objective => return progress.objective,
            Self::Infeasibility => progress.residuals.feasibility,
            Self::Stationarity => progress.residuals.stationarity,
            Self::Complementarity => progress.residuals.complementarity,
        };
        if residual < MIN_DRAWN { MIN_DRAWN } else { residual }
    }

    fn axis(self) -> Axis {
        match self {
            Self::Objective => Axis::new("objective", Scale::Linear),
            Self::Infeasibility => Axis::new("infeasibility", Scale::Log),
            Self::Stationarity => Axis::new("stationarity", Scale::Log),
            Self::Complementarity => Axis::new("complementary slackness", Scale::Log),
        }
    }

    /// Of each stretch of steps, the iterate where the measure is largest. So a method that zigzags
    /// across a constraint is drawn by its violations, and not by the chance of which were sampled.
    fn curve(self, trace: &Trace) -> Vec<(f64, f64)> {
        let iterates = trace.records.iter().map(|record| &record.progress);
        let points: Vec<_> =
            iterates.map(|iterate| (iterate.work.gradients as f64, self.of(iterate))).collect();
        let stretch = |point: &(f64, f64)| point.0.log(THINNING).floor();
        let stretches = points.chunk_by(|a, b| stretch(a) == stretch(b));
        stretches.filter_map(|points| points.iter().copied().max_by(|a, b| a.1.total_cmp(&b.1))).collect()
    }

    fn panel(self, comparison: &Comparison<'_>) -> Panel {
        let needs_multipliers = matches!(self, Self::Stationarity | Self::Complementarity);
        let drawn = comparison.runs().filter(|(method, _)| method.has_multipliers() || !needs_multipliers);
        let series = drawn.map(|(method, entry)| Series {
            name: method.to_string(),
            points: self.curve(&entry.trace),
            // It often takes the very steps of `imela-apg`.
            dashed: method == Method::Splm,
        });
        let steps = match comparison.runs().find(|(_, entry)| entry.work.hessians > 0) {
            Some((method, entry)) => {
                format!("gradient steps ({method}: + {})", counted(entry.work.hessians, "Hessian"))
            }
            None => "gradient steps".into(),
        };
        let title = if self == Self::Objective { comparison.benchmark.name.clone() } else { String::new() };
        Panel { title, x: Axis::new(steps, Scale::Log), y: self.axis(), series: series.collect() }
    }
}

/// A row for each measure and a column for each model.
pub fn figure(comparisons: &[Comparison<'_>]) -> Figure {
    let row = |measure: Measure| comparisons.iter().map(move |comparison| measure.panel(comparison));
    Figure { columns: comparisons.len(), panels: Measure::ALL.into_iter().flat_map(row).collect() }
}
