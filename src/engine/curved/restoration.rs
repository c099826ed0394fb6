//! The search for a feasible point, as a problem for the same method:
//! minimise `½ |r|²` with `g(x) - units · r` within its limits.
//!
//! It is always feasible and its rows are independent. A minimum above zero is the evidence that
//! no feasible point is near.

use super::{Ending, Temper};
use crate::engine::{Budget, Multipliers, Point, Polytope, Problem, Projector, Run, Status};
use crate::linalg::{Bounds, Csr, Hessian, vector};

/// A violation under this share of a row's terms is within reach of rounding.
const NEGLIGIBLE: f64 = 1e-10;
/// A search that leaves this share of the squared violation has found a true minimum.
const CONCLUSIVE: f64 = 1e-4;

pub enum Restored {
    Feasible(Vec<f64>),
    /// A point of locally least violation.
    Infeasible(Vec<f64>),
    /// The search ended early, with this status.
    Unknown(Status),
}

/// Searches from `start`, which lies in the polytope.
///
/// A violation that is tiny beside the first one may be a minimum only to the search's precision.
/// So it is magnified and searched again, until a search gains little.
pub fn restore(
    problem: &mut dyn Problem,
    start: &Point,
    tolerance: f64,
    budget: &mut Budget<'_>,
) -> Restored {
    let (mut point, mut again) = (start.clone(), false);
    loop {
        let (restored, left) = search(problem, &point, again, tolerance, budget);
        match restored {
            Restored::Infeasible(x) if left < CONCLUSIVE => match Point::with_slopes(problem, x) {
                Some(next) => (point, again) = (next, true),
                None => return Restored::Unknown(Status::Stalled),
            },
            _ => return restored,
        }
    }
}

/// Also returns the share of the squared violation that is left.
fn search(
    problem: &mut dyn Problem,
    start: &Point,
    again: bool,
    tolerance: f64,
    budget: &mut Budget<'_>,
) -> (Restored, f64) {
    let (n, limits) = (start.x.len(), problem.limits().clone());
    let unit = |i: usize| {
        let reach = start.jacobian.row(i).reach(|j| start.x[j].abs().max(1.0));
        let unit = reach.max(limits.excess(i, start.rows[i]).abs());
        if unit > 1e-100 { unit } else { 1.0 }
    };
    let mut units: Vec<f64> = (0..limits.len()).map(unit).collect();
    let largest = vector::largest((0..limits.len()).map(|i| limits.excess(i, start.rows[i]) / units[i]));
    if again {
        units.iter_mut().for_each(|unit| *unit *= largest);
    }
    let slacks: Vec<f64> = (0..limits.len()).map(|i| limits.excess(i, start.rows[i]) / units[i]).collect();
    let nonlinear = slacks.iter().zip(&units).map(|(r, unit)| r / unit).collect();
    let multipliers = Multipliers { nonlinear, ..Multipliers::zeros(problem) };

    let mut polytope = problem.polytope().clone();
    polytope.bounds.append(&Bounds::free(limits.len()));
    polytope.edges.append(&Bounds::free(limits.len()));
    let mut elastic = Elastic { inner: problem, polytope, units };
    let mut run = Run { auxiliary: true, ..Run::new(&mut elastic, tolerance.min(1e-7), budget) };
    let Some(point) = run.evaluate_with_slopes([&start.x[..], &slacks].concat()) else {
        return (Restored::Unknown(Status::Stalled), 1.0);
    };
    let first = point.objective;
    let temper = Temper {
        approach: !again && super::approach_pays(run.problem),
        balanced: true,
        enough: |objective, violation| objective < 1e-24 && violation < 1e-10,
        ..Temper::BOLD
    };
    let Ending { status, mut last, .. } = super::solve(&mut run, point, multipliers, temper);
    last.x.truncate(n);
    let Some(end) = Point::with_slopes(problem, last.x) else {
        return (Restored::Unknown(Status::Stalled), 1.0);
    };
    let beyond = |i: usize| {
        let terms = end.rows[i].abs() + end.jacobian.row(i).dot_magnitude(&end.x);
        (limits.excess(i, end.rows[i]).abs() - NEGLIGIBLE * terms).max(0.0)
    };
    let restored = match status {
        Status::Limit | Status::Interrupted => Restored::Unknown(status),
        _ if vector::norm((0..limits.len()).map(beyond)) <= tolerance => Restored::Feasible(end.x),
        Status::Solved => Restored::Infeasible(end.x),
        _ => Restored::Unknown(Status::Stalled),
    };
    (restored, last.objective / if again { first } else { 1.0 })
}

