//! The segments of an `.nl` file, gathered into a model.

use super::bodies::Bodies;
use super::error::{Fault, NlError};
use super::expression::Expressions;
use super::header::Header;
use super::lines::{Line, Lines};
use super::quadratic::Products;
use super::suffixes::{Scaling, Suffixes};
use super::sum::Sum;
use super::{Options, Problem};
use crate::diagnostic::Span;
use crate::model::{Axes, Constraint, Model, Objective, Sense, Shape, Variable};
use crate::resources;

/// By AMPL's and Ipopt's convention, a bound this large is no bound.
const ABSENT_BOUND: f64 = 1e19;

/// `columns` and `rows` are the texts of the files of names, or are empty.
pub fn read(text: &str, columns: &str, rows: &str, options: Options) -> Result<Problem, NlError> {
    let mut lines = Lines::new(text);
    let header = Header::read(&mut lines, text.len())?;
    let suffixes = Suffixes::read(&header, lines.clone(), options)?;
    let mut parts = Parts::new(&header, &lines, &suffixes.scaling);
    for segment in 0.. {
        resources::checkpoint_at(segment);
        let Some(line) = lines.next() else { break };
        parts.segment(line, &mut lines)?;
    }
    if parts.variables.len() < header.variables || parts.ranges.len() < header.constraints {
        return Err(lines.expect().err().unwrap_or(NlError(Fault::Truncated, header.span)));
    }
    let rows = names(rows, header.constraints + header.objectives);
    let mut model = parts.into_model(&names(columns, header.variables), &rows)?;
    if let Some(objective) = &mut model.objective
        && options.objective_factor.is_some_and(|factor| factor < 0.0)
    {
        objective.sense = if objective.sense == Sense::Minimize { Sense::Maximize } else { Sense::Minimize };
    }
    let duals = suffixes.warm_start(&mut model);
    Ok(Problem { model, scaling: suffixes.scaling, duals })
}

/// The lines of a file of names, unless it was written for a model of another size.
fn names(text: &str, count: usize) -> Vec<&str> {
    let names: Vec<&str> = text.lines().map(str::trim).collect();
    if names.len() == count { names } else { Vec::new() }
}

/// An objective, whose two parts come in separate segments.
struct Goal {
    sum: Sum,
    span: Span,
    sense: Sense,
}

/// A line of a `b` or an `r` segment.
struct Range {
    lower: f64,
    upper: f64,
    span: Span,
}

impl Range {
    fn scaled(self, factor: f64) -> Self {
        Self { lower: factor * self.lower, upper: factor * self.upper, ..self }
    }
}

struct Parts<'a> {
    scaling: &'a Scaling,
    expressions: Expressions<'a>,
    constraints: Bodies,
    ranges: Vec<Range>,
    objectives: Vec<Goal>,
    variables: Vec<Range>,
    start: Vec<f64>,
    /// Empty between segments.
    part: Sum,
}

impl<'a> Parts<'a> {
    fn new(header: &Header, lines: &Lines<'_>, scaling: &'a Scaling) -> Self {
        let goal = |_| Goal { sum: Sum::default(), span: header.span, sense: Sense::Minimize };
        Self {
            scaling,
            expressions: Expressions::new(header, lines, &scaling.variables),
            constraints: Bodies::new(header.constraints, header.span),
            ranges: Vec::new(),
            objectives: (0..header.objectives).map(goal).collect(),
            variables: Vec::new(),
            start: vec![0.0; header.variables],
            part: Sum::default(),
        }
    }

    fn segment(&mut self, mut line: Line<'_>, lines: &mut Lines<'_>) -> Result<(), NlError> {
        match line.key {
            Some(key @ ('C' | 'J')) => {
                let index = line.index(self.constraints.len(), "constraint")?;
                if key == 'J' {
                    self.expressions.add_linear(line.count()?, lines, &mut self.part)?;
                } else {
                    self.constraints.spans[index] = line.span;
                    self.expressions.add(lines, &mut self.part, None)?;
                }
                self.constraints.add(index, &mut self.part);
            }
            Some(key @ ('O' | 'G')) => {
                let index = line.index(self.objectives.len(), "objective")?;
                let (Goal { sum, span, sense }, count) = (&mut self.objectives[index], line.count()?);
                if key == 'G' {
                    return self.expressions.add_linear(count, lines, sum);
                }
                (*span, *sense) = (line.span, if count == 1 { Sense::Maximize } else { *sense });
                let mut products = Products::default();
                self.expressions.add(lines, sum, Some(&mut products))?;
                products.add_to(sum, &mut self.expressions.graph, line.span);
            }
            Some('V') => self.expressions.define(line, lines)?,
            Some('b') => self.variables = ranges(self.start.len(), lines)?,
            Some('r') => self.ranges = ranges(self.constraints.len(), lines)?,
            Some('x') => lines.read_values(line.count()?, &mut self.start, "variable")?,
            Some('F') => self.expressions.externals.declare(line)?,
            // The initial duals, which `Suffixes` reads, and the sizes of the Jacobian's columns.
            Some('d' | 'k' | 'K') => lines.skip_lines(line.count()?)?,
            Some('S') => Suffixes::skip(line, lines)?,
            _ => return Err(line.fault(Fault::Expected("the start of a segment"))),
        }
        Ok(())
    }

