//! The methods, which know a problem only through its values and derivatives.

mod curved;
mod driver;
mod feasible;
mod growth;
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
pub use driver::{Guess, Solution, Undefined, solve};
pub use feasible::find_feasible;
use growth::Growth;
pub use outer::{Budget, Candidate};
use outer::{Flow, Run, Steps, outer_loop};
pub use point::{Multipliers, Point};
pub use problem::{Polytope, Problem};
pub use progress::{Observer, Progress, Residuals, Work};
pub use projection::{Enclosure, Region};
pub use published::{Parameter, Parameters, theory};
pub use qp::Projector;
pub use residuals::Certificate;
pub use settings::{InvalidSetting, Method, Settings};
pub use status::Status;
use units::Units;
