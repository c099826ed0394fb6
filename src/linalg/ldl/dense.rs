//! The factorisation for small matrices, with the pivoting of Bunch and Kaufman, "Some stable methods
//! for calculating inertia and solving symmetric linear systems" (1977).
//!
//! Even a small KKT matrix is mostly zeros, so updates by a zero are passed over.

use crate::linalg::{Csr, vector};

/// `(1 + √17) / 8`, with which entries grow least.
const ALPHA: f64 = 0.640_388_203_202_207_6;

#[derive(Default)]
pub struct Dense {
    /// The unknowns that are not removed, in the order of their elimination.
    order: Vec<usize>,
    /// A square, column after column, whose lower triangle becomes `L` and the blocks of `D`.
    entries: Vec<f64>,
    /// The first column of each block.
    pivots: Vec<(usize, Pivot)>,
}

#[derive(Clone, Copy)]
enum Pivot {
    One(f64),
    Two(Pair),
}

/// The block `off · [first 1; 1 second]`, in which form its determinant cannot overflow.
#[derive(Clone, Copy)]
struct Pair {
    first: f64,
    second: f64,
    off: f64,
}

impl Pair {
    fn solve(self, a: f64, b: f64) -> (f64, f64) {
        let scale = (self.off * (self.first * self.second - 1.0)).recip();
        (scale * (self.second * a - b), scale * (self.first * b - a))
    }
}

impl Dense {
    pub fn factor(&mut self, lower: &Csr, diagonal: &[f64]) -> Option<usize> {
        self.load(lower, diagonal);
        let (n, mut k, mut negative) = (self.order.len(), 0, 0);
        while k < n {
            let (partner, size) = self.choose(k);
            self.swap(k + size - 1, partner);
            let own = self.at(k, k);
            if !own.is_finite() || (size == 1 && own == 0.0) {
                self.order.clear();
                self.pivots.clear();
                return None;
            }
            // A block of two always has one eigenvalue of each sign.
            negative += usize::from(size == 2 || own < 0.0);
            let pivot = if size == 1 { self.eliminate(k) } else { self.eliminate_pair(k) };
            self.pivots.push((k, pivot));
            k += size;
        }
        Some(negative)
    }

    pub fn solve(&self, x: &mut [f64]) {
        let n = self.order.len();
        let mut y: Vec<f64> = self.order.iter().map(|&i| x[i]).collect();
        let column = |j: usize, from: usize| &self.entries[j * n..][from..n];
        for &(k, pivot) in &self.pivots {
            let (own, rest) = y[k..].split_at_mut(pivot.size());
            for (j, &value) in (k..).zip(&*own).filter(|(_, value)| **value != 0.0) {
                vector::add_scaled(rest, -value, column(j, k + own.len()));
            }
            match pivot {
                Pivot::One(diagonal) => own[0] /= diagonal,
                Pivot::Two(pair) => (own[0], own[1]) = pair.solve(own[0], own[1]),
            }
        }
        for &(k, pivot) in self.pivots.iter().rev() {
            let (own, rest) = y[k..].split_at_mut(pivot.size());
            (k..).zip(own).for_each(|(j, value)| *value -= vector::dot(column(j, k + pivot.size()), rest));
        }
        x.fill(0.0);
        self.order.iter().zip(y).for_each(|(&i, value)| x[i] = value);
    }

    fn load(&mut self, lower: &Csr, diagonal: &[f64]) {
        self.order.clear();
        self.order.extend((0..diagonal.len()).filter(|&i| diagonal[i].is_finite()));
        self.pivots.clear();
        let (n, mut position) = (self.order.len(), vec![None; diagonal.len()]);
        self.entries.clear();
        self.entries.resize(n * n, 0.0);
        for (row, &i) in self.order.iter().enumerate() {
            position[i] = Some(row);
            for (j, value) in lower.row(i).iter() {
                if let Some(column) = position[j] {
                    self.entries[column * n + row] = value;
                }
            }
            self.entries[row * n + row] = diagonal[i];
        }
    }

    fn at(&self, row: usize, column: usize) -> f64 {
        self.entries[column * self.order.len() + row]
    }

    /// The unknown that is to end the block at `k`, and the size of that block.
    fn choose(&self, k: usize) -> (usize, usize) {
        let n = self.order.len();
        let (own, below) = (self.at(k, k).abs(), &self.entries[k * n..][k + 1..n]);
        let largest = vector::norm_inf(below.iter().copied());
        if own >= ALPHA * largest {
            return (k, 1);
        }
        let Some(offset) = below.iter().position(|entry| entry.abs() == largest) else { return (k, 1) };
        let rival = k + 1 + offset;
        let beside = (k..rival).map(|j| self.at(rival, j)).chain((rival + 1..n).map(|i| self.at(i, rival)));
        let beside = vector::norm_inf(beside);
        if own >= ALPHA * largest * (largest / beside) {
            (k, 1)
        } else {
            (rival, if self.at(rival, rival).abs() < ALPHA * beside { 2 } else { 1 })
        }
    }

    /// Exchanges the unknown `a` with the later one `b`.
    fn swap(&mut self, a: usize, b: usize) {
        let n = self.order.len();
        if a != b {
            self.order.swap(a, b);
            self.entries.swap(a * n + a, b * n + b);
            (0..a).for_each(|j| self.entries.swap(j * n + a, j * n + b));
            (a + 1..b).for_each(|j| self.entries.swap(a * n + j, j * n + b));
            (b + 1..n).for_each(|i| self.entries.swap(a * n + i, b * n + i));
        }
    }

    fn eliminate(&mut self, k: usize) -> Pivot {
        let n = self.order.len();
        let (column, later) = self.entries[k * n..].split_at_mut(n);
        let inverse = column[k].recip();
        for (j, target) in (k + 1..).zip(later.chunks_exact_mut(n)) {
            if column[j] != 0.0 {
                let multiplier = column[j] * inverse;
                vector::add_scaled(&mut target[j..], -multiplier, &column[j..]);
                column[j] = multiplier;
            }
        }
        Pivot::One(column[k])
    }

    fn eliminate_pair(&mut self, k: usize) -> Pivot {
        let (n, off) = (self.order.len(), self.at(k + 1, k));
        let pair = Pair { first: self.at(k, k) / off, second: self.at(k + 1, k + 1) / off, off };
        let (left, later) = self.entries[k * n..].split_at_mut(n);
        let (right, later) = later.split_at_mut(n);
        for (j, target) in (k + 2..).zip(later.chunks_exact_mut(n)) {
            if left[j] != 0.0 || right[j] != 0.0 {
                let multipliers = pair.solve(left[j], right[j]);
                vector::add_scaled(&mut target[j..], -multipliers.0, &left[j..]);
                vector::add_scaled(&mut target[j..], -multipliers.1, &right[j..]);
                (left[j], right[j]) = multipliers;
            }
        }
        Pivot::Two(pair)
    }
}

impl Pivot {
    fn size(self) -> usize {
        if let Self::One(_) = self { 1 } else { 2 }
    }
}
