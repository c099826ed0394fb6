//! The KKT matrix, for the Newton steps, the polish and the curvature check alike:
//!
//! ```text
//! [ H + Σ + p I       Jᵀ     ]
//! [      J        -D - 1/τ   ]
//! ```
//!
//! `p` and `1/τ` apply after scaling, which makes the largest entry of each row of `J` equal to 1.
//! A term `σ f fᵀ` of a Hessian in factored form is one more row `f` with the diagonal `-σ`, so it is
//! never formed.
//!
//! What is factorised has floors on its diagonal, which make it quasidefinite where the problem is
//! convex, and so stable in any order (Vanderbei, 1995). Refinement takes the floors out again.

use super::{Point, Polytope, Scaling, TUNING};
use crate::linalg::gmres::{self, Preconditioned};
use crate::linalg::vector::{larger, smaller};
use crate::linalg::{Hessian, Ldl, Symmetric, entrywise};

/// The weights of the two proximal terms.
#[derive(Clone, Copy, Debug)]
pub struct Regularisation {
    pub p: f64,
    pub tau: f64,
}

/// Why a factorisation cannot give a Newton step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Failure {
    /// The Hessian is not positive definite on the null space of the active rows.
    Indefinite,
    /// A pivot is zero or not finite, or rounding has turned a row's pivot positive.
    Singular,
}

/// What inertia correction last needed: `p`, and the factor of the floors.
#[derive(Default)]
pub struct Correction {
    p: f64,
    floors: f64,
    /// It had to rise, so the next matrix is not even tried without one.
    has_risen: bool,
}

type Factorised = Result<(), Failure>;

#[derive(Default)]
pub struct Kkt {
    /// The scaled lower triangle, with zeros on the diagonal of the rows.
    matrix: Symmetric,
    variables: usize,
    /// Those of the Hessian's factors, whose unknowns follow the variables'.
    signs: Vec<f64>,
    /// What a scaled unknown of 1 stands for.
    units: Vec<f64>,
    objective: f64,
    /// For each variable, the scaled diagonal that `p = 1` adds, and the scaled Hessian's own.
    metric: Vec<f64>,
    curvature: Vec<f64>,
    /// What `p = 1` adds to the Hessian's diagonal, and what `1/τ = 1` takes from each row's, in the problem's units.
    pub primal_metric: Vec<f64>,
    pub dual_metric: Vec<f64>,
    /// That of the last factorisation, without the floors. It is 0 for a removed unknown.
    diagonal: Vec<f64>,
    /// Those of the residual in refinement.
    weights: Vec<f64>,
    ldl: Option<Ldl>,
    /// Factorisations since this was last taken.
    pub factorisations: usize,
    /// The relative residual of the last refined solution, before its refinement.
    pub unrefined: f64,
}

impl Kkt {
    /// Assembles the matrix at `point`, which `scaling` has been moved to. Its pattern must be the same each time.
    pub fn load(&mut self, polytope: &Polytope, point: &Point, hessian: &Hessian, scaling: &Scaling) {
        let (n, objective, inverse) = (point.x.len(), scaling.objective, scaling.objective.recip());
        (self.variables, self.objective, self.signs) = (n, objective, hessian.signs.clone());
        let rows = || hessian.factors.iter().chain(point.constraint_gradients(polytope));
        if self.ldl.is_none() {
            self.matrix = Symmetric::bordered(&hessian.lower, rows());
            let (lower, is_fixed) = (&self.matrix.lower, |j: usize| j < n && polytope.bounds.is_fixed(j));
            self.ldl = Some(if lower.rows() <= TUNING.always_dense {
                Ldl::dense()
            } else {
                Ldl::sparse(lower, is_fixed)
            });
        }
        let sizes = [&scaling.variables[..], &scaling.hessian_diagonal];
        self.metric =
            entrywise::map(sizes, |[size, second]| larger(1.0, second * size * inverse * size).recip());
        self.units.clear();
        entrywise::extend(&mut self.units, [sizes[0], &self.metric], |[size, metric]| size * metric.sqrt());
        entrywise::update(&mut self.metric, [], |metric, []| metric * scaling.attainable);
        let metric =
            |[size]: [f64; 1]| if size == 0.0 { 0.0 } else { objective / size * (scaling.attainable / size) };
        self.primal_metric = entrywise::map([sizes[0]], metric);
        self.units.resize(self.matrix.lower.rows(), 0.0);
        let ((units, row_units), mut values) =
            (self.units.split_at_mut(n), &mut self.matrix.lower.values[..]);
        let mut next = |len: usize| values.split_off_mut(..len).unwrap_or_default();
        hessian
            .lower
            .iter()
            .zip(&*units)
            .for_each(|(row, unit)| row.write_scaled(unit * inverse, units, next(row.len())));
        rows().enumerate().for_each(|(i, row)| {
            let size = if i < hessian.signs.len() { objective.sqrt() } else { row.reach(units) };
            let unit = if size > 1e-150 { size.recip() } else { 1.0 };
            row.write_scaled(unit, units, next(row.len() + 1));
            row_units[i] = objective * unit;
        });
        self.curvature =
            self.matrix.lower.starts[1..=n].iter().map(|&end| self.matrix.lower.values[end - 1]).collect();
        self.dual_metric = entrywise::map([self.multiplier_sizes()], |[unit]| objective / unit / unit);
    }

