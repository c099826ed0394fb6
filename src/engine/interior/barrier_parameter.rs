//! The barrier parameter `μ`: Mehrotra's rule while the error falls, and otherwise held until its
//! barrier problem is solved (Nocedal, Wächter and Waltz, *Adaptive barrier update strategies for
//! nonlinear interior methods*, 2009).

use super::iterate::{Iterate, Step};
use super::newton::Errors;
use crate::engine::TUNING;
use crate::linalg::{entrywise, vector};

/// What is known of the problem's shape.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Class {
    /// A quadratic programme that has shown no negative curvature.
    ConvexQuadratic,
    Convex,
    General,
}

#[derive(Default)]
pub struct BarrierParameter {
    /// In the objective's units.
    pub mu: f64,
    /// The size against which it is measured.
    pub size: f64,
    pub is_held: bool,
    /// The errors of the latest iterates at which `μ` was free.
    recent: Vec<f64>,
    /// The last scaled `μ` whose barrier problem was solved. Each later one that is held is less, so they cannot cycle.
    solved: Option<f64>,
}

impl BarrierParameter {
    /// Decides whether `μ` is free or held, and sets a held one. False if that stays as it was.
    /// `reach` is the fraction of the last step that the bounds allowed.
    pub fn choose_mode(&mut self, iterate: &Iterate, errors: Errors, reach: f64, may_hold: bool) -> bool {
        let ((fall, memory), [short, most]) = (TUNING.free_mode, TUNING.jam);
        let ([tolerance, factor, power], size) = (TUNING.monotone, self.size);
        let error = errors.primal + errors.dual + errors.complementarity;
        let has_fallen = self.recent.len() < memory || self.recent.iter().any(|last| error <= fall * last);
        // Steps jam against the bounds when `μ` has run ahead of the other errors.
        let unjammed = if reach < short { most * errors.infeasibility().min(1.0) } else { 0.0 };
        let (mu, ceiling) = (self.mu / size, self.solved.unwrap_or(f64::INFINITY));
        if self.is_held {
            let off_centre = entrywise::largest([&iterate.duals, &iterate.primal.distances], |[z, d]| {
                (z * d - self.mu).abs()
            });
            if errors.infeasibility().max(off_centre / size) > tolerance * mu {
                let raised = (TUNING.held[2] * mu).min(unjammed).min(0.5 * ceiling);
                self.mu = if raised > 2.0 * mu { raised * size } else { self.mu };
                return raised > 2.0 * mu;
            }
            self.solved = Some(mu);
            if !has_fallen {
                self.mu = size * (factor * mu).min(mu.powf(power));
                return true;
            }
        } else if !has_fallen && may_hold {
            let ([fraction, of_error, rise], now) = (TUNING.held, errors.complementarity);
            let least = unjammed.max(of_error * errors.primal.min(1.0)).min(rise * now);
            self.mu = size * (fraction * now).max(least).min(factor * ceiling);
            self.is_held = true;
            return true;
        }
        self.is_held = false;
        self.recent.insert(0, error);
        self.recent.truncate(memory);
        true
    }

    /// `μ = σ · complementarity`, where `σ` is the cube of the fraction that the predictor `step` would leave
    /// (Mehrotra, 1992). Where the predictor's model is not exact, `μ` waits for the other errors.
    pub fn probe(&mut self, at: &Iterate, step: &Step, errors: Errors, class: Class) {
        let (primal, dual) = (step.primal_reach.min(1.0), step.dual_reach.min(1.0));
        let (count, size, now) = (at.duals.len().max(1) as f64, self.size, at.complementarity());
        let inputs = [&at.primal.distances[..], &step.distances, &at.duals, &step.duals];
        let predicted = entrywise::sum(inputs, |[d, a, z, b]| (d + primal * a) * (z + dual * b)) / count;
        let ([mut least, cautious], [factor, power]) = (TUNING.min_centring, TUNING.barrier_lag);
        if class == Class::General {
            least = least.max(cautious.min(errors.complementarity));
        }
        self.mu = ((predicted / now).powi(3).min(1.0).max(least) * now).max(1e-30 * size);
        if class != Class::ConvexQuadratic {
            let lag = size * factor * errors.infeasibility().min(1.0).powf(power);
            let cost = |multipliers: &[f64]| vector::dot(&at.primal.residuals, multipliers);
            let cost = (cost(&at.multipliers) + cost(&step.multipliers)).abs();
            self.mu = self.mu.max(lag.max(TUNING.violation_cost * cost / count).min(now));
        }
    }

    /// The fraction of the way to the boundary that a step may go.
    pub fn fraction_to_boundary(&self) -> f64 {
        1.0 - (self.mu / self.size).clamp(TUNING.boundary_margin[0], TUNING.boundary_margin[1])
    }
}
