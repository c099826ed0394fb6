//! External functions, from the shared libraries that `AMPLFUNC` lists.
//!
//! A library exports `funcadd_ASL`, which registers its functions through a table of callbacks. Each
//! function then returns its value, gradient and Hessian. The AMPL Solver Library's `funcadd.h`
//! defines the interface. Like any AMPL solver, imela trusts the libraries that the user names.

mod call;
mod exports;

use std::sync::{Mutex, MutexGuard, PoisonError};

pub use call::{Argument, Call};
use exports::Exports;
pub use exports::Registered;

use super::error::Fault;

/// The paths that have been loaded, and their functions in order. Libraries stay loaded.
struct Loaded {
    paths: Vec<String>,
    functions: Vec<Registered>,
}

static LOADED: Mutex<Loaded> = Mutex::new(Loaded { paths: Vec::new(), functions: Vec::new() });

/// Libraries need not be thread-safe, so every call into one holds this lock.
fn lock() -> MutexGuard<'static, Loaded> {
    LOADED.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The function of this name in the first library that has one.
pub fn find(name: &str) -> Result<Registered, Fault> {
    let (mut loaded, mut failure) = (lock(), None);
    let list = std::env::var("AMPLFUNC").unwrap_or_default();
    for path in list.lines().map(|path| path.trim().trim_matches('"')).filter(|path| !path.is_empty()) {
        if !loaded.paths.iter().any(|earlier| earlier == path) {
            match load(path) {
                Ok(functions) => {
                    loaded.functions.extend(functions);
                    loaded.paths.push(path.into());
                }
                Err(error) => _ = failure.get_or_insert(Fault::Library(path.into(), error.to_string())),
            }
        }
    }
    let found = loaded.functions.iter().find(|function| function.name == name).cloned();
    found.ok_or_else(|| failure.unwrap_or_else(|| Fault::UnknownFunction(name.into())))
}

fn load(path: &str) -> Result<Vec<Registered>, libloading::Error> {
    // SAFETY: The user names the library as an AMPL function library, so its initialisers are sound
    // and `funcadd_ASL` has this type. It is leaked, so the pointers into it stay valid.
    unsafe {
        let library = Box::leak(Box::new(libloading::Library::new(path)?));
        let funcadd = library.get(b"funcadd_ASL").or_else(|_| library.get(b"funcadd"))?;
        Ok(Exports::register(*funcadd))
    }
}

#[cfg(test)]
pub mod mock;
