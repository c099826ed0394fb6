//! The methods, which know a problem only through its values and derivatives.

mod outer;
mod point;
mod problem;
mod progress;
mod residuals;
mod settings;
mod status;

pub use outer::{Budget, Candidate};
use outer::{Flow, Run, Steps, outer_loop};
pub use point::{Multipliers, Point};
pub use problem::{Polytope, Problem};
pub use progress::{Observer, Progress, Residuals, Work};
pub use residuals::Certificate;
pub use settings::{Method, Settings};
pub use status::Status;
