//! The nonlinear elements of a model, as one flat tape.

use std::ops::Range;
use std::sync::Arc;

use super::{Affine, Design, Entry, External, Function, elements_of};
use crate::diagnostic::Span;
use crate::linalg::{Panel, Row, parallel};
use crate::resources;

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
    /// The second argument where the first is positive, and otherwise the third. The one that is not
    /// selected may be undefined.
    Select {
        /// The two join smoothly, by construction.
        is_smooth: bool,
    },
    /// The dual of a row of the model, whose number is the constant argument. Only shown values may use it.
    Dual,
    /// The function with this number in [`Graph::externals`].
    External(u32),
}

#[derive(Clone, Debug)]
pub struct Element {
    pub op: Op,
    /// Its entries in [`Graph::store`].
    arguments: Range<u32>,
    /// An upper bound on the number of variables it depends on.
    width: u32,
    kind: Kind,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
    /// Of variables alone.
    Plain,
    Nested,
    /// Of a row of the design with this number.
    Designed(u16),
}

impl Element {
    /// Whether it has other elements among its arguments.
    #[inline]
    pub fn is_nested(&self) -> bool {
        self.kind == Kind::Nested
    }

    /// Whether both apply one operation to variables alone, and have their arguments in one store.
    #[inline]
    pub fn is_like(&self, other: &Self) -> bool {
        self.kind == other.kind && !self.is_nested() && self.op == other.op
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
    pub externals: Vec<Arc<dyn External>>,
    /// The arguments that are in no design.
    arguments: Affine,
    /// Each with the elements that take its rows.
    designs: Vec<(Range<usize>, Arc<Design>)>,
}

impl Graph {
    /// The element in `slot`, or nothing for a variable.
    #[inline]
    pub fn element(&self, slot: usize) -> Option<&Element> {
        slot.checked_sub(FIRST_ELEMENT).map(|index| &self.elements[index])
    }

    #[inline]
    pub fn design_of(&self, element: &Element) -> Option<&Arc<Design>> {
        if let Kind::Designed(number) = element.kind {
            Some(&self.designs[usize::from(number)].1)
        } else {
            None
        }
    }

    /// The array that holds an element's arguments.
    #[inline]
    pub fn store(&self, element: &Element) -> &Affine {
        self.design_of(element).map_or(&self.arguments, |design| &design.arguments)
    }

    /// The numbers of all arguments, and of their terms.
    pub fn size(&self) -> (usize, usize) {
        let stores = self.designs.iter().map(|(_, design)| &*design.arguments).chain([&self.arguments]);
        stores.fold((0, 0), |(rows, terms), store| (rows + store.len(), terms + store.terms.entries()))
    }

    /// The first argument of an element.
    #[inline]
    pub fn argument(&self, element: &Element) -> Entry<'_> {
        self.argument_at(element, 0)
    }

    #[inline]
    pub fn argument_at(&self, element: &Element, position: usize) -> Entry<'_> {
        self.store(element).entry(element.arguments.start as usize + position)
    }

    pub fn arguments_of(&self, element: &Element) -> impl ExactSizeIterator<Item = Entry<'_>> + Clone {
        let store = self.store(element);
        element.arguments().map(|k| store.entry(k))
    }

    /// The elements from `first` on, in stretches whose arguments lie together: for each, the
    /// elements, their store, and their rows in it.
    pub fn stretches(&self, first: usize) -> impl Iterator<Item = (Range<usize>, &Affine, Range<usize>)> {
        let later = &self.designs[self.designs.partition_point(|(elements, _)| elements.end <= first)..];
        let cuts = later.iter().flat_map(|(elements, _)| [elements.start, elements.end]);
        let ranges = cuts.chain([self.elements.len()]).scan(first, |next, cut| {
            let end = cut.max(*next);
            Some(std::mem::replace(next, end)..end)
        });
        ranges.filter(|range| !range.is_empty()).map(|range| {
            let (first, last) = (&self.elements[range.start], &self.elements[range.end - 1]);
            (range, self.store(first), first.arguments().start..last.arguments().end)
        })
    }

    /// The indices of the elements that are in no design, which all nested ones are among.
    pub fn undesigned(&self) -> impl DoubleEndedIterator<Item = usize> + Clone {
        (0..=self.designs.len()).flat_map(|next| {
            let start = next.checked_sub(1).map_or(0, |before| self.designs[before].0.end);
            start..self.designs.get(next).map_or(self.elements.len(), |(after, _)| after.start)
        })
    }

    /// The end of the design that the element at `index` is in, or else the index after it.
    #[inline]
    pub fn end_of_design(&self, index: usize) -> usize {
        match self.elements[index].kind {
            Kind::Designed(number) => self.designs[usize::from(number)].0.end,
            Kind::Plain | Kind::Nested => index + 1,
        }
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
        resources::checkpoint_at(self.elements.len());
        let first = self.arguments.len() as u32;
        let (mut width, mut nested) = (0, false);
        for argument in arguments {
            width += self.width(argument);
            nested |= elements_of(argument).next().is_some();
            self.arguments.terms.reserve(argument.terms.len(), "compiling the model");
            self.arguments.push(argument);
        }
        let width = match op {
            Op::Shift | Op::Dual => 0,
            Op::Abs | Op::Max | Op::Shared => 1,
            Op::Smooth(_) | Op::Product | Op::Select { .. } | Op::External(_) => {
                u32::try_from(width).unwrap_or(u32::MAX)
            }
        };
        let (arguments, kind) =
            (first..self.arguments.len() as u32, if nested { Kind::Nested } else { Kind::Plain });
        self.elements.push(Element { op, arguments, width, kind, span });
        FIRST_ELEMENT + self.elements.len() - 1
    }

    /// Appends an element for each of `rows`, which it shares, and returns the first one's slot.
    /// It declines unless they are rows of a data matrix.
    pub fn push_design(&mut self, function: Function, rows: &Arc<Affine>, span: Span) -> Option<usize> {
        let is_plain = |row: Row<'_>| row.columns.last().is_some_and(|&slot| (slot as usize) < FIRST_ELEMENT);
        let (len, work) = (rows.len(), rows.terms.entries() / 4);
        let are_plain = |mut block: Range<usize>| block.all(|row| is_plain(rows.terms.row(row)));
        if !Panel::may_suit(len, rows.terms.entries())
            || parallel::map(parallel::blocks(len, work), work, are_plain).contains(&false)
        {
            return None;
        }
        let (first, op) = (self.elements.len(), Op::Smooth(function));
        let kind = Kind::Designed(self.designs.len().try_into().ok()?);
        parallel::extend_with(&mut self.elements, len, work, |row| {
            let (width, row) = (rows.terms.range(row).len() as u32, row as u32);
            Element { op, arguments: row..row + 1, width, kind, span }
        });
        self.designs.push((first..self.elements.len(), Design::new(rows.clone()).into()));
        Some(FIRST_ELEMENT + first)
    }

    /// Forgets all but the first `len` elements.
    pub fn truncate(&mut self, len: usize) {
        let is_own = |element: &&Element| !matches!(element.kind, Kind::Designed(_));
        if let Some(first) = self.elements[len..].iter().find(is_own) {
            self.arguments.truncate(first.arguments().start);
        }
        self.elements.truncate(len);
        self.designs.truncate(self.designs.partition_point(|(elements, _)| elements.start < len));
    }

    /// Makes room for an element for each of `rows`.
    pub fn reserve(&mut self, rows: &Affine) {
        self.elements.reserve(rows.len());
        self.arguments.terms.reserve(rows.terms.entries(), "compiling the model");
    }
}
