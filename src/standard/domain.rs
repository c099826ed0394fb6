//! Where the functions of a model are defined.

use super::Unsupported;
use crate::linalg::Bounds;
use crate::model::{Element, FIRST_ELEMENT, Function, Graph, Interval, Op, Ranges};

pub struct Domains {
    pub ends: Bounds,
    /// Elements that the bounds pin to the end of their domain, in order, with their values. They
    /// become constants, for they have no derivative.
    pub frozen: Vec<(usize, f64)>,
}

/// Narrows `bounds` to the domain of each function of one variable.
pub fn confine(
    graph: &Graph,
    used: &[bool],
    ranges: &Ranges<'_>,
    bounds: &mut Bounds,
) -> Result<Domains, Unsupported> {
    let mut domains = Domains { ends: Bounds::free(bounds.len()), frozen: Vec::new() };
    let confining = |element: &Element| match element.op {
        Op::Smooth(function) if function.domain(Interval::point(1.0)) != Interval::ALL => Some(function),
        _ => None,
    };
    for (own, element) in graph.lumped(used, |element| confining(element).is_none()) {
        let Some(function) = confining(element) else { continue };
        let argument = graph.argument(element);
        let range = ranges.of(argument);
        if function.is_undefined_on(range) {
            return Err(Unsupported::Undefined { span: element.span, low: range.low, high: range.high });
        }
        let domain = function.domain(range);
        let allowed = range.meet(domain);
        let pinned = allowed.low == allowed.high && (allowed.low == domain.low || allowed.low == domain.high);
        let variable = argument.only_term().filter(|term| term.0 < FIRST_ELEMENT);
        if pinned && (range == allowed || variable.is_some()) {
            domains.frozen.push((own.start, function.at(allowed.low)));
        }
        if let Some((j, coefficient)) = variable {
            let [a, b] = [domain.low, domain.high].map(|end| (end - argument.constant) / coefficient + 0.0);
            narrow(bounds, j, a, b);
            // Rounding could put a shifted argument just outside even a gentle end.
            if !pinned && (Function::is_steep(function) || argument.constant != 0.0) {
                narrow(&mut domains.ends, j, a, b);
            }
        }
    }
    Ok(domains)
}

fn narrow(bounds: &mut Bounds, j: usize, a: f64, b: f64) {
    bounds.lower[j] = bounds.lower[j].max(a.min(b));
    bounds.upper[j] = bounds.upper[j].min(a.max(b));
}
