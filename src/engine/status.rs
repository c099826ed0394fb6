//! How a solve ended.

use crate::resources::Cancelled;

/// How a solve ended. Every outcome is a status; only bad input is an error.
#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::Display)]
#[strum(serialize_all = "snake_case")]
#[non_exhaustive]
pub enum Status {
    /// The point passed the KKT test, and nothing better was found nearby.
    Solved,
    /// The constraints cannot hold together.
    Infeasible,
    /// No feasible point is nearby, but the constraints are not proved convex, so one may exist.
    LocallyInfeasible,
    /// The objective improves without end, or its best value is only approached at infinity.
    Unbounded,
    /// The iterations or the time ran out.
    Limit,
    /// The method stopped making progress short of the tolerance.
    Stalled,
    /// The observer asked to stop.
    Interrupted,
}

#[doc(hidden)]
impl From<Cancelled> for Status {
    fn from(reason: Cancelled) -> Self {
        if reason == Cancelled::TimeLimit { Self::Limit } else { Self::Interrupted }
    }
}
