//! The files that a model may read, and reading one within the limits on time and memory.

use std::fs;
use std::path::{Path, PathBuf};

use super::given::unquoted;
use super::{Given, Override};
use crate::diagnostic::Source;
use crate::resources::{self, memory};
use crate::syntax::{self, Expr, Form, Statement};

/// Reading a file of this many bytes takes long enough to be worth cancelling.
const LONG_FILE: u64 = 16 << 20;
/// What reading takes for each byte of a file: the text, and the numbers in it.
const BYTES_PER_BYTE: u64 = 3;

/// Calls `read` on `path`. A pipe counts as long, since it may never end.
pub fn read_within_limits<T: Send + 'static>(
    path: PathBuf,
    read: impl FnOnce(&Path) -> T + Send + 'static,
) -> T {
    let (len, is_file) = fs::metadata(&path).map_or((0, true), |file| (file.len(), file.is_file()));
    memory::reserve(len.saturating_mul(BYTES_PER_BYTE).try_into().unwrap_or(usize::MAX), "reading the data");
    resources::detach(len > LONG_FILE || !is_file, move || read(&path))
}

/// Each text in the model or in a value given for it, as a path.
///
/// The language cannot compute text, so this has every file that any stage reads, whatever its faults,
/// unless the path is a cell of another file.
pub fn named_files(source: &Source, overrides: &[Override]) -> Vec<PathBuf> {
    let mut texts = Vec::new();
    for statement in &syntax::parse_model(&source.text).unwrap_or_default() {
        let exprs: Vec<&Expr> = match statement {
            Statement::Definition(it) if overrides.iter().any(|given| given.name == it.name.text) => continue,
            Statement::Definition(it) => it.indices.iter().map(|c| c.expr()).chain([&it.value]).collect(),
            Statement::Objective(it) => vec![&it.value],
            Statement::Constraint(it) => {
                it.indices.iter().map(|c| c.expr()).chain(it.relation.sides()).collect()
            }
            Statement::Variables(it) => {
                let sizes =
                    it.declared.iter().flat_map(|d| d.indices.iter().map(|c| c.expr()).chain(&d.sizes));
                sizes.chain(&it.lower).chain(&it.upper).chain(&it.start).collect()
            }
            Statement::Show(_) => continue,
        };
        exprs.into_iter().for_each(|expr| collect_texts(expr, &mut texts));
    }
    let mut files: Vec<PathBuf> = texts.iter().map(|text| source.directory.join(text)).collect();
    // A given value can pick a text of the model, which is then relative to the working directory.
    files.extend(texts.iter().filter(|_| !overrides.is_empty()).map(PathBuf::from));
    files.extend(overrides.iter().flat_map(|given| given.value.named_files()));
    files
}

impl Given {
    /// The value itself, and each text in it, as a path.
    pub fn named_files(&self) -> Vec<PathBuf> {
        let (Self::Typed(text) | Self::Text(text)) = self else { return Vec::new() };
        let mut texts = vec![unquoted(text).to_owned()];
        syntax::parse_expression(text).iter().for_each(|expr| collect_texts(expr, &mut texts));
        texts.into_iter().map(PathBuf::from).collect()
    }
}

fn collect_texts(expr: &Expr, texts: &mut Vec<String>) {
    if let Form::Text(text) = &expr.form {
        texts.push(text.clone());
    }
    expr.for_children(|child| collect_texts(child, texts));
}
