//! What can be wrong with labels.

use thiserror::Error;

use super::number;
use crate::diagnostic::spelling;
use crate::model::{Axis, Key, Label};

#[derive(Clone, Debug, Error)]
pub enum LabelFault {
    #[error("cannot find the label `{label}` on this axis")]
    Unknown { label: String, help: String },
    #[error("no row has the keys `{keys}`")]
    Absent { keys: String, help: Option<String> },
    #[error("this axis has {expected} keys, but {found} {} supplied", if *.found == 1 { "was" } else { "were" })]
    KeyCount { expected: usize, found: usize },
    #[error("mismatched labels: only one side has `{label}`")]
    Unmatched { label: String, instead: Option<String> },
    #[error("the label `{0}` appears twice in this set")]
    Repeated(String),
    #[error("rows {} and {} both have the key `{key}`", .rows.0 + 1, .rows.1 + 1)]
    RepeatedKey { key: String, rows: (usize, usize) },
}

/// Labels as a message has room for them.
pub fn spelled(labels: &[Label<'_>]) -> String {
    let word = |label: &Label<'_>| match *label {
        Label::Number(value) => number(value),
        Label::Text(text) => spelling::abridge(text),
    };
    labels.iter().map(word).collect::<Vec<_>>().join(", ")
}

impl LabelFault {
    pub fn unknown(label: Label<'_>, key: &Key) -> Self {
        let mut seen = std::collections::HashSet::new();
        let known: Vec<String> =
            key.labels().map(|it| it.to_string()).filter(|it| seen.insert(it.clone())).collect();
        let word = label.to_string();
        let help = match (label, key.levels()) {
            (Label::Text(_), None) if seen.contains(&word) => {
                "its labels are numbers: remove the quotes".into()
            }
            (Label::Number(_), Some(_)) if seen.contains(&word) => "its labels are text: add quotes".into(),
            (Label::Number(_), Some(_)) => {
                let example = spelling::abridge(known.first().map_or("", String::as_str));
                format!("its labels are text, such as `\"{example}\"`; the label at position `k` is `SET[k]`")
            }
            (Label::Number(_), None) => spelling::list("labels", known.iter().map(String::as_str)),
            (Label::Text(_), _) => spelling::suggest(&word, "labels", known.iter().map(String::as_str)),
        };
        Self::Unknown { label: spelled(&[label]), help }
    }

    /// No position of `axis` has these labels.
    pub fn absent(labels: &[Label<'_>], axis: &Axis) -> Self {
        match (labels, axis.keys().columns()) {
            (&[label], [key]) => Self::unknown(label, key),
            (_, keys) if labels.len() == keys.len() => {
                let unknown = labels.iter().zip(keys).find(|(label, key)| key.rows_with(**label).is_empty());
                Self::Absent {
                    keys: spelled(labels),
                    help: unknown.map(|(&label, key)| Self::unknown(label, key).help()),
                }
            }
            _ => Self::KeyCount { expected: axis.width(), found: labels.len() },
        }
    }

    /// `other` lacks the labels of this position on `own`, with which it is matched.
    pub fn unmatched(own: &Axis, position: usize, other: &Axis) -> Self {
        let label = spelled(&own.labels(position));
        let extra = (0..other.len()).map(|at| other.labels(at)).filter(|labels| own.find(labels).is_none());
        let extra: Vec<String> = extra.map(|labels| spelled(&labels)).collect();
        let near = spelling::nearest(&label, extra.iter().map(String::as_str)).map(String::from);
        Self::Unmatched { label, instead: near.or(extra.into_iter().next()) }
    }

    pub fn repeated(labels: &[Label<'_>]) -> Self {
        Self::Repeated(spelled(labels))
    }

    pub fn help(&self) -> String {
        match self {
            Self::Unknown { help, .. } | Self::Absent { help: Some(help), .. } => help,
            Self::Absent { .. } => "add the row, or run over those that exist: `for (i, j) in TABLE`",
            Self::KeyCount { .. } => "give a label or `:` for each key",
            Self::Unmatched { instead: Some(other), .. } => {
                return format!("entries are matched by label, and only the other side has `{other}`");
            }
            Self::Unmatched { .. } => "entries are matched by label; pick the common ones with `x[SET]`",
            Self::Repeated(_) => "`unique(…)` keeps the first of each",
            Self::RepeatedKey { .. } => {
                "remove one, or add a column that tells them apart: `key = [\"a\", \"b\"]`"
            }
        }
        .to_owned()
    }
}
