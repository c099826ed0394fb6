//! The nearest point of any polytope.

use super::{Qp, Quadratic, Request};
use crate::engine::Polytope;
use crate::linalg::{Bounds, Csr, Hessian, vector};

/// Projects point after point, each from the active set of the last.
pub struct Projector {
    polytope: Polytope,
    qp: Qp,
    /// The distance that `qp` is scaled for.
    scale: f64,
}

impl Projector {
    pub fn new(polytope: &Polytope) -> Self {
        Self { polytope: polytope.clone(), qp: Qp::default(), scale: 0.0 }
    }

    /// The nearest point to `y`, and the multipliers of the rows. Nothing if the polytope seems empty.
    pub fn project(&mut self, y: &[f64]) -> Option<(Vec<f64>, Vec<f64>)> {
        let Polytope { bounds, rows, limits, .. } = &self.polytope;
        let mut x = y.to_vec();
        bounds.project(&mut x);
        let distance = |(i, row): (usize, crate::linalg::Row<'_>)| {
            limits.excess(i, row.dot(&x)) / vector::largest(row.values.iter().copied()).max(f64::MIN_POSITIVE)
        };
        let farthest = vector::largest(rows.iter().enumerate().map(distance));
        if farthest == 0.0 {
            return Some((x, vec![0.0; limits.len()]));
        }
        let centre: Vec<f64> = y.iter().zip(&x).map(|(y, x)| y - x).collect();
        let scale = farthest.max(1e-3 * vector::largest(x.iter().chain(&centre).copied())).clamp(1e-100, 1e100);
        if !(1e-2..1e2).contains(&(scale / self.scale)) {
            self.scale = scale;
            let (hessian, gradient, scales) = (&Hessian::zeros(x.len()), &vec![0.0; x.len()], &vec![scale; x.len()]);
            self.qp.load(&Quadratic { hessian, gradient, rows: [rows, &Csr::default()], scales, size: scale * scale });
        }
        let mut moves = Bounds::default();
        x.iter().enumerate().for_each(|(j, x)| moves.push(bounds.lower[j] - x, bounds.upper[j] - x));
        rows.times(&x).iter().enumerate().for_each(|(i, v)| moves.push(limits.lower[i] - v, limits.upper[i] - v));
        let softness = vec![0.0; limits.len()];
        let answer = self.qp.solve(&Request { weight: self.scale.powi(2), centre, limits: moves, softness }).ok()?;
        Some((self.polytope.moved(&x, &answer.step), answer.multipliers))
    }
}
