//! The constants of the default method.
//!
//! A value without a unit is a share of the [sizes](super::Scaling) of the variables, the rows and the
//! objective. "WB" is Wächter and Biegler, *On the implementation of an interior-point filter line-search
//! algorithm for large-scale nonlinear programming* (2006). Values without a source were chosen on the
//! sets of `docs/benchmarks.md`.

use super::interior::Centring;

pub struct Tuning {
    // Sizes.
    /// A bound this large stands for none.
    pub no_bound: f64,
    /// A variable's size is at most this many of the least move that matters, unless its start is larger.
    pub size_slack: f64,
    /// Sizes are fitted if the logarithms of the terms have a variance above the first value, and kept
    /// if that falls to the second, and to the third as a share of what it was.
    pub balancing: [f64; 3],
    /// Sizes are revised when the objective has fallen to this share, to this many of the least move that matters.
    pub revision: [f64; 2],
    /// The share of the Hessian's diagonal that counts toward the objective's size.
    pub curvature_share: f64,
    /// The size of `μ` is this many times the objective's terms for each inequality, and at least that share of its size.
    pub barrier_size: [f64; 2],
    /// `p` is measured against no more than this many times the objective's value or its best coordinate step.
    pub attainable: f64,

    // The first iterate.
    /// From the user's start. WB section 3.6 has the same values.
    pub cold: Centring,
    /// From an earlier solution, or from below a saddle.
    pub warm: Centring,
    /// From a restored point. `μ` is a tenth as large at each further restart.
    pub restart: Centring,
    /// The push where it must not move the point off the linear rows.
    pub confined_push: f64,
    /// Least-squares multipliers above this are dropped (WB section 3.6).
    pub max_initial_multiplier: f64,
    /// Mehrotra's start is shifted by this many times its worst shortfall (Mehrotra, 1992), and by at least the second.
    pub initial_shift: [f64; 2],

    // The KKT matrix.
    /// Up to this many unknowns, it is factorised densely with pivoting.
    pub always_dense: usize,
    /// Up to this many, also once refinement leaves more than `pivoting_residual`.
    pub dense_at_need: usize,
    pub pivoting_residual: f64,
    /// The floor of both diagonal blocks without pivoting.
    pub floor: f64,
    /// The floors as shares of a variable's own curvature, and of a row's Schur complement. They only cover rounding.
    pub relative_floors: [f64; 2],
    /// The floors rise by the first factor after a singular factorisation, up to the second.
    pub floor_growth: [f64; 2],
    /// The first `p` that inertia correction tries (WB section 3.1), unless that is over this many times the last.
    pub first_correction: [f64; 2],
    /// Its growth until a correction has been needed, and from then on; and its fall between iterations.
    pub correction_growth: [f64; 3],
    pub max_refinements: usize,
    /// The relative residuals that refinement aims at: for the predictor, a step, and the polish.
    pub refinement: [f64; 3],

    // The proximal terms.
    /// `p` is this share of the error, and at least the second value. Less would let rounding move flat directions.
    pub p: [f64; 2],
    /// The first `τ`, and the largest.
    pub tau: [f64; 2],
    /// The box of the multiplier estimate at the first `τ`, for a linear and for a nonlinear row.
    pub max_estimate: [f64; 2],
    /// `τ` grows by the second value while the step leaves more than the first share of the violation.
    pub penalty_update: [f64; 2],

    // The barrier parameter.
    /// The least centring `σ`, on a convex problem and on any other.
    pub min_centring: [f64; 2],
    /// On a nonlinear problem `μ` falls no lower than the first value times the error to the power of the second.
    pub barrier_lag: [f64; 2],
    /// Nor below this share of what the violation costs the objective, for each inequality.
    pub violation_cost: f64,
    /// `μ` is free while the error is under this share of one of so many before it (Nocedal, Wächter and Waltz, 2009).
    pub free_mode: (f64, usize),
    /// A held `μ` is this share of the complementarity (the same source), and at least the second of the primal error.
    pub held: [f64; 2],
    /// A barrier problem is solved at an error of this many `μ`; then `μ ← min(second · μ, μ^third)` (WB section 2.1).
    pub monotone: [f64; 3],
    /// A step that the bounds cut to this share has jammed; `μ` then rises toward the second share of the error,
    /// and to no more than the third.
    pub jam: [f64; 3],
    /// The one-sided barriers of a quadratic programme have their minimum at the inverse of this size (WB section 3.7).
    pub barrier_damping: f64,
    /// Each dual stays within this factor of `μ / gap` (WB section 2.2).
    pub dual_spread: f64,
    /// The corrector is scaled down if the predictor reaches under the first value, and dropped if it
    /// reaches under the second share of that.
    pub corrector: [f64; 2],

