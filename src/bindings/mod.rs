//! What the Python package needs beyond the library's public items. It may change in any release.

mod labelled;
mod package;
mod results;
mod values;

pub use labelled::{Entries, Labelled};
pub use package::Package;
pub use results::{shown, start_from};
pub use values::{Column, Contents, is_data};

use crate::api::Model;
use crate::diagnostic::spelling;
use crate::engine::{Method, Parameter};
pub use crate::report::log::Log;
pub use crate::resources::Interrupt;
use crate::solve::Error;

/// What errors call a model.
pub fn name(model: &Model) -> &str {
    &model.input.source.name
}

/// The method that `--method` calls `name`.
pub fn method(name: &str) -> Result<Method, Error> {
    find(name, "method", Method::ALL, Method::name)
}

/// The parameter whose flag is `--name`.
pub fn parameter(name: &str) -> Result<Parameter, Error> {
    find(name, "parameter", Parameter::ALL, Parameter::name)
}

fn find<T: Copy>(name: &str, noun: &str, all: &[T], name_of: fn(T) -> &'static str) -> Result<T, Error> {
    all.iter().copied().find(|&it| name_of(it) == name).ok_or_else(|| {
        let help = spelling::suggest(name, &format!("{noun}s"), all.iter().map(|&it| name_of(it)));
        Error::with_help(format!("there is no {noun} `{}`", spelling::abridge(name)), help)
    })
}
