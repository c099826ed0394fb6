//! What can be wrong with a model that parses.

use thiserror::Error;

use super::LabelFault;
use crate::data::DataError;
use crate::diagnostic::Span;
use crate::model::{MAX_AXES, Shape};

#[derive(Clone, Debug, Error)]
pub enum Fault {
    // Names
    #[error("cannot find `{name}` in this scope")]
    UnknownName { name: String, help: Option<String> },
    #[error("`{0}` is used before it is declared")]
    UsedEarly(String),
    #[error("`{0}` is declared twice")]
    Redeclared(String),
    #[error("two constraints are named `{0}`")]
    RepeatedConstraint(String),
    #[error("the optimal value of `{0}` is not known in its own stage")]
    OptimumNotKnown(String),
    #[error("this stage already has an objective")]
    SecondObjective,
    #[error("expected an objective before `then`")]
    NothingBeforeThen,
    #[error("the model declares no variables")]
    NoVariables,
    #[error("cannot find function `{name}`")]
    UnknownFunction { name: String, help: Option<String> },
    #[error("`{0}` is not a function")]
    NotCallable(String),
    #[error("`{0}` is a function, not a value")]
    NotAValue(String),
    #[error("`{0}` cannot call itself")]
    Recursive(String),
    #[error("`{0}` cannot be used as a whole in its own definition")]
    WholeRecurrence(String),
    #[error("`{function}` takes {expected}, but {found} {} supplied", if *.found == 1 { "was" } else { "were" })]
    Arity { function: String, expected: String, found: usize, usage: String },
    #[error("`{function}` has no option `{name}`")]
    UnknownOption { function: String, name: String, help: String },
    #[error("the table has no column `{name}`")]
    UnknownColumn { name: String, help: String },
    #[error("cannot set `{name}`: the model has no `param` or `data` of that name")]
    UnknownSetting { name: String, help: String },
    #[error("cannot set `{name}` to `{value}`: {reason}")]
    BadSetting { name: String, value: String, reason: String },

