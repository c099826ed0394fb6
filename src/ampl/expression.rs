//! Expressions in prefix form, read without recursion.
//!
//! An operator comes before its operands, so the weight of a term in the sum around it is known
//! when the term is read. A sum of any shape therefore costs one step a term.

use std::collections::HashMap;
use std::f64::consts::LOG10_E;

use super::error::{Fault, NlError};
use super::header::Header;
use super::lines::{Line, Lines};
use crate::diagnostic::Span;
use crate::linalg::Accumulator;
use crate::model::{Affine, Entry, Function, Graph};

/// The most terms that operands and uses of defined variables may come to, which is about a
/// gigabyte. A short file can ask for any number, by defining each variable from those before it.
const MAX_TERMS: usize = 100_000_000;

/// A sum that is still being read.
#[derive(Default)]
pub struct Sum {
    terms: Accumulator,
    constant: f64,
}

impl Sum {
    pub fn add(&mut self, weight: f64, entry: Entry<'_>) {
        self.terms.add_row(weight, entry.terms);
        self.constant += weight * entry.constant;
    }

    pub fn close(mut self, span: Span) -> Result<Affine, NlError> {
        let mut affine = Affine { constants: vec![self.constant], ..Affine::default() };
        self.terms.end_row(&mut affine.terms);
        let is_finite = affine.terms.values.iter().chain(&affine.constants).all(|value| value.is_finite());
        if is_finite { Ok(affine) } else { Err(NlError(Fault::Undefined, span)) }
    }
}

#[derive(Clone, Copy)]
enum Operator {
    Multiply,
    Divide,
    Power,
    Smooth(Function),
    Abs,
    /// With -1, the least of the operands.
    Largest {
        sign: f64,
    },
    Asinh,
    Acosh,
    Atanh,
}

/// What is left to do, the next thing last.
enum Task {
    /// Add the next `count` expressions to the innermost open sum.
    Terms {
        weight: f64,
        count: usize,
    },
    /// Read the next `count` expressions as operands.
    Operands {
        count: usize,
        span: Span,
    },
    /// The innermost open sum is a whole operand.
    Close(Span),
    Apply {
        operator: Operator,
        arity: usize,
        weight: f64,
        span: Span,
    },
}

pub struct Expressions {
    pub graph: Graph,
    variables: usize,
    defined: Vec<Option<Affine>>,
    /// How many times the file uses each defined variable.
    uses: HashMap<usize, usize>,
    terms: usize,
}

impl Expressions {
    pub fn new(header: &Header, lines: &Lines<'_>) -> Self {
        let mut uses = HashMap::new();
        if header.defined > 0 {
            let used =
                lines.clone().filter(|line| line.key == Some('v')).filter_map(|mut line| line.count().ok());
            used.filter(|&index| index >= header.variables)
                .for_each(|index| *uses.entry(index).or_default() += 1);
        }
        Self {
            graph: Graph::default(),
            variables: header.variables,
            defined: vec![None; header.defined],
            uses,
            terms: 0,
        }
    }

    /// Reads the rest of a `V` segment.
    pub fn define(&mut self, mut line: Line<'_>, lines: &mut Lines<'_>) -> Result<(), NlError> {
        let index = line.count()?;
        let place = index.checked_sub(self.variables).filter(|&place| place < self.defined.len());
        let place = place.ok_or_else(|| line.fault(Fault::NoSuch("defined variable")))?;
        let mut sum = Sum::default();
        self.add_linear(line.count()?, lines, &mut sum)?;
        self.add(lines, &mut sum)?;
        let uses = self.uses.get(&index).copied().unwrap_or(1);
        let copies = self.graph.broadcast(sum.close(line.span)?.entry(0), uses, line.span);
        self.defined[place] = Some(copies.select(0..1));
        Ok(())
    }

    /// Adds `count` lines of a variable and its coefficient.
    pub fn add_linear(&mut self, count: usize, lines: &mut Lines<'_>, sum: &mut Sum) -> Result<(), NlError> {
        for _ in 0..count {
            let mut line = lines.plain()?;
            let index = line.count()?;
            self.add_variable(index, line.number()?, line.span, sum)?;
        }
        Ok(())
    }

    /// Adds the next expression.
    pub fn add(&mut self, lines: &mut Lines<'_>, sum: &mut Sum) -> Result<(), NlError> {
        let mut tasks = vec![Task::Terms { weight: 1.0, count: 1 }];
        let (mut outer_sums, mut operands) = (Vec::new(), Vec::new());
        while let Some(task) = tasks.pop() {
            match task {
                Task::Terms { count: 0, .. } | Task::Operands { count: 0, .. } => {}
                Task::Terms { weight, count } => {
                    tasks.push(Task::Terms { weight, count: count - 1 });
                    self.term(weight, lines, sum, &mut tasks)?;
                }
                Task::Operands { count, span } => {
                    outer_sums.push(std::mem::take(sum));
                    let rest = Task::Operands { count: count - 1, span };
                    tasks.extend([rest, Task::Close(span), Task::Terms { weight: 1.0, count: 1 }]);
                }
                Task::Close(span) => {
                    let operand = std::mem::replace(sum, outer_sums.pop().unwrap_or_default()).close(span)?;
                    self.spend(operand.terms.entries(), span)?;
                    operands.push(operand);
                }
                Task::Apply { operator, arity, weight, span } => {
                    let own = operands.split_off(operands.len() - arity);
                    sum.add(weight, apply(&mut self.graph, operator, &own, span).entry(0));
                }
            }
        }
        Ok(())
    }

