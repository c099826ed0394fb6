//! The Hessian of the Lagrangian, as a sum of one outer product for each argument of each element.
//!
//! With `w_e` the derivative of the Lagrangian in element `e`, a function `φ(u)` adds
//! `w_e φ'' ∇u ∇uᵀ`, and a product `a b` adds `w_e (∇a ∇bᵀ + ∇b ∇aᵀ)`.

use super::gradients::Gradients;
use super::gram::Gram;
use super::products::Products;
use super::sweep::Sweep;
use super::total;
use crate::linalg::{Accumulator, Csr, Hessian, Panel, Row, parallel, vector};
use crate::resources::{self, memory};
use crate::standard::{Run, Tape};

/// An outer product with more entries than this may be cheaper kept as a factor than formed.
const WIDE: usize = 48 * 48;
/// One with at most this many is listed among the [`Products`], unless all those together have more than the second.
const SHORT: [usize; 2] = [6 * 6, 1 << 24];
/// What an entry takes in the Hessian and in its copy in the KKT matrix.
const BYTES_PER_ENTRY: usize = 24;
const HESSIAN: &str = "the Hessian";
/// With at most this many variables, a dense triangle can serve as the workspace.
const MAX_DENSE: usize = 2048;

/// An argument, and the one that its second derivative pairs it with.
#[derive(Clone, Copy)]
struct Term {
    row: u32,
    partner: u32,
}

/// How the formed outer products are added up.
enum Assembly {
    /// Term by term, and panel by panel, into a full triangle over the leading `width` variables.
    Dense { width: usize, terms: Vec<Term>, panels: Vec<Gram> },
    /// Row by row. For each variable, the terms it is in, and its position in each one's gradient.
    Sparse { starts: Vec<usize>, uses: Vec<(Term, u32)> },
}

/// A function of a multiple of one variable.
struct Diagonal {
    row: u32,
    variable: u32,
    coefficient: f64,
}

pub struct HessianPlan {
    pattern: Csr,
    assembly: Assembly,
    diagonal: Vec<Diagonal>,
    products: Products,
    /// Wide terms that are few, which are never formed.
    factored: Vec<Term>,
    /// For each total, the derivative of the Lagrangian in it.
    totals: Vec<f64>,
    /// For each argument, the weight of its outer product.
    weights: Vec<f64>,
}

/// What the passes below read.
#[derive(Clone, Copy)]
struct Rows<'a>(&'a Tape, &'a Gradients);

impl<'a> Rows<'a> {
    #[inline(always)]
    fn of(self, term: Term) -> (Row<'a>, Row<'a>) {
        (self.1.of(self.0, term.row as usize), self.1.of(self.0, term.partner as usize))
    }

    fn cost(self, term: Term) -> usize {
        let (a, b) = self.of(term);
        a.len() * b.len()
    }
}

