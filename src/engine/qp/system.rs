//! The subproblem's KKT matrix, scaled so that its entries are at most about 1.
//!
//! The unknowns are the step, then one for each low-rank factor of the Hessian, then the rows'
//! multipliers. A factor `f` with sign `σ` is the equality `f·d = 0` with softness `σ`, so its
//! outer product is never formed.

use super::{Quadratic, Request, Side};
use crate::linalg::{Bounds, Csr, Ldl, add_symmetric, vector};

/// Up to this many unknowns, a dense factorisation with pivoting costs next to nothing.
const ALWAYS_DENSE: usize = 100;
/// Up to this many, it is affordable once the sparse one has failed.
const DENSE_AT_NEED: usize = 700;
/// The least softness of a row in the factorisation, which makes dependent rows harmless.
/// Refinement takes it out again.
const PIVOTED_FLOOR: f64 = 1e-12;
/// Without pivoting, the floor holds for the variables' diagonal too, and its square must not
/// fall far below the precision.
const UNPIVOTED_FLOOR: f64 = 1e-9;
/// The relative errors in the rows' values and in the slopes at which refinement stops.
const REFINED_ROWS: f64 = 1e-11;
const REFINED_SLOPES: f64 = 1e-6;

/// A [`Request`] in the system's scale, with an entry for each unknown.
pub struct Task {
    pub weight: f64,
    centre: Vec<f64>,
    pub limits: Bounds,
    pub softness: Vec<f64>,
}

#[derive(Default)]
pub struct System {
    pub variables: usize,
    pub size: f64,
    /// The lower triangle, with zeros on the rows' diagonal.
    matrix: Csr,
    signs: Vec<f64>,
    /// What each unknown of 1 stands for: a step, or a multiplier over `size`.
    units: Vec<f64>,
    pub gradient: Vec<f64>,
    /// The diagonal that a weight of 1 adds.
    pub metric: Vec<f64>,
    ldl: Option<Ldl>,
    /// What the current factorisation was given, and what it returned.
    factored: Option<(Vec<f64>, bool)>,
}

impl System {
    pub fn len(&self) -> usize {
        self.units.len()
    }

    pub fn load(&mut self, &Quadratic { hessian, gradient, rows, scales, size }: &Quadratic<'_>) {
        let n = gradient.len();
        let unit =
            |(scale, curvature): (&f64, f64)| scale / (curvature * scale * scale / size).max(1.0).sqrt();
        self.units.clear();
        self.units.extend(scales.iter().zip(hessian.diagonal_magnitudes()).map(unit));
        self.gradient = gradient.iter().zip(&self.units).map(|(slope, unit)| slope * unit / size).collect();
        self.metric =
            scales.iter().zip(&self.units).map(|(scale, unit)| (unit / scale).powi(2) / size).collect();
        (self.variables, self.size, self.factored) = (n, size, None);
        self.signs.clone_from(&hessian.signs);

        self.matrix.clear();
        self.matrix.append(&hessian.lower);
        for i in 0..n {
            let factor = self.units[i] / size;
            for k in self.matrix.range(i) {
                self.matrix.values[k] *= factor * self.units[self.matrix.columns[k] as usize];
            }
        }
        let factors = hessian.factors.iter().map(|row| (row, Some(size.sqrt().recip())));
        for (row, unit) in factors.chain(rows.iter().flat_map(|block| block.iter()).map(|row| (row, None))) {
            let unit = unit.unwrap_or_else(|| {
                let unit = row.reach(|j| self.units[j]).recip();
                if unit < 1e100 { unit } else { 1.0 }
            });
            self.matrix.columns.extend_from_slice(row.columns);
            self.matrix.values.extend(row.iter().map(|(j, value)| value * self.units[j] * unit));
            self.matrix.push(self.units.len(), 0.0);
            self.matrix.end_row();
            self.units.push(unit);
        }
        if self.ldl.is_none() {
            self.ldl =
                if self.len() <= ALWAYS_DENSE { Some(Ldl::dense()) } else { Ldl::sparse(&self.matrix) };
        }
    }

