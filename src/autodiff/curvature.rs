//! The Hessian of the Lagrangian, as a sum of one outer product for each argument of each element.
//!
//! With `w_e` the derivative of the Lagrangian in element `e`, a function `φ(u)` adds
//! `w_e φ'' ∇u ∇uᵀ`, and a product `a b` adds `w_e (∇a ∇bᵀ + ∇b ∇aᵀ)`.

use super::gradients::Gradients;
use super::sweep::Sweep;
use crate::linalg::{Accumulator, Csr, Hessian, Row, parallel, vector};
use crate::model::{Operation, Tape};

/// An outer product with more entries than this may be cheaper kept as a factor than formed.
const WIDE: usize = 48 * 48;
/// With at most this many variables, a dense triangle can serve as the workspace.
const MOST_DENSE: usize = 2048;

/// An argument, and the one that its second derivative pairs it with.
#[derive(Clone, Copy)]
struct Term {
    row: u32,
    partner: u32,
}

/// How the formed outer products are added up.
enum Assembly {
    /// Term by term, into a full triangle: for many terms in few variables.
    Dense(Vec<Term>),
    /// Row by row. For each variable, the terms it is in, and its position in each one's gradient.
    Sparse { starts: Vec<usize>, uses: Vec<(Term, u32)> },
}

pub struct Curvature {
    pattern: Csr,
    assembly: Assembly,
    /// Wide terms that are few, which are never formed.
    factored: Vec<Term>,
}

/// What the passes below read.
#[derive(Clone, Copy)]
struct Rows<'a>(&'a Tape, &'a Gradients);

impl<'a> Rows<'a> {
    #[inline]
    fn of(self, term: Term) -> (Row<'a>, Row<'a>) {
        (self.1.of(self.0, term.row as usize), self.1.of(self.0, term.partner as usize))
    }

    fn cost(self, term: Term) -> usize {
        let (a, b) = self.of(term);
        a.len() * b.len()
    }
}

impl Curvature {
    pub fn new(tape: &Tape, gradients: &Gradients) -> Self {
        let (n, rows) = (tape.variables, Rows(tape, gradients));
        let mut terms = Vec::with_capacity(tape.objective());
        for run in tape.runs.iter().filter(|run| run.operation != Operation::Shift) {
            let (first, flip) = (run.rows.start, usize::from(run.operation == Operation::Product));
            let term = |k: usize| Term { row: (first + k) as u32, partner: (first + (k ^ flip)) as u32 };
            terms.extend((0..run.rows.len()).map(term));
        }
        let (wide, narrow): (Vec<Term>, Vec<Term>) = terms.iter().partition(|&&term| rows.cost(term) > WIDE);
        let fills = |terms: &[Term]| {
            n <= MOST_DENSE && terms.iter().map(|&t| rows.cost(t)).sum::<usize>() >= 4 * n * n
        };
        let (formed, factored) =
            if wide.len() >= n || fills(&narrow) { (terms, Vec::new()) } else { (narrow, wide) };
        let (pattern, assembly) = if fills(&formed) {
            (full_triangle(n), Assembly::Dense(formed))
        } else {
            sparse_plan(n, rows, &formed)
        };
        Self { pattern, assembly, factored }
    }

    pub fn hessian(
        &self,
        tape: &Tape,
        sweep: &Sweep,
        gradients: &Gradients,
        objective: f64,
        rest: &[f64],
    ) -> Hessian {
        let (rows, weights) = (Rows(tape, gradients), weights(tape, sweep, gradients, objective, rest));
        let mut hessian = Hessian { lower: self.pattern.clone(), ..Hessian::default() };
        match &self.assembly {
            Assembly::Dense(terms) => add_dense(rows, terms, &weights, &mut hessian.lower.values),
            Assembly::Sparse { starts, uses } => add_sparse(rows, starts, uses, &weights, &mut hessian.lower),
        }
        self.factored
            .iter()
            .for_each(|&term| push_factor(rows, term, weights[term.row as usize], &mut hessian));
        hessian
    }
}

/// The backward sweep: for each argument, the weight of its outer product.
fn weights(
    tape: &Tape,
    sweep: &Sweep,
    gradients: &Gradients,
    objective: f64,
    multipliers: &[f64],
) -> Vec<f64> {
    // First, for each argument, the derivative of the Lagrangian in its element.
    let mut weights = vec![0.0; tape.objective()];
    for row in gradients.composite_rows().rev() {
        let adjoint = match row.checked_sub(tape.objective()) {
            Some(0) => objective,
            Some(output) => multipliers[output - 1],
            None => weights[row] * sweep.slopes[row],
        };
        for (slot, weight) in tape.rows.terms.row(row).split_at(tape.variables).1.iter() {
            gradients.arguments_of(tape, slot).for_each(|k| weights[k] += adjoint * weight);
        }
    }
    for (weight, curvature) in weights.iter_mut().zip(&sweep.curvatures) {
        *weight = if *weight == 0.0 { 0.0 } else { *weight * curvature };
    }
    weights
}

