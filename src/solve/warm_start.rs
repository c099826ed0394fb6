//! A warm start: the point and the duals of an earlier solve, matched to a model by name and label.

use std::collections::HashMap;
use std::path::PathBuf;

use super::{Array, Solution};
use crate::diagnostic::Diagnostic;
use crate::model::{Axes, Constraint, Model, Shape, Variable};

#[derive(Clone, Debug, Default)]
pub struct Start {
    pub variables: HashMap<String, Array>,
    pub duals: HashMap<String, Array>,
    /// Where it was saved. A user who names a file is told if it does not fit.
    pub file: Option<PathBuf>,
}

impl From<&Solution> for Start {
    fn from(solution: &Solution) -> Self {
        let finite = |name: &str, values: &Array| {
            values.iter().all(|v| v.is_finite()).then(|| (name.into(), values.clone()))
        };
        Self {
            variables: solution.variables().filter_map(|(name, value)| finite(name, value)).collect(),
            duals: solution.constraints.iter().filter_map(|c| finite(&c.name, &c.dual)).collect(),
            file: None,
        }
    }
}

impl Start {
    /// Moves the start of each entry of a variable that was saved.
    pub fn place(&self, model: &mut Model) {
        for variable in &model.variables {
            let starts = model.start[variable.slots()].iter_mut().zip(self.saved(variable));
            starts.for_each(|(start, saved)| *start = saved.unwrap_or(*start));
        }
        model.bounds.project(&mut model.start);
    }

    /// A guess at each row's dual, which is 0 where none fits.
    pub fn duals(&self, model: &Model) -> Vec<f64> {
        let guess = |&Constraint { ref name, shape, ref axes, ref family, .. }: &Constraint| {
            // A family over numbers has no `labels` in a saved solution.
            let axes = if family.is_some() && !axes.has_text() { &Axes::default() } else { axes };
            let saved = self.duals.get(name).map(|saved| matched(saved, shape, axes));
            let mut guesses = saved.into_iter().flatten();
            (0..shape.len()).map(move |_| guesses.next().flatten().unwrap_or_default())
        };
        model.constraints.iter().flat_map(guess).collect()
    }

    /// A warning about the first variable that a file has no start for.
    pub fn misfit(&self, model: &Model) -> Option<Diagnostic> {
        let file = self.file.as_ref()?.display();
        let mut unplaced =
            model.variables.iter().filter(|v| v.shape.len() > 0 && self.saved(v).iter().all(Option::is_none));
        let (variable, others) = (unplaced.next()?, unplaced.count());
        let others = if others == 0 { String::new() } else { format!(" and {others} more") };
        let caption = match self.variables.get(&variable.name) {
            Some(saved) if !saved.axes.is_plain() && !variable.axes.is_plain() => {
                "the saved one has none of its labels".into()
            }
            Some(saved) => {
                format!("this has {} entries, and the saved one has {}", variable.shape.len(), saved.len())
            }
            None => "this starts where the model says".into(),
        };
        Some(
            Diagnostic::warning(format!("{file} has no start for `{}`{others}", variable.name))
                .label(variable.span, caption),
        )
    }

    fn saved(&self, variable: &Variable) -> Vec<Option<f64>> {
        let saved = self.variables.get(&variable.name);
        saved.map_or_else(Vec::new, |saved| matched(saved, variable.shape, &variable.axes))
    }
}

/// The saved value of each entry: by label if both have labels, and otherwise by position if both have
/// one size. It is empty if nothing fits.
fn matched(saved: &Array, shape: Shape, axes: &Axes) -> Vec<Option<f64>> {
    if !axes.is_plain() && !saved.axes.is_plain() && *axes != saved.axes {
        (0..shape.len()).map(|offset| saved.at(axes.labels(shape, offset))).collect()
    } else if saved.len() == shape.len() {
        saved.iter().copied().map(Some).collect()
    } else {
        Vec::new()
    }
}
