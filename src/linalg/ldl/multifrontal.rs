//! The supernodal multifrontal factorisation (Duff and Reid, 1983), in a fixed order.
//!
//! Each supernode is eliminated in a dense frontal matrix, whose Schur complement is added to its parent's. Subtrees
//! run on several threads, but children are always added in postorder, so the bits do not depend on how many.

use std::ops::Range;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::frontal::{Frontal, Scratch};
use super::product::Panel;
use super::substitution::Substitution;
use super::symbolic::{Subtree, Supernode, Symbolic};
use super::{FACTORISATION, split_ranges};
use crate::linalg::parallel;
use crate::resources::{self, memory};

/// A leaf with this fraction of its parent's rows goes through the dense kernel, in batches of so many.
const DENSE_LEAF: f64 = 0.35;
const BATCH: usize = 32;
/// The memory of the open frontal matrices, as a multiple of the largest.
const OPEN_FRONTALS: usize = 4;

pub struct Multifrontal {
    pub(super) symbolic: Symbolic,
    /// The [blocks](super::frontal::BLOCK) of each supernode.
    factor: Vec<f64>,
    /// The last frontal matrix of each subtree.
    roots: Vec<Frontal>,
    workspaces: Mutex<Vec<Workspace>>,
    substitution: Substitution,
}

/// The matrix that is being factorised.
#[derive(Clone, Copy)]
struct Matrix<'a> {
    symbolic: &'a Symbolic,
    /// By columns.
    values: &'a [f64],
}

/// What the threads of one factorisation share.
struct Pool<'a> {
    workspaces: &'a Mutex<Vec<Workspace>>,
    /// The negative pivots so far, and the number beyond which the work stops.
    negative: AtomicUsize,
    most: usize,
}

/// What one thread needs.
#[derive(Default)]
struct Workspace {
    /// The supernodes that have had a child added, innermost last.
    open: Vec<(usize, Frontal)>,
    /// Frontal matrices for reuse, by the logarithm of their size.
    spare: [Vec<Frontal>; 32],
    scratch: Scratch,
    /// Dense leaves, as columns of their parent's frontal matrix.
    batch: Vec<f64>,
}

impl Multifrontal {
    pub fn new(symbolic: Symbolic) -> Self {
        let largest = symbolic.supernodes.iter().map(Supernode::size).max().unwrap_or(0);
        let roots =
            symbolic.subtrees.iter().map(|it| symbolic.supernodes[it.supernodes.end - 1].size().pow(2));
        let frontals = OPEN_FRONTALS * largest * largest + roots.sum::<usize>();
        memory::reserve(size_of::<f64>() * (symbolic.values + frontals), FACTORISATION);
        Self {
            factor: parallel::zeros(symbolic.values),
            roots: symbolic.subtrees.iter().map(|_| Frontal::default()).collect(),
            workspaces: Mutex::default(),
            substitution: Substitution::new(&symbolic),
            symbolic,
        }
    }

    pub fn factor(&mut self, values: &[f64], most: usize) -> Option<usize> {
        let Self { symbolic, factor, roots, workspaces, .. } = self;
        let matrix = Matrix { symbolic, values };
        let pool = Pool { workspaces, negative: AtomicUsize::new(0), most };
        let parts = split_ranges(factor, symbolic.subtrees.iter().map(|subtree| subtree.values.clone()));
        let subtree = |((subtree, part), root): ((&Subtree, &mut [f64]), &mut Frontal)| {
            let (supernodes, part) = (subtree.supernodes.clone(), (part, subtree.values.start));
            pool.run(|workspace| workspace.supernodes(matrix, supernodes, part, Some(root)))
        };
        let subtrees = symbolic.subtrees.iter().zip(parts).zip(roots.iter_mut());
        let ends =
            parallel::map_largest_first(subtrees, |item| item.0.0.values.len(), resources::inherit(subtree));
        let is_whole = !ends.contains(&false)
            && pool.run(|workspace| {
                for (k, supernodes) in symbolic.top().enumerate() {
                    workspace.supernodes(matrix, supernodes, (factor, 0), None)?;
                    if let Some(subtree) = symbolic.subtrees.get(k) {
                        workspace.add_to_parent(symbolic, subtree.supernodes.end - 1, &roots[k]);
                    }
                }
                Some(())
            });
        // Too many negative pivots outrank a zero one, so that the outcome does not depend on which thread came first.
        Some(pool.negative.into_inner()).filter(|&negative| is_whole || negative > most)
    }

    pub fn solve(&mut self, x: &mut [f64]) {
        self.substitution.solve(&self.symbolic, &self.factor, x);
    }
}

impl Pool<'_> {
    /// Lends a workspace, and counts the negative pivots of its `work`. False if that has stopped short.
    fn run(&self, work: impl FnOnce(&mut Workspace) -> Option<()>) -> bool {
        let Some(allowed) = self.most.checked_sub(self.negative.load(Relaxed)) else { return false };
        let mut workspace = self.workspaces.lock().ok().and_then(|mut pool| pool.pop()).unwrap_or_default();
        workspace.open.clear();
        (workspace.scratch.negative, workspace.scratch.most_negative) = (0, allowed);
        let is_whole = work(&mut workspace).is_some();
        self.negative.fetch_add(workspace.scratch.negative, Relaxed);
        if let Ok(mut pool) = self.workspaces.lock() {
            pool.push(workspace);
        }
        is_whole
    }
}

