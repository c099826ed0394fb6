mod convexity;
mod limits;
mod meaning;
mod properties;
mod recurrences;
mod statements;
mod tall;
mod vocabulary;

use super::{Compiler, Given, Override};
use crate::diagnostic::{Diagnostic, Source};
use crate::model::{Affine, Content, Entry, FIRST_ELEMENT, Model, Op, Shape};

fn source(text: &str) -> Source {
    Source { name: "test.model".into(), text: text.into(), directory: "".into() }
}

fn first_stage(source: &Source, overrides: &[Override]) -> Result<Compiler, Diagnostic> {
    let mut compiler = Compiler::new(source, overrides)?;
    compiler.next_stage(None)?;
    compiler.check_later_stages()?;
    Ok(compiler)
}

pub fn compile(text: &str) -> Result<Model, Diagnostic> {
    first_stage(&source(text), &[]).map(|compiler| compiler.model().clone())
}

fn typed(name: &str, text: &str) -> Override {
    Override { name: name.into(), value: Given::Typed(text.into()) }
}

/// The values of `expressions` at the model's start, by a plain walk over the graph.
fn at_start(model: &Model, expressions: &Affine) -> Vec<f64> {
    let value = |entry: Entry<'_>, elements: &[f64]| {
        let slot =
            |slot: usize| slot.checked_sub(FIRST_ELEMENT).map_or_else(|| model.start[slot], |k| elements[k]);
        entry.constant + entry.terms.iter().map(|(at, weight)| weight * slot(at)).sum::<f64>()
    };
    let mut elements = Vec::new();
    for element in &model.graph.elements {
        let u: Vec<f64> = model.graph.arguments_of(element).map(|entry| value(entry, &elements)).collect();
        elements.push(match element.op {
            Op::Smooth(function) => function.at(u[0]),
            Op::Product => u[0] * u[1],
            Op::Abs => u[0].abs(),
            Op::Max | Op::Shift => u.into_iter().fold(f64::NEG_INFINITY, f64::max),
            Op::Shared => u[0],
            Op::Select { .. } => u[if u[0] > 0.0 { 1 } else { 2 }],
            Op::Dual | Op::External(_) => f64::NAN,
        });
    }
    expressions.iter().map(|entry| value(entry, &elements)).collect()
}

/// The shape and the values at the start of the first name that `model` shows.
fn shown(model: &Model) -> (Shape, Vec<f64>) {
    let Content::Numbers(expressions) = &model.shown[0].content else { panic!("text was shown") };
    (model.shown[0].shape, at_start(model, expressions))
}

fn agree(found: &[f64], expected: &[f64]) -> bool {
    let close = |(a, b): (&f64, &f64)| a == b || (a - b).abs() <= 1e-11 * (1.0 + b.abs());
    found.len() == expected.len() && found.iter().zip(expected).all(close)
}
