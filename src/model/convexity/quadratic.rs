//! The exact test for a quadratic form: the inertia of its matrix.

use nalgebra::DMatrix;

use crate::linalg::{Accumulator, Bounds, Csr, Row, is_semidefinite};
use crate::model::{Entry, Function, Graph, Op, elements_of};
use crate::resources::{self, memory};

/// A form that takes more multiplications than this to write out is left unknown.
const MAX_WORK: usize = 30_000_000;
/// The most variables for which an eigendecomposition is used.
const MAX_DENSE: usize = 200;

/// `Σ weight · (a·x) (b·x)`.
pub struct Quadratic<'a> {
    terms: Vec<(f64, Entry<'a>, Entry<'a>)>,
}

impl<'a> Quadratic<'a> {
    /// The squares and products of affine functions in `entry`, and its other elements.
    pub fn split(graph: &'a Graph, entry: Entry<'_>) -> (Self, Vec<(usize, f64)>) {
        let (mut terms, mut rest) = (Vec::new(), Vec::new());
        for (index, weight) in elements_of(entry) {
            let element = &graph.elements[index];
            let affine = || graph.arguments_of(element).all(|u| elements_of(u).next().is_none());
            if matches!(element.op, Op::Product | Op::Smooth(Function::SQUARE)) && affine() {
                terms.push((
                    weight,
                    graph.argument(element),
                    graph.argument_at(element, element.arguments().len() - 1),
                ));
            } else {
                rest.push((index, weight));
            }
        }
        (Self { terms }, rest)
    }

    pub fn is_empty(&self) -> bool {
        self.terms.is_empty()
    }

    /// Whether `u` is a positive semidefinite form with no linear part, plus a constant that is not negative.
    pub fn is_squared_norm(graph: &'a Graph, u: Entry<'_>, bounds: &Bounds) -> bool {
        let (form, _) = Self::split(graph, u);
        let homogeneous = form.terms.iter().all(|(_, a, b)| a.constant == 0.0 && b.constant == 0.0);
        let whole = homogeneous && form.terms.len() == u.terms.len() && u.constant >= 0.0;
        whole && form.is_semidefinite(1.0, &Bounds::free(bounds.len()))
    }

    /// The variables that are not fixed, and the lower triangle of `side` times the form in them.
    fn matrix(&self, side: f64, bounds: &Bounds) -> Option<(Vec<usize>, Csr)> {
        if self.terms.iter().map(|(_, a, b)| a.terms.len() * b.terms.len()).sum::<usize>() > MAX_WORK {
            return None;
        }
        let mut uses: Vec<(usize, f64, Row<'_>)> = Vec::new();
        let count: usize = self.terms.iter().map(|(_, a, b)| a.terms.len() + b.terms.len()).sum();
        // Sorting takes half as much again.
        memory::catch(|| memory::reserve(3 * count * size_of::<(usize, f64, Row<'_>)>() / 2, "the proof"))
            .ok()?;
        uses.reserve(count);
        for (k, &(weight, a, b)) in self.terms.iter().enumerate() {
            resources::checkpoint_at(k);
            for (own, other) in [(a, b), (b, a)] {
                let free = own.terms.iter().filter(|&(j, _)| !bounds.is_fixed(j));
                uses.extend(free.map(|(j, value)| (j, side * weight * value, other.terms)));
            }
        }
        uses.sort_by_key(|used| used.0);
        let variables: Vec<usize> = uses.chunk_by(|a, b| a.0 == b.0).map(|run| run[0].0).collect();
        let (mut lower, mut sum) = (Csr::default(), Accumulator::default());
        for (i, run) in uses.chunk_by(|a, b| a.0 == b.0).enumerate() {
            resources::checkpoint();
            for &(own, weight, other) in run {
                for (j, value) in other.split_at(own + 1).0.iter() {
                    variables
                        .binary_search(&j)
                        .into_iter()
                        .for_each(|column| sum.add(column, weight * value));
                }
            }
            sum.add(i, 0.0);
            sum.end_row_with_zeros(&mut lower);
        }
        Some((variables, lower))
    }

    pub fn is_semidefinite(&self, side: f64, bounds: &Bounds) -> bool {
        self.matrix(side, bounds).is_some_and(|(_, lower)| is_semidefinite(&lower))
    }

    /// The direction in which `side` times the form curves down most, as variables and their moves.
    pub fn steepest_bend(&self, side: f64, bounds: &Bounds) -> Option<Vec<(usize, f64)>> {
        let (variables, lower) =
            self.matrix(side, bounds).filter(|form| (1..=MAX_DENSE).contains(&form.0.len()))?;
        let mut matrix = DMatrix::zeros(variables.len(), variables.len());
        for (i, row) in lower.iter().enumerate() {
            row.iter().for_each(|(j, value)| matrix[(i, j)] = value);
        }
        let eigen = matrix.try_symmetric_eigen(f64::EPSILON, 100 * MAX_DENSE)?;
        let least = eigen.eigenvectors.column(eigen.eigenvalues.imin());
        Some(variables.into_iter().zip(least.iter().copied()).collect())
    }
}
