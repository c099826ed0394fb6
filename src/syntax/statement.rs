//! Statements from their pairs.

use super::{
    Clause, Comparison, Constraint, Declared, Definition, Expr, Form, Function, Keyword, Link, Objective,
    Pair, Pairs, Relation, Result, Rule, Sense, Statement, SyntaxError, Variables, expression, name, next,
    next_if, span,
};
use crate::diagnostic::Span;

/// The statement of a top-level pair. `subject to` and the end of the text are pairs with none.
pub fn build(pair: Pair<'_>) -> Result<Option<Statement>> {
    let (rule, opening) = (pair.as_rule(), span(&pair).start);
    let parts = pair.into_inner();
    Ok(Some(match rule {
        Rule::param => Statement::Definition(definition(Keyword::Param, parts)?),
        Rule::data => Statement::Definition(definition(Keyword::Data, parts)?),
        Rule::definition => Statement::Definition(definition(Keyword::Let, parts)?),
        Rule::function => Statement::Function(function(parts)?.into()),
        Rule::var => Statement::Variables(variables(parts)?),
        Rule::objective => Statement::Objective(objective(parts, opening)?),
        Rule::named | Rule::unnamed => Statement::Constraint(constraint(parts, opening)?),
        Rule::show => Statement::Show(parts.skip(1).map(|pair| name(&pair)).collect()),
        _ => return Ok(None),
    }))
}

fn expr(parts: &mut Pairs<'_>) -> Result<Expr> {
    expression::build(next(parts), 0)
}

fn clauses(parts: &mut Pairs<'_>, rule: Rule) -> Result<Vec<Clause>> {
    next_if(parts, rule).map_or(Ok(Vec::new()), |pair| expression::clauses(pair, 0))
}

fn definition(keyword: Keyword, mut parts: Pairs<'_>) -> Result<Definition> {
    let name = name(&next(&mut parts.by_ref().skip(1)));
    Ok(Definition { keyword, name, indices: clauses(&mut parts, Rule::axes)?, value: expr(&mut parts)? })
}

fn function(mut parts: Pairs<'_>) -> Result<Function> {
    let own = name(&next(&mut parts.by_ref().skip(1)));
    let parameters = next(&mut parts).into_inner().map(|pair| name(&pair)).collect();
    Ok(Function { name: own, parameters, body: expr(&mut parts)? })
}

fn variables(parts: Pairs<'_>) -> Result<Variables> {
    let mut variables = Variables::default();
    for pair in parts.skip(1) {
        let rule = pair.as_rule();
        let mut parts = pair.into_inner();
        if matches!(rule, Rule::interval | Rule::start) {
            parts.next();
        }
        match rule {
            Rule::declared => variables.declared.push(declared(parts)?),
            Rule::interval => {
                (variables.lower, variables.upper) = (Some(expr(&mut parts)?), Some(expr(&mut parts)?))
            }
            Rule::lower => variables.lower = Some(expr(&mut parts)?),
            Rule::upper => variables.upper = Some(expr(&mut parts)?),
            _ => variables.start = Some(expr(&mut parts)?),
        }
    }
    // AMPL's `var n, integer` must not pass for two variables.
    match variables.declared[1..].iter().find(|it| matches!(&*it.name.text, "integer" | "binary")) {
        Some(mark) => Err(SyntaxError::Integer(mark.name.span)),
        None => Ok(variables),
    }
}

fn declared(mut parts: Pairs<'_>) -> Result<Declared> {
    Ok(Declared { name: name(&next(&mut parts)), indices: clauses(&mut parts, Rule::axes)? })
}

fn objective(mut parts: Pairs<'_>, start: u32) -> Result<Objective> {
    let then = next_if(&mut parts, Rule::then_word).is_some();
    let minimize = next(&mut parts).as_rule() == Rule::minimize_word;
    let sense = if minimize { Sense::Minimize } else { Sense::Maximize };
    let name = next_if(&mut parts, Rule::name).map(|pair| name(&pair));
    let value = expr(&mut parts)?;
    Ok(Objective { then, sense, name, span: Span { start, end: value.span.end }, value })
}

fn constraint(mut parts: Pairs<'_>, start: u32) -> Result<Constraint> {
    let name = next_if(&mut parts, Rule::name).map(|pair| name(&pair));
    let indices = clauses(&mut parts, Rule::indices)?;
    let body = next(&mut parts);
    refuse_run_on(&body)?;
    let body = expression::build(body, 0)?;
    Ok(Constraint { name, indices, span: Span { start, end: body.span.end }, relation: relation(body)? })
}

/// Line breaks carry no meaning, so `0 <= x` above `-y <= 2` would read as `0 <= x - y <= 2`.
fn refuse_run_on(body: &Pair<'_>) -> Result<()> {
    let (mut compared, mut second_line) = (false, None);
    for pair in body.clone().into_inner() {
        let opens = match pair.as_rule() {
            Rule::relation => match second_line {
                Some(at) => return Err(SyntaxError::RunOn(at)),
                None => {
                    compared = true;
                    continue;
                }
            },
            Rule::operator => matches!(pair.as_str(), "+" | "-" | "−"),
            rule => matches!(rule, Rule::subscripts | Rule::arguments),
        };
        if compared && opens && super::token::begins_line(pair.get_input(), pair.as_span().start()) {
            second_line = Some(span(&pair));
        }
    }
    Ok(())
}

fn relation(body: Expr) -> Result<Relation> {
    use Comparison::{AtLeast, AtMost, Equal, Greater, Less, Unequal};
    let (first, links) = match body.form {
        Form::Compare(first, links) => (*first, links),
        Form::Logic(..) | Form::Not(_) => return Err(SyntaxError::LogicalConstraint(body.span)),
        _ => return Err(SyntaxError::NoComparison(body.span)),
    };
    for link in &links {
        match link.operator {
            Less => return Err(SyntaxError::Strict { span: link.span, operator: '<' }),
            Greater => return Err(SyntaxError::Strict { span: link.span, operator: '>' }),
            Unequal => return Err(SyntaxError::Unequal(link.span)),
            AtMost | AtLeast | Equal => {}
        }
    }
    let mut links = links.into_iter().map(|Link { operator, operand, .. }| (operator, operand));
    Ok(match (links.next(), links.next(), links.next()) {
        (Some((AtMost, right)), None, _) => Relation::AtMost(first, right),
        (Some((AtLeast, right)), None, _) => Relation::AtLeast(first, right),
        (Some((Equal, right)), None, _) => Relation::Equal(first, right),
        (Some((AtMost, middle)), Some((AtMost, upper)), None) => {
            Relation::Between { lower: first, middle, upper }
        }
        (Some((AtLeast, middle)), Some((AtLeast, lower)), None) => {
            Relation::Between { lower, middle, upper: first }
        }
        _ => return Err(SyntaxError::BadChain(body.span)),
    })
}
