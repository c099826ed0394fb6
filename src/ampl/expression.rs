//! Expressions in prefix form, read without recursion.
//!
//! An operator comes before its operands, so the weight of a term in the sum around it is known
//! when the term is read. A sum of any shape therefore costs one step a term.

use std::collections::HashMap;

use super::error::{Fault, NlError};
use super::external::Externals;
use super::header::Header;
use super::lines::{Line, Lines};
use super::operator::{self, Operator};
use super::quadratic::Products;
use super::recent::Recent;
use super::sum::Sum;
use crate::diagnostic::Span;
use crate::model::{Affine, Entry, Graph};
use crate::resources;

/// The most terms that operands and uses of defined variables may come to, which is about a
/// gigabyte. A short file can ask for any number, by defining each variable from those before it.
const MAX_TERMS: usize = 100_000_000;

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
    /// Replace the last operand by whether it is not 0.
    IsNonzero(Span),
    /// Read the next `count` arguments of the innermost open call, and then make the call.
    Arguments {
        count: usize,
        weight: f64,
        span: Span,
    },
    Apply {
        operator: Operator,
        arity: usize,
        weight: f64,
        span: Span,
    },
}

pub struct Expressions<'a> {
    pub graph: Graph,
    pub externals: Externals,
    /// The scaling factor of each variable.
    factors: &'a [f64],
    defined: Vec<Option<Affine>>,
    /// How many times the file uses each defined variable.
    uses: HashMap<usize, usize>,
    terms: usize,
    recent: Recent,
    stacks: Stacks,
}

/// The state of the expression that is being read. It is kept for its memory.
#[derive(Default)]
struct Stacks {
    tasks: Vec<Task>,
    /// The expression's own sum, and then those of the operands that are open. The rest are empty.
    sums: Vec<Sum>,
    operands: Affine,
    value: Affine,
}

impl<'a> Expressions<'a> {
    pub fn new(header: &Header, lines: &Lines<'_>, factors: &'a [f64]) -> Self {
        let mut uses = HashMap::new();
        if header.defined > 0 {
            let used =
                lines.clone().filter(|line| line.key == Some('v')).filter_map(|mut line| line.count().ok());
            used.filter(|&index| index >= header.variables)
                .for_each(|index| *uses.entry(index).or_default() += 1);
        }
        Self {
            graph: Graph::default(),
            externals: Externals::default(),
            factors,
            defined: vec![None; header.defined],
            uses,
            terms: 0,
            recent: Recent::default(),
            stacks: Stacks::default(),
        }
    }

    /// Reads the rest of a `V` segment.
    pub fn define(&mut self, mut line: Line<'_>, lines: &mut Lines<'_>) -> Result<(), NlError> {
        let index = line.count()?;
        let place = index.checked_sub(self.factors.len()).filter(|&place| place < self.defined.len());
        let place = place.ok_or_else(|| line.fault(Fault::NoSuch("defined variable")))?;
        let mut sum = Sum::default();
        self.add_linear(line.count()?, lines, &mut sum)?;
        self.add(lines, &mut sum, None)?;
        let uses = self.uses.get(&index).copied().unwrap_or(1);
        let copies = self.graph.broadcast(sum.close(1.0, line.span)?.entry(0), uses, line.span);
        self.defined[place] = Some(copies.select(0..1));
        Ok(())
    }

    /// Adds `count` lines of a variable and its coefficient.
    pub fn add_linear(&mut self, count: usize, lines: &mut Lines<'_>, sum: &mut Sum) -> Result<(), NlError> {
        sum.terms.reserve(count.min(self.factors.len()));
        for _ in 0..count {
            let mut line = lines.plain()?;
            let index = line.count()?;
            self.add_variable(index, line.number()?, line.span, sum)?;
        }
        Ok(())
    }

    /// Adds the next expression. Its own terms that are products of two variables go to `products`, if that is given.
    pub fn add(
        &mut self,
        lines: &mut Lines<'_>,
        sum: &mut Sum,
        products: Option<&mut Products>,
    ) -> Result<(), NlError> {
        if lines.next_key() == Some('n') {
            return self.term(1.0, lines, sum, &mut Vec::new());
        }
        let mut stacks = std::mem::take(&mut self.stacks);
        stacks.sums.resize_with(stacks.sums.len().max(1), Sum::default);
        std::mem::swap(sum, &mut stacks.sums[0]);
        self.run(lines, &mut stacks, products)?;
        std::mem::swap(sum, &mut stacks.sums[0]);
        self.stacks = stacks;
        Ok(())
    }

