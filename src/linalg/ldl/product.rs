//! The dense kernel of the factorisation: `C -= A D⁻¹ Aᵀ` on a lower trapezoid, in tiles that stay in registers.

use std::array::from_fn;
use std::ops::Range;

use multiversion::{multiversion, target::target_cfg_f};

use crate::linalg::parallel;

/// The columns of a tile. Its rows are as many or twice as many, and it may pass the matrix's edge.
pub const LANES: usize = 4;
/// The columns and the rows of `A` that are used at a time, and stay in the second-level cache.
pub const DEPTH: usize = 128;
const ROWS: usize = 60 * LANES;
/// The columns that a thread takes at a time, and the multiplications that are worth one.
pub const STRIP: usize = 12 * LANES;
const MIN_SHARED: usize = 500_000;

/// Consecutive rows of one column.
#[derive(Clone, Copy, Default)]
#[repr(align(32))]
pub struct Lanes([f64; LANES]);

/// At most [`DEPTH`] columns `A`, each `stride` after the last, with the inverses of their pivots.
pub struct Panel<'a> {
    pub values: &'a [f64],
    pub stride: usize,
    pub rows: usize,
    pub inverse_pivots: &'a [f64],
}

impl Panel<'_> {
    /// Subtracts `A D⁻¹ Aᵀ` from the first `columns` of `target`, which has the same rows and stride.
    #[inline]
    pub fn subtract_from(&self, target: &mut [f64], columns: usize, workspace: &mut Vec<Lanes>) {
        let (depth, slivers) = (self.inverse_pivots.len(), self.rows.div_ceil(LANES));
        if workspace.len() < (slivers + 1) * depth {
            workspace.resize((slivers + 1) * depth, Lanes::default());
        }
        let (scaled, packed) = workspace.split_at_mut(depth);
        for p in 0..depth {
            let column = self.values[p * self.stride..][..slivers * LANES].as_chunks().0;
            column.iter().enumerate().for_each(|(sliver, rows)| packed[sliver * depth + p] = Lanes(*rows));
        }
        if self.rows * columns * depth < MIN_SHARED || rayon::current_num_threads() == 1 {
            return subtract(self, packed, target, 0..columns, scaled);
        }
        let strips = (0..columns).step_by(STRIP).zip(target.chunks_mut(STRIP * self.stride));
        parallel::map(strips, MIN_SHARED, |(first, target)| {
            subtract(
                self,
                packed,
                target,
                first..columns.min(first + STRIP),
                &mut vec![Lanes::default(); depth],
            );
        });
    }
}

/// `packed` has the panel in slivers of [`LANES`] rows, and `scaled` takes one of `A D⁻¹`. `target` starts at the first
/// of `columns`.
#[multiversion(targets("x86_64+avx2+fma"))]
fn subtract(
    panel: &Panel<'_>,
    packed: &[Lanes],
    target: &mut [f64],
    columns: Range<usize>,
    scaled: &mut [Lanes],
) {
    let fused = target_cfg_f!(any(target_feature = "fma", target_arch = "aarch64"));
    let (depth, stride) = (scaled.len(), panel.stride);
    for top in (columns.start..panel.rows).step_by(ROWS) {
        let bottom = panel.rows.min(top + ROWS).div_ceil(LANES);
        for j in columns.start / LANES..columns.end.div_ceil(LANES).min(bottom) {
            for ((scaled, row), inverse) in
                scaled.iter_mut().zip(&packed[j * depth..]).zip(panel.inverse_pivots)
            {
                *scaled = Lanes(from_fn(|c| row.0[c] * inverse));
            }
            let (width, mut i) = ((columns.end - j * LANES).min(LANES), j.max(top / LANES));
            while i < bottom {
                let (slivers, target) =
                    (&packed[i * depth..], &mut target[(j * LANES - columns.start) * stride + i * LANES..]);
                i += match bottom - i {
                    1 => tile::<1>(fused, slivers, scaled, target, [width, stride]),
                    _ => tile::<2>(fused, slivers, scaled, target, [width, stride]),
                };
            }
        }
    }
}

/// Returns its `HEIGHT`.
#[inline(always)]
fn tile<const HEIGHT: usize>(
    fused: bool,
    slivers: &[Lanes],
    scaled: &[Lanes],
    target: &mut [f64],
    [width, stride]: [usize; 2],
) -> usize {
    let depth = scaled.len();
    let slivers: [&[Lanes]; HEIGHT] = from_fn(|h| &slivers[h * depth..][..depth]);
    let mut sums = [[[0.0; LANES]; HEIGHT]; LANES];
    for p in 0..depth {
        let column: [[f64; LANES]; HEIGHT] = from_fn(|h| slivers[h][p].0);
        for (sums, &b) in sums.iter_mut().zip(&scaled[p].0) {
            for (sum, a) in sums.iter_mut().zip(&column) {
                *sum = from_fn(|k| if fused { a[k].mul_add(b, sum[k]) } else { a[k] * b + sum[k] });
            }
        }
    }
    for (c, sums) in sums.iter().enumerate() {
        if c < width {
            let column = target[c * stride..][..HEIGHT * LANES].as_chunks_mut::<LANES>().0;
            column.iter_mut().zip(sums).for_each(|(rows, sum)| *rows = from_fn(|k| rows[k] - sum[k]));
        }
    }
    HEIGHT
}
