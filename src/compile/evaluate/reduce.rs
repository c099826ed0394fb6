//! Reductions of the segments of an array, each to one entry.

use std::ops::Range;

use super::Evaluator;
use crate::compile::builtin::Reduction;
use crate::compile::error::{Fault, Result};
use crate::compile::value::{Array, Cells, negated};
use crate::diagnostic::Span;
use crate::linalg::Accumulator;
use crate::model::{Affine, Function, Graph, Shape};

/// Consecutive ranges that cover an array.
#[derive(Clone, Debug)]
pub struct Segments {
    /// Segment `i` is `starts[i]..starts[i + 1]`.
    pub starts: Vec<usize>,
}

impl Segments {
    pub fn even(count: usize, len: usize) -> Self {
        Self { starts: (0..=count).map(|i| i * len).collect() }
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = Range<usize>> {
        self.starts.windows(2).map(|pair| pair[0]..pair[1])
    }
}

impl Evaluator {
    /// The reduction of all entries, as a scalar.
    pub fn reduce_all(&mut self, reduction: Reduction, array: &Array, span: Span) -> Result<Array> {
        let array = match &array.cells {
            // One zero stands for all that are not stored, except in a mean or a logsumexp.
            Cells::Sparse(matrix) if !matches!(reduction, Reduction::Mean | Reduction::LogSumExp) => {
                let zero = (matrix.entries() < array.len()).then_some(0.0);
                &Array::vector(matrix.values.iter().copied().chain(zero).collect())
            }
            _ => array,
        };
        Ok(self.reduce(reduction, array, &Segments::even(1, array.len()), span)?.reshaped(Shape::Scalar))
    }

    /// A vector with the reduction of each segment.
    pub fn reduce(
        &mut self,
        reduction: Reduction,
        array: &Array,
        segments: &Segments,
        span: Span,
    ) -> Result<Array> {
        use Reduction::*;
        if let Some(name) =
            reduction.needs_entries().filter(|_| segments.iter().any(|segment| segment.is_empty()))
        {
            return Err(Fault::Empty(name).into());
        }
        match reduction {
            Sum => sum(array, segments, |_| 1.0),
            Mean => sum(array, segments, |len| len as f64),
            Product => {
                self.fold_segments(array, segments, span, |values| values.iter().product(), Graph::product)
            }
            LogSumExp => self.fold_segments(array, segments, span, log_sum_exp, Graph::log_sum_exp),
            Max => self.fold_segments(array, segments, span, maximum, Graph::max),
            Min => negated(&self.reduce(Max, &negated(array)?, segments, span)?),
            Norm1 => sum(&self.abs(array, span)?, segments, |_| 1.0),
            NormInf => self.fold_segments(array, segments, span, norm_inf, Graph::norm_inf),
            SumOfSquares => sum(&self.apply(Function::SQUARE, array, span)?, segments, |_| 1.0),
            Norm2 => {
                let squares = self.reduce(SumOfSquares, array, segments, span)?;
                self.apply(Function::SQRT, &squares, span)
            }
        }
    }

    fn fold_segments(
        &mut self,
        array: &Array,
        segments: &Segments,
        span: Span,
        on_numbers: fn(&[f64]) -> f64,
        on_terms: fn(&mut Graph, &Affine, Range<usize>, Span) -> Affine,
    ) -> Result<Array> {
        let Cells::Terms(terms) = &array.cells else {
            let values = array.numbers()?;
            return Ok(Array::vector(segments.iter().map(|segment| on_numbers(&values[segment])).collect()));
        };
        let mut folded = Affine::default();
        segments
            .iter()
            .for_each(|segment| folded.append(&on_terms(&mut self.model.graph, terms, segment, span)));
        Ok(Array::of_terms(Shape::Vector(folded.len()), folded))
    }
}

/// The sum of each segment, over a divisor that may depend on its length.
fn sum(array: &Array, segments: &Segments, divisor: fn(usize) -> f64) -> Result<Array> {
    let Cells::Terms(terms) = &array.cells else {
        let values = array.numbers()?;
        let total = |segment: Range<usize>| values[segment].iter().fold(0.0, |sum, value| sum + value);
        return Ok(Array::vector(
            segments.iter().map(|segment| total(segment.clone()) / divisor(segment.len())).collect(),
        ));
    };
    let (mut sums, mut scratch) = (Affine::default(), Accumulator::default());
    for segment in segments.iter() {
        let weight = 1.0 / divisor(segment.len());
        sums.push_total(terms, segment, weight, &mut scratch);
    }
    Ok(Array::of_terms(Shape::Vector(sums.len()), sums))
}

/// Undefined if any entry is.
fn maximum(values: &[f64]) -> f64 {
    values
        .iter()
        .fold(f64::NEG_INFINITY, |most, &value| if value > most || value.is_nan() { value } else { most })
}

fn norm_inf(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |most, value| maximum(&[most, value.abs()]))
}

fn log_sum_exp(values: &[f64]) -> f64 {
    let shift = maximum(values);
    if shift.is_finite() {
        shift + values.iter().map(|value| (value - shift).exp()).sum::<f64>().ln()
    } else {
        shift
    }
}
