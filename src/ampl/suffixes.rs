//! The optional data of an `.nl` file: scaling factors, and multipliers for a warm start.

use super::Options;
use super::error::{Fault, NlError};
use super::header::Header;
use super::lines::{Line, Lines};
use crate::model::Model;

/// Factors are kept within `2^±100`, so that their products cannot overflow.
const MAX_EXPONENT: f64 = 100.0;

/// The solver sees each variable, constraint and objective multiplied by its factor. Factors are
/// powers of two, so scaling adds no rounding error.
#[derive(Debug)]
pub struct Scaling {
    pub variables: Vec<f64>,
    pub constraints: Vec<f64>,
    pub objective: f64,
}

pub struct Suffixes {
    pub scaling: Scaling,
    duals: Option<Vec<f64>>,
    /// The multipliers of the lower and of the upper bounds.
    bound_duals: [Vec<f64>; 2],
}

impl Suffixes {
    /// Reads what `options` ask for. It is a pass of its own, since expressions are scaled as they are read.
    pub fn read(header: &Header, mut lines: Lines<'_>, options: Options) -> Result<Self, NlError> {
        let mut factors = [header.variables, header.constraints, header.objectives].map(|len| vec![1.0; len]);
        let (mut duals, mut bound_duals) =
            (None, [0; 2].map(|_| vec![0.0; if options.warm_start { header.variables } else { 0 }]));
        while let Some(mut line) = lines.next().filter(|_| options.warm_start || options.user_scaling) {
            let (count, values) = match line.key {
                Some('d') if options.warm_start => {
                    (line.count()?, duals.insert(vec![0.0; header.constraints]))
                }
                Some('S') => match (line.count()? & 3, line.count()?, line.word()) {
                    (kind @ 0..3, count, Some("scaling_factor")) if options.user_scaling => {
                        (count, &mut factors[kind])
                    }
                    (0, count, Some("ipopt_zL_in")) if options.warm_start => (count, &mut bound_duals[0]),
                    (0, count, Some("ipopt_zU_in")) if options.warm_start => (count, &mut bound_duals[1]),
                    _ => continue,
                },
                _ => continue,
            };
            lines.read_values(count, values, "variable or constraint")?;
        }
        if bound_duals.iter().flatten().any(|&dual| dual != 0.0) {
            duals.get_or_insert_with(|| vec![0.0; header.constraints]);
        }
        let [variables, constraints, objectives] =
            factors.map(|factors| Vec::from_iter(factors.into_iter().map(power_of_two)));
        let objective =
            objectives.first().unwrap_or(&1.0) * power_of_two(options.objective_factor.map_or(1.0, f64::abs));
        Ok(Self { scaling: Scaling { variables, constraints, objective }, duals, bound_duals })
    }

    /// Skips an `S` segment, unless it changes the problem.
    pub fn skip(mut line: Line<'_>, lines: &mut Lines<'_>) -> Result<(), NlError> {
        let (_kind, count) = (line.count()?, line.count()?);
        if matches!(line.word(), Some("sosno" | "sos")) {
            return Err(line.fault(Fault::Feature("special ordered sets")));
        }
        lines.skip_lines(count)
    }

    /// The initial dual of each constraint of the scaled `model`, if the file has any multipliers.
    ///
    /// The engine derives the bounds' multipliers from these. The given ones serve to guess the
    /// active set: a variable starts on a bound whose multiplier exceeds its distance from it.
    pub fn warm_start(&self, model: &mut Model) -> Option<Vec<f64>> {
        let Scaling { variables, constraints, objective } = &self.scaling;
        for (bounds, duals) in [&model.bounds.lower, &model.bounds.upper].into_iter().zip(&self.bound_duals) {
            for (j, (start, dual)) in model.start.iter_mut().zip(duals).enumerate() {
                if dual.abs() * objective / variables[j] > (*start - bounds[j]).abs() {
                    *start = bounds[j];
                }
            }
        }
        let duals = self.duals.as_ref()?.iter().zip(constraints);
        Some(duals.map(|(dual, factor)| dual * objective / factor).collect())
    }
}

/// As in Ipopt, a factor that is not positive is ignored.
fn power_of_two(factor: f64) -> f64 {
    if factor > 0.0 && factor != 1.0 {
        2_f64.powi(factor.log2().round().clamp(-MAX_EXPONENT, MAX_EXPONENT) as i32)
    } else {
        1.0
    }
}
