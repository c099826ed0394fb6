//! Files that the command writes.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

pub type Output = BufWriter<File>;

/// A parser for the path of an output, so that a mistake is found before the solve and not after.
/// Requiring the extension also keeps a typo from overwriting a model.
pub fn destination(extensions: &'static [&'static str]) -> impl Fn(&str) -> Result<PathBuf, String> + Clone {
    move |text| {
        let path = PathBuf::from(text);
        if !extensions.iter().any(|extension| has_extension(&path, extension)) {
            return Err(format!("the name must end with .{}", extensions.join(" or .")));
        }
        match path.parent().filter(|folder| !folder.as_os_str().is_empty() && !folder.is_dir()) {
            Some(folder) => Err(format!("the folder {} does not exist", folder.display())),
            None if path.is_dir() => Err("this is a folder".into()),
            None => Ok(path),
        }
    }
}

pub fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|found| found.eq_ignore_ascii_case(extension))
}

/// Writes a file atomically, by rename: a failure leaves the old contents. Commands call it through
/// their [`Guard`](super::guard::Guard).
pub fn replace(path: &Path, write: impl FnOnce(&mut Output) -> io::Result<()>) -> io::Result<()> {
    let fill = |file: File| {
        let mut out = BufWriter::with_capacity(1 << 16, file);
        write(&mut out).and_then(|()| out.flush())
    };
    // A link stays a link, and a pipe or a device stays what it is.
    let path = &fs::canonicalize(path).unwrap_or_else(|_| path.into());
    let existing = fs::metadata(path).ok();
    match &existing {
        Some(existing) if !existing.is_file() => return fill(File::create(path)?),
        Some(existing) if existing.permissions().readonly() => {
            return Err(io::ErrorKind::PermissionDenied.into());
        }
        _ => {}
    }
    let temporary = path.with_file_name(format!(".imela-{}.tmp", std::process::id()));
    let file = File::create_new(&temporary)?;
    let permitted = existing.map_or(Ok(()), |existing| file.set_permissions(existing.permissions()));
    permitted.and_then(|()| fill(file)).and_then(|()| fs::rename(&temporary, path)).inspect_err(|_| {
        fs::remove_file(&temporary).ok();
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_failed_write_leaves_the_old_file_and_no_other() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("result.json");
        replace(&path, |out| out.write_all(b"old")).unwrap();
        let failed = replace(&path, |out| out.write_all(b"new").and(Err(io::ErrorKind::StorageFull.into())));
        assert_eq!(failed.unwrap_err().kind(), io::ErrorKind::StorageFull);
        assert_eq!(fs::read(&path).unwrap(), b"old");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }
}
