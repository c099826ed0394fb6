//! The result of a solve, by name.

use std::ops::Index;
use std::path::PathBuf;
use std::sync::Arc;

use super::{Array, Error, Outcome, Sizes};
use crate::diagnostic::Message;
use crate::engine::theory::Guarantee;
use crate::engine::{Method, Residuals, Settings, Status, Work};
use crate::linalg::Bounds;
use crate::model::{self, Axes, Content, Family, Sense, Shape};

/// How a solve ended, and where. Short of a solution, it holds the best point so far.
///
/// `solution["x"]` is a variable or a shown value. A solution displays as the report of
/// `imela solve`, and serialises with serde as its JSON.
#[derive(Clone, Debug)]
pub struct Solution {
    pub(crate) status: Status,
    pub(crate) method: Method,
    pub(crate) tolerance: f64,
    pub(crate) variables: Vec<Variable>,
    /// The declared bounds of all variables' entries, end to end, and their duals.
    pub(crate) bounds: Bounds,
    pub(crate) bound_duals: Vec<f64>,
    pub(crate) values: Vec<(String, Shown)>,
    pub(crate) constraints: Vec<Constraint>,
    pub(crate) residuals: Residuals,
    /// Whether the residuals were judged relative to their terms.
    pub(crate) relative: bool,
    /// Never empty.
    pub(crate) stages: Vec<Stage>,
    pub(crate) conflict: Vec<String>,
    pub(crate) runaway: Vec<String>,
    pub(crate) local_solutions: Vec<LocalSolution>,
    pub(crate) warnings: Vec<Message>,
    pub(crate) explanation: Option<Message>,
    pub(crate) sizes: Sizes,
    /// The data files that the model read.
    pub(crate) inputs: Vec<PathBuf>,
}

#[derive(Clone, Debug)]
pub(crate) struct Variable {
    pub name: String,
    pub value: Array,
    /// The place of its first entry in [`Solution::bounds`].
    pub first: usize,
}

#[derive(Clone, Debug)]
pub(crate) enum Shown {
    Numbers(Array),
    Text(Shape, Axes, Vec<String>),
}

/// A constraint at the solution. The rows of a family come in its generator's order.
#[derive(Clone, Debug)]
pub struct Constraint {
    /// As written, or `line 7` if it has none.
    pub name: String,
    /// The distance to the nearer bound, negative when violated.
    pub slack: Array,
    /// The rate at which the optimal objective changes with the right-hand side.
    pub dual: Array,
    pub(crate) family: Option<Arc<Family>>,
}

/// How one `minimize` or `maximize` of a model went.
#[derive(Clone, Debug)]
pub struct Stage {
    /// The objective's name, if it has one.
    pub name: Option<String>,
    /// A stage that is not solved is the last.
    pub status: Status,
    /// With the sign it was written with.
    pub objective: f64,
    /// The iterations and evaluations that it took.
    pub work: Work,
    /// Nothing for a model that only asks for a feasible point.
    pub(crate) sense: Option<Sense>,
    pub(crate) guarantee: Option<Guarantee>,
    pub(crate) objective_size: Option<f64>,
}

/// One of the distinct solutions that several [`starts`](crate::Settings::starts) led to.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct LocalSolution {
    /// With the sign it was written with.
    pub objective: f64,
    /// How many of the starts ended here.
    pub starts: usize,
    /// Each variable's name and value.
    pub variables: Vec<(String, Array)>,
}

impl Solution {
    /// That of the last stage to run.
    pub fn status(&self) -> Status {
        self.status
    }

    /// That of the last stage to run, with the sign it was written with; 0 if there is none.
    pub fn objective(&self) -> f64 {
        self.stages.last().map_or(0.0, |stage| stage.objective)
    }

    /// A variable, or a number or array named by `show`.
    pub fn get(&self, name: &str) -> Option<&Array> {
        let variable = self.variables.iter().find(|variable| variable.name == name);
        let shown = || self.values.iter().find(|(shown, _)| shown == name)?.1.numbers();
        variable.map(|variable| &variable.value).or_else(shown)
    }

    /// Each variable's name and value, in the order of declaration.
    pub fn variables(&self) -> impl Iterator<Item = (&str, &Array)> {
        self.variables.iter().map(|variable| (&variable.name[..], &variable.value))
    }

    /// The constraint of this name.
    pub fn constraint(&self, name: &str) -> Option<&Constraint> {
        self.constraints.iter().find(|constraint| constraint.name == name)
    }

    /// Every constraint, in the order of declaration.
    pub fn constraints(&self) -> &[Constraint] {
        &self.constraints
    }

    /// How far the point is from meeting the KKT conditions.
    pub fn residuals(&self) -> Residuals {
        self.residuals
    }

    /// Each stage that ran.
    pub fn stages(&self) -> &[Stage] {
        &self.stages
    }

    /// If infeasible: constraints, and variables for their bounds, that cannot hold together.
    pub fn conflict(&self) -> &[String] {
        &self.conflict
    }

    /// If unbounded: the variables that run away.
    pub fn runaway(&self) -> &[String] {
        &self.runaway
    }

    /// With several starts: the distinct solutions found, best first.
    pub fn local_solutions(&self) -> &[LocalSolution] {
        &self.local_solutions
    }

    /// What the author of the model should know, such as a constraint that is not convex.
    pub fn warnings(&self) -> &[Message] {
        &self.warnings
    }

