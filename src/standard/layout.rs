//! Where each element of a graph goes: onto the tape, into a total, or into a variable of its own.

use super::totals::{self, Total};
use super::{Form, Operation, Run, Tape};
use crate::linalg::{Accumulator, Panel};
use crate::model::{Affine, Entry, FIRST_ELEMENT, Function, Graph, Model, Op, elements_of};
use crate::resources::{self, memory};

#[derive(Clone, Copy, PartialEq)]
enum Target {
    Unused,
    /// It is the frozen element with this number.
    Frozen(u32),
    Slot(u32),
    /// It is the first term of the total with this number, and stands for all.
    Head(u32),
    /// It is a later term of a total.
    Tail,
}

pub struct Layout {
    targets: Vec<Target>,
    /// The elements that become variables, in the order of those.
    pub lifted: Vec<usize>,
    frozen: Vec<f64>,
    totals: Vec<Total>,
    /// The elements of each run but the totals'.
    groups: Vec<(Operation, Vec<usize>)>,
    feeds: Vec<bool>,
    variables: usize,
    /// The elements whose arguments are the last variables, in order.
    arguments: Vec<usize>,
    is_factored: bool,
}

impl Layout {
    /// The kinks among `pieces` stay on the tape.
    pub fn new(model: &Model, used: &[bool], frozen: &[(usize, f64)], pieces: &[usize], form: &Form) -> Self {
        let (graph, declared, count) = (&model.graph, model.bounds.len(), used.len());
        let mut targets = vec![Target::Unused; count];
        (0..).zip(frozen).for_each(|(number, &(index, _))| targets[index] = Target::Frozen(number));
        let nested = graph.nested(used).flat_map(|element| graph.arguments_of(element));
        let mut totals = Vec::new();
        for (total, slots) in totals::find(graph, model.roots().chain(nested)) {
            let members = || slots.iter().map(|&slot| slot as usize - FIRST_ELEMENT);
            let is_plain =
                |index: usize| targets[index] == Target::Unused && !form.arguments.contains_key(&index);
            if !form.is_factored
                && ((frozen.is_empty() && form.arguments.is_empty()) || members().all(is_plain))
            {
                members().for_each(|index| targets[index] = Target::Tail);
                targets[slots[0] as usize - FIRST_ELEMENT] = Target::Head(totals.len() as u32);
                totals.push(total);
            }
        }
        let (mut lifted, mut depths, mut feeds) = (Vec::new(), vec![0u32; count], vec![false; count]);
        let mut levels: Vec<Vec<(Operation, Vec<usize>)>> = Vec::new();
        for (index, element) in graph.marked(used) {
            resources::checkpoint_at(index);
            if targets[index] != Target::Unused {
                continue;
            }
            let operation = match element.op {
                Op::Smooth(function) => Operation::Smooth(function),
                Op::Product => Operation::Product,
                Op::Shift => Operation::Shift,
                Op::Select { .. } => Operation::Select,
                Op::External(number) => {
                    Operation::External { number, arguments: element.arguments().len() as u32 }
                }
                Op::Abs if pieces.binary_search(&index).is_ok() => Operation::Smooth(Function::Abs),
                Op::Max if pieces.binary_search(&index).is_ok() => {
                    Operation::Max(element.arguments().len() as u32)
                }
                Op::Dual => unreachable!("a model that uses a dual has no standard form"),
                Op::Abs | Op::Max | Op::Shared => {
                    targets[index] = Target::Slot((declared + lifted.len()) as u32);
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
        let variables = declared + lifted.len() + form.arguments.len();
        let groups: Vec<_> = levels.into_iter().flatten().collect();
        let first = (variables + totals.len()) as u32;
        for (slot, &index) in (first..).zip(groups.iter().flat_map(|group| &group.1)) {
            targets[index] = Target::Slot(slot);
        }
        let frozen = frozen.iter().map(|&(_, value)| value).collect();
        Self {
            targets,
            lifted,
            frozen,
            totals,
            groups,
            feeds,
            variables,
            arguments: form.arguments.keys().copied().collect(),
            is_factored: form.is_factored,
        }
    }

    pub fn is_on_tape(&self, index: usize) -> bool {
        match self.targets[index] {
            Target::Slot(slot) => slot as usize >= self.variables,
            Target::Head(_) | Target::Tail => true,
            Target::Unused | Target::Frozen(_) => false,
        }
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
            let own = Target::Slot(slot as u32);
            match slot.checked_sub(FIRST_ELEMENT).map_or(own, |index| self.targets[index]) {
                Target::Slot(slot) => scratch.add(slot as usize, weight),
                Target::Frozen(number) => constant += weight * self.frozen[number as usize],
                Target::Head(number) => {
                    let number = number as usize;
                    scratch.add(self.variables + number, weight / self.totals[number].first_weight);
                }
                Target::Tail => {}
                Target::Unused => unreachable!("the elements of a used expression are used"),
            }
        }
        scratch.end_row(&mut out.terms);
        out.constants.push(constant);
    }

    pub fn tape(self, graph: &Graph, objective: Entry<'_>, constraints: &Affine) -> Tape {
        // Room that is never written costs nothing.
        let (arguments, terms) = graph.size();
        let in_totals =
            |size: fn(&Affine) -> usize| self.totals.iter().map(|it| size(it.arguments())).sum::<usize>();
        let room = terms - in_totals(|rows| rows.terms.entries())
            + objective.terms.len()
            + constraints.terms.entries();
        memory::reserve(room * (size_of::<u32>() + size_of::<f64>()), "the standard form");
        let mut rows =
            Affine::with_capacity(arguments - in_totals(Affine::len) + 1 + constraints.len(), room);
        let (mut runs, mut scratch) = (Vec::new(), Accumulator::default());
        for total in &self.totals {
            total.panel().columns().iter().for_each(|&column| rows.terms.push(column as usize, 0.0));
            rows.terms.end_row();
            rows.constants.push(0.0);
        }
        let mut slot = self.variables + self.totals.len();
        if !self.totals.is_empty() {
            let (slots, rows) = (self.variables..slot, 0..rows.len());
            runs.push(Run { operation: Operation::Totals, slots, rows, panel: None });
        }
        for &(operation, ref members) in &self.groups {
            let first = rows.len();
            if let Operation::External { arguments, .. } = operation {
                let all = members.iter().flat_map(|&index| graph.arguments_of(&graph.elements[index]));
                all.for_each(|entry| (0..arguments).for_each(|_| self.push(entry, &mut rows, &mut scratch)));
            } else {
                self.push_arguments(graph, members, &mut rows, &mut scratch);
            }
            let own = first..rows.len();
            let is_variable = |&slot: &u32| (slot as usize) < self.variables;
            let is_plain =
                || own.clone().all(|row| rows.terms.row(row).columns.last().is_none_or(is_variable));
            let panel = (matches!(operation, Operation::Smooth(_)) && !self.is_factored && is_plain())
                .then(|| Panel::of_range(&rows.terms, own.clone()));
            runs.push(Run {
                operation,
                slots: slot..slot + members.len(),
                rows: own,
                panel: panel.flatten(),
            });
            slot += members.len();
        }
        let outputs = std::iter::once(objective).chain(constraints.iter());
        outputs.for_each(|entry| self.push(entry, &mut rows, &mut scratch));

        let panels = (0..runs.len()).filter(|&index| runs[index].panel.is_some()).collect();
        let norms = self.groups.iter().filter(|group| group.0 == Operation::Smooth(Function::Norm));
        let has_inner_norms = norms.flat_map(|group| &group.1).any(|&index| self.feeds[index]);
        Tape {
            variables: self.variables,
            runs,
            totals: self.totals,
            externals: graph.externals.clone(),
            panels,
            has_inner_norms,
            is_factored: self.is_factored,
            rows,
        }
    }

    fn push_arguments(&self, graph: &Graph, members: &[usize], rows: &mut Affine, scratch: &mut Accumulator) {
        let element = |index: usize| &graph.elements[index];
        for stretch in members
            .chunk_by(|&a, &b| a + 1 == b && self.arguments.is_empty() && element(a).is_like(element(b)))
        {
            resources::checkpoint_at(rows.len());
            let (first, last) = (element(stretch[0]), element(stretch[stretch.len() - 1]));
            let (store, own) = (graph.store(first), first.arguments().start..last.arguments().end);
            if let Ok(number) = self.arguments.binary_search(&stretch[0]) {
                rows.push_slot(self.variables - self.arguments.len() + number, 1.0, 0.0);
            } else if first.is_nested() {
                own.for_each(|k| self.push(store.entry(k), rows, scratch));
            } else {
                rows.terms.append_rows(&store.terms, own.clone());
                rows.constants.extend(&store.constants[own]);
            }
        }
    }
}