    fn run(
        &mut self,
        lines: &mut Lines<'_>,
        stacks: &mut Stacks,
        mut products: Option<&mut Products>,
    ) -> Result<(), NlError> {
        let (Stacks { tasks, sums, operands, value }, mut depth, mut done) = (stacks, 0, 0);
        self.term(1.0, lines, &mut sums[0], tasks)?;
        while let Some(task) = tasks.pop() {
            resources::checkpoint_at(done);
            done += 1;
            match task {
                Task::Terms { count: 0, .. } => {}
                Task::Terms { weight, count } => {
                    if count > 1 {
                        tasks.push(Task::Terms { weight, count: count - 1 });
                    }
                    self.term(weight, lines, &mut sums[depth], tasks)?;
                }
                Task::Operands { mut count, span } => {
                    while count > 0 && self.push_leaf(lines, operands)? {
                        count -= 1;
                    }
                    if count == 0 {
                        continue;
                    } else if count > 1 {
                        tasks.push(Task::Operands { count: count - 1, span });
                    }
                    tasks.push(Task::Close(span));
                    depth += 1;
                    if depth == sums.len() {
                        sums.push(Sum::default());
                    }
                    self.term(1.0, lines, &mut sums[depth], tasks)?;
                }
                Task::Close(span) => {
                    sums[depth].close_into(operands, span)?;
                    depth -= 1;
                    self.spend(operands.entry(operands.len() - 1).terms.len(), span)?;
                }
                Task::IsNonzero(span) => {
                    let first = operands.len() - 1;
                    operands.push(Entry::constant(0.0));
                    self.apply(Operator::NOT_EQUAL, (operands, first), value, span);
                    operands.append(value);
                }
                Task::Arguments { count: 0, weight, span } => {
                    let (call, arguments) = self.externals.close_call(operands, span)?;
                    self.spend(arguments.len() * arguments.terms.entries(), span)?;
                    sums[depth].add(weight, self.graph.call(call, &arguments, span).entry(0));
                }
                Task::Arguments { count, weight, span } => {
                    tasks.push(Task::Arguments { count: count - 1, weight, span });
                    if !self.externals.add_argument(lines) {
                        tasks.push(Task::Operands { count: 1, span });
                    }
                }
                Task::Apply { operator, arity, weight, span } => {
                    let first = operands.len() - arity;
                    if let (0, Operator::Multiply, Some(products)) = (depth, operator, &mut products)
                        && products.take(weight, operands.entry(first), operands.entry(first + 1))
                    {
                        operands.truncate(first);
                        continue;
                    }
                    self.apply(operator, (operands, first), value, span);
                    sums[depth].add(weight, value.entry(0));
                }
            }
        }
        Ok(())
    }

    /// Reads the next operand if it is just a number or one of the model's variables, as most are.
    #[inline]
    fn push_leaf(&self, lines: &mut Lines<'_>, operands: &mut Affine) -> Result<bool, NlError> {
        let Some(key @ ('n' | 'v')) = lines.next_key() else { return Ok(false) };
        let mut after = lines.clone();
        let mut line = after.expect()?;
        if key == 'n' {
            operands.push(Entry::constant(line.number()? + 0.0));
        } else {
            let index = line.count()?;
            let Some(factor) = self.factors.get(index) else { return Ok(false) };
            operands.push_slot(index, factor.recip(), 0.0);
        }
        *lines = after;
        Ok(true)
    }

    /// Takes the operands from `first` on, and leaves the operator's result in `value`.
    #[inline]
    fn apply(
        &mut self,
        operator: Operator,
        (operands, first): (&mut Affine, usize),
        value: &mut Affine,
        span: Span,
    ) {
        let known = self.graph.elements.len();
        value.truncate(0);
        operator.apply(&mut self.graph, operands, first, span, value);
        operands.truncate(first);
        self.recent.reuse(&mut self.graph, known, value);
    }

    /// Adds a number or a variable to the sum, or plans the reading of an operator's operands.
    #[inline]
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
            Some('f') => {
                let span = line.span;
                tasks.push(Task::Arguments { count: self.externals.open_call(line)?, weight, span });
            }
            _ => return Err(line.fault(Fault::Expected("a number, a variable or an operator"))),
        }
        Ok(())
    }

    #[inline]
    fn add_variable(&mut self, index: usize, weight: f64, span: Span, sum: &mut Sum) -> Result<(), NlError> {
        let Some(place) = index.checked_sub(self.factors.len()) else {
            sum.terms.add(index, weight / self.factors[index]);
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
    let terms = |weight, count| Task::Terms { weight, count };
    match line.count()? {
        0 => tasks.push(terms(weight, 2)),
        1 => tasks.extend([terms(-weight, 1), terms(weight, 1)]),
        2 if lines.next_key() == Some('n') => tasks.push(terms(weight * lines.expect()?.number()?, 1)),
        16 => tasks.push(terms(-weight, 1)),
        54 => tasks.push(terms(weight, lines.plain()?.count()?)),
        code => {
            let unsupported = || line.fault(Fault::Operator(operator::unsupported(code)));
            let (operator, arity) = Operator::of(code).ok_or_else(unsupported)?;
            let (mut arity, span) = (arity.map_or_else(|| lines.plain()?.count(), Ok)?, line.span);
            if let Operator::PiecewiseLinear = operator {
                arity *= 2;
                check_pieces(arity, span, lines.clone())?;
            }
            tasks.push(Task::Apply { operator, arity, weight, span });
            if matches!(operator, Operator::If) && !is_logical(lines.clone().expect()?) {
                tasks.extend([Task::Operands { count: 2, span }, Task::IsNonzero(span)]);
                arity = 1;
            }
            tasks.push(Task::Operands { count: arity, span });
        }
    }
    Ok(())
}

fn is_logical(mut line: Line<'_>) -> bool {
    line.key == Some('o')
        && line.count().ok().and_then(Operator::of).is_some_and(|found| found.0.is_logical())
}

/// All operands of a piecewise-linear term but the last are numbers.
fn check_pieces(arity: usize, span: Span, lines: Lines<'_>) -> Result<(), NlError> {
    let numbers = lines.take_while(|line| matches!(line.key, Some('n' | 's' | 'l'))).take(arity).count();
    if arity > 0 && numbers + 1 >= arity {
        Ok(())
    } else {
        Err(NlError(Fault::Expected("slopes and breakpoints after this"), span))
    }
}
