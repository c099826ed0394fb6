//! The smooth elements of a stage, regrouped so that each function runs over a whole array.

use std::ops::Range;

use crate::linalg::{Accumulator, Panel};
use crate::model::{Affine, Entry, FIRST_ELEMENT, Function, Graph, Op, elements_of};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Operation {
    Smooth(Function),
    Product,
    /// The largest argument, with no derivative. Each is a run of its own.
    Shift,
}

impl Operation {
    /// Whether it is concave and rising, and so may cancel the curvature of a convex argument.
    pub fn flattens(self) -> bool {
        match self {
            Self::Smooth(Function::Norm | Function::Log | Function::Log1p) => true,
            Self::Smooth(Function::Power(p)) => p > 0.0 && p < 1.0,
            _ => false,
        }
    }
}

/// Elements that apply one operation and do not use one another.
#[derive(Clone, Debug)]
pub struct Run {
    pub operation: Operation,
    /// The slots it computes.
    pub slots: Range<usize>,
    /// Its arguments in [`Tape::rows`], element after element.
    pub rows: Range<usize>,
    /// The same arguments, less their constants, if they are rows of a data matrix.
    pub panel: Option<Panel>,
}

/// A smooth objective and smooth rows. Slots are the variables, then the elements run by run.
#[derive(Clone, Debug)]
pub struct Tape {
    pub variables: usize,
    pub runs: Vec<Run>,
    /// The runs that have a panel.
    pub panels: Vec<usize>,
    /// Some norm is the argument of another function.
    pub has_inner_norms: bool,
    /// The arguments of all runs, then the objective, then the constraints.
    pub rows: Affine,
}

impl Tape {
    pub fn slots(&self) -> usize {
        self.runs.last().map_or(self.variables, |run| run.slots.end)
    }

    /// The objective's row, which is also the number of arguments.
    pub fn objective(&self) -> usize {
        self.runs.last().map_or(0, |run| run.rows.end)
    }

    pub fn constraints(&self) -> Range<usize> {
        self.objective() + 1..self.rows.len()
    }

    pub fn has_norms(&self) -> bool {
        self.runs.iter().any(|run| run.operation == Operation::Smooth(Function::Norm))
    }
}

#[derive(Clone, Copy)]
enum Target {
    Unused,
    Constant(f64),
    Slot(usize),
}

/// Where each element of a graph goes.
pub struct Layout {
    targets: Vec<Target>,
    /// The elements that become variables, in the order of those.
    pub lifted: Vec<usize>,
    /// The elements of each run.
    groups: Vec<(Operation, Vec<usize>)>,
    feeds: Vec<bool>,
    variables: usize,
}

impl Layout {
    pub fn new(graph: &Graph, used: &[bool], frozen: &[(usize, f64)], declared: usize) -> Self {
        let count = graph.elements.len();
        let mut targets = vec![Target::Unused; count];
        frozen.iter().for_each(|&(index, value)| targets[index] = Target::Constant(value));
        let (mut lifted, mut depths, mut feeds) = (Vec::new(), vec![0u32; count], vec![false; count]);
        let mut levels: Vec<Vec<(Operation, Vec<usize>)>> = Vec::new();
        for (index, element) in graph.marked(used) {
            let operation = match element.op {
                _ if matches!(targets[index], Target::Constant(_)) => continue,
                Op::Smooth(function) => Operation::Smooth(function),
                Op::Product => Operation::Product,
                Op::Shift => Operation::Shift,
                Op::Abs | Op::Max | Op::Shared => {
                    targets[index] = Target::Slot(declared + lifted.len());
                    lifted.push(index);
                    continue;
                }
            };
            let mut level = 0;
            if element.is_nested() {
                for (inner, _) in graph.arguments_of(element).flat_map(elements_of) {
                    level = level.max(depths[inner]);
                    feeds[inner] = true;
                }
            }
            depths[index] = level + 1;
            let level = level as usize;
            levels.resize_with(levels.len().max(level + 1), Vec::new);
            // Looking back a fixed way keeps a model with thousands of different powers linear.
            let mut recent = levels[level].iter_mut().rev().take(32);
            match recent.find(|group| group.0 == operation && operation != Operation::Shift) {
                Some(group) => group.1.push(index),
                None => levels[level].push((operation, vec![index])),
            }
        }
        let variables = declared + lifted.len();
        let groups: Vec<_> = levels.into_iter().flatten().collect();
        for (slot, &index) in (variables..).zip(groups.iter().flat_map(|group| &group.1)) {
            targets[index] = Target::Slot(slot);
        }
        Self { targets, lifted, groups, feeds, variables }
    }

