//! The gradient of each row of a tape, as a sparse vector, by the chain rule.

use std::ops::Range;

use super::sweep::Sweep;
use crate::linalg::{Csr, Row, parallel};
use crate::model::{Operation, Tape};

pub struct Gradients {
    /// A row for each of the tape's. It is empty for a row of variables alone, which is its own gradient.
    composite: Csr,
    /// Each row that has elements, with the multiplications its gradient takes.
    order: Vec<(usize, usize)>,
    is_composite: Vec<bool>,
    /// For each element, the rows of the arguments that it has a derivative in.
    arguments: Vec<Range<u32>>,
    /// Zero between uses.
    scratch: Vec<f64>,
}

impl Gradients {
    pub fn new(tape: &Tape) -> Self {
        let mut arguments = Vec::with_capacity(tape.slots() - tape.variables);
        for run in &tape.runs {
            let arity = match run.operation {
                Operation::Smooth(_) => 1,
                Operation::Product => 2,
                Operation::Shift => 0,
            };
            let first = |k: usize| (run.rows.start + arity * k) as u32;
            arguments.extend((0..run.slots.len()).map(|k| first(k)..first(k + 1)));
        }
        let has_elements =
            |row: Row<'_>| row.columns.last().is_some_and(|&slot| slot as usize >= tape.variables);
        let mut gradients = Self {
            composite: Csr::with_capacity(tape.rows.len(), 0),
            order: Vec::new(),
            is_composite: tape.rows.terms.iter().map(has_elements).collect(),
            arguments,
            scratch: vec![0.0; tape.variables],
        };
        gradients.find_patterns(tape);
        gradients
    }

    fn find_patterns(&mut self, tape: &Tape) {
        let (mut seen_in, mut pattern) = (vec![usize::MAX; tape.variables], Vec::new());
        for (row, terms) in tape.rows.terms.iter().enumerate() {
            if self.is_composite[row] {
                let (variables, elements) = terms.split_at(tape.variables);
                let inner = elements.iter().flat_map(|(slot, _)| self.arguments_of(tape, slot));
                let mut work = 0;
                for columns in
                    std::iter::once(variables.columns).chain(inner.map(|k| self.of(tape, k).columns))
                {
                    work += columns.len();
                    if pattern.len() < tape.variables {
                        let new = |&&j: &&u32| std::mem::replace(&mut seen_in[j as usize], row) != row;
                        pattern.extend(columns.iter().filter(new));
                    }
                }
                pattern.sort_unstable();
                pattern.drain(..).for_each(|column: u32| self.composite.push(column as usize, 0.0));
                self.order.push((row, work));
            }
            self.composite.end_row();
        }
    }

    #[inline]
    pub fn of<'a>(&'a self, tape: &'a Tape, row: usize) -> Row<'a> {
        if self.is_composite[row] { self.composite.row(row) } else { tape.rows.terms.row(row) }
    }

    /// The rows that have elements, in the order of evaluation.
    pub fn composite_rows(&self) -> impl DoubleEndedIterator<Item = usize> {
        self.order.iter().map(|&(row, _)| row)
    }

    #[inline]
    pub fn arguments_of(&self, tape: &Tape, slot: usize) -> Range<usize> {
        let rows = &self.arguments[slot - tape.variables];
        rows.start as usize..rows.end as usize
    }

    pub fn update(&mut self, tape: &Tape, sweep: &Sweep) {
        let mut sum = std::mem::take(&mut self.scratch);
        for &(row, work) in &self.order {
            let terms = tape.rows.terms.row(row);
            parallel::sum_blocks(terms.len(), work, &mut sum, |block, sum| {
                for (slot, weight) in terms.slice(block).iter() {
                    if slot < tape.variables {
                        sum[slot] += weight;
                        continue;
                    }
                    for k in self.arguments_of(tape, slot) {
                        self.of(tape, k).add_to(weight * sweep.slopes[k], sum);
                    }
                }
            });
            let range = self.composite.range(row);
            for (value, &column) in
                self.composite.values[range.clone()].iter_mut().zip(&self.composite.columns[range])
            {
                *value = std::mem::take(&mut sum[column as usize]);
            }
        }
        self.scratch = sum;
    }
}
