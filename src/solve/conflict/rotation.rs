//! Model rotation (Marques-Silva and Lynce, 2011), which shows many items necessary from one point.
//!
//! A point that violates only one item of a conflict proves that item necessary. If moving one variable
//! satisfies its row and violates exactly one other, then that row's item is necessary too, and so on. Along a
//! chain of rows this takes the place of a solve for each.

use super::Item;
use crate::linalg::{Bounds, Csr};
use crate::model::{FIRST_ELEMENT, Model, Objective};
use crate::resources;

/// A row is broken if it passes its bound by this fraction of its change.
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
/// The `objective` is given if it must stay defined.
pub fn necessary(
    model: &Model,
    objective: Option<&Objective>,
    conflict: &[Item],
    violated: Item,
    x: &[f64],
) -> Vec<Item> {
    let System { rows, mut values, mut bounds, items } = System::new(model, objective, conflict, x);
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
    fn new(model: &Model, objective: Option<&Objective>, conflict: &[Item], x: &[f64]) -> Self {
        let constraints = conflict.iter().filter_map(|item| match *item {
            Item::Constraint(k) => Some(model.expressions_of(&model.constraints[k])),
            Item::Variable(_) => None,
        });
        let roots = constraints.flatten().chain(objective.map(|objective| objective.expression.entry(0)));
        let (graph, used) = (&model.graph, model.graph.used_by(roots));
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
                    for (row, entry) in
                        model.constraints[k].rows().map(|row| (row, model.expressions.entry(row)))
                    {
                        push(item, &mut entry.terms.iter(), at.of(entry), model.row_bounds.get(row));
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::compile::tests::compile;

    /// The constraints that the point `(1, 1, 0)`, which violates only the one named `c`, shows necessary.
    fn shown_necessary(more: &str) -> Vec<String> {
        let chain = "var x, y, z minimize x^2 + y^2 + z^2 subject to a: x >= 1 b: y >= x c: z >= y d: z <= 0";
        let model = compile(&format!("{chain} {more}")).unwrap();
        let all: Vec<Item> = (0..model.constraints.len()).map(Item::Constraint).collect();
        let found = necessary(&model, None, &all, Item::Constraint(2), &[1.0, 1.0, 0.0]);
        let pairs = all.iter().zip(model.constraints).filter(|(item, _)| found.contains(item));
        pairs.map(|(_, constraint)| constraint.name).collect()
    }

    #[test]
    fn one_point_proves_a_whole_chain_but_no_link_that_has_a_twin() {
        assert_eq!(shown_necessary("spare: x + y <= 9"), ["a", "b", "c", "d"]);
        assert_eq!(shown_necessary("twin: 2 * x >= 2"), ["b", "c", "d"]);
        assert_eq!(shown_necessary("curved: y^3 >= 1"), ["c", "d"]);
    }
}
