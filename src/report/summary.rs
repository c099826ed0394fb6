//! The parts that the text and HTML reports have in common.

use std::cmp::Reverse;

use super::{counted, number};
use crate::model::{Sense, Shape};
use crate::solve::{Array, Constraint, Solution, Stage};

/// An entry this far below both 1 and the largest of its array is rounding, and is shown as 0.
const NEGLIGIBLE: f64 = 1e-9;
/// A slack this small is rounding, even in a row that has no dual.
const NO_SLACK: f64 = 1e-12;

/// The entries of an array, rounded for reading.
pub fn entries(array: &Array) -> impl Fn(usize) -> String {
    let values = array.as_slice();
    let norm_inf =
        values.iter().filter(|value| value.is_finite()).fold(0.0, |most, value| value.abs().max(most));
    move |i| {
        number::short(if values[i].abs() < NEGLIGIBLE * f64::min(norm_inf, 1.0) { 0.0 } else { values[i] })
    }
}

/// `200 entries`, `3 × 4`.
pub fn size(shape: Shape) -> String {
    match shape {
        Shape::Matrix(..) | Shape::Tensor { .. } => shape.dimensions(),
        _ => format!("{} entries", shape.len()),
    }
}

/// `maximize gain`, or nothing for a stage that only asks for a feasible point.
pub fn objective_title(stage: &Stage) -> Option<String> {
    let verb = match stage.sense? {
        Sense::Minimize => "minimize",
        Sense::Maximize => "maximize",
    };
    Some(stage.name.as_ref().map_or_else(|| verb.into(), |name| format!("{verb} {name}")))
}

/// `imela, 5 + 7 iterations`.
pub fn method_and_iterations(solution: &Solution) -> String {
    let counts: Vec<usize> = solution.stages.iter().map(|stage| stage.work.iterations).collect();
    let earlier: String = counts[..counts.len() - 1].iter().map(|count| format!("{count} + ")).collect();
    format!("{}, {earlier}{}", solution.method, counted(counts[counts.len() - 1], "iteration"))
}

pub fn residuals(solution: &Solution) -> String {
    let kkt = solution.residuals;
    let [s, f, c] = [kkt.stationarity, kkt.feasibility, kkt.complementarity].map(number::rough);
    let judged = if solution.relative { " (judged relative to their terms, which are large)" } else { "" };
    format!("stationarity {s}, feasibility {f}, complementarity {c}{judged}")
}

/// One row of a constraint, as it is read.
#[derive(Clone, Copy)]
pub struct Row<'a> {
    pub constraint: &'a Constraint,
    pub index: usize,
    tolerance: f64,
}

impl<'a> Row<'a> {
    pub fn all(constraint: &'a Constraint, tolerance: f64) -> impl ExactSizeIterator<Item = Self> + Clone {
        (0..constraint.slack.as_slice().len()).map(move |index| Self { constraint, index, tolerance })
    }

    pub fn name(self) -> String {
        self.constraint.row_name(self.index)
    }

    /// Within the tolerance of its bound the slack is 0, unless the row is inactive with a zero dual.
    pub fn slack(self) -> f64 {
        let slack = self.constraint.slack.as_slice()[self.index];
        let is_inactive = slack > NO_SLACK && self.constraint.dual[self.index] == 0.0;
        if slack.abs() <= self.tolerance && !is_inactive { 0.0 } else { slack }
    }

    /// Away from its bound, a dual within the tolerance is 0.
    pub fn dual(self) -> f64 {
        let dual = self.constraint.dual.as_slice()[self.index];
        if self.slack() > 0.0 && dual.abs() <= self.tolerance { 0.0 } else { dual }
    }

    pub fn is_active(self) -> bool {
        self.slack() == 0.0
    }

    /// Violated rows come first, then those with the largest duals, then those nearest a bound.
    pub fn importance(&self) -> impl Ord + Copy + use<> {
        // The bits of magnitudes are in the order of their values.
        let [slack, dual] = [self.slack(), self.dual()];
        (Reverse(slack.min(0.0).abs().to_bits()), Reverse(dual.abs().to_bits()), slack.abs().to_bits())
    }
}
