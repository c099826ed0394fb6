//! The constants of the default method.
//!
//! A value without a unit is a fraction of the [sizes](super::Scaling) of the variables, the rows and the
//! objective. "WB" is Wächter and Biegler, *On the implementation of an interior-point filter line-search
//! algorithm for large-scale nonlinear programming* (2006). Values without a source were chosen on the
//! sets of `docs/benchmarks.md`.

use super::interior::Centring;
use crate::linalg::Floors;

/// Declares the struct and its one value together, so that each number stands beside its meaning.
macro_rules! tuning {
    ($($(#[$meaning:meta])* $name:ident: $kind:ty = $value:expr,)*) => {
        pub struct Tuning { $($(#[$meaning])* pub $name: $kind,)* }
        pub const TUNING: Tuning = Tuning { $($name: $value,)* };
    };
}

tuning! {
    // Sizes.
    /// A bound this large stands for none.
    no_bound: f64 = 1e19,
    /// A variable's size is at most this many of the least move that matters, and of its start or 1.
    size_slack: f64 = 2.0,
    /// Sizes are fitted if the logarithms of the terms have a variance above the first value, and kept
    /// if that falls to the second, and to the third as a fraction of what it was.
    balancing: [f64; 3] = [4.0, 30.0, 0.35],
    /// Sizes are revised when the objective has fallen to this fraction, to this many of the least move that matters.
    revision: [f64; 2] = [1e-6, 1e2],
    /// The fraction of the Hessian's diagonal that counts toward the objective's size.
    curvature_fraction: f64 = 1e-2,
    /// The size of `μ` is this many times the objective's terms for each inequality, and at least that fraction of its size.
    barrier_size: [f64; 2] = [1e2, 1e-6],
    /// `p` is measured against no more than this many times the objective's value or its best coordinate step.
    attainable: f64 = 1e4,

    // The first iterate.
    /// From the user's start. WB section 3.6 has the same values.
    cold: Centring = Centring { push: 1e-2, mu: 0.1, reach: 1e-2 },
    /// The same on a convex problem, where any path leads to the answer, and a weak barrier is sooner gone.
    convex: Centring = Centring { push: 1e-2, mu: 1e-3, reach: 1.0 },
    /// From an earlier solution, or from below a saddle.
    warm: Centring = Centring { push: 1e-4, mu: 1e-4, reach: 1e-4 },
    /// From a restored point. `μ` is a tenth as large at each further restart.
    restart: Centring = Centring { push: 1e-4, mu: 1e-2, reach: 1e-4 },
    /// The push where it must not move the point off the linear rows.
    confined_push: f64 = 1e-11,
    /// Least-squares multipliers above this are dropped (WB section 3.6).
    max_initial_multiplier: f64 = 1e3,
    /// Mehrotra's start is shifted by this many times its worst shortfall (Mehrotra, 1992), and by at least the second.
    initial_shift: [f64; 2] = [1.5, 0.1],

    // The KKT matrix.
    /// The floors of its diagonal. The relative ones only cover rounding.
    floors: Floors = Floors { absolute: 1e-10, primal: 2e-15, dual: 1e-14 },
    /// The floors rise by the first factor after a singular factorisation, up to the second, and fall by the third.
    floor_growth: [f64; 3] = [1e2, 1e6, 0.6],
    /// The first `p` that inertia correction tries (WB section 3.1), unless that is over this many times the last.
    first_correction: [f64; 2] = [1e-4, 1e6],
    /// Its growth until a correction has been needed, and from then on; and its fall between iterations.
    correction_growth: [f64; 3] = [30.0, 6.0, 4.0],
    /// A matrix that is singular this many times will stay so at any `p`.
    max_singular: usize = 15,
    /// Above this `p`, the multipliers of a step reflect `p` more than the objective.
    inflating_p: f64 = 1e2,

    /// The relative residuals that refinement aims at: for a predictor of the step or of the active set, a step, and the polish.
    refinement: [f64; 3] = [1e-6, 1e-7, 1e-8],
    /// A predictor is refined if the last residual was above the first value. On a quadratic programme a step's may
    /// be the second fraction of the error, up to the third (Dembo, Eisenstat and Steihaug, 1982).
    inexact: [f64; 3] = [1e-3, 0.1, 1e-3],

    // The proximal terms.
    /// `p` is this fraction of the error, and at least the second value. Less would let rounding move flat directions.
    p: [f64; 2] = [1e-8, 1e-13],
    /// The first `τ`, and the largest.
    tau: [f64; 2] = [1e12, 1e16],
    /// The box of the multiplier estimate at the first `τ`.
    max_estimate: f64 = 10.0,
    /// `τ` grows by the second value while the step leaves more than the first fraction of the violation.
    penalty_update: [f64; 2] = [0.1, 10.0],

    // The barrier parameter.
    /// The least centring `σ`, on a convex problem and on any other.
    min_centring: [f64; 2] = [1e-6, 0.03],
    /// On a nonlinear problem `μ` falls no lower than the first value times the error to the power of the second.
    barrier_lag: [f64; 2] = [1e-2, 1.5],
    /// Nor below this fraction of what the violation costs the objective, for each inequality.
    violation_cost: f64 = 0.1,
    /// `μ` is free while the error is under this fraction of one of so many before it (Nocedal, Wächter and Waltz, 2009).
    free_mode: (f64, usize) = (0.9, 4),
    /// A held `μ` is this fraction of the complementarity (the same source), and at least the second of the primal error.
    /// One iteration raises it by at most the third, since a leap back undoes the progress along the central path.
    held: [f64; 3] = [0.8, 1e-2, 10.0],
    /// A barrier problem is solved at an error of this many `μ`; then `μ ← min(second · μ, μ^third)` (WB section 2.1).
    monotone: [f64; 3] = [10.0, 0.2, 1.5],
    /// A step that the bounds cut to this fraction has jammed; `μ` then rises toward the second times the error.
    jam: [f64; 2] = [0.1, 1e2],
    /// The one-sided barriers of a quadratic programme have their minimum at the inverse of this size (WB section 3.7).
    barrier_damping: f64 = 1e-3,
    /// Each dual stays within this factor of `μ / distance` (WB section 2.2).
    dual_spread: f64 = 1e10,
    /// The corrector is scaled down if the predictor reaches under the first value, and dropped if it
    /// reaches under the second fraction of that.
    corrector: [f64; 2] = [0.1, 0.9],

    // The line search.
    /// A step stops short of the boundary by `μ`, within these limits (WB section 2.2).
    boundary_margin: [f64; 2] = [1e-6, 1e-2],
    armijo: f64 = 1e-4,
    /// The margins of the filter, in `θ` and in `φ` (WB section 2.3).
    filter_margins: [f64; 2] = [1e-5, 1e-8],
    /// The `θ` below which, and the two exponents with which, the objective must fall (WB section 2.3).
    switching: [f64; 3] = [1e-4, 2.3, 1.1],
    /// One step may raise `θ` by this factor or to 1, and `φ` by this many times its linear change or its size.
    max_growth: f64 = 1e2,
    max_cuts: usize = 30,
    /// A cut at least halves the logarithm of the step's extent over this.
    max_extent: f64 = 10.0,
    /// Second-order corrections for one length (WB section 2.4), and the cuts after which they are still tried.
    corrections: [usize; 2] = [3, 8],
    /// A step is lengthened, at most by the second value, if it gains the first fraction of its linear prediction.
    extrapolation: [f64; 2] = [0.58, 8.0],
    /// After a cut, at least this fraction of the concave terms is left out. Each whole step halves it.
    majorisation: f64 = 0.5,

    // The end of a run.
    /// Iterations without progress that end it.
    max_idle: usize = 40,
    /// So do this many steps in a row under that length, short of feasibility.
    max_jammed: (usize, f64) = (10, 1e-2),
    /// Iterates this many times the problem's largest size have run away.
    horizon: f64 = 1e20,
    /// Restarts from a restored point, and random starts of the search for one.
    max_restarts: i32 = 4,
    random_searches: usize = 4,
    /// The first restart is from a point with this fraction of the violation. Later ones are from feasible points.
    first_restoration: f64 = 1e-3,
    /// The error from which on a point may be a solution.
    near_solution: f64 = 1e-3,

    // The polish.
    /// The error at which it is first tried, and the factor by which that falls after each try.
    polish_errors: [f64; 2] = [1e-4, 1e-3],
    /// It waits while a step changes the active set by more than this many bounds, and this fraction of all.
    settled: [f64; 2] = [2.0, 2e-3],
    /// Factorisations for each [kind of attempt](super::interior::Attempt), and for all of a run but the last.
    polish_budget: ([usize; 4], usize) = ([6, 6, 12, 60], 18),
    /// More changes of the active set than the first value must fall fast enough to vanish within that budget. An
    /// early attempt ends if, beyond those, the second fraction of the bounds changes.
    polish_changes: [f64; 2] = [5.0, 0.05],
    /// Its `p`, and the one for a matrix that is singular with that.
    polish_p: [f64; 2] = [1e-12, 1e-7],
    /// A factorisation is reused while each step is under the first fraction of the last. Above the second, the polish fails.
    contraction: [f64; 2] = [0.05, 0.9],

    // Negative curvature.
    /// Steps in a row under this extent, each with an inertia correction, that show a saddle.
    lingering: (usize, f64) = (4, 1e-3),
    /// The extent of a move of the centre off it.
    saddle_move: f64 = 0.1,
    /// A bound with a smaller multiplier is only weakly active.
    weak_multiplier: f64 = 1e-7,
    /// Curvature under this proves no minimum.
    slight_curvature: f64 = 1e-4,
    /// Curvature under minus this fraction of its terms disproves one.
    negative_curvature: f64 = 1e-9,
    /// The extents at which the Lagrangian is then probed.
    probes: [f64; 7] = [1.0, 0.9, 0.5, 0.2, 0.1, 0.03, 0.003],

    // The termination test.
    /// The error, relative to its terms, that rounding may leave in a long sum.
    rounding: f64 = 100.0 * f64::EPSILON,
    /// The relative error in `x` whose effect on the gradient is excused.
    last_places: f64 = 10.0 * f64::EPSILON,
    /// The least change of a variable that counts.
    resolution: f64 = 1e-13,
    /// The fraction of the tolerance that the duality gap may take, relative to the objective.
    duality_gap: f64 = 0.1,
    /// Multipliers excuse rounding up to this many times the objective's own terms.
    max_cancellation: f64 = 1e8,
}
