//! The nonlinear elements of a model, as one flat tape.

use std::ops::Range;

use super::{Affine, Entry, Function, elements_of};
use crate::diagnostic::Span;

/// The slot of the first element. Lower slots are variables, so that both can be declared in any order.
pub const FIRST_ELEMENT: usize = 1 << 31;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Op {
    Smooth(Function),
    /// The product of two arguments. A quotient is a product with a reciprocal.
    Product,
    Abs,
    /// The largest of any number of arguments.
    Max,
    /// The value of [`Op::Max`] with no derivative, for use where it cancels: it keeps
    /// `logsumexp` from overflowing.
    Shift,
    /// Its argument, which depends on many variables and is used many times. It becomes a
    /// variable of its own, so that derivatives stay sparse.
    Shared,
}

#[derive(Clone, Debug)]
pub struct Element {
    pub op: Op,
    /// Its entries in [`Graph::arguments`].
    arguments: Range<u32>,
    /// An upper bound on the number of variables it depends on.
    width: u32,
    nested: bool,
    pub span: Span,
}

impl Element {
    /// Whether it has other elements among its arguments.
    #[inline]
    pub fn is_nested(&self) -> bool {
        self.nested
    }

    #[inline]
    pub fn arguments(&self) -> Range<usize> {
        self.arguments.start as usize..self.arguments.end as usize
    }
}

/// Elements in an order in which each comes after those it uses. It only ever grows; elements
/// that nothing uses are dropped when a stage is put in standard form.
#[derive(Clone, Debug, Default)]
pub struct Graph {
    pub elements: Vec<Element>,
    pub arguments: Affine,
}

impl Graph {
    /// The element in `slot`, or nothing for a variable.
    #[inline]
    pub fn element(&self, slot: usize) -> Option<&Element> {
        slot.checked_sub(FIRST_ELEMENT).map(|index| &self.elements[index])
    }

    /// The first argument of an element.
    #[inline]
    pub fn argument(&self, element: &Element) -> Entry<'_> {
        self.arguments.entry(element.arguments.start as usize)
    }

    pub fn arguments_of(&self, element: &Element) -> impl ExactSizeIterator<Item = Entry<'_>> + Clone {
        element.arguments().map(|k| self.arguments.entry(k))
    }

    /// The argument of the element in `slot`, if it applies `op`.
    pub fn argument_if(&self, slot: usize, op: Op) -> Option<Entry<'_>> {
        self.element(slot).filter(|element| element.op == op).map(|element| self.argument(element))
    }

    /// An upper bound on the number of variables that `entry` depends on.
    pub fn width(&self, entry: Entry<'_>) -> usize {
        elements_of(entry)
            .fold(entry.terms.len(), |width, (index, _)| width - 1 + self.elements[index].width as usize)
    }

    /// Appends an element as it is, and returns its slot.
    pub fn push<'a>(&mut self, op: Op, arguments: impl IntoIterator<Item = Entry<'a>>, span: Span) -> usize {
        let first = self.arguments.len() as u32;
        let (mut width, mut nested) = (0, false);
        for argument in arguments {
            width += self.width(argument);
            nested |= elements_of(argument).next().is_some();
            self.arguments.push(argument);
        }
        let width = match op {
            Op::Shift => 0,
            Op::Abs | Op::Max | Op::Shared => 1,
            Op::Smooth(_) | Op::Product => u32::try_from(width).unwrap_or(u32::MAX),
        };
        self.elements.push(Element {
            op,
            arguments: first..self.arguments.len() as u32,
            width,
            nested,
            span,
        });
        FIRST_ELEMENT + self.elements.len() - 1
    }
}
