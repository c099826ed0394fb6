//! Files that travel with a model.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::{DataError, file};

/// The texts of files, each of which is read in place of the file at its path. Copies share them.
#[derive(Clone, Debug, Default)]
pub struct Bundle(Arc<BTreeMap<PathBuf, String>>);

impl Bundle {
    pub fn new(files: BTreeMap<PathBuf, String>) -> Self {
        Self(files.into())
    }

    pub fn get(&self, path: &Path) -> Option<&str> {
        self.0.get(path).map(String::as_str)
    }

    /// The bundled text, or else that of the file on disk.
    pub fn read_text(&self, path: &Path) -> Result<Cow<'_, str>, DataError> {
        self.get(path).map_or_else(|| file::read_text(path).map(Cow::Owned), |text| Ok(text.into()))
    }
}
