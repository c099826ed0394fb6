//! The composition rules of convex analysis, with signs and ranges from the bounds.

use super::quadratic::Quadratic;
use crate::linalg::Bounds;
use crate::model::{
    Element, Entry, FIRST_ELEMENT, Function, Graph, Latest, Model, Op, Ranges, Sign, elements_of,
};
use crate::resources;

/// A product of powers is followed no deeper than this.
const MAX_DEPTH: usize = 8;

/// What is proved. An affine function is both.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Curvature {
    pub convex: bool,
    pub concave: bool,
}

impl Curvature {
    pub const AFFINE: Self = Self { convex: true, concave: true };
    const UNKNOWN: Self = Self { convex: false, concave: false };
    const CONVEX: Self = Self { convex: true, concave: false };

    fn of_sign(second_derivative: Sign) -> Self {
        Self::CONVEX.times(second_derivative)
    }

    /// The curvature after multiplying by something of this sign.
    fn times(self, sign: Sign) -> Self {
        match sign {
            Sign::NonNegative => self,
            Sign::NonPositive => Self { convex: self.concave, concave: self.convex },
            Sign::Mixed if self == Self::AFFINE => self,
            Sign::Mixed => Self::UNKNOWN,
        }
    }

    fn plus(self, other: Self) -> Self {
        Self { convex: self.convex && other.convex, concave: self.concave && other.concave }
    }

    fn or_else(self, other: impl FnOnce() -> Self) -> Self {
        if self == Self::UNKNOWN { other() } else { self }
    }
}

pub struct Rules<'a> {
    graph: &'a Graph,
    bounds: &'a Bounds,
    ranges: Ranges<'a>,
    elements: Vec<Curvature>,
}

impl<'a> Rules<'a> {
    /// For the rows that have a bound, and for `more`.
    pub fn new(model: &'a Model, bounds: &'a Bounds, more: Option<Entry<'a>>) -> Self {
        let graph = &model.graph;
        let bounded = model.rows().filter(|row| row.1.is_finite() || row.2.is_finite()).map(|row| row.0);
        let used = graph.used_by(bounded.chain(more));
        let elements = vec![Curvature::UNKNOWN; used.len()];
        let mut rules = Self { graph, bounds, ranges: graph.ranges(bounds, &used, false), elements };
        let (mut latest, all_free) = (Latest::default(), rules.ranges.are_all_free());
        for (indices, element) in graph.lumped(&used, |_| all_free) {
            resources::checkpoint_at(indices.start);
            let own = match element.op {
                // Of an affine argument, only the range matters.
                Op::Smooth(function) if !element.is_nested() => latest
                    .get((function, rules.ranges.of_argument(graph, element)), || rules.of_element(element)),
                _ => rules.of_element(element),
            };
            let own = own.or_else(|| rules.of_monomial(indices.start));
            rules.elements[indices].fill(own);
        }
        rules
    }

    /// What the terms of `entry` show one by one, which is quickly told.
    pub fn of_terms(&self, entry: Entry<'_>) -> Curvature {
        self.sum(elements_of(entry))
    }

    pub fn of(&self, entry: Entry<'_>) -> Curvature {
        self.of_terms(entry).or_else(|| {
            let (form, rest) = Quadratic::split(self.graph, entry);
            let rest = self.sum(rest.into_iter());
            let semidefinite = |side: f64| !form.is_empty() && form.is_semidefinite(side, self.bounds);
            Curvature {
                convex: rest.convex && semidefinite(1.0),
                concave: rest.concave && semidefinite(-1.0),
            }
        })
    }

    fn sum(&self, terms: impl Iterator<Item = (usize, f64)>) -> Curvature {
        terms.fold(Curvature::AFFINE, |sum, (index, weight)| {
            sum.plus(self.elements[index].times(Sign::of(weight)))
        })
    }

    fn of_element(&self, element: &Element) -> Curvature {
        let u = self.graph.argument(element);
        match element.op {
            Op::Smooth(Function::Concave) => Curvature::of_sign(Sign::NonPositive),
            Op::Smooth(function) => {
                let range = self.ranges.of(u);
                let composed = self.of(u).times(function.derivative_sign(range));
                Curvature::of_sign(function.second_derivative_sign(range))
                    .plus(composed)
                    .or_else(|| self.of_idiom(function, u))
            }
            Op::Abs => match self.ranges.of(u).sign() {
                Sign::Mixed => Curvature::CONVEX.plus(self.of(u).times(Sign::Mixed)),
                sign => self.of(u).times(sign),
            },
            Op::Max => {
                self.graph.arguments_of(element).fold(Curvature::CONVEX, |all, u| all.plus(self.of(u)))
            }
            Op::Product => self.of_product(u, self.graph.argument_at(element, 1)),
            Op::Shift => Curvature::AFFINE,
            Op::Select { .. } | Op::Dual | Op::External(_) => Curvature::UNKNOWN,
            Op::Shared => self.of(u),
        }
    }

