//! The slacks and duals of an interior-point method, and Mehrotra's predictor and corrector.
//!
//! Each finite limit on a value `q` has a slack, with `sign · (q - limit) + slack = 0`, and a dual.
//! After a Newton step the multiplier of `q` is `stiffness · Δq + push`; the caller solves for `Δq`.

use super::Side;
use crate::linalg::Bounds;

#[derive(Clone, Copy)]
pub struct Barrier {
    pub index: u32,
    upper: bool,
    /// The slack fell faster than the dual in the last step.
    active: bool,
    pub slack: f64,
    pub dual: f64,
    /// The error in the slack's equation.
    pub error: f64,
    pub slack_step: f64,
    dual_step: f64,
}

impl Barrier {
    #[inline]
    pub fn sign(&self) -> f64 {
        if self.upper { 1.0 } else { -1.0 }
    }

    /// How far inside this limit the value lies.
    #[inline]
    pub fn room(&self, limits: &Bounds, value: f64) -> f64 {
        let k = self.index as usize;
        if self.upper { limits.upper[k] - value } else { value - limits.lower[k] }
    }
}

/// What a Newton step aims `slack · dual` at.
#[derive(Clone, Copy, Default)]
pub struct Aim {
    pub gap: f64,
    /// The share of the last step's second-order term that is made up for.
    pub correction: f64,
}

impl Aim {
    #[inline]
    fn of(self, barrier: &Barrier) -> f64 {
        self.gap - self.correction * barrier.slack_step * barrier.dual_step
    }
}

/// The parts of a step that the slacks and the duals take.
#[derive(Clone, Copy, Default)]
pub struct Lengths {
    pub primal: f64,
    pub dual: f64,
}

impl Lengths {
    /// This share of the way to the boundary, and at most a whole step.
    pub fn share(self, share: f64) -> Self {
        Self { primal: (share * self.primal).min(1.0), dual: (share * self.dual).min(1.0) }
    }

    /// The shorter one for both.
    pub fn common(self) -> Self {
        let length = self.primal.min(self.dual);
        Self { primal: length, dual: length }
    }
}

/// In ascending order of index. An equality has none.
pub struct Barriers(pub Vec<Barrier>);

impl Barriers {
    /// With every slack and dual at 1.
    pub fn new(limits: &Bounds) -> Self {
        let mut barriers = Vec::new();
        for k in (0..limits.len()).filter(|&k| !limits.is_fixed(k)) {
            for (upper, _) in [(false, limits.lower[k]), (true, limits.upper[k])]
                .into_iter()
                .filter(|end| end.1.is_finite())
            {
                let (index, error, slack_step, dual_step) = (k as u32, 0.0, 0.0, 0.0);
                barriers.push(Barrier {
                    index,
                    upper,
                    active: false,
                    slack: 1.0,
                    dual: 1.0,
                    error,
                    slack_step,
                    dual_step,
                });
            }
        }
        Self(barriers)
    }

    fn mean(&self, of: impl Fn(&Barrier) -> f64) -> f64 {
        self.0.iter().map(of).sum::<f64>() / self.0.len().max(1) as f64
    }

    pub fn mean_gap(&self) -> f64 {
        self.mean(|b| b.slack * b.dual)
    }

    /// For each of `limits`, the sum of `dual / slack`; infinite for an equality.
    pub fn stiffness(&self, limits: &Bounds, out: &mut Vec<f64>) {
        out.clear();
        out.extend(
            limits.lower.iter().zip(&limits.upper).map(|(a, b)| if a == b { f64::INFINITY } else { 0.0 }),
        );
        self.0.iter().for_each(|b| out[b.index as usize] += b.dual / b.slack);
    }

    /// The pushes of a step toward `aim`. From `rows` on, they are less the present multipliers.
    pub fn pushes(&self, aim: Aim, rows: usize, out: &mut [f64]) {
        out.fill(0.0);
        for b in &self.0 {
            let own = if (b.index as usize) < rows { 0.0 } else { b.dual };
            out[b.index as usize] += b.sign() * ((aim.of(b) + b.dual * b.error) / b.slack - own);
        }
    }

    /// Takes up the step in which each value changes by `moved`. Returns how much of it reaches the boundary.
    pub fn follow(&mut self, aim: Aim, moved: impl Fn(usize) -> f64) -> Lengths {
        let (mut primal, mut dual) = (0.0, 0.0);
        let faster = |most: f64, rate: f64| if rate > most { rate } else { most };
        for b in &mut self.0 {
            let (target, slack_step, per_slack) =
                (aim.of(b), -b.error - b.sign() * moved(b.index as usize), b.slack.recip());
            (b.slack_step, b.dual_step) = (slack_step, (target - b.dual * slack_step) * per_slack - b.dual);
            (primal, dual) = (faster(primal, -slack_step * per_slack), faster(dual, -b.dual_step / b.dual));
        }
        Lengths { primal: primal.recip(), dual: dual.recip() }
    }

    /// The corrector's aim from the present mean `gap`, once the predictor has been followed and found to go this far.
    pub fn corrected_aim(&self, gap: f64, reach: Lengths) -> Aim {
        let Lengths { primal, dual } = reach.share(1.0);
        let predicted = self.mean(|b| (b.slack + primal * b.slack_step) * (b.dual + dual * b.dual_step));
        // After a short predictor, its full second-order term would mislead.
        let correction = if primal.min(dual) < 0.1 { primal.min(dual) } else { 1.0 };
        Aim { gap: gap * (predicted / gap.max(f64::MIN_POSITIVE)).powi(3).clamp(1e-4, 1.0), correction }
    }

    /// Returns how many limits changed between active and not.
    pub fn advance(&mut self, lengths: Lengths) -> usize {
        let mut changes = 0;
        for b in &mut self.0 {
            let active = b.slack_step * b.dual < b.dual_step * b.slack;
            changes += usize::from(active != b.active);
            (b.slack, b.dual, b.active) =
                (b.slack + lengths.primal * b.slack_step, b.dual + lengths.dual * b.dual_step, active);
        }
        changes
    }

    /// The active set that the last step points to.
    pub fn sides(&self, limits: &Bounds) -> Vec<Side> {
        let mut sides: Vec<Side> =
            (0..limits.len()).map(|k| if limits.is_fixed(k) { Side::Lower } else { Side::Free }).collect();
        for pair in self.0.chunk_by(|a, b| a.index == b.index) {
            if let Some(b) = pair.iter().filter(|b| b.active).max_by(|a, b| a.dual.total_cmp(&b.dual)) {
                sides[b.index as usize] = if b.upper { Side::Upper } else { Side::Lower };
            }
        }
        sides
    }
}
