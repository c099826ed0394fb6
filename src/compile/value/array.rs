//! Arrays of numbers, Booleans, text or expressions. Copies share their entries.

use std::sync::Arc;

use crate::compile::error::{Fault, Result, describe};
use crate::compile::limits::{BYTES_PER_EXPRESSION, COMPILING, TERM, check_size};
use crate::data::{DataError, Text};
use crate::linalg::{Csr, parallel};
use crate::model::{Affine, Axes, Axis, Keys, Shape};
use crate::resources::memory;

#[derive(Clone, Debug)]
pub struct Array {
    pub shape: Shape,
    pub axes: Axes,
    pub cells: Cells,
}

/// Entries, row after row.
#[derive(Clone, Debug)]
pub enum Cells {
    Numbers(Arc<Vec<f64>>),
    /// Numbers that are mostly zero. Only a matrix is stored so.
    Sparse(Arc<Csr>),
    Mask(Arc<Vec<bool>>),
    /// The distinct texts, and which of them each entry is.
    Text(Arc<Levels>, Arc<Vec<u32>>),
    /// The keys of a table that has several, and which of its rows each entry is.
    Rows(Arc<Keys>, Arc<Vec<u32>>),
    /// Expressions that depend on variables.
    Terms(Arc<Affine>),
}

#[derive(Debug)]
pub struct Levels {
    /// In byte order.
    pub names: Arc<[String]>,
    /// For a column of a file, the cell to point at if it is used as numbers.
    pub word: Option<DataError>,
}

/// Entry `i` of `cells`, where a single entry stands for all.
#[inline]
pub fn broadcast_at<T: Copy>(cells: &[T], i: usize) -> T {
    cells[if cells.len() == 1 { 0 } else { i }]
}

/// `f` of each pair of entries, where a single entry stands for all.
pub fn zip<A: Copy, B: Copy, U>(left: &[A], right: &[B], f: impl Fn(A, B) -> U) -> Vec<U> {
    match (left, right) {
        (&[a], _) => right.iter().map(|&b| f(a, b)).collect(),
        (_, &[b]) => left.iter().map(|&a| f(a, b)).collect(),
        _ => left.iter().zip(right).map(|(&a, &b)| f(a, b)).collect(),
    }
}

#[inline]
pub fn count_non_zeros(row: &[f64]) -> usize {
    row.iter().filter(|&&value| value != 0.0).count()
}

/// Writes the non-zeros of a row whose first column is `first`, and returns their number.
#[inline]
pub fn write_non_zeros(row: &[f64], first: u32, columns: &mut [u32], values: &mut [f64]) -> usize {
    // A zero is written and then overwritten, since a branch on it is unpredictable.
    let mut len = 0;
    for (column, &value) in (first..).zip(row) {
        if let (Some(own_column), Some(own_value)) = (columns.get_mut(len), values.get_mut(len)) {
            (*own_column, *own_value) = (column, value);
        }
        len += usize::from(value != 0.0);
    }
    len
}

impl Array {
    pub fn new(shape: Shape, cells: Cells) -> Self {
        Self { shape, axes: Axes::default(), cells }
    }

    pub fn scalar(value: f64) -> Self {
        Self::of_numbers(Shape::Scalar, vec![value])
    }

    pub fn vector(values: Vec<f64>) -> Self {
        Self::of_numbers(Shape::Vector(values.len()), values)
    }

    pub fn of_numbers(shape: Shape, values: Vec<f64>) -> Self {
        debug_assert_eq!(shape.len(), values.len());
        Self::new(shape, Cells::Numbers(values.into()))
    }

    pub fn of_mask(shape: Shape, truths: Vec<bool>) -> Self {
        debug_assert_eq!(shape.len(), truths.len());
        Self::new(shape, Cells::Mask(truths.into()))
    }

    pub fn of_terms(shape: Shape, terms: Affine) -> Self {
        debug_assert_eq!(shape.len(), terms.len());
        Self::new(shape, Cells::Terms(terms.into()))
    }

    pub fn of_sparse(matrix: Csr, width: usize) -> Self {
        Self::new(Shape::Matrix(matrix.rows(), width), Cells::Sparse(matrix.into()))
    }

