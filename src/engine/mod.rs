//! The methods, which know a problem only through its values and derivatives.

mod progress;
mod settings;
mod status;

pub use progress::{Observer, Progress, Residuals, Work};
pub use settings::{Method, Settings};
pub use status::Status;
