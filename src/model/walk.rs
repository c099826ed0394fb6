//! Passes over the elements that some expressions use: their values, and their ranges.

use std::ops::Range;

use super::{Element, Entry, FIRST_ELEMENT, Graph, Interval, Op, Sign};
use crate::linalg::{Bounds, vector};
use crate::resources;

impl Graph {
    /// For each element, whether one of `roots` depends on it.
    pub fn used_by<'a>(&self, roots: impl IntoIterator<Item = Entry<'a>>) -> Vec<bool> {
        self.used_through(roots, |_| true)
    }

    /// The same, where only those arguments of an [`Op::Select`] count whose position `is_followed`.
    pub fn used_through<'a>(
        &self,
        roots: impl IntoIterator<Item = Entry<'a>>,
        is_followed: impl Fn(usize) -> bool,
    ) -> Vec<bool> {
        let mut used = vec![false; self.elements.len()];
        roots.into_iter().flat_map(elements_of).for_each(|(index, _)| used[index] = true);
        for (index, element) in self.undesigned().rev().map(|index| (index, &self.elements[index])) {
            if used[index] && element.is_nested() {
                let is_select = matches!(element.op, Op::Select { .. });
                let followed =
                    self.arguments_of(element).enumerate().filter(|&(k, _)| !is_select || is_followed(k));
                followed
                    .flat_map(|(_, argument)| elements_of(argument))
                    .for_each(|(index, _)| used[index] = true);
            }
        }
        used
    }

    /// The values at `x` of the `used` elements, one by one in plain arithmetic.
    pub fn values<'a>(&self, x: &'a [f64], used: &[bool]) -> Values<'a> {
        self.values_with_duals(x, &[], used)
    }

    /// The same at a solution, with the dual of each row of the model.
    pub fn values_with_duals<'a>(&self, x: &'a [f64], duals: &'a [f64], used: &[bool]) -> Values<'a> {
        let mut values = Values { x, duals, elements: vec![f64::NAN; self.elements.len()] };
        for (elements, ..) in self.stretches(0) {
            let (first, out) = (&self.elements[elements.start], &mut values.elements[elements.clone()]);
            if let (Some(design), Op::Smooth(function)) = (self.design_of(first), first.op)
                && used[elements.start]
                && design.write_values(function, x, out)
            {
                continue;
            }
            for index in elements.filter(|&index| used[index]) {
                values.elements[index] = self.value(&self.elements[index], &values);
            }
        }
        values
    }

    #[inline]
    fn value(&self, element: &Element, values: &Values<'_>) -> f64 {
        let arguments = self.arguments_of(element).map(|argument| values.of(argument));
        match element.op {
            Op::Smooth(function) => function.at(arguments.sum()),
            Op::Product => arguments.fold(1.0, Self::times),
            Op::Abs => arguments.sum::<f64>().abs(),
            Op::Max | Op::Shift => {
                arguments.fold(f64::NEG_INFINITY, |a, b| if b > a || b.is_nan() { b } else { a })
            }
            Op::Shared => arguments.sum(),
            Op::External(number) => {
                self.externals[number as usize].evaluate(&Vec::from_iter(arguments), None)
            }
            Op::Select { .. } => match values.of(self.argument(element)) {
                condition if condition.is_nan() => condition,
                condition => values.of(self.argument_at(element, if condition > 0.0 { 1 } else { 2 })),
            },
            Op::Dual => {
                values.duals.get(self.argument(element).constant as usize).copied().unwrap_or(f64::NAN)
            }
        }
    }

    /// The ranges of the `used` elements within `bounds`.
    ///
    /// With `lifted`, a kink counts as its epigraph variable, which has no upper bound.
    pub fn ranges<'a>(&self, bounds: &'a Bounds, used: &[bool], lifted: bool) -> Ranges<'a> {
        let all_free = bounds.lower.iter().chain(&bounds.upper).all(|bound| bound.is_infinite());
        let mut ranges = Ranges { bounds, all_free, elements: vec![Interval::ALL; self.elements.len()] };
        let mut images = Latest::default();
        for (own, element) in self.lumped(used, |_| all_free) {
            resources::checkpoint_at(own.start);
            let arguments = self.arguments_of(element).skip(1).map(|argument| ranges.of(argument));
            let first = ranges.of_argument(self, element);
            let kink = |range: Interval| if lifted { Interval::new(range.low, f64::INFINITY) } else { range };
            let range = match element.op {
                Op::Smooth(function) => images.get((function, first), || function.image(first)),
                Op::Product => arguments.fold(first, |a, b| a * b),
                Op::Abs if first.sign() == Sign::Mixed => kink(first.abs()),
                Op::Abs => first.abs(),
                Op::Max => {
                    kink(arguments.fold(first, |a, b| Interval::new(a.low.max(b.low), a.high.max(b.high))))
                }
                // It cancels wherever it appears, so any constant can stand for it.
                Op::Shift => Interval::point(0.0),
                Op::Shared => first,
                Op::Select { .. } => arguments.reduce(Interval::hull).unwrap_or(Interval::ALL),
                Op::Dual | Op::External(_) => Interval::ALL,
            };
            ranges.elements[own].fill(range);
        }
        ranges
    }

    /// The nested elements for which `marks` holds.
    pub fn nested<'a>(&'a self, marks: &'a [bool]) -> impl Iterator<Item = &'a Element> + Clone {
        let marked = self.undesigned().filter(|&index| marks[index]).map(|index| &self.elements[index]);
        marked.filter(|element| element.is_nested())
    }

    /// The elements for which `marks` holds, in order, with their indices.
    pub fn marked<'a>(&'a self, marks: &'a [bool]) -> impl DoubleEndedIterator<Item = (usize, &'a Element)> {
        self.elements.iter().enumerate().filter(|&(index, _)| marks[index])
    }

    /// Like [`Graph::marked`], but an element of a design stands for the rest of it if `is_typical` says so.
    pub fn lumped<'a>(
        &'a self,
        marks: &'a [bool],
        is_typical: impl Fn(&Element) -> bool,
    ) -> impl Iterator<Item = (Range<usize>, &'a Element)> {
        let mut next = 0;
        std::iter::from_fn(move || {
            let first = next + marks[next..].iter().position(|&mark| mark)?;
            let (element, end) = (&self.elements[first], self.end_of_design(first));
            next = if end > first + 1 && is_typical(element) { end } else { first + 1 };
            Some((first..next, element))
        })
    }
}