/// Searches the box for a point that meets the polytope's rows, from `start` in the box.
pub fn restore_polytope(
    polytope: &Polytope,
    start: Vec<f64>,
    tolerance: f64,
    budget: &mut Budget<'_>,
) -> Restored {
    let mut rows = LinearRows { whole: polytope, only_box: Polytope::of_box(polytope.bounds.clone()) };
    let inside = super::approach_pays(&rows).then(|| Projector::new(&rows.only_box).interior_point(&start));
    let start = inside.flatten().unwrap_or(start);
    match Point::with_slopes(&mut rows, start) {
        Some(start) => restore(&mut rows, &start, tolerance, budget),
        None => Restored::Unknown(Status::Stalled),
    }
}

struct Elastic<'a> {
    inner: &'a mut dyn Problem,
    polytope: Polytope,
    units: Vec<f64>,
}

impl Elastic<'_> {
    fn split<'x>(&self, x: &'x [f64]) -> (&'x [f64], &'x [f64]) {
        x.split_at(x.len() - self.units.len())
    }
}

impl Problem for Elastic<'_> {
    fn polytope(&self) -> &Polytope {
        &self.polytope
    }

    fn limits(&self) -> &Bounds {
        self.inner.limits()
    }

    fn values(&mut self, x: &[f64], rows: &mut [f64]) -> f64 {
        let (x, slacks) = self.split(x);
        // The point is of no use where the real objective is undefined.
        let defined = self.inner.values(x, rows).is_finite();
        rows.iter_mut().zip(slacks).zip(&self.units).for_each(|((row, slack), unit)| *row -= unit * slack);
        if defined { 0.5 * vector::dot(slacks, slacks) } else { f64::NAN }
    }

    fn slopes(&mut self, x: &[f64], gradient: &mut [f64], jacobian: &mut Csr) {
        let ((x, slacks), mut inner) = (self.split(x), Csr::default());
        self.inner.slopes(x, &mut gradient[..x.len()], &mut inner);
        gradient[..x.len()].fill(0.0);
        gradient[x.len()..].copy_from_slice(slacks);
        jacobian.clear();
        for (i, row) in inner.iter().enumerate() {
            row.iter().for_each(|(j, slope)| jacobian.push(j, slope));
            jacobian.push(x.len() + i, -self.units[i]);
            jacobian.end_row();
        }
    }

    fn curvature(&mut self, x: &[f64], objective: f64, multipliers: &[f64]) -> Hessian {
        let own = self.split(x).0;
        let mut hessian = self.inner.curvature(own, 0.0, multipliers);
        for j in own.len()..x.len() {
            hessian.lower.push(j, objective);
            hessian.lower.end_row();
        }
        hessian
    }
}

/// A polytope's rows, taken as the `g` of a problem over its box.
struct LinearRows<'a> {
    whole: &'a Polytope,
    only_box: Polytope,
}

impl Problem for LinearRows<'_> {
    fn polytope(&self) -> &Polytope {
        &self.only_box
    }

    fn limits(&self) -> &Bounds {
        &self.whole.limits
    }

    fn values(&mut self, x: &[f64], rows: &mut [f64]) -> f64 {
        rows.copy_from_slice(&self.whole.rows.times(x));
        0.0
    }

    fn slopes(&mut self, _: &[f64], gradient: &mut [f64], jacobian: &mut Csr) {
        gradient.fill(0.0);
        jacobian.clone_from(&self.whole.rows);
    }

    fn curvature(&mut self, x: &[f64], _: f64, _: &[f64]) -> Hessian {
        Hessian::zeros(x.len())
    }
}
