//! The methods, which know a problem only through its values and derivatives.

mod curved;
mod driver;
mod outer;
mod point;
mod problem;
mod progress;
mod projection;
mod published;
mod qp;
mod residuals;
mod settings;
mod start;
mod status;
mod units;

pub use curved::Restored;
pub use driver::{Guess, Solution, Undefined, find_feasible, solve};
pub use qp::Projector;
pub use outer::{Budget, Candidate};
use outer::{Flow, Run, Steps, outer_loop};
pub use point::{Multipliers, Point};
pub use problem::{Polytope, Problem};
pub use progress::{Observer, Progress, Residuals, Work};
pub use projection::{Enclosure, Region};
pub use published::{Parameter, Parameters, theory};
pub use residuals::Certificate;
pub use settings::{InvalidSetting, Method, Settings};
pub use status::Status;
use units::Units;

// TEMPORARY tuning aids.
thread_local! { pub static COUNTS: std::cell::Cell<[usize; 3]> = const { std::cell::Cell::new([0; 3]) }; }
pub fn count(k: usize) { let mut c = COUNTS.get(); c[k] += 1; COUNTS.set(c); }
#[inline]
pub fn knob(name: &str, default: f64) -> f64 {
    static ALL: std::sync::LazyLock<Vec<(String, f64)>> = std::sync::LazyLock::new(|| std::env::vars().filter_map(|(k, v)| Some((k.strip_prefix("K_")?.to_string(), v.parse().ok()?))).collect());
    ALL.iter().find(|k| k.0 == name).map_or(default, |k| k.1)
}
