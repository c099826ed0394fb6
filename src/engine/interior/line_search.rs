//! The filter line search of Wächter and Biegler (2006, section 2.3), on the violation `θ` and the
//! barrier function `φ`. A step that the filter rejects may still be accepted by the augmented
//! Lagrangian `φ + estimate · r + (τ/2) |r|²`, for which the Newton step is always a descent direction.

use super::Solver;
use super::iterate::{Iterate, Primal, Step};
use super::newton::Newton;
use super::proximal::Proximal;
use crate::engine::{Point, Run, Safeguard, TUNING};
use crate::linalg::vector;

/// Pairs `(θ, φ)` that no later iterate may be worse than in both.
#[derive(Default)]
pub struct Filter {
    pairs: Vec<(f64, f64)>,
    /// The sizes of the rows in `θ = Σ |c - s| / size`.
    sizes: Vec<f64>,
}

impl Filter {
    /// Starts anew, as it must when `μ` changes.
    pub fn reset(&mut self, sizes: &[f64]) {
        self.pairs.clear();
        sizes.clone_into(&mut self.sizes);
    }

    fn violation(&self, primal: &Primal) -> f64 {
        vector::sum_pairs(&primal.residuals, &self.sizes, |residual, size| residual.abs() / size)
    }
}

pub struct Accepted {
    pub primal: Primal,
    pub step: Step,
    pub length: f64,
    /// The step is shorter than the bounds allow.
    pub is_cut: bool,
}

pub struct LineSearch<'a> {
    pub solver: &'a mut Solver,
    pub iterate: &'a Iterate,
    pub proximal: &'a Proximal,
    pub newton: &'a Newton,
    pub filter: &'a mut Filter,
    pub mu: f64,
    pub fraction_to_boundary: f64,
    /// Whether a longer step than Newton's cannot lead to another valley.
    pub extrapolates: bool,
}

/// The current iterate's measures, and the derivative of `φ` along a step.
#[derive(Clone, Copy)]
struct Origin {
    theta: f64,
    phi: f64,
    slope: f64,
    /// The rounding errors in `θ` and in `φ`.
    theta_noise: f64,
    phi_noise: f64,
}

/// A trial point that was not accepted, unless something is undefined there.
type Rejected = Option<Box<Primal>>;

