//! Precedence climbing over the flat pairs of an expression.

use std::iter::Peekable;

use super::{
    Call, Clause, Comparison, Connective, Expr, Factor, Form, Link, MAX_NESTING, Pair, Pairs, Result, Rule,
    SyntaxError, descend, name, next, span,
};
use crate::diagnostic::Span;

/// From loosest to tightest.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Precedence {
    Or,
    And,
    Not,
    Compare,
    Range,
    Sum,
    Product,
    Sign,
    Power,
}

#[derive(Clone, Copy)]
enum Infix {
    Logic(Connective),
    Compare(Comparison),
    Range,
    Sum(f64),
    Product(Factor),
    Power,
}

impl Infix {
    fn of(pair: &Pair<'_>) -> Self {
        match pair.as_str() {
            "or" => Self::Logic(Connective::Or),
            "and" => Self::Logic(Connective::And),
            "<" => Self::Compare(Comparison::Less),
            "<=" | "≤" => Self::Compare(Comparison::AtMost),
            "==" => Self::Compare(Comparison::Equal),
            "!=" | "≠" => Self::Compare(Comparison::Unequal),
            ">=" | "≥" => Self::Compare(Comparison::AtLeast),
            ">" => Self::Compare(Comparison::Greater),
            ".." => Self::Range,
            "+" => Self::Sum(1.0),
            "-" | "−" => Self::Sum(-1.0),
            "*" => Self::Product(Factor::Times),
            "/" => Self::Product(Factor::Divide),
            "%" => Self::Product(Factor::Remainder),
            "@" => Self::Product(Factor::MatrixProduct),
            "^" | "**" => Self::Power,
            other => unreachable!("the grammar has no operator {other}"),
        }
    }

    /// Its own precedence, and the loosest that its right operand may have.
    fn precedence(self) -> (Precedence, Precedence) {
        match self {
            Self::Logic(Connective::Or) => (Precedence::Or, Precedence::And),
            Self::Logic(Connective::And) => (Precedence::And, Precedence::Not),
            Self::Compare(_) => (Precedence::Compare, Precedence::Range),
            Self::Range => (Precedence::Range, Precedence::Sum),
            Self::Sum(_) => (Precedence::Sum, Precedence::Product),
            Self::Product(_) => (Precedence::Product, Precedence::Sign),
            Self::Power => (Precedence::Power, Precedence::Sign),
        }
    }
}

/// The tree of an `expression` or `arithmetic` pair that lies `depth` levels deep.
pub fn build(pair: Pair<'_>, depth: usize) -> Result<Expr> {
    Climber { pairs: pair.into_inner().peekable() }.climb(Precedence::Or, depth)
}

/// The clauses of an `axes`, `indices` or `generator` pair.
pub fn clauses(pair: Pair<'_>, depth: usize) -> Result<Vec<Clause>> {
    let mut clauses = Vec::new();
    for pair in pair.into_inner().filter(|pair| pair.as_rule() != Rule::for_word) {
        let depth = deeper(depth + clauses.len(), span(&pair))?;
        let (rule, mut parts) = (pair.as_rule(), pair.into_inner());
        let expr = build(next(&mut parts.by_ref().rev()), depth)?;
        let names = parts.filter(|part| part.as_rule() == Rule::name).map(|part| name(&part));
        clauses.push(if rule == Rule::filter {
            Clause::If(expr)
        } else {
            Clause::For(names.collect(), expr)
        });
    }
    Ok(clauses)
}

fn deeper(depth: usize, span: Span) -> Result<usize> {
    if depth < MAX_NESTING { Ok(depth + 1) } else { Err(SyntaxError::TooDeep(span)) }
}

struct Climber<'a> {
    pairs: Peekable<Pairs<'a>>,
}

impl Climber<'_> {
    /// The longest expression from here whose operators are no looser than `loosest`.
    fn climb(&mut self, loosest: Precedence, depth: usize) -> Result<Expr> {
        let mut left = descend(|| self.operand(depth))?;
        let mut previous = None;
        while let Some(pair) = self.pairs.next_if(|pair| Infix::of(pair).precedence().0 >= loosest) {
            let (infix, at) = (Infix::of(&pair), span(&pair));
            let (own, of_right) = infix.precedence();
            let depth = if own == Precedence::Power { deeper(depth, at)? } else { depth };
            let right = self.climb(of_right, depth)?;
            left = if previous == Some(own) {
                extend(left, infix, at, right)?
            } else {
                join(left, infix, at, right)
            };
            previous = Some(own);
        }
        Ok(left)
    }

    fn operand(&mut self, mut depth: usize) -> Result<Expr> {
        let pair = next(&mut self.pairs);
        if pair.as_rule() == Rule::prefix {
            return self.prefixed(&pair, deeper(depth, span(&pair))?);
        }
        let mut operand = primary(pair, depth)?;
        while let Some(pair) =
            self.pairs.next_if(|pair| !matches!(pair.as_rule(), Rule::operator | Rule::relation))
        {
            depth = deeper(depth, span(&pair))?;
            operand = postfix(operand, pair, depth)?;
        }
        Ok(operand)
    }

    fn prefixed(&mut self, prefix: &Pair<'_>, depth: usize) -> Result<Expr> {
        let is_not = prefix.as_str() == "not";
        let operand = self.climb(if is_not { Precedence::Not } else { Precedence::Sign }, depth)?;
        let span = span(prefix).to(operand.span);
        let sign = if prefix.as_str() == "+" { 1.0 } else { -1.0 };
        let form = match operand.form {
            _ if is_not => Form::Not(Box::new(operand)),
            Form::Number(number) => Form::Number(sign * number),
            _ => Form::Sum(vec![(sign, operand)]),
        };
        Ok(Expr { form, span })
    }
}

