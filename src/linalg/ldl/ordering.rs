//! Fill-reducing orderings: approximate minimum degree, and nested dissection where it may pay.

use feral_amd::AmdOptions;
use feral_ordering_core::CscPattern;

use super::FACTORISATION;
use crate::linalg::Csr;
use crate::resources::{self, memory};

pub const NONE: u32 = u32::MAX;
/// The edges of a graph that may take a tenth of a second to order by minimum degree.
const LONG_ORDERING: usize = 400_000;
/// What the graph and an ordering's workspace take for each edge and each vertex.
const BYTES_PER_ITEM: usize = 48;
/// A row with this many times `√n` entries is ordered last. Minimum degree would scan it for each of them.
const DENSE_ROW: f64 = 3.0;
/// Nested dissection is tried if a factorisation takes more multiplications than this for each edge and vertex.
/// It then takes about as long as the factorisations of a solve that it can save.
const DISSECTION_WORK: f64 = 3000.0;

/// The graph of a symmetric matrix. Each off-diagonal entry is an edge in both directions.
pub struct Graph {
    starts: Vec<i32>,
    neighbours: Vec<i32>,
    /// For each edge, its entry of the lower triangle.
    entries: Vec<u32>,
}

/// An elimination order, with its elimination tree. A column is an unknown's place in the order.
pub struct Ordering {
    /// The unknown of each column.
    pub unknowns: Vec<u32>,
    /// Each column's parent, or [`NONE`].
    pub parents: Vec<u32>,
    /// The entries of each column of `L` below the diagonal.
    pub counts: Vec<u32>,
}

impl Graph {
    /// The rows of `lower` end with their diagonal entries. A `removed` vertex gets no edges.
    pub fn new(lower: &Csr, removed: &[bool]) -> Self {
        let (n, edges) = (lower.rows(), 2 * (lower.entries() - lower.rows()));
        if 2 * (edges + n) > i32::MAX as usize {
            memory::exhausted(FACTORISATION);
        }
        memory::reserve(BYTES_PER_ITEM / 2 * edges + BYTES_PER_ITEM * n, "ordering the matrix");
        let off_diagonal = |i: usize| {
            let entries = lower.starts[i]..if removed[i] { 0 } else { lower.starts[i + 1] - 1 };
            entries.map(|entry| (entry, lower.columns[entry] as usize)).filter(|&(_, j)| !removed[j])
        };
        let mut starts = vec![0; n + 1];
        for i in 0..n {
            off_diagonal(i).for_each(|(_, j)| [i, j].into_iter().for_each(|end| starts[end + 1] += 1));
        }
        (0..n).for_each(|i| starts[i + 1] += starts[i]);
        let edges = starts[n] as usize;
        let (mut neighbours, mut entries, mut next) = (vec![0; edges], vec![0; edges], starts.clone());
        for i in 0..n {
            resources::checkpoint_at(i);
            for (entry, j) in off_diagonal(i) {
                for (from, to) in [(i, j), (j, i)] {
                    (neighbours[next[from] as usize], entries[next[from] as usize]) =
                        (to as i32, entry as u32);
                    next[from] += 1;
                }
            }
        }
        Self { starts, neighbours, entries }
    }

    pub fn vertices(&self) -> usize {
        self.starts.len() - 1
    }

    /// Each counts in both directions.
    pub fn edge_count(&self) -> usize {
        self.neighbours.len()
    }

    /// The neighbours of a vertex, each with its entry of the lower triangle.
    #[inline]
    pub fn edges(&self, vertex: u32) -> impl Iterator<Item = (usize, u32)> {
        let range = self.starts[vertex as usize] as usize..self.starts[vertex as usize + 1] as usize;
        self.neighbours[range.clone()]
            .iter()
            .zip(&self.entries[range])
            .map(|(&to, &entry)| (to as usize, entry))
    }

    /// The ordering with the least predicted work.
    pub fn order(self) -> (Self, Ordering) {
        self.order_dissecting_from(DISSECTION_WORK)
    }