/// The index and coefficient of each element among the terms of `entry`.
#[inline]
pub fn elements_of(entry: Entry<'_>) -> impl Iterator<Item = (usize, f64)> + Clone {
    let is_variable = |&slot: &u32| (slot as usize) < FIRST_ELEMENT;
    let from = match entry.terms.columns {
        all if all.last().is_none_or(is_variable) => all.len(),
        all => all.partition_point(is_variable),
    };
    let terms = entry.terms.columns[from..].iter().zip(&entry.terms.values[from..]);
    terms.map(|(&slot, &weight)| (slot as usize - FIRST_ELEMENT, weight))
}

/// The answer to the last question. Neighbouring elements mostly ask the same one.
pub struct Latest<Q, A>(Option<(Q, A)>);

impl<Q, A> Default for Latest<Q, A> {
    fn default() -> Self {
        Self(None)
    }
}

impl<Q: PartialEq, A: Copy> Latest<Q, A> {
    #[inline]
    pub fn get(&mut self, question: Q, answer: impl FnOnce() -> A) -> A {
        match &self.0 {
            Some((last, known)) if *last == question => *known,
            _ => self.0.insert((question, answer())).1,
        }
    }
}

pub struct Values<'a> {
    x: &'a [f64],
    duals: &'a [f64],
    pub elements: Vec<f64>,
}

impl Values<'_> {
    #[inline]
    fn slot(&self, slot: usize) -> f64 {
        slot.checked_sub(FIRST_ELEMENT).map_or_else(|| self.x[slot], |index| self.elements[index])
    }

    #[inline]
    pub fn of(&self, entry: Entry<'_>) -> f64 {
        vector::sum_pairs(entry.terms.columns, entry.terms.values, |slot, weight| {
            weight * self.slot(slot as usize)
        }) + entry.constant
    }

    /// The size of the terms whose sum is [`Values::of`].
    pub fn magnitude_of(&self, entry: Entry<'_>) -> f64 {
        entry
            .terms
            .iter()
            .fold(entry.constant.abs(), |sum, (slot, weight)| sum + (weight * self.slot(slot)).abs())
    }
}

pub struct Ranges<'a> {
    bounds: &'a Bounds,
    all_free: bool,
    elements: Vec<Interval>,
}

impl Ranges<'_> {
    /// The range of an element's first argument.
    #[inline]
    pub fn of_argument(&self, graph: &Graph, element: &Element) -> Interval {
        let is_free = self.all_free && !element.is_nested() && matches!(element.op, Op::Smooth(_));
        if is_free { Interval::ALL } else { self.of(graph.argument(element)) }
    }

    /// Whether no variable has a bound, so that all rows of a design have the same range.
    pub fn are_all_free(&self) -> bool {
        self.all_free
    }

    pub fn of_element(&self, index: usize) -> Interval {
        self.elements[index]
    }

    #[inline]
    pub fn of(&self, entry: Entry<'_>) -> Interval {
        let mut sum = Interval::point(entry.constant);
        for (slot, weight) in entry.terms.iter() {
            let range = match slot.checked_sub(FIRST_ELEMENT) {
                Some(index) => self.elements[index],
                None => Interval::new(self.bounds.lower[slot], self.bounds.upper[slot]),
            };
            if range == Interval::ALL || sum == Interval::ALL {
                return Interval::ALL;
            }
            sum = sum + range.scaled(weight);
        }
        // An overflow can leave `inf - inf`.
        if sum.low <= sum.high && sum.low < f64::INFINITY && sum.high > f64::NEG_INFINITY {
            sum
        } else {
            Interval::ALL
        }
    }
}