impl HessianPlan {
    pub fn new(tape: &Tape, gradients: &Gradients) -> Self {
        let (n, rows) = (tape.variables, Rows(tape, gradients));
        let (mut diagonal, mut narrow, mut wide, mut in_panels) = (Vec::new(), Vec::new(), Vec::new(), 0);
        let mut unformed = Vec::new();
        for run in &tape.runs {
            if let Some(panel) = &run.panel {
                in_panels += panel.gram_cost();
                continue;
            }
            for term in terms_of(run) {
                match (rows.cost(term), rows.of(term).0) {
                    (1, Row { columns: &[variable], values: &[coefficient] })
                        if term.row == term.partner && !gradients.is_composite(term.row as usize) =>
                    {
                        diagonal.push(Diagonal { row: term.row, variable, coefficient });
                    }
                    _ if tape.is_factored && term.row == term.partner => unformed.push(term),
                    (..=WIDE, _) => narrow.push(term),
                    _ => wide.push(term),
                }
            }
        }
        // A total's Hessian has the pattern of its gradient's outer product.
        let totals: Vec<Term> = (0..tape.totals.len() as u32).map(|row| Term { row, partner: row }).collect();
        let in_totals: usize = tape.totals.iter().map(|total| total.panel().gram_cost()).sum();
        let panels = || tape.panels.iter().map(|&run| &tape.runs[run]);
        let lasts =
            narrow.iter().chain(&wide).chain(&totals).filter_map(|&term| rows.of(term).0.columns.last());
        let width = lasts
            .chain(panels().flat_map(|run| &run.panel).flat_map(Panel::columns))
            .max()
            .map_or(0, |&last| last as usize + 1);
        let cost = |terms: &[Term]| terms.iter().map(|&term| rows.cost(term)).sum::<usize>();
        // Fewer wide terms than variables are cheaper as factors, unless the triangle is full anyway.
        let tall = wide.len() + panels().map(|run| run.rows.len()).sum::<usize>() >= width;
        let filled = in_totals + cost(&narrow) + if tall { in_panels + cost(&wide) } else { 0 };
        let is_dense = width <= MAX_DENSE && filled >= 4 * width * width;
        if !is_dense {
            panels()
                .flat_map(terms_of)
                .for_each(|term| if rows.cost(term) > WIDE { &mut wide } else { &mut narrow }.push(term));
            narrow.extend(totals);
        }
        if is_dense || wide.len() >= width {
            narrow.append(&mut wide);
        }
        let (mut uses, mut products) = ((!is_dense).then(|| uses_of(n, rows, &narrow)), Products::default());
        let pattern = uses
            .as_ref()
            .map_or_else(|| full_triangle(width, n), |(starts, uses)| sparse_pattern(rows, starts, uses));
        let is_short = |term: &Term| rows.cost(*term) <= SHORT[0];
        let listed: usize = narrow.iter().filter(|term| is_short(term)).map(|&term| rows.cost(term)).sum();
        if !tape.has_constant_hessian() && listed <= SHORT[1] && pattern.entries() < u32::MAX as usize {
            for (k, Term { row, partner }) in narrow.extract_if(.., |term| is_short(term)).enumerate() {
                resources::checkpoint_at(k);
                products.push(tape, gradients, [row, partner], &pattern);
            }
            uses = uses.map(|_| uses_of(n, rows, &narrow));
        }
        let assembly = match uses {
            Some((starts, uses)) => Assembly::Sparse { starts, uses },
            None => {
                Assembly::Dense { width, terms: narrow, panels: panels().map(|_| Gram::default()).collect() }
            }
        };
        let totals = vec![0.0; tape.totals.len()];
        Self {
            pattern,
            assembly,
            diagonal,
            products,
            factored: [wide, unformed].concat(),
            totals,
            weights: Vec::new(),
        }
    }

    /// Finds the weight of each outer product. Negative weights of roots and logarithms of
    /// nonlinear arguments are multiplied by `concavity`.
    pub fn backward_sweep(
        &mut self,
        tape: &Tape,
        sweep: &Sweep,
        gradients: &Gradients,
        objective: f64,
        multipliers: &[f64],
        concavity: f64,
    ) {
        // First, for each argument, the derivative of the Lagrangian in its element.
        let weights = &mut self.weights;
        weights.clear();
        weights.resize(tape.objective(), 0.0);
        for row in gradients.composite_rows().rev() {
            let adjoint = match row.checked_sub(tape.objective()) {
                Some(0) => objective,
                Some(output) => multipliers[output - 1],
                // The derivatives in a branch that is not selected may be undefined.
                None if weights[row] == 0.0 => continue,
                None => weights[row] * sweep.derivatives[row],
            };
            let terms = tape.rows.terms.row(row);
            if let Some(first) = gradients.first_of_parallel(tape, terms) {
                vector::add_scaled(&mut weights[first..], adjoint, terms.values);
                continue;
            }
            for (slot, weight) in terms.iter().filter(|&(slot, _)| slot >= tape.variables) {
                gradients.arguments_of(tape, slot).for_each(|k| weights[k] += adjoint * weight);
            }
        }
        self.totals.iter_mut().zip(&mut *weights).for_each(|(total, weight)| *total = std::mem::take(weight));
        for run in &tape.runs {
            for (weight, second) in
                weights[run.rows.clone()].iter_mut().zip(&sweep.second_derivatives[run.rows.clone()])
            {
                *weight = if *weight == 0.0 { 0.0 } else { *weight * second };
            }
            if concavity < 1.0 && run.operation.flattens() {
                for row in run.rows.clone().filter(|&row| gradients.is_composite(row)) {
                    weights[row] *= if weights[row] < 0.0 { concavity } else { 1.0 };
                }
            }
        }
    }