    fn first_row(&self) -> usize {
        self.variables + self.signs.len()
    }

    /// For each row, the multiplier that balances the objective's size.
    pub fn multiplier_sizes(&self) -> &[f64] {
        &self.units[self.first_row()..]
    }

    /// The largest of `multipliers`, each over its size.
    pub fn multiplier_norm(&self, multipliers: &[f64]) -> f64 {
        entrywise::largest([multipliers, self.multiplier_sizes()], |[y, size]| (y / size).abs())
    }

    /// Factorises once. `diagonal` is `Σ` and then `D`; an infinite entry holds its unknown at zero.
    pub fn factor(&mut self, diagonal: &[f64], regularisation: Regularisation) -> Factorised {
        self.factor_with_floors(diagonal, regularisation, 1.0)
    }

    /// Factorises, with `p` raised until the inertia is right (Wächter and Biegler, 2006, section 3.1).
    /// A singular matrix gets higher floors. So does a `convex` problem, whose wrong inertia is rounding.
    pub fn factor_with_inertia_correction(
        &mut self,
        diagonal: &[f64],
        regularisation: &mut Regularisation,
        last: &mut Correction,
        convex: bool,
    ) -> Factorised {
        let ([floor_growth, most, floor_fall], least) = (TUNING.floor_growth, regularisation.p);
        let ([first, jump], [fast, slow, fall]) = (TUNING.first_correction, TUNING.correction_growth);
        let (mut floors, mut singular, lower) = ((floor_fall * last.floors).max(1.0), 0, last.p / fall);
        regularisation.p = least.max(if last.has_risen { lower } else { 0.0 });
        while let Err(failure) = self.factor_with_floors(diagonal, *regularisation, floors) {
            singular += usize::from(failure == Failure::Singular);
            match &mut regularisation.p {
                _ if (convex || failure == Failure::Singular) && floors < most => floors *= floor_growth,
                p if *p > 1e140 || singular > TUNING.max_singular => return Err(failure),
                p if lower == 0.0 => *p = first.min(jump * *p).max(fast * *p),
                p => *p = lower.max(slow * *p),
            }
        }
        last.has_risen = lower > 0.0 && regularisation.p > least.max(lower);
        (last.p, last.floors) = (if regularisation.p > least { regularisation.p } else { last.p }, floors);
        Ok(())
    }

