//! The filter line search of Wächter and Biegler (2006, section 2.3), on the violation `θ` and the
//! barrier function `φ`. A step that the filter rejects may still be accepted by the augmented
//! Lagrangian `φ + estimate · r + (τ/2) |r|²`, for which the Newton step is always a descent direction.

use super::iterate::{Primal, Step};
use super::newton::Newton;
use crate::engine::{Point, Run, Safeguard, TUNING};
use crate::linalg::{entrywise, vector};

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
        entrywise::sum([&primal.residuals, &self.sizes], |[residual, size]| residual.abs() / size)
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
    pub newton: Newton<'a>,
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

/// The point that was accepted, or else the one that was rejected, unless something is undefined there.
type Trial = Result<Primal, Option<Box<Primal>>>;

impl LineSearch<'_> {
    /// Mehrotra's corrector takes out the predictor's second-order term `Δdistance · Δdual`. That term misleads
    /// where the predictor is cut short, so it is scaled down there, and dropped if it shortens the step.
    /// On a convex quadratic programme it stays even then, since it is what raises multipliers that are far too small.
    pub fn try_corrector(&mut self, run: &mut Run, predictor: &Step) -> Option<Accepted> {
        let reach = |step: &Step| step.primal_reach.min(step.dual_reach).min(1.0);
        let (mu, damping) = (self.mu, (reach(predictor) / TUNING.corrector[0]).min(1.0));

        let residuals = &self.newton.iterate.primal.residuals;
        let step = self.newton.step(mu, Some((damping, predictor)), residuals, self.newton.system.forcing);
        let is_kept = (run.convex && run.problem.is_quadratic()) || !run.allows(Safeguard::CorrectorDropped);
        if is_kept || reach(&step) >= TUNING.corrector[1] * reach(predictor) {
            let (origin, length) = (self.origin(&step), self.longest(&step));
            if let Ok(primal) = self.try_length(run, origin, &step, [length; 2]) {
                return Some(self.extrapolate(run, origin, Accepted { primal, step, length, is_cut: false }));
            }
        }
        run.mark(Safeguard::CorrectorDropped);
        None
    }

    /// Halves the longest step until it, or a second-order correction of it, is accepted.
    pub fn backtrack(&mut self, run: &mut Run, step: Step) -> Option<Accepted> {
        let (origin, mut length) = (self.origin(&step), self.longest(&step));
        let extent = self.newton.solver.extent(&step.entries);
        for cuts in 0..TUNING.max_cuts {
            let is_cut = cuts > 0;
            match self.try_length(run, origin, &step, [length; 2]) {
                Ok(primal) => {
                    return Some(self.extrapolate(run, origin, Accepted { primal, step, length, is_cut }));
                }
                Err(Some(trial)) if cuts <= TUNING.corrections[1] => {
                    if let Some(accepted) = self.correct(run, origin, *trial, length) {
                        return Some(Accepted { is_cut, ..accepted });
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
        let (old, mut theta) = (&self.newton.iterate.primal.residuals, self.filter.violation(&trial));
        let has_risen = theta > origin.theta.max(origin.theta_noise);
        if !has_risen || trial.point.rows.is_empty() || !run.allows(Safeguard::SecondOrderCorrection) {
            return None;
        }
        let mut residuals = old.clone();
        for _ in 0..TUNING.corrections[0] {
            for ((sum, new), old) in residuals.iter_mut().zip(&trial.residuals).zip(old) {
                *sum += (new - (1.0 - first) * old) / first;
            }
            let step = self.newton.centred_step(self.mu, &residuals);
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
        let (mut theta, mut phi) = self.measures(&accepted.primal);
        let (fades, most) = match is_system {
            true => (theta > origin.theta_noise.max(0.2 * origin.theta), most * most),
            false => {
                (origin.slope < -1e2 * origin.phi_noise && phi - origin.phi <= gain * origin.slope, most)
            }
        };
        let mut length = 2.0;
        while fades && length <= most.min(0.9 * accepted.step.primal_reach) {
            let Some(trial) = self.trial(run, &accepted.step, length) else { break };
            let (violation, value) = self.measures(&trial);
            let descends = value < phi && violation <= theta.max(1e-10);
            let is_better = if is_system { violation < 0.5 * theta } else { descends };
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
        self.newton.iterate.primal.moved(run, self.newton.solver, step, length)
    }

    /// `θ` and `φ`.
    fn measures(&self, primal: &Primal) -> (f64, f64) {
        let logs = vector::sum_of_logs(&primal.distances)
            - vector::dot(&self.newton.solver.damping, &primal.distances);
        (self.filter.violation(primal), primal.point.objective - self.mu * logs)
    }

    fn origin(&self, step: &Step) -> Origin {
        let primal @ Primal { point: Point { x, objective, gradient, .. }, .. } = &self.newton.iterate.primal;
        let (theta, phi) = self.measures(primal);
        let barriers = [&step.distances[..], &primal.distances, &self.newton.solver.damping];
        let growth =
            entrywise::sum(barriers, |[change, distance, damping]| change * (distance.recip() - damping));
        let terms = objective.abs() + (phi - objective).abs() + vector::dot_magnitude(gradient, x);
        Origin {
            theta,
            phi,
            slope: vector::dot(gradient, &step.entries) - self.mu * growth,
            theta_noise: 10.0 * f64::EPSILON * primal.residuals.len() as f64,
            phi_noise: 10.0 * f64::EPSILON * terms,
        }
    }

    /// Tests the point at one length, against the decrease that `origin` predicts for a nominal one.
    fn try_length(&mut self, run: &mut Run, origin: Origin, step: &Step, lengths: [f64; 2]) -> Trial {
        let ([length, nominal], size) = (lengths, self.newton.solver.scaling.objective);
        let trial = self.trial(run, step, length).ok_or(None)?;
        let (theta, phi) = self.measures(&trial);
        let (change, predicted) = (phi - origin.phi - origin.phi_noise, nominal * origin.slope);
        let ([small, on_slope, on_theta], margins) = (TUNING.switching, TUNING.filter_margins);
        let switches = || nominal * (-origin.slope / size).powf(on_slope) > origin.theta.powf(on_theta);
        let must_descend = origin.theta <= origin.theta_noise || (origin.theta <= small && switches());
        let pair = ((1.0 - margins[0]) * origin.theta, origin.phi - margins[1] * size * origin.theta);
        let improves_on = |&(bound, value): &(f64, f64)| {
            theta <= bound.max(origin.theta_noise) || phi <= value + origin.phi_noise
        };
        let is_tame = theta <= (TUNING.max_growth * origin.theta).max(1.0)
            && (run.problem.is_quadratic() || change <= TUNING.max_growth * size.max(predicted.abs()));
        let improves = if must_descend { change <= TUNING.armijo * predicted } else { improves_on(&pair) };
        let lowers_merit = || self.lowers_merit(step, &trial, [change, origin.slope, nominal]);
        if is_tame && improves && self.filter.pairs.iter().all(improves_on) {
            self.filter.pairs.extend((!must_descend).then_some(pair));
        } else if is_tame && run.allows(Safeguard::MeritFunction) && lowers_merit() {
            run.mark(Safeguard::MeritFunction);
        } else {
            return Err(Some(trial.into()));
        }
        differentiated(run, trial).ok_or(None)
    }

    /// Armijo's test on the augmented Lagrangian. `change` and `slope` are those of `φ` alone.
    fn lowers_merit(&self, step: &Step, trial: &Primal, [mut change, mut slope, length]: [f64; 3]) -> bool {
        let (Newton { iterate, proximal, .. }, kkt) = (&self.newton, &self.newton.solver.kkt);
        let multipliers = entrywise::map([&iterate.multipliers, &step.multipliers], |[y, change]| y + change);
        let targets = proximal.relaxations(kkt, &multipliers);
        for (i, (old, new)) in iterate.primal.residuals.iter().zip(&trial.residuals).enumerate() {
            let (estimate, tau) = (proximal.estimate[i], proximal.regularisation.tau / kkt.dual_metric[i]);
            slope += (targets[i] - old) * (estimate + tau * old);
            change += (new - old) * (estimate + 0.5 * tau * (new + old));
        }
        slope < 0.0 && change <= TUNING.armijo * length * slope
    }
}

fn differentiated(run: &mut Run, trial: Primal) -> Option<Primal> {
    Some(Primal { point: run.differentiate(trial.point)?, ..trial })
}
