//! The search for two points whose midpoint shows that a row is not convex.

use std::collections::HashSet;

use super::Doubt;
use super::quadratic::Quadratic;
use crate::linalg::{Bounds, Random};
use crate::model::{Entry, FIRST_ELEMENT, Model, elements_of};
use crate::resources;

/// The terms that the search may evaluate in all, which keeps it well below the cost of a solve.
const EFFORT: usize = 500_000;

/// Between two points of the box, the row lies on the wrong side of its chord.
#[derive(Clone, Debug, PartialEq)]
pub struct Witness {
    /// Each variable that the row uses, with its value at the two points.
    pub points: Vec<(usize, f64, f64)>,
    /// The row's value at the first point, halfway, and at the second.
    pub values: [f64; 3],
}

/// For each constraint of the model, a row and its witness, if it is among `open` and one was found.
pub fn search(
    model: &Model,
    bounds: &Bounds,
    mut open: Vec<(usize, &[Doubt])>,
) -> Vec<Option<(usize, Witness)>> {
    let mut found = vec![None; model.constraints.len()];
    if open.is_empty() {
        return found;
    }
    let (graph, mut random) = (&model.graph, Random::new(0));
    let entry = |k: usize, doubt: &Doubt| model.expressions.entry(model.constraints[k].first + doubt.row);
    let used =
        graph.used_by(open.iter().flat_map(|&(k, doubts)| doubts.iter().map(move |doubt| entry(k, doubt))));
    let cost = 3 * (graph.size().1 + model.start.len()) + 1;
    for trial in 0..(EFFORT / cost).clamp(2, 200) {
        resources::checkpoint();
        let Some(&(k, doubts)) = open.get(trial / 2 % open.len().max(1)) else { break };
        let bend = (trial % 2 == 0).then(|| Quadratic::split(graph, entry(k, &doubts[0])).0);
        let [a, b] = match bend.and_then(|form| form.steepest_bend(doubts[0].side, bounds)) {
            Some(direction) if trial < 2 * found.len() => along(model, bounds, &direction),
            _ => scattered(model, bounds, trial, &mut random),
        };
        let middle: Vec<f64> = a.iter().zip(&b).map(|(a, b)| 0.5 * (a + b)).collect();
        let at = [&a, &middle, &b].map(|x| graph.values(x, &used));
        open.retain(|&(k, doubts)| {
            let shown = doubts.iter().find_map(|doubt| {
                let values = at.each_ref().map(|at| at.of(entry(k, doubt)));
                let noise = 1e-9 * at.iter().map(|at| at.magnitude_of(entry(k, doubt))).sum::<f64>();
                (doubt.side * (2.0 * values[1] - values[0] - values[2]) > noise).then_some((doubt, values))
            });
            found[k] = shown.map(|(doubt, values)| {
                let points =
                    variables_of(model, entry(k, doubt)).into_iter().map(|j| (j, a[j], b[j])).collect();
                (doubt.row, Witness { points, values })
            });
            found[k].is_none()
        });
    }
    found
}

/// The part of the box within `radius` times each variable's size of the start.
fn near_start(model: &Model, bounds: &Bounds, j: usize, radius: f64) -> (f64, f64) {
    let x = bounds.clamp(j, model.start[j]);
    let reach = radius * x.abs().max(1.0);
    (bounds.clamp(j, x - reach), bounds.clamp(j, x + reach))
}

/// The ends of the longest segment near the start that has this direction.
fn along(model: &Model, bounds: &Bounds, direction: &[(usize, f64)]) -> [Vec<f64>; 2] {
    let sides: Vec<(f64, f64)> = (0..model.start.len()).map(|j| near_start(model, bounds, j, 1.0)).collect();
    let room = direction
        .iter()
        .map(|&(j, d)| 0.5 * (sides[j].1 - sides[j].0) / d.abs())
        .fold(f64::INFINITY, f64::min);
    [-room, room].map(|length| {
        let mut x: Vec<f64> = sides.iter().map(|(low, high)| 0.5 * (low + high)).collect();
        direction.iter().for_each(|&(j, d)| x[j] += length * d);
        x
    })
}

/// Two random points, from near to far, that differ in all variables or in a few.
fn scattered(model: &Model, bounds: &Bounds, trial: usize, random: &mut Random) -> [Vec<f64>; 2] {
    let (radius, fraction) = ([1.0, 3.0, 0.1, 10.0, 1e3][trial % 5], [1.0, 0.5, 0.1][trial % 3]);
    let (mut a, mut b) = (Vec::new(), Vec::new());
    for j in 0..model.start.len() {
        let (low, high) = near_start(model, bounds, j, radius);
        a.push(random.between(low, high));
        b.push(if random.between(0.0, 1.0) < fraction { random.between(low, high) } else { a[j] });
    }
    [a, b]
}

fn variables_of(model: &Model, entry: Entry<'_>) -> Vec<usize> {
    let (graph, mut open, mut seen, mut variables) = (&model.graph, vec![entry], HashSet::new(), Vec::new());
    while let Some(entry) = open.pop() {
        variables.extend(entry.terms.split_at(FIRST_ELEMENT).0.iter().map(|term| term.0));
        let unseen = elements_of(entry).filter(|&(index, _)| seen.insert(index));
        open.extend(unseen.flat_map(|(index, _)| graph.arguments_of(&graph.elements[index])));
    }
    variables.sort_unstable();
    variables.dedup();
    variables
}
