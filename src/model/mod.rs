//! The compiled model, and what can be proved about it.
//!
//! Every expression is an [`Affine`] combination of variables and of the nonlinear elements in
//! one [`Graph`], whose arguments are affine in the same sense.

mod affine;
mod axes;
mod build;
mod composite;
mod convexity;
mod design;
mod external;
mod family;
mod function;
mod graph;
mod grouped;
mod interval;
mod keys;
mod shape;
mod smoothness;
pub mod special;
mod spline;
mod walk;

pub use affine::{Affine, Entry};
pub use axes::{Axes, Axis};
pub use convexity::{Convexity, Witness};
pub use design::Design;
pub use external::External;
pub use family::Family;
pub use function::Function;
pub use graph::{Element, FIRST_ELEMENT, Graph, Op};
pub use grouped::Grouped;
pub use interval::{Interval, Sign};
pub use keys::{Key, Keys, Label};
pub use shape::{MAX_AXES, Shape};
pub use smoothness::Smoothness;
pub use spline::Spline;
pub use walk::{Latest, Ranges, Values, elements_of};

use std::ops::Range;
use std::sync::Arc;

use crate::diagnostic::Span;
use crate::linalg::Bounds;

/// One stage of a model: all that was declared up to the next `then`, and the latest objective.
#[derive(Clone, Debug, Default)]
pub struct Model {
    pub graph: Graph,
    pub variables: Vec<Variable>,
    /// The declared bounds of all variables' entries, end to end.
    pub bounds: Bounds,
    /// The start of all variables' entries, within `bounds`.
    pub start: Vec<f64>,
    pub constraints: Vec<Constraint>,
    /// The expressions of all constraints' rows, end to end, and their bounds.
    pub expressions: Affine,
    pub row_bounds: Bounds,
    /// Without one, any feasible point is a solution.
    pub objective: Option<Objective>,
    pub shown: Vec<Shown>,
}

impl Model {
    /// Each row of each constraint, with its lower and upper bound.
    pub fn rows(&self) -> impl Iterator<Item = (Entry<'_>, f64, f64)> + Clone {
        let bounds = self.row_bounds.lower.iter().zip(&self.row_bounds.upper);
        self.expressions.iter().zip(bounds).map(|(entry, (&lower, &upper))| (entry, lower, upper))
    }

    /// The expressions of one constraint's rows.
    pub fn expressions_of(&self, constraint: &Constraint) -> impl Iterator<Item = Entry<'_>> + Clone {
        constraint.rows().map(|row| self.expressions.entry(row))
    }

    /// The constraint that holds a row.
    pub fn constraint_at(&self, row: usize) -> &Constraint {
        &self.constraints[self.constraints.partition_point(|constraint| constraint.first <= row) - 1]
    }

    /// The variable that holds a slot.
    pub fn variable_at(&self, slot: usize) -> &Variable {
        &self.variables[self.variables.partition_point(|variable| variable.first <= slot) - 1]
    }

    /// The name of a variable's entry, such as `x[3]`.
    pub fn slot_name(&self, slot: usize) -> String {
        let variable = self.variable_at(slot);
        format!("{}{}", variable.name, variable.axes.subscript(variable.shape, slot - variable.first))
    }

    /// The factor that turns the objective into one to minimise, and back.
    pub fn sign(&self) -> f64 {
        self.objective.as_ref().map_or(1.0, |objective| objective.sense.sign())
    }

    /// The objective, and each row that has a finite bound.
    pub fn roots(&self) -> impl Iterator<Item = Entry<'_>> + Clone {
        let rows = self.rows().filter(|(_, lower, upper)| lower.is_finite() || upper.is_finite());
        rows.map(|row| row.0).chain(self.objective.iter().map(|objective| objective.expression.entry(0)))
    }

    /// For each element, whether one of the [roots](Self::roots) depends on it.
    pub fn used(&self) -> Vec<bool> {
        self.graph.used_by(self.roots())
    }

    /// For each element, whether the objective, a row or a shown value depends on it.
    pub fn reported(&self) -> Vec<bool> {
        let shown = self.shown.iter().filter_map(|shown| match &shown.content {
            Content::Numbers(numbers) => Some(numbers),
            Content::Text(_) => None,
        });
        let objective = self.objective.iter().map(|objective| &objective.expression);
        self.graph.used_by(objective.chain([&self.expressions]).chain(shown).flat_map(Affine::iter))
    }

    /// Those that are [used](Self::used), without the ones that are only in a branch, which may be undefined where it is not selected.
    pub fn always_used(&self) -> Vec<bool> {
        self.graph.used_through(self.roots(), |position| position == 0)
    }
}

#[derive(Clone, Debug)]
pub struct Variable {
    pub name: String,
    pub shape: Shape,
    pub axes: Axes,
    /// The slot of its first entry.
    pub first: usize,
    pub span: Span,
}

impl Variable {
    pub fn slots(&self) -> Range<usize> {
        self.first..self.first + self.shape.len()
    }
}

/// Rows `lower <= expression <= upper`.
///
/// The expression of `a <= b`, `a >= b` and `a == b` is `a - b`, and that of a range is its
/// middle. So adding to the right-hand side always moves a bound up, which fixes the sign of duals.
#[derive(Clone, Debug)]
pub struct Constraint {
    /// As written, or `line 7` if it has none.
    pub name: String,
    pub span: Span,
    /// A family is a flat vector.
    pub shape: Shape,
    pub axes: Axes,
    pub family: Option<Arc<Family>>,
    /// Its first row in the model.
    pub first: usize,
}

impl Constraint {
    pub fn rows(&self) -> Range<usize> {
        self.first..self.first + self.shape.len()
    }

    /// The name of one of its rows, counted from 0, such as `stiffness[3]`.
    pub fn row_name(&self, row: usize) -> String {
        let subscript =
            self.family.as_ref().map_or_else(|| self.axes.subscript(self.shape, row), |it| it.subscript(row));
        format!("{}{subscript}", self.name)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sense {
    Minimize,
    Maximize,
}

impl Sense {
    /// The factor that turns the objective into one to minimise, and back.
    pub fn sign(self) -> f64 {
        match self {
            Self::Minimize => 1.0,
            Self::Maximize => -1.0,
        }
    }
}

#[derive(Clone, Debug)]
pub struct Objective {
    pub name: Option<String>,
    pub span: Span,
    pub sense: Sense,
    /// One entry.
    pub expression: Affine,
}

/// A `let` or `param` to report at the solution.
#[derive(Clone, Debug)]
pub struct Shown {
    pub name: String,
    pub shape: Shape,
    pub axes: Axes,
    pub content: Content,
}

#[derive(Clone, Debug)]
pub enum Content {
    Numbers(Affine),
    Text(Vec<String>),
}