fn full_triangle(n: usize) -> Csr {
    let mut pattern = Csr::with_capacity(n, n * (n + 1) / 2);
    for i in 0..n {
        (0..=i).for_each(|j| pattern.push(j, 0.0));
        pattern.end_row();
    }
    pattern
}

fn sparse_plan(n: usize, rows: Rows<'_>, terms: &[Term]) -> (Csr, Assembly) {
    let mut starts = vec![0; n + 1];
    terms.iter().flat_map(|&term| rows.of(term).0.columns).for_each(|&i| starts[i as usize + 1] += 1);
    (0..n).for_each(|i| starts[i + 1] += starts[i]);
    let (mut next, mut uses) = (starts.clone(), vec![(Term { row: 0, partner: 0 }, 0); starts[n]]);
    for &term in terms {
        for (position, &i) in rows.of(term).0.columns.iter().enumerate() {
            uses[next[i as usize]] = (term, position as u32);
            next[i as usize] += 1;
        }
    }
    let (mut pattern, mut seen_in) = (Csr::with_capacity(n, n), vec![usize::MAX; n]);
    for i in 0..n {
        for &(term, _) in &uses[starts[i]..starts[i + 1]] {
            for (j, _) in rows.of(term).1.iter().take_while(|&(j, _)| j < i) {
                if std::mem::replace(&mut seen_in[j], i) != i {
                    pattern.push(j, 0.0);
                }
            }
        }
        pattern.columns[pattern.starts[i]..].sort_unstable();
        pattern.push(i, 0.0);
        pattern.end_row();
    }
    (pattern, Assembly::Sparse { starts, uses })
}

fn add_dense(rows: Rows<'_>, terms: &[Term], weights: &[f64], triangle: &mut [f64]) {
    let work = terms.iter().map(|&term| rows.cost(term)).sum::<usize>() / 2;
    parallel::sum_blocks(terms.len(), work, triangle, |block, triangle| {
        for &term in terms[block].iter().filter(|term| weights[term.row as usize] != 0.0) {
            let (a, b) = rows.of(term);
            for (position, (i, value)) in a.iter().enumerate() {
                let left =
                    if term.row == term.partner { b.slice(0..position + 1) } else { b.split_at(i + 1).0 };
                left.add_to(weights[term.row as usize] * value, &mut triangle[i * (i + 1) / 2..]);
            }
        }
    });
}

fn add_sparse(rows: Rows<'_>, starts: &[usize], uses: &[(Term, u32)], weights: &[f64], lower: &mut Csr) {
    let mut sum = vec![0.0; lower.rows()];
    for i in 0..lower.rows() {
        for &(term, position) in &uses[starts[i]..starts[i + 1]] {
            let (a, b) = rows.of(term);
            let weight = weights[term.row as usize] * a.values[position as usize];
            b.iter().take_while(|&(j, _)| j <= i).for_each(|(j, value)| sum[j] += weight * value);
        }
        for k in lower.range(i) {
            lower.values[k] = std::mem::take(&mut sum[lower.columns[k] as usize]);
        }
    }
}

/// Adds a term as one factor. The two terms of a product become the two sides of
/// `2 (a bᵀ + b aᵀ) = (a + b)(a + b)ᵀ - (a - b)(a - b)ᵀ`.
fn push_factor(rows: Rows<'_>, term: Term, weight: f64, hessian: &mut Hessian) {
    let (a, b) = rows.of(term);
    let side = if term.row <= term.partner { 1.0 } else { -1.0 };
    hessian.signs.push(if side * weight < 0.0 { -1.0 } else { 1.0 });
    if term.row == term.partner {
        let root = weight.abs().sqrt();
        a.iter().for_each(|(j, value)| hessian.factors.push(j, root * value));
        return hessian.factors.end_row();
    }
    // Giving both vectors one size leaves their product alone, and keeps the two sides from cancelling.
    let (size_a, size_b) =
        (vector::largest(a.values.iter().copied()), vector::largest(b.values.iter().copied()));
    let root = (0.5 * weight.abs() * size_a * size_b).sqrt();
    let mut sum = Accumulator::default();
    sum.add_row(if root == 0.0 { 0.0 } else { root / size_a }, a);
    sum.add_row(if root == 0.0 { 0.0 } else { side * root / size_b }, b);
    sum.end_row_with_zeros(&mut hessian.factors);
}
