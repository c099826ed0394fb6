//! A program's own functions, differentiated in forward mode for the engine.

use nalgebra::{Const, U1};
use num_dual::{DualNum, DualSVec64, HyperDualSVec64};

use crate::engine::{self, Polytope};
use crate::linalg::{Bounds, Csr, Hessian};

/// The variables that are seeded in one evaluation.
const SEEDS: usize = 8;

/// An objective and nonlinear constraints, generic over the number type. See
/// [`Problem`](crate::Problem).
///
/// Where a function is undefined it returns NaN, as `ln` does, and the line search backtracks.
pub trait Functions {
    /// The value to minimise.
    fn objective<D: DualNum<Primitive = f64> + Copy>(&self, x: &[D]) -> D;

    /// The values that must lie within their [bounds](crate::Problem::limits), which by default
    /// are "at most 0". There must be as many at every point.
    fn constraints<D: DualNum<Primitive = f64> + Copy>(&self, x: &[D]) -> Vec<D> {
        let _ = x;
        Vec::new()
    }
}

/// [`Functions`] with a dense Jacobian and a dense Hessian.
pub(super) struct Forward<'a, F> {
    pub functions: &'a F,
    pub polytope: Polytope,
    pub row_bounds: Bounds,
    /// The number of constraints that was returned, if it differs from the number of row bounds.
    pub wrong_count: Option<usize>,
}

impl<F: Functions> Forward<'_, F> {
    fn evaluate<D: DualNum<Primitive = f64> + Copy>(&mut self, x: &[D]) -> (D, Vec<D>) {
        let mut rows = self.functions.constraints(x);
        if rows.len() != self.row_bounds.len() {
            self.wrong_count = Some(rows.len());
            rows.resize(self.row_bounds.len(), f64::NAN.into());
        }
        (self.functions.objective(x), rows)
    }
}

/// The blocks of variables that are seeded together.
fn blocks(len: usize) -> impl Iterator<Item = std::ops::Range<usize>> {
    (0..len).step_by(SEEDS).map(move |first| first..len.min(first + SEEDS))
}

/// A matrix of zeros whose row `i` stores its first `width(i)` entries.
fn dense(rows: usize, width: impl Fn(usize) -> usize) -> Csr {
    let mut matrix = Csr::default();
    for i in 0..rows {
        (0..width(i)).for_each(|j| matrix.push(j, 0.0));
        matrix.end_row();
    }
    matrix
}

impl<F: Functions> engine::Problem for Forward<'_, F> {
    fn polytope(&self) -> &Polytope {
        &self.polytope
    }

    fn row_bounds(&self) -> &Bounds {
        &self.row_bounds
    }

    fn values(&mut self, x: &[f64], rows: &mut [f64]) -> f64 {
        let (objective, values) = self.evaluate(x);
        rows.copy_from_slice(&values);
        objective
    }

    fn first_derivatives(&mut self, x: &[f64], gradient: &mut [f64], jacobian: &mut Csr) {
        *jacobian = dense(self.row_bounds.len(), |_| x.len());
        for block in blocks(x.len()) {
            let mut seeded: Vec<DualSVec64<SEEDS>> = x.iter().map(|&x| x.into()).collect();
            block.clone().for_each(|j| seeded[j] = seeded[j].derivative(j % SEEDS));
            let (objective, rows) = self.evaluate(&seeded);
            let outputs = [&mut *gradient].into_iter().chain(jacobian.values.chunks_mut(x.len()));
            for (out, value) in outputs.zip([objective].into_iter().chain(rows)) {
                let derivatives = value.eps.unwrap_generic(Const, U1);
                block.clone().for_each(|j| out[j] = derivatives[j % SEEDS]);
            }
        }
    }

    fn hessian(&mut self, x: &[f64], objective: f64, multipliers: &[f64]) -> Hessian {
        let mut lower = dense(x.len(), |i| i + 1);
        for (down, across) in
            blocks(x.len()).flat_map(|down| blocks(down.end).map(move |j| (down.clone(), j)))
        {
            let mut seeded: Vec<HyperDualSVec64<SEEDS, SEEDS>> = x.iter().map(|&x| x.into()).collect();
            down.clone().for_each(|i| seeded[i] = seeded[i].derivative1(i % SEEDS));
            across.clone().for_each(|j| seeded[j] = seeded[j].derivative2(j % SEEDS));
            let (value, rows) = self.evaluate(&seeded);
            let weighted = rows.into_iter().zip(multipliers).filter(|row| *row.1 != 0.0);
            let lagrangian = weighted.fold(value * objective, |sum, (row, &weight)| sum + row * weight);
            let block = lagrangian.eps1eps2.unwrap_generic(Const, Const);
            for (i, j) in down.flat_map(|i| across.clone().filter(move |&j| j <= i).map(move |j| (i, j))) {
                lower.values[lower.starts[i] + j] = block[(i % SEEDS, j % SEEDS)];
            }
        }
        Hessian { lower, ..Hessian::default() }
    }
}
