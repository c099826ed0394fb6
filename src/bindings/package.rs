//! A model with the files that it reads, to be solved where they are not.

use std::collections::BTreeMap;
use std::path::PathBuf;

use crate::ampl;
use crate::api::Model;
use crate::data::Bundle;
use crate::diagnostic::Source;

/// A model without the values that were set in it.
pub struct Package {
    /// Shown in errors.
    pub name: String,
    /// The model itself.
    pub text: String,
    /// The folder that paths in the text are relative to.
    pub directory: PathBuf,
    /// The text of each file, which is read in place of the file at its path.
    pub files: BTreeMap<PathBuf, String>,
}

impl Package {
    /// A model's own text, and none of its files.
    pub fn without_files(model: &Model) -> Self {
        let Source { name, text, directory } = Source::clone(&model.input.source);
        Self { name, text, directory, files: BTreeMap::new() }
    }

    /// A model with each file that it names. One that cannot be read is left out, since it may never be used.
    pub fn with_files(model: &Model) -> Self {
        let (source, bundle) = (&model.input.source, &model.input.bundle);
        let paths =
            if ampl::is_nl(&source.name) { ampl::name_files(source).into() } else { model.named_files() };
        let mut files = BTreeMap::new();
        for path in paths {
            // A pipe may never end.
            let is_wanted = !files.contains_key(&path) && (bundle.get(&path).is_some() || path.is_file());
            if is_wanted && let Ok(text) = bundle.read_text(&path) {
                files.insert(path, text.into_owned());
            }
        }
        Self { files, ..Self::without_files(model) }
    }

    /// The model again.
    pub fn unpack(self) -> Model {
        let mut model = Model::named(self.name, self.text, self.directory);
        model.input.bundle = Bundle::new(self.files);
        model
    }
}
