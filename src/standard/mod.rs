//! A stage as the engine takes it: a box, linear rows and smooth nonlinear rows.
//!
//! Rows are sorted by what they are, however they were written. Kinks become epigraph variables
//! where that is exact, and the domains of functions of one variable become bounds.

mod domain;
mod kinks;
mod layout;
mod pieces;
mod simple_bounds;
mod tape;
mod totals;

pub use tape::{Operation, Run, Tape};
pub use totals::Total;

use std::collections::BTreeMap;

use crate::diagnostic::{Diagnostic, Span};
use crate::linalg::{Accumulator, Bounds, Csr};
use crate::model::{Affine, Entry, FIRST_ELEMENT, Interval, Model, Op, Ranges, Sign, elements_of};
use crate::resources::{self, memory};
use layout::Layout;
use simple_bounds::SimpleBounds;

/// What the standard form takes for each variable, row and element, and for each term of a row.
const BYTES_PER_ITEM: usize = 60;
const BYTES_PER_TERM: usize = 24;

/// A model that has no standard form.
#[derive(Clone, Debug, thiserror::Error)]
pub enum Unsupported {
    #[error("this expression is undefined for every value within the bounds")]
    Undefined { span: Span, low: f64, high: f64 },
    #[error("{what} cannot be used in an objective or a constraint")]
    OnlyShown { span: Span, what: &'static str, help: &'static str },
}

impl From<Unsupported> for Diagnostic {
    fn from(error: Unsupported) -> Self {
        let diagnostic = Self::error(&error);
        match error {
            Unsupported::Undefined { span, low, high } => {
                let range =
                    if low == high { format!("always {low}") } else { format!("between {low} and {high}") };
                diagnostic
                    .label(span, format!("its argument is {range}"))
                    .help("check the bounds of its variables")
            }
            Unsupported::OnlyShown { span, help, .. } => diagnostic.label(span, "").help(help),
        }
    }
}

/// What became of a row of the model.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Place {
    /// It has no variables, or no finite bound.
    Dropped,
    /// It bounds one variable, and is the tightest bound on the sides named.
    Bound {
        variable: usize,
        coefficient: f64,
        lower: bool,
        upper: bool,
    },
    Linear(usize),
    Nonlinear(usize),
}

/// The choices in putting a model in standard form. The default is the smallest and fastest.
#[derive(Clone, Debug, Default)]
pub struct Form {
    /// The elements whose argument becomes a variable, each with its bounds and the function's domain.
    pub arguments: BTreeMap<usize, [Interval; 2]>,
    /// The outer products in the Hessian are never added up.
    pub is_factored: bool,
}

#[derive(Clone, Debug)]
pub struct StandardForm {
    /// The objective, to be minimised, and the nonlinear rows. The model's variables come first.
    pub tape: Tape,
    pub row_bounds: Bounds,
    pub linear: Csr,
    pub linear_bounds: Bounds,
    pub bounds: Bounds,
    /// Where a function's derivative becomes infinite. Iterates stay strictly inside.
    pub domain: Bounds,
    pub start: Vec<f64>,
    /// For each row of each constraint, end to end.
    pub places: Vec<Place>,
    /// The elements that are differentiated piece by piece, in order.
    pub pieces: Vec<usize>,
    /// Bounds cross, or a row without variables is false.
    pub contradictory: bool,
}

impl StandardForm {
    pub fn new(model: &Model, form: &Form) -> Result<Self, Unsupported> {
        let graph = &model.graph;
        let items = graph.undesigned().count() + model.start.len() + model.row_bounds.len();
        let terms: usize = model.roots().map(|root| root.terms.len()).sum();
        memory::reserve(BYTES_PER_ITEM * items + BYTES_PER_TERM * terms, "the standard form");
        let SimpleBounds { mut bounds, mut places, mut contradictory } = SimpleBounds::of(model);
        let used = model.used();
        let declared = if contradictory { model.bounds.clone() } else { bounds.clone() };
        let ranges = graph.ranges(&declared, &used, false);
        let always = pieces::always_used(model, &used)?;
        let domain::Domains { mut ends, frozen } = domain::confine(graph, &always, &ranges, &mut bounds)?;
        let mut pieces = kinks::inexact(model, &used, &always, &ranges, &declared);
        pieces.extend(pieces::jumps(model, &used));
        pieces.sort_unstable();
        contradictory |= (0..bounds.len()).any(|j| bounds.lower[j] > bounds.upper[j]);

        resources::checkpoint();
        let layout = Layout::new(model, &used, &frozen, &pieces, form);
        let mut rows = Rows::new(&layout);
        for (place, (entry, lower, upper)) in places.iter_mut().zip(model.rows()) {
            if *place == SimpleBounds::UNPLACED {
                *place = rows.add(entry, lower, upper);
            }
        }
        for &index in &layout.lifted {
            let floor = rows.define(model, index, &ranges);
            bounds.push(floor, f64::INFINITY);
            ends.push(f64::NEG_INFINITY, f64::INFINITY);
        }
        let mut start = lifted_start(model, &layout.lifted, &bounds);
        for (&index, [allowed, domain]) in &form.arguments {
            let (own, argument) =
                (Affine::from_slots(bounds.len(), 1), graph.argument(&graph.elements[index]));
            rows.tie(1.0, argument, own.entry(0), 0.0);
            bounds.push(allowed.low, allowed.high);
            ends.push(domain.low, domain.high);
            start.push(0.0);
        }

        let mut objective = Affine::default();
        match &model.objective {
            Some(goal) => objective.push_scaled(goal.expression.entry(0), goal.sense.sign(), 0.0),
            None => objective.push(Entry::constant(0.0)),
        }
        let Rows { linear, linear_bounds, nonlinear, row_bounds, .. } = rows;
        let tape = layout.tape(graph, objective.entry(0), &nonlinear);
        let linear = linear.terms;
        Ok(Self {
            tape,
            row_bounds,
            linear,
            linear_bounds,
            bounds,
            domain: ends,
            start,
            places,
            pieces,
            contradictory,
        })
    }

