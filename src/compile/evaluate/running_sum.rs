//! Running sums and chains of `let`s, at a cost that is linear in their length.
//!
//! Written out, each link holds all the terms of the one before. In a long chain, a link that has
//! grown wide is [shared](crate::model::Op::Shared) instead, so the next one holds a single term for it.

use std::cell::Cell;
use std::collections::HashMap;

use super::Evaluator;
use crate::compile::builtin::{Builtin, Reduction};
use crate::compile::error::Result;
use crate::compile::value::{Array, Cells, Operand, Scope, Value, zip};
use crate::diagnostic::Span;
use crate::linalg::{Accumulator, vector};
use crate::model::{Affine, Entry, Function, Graph, Shape};
use crate::syntax::{Clause, Comparison, Expr, Factor, Form};

/// The longest chain of `let`s that leads to a name.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Chain {
    links: usize,
    /// The widths of its links, added up.
    terms: usize,
}

/// A sum over a range that may move with the points of a batch.
#[derive(Default)]
struct Series<'e> {
    /// The range, wherever it occurs.
    ranges: Vec<&'e Expr>,
    /// A condition that cuts it short, such as `if j <= i`, with the index on the left.
    cut: Option<(Comparison, &'e Expr)>,
    /// The other parts of the summand.
    rest: Vec<&'e Expr>,
}

/// The number of terms of a series at each point.
struct Lengths {
    at_points: Vec<usize>,
    /// It is the first end that moves, so that the sums are of the last terms.
    from_last: bool,
}

impl Evaluator {
    /// The chain that a `let` with this formula and value extends. In a long one, wide entries are shared.
    pub fn extend_chain(&mut self, formula: &Expr, array: &mut Array) -> Chain {
        let Cells::Terms(terms) = &array.cells else { return Chain::default() };
        let longest = Cell::new(Chain::default());
        formula.mentions(&|name| {
            longest.set(longest.get().max(self.names.get(name).map_or(Chain::default(), |it| it.chain)));
            false
        });
        let Chain { links, terms: before } = longest.get();
        if !Graph::is_long_chain(links) {
            return Chain { links: links + 1, terms: before };
        }
        let (graph, variables) = (&mut self.model.graph, self.model.start.len());
        let widths = terms.iter().map(|entry| graph.width(entry).min(variables));
        let chain = Chain { links: links + 1, terms: widths.fold(before, usize::saturating_add) };
        let mut shared = Affine::with_capacity(terms.len(), 0);
        for entry in terms.iter() {
            graph.push_link(entry, chain.terms, variables, formula.span, &mut shared);
        }
        array.cells = Cells::Terms(shared.into());
        chain
    }

