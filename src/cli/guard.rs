//! The guard in front of every file that a command writes.

use std::cell::LazyCell;
use std::collections::HashMap;
use std::fs;
use std::path::{Component, Path, PathBuf};

use crate::api::Model;
use crate::solve::Error;

/// Links are followed this deep, as in Linux.
const MAX_LINKS: usize = 40;

/// All the files that a command will write. Each input is checked against them before the first solve.
#[derive(Default)]
pub struct Guard {
    outputs: HashMap<Identity, PathBuf>,
    /// Some output exists already.
    replaces: bool,
}

/// Identifies a file, whichever path or link names it.
#[derive(PartialEq, Eq, Hash)]
pub enum Identity {
    #[cfg(unix)]
    Inode(u64, u64),
    Path(PathBuf),
}

impl Guard {
    /// Refuses two outputs that are one file.
    pub fn new(outputs: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<Self, Error> {
        let mut guard = Self::default();
        for path in outputs {
            let path = path.as_ref();
            let Some(identity) = Identity::of(path) else { continue };
            guard.replaces |= resolve(path, MAX_LINKS).exists();
            if let Some(earlier) = guard.outputs.insert(identity, path.into()) {
                let message = format!("two outputs would be written to {}", both_names(&earlier, path));
                return Err(Error::with_help(message, "give each its own name"));
            }
        }
        Ok(guard)
    }

    /// Refuses if one of `inputs` is an output.
    pub fn protect(&self, inputs: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<(), Error> {
        for input in inputs {
            if let Some(output) = Identity::of(input.as_ref()).and_then(|it| self.outputs.get(&it)) {
                let name = both_names(output, input.as_ref());
                let message = format!("{name} is not written, because this command reads it");
                return Err(Error::with_help(message, "give the output another name"));
            }
        }
        Ok(())
    }

    /// Protects the model that was loaded from `path`, and each file that it names.
    pub fn protect_model(&self, path: &Path, model: &Model) -> Result<(), Error> {
        self.protect([if path == Path::new("-") { Path::new("/dev/stdin") } else { path }])?;
        if self.replaces { self.protect(model.named_files()) } else { Ok(()) }
    }

    /// Whether any output exists already.
    pub fn replaces(&self) -> bool {
        self.replaces
    }

    /// Writes one of the outputs, atomically.
    pub fn save(
        &self,
        path: &Path,
        write: impl FnOnce(&mut super::files::Output) -> std::io::Result<()>,
    ) -> Result<(), Error> {
        super::files::replace(path, write)
            .map_err(|error| Error::plain(format!("cannot write {}: {error}", path.display())))
    }
}

impl Identity {
    /// `None` for a device or a pipe, which a write does not replace.
    pub fn of(path: &Path) -> Option<Self> {
        let resolved = LazyCell::new(|| resolve(path, MAX_LINKS));
        match fs::metadata(path).or_else(|_| fs::metadata(&*resolved)) {
            Ok(file) if !file.is_file() => None,
            #[cfg(unix)]
            Ok(file) => {
                use std::os::unix::fs::MetadataExt;
                Some(Self::Inode(file.dev(), file.ino()))
            }
            _ => Some(Self::Path(resolved.clone())),
        }
    }
}

/// The canonical form of a path, which need not exist yet.
fn resolve(path: &Path, links: usize) -> PathBuf {
    // The nearest folder that exists takes one call.
    let path = std::path::absolute(path).unwrap_or_else(|_| path.into());
    let existing = |start| Some((fs::canonicalize(start).ok()?, path.strip_prefix(start).ok()?));
    let (mut resolved, rest) = path.ancestors().skip(1).find_map(existing).unwrap_or((PathBuf::new(), &path));
    for component in rest.components() {
        if component == Component::ParentDir {
            resolved.pop();
            continue;
        }
        let next = resolved.join(component);
        resolved = match fs::read_link(&next) {
            Ok(target) if links > 0 && !next.exists() => resolve(&resolved.join(target), links - 1),
            _ => fs::canonicalize(&next).unwrap_or(next),
        };
    }
    resolved
}

fn both_names(first: &Path, second: &Path) -> String {
    if first == second {
        first.display().to_string()
    } else {
        format!("{} (the same file as {})", first.display(), second.display())
    }
}