    /// The start of `form`, which is like `template`, at a point `x` of a form with fewer variables.
    pub fn start_at(model: &Model, form: &Form, x: &[f64], template: &[f64]) -> Vec<f64> {
        let (graph, kept) = (&model.graph, template.len() - form.arguments.len());
        let values = graph.values(&x[..model.start.len()], &model.used());
        let arguments = form.arguments.keys().map(|&index| values.of(graph.argument(&graph.elements[index])));
        x[..kept].iter().copied().chain(arguments).collect()
    }
}

/// The model's start within `bounds`, followed by the values there of the lifted elements.
fn lifted_start(model: &Model, lifted: &[usize], bounds: &Bounds) -> Vec<f64> {
    let mut start = model.start.clone();
    bounds.project(&mut start);
    if !lifted.is_empty() {
        let graph = &model.graph;
        let mut used =
            graph.used_by(lifted.iter().flat_map(|&index| graph.arguments_of(&graph.elements[index])));
        lifted.iter().for_each(|&index| used[index] = true);
        let values = graph.values(&start, &used).elements;
        start.extend(lifted.iter().map(|&index| if values[index].is_finite() { values[index] } else { 0.0 }));
    }
    start
}

/// Rows with several terms, sorted into linear and nonlinear ones.
struct Rows<'a> {
    layout: &'a Layout,
    linear: Affine,
    linear_bounds: Bounds,
    /// Still in the graph's slots.
    nonlinear: Affine,
    row_bounds: Bounds,
    scratch: Accumulator,
}

impl<'a> Rows<'a> {
    fn new(layout: &'a Layout) -> Self {
        let (linear, nonlinear, linear_bounds, row_bounds, scratch) = Default::default();
        Self { layout, linear, linear_bounds, nonlinear, row_bounds, scratch }
    }

    fn add(&mut self, entry: Entry<'_>, lower: f64, upper: f64) -> Place {
        resources::checkpoint_at(self.row_bounds.len() + self.linear_bounds.len());
        if elements_of(entry).any(|(index, _)| self.layout.is_on_tape(index)) {
            // The constant joins the bounds, whose size then tells how exactly the row can be met.
            self.nonlinear.push(Entry { constant: 0.0, ..entry });
            self.row_bounds.push(lower - entry.constant, upper - entry.constant);
            return Place::Nonlinear(self.row_bounds.len() - 1);
        }
        self.layout.push(entry, &mut self.linear, &mut self.scratch);
        let row = self.linear_bounds.len();
        let constant = self.linear.constants[row];
        self.linear_bounds.push(lower - constant, upper - constant);
        Place::Linear(row)
    }

    /// Adds the row `lower <= sign · argument - own <= 0`.
    fn tie(&mut self, sign: f64, argument: Entry<'_>, own: Entry<'_>, lower: f64) {
        let mut row = Affine::default();
        row.push_sum([(sign, argument), (-1.0, own)], &mut self.scratch);
        self.add(row.entry(0), lower, 0.0);
    }

    /// Adds the rows that tie a lifted element to its arguments, and returns its lower bound.
    fn define(&mut self, model: &Model, index: usize, ranges: &Ranges<'_>) -> f64 {
        let graph = &model.graph;
        let element = &graph.elements[index];
        let own = Affine::from_slots(FIRST_ELEMENT + index, 1);
        let mut tie =
            |sign: f64, argument: Entry<'_>, lower: f64| self.tie(sign, argument, own.entry(0), lower);
        let first = graph.argument(element);
        let mut floor = f64::NEG_INFINITY;
        match (element.op, ranges.of(first).sign()) {
            (Op::Abs, Sign::Mixed) => {
                [1.0, -1.0].into_iter().for_each(|sign| tie(sign, first, f64::NEG_INFINITY))
            }
            (Op::Abs, Sign::NonPositive) => tie(-1.0, first, 0.0),
            (Op::Max, _) => graph.arguments_of(element).for_each(|argument| match argument.as_constant() {
                Some(constant) => floor = constant,
                None => tie(1.0, argument, f64::NEG_INFINITY),
            }),
            _ => tie(1.0, first, 0.0),
        }
        // Linear ties hold at every iterate. Nonlinear ones need not, so a function of the element
        // could otherwise be taken outside the range on which it was found to be monotone.
        if graph.arguments_of(element).flat_map(elements_of).any(|(index, _)| self.layout.is_on_tape(index))
            && self.layout.feeds_the_tape(index)
        {
            floor = floor.max(ranges.of(own.entry(0)).low);
        }
        floor
    }
}
