//! The gradient of each row of a tape, as a sparse vector, by the chain rule.

use std::ops::Range;

use super::sweep::Sweep;
use crate::linalg::{Csr, Row, parallel};
use crate::resources;
use crate::standard::{Operation, Tape};

pub struct Gradients {
    /// A row for each of the tape's. It is empty for a row of variables alone, which is its own gradient.
    /// The first rows are the gradients of the totals.
    composite: Csr,
    /// The rows that have elements.
    order: Vec<Composite>,
    is_composite: Vec<bool>,
    /// For each element, the rows of the arguments that it has a derivative in. A choice has only its chosen
    /// one, since the others may be undefined.
    arguments: Vec<Range<u32>>,
    /// Zero between uses.
    scratch: Vec<f64>,
}

#[derive(Clone, Copy)]
struct Composite {
    row: u32,
    /// The multiplications that its gradient takes, up to the largest number that fits.
    work: u32,
}

impl Gradients {
    pub fn new(tape: &Tape) -> Self {
        let mut arguments = Vec::with_capacity(tape.slots() - tape.variables);
        for run in &tape.runs {
            let arity = run.operation.arity();
            let first = |k: usize| (run.rows.start + arity * k) as u32;
            arguments.extend((0..run.slots.len()).map(|k| first(k)..first(k + 1)));
        }
        let has_elements =
            |row: Row<'_>| row.columns.last().is_some_and(|&slot| slot as usize >= tape.variables);
        let mut is_composite = vec![false; tape.rows.len()];
        let plain_runs = tape.runs.iter().filter(|run| run.panel.is_none()).flat_map(|run| run.rows.clone());
        plain_runs
            .chain(tape.objective()..tape.rows.len())
            .for_each(|row| is_composite[row] = has_elements(tape.rows.terms.row(row)));
        is_composite[..tape.totals.len()].fill(true);
        let (composite, scratch) = (Csr::with_capacity(tape.rows.len(), 0), vec![0.0; tape.variables]);
        let mut gradients = Self { composite, order: Vec::new(), is_composite, arguments, scratch };
        gradients.find_patterns(tape);
        gradients
    }

    fn find_patterns(&mut self, tape: &Tape) {
        let (mut seen_in, mut pattern) = (vec![usize::MAX; tape.variables], Vec::new());
        for (row, terms) in tape.rows.terms.iter().enumerate() {
            if row < tape.totals.len() {
                terms.iter().for_each(|(column, _)| self.composite.push(column, 0.0));
            } else if self.is_composite[row] {
                resources::checkpoint();
                let mut work = 0;
                let mut note = |columns: &[u32]| {
                    work += columns.len();
                    if pattern.len() < tape.variables {
                        pattern.extend(
                            columns
                                .iter()
                                .filter(|&&j| std::mem::replace(&mut seen_in[j as usize], row) != row),
                        );
                    }
                };
                let (variables, elements) = terms.split_at(tape.variables);
                note(variables.columns);
                let arguments = elements.iter().flat_map(|(slot, _)| self.arguments_of(tape, slot));
                arguments.for_each(|k| note(self.of(tape, k).columns));
                pattern.sort_unstable();
                self.composite.reserve(pattern.len(), "the Jacobian");
                pattern.drain(..).for_each(|column: u32| self.composite.push(column as usize, 0.0));
                self.order.push(Composite { row: row as u32, work: u32::try_from(work).unwrap_or(u32::MAX) });
            }
            self.composite.end_row();
        }
    }

    #[inline(always)]
    pub fn of<'a>(&'a self, tape: &'a Tape, row: usize) -> Row<'a> {
        if self.is_composite[row] { &self.composite } else { &tape.rows.terms }.row(row)
    }

    pub fn is_composite(&self, row: usize) -> bool {
        self.is_composite[row]
    }

    /// The rows that have elements, in the order of evaluation.
    pub fn composite_rows(&self) -> impl DoubleEndedIterator<Item = usize> {
        self.order.iter().map(|composite| composite.row as usize)
    }

    #[inline(always)]
    pub fn arguments_of(&self, tape: &Tape, slot: usize) -> Range<usize> {
        let rows = &self.arguments[slot - tape.variables];
        rows.start as usize..rows.end as usize
    }

    /// The first argument, if the terms are elements side by side of one run of a smooth function.
    #[inline]
    pub fn first_of_parallel(&self, tape: &Tape, terms: Row<'_>) -> Option<usize> {
        let first = terms.first_of_unbroken().filter(|&first| first >= tape.variables)?;
        let run = &tape.runs[tape.runs.partition_point(|run| run.slots.end <= first)];
        let is_within = first + terms.len() <= run.slots.end && matches!(run.operation, Operation::Smooth(_));
        is_within.then(|| self.arguments_of(tape, first).start)
    }

    pub fn update(&mut self, tape: &Tape, sweep: &Sweep) {
        for (row, total) in sweep.totals.iter().enumerate() {
            let range = self.composite.range(row);
            self.composite.values[range].copy_from_slice(&total.gradient);
        }
        for run in tape.runs.iter().filter(|run| run.operation.is_choice()) {
            let chosen = run.rows.clone().filter(|&row| sweep.derivatives[row] != 0.0).map(|row| row as u32);
            for (slot, row) in run.slots.clone().zip(chosen) {
                self.arguments[slot - tape.variables] = row..row + 1;
            }
        }
        let mut sum = std::mem::take(&mut self.scratch);
        for &Composite { row, work } in &self.order {
            resources::checkpoint_at(row as usize);
            let terms = tape.rows.terms.row(row as usize);
            parallel::sum_blocks(terms.len(), work as usize, &mut sum, |block, sum| {
                self.add_terms(tape, sweep, terms.slice(block), sum);
            });
            let range = self.composite.range(row as usize);
            for (value, &column) in
                self.composite.values[range.clone()].iter_mut().zip(&self.composite.columns[range])
            {
                *value = std::mem::take(&mut sum[column as usize]);
            }
        }
        self.scratch = sum;
    }

    #[inline(always)]
    fn add_terms(&self, tape: &Tape, sweep: &Sweep, terms: Row<'_>, sum: &mut [f64]) {
        for (slot, weight) in terms.iter() {
            if slot < tape.variables {
                sum[slot] += weight;
            } else {
                self.arguments_of(tape, slot)
                    .for_each(|k| self.of(tape, k).add_to(weight * sweep.derivatives[k], sum));
            }
        }
    }
}