    // The line search.
    /// A step stops short of the boundary by `μ`, within these limits (WB section 2.2).
    pub boundary_margin: [f64; 2],
    pub armijo: f64,
    /// The margins of the filter, in `θ` and in `φ` (WB section 2.3).
    pub filter_margins: [f64; 2],
    /// The `θ` below which, and the two exponents with which, the objective must fall (WB section 2.3).
    pub switching: [f64; 3],
    /// One step may raise `θ` by this factor or to 1, and `φ` by this many times its linear change or its size.
    pub max_growth: f64,
    pub max_cuts: usize,
    /// A cut at least halves the logarithm of the step's extent over this.
    pub max_extent: f64,
    /// Second-order corrections for one length (WB section 2.4), and the cuts after which they are still tried.
    pub corrections: [usize; 2],
    /// A step is lengthened, at most by the second value, if it gains the first share of its linear prediction.
    pub extrapolation: [f64; 2],
    /// After a cut, at least this share of the concave terms is left out. Each whole step halves it.
    pub majorisation: f64,

    // The end of a run.
    /// Iterations without progress that end it.
    pub max_idle: usize,
    /// So do this many steps in a row under that length, short of feasibility.
    pub max_jammed: (usize, f64),
    /// Iterates this many times the problem's largest size have run away.
    pub horizon: f64,
    /// Restarts from a restored point, and random starts of the search for one.
    pub max_restarts: i32,
    pub random_searches: usize,
    /// The error from which on a point may be a solution.
    pub near_solution: f64,

    // The polish.
    /// The error at which it is first tried, and the factor by which that falls after each try.
    pub polish_errors: [f64; 2],
    /// Factorisations for one try, for all tries of a run but the last, and for a warm start.
    pub polish_budget: [usize; 3],
    /// Its `p`, and the one for a matrix that is singular with that.
    pub polish_p: [f64; 2],
    /// A factorisation is reused while each step is under the first share of the last. Above the second, the polish fails.
    pub contraction: [f64; 2],

    // Negative curvature.
    /// Steps in a row under this extent, each with an inertia correction, that show a saddle.
    pub lingering: (usize, f64),
    /// The extent of a move of the centre off it.
    pub saddle_move: f64,
    /// A bound with a smaller multiplier is only weakly active.
    pub weak_multiplier: f64,
    /// Curvature under this proves no minimum.
    pub slight_curvature: f64,
    /// The extents at which the Lagrangian is then probed.
    pub probes: [f64; 4],

    // The termination test.
    /// The error, relative to its terms, that rounding may leave in a long sum.
    pub rounding: f64,
    /// The least change of a variable that counts.
    pub resolution: f64,
    /// The share of the tolerance that the duality gap may take, relative to the objective.
    pub gap_share: f64,
    /// Multipliers excuse rounding up to this many times the objective's own terms.
    pub max_cancellation: f64,
}

pub const TUNING: Tuning = Tuning {
    no_bound: 1e19,
    size_slack: 2.0,
    balancing: [4.0, 30.0, 0.35],
    revision: [1e-6, 1e2],
    curvature_share: 1e-2,
    barrier_size: [1e2, 1e-6],
    attainable: 1e4,

    cold: Centring { push: 1e-2, mu: 0.1 },
    warm: Centring { push: 1e-4, mu: 1e-4 },
    restart: Centring { push: 1e-4, mu: 1e-2 },
    confined_push: 1e-11,
    max_initial_multiplier: 1e3,
    initial_shift: [1.5, 0.1],

    always_dense: 100,
    dense_at_need: 700,
    pivoting_residual: 1e-5,
    floor: 1e-10,
    relative_floors: [2e-15, 1e-14],
    floor_growth: [1e2, 1e6],
    first_correction: [1e-4, 1e6],
    correction_growth: [30.0, 6.0, 4.0],
    max_refinements: 10,
    refinement: [1e-6, 1e-8, 1e-10],

    p: [1e-8, 1e-13],
    tau: [1e12, 1e16],
    max_estimate: [1e3, 10.0],
    penalty_update: [0.1, 10.0],

    min_centring: [1e-6, 0.1],
    barrier_lag: [1e-2, 1.5],
    violation_cost: 0.1,
    free_mode: (0.9, 4),
    held: [0.8, 1e-2],
    monotone: [10.0, 0.2, 1.5],
    jam: [0.1, 0.1, 1e-2],
    barrier_damping: 1e-3,
    dual_spread: 1e10,
    corrector: [0.1, 0.9],

    boundary_margin: [1e-6, 1e-2],
    armijo: 1e-4,
    filter_margins: [1e-5, 1e-8],
    switching: [1e-4, 2.3, 1.1],
    max_growth: 1e2,
    max_cuts: 30,
    max_extent: 10.0,
    corrections: [3, 8],
    extrapolation: [0.58, 8.0],
    majorisation: 0.5,

    max_idle: 40,
    max_jammed: (10, 1e-2),
    horizon: 1e20,
    max_restarts: 4,
    random_searches: 4,
    near_solution: 1e-3,

    polish_errors: [1e-4, 1e-2],
    polish_budget: [6, 18, 12],
    polish_p: [1e-12, 1e-7],
    contraction: [0.05, 0.9],

    lingering: (4, 1e-3),
    saddle_move: 0.1,
    weak_multiplier: 1e-7,
    slight_curvature: 1e-4,
    probes: [1.0, 0.2, 0.03, 0.003],

    rounding: 100.0 * f64::EPSILON,
    resolution: 1e-13,
    gap_share: 0.1,
    max_cancellation: 1e8,
};
