//! The matrix product and the transpose.

use std::sync::Arc;

use super::Evaluator;
use super::reduce::Segments;
use crate::compile::builtin::Reduction;
use crate::compile::error::{Fault, Result};
use crate::compile::limits::{TERM, check_area, check_size};
use crate::compile::value::{
    Array, Cells, Operand, Scope, Value, aligned, matching, operand_error, transposed,
};
use crate::diagnostic::Span;
use crate::linalg::{Accumulator, Csr};
use crate::model::{Affine, Entry, Shape};
use crate::resources;
use crate::syntax::Expr;

/// Multiplications in a vectorised loop that take as long as one unit of work.
const FLOPS_PER_UNIT: usize = 8;

/// The sizes of `a @ b`, where a vector is a row on the left and a column on the right.
#[derive(Clone, Copy)]
pub struct ProductShape {
    rows: usize,
    inner: usize,
    columns: usize,
    result: Shape,
}

pub fn product_shape(a: Shape, b: Shape) -> Option<ProductShape> {
    use Shape::{Matrix, Scalar, Vector};
    let (rows, inner, depth, columns, result) = match (a, b) {
        (Vector(k), Vector(l)) => (1, k, l, 1, Scalar),
        (Vector(k), Matrix(l, n)) => (1, k, l, n, Vector(n)),
        (Matrix(m, k), Vector(l)) => (m, k, l, 1, Vector(m)),
        (Matrix(m, k), Matrix(l, n)) => (m, k, l, n, Matrix(m, n)),
        _ => return None,
    };
    (inner == depth).then_some(ProductShape { rows, inner, columns, result })
}

impl Evaluator {
    pub fn transpose(&mut self, matrix: &Expr, scope: &Scope<'_>) -> Result<Value> {
        let array = self.array(matrix, scope)?;
        let Shape::Matrix(..) = array.shape else {
            let help = "a vector is neither a row nor a column: write `x @ y` and `x @ A @ x`";
            return Err(Fault::expected_with("a matrix before `'`", array.describe(), help).into());
        };
        Ok(array.transpose()?.into())
    }

    pub fn matrix_product(&mut self, left: Operand, right: &Operand, span: Span) -> Result<Operand> {
        let (mut a, mut b) = (left.clone().uniform()?, right.clone().uniform()?);
        let (mut outer, mut after) = (a.axes(), b.axes());
        if b.len() > 1 && left.is_column_of(b.shape) && a.len() == b.len() {
            a = a.reshaped(b.shape);
            outer.pop();
        }
        if let (Some(inner), false) = (outer.pop(), after.is_empty()) {
            matching(&after.remove(0), &inner).map_err(|fault| operand_error(fault.into(), &left, right))?;
            b = aligned(b, 0, &inner)?;
        }
        let b = &b;
        let size = product_shape(a.shape, b.shape);
        let size = size.ok_or_else(|| operand_error(Fault::BadProduct(a.shape, b.shape), &left, right))?;
        let ProductShape { rows, inner, columns, result } = size;
        let array = match (&a.cells, &b.cells) {
            (Cells::Terms(_), Cells::Terms(_)) => self.terms_times_terms(&a, b, size, span)?,
            (_, Cells::Terms(terms)) => {
                let matrix = a.sparse(rows)?;
                // A matrix that has no name can then become the product, without a copy.
                drop((left, a));
                self.numbers_times_terms(matrix, terms, columns)?
            }
            (Cells::Terms(_), _) => {
                let (b, a) = (b.sparse(inner)?.transpose(columns), transposed(&a, rows, inner)?);
                transposed(&self.numbers_times_terms(b.into(), &*a.terms(0)?, rows)?, columns, rows)?
            }
            (_, Cells::Sparse(b)) => self.numbers_times_sparse(&a, b, size)?,
            _ => self.numbers_times_numbers(&*a.sparse(rows)?, &b.numbers()?, columns)?,
        };
        Ok(Operand { array: array.reshaped(result).along(&[outer, after].concat()), each: false, span })
    }

    fn numbers_times_numbers(&mut self, a: &Csr, b: &[f64], columns: usize) -> Result<Array> {
        self.budget.spend(a.entries() * columns / FLOPS_PER_UNIT)?;
        let mut product = vec![0.0; check_area(a.rows(), columns)?];
        for (row, out) in a.iter().zip(product.chunks_mut(columns.max(1))) {
            resources::checkpoint();
            for (k, weight) in row.iter() {
                out.iter_mut().zip(&b[k * columns..]).for_each(|(sum, value)| *sum += weight * value);
            }
        }
        Ok(Array::vector(product))
    }

