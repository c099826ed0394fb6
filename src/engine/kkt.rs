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
use crate::linalg::{Csr, Hessian, Ldl, Row, add_symmetric, vector};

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
    matrix: Csr,
    variables: usize,
    /// Those of the Hessian's factors, whose unknowns follow the variables'.
    signs: Vec<f64>,
    /// What a scaled unknown of 1 stands for.
    units: Vec<f64>,
    objective: f64,
    /// For each variable, the scaled diagonal that `p = 1` adds.
    metric: Vec<f64>,
    /// What was added to the diagonal for the last factorisation, without the floors.
    added: Vec<f64>,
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
        let (n, objective) = (point.x.len(), scaling.objective);
        (self.variables, self.objective) = (n, objective);
        self.signs.clone_from(&hessian.signs);
        self.units.clear();
        self.metric.clear();
        for (size, curvature) in scaling.variables.iter().zip(&scaling.hessian_diagonal) {
            let metric = (curvature * size / objective * size).max(1.0).recip();
            self.units.push(size * metric.sqrt());
            self.metric.push(metric * scaling.attainable);
        }
        let factors = hessian.factors.iter().map(|row| (row, Some(objective.sqrt())));
        let rows = || factors.clone().chain(point.constraint_gradients(polytope).map(|row| (row, None)));
        if self.ldl.is_none() {
            self.matrix.clone_from(&hessian.lower);
            for (i, (row, _)) in (n..).zip(rows()) {
                row.iter().chain([(i, 0.0)]).for_each(|(j, value)| self.matrix.push(j, value));
                self.matrix.end_row();
            }
            let is_fixed = |j: usize| j < n && polytope.bounds.is_fixed(j);
            let is_small = self.matrix.rows() <= TUNING.always_dense;
            self.ldl = Some(if is_small { Ldl::dense() } else { Ldl::sparse(&self.matrix, is_fixed) });
        }
        self.units.resize(self.matrix.rows(), 0.0);
        let ((units, row_units), mut values) = (self.units.split_at_mut(n), &mut self.matrix.values[..]);
        let mut write = |row: Row<'_>, len: usize, factor: f64| {
            let own = values.split_off_mut(..len).unwrap_or_default();
            own.iter_mut().zip(row.iter()).for_each(|(own, (j, value))| *own = value * factor * units[j]);
        };
        hessian.lower.iter().zip(&*units).for_each(|(row, unit)| write(row, row.len(), unit / objective));
        rows().enumerate().for_each(|(i, (row, size))| {
            let size = size.unwrap_or_else(|| row.reach(|j| units[j]));
            let unit = if size > 1e-150 { size.recip() } else { 1.0 };
            write(row, row.len() + 1, unit);
            row_units[i] = objective * unit;
        });
    }

    fn first_row(&self) -> usize {
        self.variables + self.signs.len()
    }

    /// What `p = 1` adds to the Hessian for variable `j`, in the problem's units.
    #[inline]
    pub fn primal_metric(&self, j: usize) -> f64 {
        let unit = self.units[j];
        if unit == 0.0 { 0.0 } else { self.objective / unit * self.metric[j] / unit }
    }

    /// What `1/τ = 1` takes from the diagonal of row `i`, in the problem's units.
    #[inline]
    pub fn dual_metric(&self, i: usize) -> f64 {
        let unit = self.units[self.first_row() + i];
        self.objective / unit / unit
    }

    /// The multiplier of row `i` that balances the objective's size.
    #[inline]
    pub fn multiplier_size(&self, i: usize) -> f64 {
        self.units[self.first_row() + i]
    }

    /// The largest of `multipliers`, each over its size.
    pub fn multiplier_norm(&self, multipliers: &[f64]) -> f64 {
        vector::norm_inf(multipliers.iter().enumerate().map(|(i, y)| y / self.multiplier_size(i)))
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
        let (n, first_row) = (self.variables, self.first_row());
        let scaled = |entry: f64, unit: f64| {
            if entry == f64::INFINITY { entry } else { (entry * unit / self.objective * unit).min(1e200) }
        };
        self.added.clear();
        self.added.extend((0..n).map(|j| scaled(diagonal[j], self.units[j]) + with.p * self.metric[j]));
        self.added.extend(self.signs.iter().map(|sign| -sign));
        let rows = diagonal[n..].iter().zip(&self.units[first_row..]);
        self.added.extend(rows.map(|(&entry, &unit)| -scaled(entry, unit) - with.tau.recip()));
        self.weights.clear();
        self.weights.extend(self.added.iter().map(|entry| entry.abs().max(1.0).sqrt().recip()));

        let floor = if self.ldl.as_ref().is_some_and(Ldl::pivots) { 0.0 } else { TUNING.floor };
        let pivots = self.floored_diagonal(floor, floors);
        let expected = pivots[n..].iter().filter(|pivot| pivot.is_finite() && **pivot < 0.0).count();
        self.factorisations += 1;
        match self.ldl.as_mut().and_then(|ldl| ldl.factor(&self.matrix, &pivots, expected)) {
            Some(negative) if negative == expected => Ok(()),
            Some(negative) if negative > expected => Err(Failure::Indefinite),
            _ => Err(Failure::Singular),
        }
    }

    /// The whole diagonal, with the absolute `floor` and the relative ones, all raised by `factor`. A raised floor
    /// holds the variables back more than it does the multipliers, so theirs rises only by its root.
    fn floored_diagonal(&self, floor: f64, factor: f64) -> Vec<f64> {
        let ([primal, dual], mut diagonal) = (TUNING.relative_floors, self.added.clone());
        let (variables, rows) = diagonal.split_at_mut(self.first_row());
        for (entry, &end) in variables[..self.variables].iter_mut().zip(&self.matrix.starts[1..]) {
            // Where the Hessian is singular, the rounding of its own entries must not decide the inertia.
            let own = self.matrix.values[end - 1];
            *entry = own + entry.max((factor.sqrt() * floor).max(factor * primal * own.abs()));
        }
        // A row's floor need not exceed the rounding of its Schur complement, which it would then hide.
        let (floor, inverses) =
            (factor * floor.max(0.1 * dual), Vec::from_iter(variables.iter().map(|it| it.abs().recip())));
        for (i, entry) in (variables.len()..).zip(rows).filter(|(_, entry)| -**entry < floor) {
            let (row, mut reach, mut schur) = (self.matrix.row(i), 0.0, 0.0);
            for (j, value) in row.slice(0..row.len() - 1).iter() {
                reach = vector::larger(reach, (value * self.weights[j]).abs());
                schur += value * value * inverses[j];
            }
            *entry = entry.min(-(floor * reach * reach).min(factor * dual * schur));
        }
        diagonal
    }

    /// Solves with the last factorisation, and refines to a relative residual of `tolerance`, if that
    /// is under 1. The right-hand side and the solution have an entry for each variable and each row.
    pub fn solve(&mut self, mut right: Vec<f64>, tolerance: f64) -> Vec<f64> {
        let (n, first_row) = (self.variables, self.first_row());
        right.splice(n..n, self.signs.iter().map(|_| 0.0));
        for ((entry, unit), &weight) in right.iter_mut().zip(&self.units).zip(&self.weights) {
            *entry = if weight == 0.0 { 0.0 } else { *entry * (unit / self.objective) };
        }
        let mut solution = if tolerance < 1.0 {
            let weights = std::mem::take(&mut self.weights);
            let (solution, unrefined) = gmres::solve(self, &right, &weights, tolerance, TUNING.refinements);
            (self.weights, self.unrefined) = (weights, unrefined);
            solution
        } else {
            self.precondition(&mut right);
            right
        };
        solution.iter_mut().zip(&self.units).for_each(|(entry, unit)| *entry *= unit);
        solution.drain(n..first_row);
        solution
    }
}

impl Preconditioned for Kkt {
    fn multiply(&self, x: &[f64]) -> Vec<f64> {
        let diagonal = |(&x, added): (&f64, &f64)| if x == 0.0 { 0.0 } else { added * x };
        let mut product: Vec<f64> = x.iter().zip(&self.added).map(diagonal).collect();
        add_symmetric(&self.matrix, x, &mut product);
        product
    }

    fn precondition(&mut self, x: &mut [f64]) {
        if let Some(ldl) = &mut self.ldl {
            ldl.solve(x);
        }
    }
}