    /// Changes to the factorisation with pivoting, if that is new and affordable.
    pub fn start_pivoting(&mut self) -> bool {
        let changes = self.len() <= DENSE_AT_NEED && !self.ldl.as_ref().is_some_and(Ldl::pivots);
        if changes {
            (self.ldl, self.factored) = (Some(Ldl::dense()), None);
        }
        changes
    }

    fn first_row(&self) -> usize {
        self.variables + self.signs.len()
    }

    pub fn task(&self, request: &Request) -> Task {
        let (n, row_units) = (self.variables, &self.units[self.first_row()..]);
        let scale = |limits: &[f64]| -> Vec<f64> {
            let steps = limits[..n].iter().zip(&self.units).map(|(limit, unit)| limit / unit);
            let rows = limits[n..].iter().zip(row_units).map(|(limit, unit)| limit * unit);
            steps.chain(self.signs.iter().map(|_| 0.0)).chain(rows).collect()
        };
        let mut softness = vec![0.0; n];
        softness.extend(&self.signs);
        softness.extend(
            request.softness.iter().zip(row_units).map(|(delta, unit)| delta * self.size * unit * unit),
        );
        let mut centre: Vec<f64> = request.centre.iter().zip(&self.units).map(|(z, unit)| z / unit).collect();
        centre.resize(n, 0.0);
        let limits = Bounds { lower: scale(&request.limits.lower), upper: scale(&request.limits.upper) };
        Task { weight: request.weight, centre, limits, softness }
    }

    /// The unknowns for a zero step with these multipliers, which may be none.
    pub fn scaled_multipliers(&self, multipliers: &[f64]) -> Vec<f64> {
        let mut unknowns = vec![0.0; self.len()];
        for (k, multiplier) in (self.first_row()..).zip(multipliers) {
            unknowns[k] = multiplier / (self.size * self.units[k]);
        }
        unknowns
    }

    /// The step and the rows' multipliers.
    pub fn unscaled(&self, unknowns: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let step = (0..self.variables).map(|j| unknowns[j] * self.units[j]);
        let multipliers = (self.first_row()..self.len()).map(|k| unknowns[k] * self.units[k] * self.size);
        (step.collect(), multipliers.collect())
    }

    /// The partner of each unknown: for a step, the multiplier that its bound must supply; for a
    /// multiplier, the value of its row, less the give of a soft one.
    pub fn partners(&self, task: &Task, unknowns: &[f64], out: &mut Vec<f64>) {
        out.clear();
        out.resize(self.len(), 0.0);
        add_symmetric(&self.matrix, unknowns, out);
        for j in 0..self.variables {
            out[j] =
                -(out[j] + self.gradient[j] + task.weight * self.metric[j] * (unknowns[j] - task.centre[j]));
        }
        for k in self.variables..self.len() {
            out[k] -= task.softness[k] * unknowns[k];
        }
    }

    /// Factorises with `extra` added to the variables' diagonal and taken from the rows'. An
    /// infinite entry holds its unknown still. True if the curvature that is left is positive.
    pub fn factor(&mut self, extra: Vec<f64>) -> bool {
        if let Some((_, positive)) = self.factored.as_ref().filter(|(last, _)| *last == extra) {
            return *positive;
        }
        let (n, first_row) = (self.variables, self.first_row());
        let Some(ldl) = &mut self.ldl else { return false };
        let (floor, least) =
            if ldl.pivots() { (PIVOTED_FLOOR, 0.0) } else { (UNPIVOTED_FLOOR, UNPIVOTED_FLOOR) };
        let mut diagonal = Vec::with_capacity(extra.len());
        diagonal.extend((0..n).map(|j| {
            let own = self.matrix.values[self.matrix.starts[j + 1] - 1];
            // Where the curvature is singular, the rounding of its own entries must not decide the inertia.
            own + extra[j].max(least).max(1e-14 * own.abs())
        }));
        diagonal.extend(extra[n..first_row].iter().map(|sign| -sign));
        diagonal.extend((first_row..extra.len()).map(|k| {
            if extra[k] >= floor {
                return -extra[k];
            }
            let moving = self.matrix.row(k).iter().filter(|&(j, _)| j < n && extra[j].is_finite());
            let reach = vector::largest(moving.map(|(_, value)| value * value));
            -extra[k].max(floor * if reach > 0.0 { reach.max(1e-12) } else { 1.0 })
        }));
        let expected = diagonal[n..].iter().filter(|entry| entry.is_finite() && **entry < 0.0).count();
        let positive = ldl.factor(&self.matrix, &diagonal) == Some(expected);
        self.factored = Some((extra, positive));
        positive
    }

