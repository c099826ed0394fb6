//! Grouped data: the distinct rows of a design, each of which is evaluated once for all its repetitions.
//!
//! Records of categories and counts repeat often.

use rustc_hash::FxHashMap;

use super::{Affine, Entry, Function};
use crate::linalg::{Panel, parallel};

#[derive(Debug)]
pub struct Grouped {
    /// The first row of each group, ascending.
    pub firsts: Vec<usize>,
    /// The terms and the constants of those rows.
    pub panel: Panel,
    pub constants: Vec<f64>,
    /// The group of each row.
    groups: Vec<u32>,
}

impl Grouped {
    /// `columns` are those that `rows` use.
    pub fn new(rows: &Affine, columns: Vec<u32>) -> Self {
        let hashes = parallel::tabulate(rows.len(), rows.terms.entries(), |i| hash(rows.entry(i)));
        let mut by_hash = FxHashMap::with_capacity_and_hasher(rows.len(), Default::default());
        let mut firsts = Vec::with_capacity(rows.len());
        let group = |(i, hash): (usize, u64)| {
            let new = firsts.len() as u32;
            let known = *by_hash.entry(hash).or_insert(new);
            if known != new && rows.entry(firsts[known as usize]) == rows.entry(i) {
                return known;
            }
            firsts.push(i);
            new
        };
        let groups = hashes.into_iter().enumerate().map(group).collect();
        let constants = firsts.iter().map(|&i| rows.constants[i]).collect();
        Self { panel: Panel::new(&rows.terms, &firsts, columns), firsts, constants, groups }
    }

    /// For each group, the sum of its rows' `weights`.
    pub fn sums(&self, weights: &[f64]) -> Vec<f64> {
        let mut sums = vec![0.0; self.firsts.len()];
        self.groups.iter().zip(weights).for_each(|(&group, weight)| sums[group as usize] += weight);
        sums
    }

    /// Writes `function` of each row at `x`.
    pub fn write_values(&self, function: Function, x: &[f64], out: &mut [f64]) {
        /// What the standard library takes for a function, in multiplications.
        const FUNCTION_COST: usize = 20;
        let (x, mut values) = (self.panel.gather(x), vec![0.0; self.firsts.len()]);
        let work = self.panel.entries() + FUNCTION_COST * values.len();
        let blocks = values.chunks_mut(Panel::BLOCK).zip(self.constants.chunks(Panel::BLOCK));
        parallel::map(blocks.enumerate(), work, |(block, (values, constants))| {
            self.panel.times(block, &x, values);
            values.iter_mut().zip(constants).for_each(|(u, constant)| *u = function.at(*u + constant));
        });
        out.iter_mut().zip(&self.groups).for_each(|(out, &group)| *out = values[group as usize]);
    }
}

/// A sum of folded products, none of which waits for the last as those of a `Hasher` do.
#[inline]
fn hash(row: Entry<'_>) -> u64 {
    /// The fractional bits of π and of the golden ratio.
    const SEEDS: [u64; 2] = [0x243F_6A88_85A3_08D3, 0x9E37_79B9_7F4A_7C15];
    let mix = |slot: usize, value: f64| {
        let product = u128::from(value.to_bits() ^ SEEDS[0]) * u128::from(slot as u64 ^ SEEDS[1]);
        product as u64 ^ (product >> 64) as u64
    };
    row.terms
        .iter()
        .fold(mix(usize::MAX, row.constant), |sum, (slot, value)| sum.wrapping_add(mix(slot, value)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::Row;

    #[test]
    fn rows_are_grouped_only_if_their_slots_coefficients_and_constants_agree() {
        let mut rows = Affine::default();
        for (columns, values, constant) in [
            ([0, 3], [1.0, 2.0], 0.0),
            ([1, 2], [1.0, 2.0], 0.0),
            ([0, 3], [1.0, 2.0], 0.0),
            ([0, 3], [2.0, 1.0], 0.0),
            ([0, 3], [1.0, 2.0], 0.5),
            ([1, 2], [1.0, 2.0], 0.0),
        ] {
            rows.push(Entry { terms: Row { columns: &columns, values: &values }, constant });
        }
        let grouped = Grouped::new(&rows, vec![0, 1, 2, 3]);
        assert_eq!(grouped.firsts, [0, 1, 3, 4]);
        assert_eq!(grouped.sums(&[1.0, 2.0, 4.0, 8.0, 16.0, 32.0]), [5.0, 34.0, 8.0, 16.0]);
        let mut squares = [0.0; 6];
        grouped.write_values(Function::SQUARE, &[1.0, 2.0, 3.0, 4.0], &mut squares);
        assert_eq!(squares, [81.0, 64.0, 81.0, 36.0, 90.25, 64.0]);
    }
}
