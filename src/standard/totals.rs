//! Sums of one function over the rows of a data matrix, such as losses.
//!
//! Where the terms of such a sum are used nowhere else, the tape takes it as one element. Its
//! value and gradient then come from one pass over the matrix, with nothing stored between.

use std::collections::HashMap;
use std::sync::Arc;

use crate::linalg::{Panel, Row};
use crate::model::{Affine, Design, Entry, FIRST_ELEMENT, Function, Graph, Grouped, Op, elements_of};

/// `Σ weight_i · function(argument_i)`.
#[derive(Clone, Debug)]
pub struct Total {
    pub function: Function,
    /// For each distinct argument.
    pub weights: Vec<f64>,
    /// That of the first term alone, by which a multiple of the sum is measured.
    pub first_weight: f64,
    /// It is grouped.
    design: Arc<Design>,
}

impl Total {
    /// `terms` are elements that are alike.
    fn new(graph: &Graph, terms: Row<'_>) -> Option<Self> {
        let elements = terms.iter().map(|(slot, _)| &graph.elements[slot - FIRST_ELEMENT]);
        let first = elements.clone().next()?;
        let Op::Smooth(function) = first.op else { return None };
        let design = match graph.design_of(first) {
            Some(design) if design.arguments.len() == terms.len() => design.clone(),
            _ => {
                let (store, rows) = (graph.store(first), elements.map(|element| element.arguments().start));
                let entries = rows.clone().map(|row| store.terms.range(row).len()).sum();
                Panel::may_suit(terms.len(), entries).then(|| Design::new(store.select(rows).into()))?.into()
            }
        };
        let weights = design.grouped()?.sums(terms.values);
        Some(Self { function, weights, first_weight: terms.values[0], design })
    }

    /// All of them, repetitions included.
    pub fn arguments(&self) -> &Affine {
        &self.design.arguments
    }

    /// The argument of one of the [`Total::weights`].
    pub fn argument(&self, group: usize) -> Entry<'_> {
        self.arguments().entry(self.grouped().firsts[group])
    }

    pub fn grouped(&self) -> &Grouped {
        self.design.grouped().expect("a total is made only of a design that is grouped")
    }

    pub fn panel(&self) -> &Panel {
        &self.grouped().panel
    }
}

/// Each total in `users`, with the slots of its terms. `users` are all that the stage's elements occur in.
pub fn find<'a>(graph: &Graph, users: impl Iterator<Item = Entry<'a>> + Clone) -> Vec<(Total, &'a [u32])> {
    // Each sum, and how often it or a multiple of it occurs.
    let (mut sums, mut by_first) = (Vec::<(Entry<'a>, u32)>::new(), HashMap::new());
    for user in users.clone().filter(|user| user.terms.len() >= Panel::MIN_ROWS) {
        let mut rest = user.terms.split_at(FIRST_ELEMENT).1;
        while !rest.is_empty() {
            let alike;
            (alike, rest) = split_alike(graph, rest);
            if alike.len() >= Panel::MIN_ROWS {
                let sum = Entry { terms: alike, constant: 0.0 };
                let number = *by_first.entry(alike.columns[0]).or_insert(sums.len());
                match sums.get_mut(number) {
                    Some((known, count)) => *count += u32::from(sum.multiple_of(*known).is_some()),
                    None => sums.push((sum, 1)),
                }
            }
        }
    }
    if sums.is_empty() {
        return Vec::new();
    }
    let mut uses = vec![0u32; graph.elements.len()];
    users.flat_map(elements_of).for_each(|(index, _)| uses[index] += 1);
    sums.retain(|(sum, count)| sum.terms.iter().all(|(slot, _)| uses[slot - FIRST_ELEMENT] == *count));
    sums.iter().filter_map(|(sum, _)| Some((Total::new(graph, sum.terms)?, sum.terms.columns))).collect()
}

/// The leading terms whose elements are alike, and the rest.
fn split_alike<'a>(graph: &Graph, terms: Row<'a>) -> (Row<'a>, Row<'a>) {
    let index = |slot: u32| slot as usize - FIRST_ELEMENT;
    let first = index(terms.columns[0]);
    if graph.design_of(&graph.elements[first]).is_some() {
        return terms.split_at(FIRST_ELEMENT + graph.end_of_design(first));
    }
    let is_alike = |&&slot: &&u32| graph.elements[index(slot)].is_like(&graph.elements[first]);
    let len = 1 + terms.columns[1..].iter().take_while(is_alike).count();
    (terms.slice(0..len), terms.slice(len..terms.len()))
}