    /// The sum of the outer products, as last [weighted](Self::backward_sweep). The weights of a data matrix's rows
    /// may be off by the fraction `slack`.
    pub fn hessian(&mut self, tape: &Tape, sweep: &mut Sweep, gradients: &Gradients, slack: f64) -> Hessian {
        let (rows, weights) = (Rows(tape, gradients), &self.weights);
        memory::reserve(BYTES_PER_ENTRY * self.pattern.entries(), HESSIAN);
        let mut lower = self.pattern.clone();
        match &mut self.assembly {
            Assembly::Dense { width, terms, panels } => {
                let triangle = &mut lower.values[..*width * (*width + 1) / 2];
                add_dense(rows, terms, weights, triangle);
                for (gram, run) in panels.iter_mut().zip(tape.panels.iter().map(|&run| &tape.runs[run])) {
                    let weights = &weights[run.rows.clone()];
                    if let Some(panel) =
                        run.panel.as_ref().filter(|_| weights.iter().any(|&weight| weight != 0.0))
                    {
                        gram.update(panel, |i| tape.rows.terms.row(run.rows.start + i), weights, slack);
                        gram.add_to(panel, 1.0, &mut lower);
                    }
                }
            }
            Assembly::Sparse { starts, uses } => add_sparse(rows, starts, uses, weights, &mut lower),
        }
        self.products.add_to(gradients, weights, &mut lower.values);
        total::add_hessians(tape, &mut sweep.totals, &self.totals, slack, &mut lower);
        for &Diagonal { row, variable, coefficient } in &self.diagonal {
            lower.values[lower.starts[variable as usize + 1] - 1] +=
                weights[row as usize] * coefficient * coefficient;
        }
        let room = self.factored.iter().map(|&term| rows.of(term).0.len()).sum();
        memory::reserve(BYTES_PER_ENTRY * room, HESSIAN);
        let mut hessian =
            Hessian { lower, factors: Csr::with_capacity(self.factored.len(), room), signs: Vec::new() };
        self.factored
            .iter()
            .for_each(|&term| push_factor(rows, term, weights[term.row as usize], &mut hessian));
        hessian
    }
}

fn terms_of(run: &Run) -> impl Iterator<Item = Term> {
    let (first, operation) = (run.rows.start, run.operation);
    let term =
        move |k| Some(Term { row: (first + k) as u32, partner: (first + operation.partner(k)?) as u32 });
    (0..run.rows.len()).map_while(term)
}

/// Full over the first `width` of `n` variables, and diagonal after them.
fn full_triangle(width: usize, n: usize) -> Csr {
    let mut pattern = Csr::with_capacity(n, width * width / 2 + n);
    for i in 0..n {
        (if i < width { 0 } else { i }..=i).for_each(|j| pattern.push(j, 0.0));
        pattern.end_row();
    }
    pattern
}

/// The fields of [`Assembly::Sparse`].
fn uses_of(n: usize, rows: Rows<'_>, terms: &[Term]) -> (Vec<usize>, Vec<(Term, u32)>) {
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

fn sparse_pattern(rows: Rows<'_>, starts: &[usize], uses: &[(Term, u32)]) -> Csr {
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

fn add_dense(rows: Rows<'_>, terms: &[Term], weights: &[f64], triangle: &mut [f64]) {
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

fn add_sparse(rows: Rows<'_>, starts: &[usize], uses: &[(Term, u32)], weights: &[f64], lower: &mut Csr) {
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
fn push_factor(rows: Rows<'_>, term: Term, weight: f64, hessian: &mut Hessian) {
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
