//! Sizes for variables that start at 0, by least squares on the logarithms of the terms that they are
//! in (Curtis and Reid, *On the automatic scaling of matrices for Gaussian elimination*, 1972).

use super::typical::{constant_terms, width};
use super::{Point, Problem, TUNING};
use crate::linalg::{Hessian, vector};

/// A coefficient times a power of one variable's size.
struct Term {
    logarithm: f64,
    variable: usize,
    /// 0 for a constant.
    power: f64,
}

/// The terms of each row and of the objective, which should be of about one size within each.
pub struct Terms<'a> {
    terms: Vec<Term>,
    /// Where each group of terms ends.
    ends: Vec<usize>,
    /// The largest term without an unknown in the open group. The lesser ones may be rounding.
    constant: f64,
    x: &'a [f64],
    unknown: &'a [bool],
}

impl<'a> Terms<'a> {
    /// `hessian` is the objective's.
    pub fn new(problem: &mut dyn Problem, point: &'a Point, hessian: &Hessian, unknown: &'a [bool]) -> Self {
        let constants = constant_terms(problem, point);
        let room = problem.polytope().rows.entries() + point.jacobian.entries() + constants.len();
        let terms = Vec::with_capacity(room + 4 * unknown.len());
        let mut all = Self { terms, ends: Vec::new(), constant: 0.0, x: &point.x, unknown };
        // Where a row's gradient vanishes, only its curvature tells the sizes.
        let inverse = |constant: &f64| if constant.is_normal() { constant.recip() } else { 0.0 };
        let weights: Vec<f64> = constants[constants.len() - point.rows.len()..].iter().map(inverse).collect();
        if weights.iter().any(|&weight| weight != 0.0) {
            let diagonal = problem.hessian(&point.x, 0.0, &weights).diagonal_magnitudes();
            for (j, curvature) in diagonal.into_iter().enumerate() {
                all.add(curvature.sqrt(), j, 1);
                all.end_group(1.0);
            }
        }
        let polytope = problem.polytope();
        for (row, constant) in point.constraint_gradients(polytope).zip(constants) {
            row.iter().for_each(|(j, derivative)| all.add(derivative, j, 1));
            // Data often has a rounding error in place of 0.
            let noise = TUNING.rounding
                * vector::norm_inf(row.iter().map(|(j, entry)| entry * f64::from(unknown[j])));
            all.end_group(if constant > noise { constant } else { 0.0 });
        }
        for (j, curvature) in hessian.diagonal_magnitudes().into_iter().enumerate() {
            all.add(point.gradient[j], j, 1);
            all.add(curvature, j, 2);
        }
        all.end_group(0.0);
        for j in (0..unknown.len()).filter(|&j| width(polytope, j) < TUNING.no_bound) {
            all.add(1.0, j, 1);
            all.end_group(width(polytope, j));
        }
        all
    }

    fn add(&mut self, coefficient: f64, variable: usize, power: i32) {
        if !self.unknown[variable] {
            self.constant = self.constant.max((coefficient * self.x[variable].powi(power)).abs());
        } else if coefficient.is_normal() {
            self.terms.push(Term { logarithm: coefficient.abs().ln(), variable, power: power.into() });
        }
    }

    /// A group with one term, or with no unknown, says nothing.
    fn end_group(&mut self, constant: f64) {
        let start = self.ends.last().copied().unwrap_or(0);
        let constant = constant.max(std::mem::take(&mut self.constant));
        if self.terms.len() > start && constant.is_normal() {
            self.terms.push(Term { logarithm: constant.ln(), variable: 0, power: 0.0 });
        }
        match self.terms.len() {
            end if end > start + 1 => self.ends.push(end),
            _ => self.terms.truncate(start),
        }
    }

    /// The variance of the terms' logarithms within their groups, and half the gradient of its sum.
    fn misfit(&self, logarithms: &[f64]) -> (f64, Vec<f64>) {
        let (mut start, mut squares, mut gradient) = (0, 0.0, vec![0.0; logarithms.len()]);
        let size = |term: &Term| term.logarithm + term.power * logarithms[term.variable];
        for &end in &self.ends {
            let group = &self.terms[std::mem::replace(&mut start, end)..end];
            let mean = group.iter().map(size).sum::<f64>() / group.len() as f64;
            for term in group {
                gradient[term.variable] += term.power * (size(term) - mean);
                squares += (size(term) - mean).powi(2);
            }
        }
        (squares / self.terms.len().max(1) as f64, gradient)
    }

    /// Fits the unknown `sizes` by Jacobi's iteration. Terms may differ honestly, as by a time step, so
    /// the sizes stay as they are unless the fit explains most of the misfit. True if it does.
    pub fn balance(&self, sizes: &mut [f64]) -> bool {
        let [calm, fitted, fraction] = TUNING.balancing;
        let mut logarithms: Vec<f64> =
            sizes.iter().map(|&size| if size > 0.0 { size.ln() } else { 0.0 }).collect();
        let (first, mut gradient) = self.misfit(&logarithms);
        if first <= calm {
            return false;
        }
        let (mut weights, mut variance, target) =
            (vec![0.0; sizes.len()], first, fitted.min(fraction * first));
        self.terms.iter().for_each(|term| weights[term.variable] += term.power * term.power);
        let fitted_variables = || (0..weights.len()).filter(|&j| weights[j] > 0.0);
        // Few sweeps even out neighbours, and leave the level of a long chain as it was assumed.
        for left in (0..(1_000_000 / self.terms.len()).clamp(10, 200)).rev() {
            fitted_variables().for_each(|j| logarithms[j] -= gradient[j] / weights[j]);
            let last = variance;
            (variance, gradient) = self.misfit(&logarithms);
            // Each sweep gains less than the last, which bounds what the rest can reach.
            if last - variance < 1e-3 / self.terms.len() as f64
                || variance - left as f64 * (last - variance) > target
            {
                break;
            }
        }
        let is_kept = variance <= target;
        fitted_variables().filter(|_| is_kept).for_each(|j| sizes[j] = logarithms[j].exp());
        is_kept
    }
}
