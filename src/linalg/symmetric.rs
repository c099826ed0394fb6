//! Products with a symmetric matrix whose pattern stays fixed.

use super::{Csr, Row, entrywise};

/// A row with this many entries is worth a loop of its own.
const LONG_ROW: usize = 16;
/// Neighbouring entries add to the same sums and wait for each other, so this many distant ones take turns.
const STREAMS: usize = 4;

/// A lower triangle whose rows end with their diagonal entries.
#[derive(Default)]
pub struct Symmetric {
    /// Only its values may change.
    pub lower: Csr,
    /// The row, the column and the position of each off-diagonal entry of the short rows. One loop takes them all.
    entries: Vec<[u32; 3]>,
    long_rows: Vec<usize>,
}

impl Symmetric {
    pub fn new(lower: Csr) -> Self {
        let room = lower.iter().filter(|row| row.len() <= LONG_ROW).map(|row| row.len() - 1).sum();
        let (mut entries, mut long_rows) = (Vec::with_capacity(room), Vec::new());
        for (i, row) in lower.iter().enumerate() {
            if row.len() > LONG_ROW {
                long_rows.push(i);
            } else {
                let columns = row.columns[..row.len() - 1].iter().zip(lower.starts[i] as u32..);
                entries.extend(columns.map(|(&j, at)| [i as u32, j, at]));
            }
        }
        Self { lower, entries, long_rows }
    }

    /// `[S, Aᵀ; A, 0]`, from the lower triangle of `S` and the `rows` of `A`.
    pub fn bordered<'a>(block: &Csr, rows: impl Iterator<Item = Row<'a>> + Clone) -> Self {
        let (count, entries) =
            rows.clone().fold((0, 0), |(count, entries), row| (count + 1, entries + row.len()));
        let mut lower = Csr::with_capacity(block.rows() + count, block.entries() + entries + count);
        lower.append(block);
        for (i, row) in (block.rows()..).zip(rows) {
            lower.columns.extend(row.columns.iter().copied().chain([i as u32]));
            lower.values.extend(row.values.iter().copied().chain([0.0]));
            lower.end_row();
        }
        Self::new(lower)
    }

    /// The product with `x` of the matrix that has this `diagonal` in place of its own.
    pub fn times(&self, diagonal: &[f64], x: &[f64]) -> Vec<f64> {
        let mut product = entrywise::map([diagonal, x], |[entry, x]| entry * x);
        let (out, values) = (&mut product[..x.len()], &self.lower.values[..]);
        let mut add = |entry: [u32; 3]| {
            let [i, j, at] = entry.map(|index| index as usize);
            let (value, left, own) = (values[at], x[j], x[i]);
            out[i] += value * left;
            out[j] += value * own;
        };
        let len = self.entries.len() / STREAMS;
        let streams: [_; STREAMS] = std::array::from_fn(|k| &self.entries[k * len..][..len]);
        (0..len).for_each(|k| streams.iter().for_each(|stream| add(stream[k])));
        self.entries[STREAMS * len..].iter().copied().for_each(add);
        for &i in &self.long_rows {
            let left = self.lower.left_of_diagonal(i);
            out[i] += left.dot(x);
            left.add_to(x[i], out);
        }
        product
    }
}