    fn factor_with_floors(&mut self, diagonal: &[f64], with: Regularisation, floors: f64) -> Factorised {
        let (n, inverse, mut added) =
            (self.variables, self.objective.recip(), Vec::with_capacity(self.units.len()));
        let scaled = move |entry: f64, unit: f64| {
            if entry == f64::INFINITY { entry } else { smaller(1e200, entry * unit * inverse * unit) }
        };
        let (variables, rows) =
            ([&diagonal[..n], &self.units, &self.metric], [&diagonal[n..], self.multiplier_sizes()]);
        entrywise::extend(&mut added, variables, |[entry, unit, metric]| {
            scaled(entry, unit) + with.p * metric
        });
        added.extend(self.signs.iter().map(|sign| -sign));
        entrywise::extend(&mut added, rows, |[entry, unit]| -scaled(entry, unit) - with.tau.recip());
        self.weights = entrywise::map([&added], |[entry]| larger(1.0, entry.abs()).sqrt().recip());
        self.diagonal = entrywise::map([&added], |[entry]| if entry.is_finite() { entry } else { 0.0 });
        entrywise::update(&mut self.diagonal[..n], [&self.curvature], |entry, [own]| entry + own);

        let floor = if self.ldl.as_ref().is_some_and(Ldl::pivots) { 0.0 } else { TUNING.floor };
        let pivots = self.floored_diagonal(added, floor, floors);
        let expected = pivots[n..].iter().filter(|pivot| pivot.is_finite() & (**pivot < 0.0)).count();
        self.factorisations += 1;
        match self.ldl.as_mut().and_then(|ldl| ldl.factor(&self.matrix.lower, &pivots, expected)) {
            Some(negative) if negative == expected => Ok(()),
            Some(negative) if negative > expected => Err(Failure::Indefinite),
            _ => Err(Failure::Singular),
        }
    }

    /// The whole diagonal, from what is added to it, with the absolute `floor` and the relative ones raised by `factor`.
    /// A raised floor holds the variables back more than it does the multipliers, so theirs rises only by its root.
    fn floored_diagonal(&self, mut diagonal: Vec<f64>, floor: f64, factor: f64) -> Vec<f64> {
        let ([primal, dual], least) = (TUNING.relative_floors, factor.sqrt() * floor);
        let (variables, rows) = diagonal.split_at_mut(self.first_row());
        // Where the Hessian is singular, the rounding of its own entries must not decide the inertia.
        let floored =
            |entry, [own]: [f64; 1]| own + larger(larger(least, factor * primal * own.abs()), entry);
        entrywise::update(&mut variables[..self.variables], [&self.curvature], floored);
        // A row's floor need not exceed the rounding of its Schur complement, which it would then hide.
        let (floor, inverses) =
            (factor * floor.max(0.1 * dual), entrywise::map([variables], |[it]| it.abs().recip()));
        let weights = &self.weights[..inverses.len()];
        for (i, entry) in (variables.len()..).zip(rows).filter(|(_, entry)| -**entry < floor) {
            let (row, mut reach, mut schur) = (self.matrix.lower.row(i), 0.0, 0.0);
            for (j, value) in row.slice(0..row.len() - 1).iter() {
                reach = larger(reach, (value * weights[j]).abs());
                schur += value * value * inverses[j];
            }
            *entry = smaller(*entry, -smaller(floor * reach * reach, factor * dual * schur));
        }
        diagonal
    }

    /// Solves with the last factorisation, and refines to a relative residual of `tolerance`, if that
    /// is under 1. The right-hand side and the solution have an entry for each variable and each row.
    pub fn solve(&mut self, mut right: Vec<f64>, tolerance: f64) -> Vec<f64> {
        let (n, first_row, inverse) = (self.variables, self.first_row(), self.objective.recip());
        right.splice(n..n, self.signs.iter().map(|_| 0.0));
        let scaled =
            |entry, [unit, weight]: [f64; 2]| if weight == 0.0 { 0.0 } else { entry * (unit * inverse) };
        entrywise::update(&mut right, [&self.units, &self.weights], scaled);
        let mut solution = if tolerance < 1.0 {
            let weights = std::mem::take(&mut self.weights);
            let (solution, unrefined) = gmres::solve(self, &right, &weights, tolerance, TUNING.refinements);
            (self.weights, self.unrefined) = (weights, unrefined);
            solution
        } else {
            self.precondition(&mut right);
            right
        };
        entrywise::update(&mut solution, [&self.units], |entry, [unit]| entry * unit);
        solution.drain(n..first_row);
        solution
    }
}

impl Preconditioned for Kkt {
    fn multiply(&self, x: &[f64]) -> Vec<f64> {
        self.matrix.times(&self.diagonal, x)
    }

    fn precondition(&mut self, x: &mut [f64]) {
        if let Some(ldl) = &mut self.ldl {
            ldl.solve(x);
        }
    }
}
