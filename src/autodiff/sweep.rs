//! The forward sweep: each element's value, and its derivatives in its own arguments.

use super::elementary;
use super::total::{self, ELEMENT_COST, Summed};
use crate::linalg::{Panel, parallel, vector};
use crate::model::Function;
use crate::standard::{Operation, Run, Tape};

pub struct Sweep {
    /// The values of the variables and of the elements.
    pub slots: Vec<f64>,
    /// For each argument, the derivative of its element with respect to it.
    pub derivatives: Vec<f64>,
    /// For each argument, the second derivative with respect to it and to its partner: the other
    /// factor of a product, or else itself.
    pub second_derivatives: Vec<f64>,
    pub totals: Vec<Summed>,
    pub smoothing: f64,
}

impl Sweep {
    pub fn new(tape: &Tape) -> Self {
        let arguments = || vec![0.0; tape.objective()];
        Self {
            slots: vec![0.0; tape.slots()],
            derivatives: arguments(),
            second_derivatives: arguments(),
            totals: tape.totals.iter().map(Summed::new).collect(),
            smoothing: 0.0,
        }
    }

    pub fn run(&mut self, tape: &Tape, x: &[f64]) {
        self.slots[..x.len()].copy_from_slice(x);
        for run in &tape.runs {
            let (known, rest) = self.slots.split_at_mut(run.slots.start);
            let values = &mut rest[..run.slots.len()];
            let (derivatives, second_derivatives) =
                (&mut self.derivatives[run.rows.clone()], &mut self.second_derivatives[run.rows.clone()]);
            let argument = |row: usize| tape.rows.terms.row(row).dot(known) + tape.rows.constants[row];
            let write_arguments = |first: usize, out: &mut [f64]| {
                tape.rows.terms.write_times(first, known, out);
                vector::add_scaled(out, 1.0, &tape.rows.constants[first..]);
            };
            match run.operation {
                Operation::Smooth(function) => {
                    let (smoothing, panel) =
                        (self.smoothing, run.panel.as_ref().map(|panel| (panel, panel.gather(x))));
                    in_blocks(
                        tape,
                        run,
                        [values, derivatives, second_derivatives],
                        |block, [values, derivatives, second_derivatives]| {
                            let first = run.rows.start + block * Panel::BLOCK;
                            if let Some((panel, x)) = &panel {
                                panel.times(block, x, values);
                                vector::add_scaled(values, 1.0, &tape.rows.constants[first..]);
                            } else {
                                write_arguments(first, values);
                            }
                            elementary::apply(function, smoothing, values, derivatives, second_derivatives);
                            if function == Function::Norm && !tape.has_inner_norms {
                                values.iter_mut().for_each(|value| *value -= smoothing);
                            }
                        },
                    );
                }
                Operation::Product => {
                    write_arguments(run.rows.start, derivatives);
                    for (value, [a, b]) in values.iter_mut().zip(derivatives.as_chunks_mut().0) {
                        (*value, *a, *b) = (*a * *b, *b, *a);
                    }
                    second_derivatives.fill(1.0);
                }
                Operation::Totals => {
                    let (totals, work) =
                        (self.totals.iter_mut().zip(&tape.totals), tape.totals.iter().map(total::cost));
                    values.copy_from_slice(&parallel::map(totals, work.sum(), |(own, total)| {
                        own.update(total, x)
                    }));
                    derivatives.fill(1.0);
                    second_derivatives.fill(1.0);
                }
                Operation::Max(_) | Operation::Select => {
                    let arity = run.operation.arity();
                    derivatives.fill(0.0);
                    for (k, value) in values.iter_mut().enumerate() {
                        let first = run.rows.start + arity * k;
                        let chosen = run.operation.choose(|position| argument(first + position));
                        (*value, derivatives[arity * k + chosen]) = (argument(first + chosen), 1.0);
                    }
                }
                Operation::External { number, arguments } => {
                    let (n, function) = (arguments as usize, &tape.externals[number as usize]);
                    let (u, mut gradient) =
                        (Vec::from_iter(run.rows.clone().step_by(n).map(argument)), vec![0.0; n]);
                    values[0] = function.evaluate(&u, Some([&mut gradient, second_derivatives]));
                    derivatives.iter_mut().step_by(n + 1).zip(gradient).for_each(|(entry, own)| *entry = own);
                }
                Operation::Shift => {
                    values[0] = run.rows.clone().map(argument).fold(f64::NEG_INFINITY, f64::max)
                }
            }
        }
    }

    /// The value of one of the tape's rows.
    #[inline]
    pub fn row(&self, tape: &Tape, row: usize) -> f64 {
        let (terms, mut sum) = (tape.rows.terms.row(row), [tape.rows.constants[row]]);
        if terms.len() < parallel::WORTH_A_THREAD {
            return sum[0] + terms.dot(&self.slots);
        }
        parallel::sum_blocks(terms.len(), terms.len(), &mut sum, |block, sum| {
            sum[0] += terms.slice(block).dot(&self.slots)
        });
        sum[0]
    }

    pub fn least_norm(&self, tape: &Tape) -> f64 {
        let norms = tape.runs.iter().filter(|run| run.operation == Operation::Smooth(Function::Norm));
        norms
            .flat_map(|run| &self.slots[run.slots.clone()])
            .fold(f64::INFINITY, |least, &norm| least.min(norm))
    }
}

/// Calls `work` with the number of each block of a run and its part of each array, on threads if that pays.
fn in_blocks(
    tape: &Tape,
    run: &Run,
    [a, b, c]: [&mut [f64]; 3],
    work: impl Fn(usize, [&mut [f64]; 3]) + Sync,
) {
    let (starts, size) = (&tape.rows.terms.starts, Panel::BLOCK);
    // Without a data matrix, much of the time goes into moving the arguments to the other core and the results back.
    let cost = (starts[run.rows.end] - starts[run.rows.start] + ELEMENT_COST * a.len())
        / if run.panel.is_some() { 1 } else { 8 };
    let blocks = a.chunks_mut(size).zip(b.chunks_mut(size)).zip(c.chunks_mut(size)).enumerate();
    parallel::map(blocks, cost, |(block, ((a, b), c))| work(block, [a, b, c]));
}