impl LineSearch<'_> {
    /// The Newton step for `μ`, and for these residuals of the rows.
    pub fn newton_step(&mut self, residuals: &[f64]) -> Step {
        let (state, mu) = ((self.iterate, self.proximal), self.mu);
        self.newton.step(self.solver, state, (mu, |_| mu), residuals, TUNING.refinement[1])
    }

    /// Tries only the longest step.
    pub fn try_longest(&mut self, run: &mut Run, step: Step) -> Option<Accepted> {
        let (origin, length) = (self.origin(&step), self.longest(&step));
        let primal = self.try_length(run, origin, &step, [length; 2]).ok()?;
        Some(self.extrapolate(run, origin, Accepted { primal, step, length, is_cut: false }))
    }

    /// Halves the longest step until it, or a second-order correction of it, is accepted.
    pub fn backtrack(&mut self, run: &mut Run, step: Step) -> Option<Accepted> {
        let (origin, mut length) = (self.origin(&step), self.longest(&step));
        let extent = self.solver.extent(&step.entries);
        for cuts in 0..TUNING.max_cuts {
            match self.try_length(run, origin, &step, [length; 2]) {
                Ok(primal) => {
                    return Some(self.extrapolate(
                        run,
                        origin,
                        Accepted { primal, step, length, is_cut: cuts > 0 },
                    ));
                }
                Err(Some(trial)) if cuts <= TUNING.corrections[1] => {
                    if let Some(accepted) = self.correct(run, origin, *trial, length) {
                        return Some(Accepted { is_cut: cuts > 0, ..accepted });
                    }
                }
                Err(_) => {}
            }
            length = (0.5 * length).min((length * TUNING.max_extent / extent).sqrt());
        }
        None
    }

    /// Solves again with the rows' departure from their linear model added, while that lowers the violation.
    fn correct(&mut self, run: &mut Run, origin: Origin, mut trial: Primal, first: f64) -> Option<Accepted> {
        let (old, mut theta) = (&self.iterate.primal.residuals, self.filter.violation(&trial));
        if theta <= origin.theta.max(origin.theta_noise)
            || trial.point.rows.is_empty()
            || !run.allows(Safeguard::SecondOrderCorrection)
        {
            return None;
        }
        let mut residuals = old.clone();
        for _ in 0..TUNING.corrections[0] {
            for ((sum, new), old) in residuals.iter_mut().zip(&trial.residuals).zip(old) {
                *sum += (new - (1.0 - first) * old) / first;
            }
            let step = self.newton_step(&residuals);
            let length = Some(self.longest(&step).min(first)).filter(|&length| length >= 0.5 * first)?;
            match self.try_length(run, origin, &step, [length, first]) {
                Ok(primal) => {
                    run.mark(Safeguard::SecondOrderCorrection);
                    return Some(Accepted { primal, step, length, is_cut: false });
                }
                Err(rejected) => trial = *rejected?,
            }
            theta = Some(self.filter.violation(&trial)).filter(|&new| new <= 0.99 * theta)?;
        }
        None
    }

    /// Newton's method covers only a fixed part of a slope that fades, as that of `exp(-x)` or `x⁴` does. It
    /// then gains more than the half of `-slope` that its model predicts or, on a system of equations, leaves
    /// about `1/e` of the violation. Such a step is doubled while `φ`, or the violation, falls.
    fn extrapolate(&mut self, run: &mut Run, origin: Origin, mut accepted: Accepted) -> Accepted {
        if !self.extrapolates || accepted.length < 1.0 || !run.allows(Safeguard::Extrapolation) {
            return accepted;
        }
        let (is_system, [gain, most]) = (run.problem.degree() == Some(0), TUNING.extrapolation);
        let (mut theta, mut phi) =
            (self.filter.violation(&accepted.primal), self.barrier_function(&accepted.primal));
        let (fades, most) = match is_system {
            true => (theta > origin.theta_noise.max(0.2 * origin.theta), most * most),
            false => {
                (origin.slope < -1e2 * origin.phi_noise && phi - origin.phi <= gain * origin.slope, most)
            }
        };
        let mut length = 2.0;
        while fades && length <= most.min(0.9 * accepted.step.primal_reach) {
            let Some(trial) = self.trial(run, &accepted.step, length) else { break };
            let (violation, value) = (self.filter.violation(&trial), self.barrier_function(&trial));
            let is_better = if is_system {
                violation < 0.5 * theta
            } else {
                value < phi && violation <= theta.max(1e-10)
            };
            let Some(primal) = is_better.then(|| differentiated(run, trial)).flatten() else { break };
            (theta, phi, length, accepted.primal) = (violation, value, 2.0 * length, primal);
            run.mark(Safeguard::Extrapolation);
        }
        accepted
    }

    fn longest(&self, step: &Step) -> f64 {
        (self.fraction_to_boundary * step.primal_reach).min(1.0)
    }

    fn trial(&self, run: &mut Run, step: &Step, length: f64) -> Option<Primal> {
        self.iterate.primal.moved(run, (&self.solver.bounds, &self.solver.barriers), step, length)
    }

    fn barrier_function(&self, primal: &Primal) -> f64 {
        let damping =
            vector::sum_pairs(&self.solver.barriers, &primal.gaps, |barrier, gap| barrier.damping * gap);
        primal.point.objective - self.mu * (primal.log_gaps() - damping)
    }

    fn origin(&self, step: &Step) -> Origin {
        let (primal, phi) = (&self.iterate.primal, self.barrier_function(&self.iterate.primal));
        let Point { x, objective, gradient, .. } = &primal.point;
        let growth = vector::sum_pairs(&self.solver.barriers, &primal.gaps, |barrier, gap| {
            barrier.sign * step.entries[barrier.entry] * (gap.recip() - barrier.damping)
        });
        let terms = objective.abs()
            + (phi - objective).abs()
            + vector::sum_pairs(gradient, x, |slope, x| (slope * x).abs());
        Origin {
            theta: self.filter.violation(primal),
            phi,
            slope: vector::dot(gradient, &step.entries) - self.mu * growth,
            theta_noise: 10.0 * f64::EPSILON * primal.residuals.len() as f64,
            phi_noise: 10.0 * f64::EPSILON * terms,
        }
    }

    /// Tests the point at `length`, against the decrease that `origin` predicts for `nominal`.
    fn try_length(
        &mut self,
        run: &mut Run,
        origin: Origin,
        step: &Step,
        [length, nominal]: [f64; 2],
    ) -> Result<Primal, Rejected> {
        let trial = self.trial(run, step, length).ok_or(None)?;
        let (theta, phi) = (self.filter.violation(&trial), self.barrier_function(&trial));
        let (size, change, predicted) =
            (self.solver.scaling.objective, phi - origin.phi - origin.phi_noise, nominal * origin.slope);
        let ([small, on_slope, on_theta], margins) = (TUNING.switching, TUNING.filter_margins);
        let must_descend = origin.theta <= origin.theta_noise
            || (origin.theta <= small
                && nominal * (-origin.slope / size).powf(on_slope) > origin.theta.powf(on_theta));
        let pair = ((1.0 - margins[0]) * origin.theta, origin.phi - margins[1] * size * origin.theta);
        let improves_on = |&(bound, value): &(f64, f64)| {
            theta <= bound.max(origin.theta_noise) || phi <= value + origin.phi_noise
        };
        let is_tame = theta <= (TUNING.max_growth * origin.theta).max(1.0)
            && (run.problem.is_quadratic() || change <= TUNING.max_growth * size.max(predicted.abs()));
        if is_tame
            && if must_descend { change <= TUNING.armijo * predicted } else { improves_on(&pair) }
            && self.filter.pairs.iter().all(improves_on)
        {
            self.filter.pairs.extend((!must_descend).then_some(pair));
        } else if is_tame
            && run.allows(Safeguard::MeritFunction)
            && self.lowers_merit(step, &trial, change, [origin.slope, nominal])
        {
            run.mark(Safeguard::MeritFunction);
        } else {
            return Err(Some(trial.into()));
        }
        differentiated(run, trial).ok_or(None)
    }

    /// Armijo's test on the augmented Lagrangian. `change` and `slope` are those of `φ` alone.
    fn lowers_merit(
        &self,
        step: &Step,
        trial: &Primal,
        mut change: f64,
        [mut slope, length]: [f64; 2],
    ) -> bool {
        let (kkt, proximal) = (&self.solver.kkt, self.proximal);
        for (i, (old, new)) in self.iterate.primal.residuals.iter().zip(&trial.residuals).enumerate() {
            let (estimate, tau) = (proximal.estimate[i], proximal.regularisation.tau / kkt.dual_weight(i));
            let aim = proximal.relaxation(kkt, i, self.iterate.multipliers[i] + step.multipliers[i]);
            slope += (aim - old) * (estimate + tau * old);
            change += (new - old) * (estimate + 0.5 * tau * (new + old));
        }
        slope < 0.0 && change <= TUNING.armijo * length * slope
    }
}

fn differentiated(run: &mut Run, trial: Primal) -> Option<Primal> {
    Some(Primal { point: run.differentiate(trial.point)?, ..trial })
}
