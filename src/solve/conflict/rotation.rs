//! Model rotation (Marques-Silva and Lynce, 2011), which shows many items necessary from one point.
//!
//! A point that violates only one item of a conflict proves that item necessary. If moving one variable
//! mends its row and breaks exactly one other, then that row's item is necessary too, and so on. Along a
//! chain of rows this takes the place of a solve for each.

use super::Item;
use crate::linalg::{Bounds, Csr};
use crate::model::{FIRST_ELEMENT, Model};
use crate::resources;

/// A row is broken if it passes its bound by this share of its change.
const ROUNDING: f64 = 1e-9;

/// The rows of some items, in the variables that no nonlinear element uses. A variable's bounds are a row.
#[derive(Default)]
struct System {
    rows: Csr,
    values: Vec<f64>,
    bounds: Bounds,
    items: Vec<Item>,
}

/// The items that are shown necessary by `x`, which meets all of `conflict` but `violated`.
pub fn necessary(model: &Model, conflict: &[Item], violated: Item, x: &[f64]) -> Vec<Item> {
    let System { rows, mut values, mut bounds, items } = System::new(model, conflict, x);
    // The other rows hold only to within the tolerance, and may stay as far out as they are.
    for row in (0..items.len()).filter(|&row| items[row] != violated) {
        bounds.lower[row] = bounds.lower[row].min(values[row]);
        bounds.upper[row] = bounds.upper[row].max(values[row]);
    }
    let mut broken = (0..items.len()).filter(|&row| bounds.excess(row, values[row]) != 0.0);
    let (Some(first), None) = (broken.next(), broken.next()) else { return Vec::new() };
    let (columns, mut is_visited) = (rows.transpose(x.len()), vec![false; items.len()]);
    is_visited[first] = true;
    // Each broken row on the path, the variables of it that are left to try, and the move that broke it.
    let mut path = vec![(first, rows.row(first).iter(), None::<(usize, f64)>)];
    while let Some((row, variables, arrival)) = path.last_mut() {
        resources::checkpoint();
        let Some((j, coefficient)) = variables.next() else {
            arrival.iter().for_each(|&(j, step)| columns.row(j).add_to(-step, &mut values));
            path.pop();
            continue;
        };
        let step = -bounds.excess(*row, values[*row]) / coefficient;
        let mut broken = columns.row(j).iter().filter(|&(other, weight)| {
            bounds.excess(other, values[other] + weight * step).abs() > ROUNDING * (weight * step).abs()
        });
        if let (Some((next, _)), None) = (broken.next(), broken.next())
            && !std::mem::replace(&mut is_visited[next], true)
        {
            columns.row(j).add_to(step, &mut values);
            path.push((next, rows.row(next).iter(), Some((j, step))));
        }
    }
    items.into_iter().zip(is_visited).filter_map(|(item, is_visited)| is_visited.then_some(item)).collect()
}

impl System {
    fn new(model: &Model, conflict: &[Item], x: &[f64]) -> Self {
        let (graph, used) = (&model.graph, model.used());
        let mut is_linear = vec![true; x.len()];
        for argument in graph.marked(&used).flat_map(|(_, element)| graph.arguments_of(element)) {
            argument.terms.split_at(FIRST_ELEMENT).0.iter().for_each(|(j, _)| is_linear[j] = false);
        }
        let (at, mut system) = (graph.values(x, &used), Self::default());
        let mut push = |item, terms: &mut dyn Iterator<Item = (usize, f64)>, value, (lower, upper)| {
            let terms = terms.filter(|&(slot, _)| is_linear.get(slot) == Some(&true));
            terms.for_each(|(j, coefficient)| system.rows.push(j, coefficient));
            system.rows.end_row();
            system.values.push(value);
            system.bounds.push(lower, upper);
            system.items.push(item);
        };
        for &item in conflict {
            match item {
                Item::Constraint(k) => {
                    let constraint = &model.constraints[k];
                    for (row, entry) in constraint.expression.iter().enumerate() {
                        push(item, &mut entry.terms.iter(), at.of(entry), constraint.bounds.get(row));
                    }
                }
                Item::Variable(k) => model.variables[k]
                    .slots()
                    .for_each(|j| push(item, &mut std::iter::once((j, 1.0)), x[j], model.bounds.get(j))),
            }
        }
        system
    }
}
