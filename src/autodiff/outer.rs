//! Sums of outer products of gradients: into a dense triangle, into sparse rows, or kept as factors.

use super::gradients::Gradients;
use crate::linalg::{Accumulator, Csr, Hessian, Row, parallel, vector};
use crate::resources::{self, memory};
use crate::standard::{Run, Tape};

pub const HESSIAN: &str = "the Hessian";

/// An argument, and the one that its second derivative pairs it with.
#[derive(Clone, Copy)]
pub struct Term {
    pub row: u32,
    pub partner: u32,
}

/// What the passes below read.
#[derive(Clone, Copy)]
pub struct Rows<'a>(pub &'a Tape, pub &'a Gradients);

impl<'a> Rows<'a> {
    #[inline(always)]
    pub fn of(self, term: Term) -> (Row<'a>, Row<'a>) {
        (self.1.of(self.0, term.row as usize), self.1.of(self.0, term.partner as usize))
    }

    pub fn cost(self, term: Term) -> usize {
        let (a, b) = self.of(term);
        a.len() * b.len()
    }
}

pub fn terms_of(run: &Run) -> impl Iterator<Item = Term> {
    let (first, operation) = (run.rows.start, run.operation);
    let term =
        move |k| Some(Term { row: (first + k) as u32, partner: (first + operation.partner(k)?) as u32 });
    (0..run.rows.len()).map_while(term)
}

/// Full over the first `width` of `n` variables, and diagonal after them.
pub fn full_triangle(width: usize, n: usize) -> Csr {
    let mut pattern = Csr::with_capacity(n, width * width / 2 + n);
    for i in 0..n {
        (if i < width { 0 } else { i }..=i).for_each(|j| pattern.push(j, 0.0));
        pattern.end_row();
    }
    pattern
}

/// For each variable, the terms that it is in with its position in each one's gradient, and where they start.
pub fn uses_of(n: usize, rows: Rows<'_>, terms: &[Term]) -> (Vec<usize>, Vec<(Term, u32)>) {
    let mut starts = vec![0; n + 1];
    terms.iter().flat_map(|&term| rows.of(term).0.columns).for_each(|&i| starts[i as usize + 1] += 1);
    (0..n).for_each(|i| starts[i + 1] += starts[i]);
    memory::reserve(size_of::<(Term, u32)>() * starts[n], HESSIAN);
    let (mut next, mut uses) = (starts.clone(), vec![(Term { row: 0, partner: 0 }, 0); starts[n]]);
    for &term in terms {
        for (position, &i) in rows.of(term).0.columns.iter().enumerate() {
            uses[next[i as usize]] = (term, position as u32);
            next[i as usize] += 1;
        }
    }
    (starts, uses)
}

pub fn sparse_pattern(rows: Rows<'_>, starts: &[usize], uses: &[(Term, u32)]) -> Csr {
    let n = starts.len() - 1;
    let (mut pattern, mut seen_in) = (Csr::with_capacity(n, n), vec![usize::MAX; n]);
    for i in 0..n {
        resources::checkpoint();
        let own = uses[starts[i]..starts[i + 1]].iter().map(|&(term, _)| rows.of(term).1.len());
        pattern.reserve(own.sum::<usize>().min(i) + 1, HESSIAN);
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
    pattern
}

pub fn add_dense(rows: Rows<'_>, terms: &[Term], weights: &[f64], triangle: &mut [f64]) {
    let work = terms.iter().map(|&term| rows.cost(term)).sum::<usize>() / 2;
    parallel::sum_blocks(terms.len(), work, triangle, |block, triangle| {
        for &term in terms[block].iter().filter(|term| weights[term.row as usize] != 0.0) {
            resources::checkpoint_at(term.row as usize);
            let (a, b) = rows.of(term);
            for (position, (i, value)) in a.iter().enumerate() {
                let left =
                    if term.row == term.partner { b.slice(0..position + 1) } else { b.split_at(i + 1).0 };
                left.add_to(weights[term.row as usize] * value, &mut triangle[i * (i + 1) / 2..]);
            }
        }
    });
}

pub fn add_sparse(rows: Rows<'_>, starts: &[usize], uses: &[(Term, u32)], weights: &[f64], lower: &mut Csr) {
    if uses.is_empty() {
        return;
    }
    let mut sum = vec![0.0; lower.rows()];
    for i in (0..lower.rows()).filter(|&i| starts[i] < starts[i + 1]) {
        resources::checkpoint();
        for &(term, position) in
            uses[starts[i]..starts[i + 1]].iter().filter(|it| weights[it.0.row as usize] != 0.0)
        {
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
pub fn push_factor(rows: Rows<'_>, term: Term, weight: f64, hessian: &mut Hessian) {
    let (a, b) = rows.of(term);
    let side = if term.row <= term.partner { 1.0 } else { -1.0 };
    hessian.signs.push(if side * weight < 0.0 { -1.0 } else { 1.0 });
    let first = hessian.factors.entries();
    if term.row == term.partner {
        let root = weight.abs().sqrt();
        hessian.factors.columns.extend_from_slice(a.columns);
        hessian.factors.values.extend(a.values.iter().map(|value| root * value));
        hessian.factors.end_row();
    } else {
        push_side(a, b, side, weight, &mut hessian.factors);
    }
    if weight == 0.0 {
        hessian.factors.values[first..].fill(0.0);
    }
}

fn push_side(a: Row<'_>, b: Row<'_>, side: f64, weight: f64, factors: &mut Csr) {
    // Giving both vectors one size leaves their product alone, and keeps the two sides from cancelling.
    let (size_a, size_b) =
        (vector::norm_inf(a.values.iter().copied()), vector::norm_inf(b.values.iter().copied()));
    let root = (0.5 * weight.abs() * size_a * size_b).sqrt();
    let mut sum = Accumulator::default();
    sum.add_row(if root == 0.0 { 0.0 } else { root / size_a }, a);
    sum.add_row(if root == 0.0 { 0.0 } else { side * root / size_b }, b);
    sum.end_row_with_zeros(factors);
}
