//! The typical size of each variable, from the start, the bounds and the derivatives there.
//!
//! The assumption is `max(|x|, 1)`, which suits a model in sensible units. It is replaced where the
//! derivatives contradict it, by sizes that change with the units.

use super::balance::Terms;
use super::{Point, Polytope, Problem, TUNING, all_bounds};
use crate::linalg::{Hessian, vector};

/// The width of a variable's interval, unless that is a point.
#[inline]
pub fn width(polytope: &Polytope, j: usize) -> f64 {
    let (lower, upper) = polytope.bounds.get(j);
    if lower < upper { upper - lower } else { f64::INFINITY }
}

/// `max(|x|, 1)`, or the width of the interval if that is less.
pub fn assumed_sizes(polytope: &Polytope, x: &[f64]) -> Vec<f64> {
    x.iter().enumerate().map(|(j, x)| x.abs().max(1.0).min(width(polytope, j))).collect()
}

/// `hessian` is the objective's.
pub fn typical_sizes(problem: &mut dyn Problem, point: &Point, hessian: &Hessian) -> Vec<f64> {
    let polytope = problem.polytope();
    let mut sizes = assumed_sizes(polytope, &point.x);
    let term =
        |(j, &x): (usize, &f64)| if x == 0.0 && !polytope.bounds.is_fixed(j) { sizes[j] } else { x.abs() };
    let mut terms: Vec<f64> = point.x.iter().enumerate().map(term).collect();
    let mut moves = moves_that_matter(problem, point, hessian, &terms);
    // A start that is lost in the rounding of some row, as an earlier solve may leave, tells no more than 0.
    let is_unknown = |j: usize| {
        point.x[j].abs() <= TUNING.rounding * moves[j].most.min(1.0)
            && polytope.domain.get(j).0 != 0.0
            && !polytope.bounds.is_fixed(j)
    };
    let unknown: Vec<bool> = (0..terms.len()).map(is_unknown).collect();
    if unknown.contains(&true) {
        (0..terms.len()).filter(|&j| unknown[j]).for_each(|j| terms[j] = sizes[j]);
        if Terms::new(problem, point, hessian, &unknown).balance(&mut terms) {
            moves = moves_that_matter(problem, point, hessian, &terms);
        }
    }
    let (polytope, slack) = (problem.polytope(), TUNING.size_slack);
    for (j, size) in sizes.iter_mut().enumerate().filter(|&(j, _)| !polytope.bounds.is_fixed(j)) {
        let most = if unknown[j] { 0.0 } else { size.max(slack * terms[j]).min(slack * moves[j].least) };
        *size = most.max(terms[j]).clamp(1e-100, 1e100).min(width(polytope, j));
    }
    sizes
}

/// Lowers each size above 1 that is far too large at `point`, as after a start at which a term is huge.
pub fn revise_sizes(problem: &dyn Problem, point: &Point, hessian: &Hessian, sizes: &mut [f64]) {
    let terms: Vec<f64> = point.x.iter().map(|x| x.abs()).collect();
    let moves = moves_that_matter(problem, point, hessian, &terms);
    for (size, Moves { least, .. }) in sizes.iter_mut().zip(moves).filter(|(_, moves)| moves.least > 0.0) {
        *size = size.min((TUNING.revision[1] * least).max(1.0));
    }
}

/// For each row, the size of its bound or, if that is 0, of its value.
pub fn constant_terms(problem: &dyn Problem, point: &Point) -> Vec<f64> {
    let bounds = all_bounds(problem);
    let constant = |(i, value): (usize, f64)| {
        let (lower, upper) = bounds.get(i);
        let nearest = if value - lower < upper - value { lower } else { upper };
        if nearest.abs() < TUNING.no_bound { nearest.abs().max(value.abs()) } else { value.abs() }
    };
    (point.x.len()..).zip(point.constraints()).map(constant).collect()
}

/// The range of the moves of one variable that change a row or the objective by its largest term.
#[derive(Clone, Copy)]
struct Moves {
    least: f64,
    most: f64,
}

/// `terms` has the size of each variable in those terms.
fn moves_that_matter(problem: &dyn Problem, point: &Point, hessian: &Hessian, terms: &[f64]) -> Vec<Moves> {
    let mut moves = vec![Moves { least: f64::INFINITY, most: 0.0 }; terms.len()];
    let mut note = |j: usize, size: f64, derivative: f64| {
        if derivative != 0.0 {
            let step = size / derivative.abs();
            moves[j] = Moves { least: moves[j].least.min(step), most: moves[j].most.max(step) };
        }
    };
    for (row, constant) in point.constraint_gradients(problem.polytope()).zip(constant_terms(problem, point))
    {
        let size = row.reach(terms).max(constant);
        row.iter().for_each(|(j, derivative)| note(j, size, derivative));
    }
    let objective =
        vector::norm_inf(point.gradient.iter().zip(terms).map(|(derivative, term)| derivative * term));
    for (j, curvature) in hessian.diagonal_magnitudes().into_iter().enumerate().filter(|_| objective > 0.0) {
        note(j, objective, point.gradient[j]);
        note(j, objective.sqrt(), curvature.sqrt());
    }
    moves
}
