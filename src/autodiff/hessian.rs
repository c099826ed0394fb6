//! The Hessian of the Lagrangian, as a sum of one outer product for each argument of each element.
//!
//! With `w_e` the derivative of the Lagrangian in element `e`, a function `φ(u)` adds
//! `w_e φ'' ∇u ∇uᵀ`, and a product `a b` adds `w_e (∇a ∇bᵀ + ∇b ∇aᵀ)`.

use super::gradients::Gradients;
use super::gram::Gram;
use super::outer::{
    HESSIAN, Rows, Term, add_dense, add_sparse, full_triangle, push_factor, sparse_pattern, terms_of, uses_of,
};
use super::products::Products;
use super::sweep::Sweep;
use super::total;
use crate::linalg::{Csr, Hessian, Panel, Row, vector};
use crate::resources::{self, memory};
use crate::standard::Tape;

/// An outer product with more entries than this may be cheaper kept as a factor than formed.
const WIDE: usize = 48 * 48;
/// One with at most this many is listed among the [`Products`], unless all those together have more than the second.
const SHORT: [usize; 2] = [6 * 6, 1 << 24];
/// What an entry takes in the Hessian and in its copy in the KKT matrix.
const BYTES_PER_ENTRY: usize = 24;
/// With at most this many variables, a dense triangle can serve as the workspace.
const MAX_DENSE: usize = 2048;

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