    /// Unless solved: why, on which lines, and what to try.
    pub fn explanation(&self) -> Option<&Message> {
        self.explanation.as_ref()
    }

    /// Names the numbers of a last stage's outcome. Its messages are the caller's to add.
    pub(crate) fn new(
        model: model::Model,
        outcome: Outcome,
        stages: Vec<Stage>,
        settings: &Settings,
    ) -> Self {
        let value = |variable: &model::Variable, x: &[f64]| {
            Array::new(variable.shape, variable.axes.clone(), &x[variable.slots()])
        };
        let variable = |variable: model::Variable| Variable {
            value: value(&variable, &outcome.x),
            name: variable.name,
            first: variable.first,
        };
        let constraint = |constraint: model::Constraint| {
            let part =
                |all: &[f64]| Array::new(constraint.shape, constraint.axes.clone(), &all[constraint.rows()]);
            let (slack, dual) = (part(&outcome.slacks), part(&outcome.duals));
            Constraint { name: constraint.name, slack, dual, family: constraint.family }
        };
        let local = |found: &super::LocalMinimum| LocalSolution {
            objective: found.objective,
            starts: found.starts,
            variables: model.variables.iter().map(|v| (v.name.clone(), value(v, &found.x))).collect(),
        };
        Self {
            local_solutions: outcome.local_solutions.iter().map(local).collect(),
            variables: model.variables.into_iter().map(variable).collect(),
            bounds: model.bounds,
            bound_duals: outcome.bound_duals,
            values: model.shown.iter().zip(outcome.shown).map(Shown::named).collect(),
            constraints: model.constraints.into_iter().map(constraint).collect(),
            relative: outcome.relative,
            sizes: outcome.sizes,
            conflict: outcome.conflict,
            runaway: outcome.runaway,
            ..Self::bare(outcome.status, outcome.residuals, stages, settings)
        }
    }

    /// The solution of a run that ended with `error` after these stages, if that is a cancellation.
    pub(crate) fn cancelled(
        error: Error,
        mut stages: Vec<Stage>,
        settings: &Settings,
    ) -> Result<Self, Error> {
        let Some(status) = error.cancellation() else { return Err(error) };
        let (name, work, sense, guarantee, objective_size) = Default::default();
        stages.push(Stage { name, status, objective: f64::NAN, work, sense, guarantee, objective_size });
        let bare = Self::bare(status, Residuals::UNKNOWN, stages, settings);
        Ok(Self { explanation: Some(Message::clone(&error)), ..bare })
    }

    /// A verdict, with nothing named yet.
    pub(crate) fn bare(
        status: Status,
        residuals: Residuals,
        stages: Vec<Stage>,
        settings: &Settings,
    ) -> Self {
        Self {
            status,
            method: settings.method,
            tolerance: settings.tolerance,
            variables: Vec::new(),
            bounds: Bounds::default(),
            bound_duals: Vec::new(),
            values: Vec::new(),
            constraints: Vec::new(),
            residuals,
            relative: false,
            stages,
            conflict: Vec::new(),
            runaway: Vec::new(),
            local_solutions: Vec::new(),
            warnings: Vec::new(),
            explanation: None,
            sizes: Sizes::default(),
            inputs: Vec::new(),
        }
    }
}

/// # Panics
/// If the model has no such variable or shown value. [`Solution::get`] does not.
impl Index<&str> for Solution {
    type Output = Array;

    fn index(&self, name: &str) -> &Array {
        self.get(name).unwrap_or_else(|| panic!("the model has no variable or shown value `{name}`"))
    }
}

impl Shown {
    fn named((shown, numbers): (&model::Shown, Vec<f64>)) -> (String, Self) {
        let value = match &shown.content {
            Content::Numbers(_) => Self::Numbers(Array::new(shown.shape, shown.axes.clone(), &numbers)),
            Content::Text(words) => Self::Text(shown.shape, shown.axes.clone(), words.clone()),
        };
        (shown.name.clone(), value)
    }

    pub fn layout(&self) -> (Shape, &Axes) {
        match self {
            Self::Numbers(array) => (array.shape, &array.axes),
            Self::Text(shape, axes, _) => (*shape, axes),
        }
    }

    pub fn numbers(&self) -> Option<&Array> {
        match self {
            Self::Numbers(array) => Some(array),
            Self::Text(..) => None,
        }
    }
}

impl Constraint {
    /// The name of one row, counted from 0, such as `stiffness[3]`.
    pub fn row_name(&self, row: usize) -> String {
        format!("{}{}", self.name, self.subscript(row))
    }

    /// Its labels, if it has any beyond the numbers of a family's generator.
    pub(crate) fn labels(&self) -> Option<&Axes> {
        let axes = &self.slack.axes;
        (if self.family.is_some() { axes.has_text() } else { !axes.is_plain() }).then_some(axes)
    }

    pub(crate) fn subscript(&self, row: usize) -> String {
        self.family.as_ref().map_or_else(|| self.slack.subscript(row), |family| family.subscript(row))
    }
}

impl Stage {
    pub(crate) fn new(model: &model::Model, outcome: &Outcome) -> Self {
        Self {
            name: model.objective.as_ref().and_then(|objective| objective.name.clone()),
            status: outcome.status,
            objective: outcome.objective + 0.0,
            work: outcome.work,
            guarantee: outcome.guarantee,
            objective_size: outcome.sizes.objective,
            sense: model.objective.as_ref().map(|objective| objective.sense),
        }
    }
}
