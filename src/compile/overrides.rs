//! Values given from outside in place of the model's own, and the files that either may name.

use std::path::PathBuf;

use super::error::{Fault, Result};
use super::value::Array;
use crate::data::Table;
use crate::diagnostic::{Source, spelling};
use crate::syntax::{self, Expr, Form, Keyword, Statement};

/// A new value for a `param` or `data` statement. Of several with one name, the last counts.
#[derive(Clone, Debug)]
pub struct Override {
    pub name: String,
    pub value: Given,
}

#[derive(Clone, Debug)]
pub enum Given {
    /// What follows `--set NAME=`: a constant expression or, in place of text or of a file, bare
    /// text. A path is relative to the working directory.
    Typed(String),
    Text(String),
    /// A constant array, whose entries every solve shares.
    Array(Array),
    /// The matrix and the labels, in place of a LIBSVM file.
    Dataset(Box<[Array; 2]>),
    /// With the names of its key columns.
    Table(Table, Vec<String>),
}

pub fn check_names(statements: &[Statement], overrides: &[Override]) -> Result<()> {
    let settable = statements.iter().filter_map(|statement| match statement {
        Statement::Definition(definition) if definition.keyword != Keyword::Let => {
            Some(&*definition.name.text)
        }
        _ => None,
    });
    match overrides.iter().find(|given| !settable.clone().any(|name| name == given.name)) {
        Some(Override { name, .. }) => {
            let help = spelling::suggest(name, "names that can be set", settable);
            Err(Fault::UnknownSetting { name: spelling::abridge(name), help }.into())
        }
        None => Ok(()),
    }
}

/// Whether `name` is declared by a `data` statement.
pub fn is_data(source: &Source, name: &str) -> bool {
    syntax::parse_model(&source.text).unwrap_or_default().iter().any(|statement| {
        matches!(statement, Statement::Definition(it) if it.keyword == Keyword::Data && it.name.text == name)
    })
}

pub fn unquoted(text: &str) -> &str {
    text.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).unwrap_or(text)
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
            Statement::Function(it) => vec![&it.body],
            Statement::Objective(it) => vec![&it.value],
            Statement::Constraint(it) => {
                it.indices.iter().map(|c| c.expr()).chain(it.relation.sides()).collect()
            }
            Statement::Variables(it) => {
                let sizes = it.declared.iter().flat_map(|d| d.indices.iter().map(|c| c.expr()));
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
        if let Self::Array(array) = self {
            return array.texts().map(PathBuf::from).collect();
        }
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