    pub fn of_text(shape: Shape, texts: Vec<String>) -> Self {
        let codes = (0..texts.len() as u32).collect();
        let Text { levels, codes } = Text::new(texts, codes);
        Self::new(shape, Cells::Text(Levels { names: levels, word: None }.into(), codes))
    }

    pub fn len(&self) -> usize {
        self.shape.len()
    }

    pub fn axes(&self) -> Vec<Axis> {
        self.axes.of(self.shape)
    }

    /// The same entries and shape, with the labels of these axes.
    pub fn along(self, axes: &[Axis]) -> Self {
        Self { axes: Axes::new(axes), ..self }
    }

    /// The same entries in another shape, without labels. A sparse matrix must be selected from instead.
    pub fn reshaped(self, shape: Shape) -> Self {
        debug_assert!(shape == self.shape || (shape.len() == self.len() && !self.is_sparse()));
        Self::new(shape, self.cells)
    }

    /// The same array, with all its zeros stored.
    pub fn dense(self) -> Result<Self> {
        if self.is_sparse() { Ok(Self { cells: Cells::Numbers(self.numbers()?), ..self }) } else { Ok(self) }
    }

    pub fn is_mask(&self) -> bool {
        matches!(self.cells, Cells::Mask(_))
    }

    pub fn is_constant(&self) -> bool {
        !matches!(self.cells, Cells::Terms(_))
    }

    pub fn is_sparse(&self) -> bool {
        matches!(self.cells, Cells::Sparse(_))
    }

    pub fn is_text(&self) -> bool {
        matches!(self.cells, Cells::Text(..))
    }

    /// How many numbers or terms it stores.
    pub fn stored(&self) -> usize {
        match &self.cells {
            Cells::Sparse(matrix) => matrix.rows().max(matrix.entries()),
            Cells::Terms(terms) => terms.len().max(terms.terms.entries()),
            _ => self.len(),
        }
    }

    /// The work of reading or writing it once.
    pub fn cost(&self) -> usize {
        self.stored() * if self.is_constant() { 1 } else { TERM }
    }

    /// Reserves the memory for the result of an operation on it.
    pub fn reserve_result(&self) {
        let bytes = match self.is_constant() {
            true => size_of::<f64>() * self.stored(),
            false => {
                BYTES_PER_EXPRESSION * self.len() + (size_of::<u32>() + size_of::<f64>()) * self.stored()
            }
        };
        memory::reserve(bytes, COMPILING);
    }

    pub fn describe(&self) -> String {
        match (&self.cells, self.shape) {
            (Cells::Text(..), Shape::Scalar) => "text".to_owned(),
            (Cells::Text(..), shape) => format!("{} of text", describe(shape)),
            (Cells::Rows(..), Shape::Scalar) => "a row of a table".to_owned(),
            (Cells::Mask(_), Shape::Scalar) => "a condition".to_owned(),
            (_, shape) => describe(shape),
        }
    }

    /// Fails on text.
    pub fn check_numeric(&self) -> Result<()> {
        let fault = match &self.cells {
            Cells::Text(levels, _) => {
                levels.word.clone().map_or_else(|| Fault::expected("numbers", "text"), Fault::Data)
            }
            Cells::Rows(..) => {
                Fault::expected_with("numbers", "a row of a table", "it is an index: `T.cost[r]`")
            }
            _ => return Ok(()),
        };
        Err(fault.into())
    }

    /// All entries, where a mask counts as 0 and 1.
    pub fn numbers(&self) -> Result<Arc<Vec<f64>>> {
        self.check_numeric()?;
        match &self.cells {
            Cells::Numbers(values) => Ok(values.clone()),
            Cells::Mask(truths) => Ok(Arc::new(truths.iter().map(|&truth| f64::from(truth)).collect())),
            Cells::Sparse(matrix) => {
                let mut values = vec![0.0; check_size(self.len() as f64)?];
                let width = self.len() / matrix.rows().max(1);
                matrix.iter().enumerate().for_each(|(i, row)| row.add_to(1.0, &mut values[i * width..]));
                Ok(values.into())
            }
            _ => {
                Err(Fault::NotConstant("only a `let`, an objective or a constraint can use variables").into())
            }
        }
    }