    /// The reduction of the product of `factors` at each point of a batch, if those are many partial sums
    /// of a few series, as `sum(x[1..i])` and `sum(a[j] * x[j, k] for j in i..n)` are. Each series is
    /// evaluated once.
    pub fn running_sums(
        &mut self,
        reduction: Reduction,
        factors: &[&Expr],
        span: Span,
        scope: &Scope<'_>,
    ) -> Result<Option<Value>> {
        let is_sum = matches!(reduction, Reduction::Sum | Reduction::Mean | Reduction::SumOfSquares);
        let series =
            (is_sum && Graph::is_long_chain(scope.points())).then(|| Series::of(factors, scope, self));
        let Some(series) = series.flatten() else { return Ok(None) };
        let Some(Lengths { at_points: lens, from_last }) = self.lengths(&series, scope)? else {
            return Ok(None);
        };
        let written_out = lens.iter().copied().fold(0, usize::saturating_add);
        if !Graph::is_costly_to_copy(written_out) || (reduction == Reduction::Mean && lens.contains(&0)) {
            return Ok(None);
        }
        let Some(groups) = series.groups(scope) else { return Ok(None) };
        if !Graph::is_long_chain(scope.points() / groups.len()) {
            return Ok(None);
        }
        let (mut parts, mut positions, mut offset) = (Vec::new(), vec![0; scope.points()], 0);
        for mut group in groups {
            group.sort_by_key(|&point| lens[point]);
            // An operand of fixed length cannot fit both the shortest sum and the longest.
            let [shortest, longest] = [group[0], group[group.len() - 1]];
            let mut terms_at = |point: usize| self.terms_of(factors, lens[point], span, &scope.point(point));
            let (Some(_), Some(mut terms)) = (terms_at(shortest)?, terms_at(longest)?) else {
                return Ok(None);
            };
            if reduction == Reduction::SumOfSquares {
                terms = self.apply(Function::SQUARE, &terms, span)?;
            }
            if from_last {
                terms = terms.select(terms.shape, (0..terms.len()).rev())?;
            }
            parts.push(self.partial_sums(&terms, written_out, span)?);
            group.iter().for_each(|&point| positions[point] = offset + lens[point]);
            offset += terms.len() + 1;
        }
        let sums =
            Array::concat(&parts)?.select(Shape::Vector(positions.len()), positions.iter().copied())?;
        let each = |array| Operand { array, each: true, span };
        if reduction == Reduction::Mean {
            let weights = Array::vector(lens.iter().map(|&len| 1.0 / len as f64).collect());
            return Ok(Some(self.multiply(each(sums), each(weights), span)?.into()));
        }
        Ok(Some(Value::Each(sums)))
    }

    /// Nothing unless there is one range, and exactly one of its ends moves.
    fn lengths(&mut self, series: &Series<'_>, scope: &Scope<'_>) -> Result<Option<Lengths>> {
        let mut ranges = Vec::new();
        for range in &series.ranges {
            let Form::Range(first, last) = &range.form else { return Ok(None) };
            ranges.push([self.whole_numbers(first, scope)?.0, self.whole_numbers(last, scope)?.0]);
        }
        ranges.dedup();
        let [[firsts, lasts]] = &mut ranges[..] else { return Ok(None) };
        if let Some((comparison, limit)) = series.cut {
            let limit = self.operand(limit, scope)?;
            limit.check_scalar()?;
            let limits = limit.constant("conditions are fixed before solving")?;
            match comparison {
                _ if !vector::all_finite(&limits) => return Ok(None),
                Comparison::AtMost => *lasts = zip(lasts, &limits, |end, limit| end.min(limit.floor())),
                Comparison::Less => *lasts = zip(lasts, &limits, |end, limit| end.min(limit.ceil() - 1.0)),
                Comparison::AtLeast => *firsts = zip(firsts, &limits, |end, limit| end.max(limit.ceil())),
                Comparison::Greater => {
                    *firsts = zip(firsts, &limits, |end, limit| end.max(limit.floor() + 1.0))
                }
                Comparison::Equal | Comparison::Unequal => return Ok(None),
            }
        }
        let at_points = zip(firsts, lasts, |first, last| (last - first + 1.0).max(0.0) as usize);
        let from_last = firsts.len() > 1;
        Ok((from_last != (lasts.len() > 1)).then_some(Lengths { at_points, from_last }))
    }

    /// The product of `factors` at one point, if each is a vector of `len` numbers or expressions.
    fn terms_of(
        &mut self,
        factors: &[&Expr],
        len: usize,
        span: Span,
        point: &Scope<'_>,
    ) -> Result<Option<Array>> {
        let mut product = None;
        for factor in factors {
            let factor = self.operand(factor, point)?;
            if factor.array.shape != Shape::Vector(len) || factor.array.is_text() {
                return Ok(None);
            }
            product = Some(match product {
                Some(earlier) => self.multiply(earlier, factor, span)?,
                None => factor,
            });
        }
        Ok(product.map(|product| product.array))
    }

