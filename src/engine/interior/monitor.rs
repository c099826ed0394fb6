//! Tells a run that has stopped making progress.

use super::iterate::Primal;
use super::newton::Errors;
use crate::engine::TUNING;
use crate::linalg::entrywise;

pub struct Monitor {
    /// What the next progress is measured from: the objective, the primal error, the whole error, and
    /// the violation in the problem's units.
    marks: [f64; 4],
    idle: usize,
    /// Iterations in a row whose steps were too short to lower the violation.
    jammed: usize,
}

impl Monitor {
    pub const NEW: Self = Self { marks: [f64::INFINITY; 4], idle: 0, jammed: 0 };

    /// Takes note of an iterate, which a step of this `length` has reached.
    pub fn has_stalled(&mut self, primal: &Primal, errors: Errors, length: f64) -> bool {
        const MET: f64 = 1e-12;
        let violation = entrywise::largest([&primal.residuals], |[residual]| residual.abs());
        let violation = if errors.primal > MET { violation } else { f64::INFINITY };
        let now = [primal.point.objective, errors.primal.max(MET), errors.worst(), violation];
        self.idle += 1;
        for (k, margin) in [1e-10, 0.1, 0.1, 0.5].into_iter().enumerate() {
            if now[k] + margin * now[k].abs() < self.marks[k] {
                // Less violation may cost objective, which then has to fall from there.
                self.marks[0] = if k == 1 { now[0] } else { self.marks[0] };
                (self.marks[k], self.idle) = (now[k], 0);
            }
        }
        let (most, short) = TUNING.max_jammed;
        self.jammed = if length < short && errors.primal > MET.sqrt() * short { self.jammed + 1 } else { 0 };
        self.idle > TUNING.max_idle || self.jammed > most
    }
}