    /// Whether `u` is a constant and positive multiples of convex elements that each pass `test`.
    fn is_sum_of(&self, u: Entry<'_>, test: impl Fn(Function) -> bool) -> bool {
        let passes = |(slot, weight): (usize, f64)| {
            let applies = self.graph.element(slot).is_some_and(|e| matches!(e.op, Op::Smooth(f) if test(f)));
            applies && weight > 0.0 && self.elements[slot - FIRST_ELEMENT].convex
        };
        u.constant >= 0.0 && u.terms.iter().all(passes)
    }

    /// Concave functions of convex sums that are convex all the same: norms, and the log of a sum of exponentials.
    fn of_idiom(&self, function: Function, u: Entry<'_>) -> Curvature {
        let is_root_of_powers = |root: f64| {
            let powers =
                self.is_sum_of(u, |f| matches!(f, Function::Power(p) if p * root >= 1.0 - 1e-15 && p >= 1.0));
            let signs = || elements_of(u).all(|(index, _)| self.ranges.of_element(index).low >= 0.0);
            (powers && signs()) || (root >= 0.5 && Quadratic::is_squared_norm(self.graph, u, self.bounds))
        };
        let convex = match function {
            Function::Log | Function::Log1p | Function::Log2 | Function::Log10 => {
                self.is_sum_of(u, |f| f == Function::Exp)
            }
            Function::Norm => is_root_of_powers(0.5),
            Function::Power(root) => root > 0.0 && is_root_of_powers(root),
            _ => false,
        };
        Curvature { convex, concave: false }
    }

    /// A product with a factor that the bounds fix, and a sum of squares over a positive concave function.
    fn of_product(&self, a: Entry<'_>, b: Entry<'_>) -> Curvature {
        let one_way = |a: Entry<'_>, b: Entry<'_>| {
            let range = self.ranges.of(b);
            if range.low == range.high {
                return self.of(a).times(range.sign());
            }
            let divisor = b.only_term().filter(|term| term.1 > 0.0 && b.constant == 0.0);
            let divisor =
                divisor.and_then(|(slot, _)| self.graph.argument_if(slot, Op::Smooth(Function::RECIPROCAL)));
            let convex = divisor
                .is_some_and(|divisor| self.ranges.of(divisor).low >= 0.0 && self.of(divisor).concave)
                && self.is_sum_of(a, |f| f == Function::SQUARE);
            Curvature { convex, concave: false }
        };
        one_way(a, b).or_else(|| one_way(b, a))
    }

    /// A product of powers of non-negative affine functions.
    fn of_monomial(&self, index: usize) -> Curvature {
        let mut powers = Vec::new();
        let Some(sign) = self.element_powers(&self.graph.elements[index], 1.0, MAX_DEPTH, &mut powers) else {
            return Curvature::UNKNOWN;
        };
        let (total, rising) = (powers.iter().sum::<f64>(), powers.iter().filter(|&&p| p > 0.0).count());
        let convex = rising == 0 || (rising == 1 && total >= 1.0);
        Curvature { convex, concave: rising == powers.len() && total <= 1.0 + 1e-15 }.times(sign)
    }

    /// Collects the exponents of `element ^ power`, and returns its sign.
    fn element_powers(
        &self,
        element: &Element,
        power: f64,
        depth: usize,
        powers: &mut Vec<f64>,
    ) -> Option<Sign> {
        let own = match element.op {
            Op::Product => 1.0,
            Op::Smooth(Function::Power(p)) => p,
            _ => return None,
        };
        let mut sign = Sign::NonNegative;
        for u in self.graph.arguments_of(element) {
            let factor = if elements_of(u).next().is_none() {
                powers.push(power * own);
                Some(self.ranges.of(u).sign()).filter(|&sign| sign != Sign::Mixed)?
            } else {
                let (slot, weight) = u.only_term().filter(|_| u.constant == 0.0)?;
                let inner = self.element_powers(
                    self.graph.element(slot)?,
                    power * own,
                    depth.checked_sub(1)?,
                    powers,
                )?;
                inner.times(Sign::of(weight))
            };
            sign = sign.times(if own % 2.0 == 0.0 { Sign::NonNegative } else { factor });
        }
        Some(sign)
    }
}
