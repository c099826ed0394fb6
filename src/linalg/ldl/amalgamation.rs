//! Groups the columns of `L` into supernodes, and puts those in postorder.
//!
//! A column joins its parent's supernode while the explicit zeros that this brings cost less than one more
//! frontal matrix would (Ashcraft and Grimes, 1989).

use super::ordering::{NONE, Ordering};

/// Costs in a factorisation and the solves with it, as multiplications of the dense kernel: of a frontal matrix,
/// of a leaf, of an entry that is added to the parent's matrix, and of an entry of `L`.
const FRONT: f64 = 1500.0;
const LEAF: f64 = 300.0;
const ASSEMBLY: f64 = 10.0;
const ENTRY: f64 = 40.0;

/// Consecutive columns that are eliminated together.
#[derive(Clone, Copy)]
pub struct Group {
    pub pivots: u32,
    /// The last column of the parent, or [`NONE`].
    pub parent: u32,
    /// A single column that nothing updates. Those of one parent come directly before it.
    pub is_leaf: bool,
}

/// A supernode while it grows, kept at its last column.
#[derive(Clone, Copy)]
struct Node {
    pivots: u32,
    below: u32,
    zeros: f64,
    has_children: bool,
}

impl Node {
    fn is_leaf(self) -> bool {
        self.pivots == 1 && !self.has_children
    }

    /// This supernode with its `child`'s columns in front, if that is cheaper than both.
    fn merged(self, child: Self) -> Option<Self> {
        let (size, below) = (f64::from(self.pivots + self.below), f64::from(child.below));
        let added = f64::from(child.pivots) * (size - below);
        let zeros = self.zeros + child.zeros + added;
        let saved = if child.is_leaf() { LEAF } else { FRONT + ASSEMBLY * 0.5 * below * below };
        let has_children = self.has_children || child.has_children;
        (added == 0.0 || zeros * (ENTRY + size) <= saved).then_some(Self {
            pivots: self.pivots + child.pivots,
            zeros,
            has_children,
            ..self
        })
    }
}

/// The columns in their new order, and the groups in that order.
pub fn amalgamate(ordering: &Ordering) -> (Vec<u32>, Vec<Group>) {
    let (nodes, owners) = merge(ordering);
    let n = nodes.len();
    let supernodes = || (0..n).filter(|&j| owners[j] as usize == j);
    let parent = |j: usize| owners.get(ordering.parents[j] as usize).map(|&owner| owner as usize);
    let is_leaf = |j: usize| nodes[j].is_leaf() && parent(j).is_some();

    // The largest child comes first, so that few frontal matrices are open at a time.
    let (mut sizes, mut leaves, mut largest) = (vec![0; n], vec![0; n], vec![NONE; n]);
    for j in supernodes() {
        sizes[j] += nodes[j].pivots;
        let Some(parent) = parent(j) else { continue };
        sizes[parent] += sizes[j];
        if is_leaf(j) {
            leaves[parent] += 1;
        } else if sizes.get(largest[parent] as usize).is_none_or(|&size| sizes[j] > size) {
            largest[parent] = j as u32;
        }
    }

    // From the roots down, each subtree takes its columns from the end of what its parent has left.
    let (mut ends, mut rest, mut roots_end) = (vec![0; n], vec![[0; 2]; n], n as u32);
    for j in supernodes().rev() {
        let free = parent(j).map_or(&mut roots_end, |parent| &mut rest[parent][usize::from(is_leaf(j))]);
        if let Some(parent) = parent(j).filter(|&parent| largest[parent] as usize == j) {
            ends[j] = ends[parent] - sizes[parent] + sizes[j];
        } else {
            (ends[j], *free) = (*free, *free - sizes[j]);
        }
        let first = ends[j] - nodes[j].pivots;
        rest[j] = [first - leaves[j], first];
    }

    let mut groups = vec![None; n];
    for j in supernodes() {
        let parent = parent(j).map_or(NONE, |parent| ends[parent] - 1);
        groups[ends[j] as usize - 1] = Some(Group { pivots: nodes[j].pivots, parent, is_leaf: is_leaf(j) });
    }
    let mut columns = vec![0; n];
    for (j, &owner) in owners.iter().enumerate().rev() {
        ends[owner as usize] -= 1;
        columns[ends[owner as usize] as usize] = j as u32;
    }
    (columns, groups.into_iter().flatten().collect())
}

/// The supernodes, and for each column the last one of its supernode.
fn merge(Ordering { parents, counts, .. }: &Ordering) -> (Vec<Node>, Vec<u32>) {
    let n = parents.len();
    let (mut nodes, mut owners) = (Vec::<Node>::with_capacity(n), Vec::from_iter(0..n as u32));
    let (mut first_child, mut sibling) = (vec![NONE; n], vec![NONE; n]);
    for j in 0..n {
        let (mut node, mut child) =
            (Node { pivots: 1, below: counts[j], zeros: 0.0, has_children: false }, first_child[j]);
        while child != NONE {
            match node.merged(nodes[child as usize]) {
                Some(merged) => (node, owners[child as usize]) = (merged, j as u32),
                None => node.has_children = true,
            }
            child = sibling[child as usize];
        }
        nodes.push(node);
        // The child with the longest column is tried first, since it brings the fewest zeros.
        if let Some(first) = first_child.get_mut(parents[j] as usize) {
            let is_longest = counts.get(*first as usize).is_none_or(|&count| counts[j] >= count);
            let link = if is_longest { first } else { &mut sibling[*first as usize] };
            sibling[j] = std::mem::replace(link, j as u32);
        }
    }
    (0..n).rev().for_each(|j| owners[j] = owners[owners[j] as usize]);
    (nodes, owners)
}
