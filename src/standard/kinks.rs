//! Whether each `abs` and `max` may be replaced by a variable that is only bounded below by it.
//!
//! That is exact when a larger value never helps the objective or a constraint.

use crate::linalg::Bounds;
use crate::model::{Entry, Model, Op, Ranges, Sign, elements_of};

/// Whether the objective or a constraint gains when a value falls, and when it rises.
#[derive(Clone, Copy, Default)]
struct Pull {
    down: bool,
    up: bool,
}

impl Pull {
    /// The pull on an argument, given the sign of the derivative with respect to it.
    fn through(self, derivative: Sign) -> Self {
        match derivative {
            Sign::NonNegative => self,
            Sign::NonPositive => Self { down: self.up, up: self.down },
            Sign::Mixed => Self { down: self.down || self.up, up: self.up || self.down },
        }
    }

    /// Passes it on to the elements of `entry` that hold a kink.
    fn spread(self, entry: Entry<'_>, kinked: &[Option<u32>], pulls: &mut [Self]) {
        for (index, weight) in elements_of(entry) {
            if let Some(old) = kinked[index].map(|number| &mut pulls[number as usize]) {
                let new = self.through(Sign::of(weight));
                *old = Self { down: old.down || new.down, up: old.up || new.up };
            }
        }
    }
}

/// The kinks among `used` for which it is not exact. That includes those that are not `always` evaluated.
pub fn inexact(
    model: &Model,
    used: &[bool],
    always: &[bool],
    exact: &Ranges<'_>,
    bounds: &Bounds,
) -> Vec<usize> {
    let graph = &model.graph;
    let is_kink = |op: Op| matches!(op, Op::Abs | Op::Max);
    let candidates = || graph.undesigned().filter(|&index| used[index]);
    if !candidates().any(|index| is_kink(graph.elements[index].op)) {
        return Vec::new();
    }
    let ranges = std::cell::LazyCell::new(|| graph.ranges(bounds, used, true));
    // The elements that are kinks or hold one, and for each element its number among those.
    let (mut holders, mut kinked) = (Vec::new(), vec![None; used.len()]);
    for (index, element) in candidates().map(|index| (index, &graph.elements[index])) {
        let mut inner = graph.arguments_of(element).flat_map(elements_of);
        if is_kink(element.op) || (element.is_nested() && inner.any(|(inner, _)| kinked[inner].is_some())) {
            kinked[index] = Some(holders.len() as u32);
            holders.push((index, element));
        }
    }
    let holds_kink = |entry: Entry<'_>| elements_of(entry).any(|(inner, _)| kinked[inner].is_some());
    let mut pulls = vec![Pull::default(); holders.len()];
    if let Some(objective) =
        model.objective.as_ref().filter(|objective| holds_kink(objective.expression.entry(0)))
    {
        let pull = Pull { down: true, up: false };
        pull.through(Sign::of(objective.sense.sign())).spread(
            objective.expression.entry(0),
            &kinked,
            &mut pulls,
        );
    }
    for (entry, lower, upper) in model.rows().filter(|row| holds_kink(row.0)) {
        let (down, up) = (upper.is_finite(), lower.is_finite() && lower > exact.of(entry).low);
        Pull { down, up }.spread(entry, &kinked, &mut pulls);
    }
    let mut inexact = Vec::new();
    for (number, (index, element)) in holders.into_iter().enumerate().rev() {
        let (pull, argument) = (pulls[number], graph.argument(element));
        let one_sided = element.op == Op::Abs && exact.of(argument).sign() != Sign::Mixed;
        if is_kink(element.op) && (!always[index] || (pull.up && !one_sided)) {
            inexact.push(index);
        }
        for (k, entry) in graph.arguments_of(element).enumerate().filter(|(_, entry)| holds_kink(*entry)) {
            let derivative = match element.op {
                Op::Smooth(function) if function.is_piecewise() => Sign::Mixed,
                Op::Smooth(function) => function.derivative_sign(ranges.of(entry)),
                Op::Product => ranges.of(graph.argument_at(element, 1 - k)).sign(),
                Op::Abs => ranges.of(entry).sign(),
                Op::Max | Op::Shared => Sign::NonNegative,
                Op::Select { .. } | Op::External(_) => Sign::Mixed,
                Op::Shift | Op::Dual => continue,
            };
            pull.through(derivative).spread(entry, &kinked, &mut pulls);
        }
    }
    inexact
}
