//! The gradient of each row of a tape, as a sparse vector, by the chain rule.

use std::ops::Range;

use super::sweep::Sweep;
use crate::linalg::{Csr, Row, parallel};
use crate::resources;
use crate::standard::{Operation, Tape};

/// The place of a constant 1 among [`Gradients::values`].
const ONE: u32 = 0;
/// A gradient that takes at most this many multiplications for each term of its row is listed as [`Step`]s, up to
/// so many in all.
const MAX_STEPS: [usize; 2] = [12, 1 << 24];

pub struct Gradients {
    /// A row for each of the tape's. It is empty for a row of variables alone, which is its own gradient.
    /// The first rows are the gradients of the totals.
    composite: Csr,
    /// The rows that have elements.
    composite_rows: Vec<u32>,
    /// What computes those, in order.
    passes: Vec<Pass>,
    steps: Vec<Step>,
    /// For each entry of `composite` that steps compute, its row's coefficient of that variable.
    linear: Vec<f64>,
    is_composite: Vec<bool>,
    /// For each element, the rows of the arguments that it has a derivative in. A choice has only its chosen
    /// one, since the others may be undefined.
    arguments: Vec<Range<u32>>,
    /// Zero between uses.
    scratch: Vec<f64>,
}

enum Pass {
    /// One row, whose gradient takes this many multiplications.
    Row { row: usize, work: usize },
    /// Consecutive rows of short terms, as one loop: their entries of `composite` and of `linear`, and their steps.
    Steps { entries: Range<usize>, linear: usize, steps: Range<usize> },
}

/// Adds `coefficient · derivatives[argument] · values[source]` to `values[target]`.
struct Step {
    target: u32,
    source: u32,
    argument: u32,
    coefficient: f64,
}

/// An entry of a gradient, which is `coefficient · values[value]`.
pub struct Factor {
    pub column: u32,
    pub value: u32,
    pub coefficient: f64,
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
        let composite = Csr { starts: vec![1], columns: vec![0], values: vec![1.0] };
        let (scratch, (composite_rows, passes, steps, linear)) =
            (vec![0.0; tape.variables], Default::default());
        let mut gradients =
            Self { composite, composite_rows, passes, steps, linear, is_composite, arguments, scratch };
        gradients.find_patterns(tape);
        gradients
    }

    fn find_patterns(&mut self, tape: &Tape) {
        let (mut seen_in, mut pattern) = (vec![usize::MAX; tape.variables], Vec::<u32>::new());
        let (mut entry_of, has_choices) =
            (vec![0; tape.variables], tape.runs.iter().any(|run| run.operation.is_choice()));
        for (row, terms) in tape.rows.terms.iter().enumerate() {
            if row < tape.totals.len() {
                terms.iter().for_each(|(column, _)| self.composite.push(column, 0.0));
            } else if self.is_composite[row] {
                resources::checkpoint_at(self.composite_rows.len());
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
                for column in pattern.drain(..) {
                    entry_of[column as usize] = self.composite.entries() as u32;
                    self.composite.push(column as usize, 0.0);
                }
                self.composite_rows.push(row as u32);
                let fits =
                    self.steps.len() + work <= MAX_STEPS[1] && self.composite.entries() < u32::MAX as usize;
                if fits
                    && !has_choices
                    && work <= MAX_STEPS[0] * terms.len()
                    && !self.has_panel(tape, elements)
                {
                    self.list_steps(tape, row, &entry_of);
                } else {
                    resources::checkpoint();
                    self.passes.push(Pass::Row { row, work });
                }
            }
            self.composite.end_row();
        }
    }

    /// Whether a long row sums over a data matrix, which is too large to list.
    fn has_panel(&self, tape: &Tape, elements: Row<'_>) -> bool {
        let overlaps = |slots: &Range<usize>| {
            elements.split_at(slots.start).1.split_at(slots.end).0.len() > MAX_STEPS[0]
        };
        tape.panels.iter().any(|&run| overlaps(&tape.runs[run].slots))
    }

    /// Lists the steps of the open last row of `composite`, which has each variable at `entry_of`.
    fn list_steps(&mut self, tape: &Tape, row: usize, entry_of: &[u32]) {
        let (own, first_linear) = (self.composite.starts[row]..self.composite.entries(), self.linear.len());
        let (variables, elements) = tape.rows.terms.row(row).split_at(tape.variables);
        self.linear.resize(first_linear + own.len(), 0.0);
        variables
            .iter()
            .for_each(|(j, value)| self.linear[first_linear + entry_of[j] as usize - own.start] = value);
        let (first_step, mut listed) = (self.steps.len(), std::mem::take(&mut self.steps));
        for (slot, weight) in elements.iter() {
            for k in self.arguments_of(tape, slot) {
                listed.extend(self.factors(tape, k).map(|Factor { column, value, coefficient }| Step {
                    target: entry_of[column as usize],
                    source: value,
                    argument: k as u32,
                    coefficient: weight * coefficient,
                }));
            }
        }
        match self.passes.last_mut() {
            Some(Pass::Steps { entries, steps, .. }) => (entries.end, steps.end) = (own.end, listed.len()),
            _ => self.passes.push(Pass::Steps {
                entries: own,
                linear: first_linear,
                steps: first_step..listed.len(),
            }),
        }
        self.steps = listed;
    }

    /// The entries of a row's gradient, in a form that holds at every point.
    #[inline]
    pub fn factors<'a>(&'a self, tape: &'a Tape, row: usize) -> impl Iterator<Item = Factor> + 'a {
        let (first, is_composite) = (self.composite.starts[row], self.is_composite[row]);
        self.of(tape, row).iter().enumerate().map(move |(k, (column, entry))| {
            let (value, coefficient) = if is_composite { ((first + k) as u32, 1.0) } else { (ONE, entry) };
            Factor { column: column as u32, value, coefficient }
        })
    }

    /// What a [`Factor`] refers to.
    pub fn values(&self) -> &[f64] {
        &self.composite.values
    }

    #[inline(always)]
    pub fn of<'a>(&'a self, tape: &'a Tape, row: usize) -> Row<'a> {
        if self.is_composite[row] { &self.composite } else { &tape.rows.terms }.row(row)
    }

    /// Adds the gradients of these rows below those of `out`.
    pub fn append(&self, tape: &Tape, rows: Range<usize>, out: &mut Csr) {
        if self.is_composite[rows.clone()].contains(&false) {
            rows.for_each(|row| out.push_row(self.of(tape, row)));
        } else {
            out.append_rows(&self.composite, rows);
        }
    }

    pub fn is_composite(&self, row: usize) -> bool {
        self.is_composite[row]
    }

    /// The rows that have elements, in the order of evaluation.
    pub fn composite_rows(&self) -> impl DoubleEndedIterator<Item = usize> {
        self.composite_rows.iter().map(|&row| row as usize)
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
        for (k, pass) in self.passes.iter().enumerate() {
            resources::checkpoint_at(k);
            let (row, work) = match pass {
                &Pass::Row { row, work } => (row, work),
                Pass::Steps { entries, linear, steps } => {
                    let values = &mut self.composite.values[..];
                    values[entries.clone()].copy_from_slice(&self.linear[*linear..][..entries.len()]);
                    for &Step { target, source, argument, coefficient } in &self.steps[steps.clone()] {
                        values[target as usize] +=
                            coefficient * sweep.derivatives[argument as usize] * values[source as usize];
                    }
                    continue;
                }
            };
            let terms = tape.rows.terms.row(row);
            parallel::sum_blocks(terms.len(), work, &mut sum, |block, sum| {
                self.add_terms(tape, sweep, terms.slice(block), sum);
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
