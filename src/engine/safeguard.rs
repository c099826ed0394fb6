//! The safeguards of the default method, which leave their marks in the iteration log.

use std::fmt;

/// A mechanism that acts only when the plain Newton iteration fails. The value is its mark.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub enum Safeguard {
    /// `p` was raised until the KKT matrix had the right inertia.
    InertiaCorrection = b'i',
    /// `p` was so large that the multipliers were found by least squares.
    LeastSquaresMultipliers = b'l',
    /// Mehrotra's corrector was dropped.
    CorrectorDropped = b'c',
    /// `μ` is held until its barrier problem is solved.
    MonotoneBarrier = b'm',
    /// `τ` was raised, since the dual regularisation kept the rows violated.
    PenaltyUpdate = b't',
    /// The step was corrected for the curvature of the rows.
    SecondOrderCorrection = b's',
    /// The filter rejected the step, and the augmented Lagrangian accepted it.
    MeritFunction = b'a',
    /// Slacks were moved to the values of their rows.
    SlackReset = b'k',
    /// Concave terms are left out of the Hessian.
    Majorisation = b'j',
    /// The step was lengthened along a fading slope.
    Extrapolation = b'e',
    /// The iteration belongs to a search for a feasible point.
    Restoration = b'r',
    /// Newton steps on the active set.
    Polish = b'p',
    /// A move along negative curvature left a saddle.
    NegativeCurvature = b'n',
}

/// A set of safeguards.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Safeguards(u32);

impl Safeguards {
    /// The set whose marks are the lower-case letters of `marks`.
    pub fn from_marks(marks: &str) -> Self {
        Self(marks.bytes().filter(u8::is_ascii_lowercase).fold(0, |set, mark| set | bit(mark)))
    }

    pub fn insert(&mut self, safeguard: Safeguard) {
        self.0 |= bit(safeguard as u8);
    }

    pub fn contains(self, safeguard: Safeguard) -> bool {
        self.0 & bit(safeguard as u8) != 0
    }
}

fn bit(mark: u8) -> u32 {
    1 << (mark - b'a')
}

impl fmt::Display for Safeguards {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut marks = (b'a'..=b'z').filter(|&mark| self.0 & bit(mark) != 0);
        marks.try_for_each(|mark| write!(f, "{}", char::from(mark)))
    }
}
