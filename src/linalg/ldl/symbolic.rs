//! The symbolic factorisation: the rows of each supernode, where its entries go, and the subtrees that
//! threads can take.

use std::ops::Range;

use super::FACTORISATION;
use super::amalgamation::Group;
use super::frontal::{self, Frontal};
use super::ordering::NONE;
use super::simplicial::Columns;
use crate::resources::{self, memory};

/// A subtree for a thread has between these fractions of all entries of `L`.
const SUBTREE_SHARE: [f64; 2] = [1.0 / 256.0, 1.0 / 4.0];
/// A smaller factor is not worth a second thread.
const MIN_SHARED: usize = 50_000;

/// The assembly tree, in postorder.
pub struct Symbolic {
    /// The unknown of each column.
    pub unknowns: Vec<u32>,
    pub supernodes: Vec<Supernode>,
    /// The rows of each supernode, its pivots first, as slots of the work vector. Inside a [`Subtree`] they
    /// count from its first slot.
    pub rows: Vec<u32>,
    /// For each of those rows but the pivots, its place among the parent's.
    pub places: Vec<u32>,
    /// For each entry of the matrix, by columns, its position in its frontal matrix.
    pub positions: Vec<u32>,
    pub subtrees: Vec<Subtree>,
    /// The slot of each column in the work vector, and that vector's length.
    pub slots: Vec<u32>,
    pub slot_count: usize,
    /// The length of the factor.
    pub values: usize,
}

#[derive(Clone)]
pub struct Supernode {
    /// Its first column, and how many it has.
    pub first: u32,
    pub pivots: u32,
    /// Or [`NONE`].
    pub parent: u32,
    pub is_leaf: bool,
    rows: Range<u32>,
    entries: Range<u32>,
    /// Where its columns start in the factor.
    pub values: usize,
}

/// Supernodes that depend on no others. In the work vector, their columns are followed by a copy of the rows that
/// they share with the rest, so that subtrees never write to the same slot.
pub struct Subtree {
    pub supernodes: Range<usize>,
    pub values: Range<usize>,
    pub slots: Range<usize>,
    /// The slots that the last ones are copies of.
    pub shared: Vec<u32>,
}

impl Supernode {
    #[inline]
    pub fn size(&self) -> usize {
        self.rows.len()
    }

    #[inline]
    pub fn rows(&self) -> Range<usize> {
        self.rows.start as usize..self.rows.end as usize
    }

    /// Its rows after the pivots.
    #[inline]
    pub fn below(&self) -> Range<usize> {
        (self.rows.start + self.pivots) as usize..self.rows.end as usize
    }

    #[inline]
    pub fn entries(&self) -> Range<usize> {
        self.entries.start as usize..self.entries.end as usize
    }

    #[inline]
    pub fn values(&self) -> Range<usize> {
        self.values..self.values + frontal::stored(self.size(), self.pivots as usize)
    }
}

impl Symbolic {
    /// `unknowns` has that of each column of the `matrix`.
    pub fn new(matrix: &Columns, groups: &[Group], unknowns: &[u32]) -> Self {
        let mut symbolic = Self {
            unknowns: unknowns.into(),
            supernodes: Vec::with_capacity(groups.len()),
            rows: Vec::new(),
            places: Vec::new(),
            positions: Vec::with_capacity(matrix.rows.len()),
            subtrees: Vec::new(),
            slots: (0..unknowns.len() as u32).collect(),
            slot_count: unknowns.len(),
            values: 0,
        };
        symbolic.find_rows(matrix, groups);
        if symbolic.values >= MIN_SHARED {
            symbolic.find_subtrees();
            symbolic.assign_slots();
        }
        symbolic
    }

    /// The supernodes outside all subtrees: those before each subtree, and then those after the last.
    pub fn top(&self) -> impl DoubleEndedIterator<Item = Range<usize>> {
        (0..=self.subtrees.len()).map(|k| {
            let start = k.checked_sub(1).map_or(0, |before| self.subtrees[before].supernodes.end);
            start..self.subtrees.get(k).map_or(self.supernodes.len(), |after| after.supernodes.start)
        })
    }