fn join(left: Expr, infix: Infix, span: Span, operand: Expr) -> Expr {
    let whole = left.span.to(operand.span);
    let form = match infix {
        Infix::Logic(connective) => Form::Logic(connective, vec![left, operand]),
        Infix::Compare(operator) => Form::Compare(Box::new(left), vec![Link { operator, span, operand }]),
        Infix::Range => Form::Range(Box::new(left), Box::new(operand)),
        Infix::Sum(sign) => Form::Sum(vec![(1.0, left), (sign, operand)]),
        Infix::Product(operator) => Form::Product(Box::new(left), vec![Link { operator, span, operand }]),
        Infix::Power => Form::Power(Box::new(left), Box::new(operand)),
    };
    Expr { form, span: whole }
}

/// Adds an operand to `chain`, whose operators have the same precedence as `infix`.
fn extend(mut chain: Expr, infix: Infix, span: Span, operand: Expr) -> Result<Expr> {
    chain.span = chain.span.to(operand.span);
    match (&mut chain.form, infix) {
        (Form::Logic(_, operands), _) => operands.push(operand),
        (Form::Compare(_, links), Infix::Compare(operator)) => links.push(Link { operator, span, operand }),
        (Form::Sum(terms), Infix::Sum(sign)) => terms.push((sign, operand)),
        (Form::Product(_, links), Infix::Product(operator)) => links.push(Link { operator, span, operand }),
        _ => return Err(SyntaxError::RangeWithStep(chain.span)),
    }
    Ok(chain)
}

fn primary(pair: Pair<'_>, depth: usize) -> Result<Expr> {
    let (span, text) = (span(&pair), pair.as_str());
    let form = match pair.as_rule() {
        Rule::number => Form::Number(number(text).ok_or(SyntaxError::HugeNumber(span))?),
        Rule::name => Form::Name(text.to_owned()),
        Rule::text => Form::Text(text[1..text.len() - 1].to_owned()),
        Rule::group => build(next(&mut pair.into_inner()), deeper(depth, span)?)?.form,
        _ => list(pair, deeper(depth, span)?)?,
    };
    Ok(Expr { form, span })
}

fn number(text: &str) -> Option<f64> {
    text.parse().or_else(|_| text.replace('−', "-").parse()).ok().filter(|number: &f64| number.is_finite())
}

fn list(pair: Pair<'_>, depth: usize) -> Result<Form> {
    let mut items = Vec::new();
    for pair in pair.into_inner() {
        if pair.as_rule() == Rule::generator {
            return Ok(generator(items.remove(0), pair, depth)?.form);
        }
        refuse_spaced_numbers(&pair)?;
        items.push(build(pair, depth)?);
    }
    Ok(Form::List(items))
}

/// MATLAB's row `[1 -2]` would read as `[-1]`.
fn refuse_spaced_numbers(item: &Pair<'_>) -> Result<()> {
    let mut words = item.as_str().split_whitespace();
    let is_row = words.clone().nth(1).is_some() && words.all(|word| number(word).is_some());
    if is_row { Err(SyntaxError::SpacedNumbers(span(item))) } else { Ok(()) }
}

fn generator(body: Expr, pair: Pair<'_>, depth: usize) -> Result<Expr> {
    let clauses = clauses(pair, depth)?;
    let span = clauses.iter().fold(body.span, |span, clause| span.to(clause.expr().span));
    Ok(Expr { form: Form::Generator(Box::new(body), clauses), span })
}

fn postfix(operand: Expr, pair: Pair<'_>, depth: usize) -> Result<Expr> {
    let span = operand.span.to(span(&pair));
    let form = match pair.as_rule() {
        Rule::transpose => Form::Transpose(Box::new(operand)),
        Rule::column => Form::Column(Box::new(operand), name(&next(&mut pair.into_inner()))),
        Rule::subscripts => {
            let subscript = |pair: Pair<'_>| (pair.as_rule() == Rule::expression).then(|| build(pair, depth));
            let subscripts = pair.into_inner().map(|pair| subscript(pair).transpose());
            Form::Index(Box::new(operand), subscripts.collect::<Result<_>>()?)
        }
        _ => Form::Call(Box::new(call(operand, pair, depth)?)),
    };
    Ok(Expr { form, span })
}

fn call(callee: Expr, arguments: Pair<'_>, depth: usize) -> Result<Call> {
    let text = match callee.form {
        Form::Name(text) => text,
        Form::Column(_, method) => return Err(SyntaxError::Method { span: callee.span, name: method.text }),
        _ => return Err(SyntaxError::MissingTimes(callee.span.to(span(&arguments)))),
    };
    let function = super::Name { text, span: callee.span };
    let mut call = Call { function, arguments: Vec::new(), options: Vec::new() };
    for pair in arguments.into_inner() {
        match pair.as_rule() {
            Rule::option => {
                let mut parts = pair.into_inner();
                call.options.push((name(&next(&mut parts)), build(next(&mut parts), depth)?));
            }
            Rule::generator => {
                let body = call.arguments.pop().ok_or(SyntaxError::GeneratorOfOption(span(&pair)))?;
                call.arguments.push(generator(body, pair, depth)?);
            }
            _ => call.arguments.push(build(pair, depth)?),
        }
    }
    Ok(call)
}
