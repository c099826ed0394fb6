//! Iterative refinement by flexible GMRES (Saad, 1993).
//!
//! Where the factorised matrix differs from the true one in `k` directions, it converges in about
//! `k` steps, while classical refinement may not converge at all.

use super::entrywise;
use super::vector::{add_scaled, dot};

/// A linear system, with an approximate inverse.
pub trait Preconditioned {
    /// `A x`.
    fn multiply(&self, x: &[f64]) -> Vec<f64>;

    /// Overwrites `x` with about `A⁻¹ x`.
    fn precondition(&mut self, x: &mut [f64]);
}

/// Solves `A x = b` until `|W (b - A x)| <= tolerance |W b|`, where `W = diag(weights)`, in at most
/// `max_steps` steps beyond the preconditioner's own solution. Returns `x` and that relative
/// residual before the steps.
pub fn solve(
    system: &mut impl Preconditioned,
    b: &[f64],
    weights: &[f64],
    tolerance: f64,
    max_steps: usize,
) -> (Vec<f64>, f64) {
    let residual_of = |mut product: Vec<f64>| {
        entrywise::update(&mut product, [b, weights], |product, [b, w]| w * (b - product));
        product
    };
    let mut x = b.to_vec();
    system.precondition(&mut x);
    let size = entrywise::sum([b, weights], |[b, w]| (b * w).powi(2)).sqrt().max(f64::MIN_POSITIVE);
    let residual = residual_of(system.multiply(&x));
    let first = length(&residual);
    if first <= tolerance * size || !first.is_finite() {
        return (x, first / size);
    }
    let mut refined = x.clone();
    let (steps, recurrence) =
        add_correction(system, residual, weights, tolerance * size, max_steps, &mut refined);
    // After many steps, rounding may leave the true residual far above the one that the recurrence gives.
    let last = if steps <= 2 { recurrence } else { length(&residual_of(system.multiply(&refined))) };
    (if last < first { refined } else { x }, first / size)
}

fn length(x: &[f64]) -> f64 {
    dot(x, x).sqrt()
}

/// Arnoldi's process, with Givens rotations that keep its Hessenberg matrix triangular. Returns the
/// steps taken, and the residual by its recurrence.
fn add_correction(
    system: &mut impl Preconditioned,
    mut next: Vec<f64>,
    weights: &[f64],
    target: f64,
    max_steps: usize,
    x: &mut [f64],
) -> (usize, f64) {
    let (mut basis, mut directions) = (Vec::<Vec<f64>>::new(), Vec::new());
    let (mut triangle, mut rotations) = (Vec::<Vec<f64>>::new(), Vec::<(f64, f64)>::new());
    let mut norm = length(&next);
    let mut projected = vec![norm];
    for k in 0..max_steps {
        entrywise::update(&mut next, [], |entry, []| entry * norm.recip());
        let mut direction = entrywise::map([&next, weights], |[v, w]| if w == 0.0 { 0.0 } else { v / w });
        system.precondition(&mut direction);
        basis.push(std::mem::replace(&mut next, system.multiply(&direction)));
        entrywise::update(&mut next, [weights], |entry, [w]| entry * w);
        let orthogonalise = |earlier: &Vec<f64>| {
            let along = dot(&next, earlier);
            add_scaled(&mut next, -along, earlier);
            along
        };
        let mut column: Vec<f64> = basis.iter().map(orthogonalise).collect();
        norm = length(&next);
        for (i, &(cos, sin)) in rotations.iter().enumerate() {
            (column[i], column[i + 1]) =
                (cos * column[i] + sin * column[i + 1], cos * column[i + 1] - sin * column[i]);
        }
        let pivot = column[k].hypot(norm);
        if !pivot.is_normal() {
            break;
        }
        let (cos, sin) = (column[k] / pivot, norm / pivot);
        column[k] = pivot;
        projected.push(-sin * projected[k]);
        projected[k] *= cos;
        rotations.push((cos, sin));
        triangle.push(column);
        directions.push(direction);
        if projected[k + 1].abs() <= target {
            break;
        }
    }
    for (k, column) in triangle.iter().enumerate().rev() {
        let coefficient = projected[k] / column[k];
        add_scaled(&mut projected[..k], -coefficient, column);
        add_scaled(x, coefficient, &directions[k]);
    }
    (triangle.len(), projected[triangle.len()].abs())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A diagonal matrix, preconditioned by itself plus a shift that dominates its small entries.
    struct Shifted(Vec<f64>);

    impl Preconditioned for Shifted {
        fn multiply(&self, x: &[f64]) -> Vec<f64> {
            x.iter().zip(&self.0).map(|(x, a)| a * x).collect()
        }

        fn precondition(&mut self, x: &mut [f64]) {
            x.iter_mut().zip(&self.0).for_each(|(x, a)| *x /= a + 1e-9);
        }
    }

    #[test]
    fn a_few_directions_that_the_preconditioner_misses_are_recovered() {
        let diagonal = vec![1.0, -2.0, 3.0, 1e-11, 1e-12, 1e-13];
        let (x, unrefined) = solve(&mut Shifted(diagonal.clone()), &[1.0; 6], &[1.0; 6], 1e-10, 6);
        assert!(unrefined > 0.5);
        assert!(x.iter().zip(diagonal).all(|(x, a)| (a * x - 1.0).abs() < 1e-9));
    }
}
