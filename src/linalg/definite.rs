//! Whether a symmetric matrix is positive semidefinite.

use super::{Csr, Ldl};
use crate::resources::memory;

/// Eigenvalues this small, with the diagonal scaled to 1, are rounding: a covariance matrix of low rank has them.
const ROUNDING: f64 = 1e-10;

/// The rows of `lower` end with their diagonal entries. A proof that does not fit in memory is no proof.
pub fn is_semidefinite(lower: &Csr) -> bool {
    let (mut kept, mut places) = (Csr::default(), vec![None; lower.rows()]);
    let (mut diagonal, mut radii) = (Vec::new(), Vec::<f64>::new());
    for (i, row) in lower.iter().enumerate() {
        let (own, mut radius) = (row.values[row.len() - 1], 0.0);
        for (j, value) in row.slice(0..row.len() - 1).iter().filter(|entry| entry.1 != 0.0) {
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
