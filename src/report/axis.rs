//! Round ranges and ticks for the axes of a plot.

use super::number;

/// An axis has about this many intervals at most.
const INTERVALS: f64 = 5.0;
/// Values closer than this, relative to their size, are drawn as one.
const NARROWEST: f64 = 1e-7;
/// Values beyond this are drawn on the edge, so that their differences do not overflow.
const FARTHEST: f64 = 1e300;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Scale {
    #[default]
    Linear,
    Log,
}

impl Scale {
    /// Logarithmic if the values are positive and some are far smaller than others.
    pub fn suiting(values: impl Iterator<Item = f64>) -> Self {
        const WIDE_RATIO: f64 = 50.0;
        let (low, high) = extent(values);
        if low > 0.0 && high >= WIDE_RATIO * low { Self::Log } else { Self::Linear }
    }

    fn apply(self, value: f64) -> f64 {
        match self {
            Self::Log => value.log10(),
            Self::Linear if value.is_finite() => value.clamp(-FARTHEST, FARTHEST),
            Self::Linear => value,
        }
    }
}

/// An axis from `first · step` to `last · step`, in the value or in its logarithm.
pub struct Ruler {
    scale: Scale,
    step: f64,
    first: f64,
    last: f64,
}

impl Ruler {
    pub fn new(scale: Scale, values: impl Iterator<Item = f64>) -> Self {
        let mut are_whole = true;
        let (mut low, mut high) =
            extent(values.inspect(|v| are_whole &= v.fract() == 0.0).map(|v| scale.apply(v)));
        if low > high {
            (low, high) = (0.0, 1.0);
        } else if high - low <= (NARROWEST * high.abs()).max(1.0 / FARTHEST) {
            let margin = if high.abs() < 1.0 / FARTHEST { 1.0 } else { 0.1 * high.abs() };
            (low, high) = (low - margin, high + margin);
        }
        let least = (high - low) / INTERVALS;
        let step = if scale == Scale::Log { least.ceil() } else { round_step(least) };
        let step = if are_whole { step.max(1.0) } else { step };
        // A bound that is a whole number of steps, but for rounding, needs no step beyond it.
        let (first, last) = ((low / step + 1e-9).floor(), (high / step - 1e-9).ceil());
        Self { scale, step, first, last: last.max(first + 1.0) }
    }

    /// How far along the axis a value lies, from 0 to 1.
    pub fn place(&self, value: f64) -> Option<f64> {
        let steps = self.scale.apply(value) / self.step;
        (value.is_finite() && !steps.is_nan())
            .then(|| ((steps - self.first) / (self.last - self.first)).clamp(0.0, 1.0))
    }

    /// The place and label of each tick.
    pub fn ticks(&self) -> impl Iterator<Item = (f64, String)> {
        let intervals = self.last - self.first;
        (0..=intervals as usize).map(move |tick| {
            let at = (self.first + tick as f64) * self.step;
            let label = match self.scale {
                Scale::Log if at.abs() > 3.0 => format!("1e{at}"),
                Scale::Log => number::short(10_f64.powf(at)),
                Scale::Linear => number::significant(at, 10),
            };
            (tick as f64 / intervals, label)
        })
    }
}

/// The least and the greatest of the finite values.
fn extent(values: impl Iterator<Item = f64>) -> (f64, f64) {
    let finite = values.filter(|value| value.is_finite());
    finite.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), value| (low.min(value), high.max(value)))
}

/// The least of 1, 2 or 5 times a power of ten that is at least `least`.
fn round_step(least: f64) -> f64 {
    let power = 10_f64.powf(least.log10().floor());
    power * [1.0, 2.0, 5.0].into_iter().find(|factor| factor * power >= least).unwrap_or(10.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(scale: Scale, values: &[f64]) -> Vec<String> {
        Ruler::new(scale, values.iter().copied()).ticks().map(|(_, label)| label).collect()
    }

    #[test]
    fn ticks_are_round_and_cover_the_values() {
        assert_eq!(labels(Scale::Linear, &[0.11, 0.48]), ["0.1", "0.2", "0.3", "0.4", "0.5"]);
        assert_eq!(labels(Scale::Linear, &[0.0, 2.0]), ["0", "1", "2"]);
        assert_eq!(labels(Scale::Log, &[0.0, 3e-8, 0.5]), ["1e-8", "1e-6", "1e-4", "0.01", "1"]);
    }
}