    pub fn solve(&mut self, right: &mut [f64]) {
        if let Some(ldl) = &mut self.ldl {
            ldl.solve(right);
        }
    }

    /// Solves, and takes out the error that the floors of the factorisation put in.
    pub fn solve_refined(&mut self, right: &mut [f64]) {
        let Some((extra, positive)) = self.factored.take() else { return };
        let (n, wanted) = (self.variables, right.to_vec());
        let (mut residual, mut last) = (Vec::new(), f64::INFINITY);
        self.solve(right);
        loop {
            residual.clear();
            residual.resize(right.len(), 0.0);
            add_symmetric(&self.matrix, right, &mut residual);
            for (k, entry) in residual.iter_mut().enumerate() {
                let diagonal = if k < n { extra[k] } else { -extra[k] };
                *entry = if diagonal.is_finite() { wanted[k] - *entry - diagonal * right[k] } else { 0.0 };
            }
            let largest = |part: &[f64]| vector::largest(part.iter().copied());
            let (step, multiplier) = (largest(&right[..n]), largest(&right[n..]));
            let error = (largest(&residual[n..]) / (REFINED_ROWS * step.max(1e-3)))
                .max(largest(&residual[..n]) / (REFINED_SLOPES * step.max(multiplier).max(1e-6)));
            if !(1.0..0.3 * last).contains(&error) {
                break;
            }
            last = error;
            self.solve(&mut residual);
            vector::add_scaled(right, 1.0, &residual);
        }
        self.factored = Some((extra, positive));
    }

    /// [`System::factor`] for a proximal weight and the barriers' stiffness, in the problem's own units.
    pub fn factor_with_barriers(&mut self, weight: f64, stiffness: &[f64]) -> bool {
        let (n, mut extra) = (self.variables, Vec::with_capacity(self.len()));
        let per_size = self.size.recip();
        extra.extend(
            (0..n).map(|j| weight * self.metric[j] + stiffness[j] * self.units[j].powi(2) * per_size),
        );
        extra.extend(&self.signs);
        let rows = stiffness[n..].iter().zip(&self.units[self.first_row()..]);
        extra.extend(rows.map(|(stiffness, unit)| self.size * unit * unit / stiffness));
        self.factor(extra)
    }

    /// Solves in the problem's own units: from slopes and row values to a step and multipliers.
    pub fn solve_unscaled(&mut self, right: &mut Vec<f64>, refined: bool) {
        let (n, first_row, per_size) = (self.variables, self.first_row(), self.size.recip());
        right.splice(n..n, self.signs.iter().map(|_| 0.0));
        right
            .iter_mut()
            .zip(&self.units)
            .enumerate()
            .for_each(|(k, (v, unit))| *v *= if k < n { unit * per_size } else { *unit });
        if refined {
            self.solve_refined(right);
        } else {
            self.solve(right);
        }
        right
            .iter_mut()
            .zip(&self.units)
            .enumerate()
            .for_each(|(k, (v, unit))| *v *= if k < n { *unit } else { unit * self.size });
        right.drain(n..first_row);
    }

    /// An active set of variables and rows, as one of the unknowns.
    pub fn with_factors(&self, mut sides: Vec<Side>) -> Vec<Side> {
        sides.splice(self.variables..self.variables, self.signs.iter().map(|_| Side::Lower));
        sides
    }
}
