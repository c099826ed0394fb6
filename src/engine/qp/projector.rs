//! The nearest point of any polytope.

use super::{Qp, Quadratic, Request};
use crate::engine::{Polytope, Units};
use crate::linalg::{Bounds, Csr, Hessian, Row, vector};

/// How far an interior point is moved from a limit, as a share of a typical move.
const CLEARANCE: f64 = 1e-2;

/// Projects point after point, each from the active set of the last.
pub struct Projector {
    polytope: Polytope,
    units: Units,
    qp: Qp,
    /// The distance that `qp` is scaled for.
    scale: f64,
}

impl Projector {
    pub fn new(polytope: &Polytope) -> Self {
        Self::in_units(polytope, &Units::default())
    }

    /// Measures distances in these units.
    pub(in crate::engine) fn in_units(polytope: &Polytope, units: &Units) -> Self {
        Self { polytope: polytope.clone(), units: units.clone(), qp: Qp::default(), scale: 0.0 }
    }

    /// The nearest point to `y`, and the multipliers of the rows. Nothing if the polytope seems empty.
    pub fn project(&mut self, y: &[f64]) -> Option<(Vec<f64>, Vec<f64>)> {
        let mut x = y.to_vec();
        self.polytope.bounds.project(&mut x);
        let farthest = self.farthest_row(&x);
        if farthest == 0.0 {
            return Some((x, vec![0.0; self.polytope.limits.len()]));
        }
        let centre: Vec<f64> = y.iter().zip(&x).map(|(y, x)| y - x).collect();
        let scale = farthest.max(1e-3 * self.length(&x).max(self.length(&centre)));
        let request = self.request(&x, centre, scale);
        let answer = self.qp.solve(&request).ok()?;
        Some((self.polytope.moved(&x, &answer.step), answer.multipliers))
    }

    /// A point near `y` that is clear of every limit that leaves any room. Nothing if the polytope seems empty.
    pub fn interior_point(&mut self, y: &[f64]) -> Option<Vec<f64>> {
        let (bounds, mut x) = (&self.polytope.bounds, y.to_vec());
        bounds.project(&mut x);
        if self.polytope.is_clear(&x) && self.polytope.holds(&x) {
            return Some(x);
        }
        if self.polytope.limits.is_empty() {
            let scales = self.units.scales(bounds, &x);
            for (j, x) in x.iter_mut().enumerate() {
                let margin = CLEARANCE * scales[j];
                *x = if bounds.is_fixed(j) {
                    *x
                } else {
                    x.max(bounds.lower[j] + margin).min(bounds.upper[j] - margin)
                };
            }
        } else {
            let scale = self.farthest_row(&x).max(CLEARANCE * self.length(&x).max(1.0));
            let request = self.request(&x, Vec::new(), scale);
            x = self.polytope.moved(&x, &self.qp.enter(&request)?);
        }
        self.polytope.holds(&x).then_some(x)
    }

    fn length(&self, x: &[f64]) -> f64 {
        vector::largest(x.iter().enumerate().map(|(j, x)| x / self.units.of(j)))
    }

    /// The largest move of one variable that a row needs to be met.
    fn farthest_row(&self, x: &[f64]) -> f64 {
        let distance = |(i, row): (usize, Row<'_>)| {
            self.polytope.limits.excess(i, row.dot(x))
                / row.reach(|j| self.units.of(j)).max(f64::MIN_POSITIVE)
        };
        vector::largest(self.polytope.rows.iter().enumerate().map(distance))
    }

    /// The subproblem for a step of about `scale` from `x`.
    fn request(&mut self, x: &[f64], centre: Vec<f64>, scale: f64) -> Request {
        let (Polytope { bounds, rows, limits, .. }, scale) = (&self.polytope, scale.clamp(1e-100, 1e100));
        if !(1e-2..1e2).contains(&(scale / self.scale)) {
            self.scale = scale;
            let scales: &Vec<f64> = &(0..x.len()).map(|j| scale * self.units.of(j)).collect();
            let (hessian, gradient) = (&Hessian::zeros(x.len()), &vec![0.0; x.len()]);
            self.qp.load(&Quadratic {
                hessian,
                gradient,
                rows: [rows, &Csr::default()],
                scales,
                size: scale * scale,
            });
        }
        let mut moves = Bounds::default();
        x.iter().enumerate().for_each(|(j, x)| moves.push(bounds.lower[j] - x, bounds.upper[j] - x));
        rows.times(x)
            .iter()
            .enumerate()
            .for_each(|(i, v)| moves.push(limits.lower[i] - v, limits.upper[i] - v));
        Request { weight: self.scale.powi(2), centre, limits: moves, softness: vec![0.0; limits.len()] }
    }
}
