//! Units for the variables, for a model whose own are far apart.
//!
//! As in Curtis and Reid's scaling, each derivative times the units of its variables should be
//! about the size of its row, in the sense of least squares on the logarithms. That misreads
//! models with honest small coefficients, such as a time step, so it is only asked for on
//! strong evidence, or when the model's own units have made slow going.

use super::{Point, Polytope, Problem};
use crate::linalg::{Bounds, Csr, Hessian, Row};

/// Enough to even out neighbours, and too few to drift along a chain.
const SWEEPS: usize = 12;
/// An entry may be small by chance, so its logarithm counts as at most this far below its row's.
const MOST_PULL: f64 = 3.0;

/// Units are changed only if that moves some variables this far against others.
const LEAST_SPREAD: f64 = 1e3;
/// Coefficients of one linear row that are this far apart suggest poor units.
const UNEVEN: f64 = 1e5;

/// For each variable, a typical move from zero. By default 1.
#[derive(Clone, Default)]
pub struct Units(Vec<f64>);

impl Units {
    pub fn are_own(&self) -> bool {
        self.0.is_empty()
    }

    #[inline]
    pub fn of(&self, j: usize) -> f64 {
        self.0.get(j).map_or(1.0, |&unit| unit)
    }

    /// A typical move of each variable from `x`.
    pub fn scales(&self, bounds: &Bounds, x: &[f64]) -> Vec<f64> {
        x.iter().enumerate().map(|(j, &x)| scale(bounds, j, x, self.of(j))).collect()
    }

    /// Balanced at `x` if many linear rows are uneven.
    pub fn at_start(problem: &mut dyn Problem, x: &[f64]) -> Self {
        let (Polytope { rows, bounds, .. }, mut x) = (problem.polytope(), x.to_vec());
        let uneven = |row: &Row<'_>| {
            let ends =
                |(least, most): (f64, f64), value: &f64| (least.min(value.abs()), most.max(value.abs()));
            let (least, most) = row.values.iter().fold((f64::INFINITY, 0.0), ends);
            most >= UNEVEN * least
        };
        if 20 * rows.iter().filter(uneven).count() <= rows.rows() {
            return Self::default();
        }
        bounds.project(&mut x);
        // The point may lie outside the polytope, so whatever is undefined there is passed over.
        let mut point = Point {
            gradient: vec![0.0; x.len()],
            x,
            objective: 0.0,
            rows: Vec::new(),
            jacobian: Csr::default(),
        };
        problem.slopes(&point.x, &mut point.gradient, &mut point.jacobian);
        Self::at(problem, &point)
    }

    pub fn at(problem: &mut dyn Problem, point: &Point) -> Self {
        let hessian = problem.curvature(&point.x, 1.0, &vec![0.0; problem.limits().len()]);
        Self::balanced(problem.polytope(), point, &hessian)
    }

    /// The model's own if they are about as good.
    pub fn balanced(polytope: &Polytope, point: &Point, hessian: &Hessian) -> Self {
        balance(polytope, point, hessian).map_or_else(Self::default, Self)
    }
}

#[inline]
fn scale(bounds: &Bounds, j: usize, x: f64, unit: f64) -> f64 {
    let (lower, upper) = bounds.get(j);
    x.abs().max(unit).min(if lower == upper { unit } else { upper - lower })
}

/// A weighted mean for each of several unknown logarithms.
struct Means(Vec<(f64, f64)>);

impl Means {
    fn add(&mut self, k: usize, misfit: f64) {
        self.0[k].0 += misfit;
        self.0[k].1 += 1.0;
    }

    fn of(&self, k: usize) -> f64 {
        self.0[k].0 / self.0[k].1.max(1.0)
    }
}

/// The logarithm of one derivative: of `row`, in one variable or two.
struct Entry {
    row: u32,
    variables: (u32, Option<u32>),
    size: f64,
}

fn balance(polytope: &Polytope, point: &Point, hessian: &Hessian) -> Option<Vec<f64>> {
    let (x, mut entries) = (&point.x, Vec::new());
    let mut note = |row: usize, first: usize, second: Option<usize>, value: f64| {
        if value.is_normal()
            && !polytope.bounds.is_fixed(first)
            && !second.is_some_and(|j| polytope.bounds.is_fixed(j))
        {
            entries.push(Entry {
                row: row as u32,
                variables: (first as u32, second.map(|j| j as u32)),
                size: value.abs().ln(),
            });
        }
    };
    point.gradient.iter().enumerate().for_each(|(j, &slope)| note(0, j, None, slope));
    for (i, row) in hessian.lower.iter().enumerate() {
        row.iter().for_each(|(j, value)| note(1, i, Some(j), value));
    }
    let mut rows = 2;
    for row in [&polytope.rows, &point.jacobian, &hessian.factors].into_iter().flat_map(Csr::iter) {
        row.iter().for_each(|(j, value)| note(rows, j, None, value));
        rows += 1;
    }

    let mut units: Vec<f64> =
        x.iter().enumerate().map(|(j, &x)| scale(&polytope.bounds, j, x, 1.0).ln()).collect();
    let own = units.clone();
    for _ in 0..SWEEPS {
        let scaled = |entry: &Entry| {
            entry.size
                + units[entry.variables.0 as usize]
                + entry.variables.1.map_or(0.0, |j| units[j as usize])
        };
        let mut sizes = Means(vec![(0.0, 0.0); rows]);
        entries.iter().for_each(|entry| sizes.add(entry.row as usize, scaled(entry)));
        let mut misfits = Means(vec![(0.0, 0.0); x.len()]);
        for entry in &entries {
            let misfit = (scaled(entry) - sizes.of(entry.row as usize)).max(-MOST_PULL);
            match entry.variables {
                (i, Some(j)) => [i, j].into_iter().for_each(|k| misfits.add(k as usize, 0.5 * misfit)),
                (i, None) => misfits.add(i as usize, misfit),
            }
        }
        for (j, unit) in units.iter_mut().enumerate() {
            let width = polytope.bounds.upper[j] - polytope.bounds.lower[j];
            for hint in [x[j].abs(), width].into_iter().filter(|hint| hint.is_normal()) {
                misfits.add(j, (*unit - hint.ln()).clamp(-MOST_PULL, MOST_PULL));
            }
            *unit -= 0.8 * misfits.of(j);
        }
    }
    let changes = (0..x.len()).map(|j| scale(&polytope.bounds, j, x[j], units[j].exp()).ln() - own[j]);
    let (least, most) =
        changes.fold((0.0, 0.0), |(least, most): (f64, f64), change| (least.min(change), most.max(change)));
    (most - least > LEAST_SPREAD.ln()).then(|| units.into_iter().map(f64::exp).collect())
}