    /// All entries as expressions. A constant scalar is repeated `len` times.
    pub fn terms(&self, len: usize) -> Result<Arc<Affine>> {
        if let Cells::Terms(terms) = &self.cells {
            return Ok(terms.clone());
        }
        let values = self.numbers()?;
        let values =
            if self.shape == Shape::Scalar { vec![values[0]; len] } else { Arc::unwrap_or_clone(values) };
        Ok(Affine::from_constants(values).into())
    }

    /// [`Array::terms`] by value, so that the caller may be their only owner.
    pub fn into_terms(self) -> Result<Arc<Affine>> {
        self.terms(1)
    }

    /// The non-zeros of a constant, read as `rows` rows.
    pub fn sparse(&self, rows: usize) -> Result<Arc<Csr>> {
        if let Cells::Sparse(matrix) = &self.cells {
            return Ok(matrix.clone());
        }
        let (values, width) = (self.numbers()?, self.len() / rows.max(1));
        let row = |i: usize| &values[i * width..][..width];
        memory::reserve((size_of::<f64>() + size_of::<u32>()) * values.len(), COMPILING);
        let lens = (0..rows).map(|i| count_non_zeros(row(i)));
        Ok(Csr::from_rows(lens, |i, columns, values| _ = write_non_zeros(row(i), 0, columns, values)).into())
    }

    /// `f` of each entry of a constant. A sparse matrix stays so if `f(0)` is 0.
    pub fn map(&self, f: impl Fn(f64) -> f64 + Sync) -> Result<Self> {
        let cells = match &self.cells {
            Cells::Sparse(matrix) if f(0.0) == 0.0 => Cells::Sparse(matrix.map(f).into()),
            _ => Cells::Numbers(parallel::map_entries(&self.numbers()?, f).into()),
        };
        Ok(Self { shape: self.shape, axes: self.axes.clone(), cells })
    }

    /// The entries at `offsets`, which fill `shape`.
    pub fn select(&self, shape: Shape, offsets: impl Iterator<Item = usize> + Clone) -> Result<Self> {
        check_size(shape.len() as f64)?;
        if let Cells::Terms(terms) = &self.cells {
            check_size(offsets.clone().map(|at| terms.terms.range(at).len()).sum::<usize>() as f64)?;
        }
        Ok(self.gather(shape, offsets))
    }

    /// [`Array::select`], where the size of the result is known to be within the limits.
    pub fn gather(&self, shape: Shape, offsets: impl Iterator<Item = usize> + Clone) -> Self {
        fn gather<T>(
            len: usize,
            offsets: impl Iterator<Item = usize>,
            get: impl Fn(usize) -> T,
        ) -> Arc<Vec<T>> {
            let mut cells = Vec::with_capacity(len);
            offsets.for_each(|offset| cells.push(get(offset)));
            cells.into()
        }
        let len = shape.len();
        let cells = match &self.cells {
            Cells::Numbers(values) => Cells::Numbers(gather(len, offsets, |at| values[at])),
            Cells::Mask(truths) => Cells::Mask(gather(len, offsets, |at| truths[at])),
            Cells::Text(levels, codes) => Cells::Text(levels.clone(), gather(len, offsets, |at| codes[at])),
            Cells::Sparse(matrix) => {
                let width = self.len() / matrix.rows().max(1);
                Cells::Numbers(gather(len, offsets, |at| matrix.row(at / width).get(at % width)))
            }
            Cells::Rows(keys, rows) => Cells::Rows(keys.clone(), gather(len, offsets, |at| rows[at])),
            Cells::Terms(terms) => Cells::Terms(terms.select(offsets).into()),
        };
        Self::new(shape, cells)
    }

    /// The entries, if they are text.
    pub fn texts(&self) -> impl Iterator<Item = &str> {
        let text = if let Cells::Text(levels, codes) = &self.cells { Some((levels, codes)) } else { None };
        text.into_iter()
            .flat_map(|(levels, codes)| codes.iter().map(|&code| levels.names[code as usize].as_str()))
    }
}

pub fn negated(array: &Array) -> Result<Array> {
    match &array.cells {
        Cells::Terms(terms) => Ok(Array { cells: Cells::Terms(terms.scaled(-1.0).into()), ..array.clone() }),
        _ => array.map(|value| -value),
    }
}
