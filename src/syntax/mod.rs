//! From the text of a model to a tree with spans. Nothing here knows of shapes or values.

mod error;
mod explain;
mod expression;
mod invisible;
mod lint;
mod numerals;
mod statement;
#[cfg(test)]
mod tests;
mod token;
mod tree;

use pest::Parser;

pub use error::SyntaxError;
pub use lint::lint;
pub use tree::*;

use crate::diagnostic::Span;

/// Generated models reach a few megabytes; the tree takes some fifty times the text.
pub const MAX_BYTES: usize = 32 << 20;
/// Far deeper than people or programs write. It bounds every recursion over a tree.
pub const MAX_NESTING: usize = 200;

mod grammar {
    #[derive(pest_derive::Parser)]
    #[grammar = "grammar/model.pest"]
    pub struct Grammar;
}

use grammar::{Grammar, Rule};

type Pair<'a> = pest::iterators::Pair<'a, Rule>;
type Pairs<'a> = pest::iterators::Pairs<'a, Rule>;
type Result<T> = std::result::Result<T, SyntaxError>;

pub fn parse_model(text: &str) -> Result<Vec<Statement>> {
    let mut statements = Vec::new();
    for pair in recognise(Rule::model, text)? {
        statements.extend(statement::build(pair)?);
    }
    Ok(statements)
}

/// Parses one expression on its own, such as the value of `--set`.
pub fn parse_expression(text: &str) -> Result<Expr> {
    expression::build(next(&mut recognise(Rule::formula, text)?), 0)
}

/// Runs one level of a recursion over a tree, on a new stack if this one is running low. A level
/// of nesting can hold an operator of each precedence, which is too much for a thread's 2 MB.
pub fn descend<T>(level: impl FnOnce() -> T) -> T {
    const RESERVE: usize = 256 << 10;
    const SEGMENT: usize = 4 << 20;
    stacker::maybe_grow(RESERVE, SEGMENT, level)
}

/// The pairs of `text`, in which nothing is missing.
fn recognise(rule: Rule, text: &str) -> Result<Pairs<'_>> {
    if text.len() > MAX_BYTES {
        return Err(SyntaxError::TooLong { bytes: text.len() });
    }
    token::check_nesting(text)?;
    invisible::check(text)?;
    let pairs = Grammar::parse(rule, text).map_err(|_| SyntaxError::TooDeep(Span::default()))?;
    let missing =
        pairs.clone().flatten().find_map(|pair| Some((explain::expected(pair.as_rule())?, span(&pair))));
    match missing {
        Some((expected, rest)) => {
            let at = rest.start as usize;
            Err(numerals::explain(text, at)
                .or_else(|| invisible::splitting_a_token(text, at))
                .unwrap_or_else(|| explain::explain(text, at, expected)))
        }
        None => Ok(pairs),
    }
}

fn span(pair: &Pair<'_>) -> Span {
    let span = pair.as_span();
    Span { start: span.start() as u32, end: span.end() as u32 }
}

fn name(pair: &Pair<'_>) -> Name {
    Name { text: pair.as_str().to_owned(), span: span(pair) }
}

/// The next pair, where the grammar requires one.
fn next<'a>(pairs: &mut impl Iterator<Item = Pair<'a>>) -> Pair<'a> {
    pairs.next().expect("the grammar requires another pair")
}

/// The next pair, if it is of this rule.
fn next_if<'a>(pairs: &mut Pairs<'a>, rule: Rule) -> Option<Pair<'a>> {
    pairs.peek().filter(|pair| pair.as_rule() == rule).and_then(|_| pairs.next())
}