    /// The sums of the first 0, 1, 2, … entries.
    pub fn partial_sums(&mut self, entries: &Array, written_out: usize, span: Span) -> Result<Array> {
        let Cells::Terms(terms) = &entries.cells else {
            let mut sums = vec![0.0];
            entries.numbers()?.iter().enumerate().for_each(|(i, value)| sums.push(sums[i] + value));
            return Ok(Array::vector(sums));
        };
        let (mut sums, mut next, mut scratch) =
            (Affine::default(), Affine::default(), Accumulator::default());
        sums.push(Entry::constant(0.0));
        for (i, term) in terms.iter().enumerate() {
            next.truncate(0);
            next.push_sum([(1.0, sums.entry(i)), (1.0, term)], &mut scratch);
            self.model.graph.push_link(next.entry(0), written_out, self.model.start.len(), span, &mut sums);
        }
        Ok(Array::of_terms(Shape::Vector(sums.len()), sums))
    }
}

impl<'e> Series<'e> {
    /// Nothing unless each term depends on one position in the range alone.
    fn of(factors: &[&'e Expr], scope: &Scope<'_>, evaluator: &Evaluator) -> Option<Self> {
        let mut series = Self::default();
        let [Expr { form: Form::Generator(body, clauses), .. }] = factors else {
            factors.iter().for_each(|factor| series.split(factor, scope, evaluator));
            return Some(series);
        };
        let [Clause::For(names, range), conditions @ ..] = &clauses[..] else { return None };
        let [index] = &names[..] else { return None };
        let cut = match conditions {
            [] => None,
            [Clause::If(Expr { form: Form::Compare(left, links), .. })] => match (&left.form, &links[..]) {
                (Form::Name(name), [link])
                    if *name == index.text && !link.operand.mentions(&|it| it == name) =>
                {
                    Some((link.operator, &link.operand))
                }
                _ => return None,
            },
            _ => return None,
        };
        Some(Self { ranges: vec![range], cut, rest: vec![body] })
    }

    /// Follows the operations that act entry by entry down to the slices whose range varies.
    fn split(&mut self, expr: &'e Expr, scope: &Scope<'_>, evaluator: &Evaluator) {
        match &expr.form {
            Form::Product(_, links) if links.iter().any(|link| link.operator == Factor::MatrixProduct) => {
                self.rest.push(expr)
            }
            Form::Sum(_) | Form::Product(..) | Form::Power(..) => {
                expr.for_children(|it| self.split(it, scope, evaluator))
            }
            Form::Call(call)
                if matches!(evaluator.builtin(call), Some(Builtin::Smooth(_) | Builtin::Abs)) =>
            {
                expr.for_children(|it| self.split(it, scope, evaluator))
            }
            Form::Index(base, subscripts) => {
                self.rest.push(base);
                for subscript in subscripts.iter().flatten() {
                    let varies =
                        matches!(subscript.form, Form::Range(..)) && scope.hoist(subscript).is_none();
                    if varies { &mut self.ranges } else { &mut self.rest }.push(subscript);
                }
            }
            _ => self.rest.push(expr),
        }
    }

    /// The points that share a series: those that agree in each index that the summand uses.
    fn groups(&self, scope: &Scope<'_>) -> Option<Vec<Vec<usize>>> {
        let is_used = |index: &str| self.rest.iter().any(|part| part.mentions(&|name| name == index));
        let used = scope.locals().iter().filter(|local| is_used(local.0)).filter_map(|local| local.1.each());
        let used = used.map(|values| values.keys().ok()).collect::<Option<Vec<_>>>()?.concat();
        let (mut groups, mut numbers) = (Vec::<Vec<usize>>::new(), HashMap::new());
        for point in 0..scope.points() {
            let key: Vec<u64> = used.iter().map(|key| key.codes()[point].to_bits()).collect();
            let number = *numbers.entry(key).or_insert(groups.len());
            groups.resize_with(groups.len().max(number + 1), Vec::new);
            groups[number].push(point);
        }
        Some(groups)
    }
}