    /// As in every AMPL solver, the first objective is the one solved.
    fn into_model(self, columns: &[&str], rows: &[&str]) -> Result<Model, NlError> {
        let mut model = Model { graph: self.expressions.graph, start: self.start, ..Model::default() };
        model.variables.reserve(self.variables.len());
        model.constraints.reserve(self.constraints.len());
        if let Some(Goal { sum, span, sense }) = self.objectives.into_iter().next() {
            let name = rows.get(self.constraints.len()).map(|&name| name.into());
            model.objective =
                Some(Objective { name, span, sense, expression: sum.close(self.scaling.objective, span)? });
        }
        model.expressions = self.constraints.expressions(&self.scaling.constraints)?;
        for (index, (range, &span)) in self.ranges.into_iter().zip(&self.constraints.spans).enumerate() {
            let range = Range { span, ..range.scaled(self.scaling.constraints[index]) };
            declare_row(&mut model, name(rows, "C", index), range);
        }
        for (first, (range, &factor)) in self.variables.into_iter().zip(&self.scaling.variables).enumerate() {
            let Range { lower, mut upper, span } = range.scaled(factor);
            model.start[first] *= factor;
            let name = name(columns, "v", first);
            // Crossed bounds make a client's model infeasible, which is a status and not an error.
            if lower > upper {
                let range = Range { lower: f64::NEG_INFINITY, upper, span };
                model.expressions.push_slot(first, 1.0, 0.0);
                declare_row(&mut model, format!("{name}.ub"), range);
                upper = f64::INFINITY;
            }
            model.bounds.push(lower, upper);
            model.variables.push(Variable { name, shape: Shape::Scalar, axes: Axes::default(), first, span });
        }
        model.bounds.project(&mut model.start);
        Ok(model)
    }
}

/// The given name, or else one such as `v7`.
fn name(names: &[&str], letter: &str, index: usize) -> String {
    names.get(index).map_or_else(|| [letter, itoa::Buffer::new().format(index)].concat(), |&name| name.into())
}

/// Makes the model's next expression a constraint.
fn declare_row(model: &mut Model, name: String, Range { lower, upper, span }: Range) {
    let first = model.row_bounds.len();
    model.row_bounds.push(lower, upper);
    model.constraints.push(Constraint {
        name,
        span,
        shape: Shape::Scalar,
        axes: Axes::default(),
        family: None,
        first,
    });
}

fn ranges(count: usize, lines: &mut Lines<'_>) -> Result<Vec<Range>, NlError> {
    let mut ranges = Vec::with_capacity(count);
    for _ in 0..count {
        ranges.push(range(lines.plain()?)?);
    }
    Ok(ranges)
}

fn range(mut line: Line<'_>) -> Result<Range, NlError> {
    let (lower, upper) = match line.count()? {
        0 => (line.bound()?, line.bound()?),
        1 => (f64::NEG_INFINITY, line.bound()?),
        2 => (line.bound()?, f64::INFINITY),
        3 => (f64::NEG_INFINITY, f64::INFINITY),
        4 => line.number().map(|value| (value, value))?,
        5 => return Err(line.fault(Fault::Feature("complementarity constraints"))),
        _ => return Err(line.fault(Fault::Expected("a kind of bound from 0 to 4"))),
    };
    if lower == f64::INFINITY || upper == f64::NEG_INFINITY {
        return Err(line.fault(Fault::Expected("a lower bound below +inf and an upper bound above -inf")));
    }
    let loosened = |bound: f64, side: f64| {
        if bound * side >= ABSENT_BOUND && lower != upper { side * f64::INFINITY } else { bound }
    };
    Ok(Range { lower: loosened(lower, -1.0), upper: loosened(upper, 1.0), span: line.span })
}