impl Workspace {
    /// Eliminates a range of supernodes, into the part of the factor that starts at `offset`. The last one's frontal
    /// matrix goes to `root`, if there is one. Nothing if a pivot stops it.
    fn supernodes(
        &mut self,
        matrix: Matrix,
        range: Range<usize>,
        (factor, offset): (&mut [f64], usize),
        mut root: Option<&mut Frontal>,
    ) -> Option<()> {
        let (nodes, mut first_leaf) = (&matrix.symbolic.supernodes, range.start);
        for s in range.clone().filter(|&s| !nodes[s].is_leaf) {
            resources::checkpoint_at(s);
            let (node, mut frontal) = (&nodes[s], self.take(s, nodes[s].size()));
            let (leaves, own) = factor[nodes[first_leaf].values - offset..node.values().end - offset]
                .split_at_mut(node.values - nodes[first_leaf].values);
            matrix.add_entries(node, &mut frontal.values);
            self.add_leaves(matrix, &nodes[first_leaf..s], &mut frontal, leaves)?;
            frontal.eliminate(node.pivots as usize, own, &mut self.scratch)?;
            match root.take_if(|_| s + 1 == range.end) {
                Some(root) => std::mem::swap(root, &mut frontal),
                None => self.add_to_parent(matrix.symbolic, s, &frontal),
            }
            self.spare[class(frontal.size())].push(frontal);
            first_leaf = s + 1;
        }
        Some(())
    }

    /// The frontal matrix of supernode `s`, with what its children have added.
    #[inline]
    fn take(&mut self, s: usize, size: usize) -> Frontal {
        self.open.pop_if(|open| open.0 == s).map(|open| open.1).unwrap_or_else(|| {
            let mut frontal = self.spare[class(size)].pop().unwrap_or_default();
            frontal.reset(size);
            frontal
        })
    }

    #[inline]
    fn add_to_parent(&mut self, symbolic: &Symbolic, s: usize, frontal: &Frontal) {
        let node = &symbolic.supernodes[s];
        if let Some(parent) = symbolic.supernodes.get(node.parent as usize) {
            let mut target = self.take(node.parent as usize, parent.size());
            target.extend_add(frontal, &symbolic.places[node.below()], &mut self.scratch);
            self.open.push((node.parent as usize, target));
        }
    }

    /// Eliminates `leaves` straight into their parent. This condenses the separable variables of many dense rows.
    #[inline]
    fn add_leaves(
        &mut self,
        matrix: Matrix,
        leaves: &[Supernode],
        parent: &mut Frontal,
        mut factor: &mut [f64],
    ) -> Option<()> {
        let (size, stride) = (parent.size(), Frontal::stride(parent.size()));
        self.scratch.inverse_pivots.clear();
        for (k, leaf) in leaves.iter().enumerate() {
            resources::checkpoint_at(k);
            let (places, stored) =
                (&matrix.symbolic.places[leaf.below()], factor.split_off_mut(..leaf.size())?);
            let (inverse, column) =
                (matrix.values[leaf.entries().start].recip(), &matrix.values[leaf.entries()][1..]);
            stored[0] = inverse.is_finite().then_some(inverse)?;
            self.scratch.negative += usize::from(inverse < 0.0);
            stored[1..].iter_mut().zip(column).for_each(|(stored, value)| *stored = value * inverse);
            let is_dense = places.len() as f64 >= DENSE_LEAF * size as f64;
            if is_dense && inverse != 0.0 {
                let start = self.scratch.inverse_pivots.len() * stride;
                self.batch.truncate(start);
                self.batch.resize(start + stride, 0.0);
                places.iter().zip(column).for_each(|(&i, &value)| self.batch[start + i as usize] = value);
                self.scratch.inverse_pivots.push(inverse);
            } else if inverse != 0.0 {
                for (j, (&place, scaled)) in places.iter().zip(&stored[1..]).enumerate() {
                    let target = &mut parent.values[place as usize * stride..][..stride];
                    places[j..]
                        .iter()
                        .zip(&column[j..])
                        .for_each(|(&i, value)| target[i as usize] -= scaled * value);
                }
            }
            let Scratch { inverse_pivots, packed, .. } = &mut self.scratch;
            if inverse_pivots.len() == BATCH || (k + 1 == leaves.len() && !inverse_pivots.is_empty()) {
                let panel = Panel { values: &self.batch, stride, rows: size, inverse_pivots };
                panel.subtract_from(&mut parent.values, size, packed);
                inverse_pivots.clear();
            }
        }
        Some(())
    }
}

fn class(size: usize) -> usize {
    (size | 15).ilog2() as usize
}

impl Matrix<'_> {
    #[inline]
    fn add_entries(self, node: &Supernode, frontal: &mut [f64]) {
        let entries = self.symbolic.positions[node.entries()].iter().zip(&self.values[node.entries()]);
        entries.for_each(|(&at, value)| frontal[at as usize] += value);
    }
}
