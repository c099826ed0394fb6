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

use super::{Point, Polytope, Scaling, TUNING};
use crate::linalg::vector::{larger, smaller};
use crate::linalg::{Failure, Hessian, SaddlePoint, entrywise};

/// The weights of the two proximal terms.
#[derive(Clone, Copy, Debug)]
pub struct Regularisation {
    pub p: f64,
    pub tau: f64,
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
    /// Scaled.
    pub system: SaddlePoint,
    /// Those of the Hessian's factors, whose unknowns follow the variables'.
    signs: Vec<f64>,
    /// What a scaled unknown of 1 stands for.
    units: Vec<f64>,
    objective: f64,
    /// For each variable, the scaled diagonal that `p = 1` adds.
    metric: Vec<f64>,
    /// What `p = 1` adds to the Hessian's diagonal, and what `1/τ = 1` takes from each row's, in the problem's units.
    pub primal_metric: Vec<f64>,
    pub dual_metric: Vec<f64>,
    /// Factorisations since this was last taken.
    pub factorisations: usize,
}

impl Kkt {
    /// Assembles the matrix at `point`, which `scaling` has been moved to. Its pattern must be the same each time.
    pub fn load(&mut self, polytope: &Polytope, point: &Point, hessian: &Hessian, scaling: &Scaling) {
        let (&Scaling { objective, attainable, .. }, sizes) = (scaling, &scaling.variables[..]);
        let (inverse, factors) = (objective.recip(), hessian.signs.len());
        let rows = hessian.factors.iter().chain(point.constraint_gradients(polytope));
        if self.units.is_empty() {
            let is_fixed = |j: usize| polytope.bounds.is_fixed(j);
            self.system = SaddlePoint::new(&hessian.lower, rows.clone(), factors, is_fixed);
        }
        let shrinkage = |[size, second]: [f64; 2]| larger(1.0, second * size * inverse * size).recip();
        let metric = entrywise::map([sizes, &scaling.hessian_diagonal], shrinkage);
        let mut units = entrywise::map([sizes, &metric], |[size, metric]| size * metric.sqrt());
        let (mut values, mut of_rows) = (self.system.values_mut(), Vec::with_capacity(self.units.len()));
        let mut next = |len: usize| values.split_off_mut(..len).unwrap_or_default();
        for (row, unit) in hessian.lower.iter().zip(&units) {
            row.write_scaled(unit * inverse, &units, next(row.len()));
        }
        rows.enumerate().for_each(|(i, row)| {
            let size = if i < factors { objective.sqrt() } else { row.reach(&units) };
            let unit = if size > 1e-150 { size.recip() } else { 1.0 };
            row.write_scaled(unit, &units, next(row.len() + 1));
            of_rows.push(objective * unit);
        });
        units.extend(&of_rows);
        (self.units, self.objective, self.signs) = (units, objective, hessian.signs.clone());
        self.metric = entrywise::map([&metric], |[metric]| metric * attainable);
        let unscaled = |size: f64| if size == 0.0 { 0.0 } else { objective / size * (attainable / size) };
        self.primal_metric = entrywise::map([sizes], |[size]| unscaled(size));
        self.dual_metric = entrywise::map([&of_rows[factors..]], |[unit]| objective / unit / unit);
    }

    fn first_row(&self) -> usize {
        self.metric.len() + self.signs.len()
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

    fn factor_with_floors(&mut self, diagonal: &[f64], with: Regularisation, raised: f64) -> Factorised {
        let ((primal, dual), inverse) = (diagonal.split_at(self.metric.len()), self.objective.recip());
        let scaled = |entry: f64, unit: f64| {
            if entry == f64::INFINITY { entry } else { smaller(1e200, entry * unit * inverse * unit) }
        };
        let (mut added, variables) =
            (Vec::with_capacity(self.units.len()), [primal, &self.units, &self.metric]);
        entrywise::extend(&mut added, variables, |[d, unit, metric]| scaled(d, unit) + with.p * metric);
        added.extend(self.signs.iter().map(|sign| -sign));
        let rows = [dual, self.multiplier_sizes()];
        entrywise::extend(&mut added, rows, |[d, unit]| -scaled(d, unit) - with.tau.recip());
        self.factorisations += 1;
        self.system.factor(added, TUNING.floors, raised)
    }

    /// Solves with the last factorisation, and refines to a relative residual of `tolerance`, if that
    /// is under 1. The right-hand side and the solution have an entry for each variable and each row.
    pub fn solve(&mut self, mut right: Vec<f64>, tolerance: f64) -> Vec<f64> {
        let (n, inverse) = (self.metric.len(), self.objective.recip());
        right.splice(n..n, self.signs.iter().map(|_| 0.0));
        entrywise::update(&mut right, [&self.units], |entry, [unit]| entry * (unit * inverse));
        let mut solution = self.system.solve(right, tolerance);
        entrywise::update(&mut solution, [&self.units], |entry, [unit]| entry * unit);
        solution.drain(n..self.first_row());
        solution
    }
}
