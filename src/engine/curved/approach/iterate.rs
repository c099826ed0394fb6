//! A point of the interior, with its multipliers, slacks and duals.

use crate::engine::qp::{Barrier, Barriers, Lengths, Side};
use crate::engine::{Multipliers, Point, Problem, Units};
use crate::linalg::{Bounds, Row, vector};

/// A limit this near, as a share of a typical move, leaves no room.
const NO_ROOM: f64 = 1e-9;
/// The least first slack of a nonlinear row, and the least first gap, as shares of what a typical
/// move changes. Less would pin the first steps to the boundary.
const LEAST_SHARE: f64 = 1e-2;

pub struct Iterate {
    pub point: Point,
    pub multipliers: Multipliers,
    /// On the variables, the polytope's rows and the nonlinear rows, end to end.
    pub limits: Bounds,
    pub barriers: Barriers,
    /// What a violation of 1 counts for in each nonlinear row.
    pub row_weights: Vec<f64>,
    /// The inequalities that had no room, which count as equalities in `limits`.
    pinned: Vec<(usize, Side)>,
}

impl Iterate {
    pub fn new(problem: &dyn Problem, units: &Units, point: Point) -> Self {
        let (polytope, x) = (problem.polytope(), &point.x);
        let scales = units.scales(&polytope.bounds, x);
        let reach = |row: Row<'_>| row.reach(|j| scales[j]);
        let mut limits = polytope.bounds.clone();
        limits.append(&polytope.limits);
        let (mut pinned, first) = (Vec::new(), limits.len());
        let linear = polytope.rows.iter().map(|row| (row.dot(x), reach(row)));
        for (k, (value, reach)) in x.iter().copied().zip(scales.iter().copied()).chain(linear).enumerate() {
            let (below, above) = (value - limits.lower[k], limits.upper[k] - value);
            if !limits.is_fixed(k) && below.min(above) <= NO_ROOM * reach {
                pinned.push((k, if below < above { Side::Lower } else { Side::Upper }));
                (limits.lower[k], limits.upper[k]) = (value, value);
            }
        }
        limits.append(problem.limits());
        let weight = |(i, row)| reach(row).max(problem.limits().excess(i, point.rows[i]).abs()).recip();
        let row_weights: Vec<f64> =
            point.jacobian.iter().enumerate().map(weight).map(|w| if w < 1e100 { w } else { 1.0 }).collect();

        // The first gap is what the objective gains, for each limit, by moving as far as there is room.
        let mut barriers = Barriers::new(&limits);
        let room = |j: usize| (x[j] - limits.lower[j]).min(limits.upper[j] - x[j]).min(scales[j]);
        let gains = point.gradient.iter().enumerate().map(|(j, slope)| slope.abs() * room(j)).sum::<f64>();
        let steepest =
            vector::largest(point.gradient.iter().zip(&scales).map(|(slope, scale)| slope * scale));
        let gap = (gains / barriers.0.len().max(1) as f64).max(LEAST_SHARE * steepest);
        let values = values(problem, &point);
        for b in &mut barriers.0 {
            let (k, room) = (b.index as usize, b.room(&limits, values[b.index as usize]));
            b.slack = if k < first { room } else { room.abs().max(LEAST_SHARE / row_weights[k - first]) };
            b.dual = if gap > 1e-100 { gap } else { 1.0 } / b.slack;
        }
        let mut iterate =
            Self { point, multipliers: Multipliers::zeros(problem), limits, barriers, row_weights, pinned };
        iterate.collect_duals();
        iterate
    }

    /// The place of the first nonlinear row in `limits`.
    pub fn first_nonlinear(&self) -> usize {
        self.point.x.len() + self.multipliers.linear.len()
    }

    /// The barriers from this place in `limits` on.
    pub fn barriers_from(&self, first: usize) -> &[Barrier] {
        &self.barriers.0[self.barriers.0.partition_point(|b| (b.index as usize) < first)..]
    }

    /// Sets the barriers' errors, and returns the values that `limits` are on.
    pub fn measure(&mut self, problem: &dyn Problem) -> Vec<f64> {
        let (values, first) = (values(problem, &self.point), self.first_nonlinear());
        for b in &mut self.barriers.0 {
            let room = b.room(&self.limits, values[b.index as usize]);
            // A nonlinear row may have more room than its linear model foresaw.
            b.slack = if b.index as usize >= first { b.slack.max(room) } else { b.slack };
            b.error = b.slack - room;
        }
        values
    }

    /// Moves to `point`, at these lengths along `step`. Returns how many limits changed between active and not.
    pub fn advance(&mut self, point: Point, step: &[f64], lengths: Lengths) -> usize {
        let multipliers = self.multipliers.linear.iter_mut().chain(&mut self.multipliers.nonlinear);
        multipliers.zip(&step[point.x.len()..]).for_each(|(y, step)| *y += lengths.primal * step);
        self.point = point;
        let changes = self.barriers.advance(lengths);
        self.collect_duals();
        changes
    }

    /// Returns the active set, and zeroes the multipliers of the rows outside it.
    pub fn settle(&mut self) -> Vec<Side> {
        let mut sides = self.barriers.sides(&self.limits);
        self.pinned.iter().for_each(|&(k, side)| sides[k] = side);
        let multipliers = self.multipliers.linear.iter_mut().chain(&mut self.multipliers.nonlinear);
        multipliers
            .zip(&sides[self.point.x.len()..])
            .filter(|row| *row.1 == Side::Free)
            .for_each(|(y, _)| *y = 0.0);
        sides
    }

    /// Sets the multipliers of the inequality rows from their barriers.
    fn collect_duals(&mut self) {
        let (n, mut multipliers) = (self.point.x.len(), std::mem::take(&mut self.multipliers));
        for pair in self.barriers_from(n).chunk_by(|a, b| a.index == b.index) {
            let (row, sum) = (pair[0].index as usize - n, pair.iter().map(|b| b.sign() * b.dual).sum());
            match row.checked_sub(multipliers.linear.len()) {
                Some(i) => multipliers.nonlinear[i] = sum,
                None => multipliers.linear[row] = sum,
            }
        }
        self.multipliers = multipliers;
    }
}

fn values(problem: &dyn Problem, point: &Point) -> Vec<f64> {
    let linear = problem.polytope().rows.iter().map(|row| row.dot(&point.x));
    let mut values = Vec::with_capacity(point.x.len() + linear.len() + point.rows.len());
    values.extend(&point.x);
    values.extend(linear);
    values.extend(&point.rows);
    values
}
