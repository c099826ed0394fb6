//! The paper's main theorem: from a problem's constants, the steps `τ` and `θ`, and the number of
//! iterations within which one iterate is an ε-KKT point.

use std::f64::consts::PI;

use super::{Parameter, Parameters};

/// `c`, unless given. The bound on the multipliers needs it below 1.
const INNER_TOLERANCE: f64 = 0.5;

/// The constants of the paper's first assumption, or bounds on them.
#[derive(Clone, Copy, Debug)]
pub struct Constants {
    /// `L`, for the objective and for each constraint.
    pub smoothness: f64,
    /// `B_f`, on `|∇f|`.
    pub gradient_bound: f64,
    /// `B_g`, on both `|g|` and `|∇g|`.
    pub constraint_bound: f64,
    /// `D`, that of the polytope.
    pub diameter: f64,
    /// On how much `f` varies over the polytope.
    pub objective_spread: f64,
    /// `m`.
    pub constraints: usize,
    /// The least of `-g_i` at the Slater point.
    pub slater_margin: f64,
}

/// What the theorem prescribes and promises.
#[derive(Clone, Copy, Debug)]
pub struct Guarantee {
    pub constants: Constants,
    /// `p`.
    pub proximal_weight: f64,
    /// `c`.
    pub inner_tolerance: f64,
    /// `τ`. Without constraints it is infinite, and has no use.
    pub dual_step: f64,
    /// `θ`.
    pub centre_step: f64,
    /// `M_λ`, on every `|λ|`.
    pub multiplier_bound: f64,
    /// `K`, for every subproblem.
    pub subproblem_smoothness: f64,
    /// `T`, which may be far beyond any integer type.
    pub iterations: f64,
}

/// The paper's second assumption.
#[derive(Clone, Copy)]
pub struct ErrorBound {
    /// `d`.
    pub exponent: f64,
    /// `γ`.
    pub constant: f64,
    /// `R(δ)`.
    pub radius: f64,
}

impl ErrorBound {
    /// Nothing unless the theorem's steps are asked for.
    pub fn of(given: &Parameters) -> Option<Self> {
        let [exponent, constant, radius] =
            [Parameter::Exponent, Parameter::ErrorBound, Parameter::Radius].map(|p| given.get(&p).copied());
        Some(Self { exponent: exponent?, constant: constant?, radius: radius? })
    }
}

impl Constants {
    /// The paper's first lemma, for a constant dual step.
    pub fn multiplier_bound(&self, proximal_weight: f64, dual_step: f64) -> f64 {
        if self.constraints == 0 {
            return 0.0;
        }
        let pull = (self.gradient_bound + proximal_weight * self.diameter + 1.0) * self.diameter;
        let stride = dual_step * self.constraint_bound;
        (2.0 * stride).max((pull + stride * self.constraint_bound) / self.slater_margin)
    }
}

impl Guarantee {
    /// The formulas keep the paper's symbols. `given` may hold `p`, which must be above `L`, and `c`.
    pub fn new(constants: Constants, bound: ErrorBound, given: &Parameters, epsilon: f64) -> Self {
        let (l, b_g, d) = (constants.smoothness, constants.constraint_bound, bound.exponent);
        let p = given.get(&Parameter::ProximalWeight).copied().unwrap_or(2.0 * l);
        let c = given.get(&Parameter::InnerTolerance).copied().unwrap_or(INNER_TOLERANCE);
        let convexity = p - l;

        let tau = convexity / (4.0 * b_g * b_g);
        let m_lambda = constants.multiplier_bound(p, tau);
        let k = l + l * (constants.constraints as f64).sqrt() * m_lambda + p;
        let c_d = bound.constant.powf(1.0 / d) * k / convexity;
        let m_term = m_lambda * m_lambda + 1.0;

        // `(ε² / 2 A_d)^(d - 1)`, with the power taken inside `A_d`, which overflows as `d` nears 1.
        let for_accuracy = (epsilon * epsilon / (48.0 * p * (1.0 - 1.0 / d))).powf(d - 1.0) * (0.5 * tau * d)
            / (6.0 * p * c_d).powf(d);
        let ceilings = [
            convexity / (18.0 * p),
            (bound.radius * convexity / m_lambda).powi(2) * tau / (2.0 * (12.0 * p).powi(3)),
            (tau / (12.0 * p)).powf(2.0 - 1.0 / d) / c_d,
            6.0 * p * tau / m_term,
            if d > 1.0 { for_accuracy } else { 1.0 },
        ];
        let theta = ceilings.into_iter().fold(1.0, f64::min);

        // `φ⁰ - min f`. The dual function is at least `min f`, and `v` at most its value at any feasible point.
        let potential = 3.0 * constants.objective_spread + p * constants.diameter.powi(2);
        let c_1 = (24.0 * p / theta).max(4.0 * m_term / tau);
        let c_0 = (1.0 + m_term * (b_g / convexity).powi(2)) * c * PI * PI / 3.0
            + c_1 * (potential + c * p * theta * PI * PI / (72.0 * convexity * convexity));
        Self {
            constants,
            proximal_weight: p,
            inner_tolerance: c,
            dual_step: tau,
            centre_step: theta,
            multiplier_bound: m_lambda,
            subproblem_smoothness: k,
            iterations: (2.0 * c_0 / (epsilon * epsilon)).ceil(),
        }
    }

    /// The parameters with which to run. The theorem's tolerance is on the distance to the normal
    /// cone, which backtracking keeps within twice the gradient mapping that the inner solver tests.
    pub fn parameters(&self) -> Parameters {
        Parameters::from([
            (Parameter::Smoothness, self.constants.smoothness),
            (Parameter::ProximalWeight, self.proximal_weight),
            (Parameter::DualStep, self.dual_step),
            (Parameter::CentreStep, self.centre_step),
            (Parameter::InnerTolerance, 0.5 * self.inner_tolerance),
        ])
    }
}
