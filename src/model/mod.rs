//! The compiled model, and what can be proved about it.
//!
//! Every expression is an [`Affine`] combination of variables and of the nonlinear elements in
//! one [`Graph`], whose arguments are affine in the same sense.

mod affine;
mod build;
mod composite;
mod convexity;
mod design;
mod external;
mod function;
mod graph;
mod interval;
mod smoothness;

pub mod special;
mod spline;
mod walk;

pub use affine::{Affine, Entry};
pub use convexity::{Convexity, Witness};
pub use design::Design;
pub use external::External;
pub use function::Function;
pub use graph::{Element, FIRST_ELEMENT, Graph, Op};
pub use interval::{Interval, Sign};
pub use smoothness::Smoothness;

pub use spline::Spline;
pub use walk::{Latest, Ranges, Values, elements_of};

use crate::diagnostic::Span;
use crate::linalg::Bounds;

/// The shape of an array. Matrices are stored row after row.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    Scalar,
    Vector(usize),
    Matrix(usize, usize),
}

impl Shape {
    pub fn len(self) -> usize {
        match self {
            Self::Scalar => 1,
            Self::Vector(len) => len,
            Self::Matrix(rows, columns) => rows * columns,
        }
    }

    /// The subscript of the entry at `offset`, as a user writes it: nothing, `[3]` or `[2, 1]`.
    pub fn subscript(self, offset: usize) -> String {
        match self {
            Self::Scalar => String::new(),
            Self::Vector(_) => format!("[{}]", offset + 1),
            Self::Matrix(_, columns) => format!("[{}, {}]", offset / columns + 1, offset % columns + 1),
        }
    }
}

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
    /// Without one, any feasible point is a solution.
    pub objective: Option<Objective>,
    pub shown: Vec<Shown>,
}

impl Model {
    /// Each row of each constraint, with its lower and upper bound.
    pub fn rows(&self) -> impl Iterator<Item = (Entry<'_>, f64, f64)> + Clone {
        self.constraints.iter().flat_map(|constraint| {
            let bounds = constraint.bounds.lower.iter().zip(&constraint.bounds.upper);
            constraint.expression.iter().zip(bounds).map(|(entry, (&lower, &upper))| (entry, lower, upper))
        })
    }

    /// The variable that holds a slot.
    pub fn variable_at(&self, slot: usize) -> &Variable {
        &self.variables[self.variables.partition_point(|variable| variable.first <= slot) - 1]
    }

    /// The name of a variable's entry, such as `x[3]`.
    pub fn slot_name(&self, slot: usize) -> String {
        let variable = self.variable_at(slot);
        format!("{}{}", variable.name, variable.shape.subscript(slot - variable.first))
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

    /// The same, without those that are only in a branch, which may be undefined where it is not selected.
    pub fn always_used(&self) -> Vec<bool> {
        self.graph.used_through(self.roots(), |position| position == 0)
    }
}

#[derive(Clone, Debug)]
pub struct Variable {
    pub name: String,
    pub shape: Shape,
    /// The slot of its first entry.
    pub first: usize,
    pub span: Span,
}

impl Variable {
    pub fn slots(&self) -> std::ops::Range<usize> {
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
    pub family: Option<Family>,
    pub expression: Affine,
    pub bounds: Bounds,
}

/// The generator's point for each row of a constraint family.
#[derive(Clone, Debug)]
pub struct Family {
    /// How many indices the generator has.
    pub arity: usize,
    /// `arity` values a row. A member that is an array repeats its point for each entry.
    pub indices: Vec<f64>,
}

impl Family {
    /// `[3]` or `[2, 1]`, and `[3][2]` for the second entry of a member that is an array.
    pub fn subscript(&self, row: usize) -> String {
        let point = |row: usize| self.indices.get(row * self.arity..(row + 1) * self.arity);
        let (mut first, mut last) = (0, row);
        while first < last {
            let middle = first.midpoint(last);
            (first, last) = if point(middle) == point(row) { (first, middle) } else { (middle + 1, last) };
        }
        let is_array = first < row || point(row + 1) == point(row);
        let entry = if is_array { format!("[{}]", row - first + 1) } else { String::new() };
        let point: Vec<String> = point(row).into_iter().flatten().map(f64::to_string).collect();
        format!("[{}]{entry}", point.join(", "))
    }
}

impl Constraint {
    /// The name of one row, such as `stiffness[3]`.
    pub fn row_name(&self, row: usize) -> String {
        let subscript =
            self.family.as_ref().map_or_else(|| self.shape.subscript(row), |it| it.subscript(row));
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
    pub content: Content,
}

#[derive(Clone, Debug)]
pub enum Content {
    Numbers(Affine),
    Text(Vec<String>),
}