    /// A supernode's rows are its own entries' and its children's.
    fn find_rows(&mut self, matrix: &Columns, groups: &[Group]) {
        let Self { unknowns, supernodes, rows, places, positions, values, .. } = self;
        let (mut last_seen, mut place) = (vec![NONE; unknowns.len()], vec![0; unknowns.len()]);
        // The supernodes that wait for their parent, whose last column they name until then.
        let (mut waiting, mut first) = (Vec::<usize>::new(), 0);
        for (s, &Group { pivots, parent, is_leaf }) in (0..).zip(groups) {
            resources::checkpoint_at(s as usize);
            let (own, start, first_entry) = (first..first + pivots, rows.len(), positions.len());
            let older = waiting.iter().rposition(|&other| supernodes[other].parent != own.end - 1);
            let children = older.map_or(0, |at| at + 1)..;
            rows.extend(own.clone());
            let mut add = |rows: &mut Vec<u32>, row: u32| {
                if row >= own.end && std::mem::replace(&mut last_seen[row as usize], s) != s {
                    rows.push(row);
                }
            };
            for at in waiting[children.clone()].iter().flat_map(|&child| supernodes[child].below()) {
                let row = rows[at];
                add(rows, row);
            }
            let entries = first_entry..matrix.range(own.end - 1).end;
            matrix.rows[entries.clone()].iter().for_each(|&row| add(rows, row));
            rows[start + pivots as usize..].sort_unstable();

            let (size, stride) = (rows.len() - start, Frontal::stride(rows.len() - start));
            if rows.len().max(stride * pivots as usize) >= NONE as usize {
                memory::exhausted(FACTORISATION);
            }
            (0..).zip(&rows[start..]).for_each(|(k, &row)| place[row as usize] = k);
            places.resize(rows.len(), NONE);
            for child in waiting.drain(children) {
                supernodes[child].below().for_each(|at| places[at] = place[rows[at] as usize]);
                supernodes[child].parent = s;
            }
            for j in own.clone() {
                let column = (j - first) * stride as u32;
                positions
                    .extend(matrix.rows[matrix.range(j)].iter().map(|&row| column + place[row as usize]));
            }
            waiting.extend((parent != NONE).then_some(s as usize));
            let (rows, entries) = (start as u32..rows.len() as u32, entries.start as u32..entries.end as u32);
            supernodes.push(Supernode { first, pivots, parent, is_leaf, rows, entries, values: *values });
            (first, *values) = (own.end, *values + frontal::stored(size, pivots as usize));
        }
    }

    /// They depend only on the matrix, so that a solve has the same bits at any number of threads.
    fn find_subtrees(&mut self) {
        let (nodes, [least, most]) =
            (&self.supernodes, SUBTREE_SHARE.map(|it| (it * self.values as f64) as usize));
        let mut first_descendant = Vec::from_iter(0..nodes.len());
        for (s, node) in nodes.iter().enumerate().filter(|(_, node)| node.parent != NONE) {
            first_descendant[node.parent as usize] =
                first_descendant[node.parent as usize].min(first_descendant[s]);
        }
        let values = |s: usize| nodes[first_descendant[s]].values..nodes[s].values().end;
        for (s, node) in nodes.iter().enumerate().filter(|(_, node)| !node.is_leaf) {
            let is_largest = node.parent == NONE || values(node.parent as usize).len() > most;
            // Its root's frontal matrix is kept until all subtrees are done, so that must not outweigh it.
            let least = least.max(node.size() * node.size() / 2);
            if is_largest && (least..=most).contains(&values(s).len()) {
                let supernodes = first_descendant[s]..s + 1;
                let slots = nodes[supernodes.start].first as usize..(node.first + node.pivots) as usize;
                let shared = self.rows[node.below()].to_vec();
                self.subtrees.push(Subtree { supernodes, values: values(s), slots, shared });
            }
        }
    }

    /// Turns columns into slots.
    fn assign_slots(&mut self) {
        let (mut slots, mut place) = (Vec::with_capacity(self.unknowns.len()), vec![0; self.unknowns.len()]);
        let rows_of = |nodes: &[Supernode]| {
            nodes.first().zip(nodes.last()).map_or(0..0, |(a, z)| a.rows().start..z.rows().end)
        };
        let mut copies = 0;
        for Subtree { supernodes, slots: own, shared, .. } in &mut self.subtrees {
            (own.clone().chain(shared.iter().map(|&row| row as usize)).zip(0..))
                .for_each(|(j, k)| place[j] = k);
            let rows = &mut self.rows[rows_of(&self.supernodes[supernodes.clone()])];
            rows.iter_mut().for_each(|row| *row = place[*row as usize]);
            slots.extend((slots.len()..own.end).map(|j| (j + copies) as u32));
            *own = own.start + copies..own.end + copies + shared.len();
            copies += shared.len();
        }
        slots.extend((slots.len()..self.unknowns.len()).map(|j| (j + copies) as u32));
        let assign = |columns: &mut [u32]| columns.iter_mut().for_each(|j| *j = slots[*j as usize]);
        for supernodes in self.top().collect::<Vec<_>>() {
            assign(&mut self.rows[rows_of(&self.supernodes[supernodes])]);
        }
        self.subtrees.iter_mut().for_each(|subtree| assign(&mut subtree.shared));
        assign(&mut self.slots);
        self.slot_count += copies;
    }
}