    fn numbers_times_sparse(&mut self, a: &Array, b: &Csr, size: ProductShape) -> Result<Array> {
        let (rows, stays_sparse) = (a.sparse(size.rows)?, a.is_sparse());
        let flops = rows.columns.iter().map(|&k| b.range(k as usize).len()).sum::<usize>();
        let area = size.rows * size.columns;
        if stays_sparse && flops < area {
            self.budget.spend(TERM * check_size(flops as f64)?)?;
            let (mut product, mut scratch) = (Csr::with_capacity(size.rows, flops), Accumulator::default());
            for row in rows.iter() {
                resources::checkpoint();
                row.iter().for_each(|(k, weight)| scratch.add_row(weight, b.row(k)));
                scratch.end_row(&mut product);
            }
            return Ok(Array::of_sparse(product, size.columns));
        }
        self.budget.spend(flops)?;
        let mut product = vec![0.0; check_size(area as f64)?];
        for (row, out) in rows.iter().zip(product.chunks_mut(size.columns.max(1))) {
            resources::checkpoint();
            row.iter().for_each(|(k, weight)| b.row(k).add_to(weight, out));
        }
        Ok(Array::vector(product))
    }

    fn numbers_times_terms(&mut self, a: Arc<Csr>, b: &Affine, columns: usize) -> Result<Array> {
        let len = check_area(a.rows(), columns)?;
        if columns == 1 && are_ascending_slots(b) {
            return Ok(Array::of_terms(Shape::Vector(len), rename_columns(a, &b.terms.columns)));
        }
        let terms_in_row = |k: usize| b.terms.starts[(k + 1) * columns] - b.terms.starts[k * columns];
        self.budget
            .spend(TERM * a.columns.iter().map(|&k| columns + terms_in_row(k as usize)).sum::<usize>())?;
        let (mut product, mut scratch) = (Affine::with_capacity(len, len), Accumulator::default());
        for row in a.iter() {
            for j in 0..columns {
                resources::checkpoint();
                product
                    .push_sum(row.iter().map(|(k, weight)| (weight, b.entry(k * columns + j))), &mut scratch);
                check_size(product.terms.entries() as f64)?;
            }
        }
        Ok(Array::of_terms(Shape::Vector(len), product))
    }

    fn terms_times_terms(&mut self, a: &Array, b: &Array, size: ProductShape, span: Span) -> Result<Array> {
        let ProductShape { rows, inner, columns, .. } = size;
        let pairs = Shape::Vector(check_area(check_area(rows, columns)?, inner)?);
        let triples = (0..pairs.len()).map(|at| (at / inner / columns, at / inner % columns, at % inner));
        let left = a.select(pairs, triples.clone().map(|(i, _, k)| i * inner + k))?;
        let right = b.select(pairs, triples.map(|(_, j, k)| k * columns + j))?;
        self.budget.spend(left.cost() + right.cost())?;
        let products = self.model.graph.multiply(&*left.terms(0)?, &*right.terms(0)?, span);
        self.reduce(
            Reduction::Sum,
            &Array::of_terms(pairs, products),
            &Segments::even(rows * columns, inner),
            span,
        )
    }
}

/// Whether each entry is one bare slot, in ascending order, as those of a variable are.
fn are_ascending_slots(vector: &Affine) -> bool {
    let is_bare = |entry: Entry<'_>| entry.constant == 0.0 && entry.terms.values == [1.0];
    vector.iter().all(is_bare) && vector.terms.columns.is_sorted_by(|a, b| a < b)
}

/// `matrix @ slots`: the matrix itself, with its columns renamed.
fn rename_columns(matrix: Arc<Csr>, slots: &[u32]) -> Affine {
    let mut terms = Csr::owned(matrix);
    terms.drop_zeros();
    if slots.last().is_some_and(|&last| last as usize >= slots.len()) {
        terms.edit_rows(|_, columns, _| columns.iter_mut().for_each(|k| *k = slots[*k as usize]));
    }
    Affine { constants: vec![0.0; terms.rows()], terms }
}