    pub fn is_on_tape(&self, index: usize) -> bool {
        matches!(self.targets[index], Target::Slot(slot) if slot >= self.variables)
    }

    /// Whether an element on the tape takes this one as an argument.
    pub fn feeds_the_tape(&self, index: usize) -> bool {
        self.feeds[index]
    }

    /// Appends `entry` to `out`, in the tape's slots.
    #[inline]
    pub fn push(&self, entry: Entry<'_>, out: &mut Affine, scratch: &mut Accumulator) {
        if entry.terms.columns.last().is_none_or(|&slot| (slot as usize) < FIRST_ELEMENT) {
            return out.push(entry);
        }
        let mut constant = entry.constant;
        for (slot, weight) in entry.terms.iter() {
            match slot.checked_sub(FIRST_ELEMENT).map_or(Target::Slot(slot), |index| self.targets[index]) {
                Target::Slot(slot) => scratch.add(slot, weight),
                Target::Constant(value) => constant += weight * value,
                Target::Unused => unreachable!("the elements of a used expression are used"),
            }
        }
        scratch.end_row(&mut out.terms);
        out.constants.push(constant);
    }

    pub fn tape(&self, graph: &Graph, objective: Entry<'_>, constraints: &Affine) -> Tape {
        let (arguments, outputs) =
            (&graph.arguments, || std::iter::once(objective).chain(constraints.iter()));
        // Room that is never written costs nothing.
        let room = arguments.terms.entries() + objective.terms.len() + constraints.terms.entries();
        let (mut rows, mut scratch) =
            (Affine::with_capacity(arguments.len() + 1 + constraints.len(), room), Accumulator::default());
        let mut ends = Vec::new();
        for (_, members) in &self.groups {
            let is_plain = |index: usize| !graph.elements[index].is_nested();
            for stretch in members.chunk_by(|&a, &b| a + 1 == b && is_plain(a) && is_plain(b)) {
                let own = graph.elements[stretch[0]].arguments().start
                    ..graph.elements[stretch[stretch.len() - 1]].arguments().end;
                if is_plain(stretch[0]) {
                    rows.terms.append_rows(&arguments.terms, own.clone());
                    rows.constants.extend(&arguments.constants[own]);
                } else {
                    own.for_each(|k| self.push(arguments.entry(k), &mut rows, &mut scratch));
                }
            }
            ends.push(rows.len());
        }
        outputs().for_each(|entry| self.push(entry, &mut rows, &mut scratch));

        let (mut slot, mut row) = (self.variables, 0);
        let runs = self.groups.iter().zip(ends).map(|((operation, members), end)| {
            let (slots, own) = (slot..slot + members.len(), row..end);
            (slot, row) = (slots.end, own.end);
            let panel = matches!(operation, Operation::Smooth(_))
                .then(|| Panel::new(&rows.terms, own.clone(), self.variables));
            Run { operation: *operation, slots, rows: own, panel: panel.flatten() }
        });
        let runs: Vec<Run> = runs.collect();
        let panels = (0..runs.len()).filter(|&index| runs[index].panel.is_some()).collect();
        let norms = self.groups.iter().filter(|group| group.0 == Operation::Smooth(Function::Norm));
        let has_inner_norms = norms.flat_map(|group| &group.1).any(|&index| self.feeds[index]);
        Tape { variables: self.variables, runs, panels, has_inner_norms, rows }
    }
}
