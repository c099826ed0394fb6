//! Whether a symmetric matrix is positive semidefinite.

use super::{Csr, Ldl};
use crate::resources::memory;

/// Eigenvalues this small, with the diagonal scaled to 1, are rounding: a covariance matrix of low rank has them.
const ROUNDING: f64 = 1e-10;

/// The rows of `lower` end with their diagonal entries. A proof that does not fit in memory is no proof.
pub fn is_semidefinite(lower: &Csr) -> bool {
    let (mut kept, mut places) = (Csr::default(), vec![None; lower.rows()]);
    let (mut diagonal, mut radii) = (Vec::new(), Vec::<f64>::new());
    for (i, own) in lower.diagonal().enumerate() {
        let mut radius = 0.0;
        for (j, value) in lower.left_of_diagonal(i).iter().filter(|entry| entry.1 != 0.0) {
            // Beside a zero on the diagonal there can only be zeros.
            let Some(place) = places[j].filter(|_| own != 0.0) else { return false };
            kept.push(place, value);
            (radius, radii[place]) = (radius + value.abs(), radii[place] + value.abs());
        }
        if own > 0.0 {
            places[i] = Some(diagonal.len());
            kept.push(diagonal.len(), 0.0);
            kept.end_row();
            diagonal.push(own * (1.0 + ROUNDING));
            radii.push(radius);
        } else if own != 0.0 {
            return false;
        }
    }
    // Gershgorin's discs spare most matrices a factorisation.
    diagonal.iter().zip(radii).all(|(&own, radius)| radius <= own)
        || memory::catch(|| Ldl::sparse(&kept, |_| false).factor(&kept, &diagonal, 0)) == Ok(Some(0))
}

#[cfg(test)]
mod tests {
    use nalgebra::DMatrix;

    use super::*;
    use crate::linalg::Random;

    fn lower(full: &DMatrix<f64>) -> Csr {
        let mut lower = Csr::default();
        for i in 0..full.nrows() {
            (0..=i).for_each(|j| lower.push(j, full[(i, j)]));
            lower.end_row();
        }
        lower
    }

    #[test]
    fn a_gram_matrix_of_low_rank_is_semidefinite_in_any_units_until_it_is_lowered() {
        let mut random = Random::new(5);
        for (n, rank) in [(2, 1), (9, 3), (40, 12)] {
            let units = Vec::from_iter(
                (0..n).map(|j| if j % 5 == 4 { 0.0 } else { 10_f64.powi(j as i32 % 7 * 3 - 9) }),
            );
            let factor = DMatrix::from_fn(rank, n, |_, j| units[j] * random.between(-1.0, 1.0));
            let mut gram = factor.tr_mul(&factor);
            assert!(is_semidefinite(&lower(&gram)));
            gram[(1, 1)] *= 1.0 - 1e-6;
            assert!(!is_semidefinite(&lower(&gram)));
        }
        assert!(!is_semidefinite(&lower(&DMatrix::from_row_slice(2, 2, &[0.0, 1e-9, 1e-9, 1.0]))));
    }
}