    // Kinds and shapes
    #[error("expected {expected}, found {found}")]
    Expected { expected: &'static str, found: String, help: Option<&'static str> },
    #[error("expected a constant, found an expression that depends on a variable")]
    NotConstant(&'static str),
    #[error("mismatched shapes: {} and {}", describe(*.0), describe(*.1))]
    Mismatch(Shape, Shape),
    #[error("cannot multiply {} by {} elementwise", describe(*.0), describe(*.1))]
    MeantMatrixProduct(Shape, Shape),
    #[error("`@` cannot multiply {} by {}", describe(*.0), describe(*.1))]
    BadProduct(Shape, Shape),
    #[error("cannot concatenate {} and {}", describe(*.left), describe(*.right))]
    BadJoin { left: Shape, right: Shape, help: &'static str },
    #[error("cannot reshape {} to {}", describe(*.0), describe(*.1))]
    BadReshape(Shape, Shape),
    #[error("{} takes {}, not {found}", describe(*.shape), indices(*.expected))]
    Subscripts { shape: Shape, expected: usize, found: usize },
    #[error("a member of this set gives {}, not {found}", indices(*.expected))]
    IndexCount { expected: usize, found: usize },
    #[error("too many indices: the first value of `{0}` is a scalar")]
    ScalarRecurrence(String),
    #[error("an array has at most {MAX_AXES} axes")]
    TooManyAxes,
    #[error("the size of an axis cannot depend on an index")]
    SizeUsesIndex,
    /// These points of a recurrence must be evaluated first. The recurrence catches it.
    #[error("this entry is not evaluated yet")]
    Pending(Vec<usize>),
    /// Only a loop can evaluate this. The enclosing generator catches it, so no user sees it.
    #[error("this cannot be evaluated for all points at once")]
    NeedsLoop,

    // Values
    #[error("index {} is outside {}..{}", number(*.index), number(*.first), number(.first + *.len as f64 - 1.0))]
    OutOfRange { index: f64, first: f64, len: usize },
    #[error(transparent)]
    Label(#[from] LabelFault),
    #[error("`{0}` depends on itself")]
    Circular(String),
    #[error("expected a whole number, found {}", number(*.0))]
    NotWhole(f64),
    #[error("expected a non-negative number, found {}", number(*.0))]
    Negative(f64),
    #[error("cannot take the {0} of an empty array")]
    Empty(&'static str),
    #[error("this value is {}", if .0.is_nan() { "undefined" } else { "infinite" })]
    NotFinite(f64),
    #[error("the bounds of `{name}` are inconsistent: lower bound {}, upper bound {}", number(*.lower), number(*.upper))]
    EmptyInterval { name: String, lower: f64, upper: f64 },
    #[error("cannot standardise {0}: its variance is zero")]
    ZeroVariance(String),
    #[error(transparent)]
    Data(#[from] DataError),
    /// A table is used as a matrix, and has a column of text.
    #[error(transparent)]
    TextInMatrix(DataError),

    // Limits
    #[error("this would have {} entries, and the limit is {limit}", number(*.entries))]
    TooLarge { entries: f64, limit: usize },
    #[error("the model would have {} variables, and the limit is {limit}", number(*.variables))]
    TooManyVariables { variables: f64, limit: usize },
    #[error("this exceeds the limit on compilation work")]
    TooMuchWork,
}

/// A shape in the user's terms.
pub fn describe(shape: Shape) -> String {
    match shape {
        Shape::Scalar => "a scalar".to_owned(),
        Shape::Vector(len) => format!("a vector of length {len}"),
        Shape::Matrix(..) => format!("a {} matrix", shape.dimensions()),
        Shape::Tensor { .. } => format!("a {} array", shape.dimensions()),
    }
}

fn indices(count: usize) -> String {
    let words = ["no index", "one index", "two indices", "three indices"];
    words.get(count).map_or_else(|| format!("{count} indices"), |&words| words.into())
}

/// A number in few characters.
pub fn number(value: f64) -> String {
    if value == 0.0 || (1e-5..1e10).contains(&value.abs()) { value.to_string() } else { format!("{value:e}") }
}

impl Fault {
    pub fn expected(expected: &'static str, found: impl ToString) -> Self {
        Self::Expected { expected, found: found.to_string(), help: None }
    }

    pub fn expected_with(expected: &'static str, found: impl ToString, help: &'static str) -> Self {
        Self::Expected { expected, found: found.to_string(), help: Some(help) }
    }

    pub fn at(self, span: Span) -> super::Error {
        super::Error::from(self).at(span)
    }

    pub fn is_limit(&self) -> bool {
        matches!(self, Self::TooLarge { .. } | Self::TooManyVariables { .. } | Self::TooMuchWork)
    }

    /// Whether it ends a generator as it is, where any other is looked for point by point.
    pub fn ends_loop(&self) -> bool {
        self.is_limit() || matches!(self, Self::Pending(_))
    }

    /// Whether other numbers in the same shapes might have avoided it.
    pub fn depends_on_values(&self) -> bool {
        use Fault::*;
        self.is_limit()
            || matches!(
                self,
                OutOfRange { .. }
                    | Label(_)
                    | Circular(_)
                    | NotWhole(_)
                    | Negative(_)
                    | Empty(_)
                    | NotFinite(_)
                    | EmptyInterval { .. }
                    | ZeroVariance(_)
            )
    }

    pub(super) fn help(&self) -> Option<String> {
        use Fault::*;
        use Shape::{Matrix, Scalar, Tensor, Vector};
        let help = match *self {
            UnknownName { ref help, .. } | UnknownFunction { ref help, .. } => return help.clone(),
            UnknownOption { ref help, .. }
            | UnknownColumn { ref help, .. }
            | UnknownSetting { ref help, .. } => help,
            Arity { ref usage, .. } => return Some(format!("write it like {usage}")),
            NotCallable(ref name) => {
                return Some(format!("write `{name}[…]` for an entry, or `{name} * (…)` for a product"));
            }
            NotAValue(ref name) => return Some(format!("call it, as in `{name}(…)`")),
            WholeRecurrence(ref name) => {
                return Some(format!("use its other entries, as in `{name}[t - 1]` or `{name}[1..t - 1]`"));
            }
            Label(ref fault) => return Some(fault.help()),
            Recursive(_) => "write a recurrence: `let s[t in 1..n] = where(t == 1, first, f(s[t - 1]))`",
            Circular(_) => {
                "an entry may use only other entries; to solve for it, declare a `var` and a constraint"
            }
            ScalarRecurrence(_) => {
                "begin with an array, such as `zeros(m)`, or declare its axes: `s[t in 1..n, m]`"
            }
            BadReshape(..) => "both must have the same number of entries",
            IndexCount { .. } => "name one index for each key of the table",
            SizeUsesIndex => "give it an index too, as in `x[i in 1..n, j in 1..i]`",
            Expected { help, .. } => help?,
            Data(ref error) => error.help()?,
            TextInMatrix(_) => "pick the columns of numbers, as in `T[\"a\", \"b\"]` or `T[:, 2..cols(T)]`",
            NotConstant(help) | BadJoin { help, .. } => help,
            UsedEarly(_) => "move the declaration above this line",
            Redeclared(_) | RepeatedConstraint(_) => "rename one of them",
            OptimumNotKnown(_) => {
                "name the formula with `let` to use it twice; the optimum is known after `then`"
            }
            SecondObjective => "put `then` before it to solve them in turn, or add them with weights",
            NothingBeforeThen => "remove `then` from the first objective",
            NoVariables => "declare one with `var x`",
            Mismatch(Matrix(_, 1) | Matrix(1, _), Vector(_))
            | Mismatch(Vector(_), Matrix(_, 1) | Matrix(1, _)) => {
                "`M[:, 1]` is a column as a vector, and `M[1, :]` a row"
            }
            Mismatch(Matrix(..), Vector(_)) | Mismatch(Vector(_), Matrix(..)) => {
                "a vector has no orientation: `row(v)` is repeated for each row, and `col(v)` for each column"
            }
            Mismatch(..) => "both must have one shape, unless one is a scalar",
            MeantMatrixProduct(..) => "the matrix product is `@`, as in `A @ x`",
            BadProduct(Tensor { .. }, _) | BadProduct(_, Tensor { .. }) => {
                "take a matrix of it, as in `A[k, :, :]`"
            }
            BadProduct(Scalar, _) | BadProduct(_, Scalar) => "multiply by a scalar with `*`",
            BadProduct(Matrix(rows, _), Vector(len) | Matrix(len, _)) if rows == len => {
                "did you mean the transpose, as in `A' @ x`?"
            }
            BadProduct(..) => "the left must have as many columns as the right has rows",
            Subscripts { shape: Matrix(..), expected: 2, found: 1 } => {
                "write `A[i, j]` for an entry, and `A[i, :]` for a row"
            }
            Subscripts { expected, found, .. } if found < expected => "write `:` for all of an axis",
            TooManyAxes => "list the combinations that you need in a table, and index by its rows",
            OutOfRange { index: 0.0, first: 1.0, .. } => "indices start at 1",
            OutOfRange { index, first: 1.0, .. } if index < 0.0 => {
                "indices do not count from the end; the last entry is `x[len(x)]`"
            }
            NotWhole(value) if value.is_finite() => "round it with `floor`, `ceil` or `round`",
            NotFinite(value) if value.is_nan() => {
                "look for `0 / 0`, or a function outside its domain; `where` can leave such entries out"
            }
            NotFinite(_) => "only a bound may be infinite; `where` can leave out a division by zero",
            EmptyInterval { lower, upper, .. } if lower > upper => "the lower bound comes first",
            Empty(_) => "check the range, the condition or the mask",
            TooLarge { .. } | TooManyVariables { .. } => "check the sizes and ranges",
            ZeroVariance(_) => "remove the constant column",
            TooMuchWork => "check the ranges; operations on whole arrays, such as `A @ x`, are the cheapest",
            _ => return None,
        };
        Some(help.to_owned())
    }
}
