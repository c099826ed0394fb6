//! Units for the variables, for a model whose own are far apart.
//!
//! As in Curtis and Reid's scaling, each derivative times the units of its variables should be
//! about the size of its row, in the sense of least squares on the logarithms. That misreads
//! models with honest small coefficients, such as a time step, so it is only asked for when the
//! model's own units have made slow going.

use crate::engine::{Point, Polytope, knob};
use crate::linalg::{Csr, Hessian};

/// Enough to even out neighbours, and too few to drift along a chain.
const SWEEPS: usize = 12;
/// An entry may be small by chance, so its logarithm counts as at most this far below its row's.
const MOST_PULL: f64 = 3.0;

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

/// Nothing if the model's own units are about as good.
pub fn units(polytope: &Polytope, point: &Point, hessian: &Hessian) -> Option<Vec<f64>> {
    let (x, mut entries) = (&point.x, Vec::new());
    let mut note = |row: usize, first: usize, second: Option<usize>, value: f64| {
        if value.is_normal() && !polytope.bounds.is_fixed(first) && !second.is_some_and(|j| polytope.bounds.is_fixed(j)) {
            entries.push(Entry { row: row as u32, variables: (first as u32, second.map(|j| j as u32)), size: value.abs().ln() });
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

    let mut units: Vec<f64> = x.iter().enumerate().map(|(j, &x)| polytope.scale(j, x, 1.0).ln()).collect();
    let own = units.clone();
    for _ in 0..knob("SWEEPS", SWEEPS as f64) as usize {
        let scaled = |entry: &Entry| entry.size + units[entry.variables.0 as usize] + entry.variables.1.map_or(0.0, |j| units[j as usize]);
        let mut sizes = Means(vec![(0.0, 0.0); rows]);
        entries.iter().for_each(|entry| sizes.add(entry.row as usize, scaled(entry)));
        let mut misfits = Means(vec![(0.0, 0.0); x.len()]);
        for entry in &entries {
            let misfit = (scaled(entry) - sizes.of(entry.row as usize)).max(-knob("PULL", MOST_PULL));
            match entry.variables {
                (i, Some(j)) => [i, j].into_iter().for_each(|k| misfits.add(k as usize, 0.5 * misfit)),
                (i, None) => misfits.add(i as usize, misfit),
            }
        }
        for (j, unit) in units.iter_mut().enumerate() {
            let width = polytope.bounds.upper[j] - polytope.bounds.lower[j];
            for hint in [x[j].abs(), width].into_iter().filter(|hint| hint.is_normal()) {
                misfits.add(j, (*unit - hint.ln()).clamp(-knob("PULL", MOST_PULL), knob("PULL", MOST_PULL)));
            }
            *unit -= 0.8 * misfits.of(j);
        }
    }
    let changes = (0..x.len()).map(|j| polytope.scale(j, x[j], units[j].exp()).ln() - own[j]);
    let (least, most) = changes.fold((0.0, 0.0), |(least, most): (f64, f64), change| (least.min(change), most.max(change)));
    (most - least > knob("SPREAD", 1e3).ln()).then(|| units.into_iter().map(f64::exp).collect())
}
