//! A warm start: the point and the duals of an earlier solve, matched to a model by name.

use std::collections::HashMap;
use std::path::PathBuf;

use super::Solution;
use crate::diagnostic::Diagnostic;
use crate::model::Model;

#[derive(Clone, Debug, Default)]
pub struct Start {
    pub variables: HashMap<String, Vec<f64>>,
    pub duals: HashMap<String, Vec<f64>>,
    /// Where it was saved. A user who names a file is told if it does not fit.
    pub file: Option<PathBuf>,
}

impl From<&Solution> for Start {
    fn from(solution: &Solution) -> Self {
        let finite = |name: &str, values: &[f64]| {
            values.iter().all(|v| v.is_finite()).then(|| (name.into(), values.into()))
        };
        Self {
            variables: solution.variables().filter_map(|(name, value)| finite(name, value)).collect(),
            duals: solution.constraints.iter().filter_map(|c| finite(&c.name, &c.dual)).collect(),
            file: None,
        }
    }
}

impl Start {
    /// Moves the start of each variable that has the name and the size of a saved one.
    pub fn place(&self, model: &mut Model) {
        for variable in &model.variables {
            if let Some(saved) = self.saved(&variable.name, variable.shape.len()) {
                model.start[variable.first..][..saved.len()].copy_from_slice(saved);
            }
        }
        model.bounds.project(&mut model.start);
    }

    /// A guess at each constraint's duals, which is empty if none fits.
    pub fn duals(&self, model: &Model) -> Vec<Vec<f64>> {
        let saved = |name, len| self.duals.get(name).filter(|saved| saved.len() == len).cloned();
        model.constraints.iter().map(|c| saved(&c.name, c.shape.len()).unwrap_or_default()).collect()
    }

    /// A warning about the first variable that a file has no start for.
    pub fn misfit(&self, model: &Model) -> Option<Diagnostic> {
        let file = self.file.as_ref()?.display();
        let mut unplaced = model.variables.iter().filter(|v| self.saved(&v.name, v.shape.len()).is_none());
        let (variable, others) = (unplaced.next()?, unplaced.count());
        let others = if others == 0 { String::new() } else { format!(" and {others} more") };
        let caption = match self.variables.get(&variable.name) {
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

    fn saved(&self, name: &str, len: usize) -> Option<&Vec<f64>> {
        self.variables.get(name).filter(|saved| saved.len() == len)
    }
}
