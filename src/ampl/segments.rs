//! The segments of an `.nl` file, gathered into a model.

use super::error::{Fault, NlError};
use super::expression::Expressions;
use super::header::Header;
use super::lines::{Line, Lines};
use super::suffixes::{Scaling, Suffixes};
use super::sum::Sum;
use super::{Options, Problem};
use crate::diagnostic::Span;
use crate::linalg::Bounds;
use crate::model::{Affine, Axes, Constraint, Model, Objective, Sense, Shape, Variable};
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

/// A constraint's or an objective's expression, whose two parts come in separate segments.
struct Body {
    sum: Sum,
    span: Span,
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
    constraints: Vec<Body>,
    ranges: Vec<Range>,
    objectives: Vec<(Body, Sense)>,
    variables: Vec<Range>,
    start: Vec<f64>,
}

impl<'a> Parts<'a> {
    fn new(header: &Header, lines: &Lines<'_>, scaling: &'a Scaling) -> Self {
        let body = || Body { sum: Sum::default(), span: header.span };
        Self {
            scaling,
            expressions: Expressions::new(header, lines, &scaling.variables),
            constraints: (0..header.constraints).map(|_| body()).collect(),
            ranges: Vec::new(),
            objectives: (0..header.objectives).map(|_| (body(), Sense::Minimize)).collect(),
            variables: Vec::new(),
            start: vec![0.0; header.variables],
        }
    }

    fn segment(&mut self, mut line: Line<'_>, lines: &mut Lines<'_>) -> Result<(), NlError> {
        let body = match line.key {
            Some('C' | 'J') => {
                let index = line.index(self.constraints.len(), "constraint")?;
                &mut self.constraints[index]
            }
            Some(key @ ('O' | 'G')) => {
                let index = line.index(self.objectives.len(), "objective")?;
                let (body, sense) = &mut self.objectives[index];
                if key == 'O' && line.count()? == 1 {
                    *sense = Sense::Maximize;
                }
                body
            }
            _ => return self.other_segment(line, lines),
        };
        if matches!(line.key, Some('J' | 'G')) {
            return self.expressions.add_linear(line.count()?, lines, &mut body.sum);
        }
        body.span = line.span;
        self.expressions.add(lines, &mut body.sum)
    }

    fn other_segment(&mut self, mut line: Line<'_>, lines: &mut Lines<'_>) -> Result<(), NlError> {
        match line.key {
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
        let name = |names: &[&str], letter, index: usize| {
            names.get(index).map_or_else(|| format!("{letter}{index}"), |&name| name.into())
        };
        let mut model = Model { graph: self.expressions.graph, start: self.start, ..Model::default() };
        model.variables.reserve(self.variables.len());
        model.constraints.reserve(self.constraints.len());
        if let Some((Body { sum, span }, sense)) = self.objectives.into_iter().next() {
            let name = rows.get(self.constraints.len()).map(|&name| name.into());
            model.objective =
                Some(Objective { name, span, sense, expression: sum.close(self.scaling.objective, span)? });
        }
        for (index, (body, range)) in self.constraints.into_iter().zip(self.ranges).enumerate() {
            let factor = self.scaling.constraints[index];
            model.constraints.push(row(
                name(rows, 'C', index),
                body.sum.close(factor, body.span)?,
                Range { span: body.span, ..range.scaled(factor) },
            ));
        }
        for (first, (range, &factor)) in self.variables.into_iter().zip(&self.scaling.variables).enumerate() {
            let Range { lower, mut upper, span } = range.scaled(factor);
            model.start[first] *= factor;
            let name = name(columns, 'v', first);
            // Crossed bounds make a client's model infeasible, which is a status and not an error.
            if lower > upper {
                let range = Range { lower: f64::NEG_INFINITY, upper, span };
                model.constraints.push(row(format!("{name}.ub"), Affine::from_slots(first, 1), range));
                upper = f64::INFINITY;
            }
            model.bounds.push(lower, upper);
            model.variables.push(Variable { name, shape: Shape::Scalar, axes: Axes::default(), first, span });
        }
        model.bounds.project(&mut model.start);
        Ok(model)
    }
}

fn row(name: String, expression: Affine, Range { lower, upper, span }: Range) -> Constraint {
    let bounds = Bounds { lower: vec![lower], upper: vec![upper] };
    Constraint { name, span, shape: Shape::Scalar, axes: Axes::default(), family: None, expression, bounds }
}

fn ranges(count: usize, lines: &mut Lines<'_>) -> Result<Vec<Range>, NlError> {
    (0..count).map(|_| range(lines.plain()?)).collect()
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