    /// Adds a number or a variable to the sum, or plans the reading of an operator's operands.
    fn term(
        &mut self,
        weight: f64,
        lines: &mut Lines<'_>,
        sum: &mut Sum,
        tasks: &mut Vec<Task>,
    ) -> Result<(), NlError> {
        let mut line = lines.expect()?;
        match line.key {
            Some('n' | 's' | 'l') => sum.constant += weight * line.number()?,
            Some('v') => self.add_variable(line.count()?, weight, line.span, sum)?,
            Some('o') => plan(line, weight, lines, tasks)?,
            _ => return Err(line.fault(Fault::Expected("a number, a variable or an operator"))),
        }
        Ok(())
    }

    fn add_variable(&mut self, index: usize, weight: f64, span: Span, sum: &mut Sum) -> Result<(), NlError> {
        let Some(place) = index.checked_sub(self.variables) else {
            sum.terms.add(index, weight);
            return Ok(());
        };
        let defined = self.defined.get(place).and_then(Option::as_ref);
        let entry = defined.ok_or(NlError(Fault::NoSuch("variable"), span))?.entry(0);
        sum.add(weight, entry);
        self.spend(entry.terms.len(), span)
    }

    fn spend(&mut self, terms: usize, span: Span) -> Result<(), NlError> {
        self.terms += terms;
        if self.terms > MAX_TERMS { Err(NlError(Fault::TooLarge(MAX_TERMS), span)) } else { Ok(()) }
    }
}

/// The tasks that read one operator's operands and add its value, times `weight`, to the open sum.
fn plan(
    mut line: Line<'_>,
    weight: f64,
    lines: &mut Lines<'_>,
    tasks: &mut Vec<Task>,
) -> Result<(), NlError> {
    let span = line.span;
    let terms = |weight, count| vec![Task::Terms { weight, count }];
    let scaled = |weight, operator, arity| {
        vec![Task::Apply { operator, arity, weight, span }, Task::Operands { count: arity, span }]
    };
    let call = |operator, arity| scaled(weight, operator, arity);
    let smooth = |function| call(Operator::Smooth(function), 1);
    tasks.extend(match line.count()? {
        0 => terms(weight, 2),
        1 => vec![Task::Terms { weight: -weight, count: 1 }, Task::Terms { weight, count: 1 }],
        2 if lines.clone().expect()?.key == Some('n') => terms(weight * lines.expect()?.number()?, 1),
        2 => call(Operator::Multiply, 2),
        3 => call(Operator::Divide, 2),
        5 => call(Operator::Power, 2),
        11 => call(Operator::Largest { sign: -1.0 }, lines.plain()?.count()?),
        12 => call(Operator::Largest { sign: 1.0 }, lines.plain()?.count()?),
        15 => call(Operator::Abs, 1),
        16 => terms(-weight, 1),
        37 => smooth(Function::Tanh),
        38 => smooth(Function::Tan),
        39 => smooth(Function::SQRT),
        40 => smooth(Function::Sinh),
        41 => smooth(Function::Sin),
        42 => scaled(weight * LOG10_E, Operator::Smooth(Function::Log), 1),
        43 => smooth(Function::Log),
        44 => smooth(Function::Exp),
        45 => smooth(Function::Cosh),
        46 => smooth(Function::Cos),
        47 => call(Operator::Atanh, 1),
        49 => smooth(Function::Atan),
        50 => call(Operator::Asinh, 1),
        51 => smooth(Function::Asin),
        52 => call(Operator::Acosh, 1),
        53 => smooth(Function::Acos),
        54 => terms(weight, lines.plain()?.count()?),
        code => return Err(line.fault(Fault::Operator(unsupported(code)))),
    });
    Ok(())
}

fn unsupported(code: usize) -> String {
    let name = match code {
        4 => "mod",
        6 => "less",
        13 => "floor",
        14 => "ceil",
        35 => "if",
        48 => "atan2",
        55 => "div",
        57 => "round",
        58 => "trunc",
        _ => return format!("o{code}"),
    };
    format!("`{name}`")
}

fn apply(graph: &mut Graph, operator: Operator, operands: &[Affine], span: Span) -> Affine {
    let constant = |value| Affine::from_constants(vec![value]);
    match operator {
        Operator::Multiply => graph.multiply(&operands[0], &operands[1], span),
        Operator::Divide => graph.divide(&operands[0], &operands[1], span),
        Operator::Power => graph.power(&operands[0], &operands[1], span),
        Operator::Smooth(function) => graph.apply(function, &operands[0], span),
        Operator::Abs => graph.abs(&operands[0], span),
        Operator::Largest { sign } => {
            let mut all = Affine::default();
            operands.iter().for_each(|operand| all.push_scaled(operand.entry(0), sign, 0.0));
            graph.max(&all, 0..operands.len(), span).scaled(sign)
        }
        // log(u + sqrt(u² ± 1))
        Operator::Asinh | Operator::Acosh => {
            let one = constant(if matches!(operator, Operator::Asinh) { 1.0 } else { -1.0 });
            let radicand = graph.apply(Function::SQUARE, &operands[0], span).plus(1.0, &one);
            let root = graph.apply(Function::SQRT, &radicand, span);
            graph.apply(Function::Log, &root.plus(1.0, &operands[0]), span)
        }
        // (log(1 + u) - log(1 - u)) / 2
        Operator::Atanh => {
            let [up, down] =
                [1.0, -1.0].map(|sign| graph.apply(Function::Log1p, &operands[0].scaled(sign), span));
            up.plus(-1.0, &down).scaled(0.5)
        }
    }
}