    pub fn order_dissecting_from(self, threshold: f64) -> (Self, Ordering) {
        let size = self.neighbours.len() + self.vertices();
        let (graph, minimum_degree) = resources::detach(size > LONG_ORDERING, move || {
            let options = AmdOptions { dense_alpha: DENSE_ROW, ..AmdOptions::default() };
            let ordered = self.pattern().and_then(|it| feral_amd::amd_order_opts(&it, &options).ok());
            (self, ordered)
        });
        let (unknowns, stats) = minimum_degree.unwrap_or_else(|| memory::exhausted(FACTORISATION));
        // Minimum degree counts the rows that it has put last as full.
        let exact =
            (stats.n_dense_deferred > 0).then(|| Ordering::new(&graph, &unknowns, f64::INFINITY)).flatten();
        let work = exact.as_ref().map_or(stats.nms_ldl as f64, Ordering::work);
        let (graph, dissection) = match work > threshold * size as f64 {
            false => (graph, None),
            true => resources::detach(true, move || {
                let unknowns = graph.pattern().and_then(|it| feral_metis::metis_order(&it).ok());
                (graph, unknowns)
            }),
        };
        let dissection = dissection.and_then(|unknowns| Ordering::new(&graph, &unknowns, work));
        let ordering = dissection.or(exact).or_else(|| Ordering::new(&graph, &unknowns, f64::INFINITY));

        (graph, ordering.unwrap_or_else(|| memory::exhausted(FACTORISATION)))
    }

    fn pattern(&self) -> Option<CscPattern<'_>> {
        CscPattern::new(self.vertices(), &self.starts, &self.neighbours)
    }
}

impl Ordering {
    /// Walks the subtree of each row of `L` (Liu, 1986). Nothing if a factorisation would take more than `max_work`.
    fn new(graph: &Graph, unknowns: &[i32], max_work: f64) -> Option<Self> {
        let (n, unknowns) = (unknowns.len(), Vec::from_iter(unknowns.iter().map(|&i| i as u32)));
        let (columns, mut parents, mut counts) = (inverse(&unknowns), vec![NONE; n], vec![0_u32; n]);
        let (mut visited, mut work, mut entries) = (vec![NONE; n], 0, 0);
        for (row, &unknown) in (0..).zip(&unknowns) {
            resources::checkpoint_at(row as usize);
            visited[row as usize] = row;
            for mut j in
                graph.edges(unknown).map(|(to, _)| columns[to] as usize).filter(|&j| j < row as usize)
            {
                while visited[j] != row {
                    (visited[j], counts[j], parents[j]) = (row, counts[j] + 1, parents[j].min(row));
                    (work, entries, j) = (work + u64::from(counts[j]), entries + 1, parents[j] as usize);
                }
            }
            if work as f64 > max_work {
                return None;
            } else if max_work.is_infinite() {
                memory::reserve(size_of::<f64>() * entries, FACTORISATION);
            }
        }
        Some(Self { unknowns, parents, counts })
    }

    /// The multiplications of a factorisation.
    pub fn work(&self) -> f64 {
        self.counts.iter().map(|&count| 0.5 * f64::from(count) * f64::from(count + 1)).sum()
    }

    /// These columns, in this order. Each one's parent must be among those after it.
    pub fn select(&self, columns: &[u32]) -> Self {
        let mut places = vec![NONE; self.parents.len()];
        (0..).zip(columns).for_each(|(place, &j)| places[j as usize] = place);
        let pick = |all: &[u32]| Vec::from_iter(columns.iter().map(|&j| all[j as usize]));
        let mut parents = pick(&self.parents);
        parents.iter_mut().for_each(|parent| *parent = *places.get(*parent as usize).unwrap_or(&NONE));
        Self { unknowns: pick(&self.unknowns), parents, counts: pick(&self.counts) }
    }
}

/// The inverse of a permutation.
pub fn inverse(permutation: &[u32]) -> Vec<u32> {
    let mut inverse = vec![0; permutation.len()];
    (0..).zip(permutation).for_each(|(k, &i)| inverse[i as usize] = k);
    inverse
}
