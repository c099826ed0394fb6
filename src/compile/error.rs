//! What can be wrong with a model that parses.

use thiserror::Error;

use crate::data::DataError;
use crate::diagnostic::{Diagnostic, Span};
use crate::model::Shape;

pub type Result<T, E = Error> = std::result::Result<T, E>;

/// A fault and its places. Code that knows no span raises the bare [`Fault`], and the innermost
/// expression around it supplies the place.
#[derive(Debug, Error)]
#[error("{}", .0.fault)]
pub struct Error(Box<Placed>);

#[derive(Debug)]
struct Placed {
    fault: Fault,
    labels: Vec<(Span, String)>,
    /// The indices of the enclosing generators, such as `i = 3`, innermost first.
    point: Vec<String>,
}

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
    #[error("`{function}` takes {expected}, but {found} {} supplied", if *.found == 1 { "was" } else { "were" })]
    Arity { function: &'static str, expected: String, found: usize, usage: String },
    #[error("`{function}` has no option `{name}`")]
    UnknownOption { function: &'static str, name: String, help: String },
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
    #[error("{} takes {}, not {found}", describe(*.shape), subscripts(*.shape))]
    Subscripts { shape: Shape, found: usize },
    #[error("an array has at most two dimensions")]
    TooManyDimensions,
    #[error("each index of an array runs over a range `1..n` of its own")]
    NotAGrid,
    /// Only a loop can evaluate this. The enclosing generator catches it, so no user sees it.
    #[error("this cannot be evaluated for all points at once")]
    NeedsLoop,

    // Values
    #[error("index {} is outside 1..{len}", number(*.index))]
    OutOfRange { index: f64, len: usize },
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

#[derive(Clone, Debug, Error, PartialEq)]
pub enum Warning {
    #[error("unused variable `{name}`: it appears in no objective or constraint")]
    Unused { span: Span, name: String },
    #[error("`{name}` refers to the optimal value of the objective, which shadows an earlier declaration")]
    Shadowed { span: Span, name: String, hidden: Span },
    #[error("no entry equals `{text}`")]
    NoSuchLevel { span: Span, text: String, help: String },
    #[error("text is compared with numbers by its numeric value")]
    TextAsNumber { span: Span },
}

/// A shape in the user's terms.
pub fn describe(shape: Shape) -> String {
    match shape {
        Shape::Scalar => "a scalar".to_owned(),
        Shape::Vector(len) => format!("a vector of length {len}"),
        Shape::Matrix(rows, columns) => format!("a {rows} × {columns} matrix"),
    }
}

fn subscripts(shape: Shape) -> &'static str {
    match shape {
        Shape::Scalar => "no index",
        Shape::Vector(_) => "one index",
        Shape::Matrix(..) => "two indices",
    }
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

    pub fn at(self, span: Span) -> Error {
        Error::from(self).at(span)
    }

    pub fn is_limit(&self) -> bool {
        matches!(self, Self::TooLarge { .. } | Self::TooManyVariables { .. } | Self::TooMuchWork)
    }

    /// Whether other numbers in the same shapes might have avoided it.
    pub fn depends_on_values(&self) -> bool {
        use Fault::*;
        self.is_limit()
            || matches!(
                self,
                OutOfRange { .. }
                    | NotWhole(_)
                    | Negative(_)
                    | Empty(_)
                    | NotFinite(_)
                    | EmptyInterval { .. }
                    | ZeroVariance(_)
            )
    }

    fn help(&self) -> Option<String> {
        use Fault::*;
        use Shape::{Matrix, Scalar, Vector};
        let help = match *self {
            UnknownName { ref help, .. } | UnknownFunction { ref help, .. } => return help.clone(),
            UnknownOption { ref help, .. }
            | UnknownColumn { ref help, .. }
            | UnknownSetting { ref help, .. } => help,
            Arity { ref usage, .. } => return Some(format!("write it like {usage}")),
            NotCallable(ref name) => {
                return Some(format!("write `{name}[…]` for an entry, or `{name} * (…)` for a product"));
            }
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
                "only scalars broadcast; `diag(v) @ M` scales rows, and `M @ diag(v)` columns"
            }
            Mismatch(..) => "both must have one shape, unless one is a scalar",
            MeantMatrixProduct(..) => "the matrix product is `@`, as in `A @ x`",
            BadProduct(Scalar, _) | BadProduct(_, Scalar) => "multiply by a scalar with `*`",
            BadProduct(Matrix(rows, _), Vector(len) | Matrix(len, _)) if rows == len => {
                "did you mean the transpose, as in `A' @ x`?"
            }
            BadProduct(..) => "the left must have as many columns as the right has rows",
            Subscripts { shape: Matrix(..), found: 1 } => {
                "write `A[i, j]` for an entry, and `A[i, :]` for a row"
            }
            TooManyDimensions => {
                "use one matrix for each value of the third index, or flatten two indices into one"
            }
            NotAGrid => {
                "shift the index inside the formula, pick with `where`, or build a list: `[f(i) for i in 0..n]`"
            }
            OutOfRange { index: 0.0, .. } => "indices start at 1",
            OutOfRange { index, .. } if index < 0.0 => {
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

impl Error {
    pub fn fault(&self) -> &Fault {
        &self.0.fault
    }

    /// Places it, unless it has a place.
    pub fn at(self, span: Span) -> Self {
        if self.0.labels.is_empty() { self.label(span, "") } else { self }
    }

    pub fn label(mut self, span: Span, caption: impl ToString) -> Self {
        self.0.labels.push((span, caption.to_string()));
        self
    }

    /// Notes the value of a generator's index when it happened.
    pub fn when(mut self, index: &str, value: f64) -> Self {
        self.0.point.push(format!("{index} = {}", number(value)));
        self
    }
}

/// Places the error of a result.
pub trait At<T> {
    fn at(self, span: Span) -> Result<T>;
}

impl<T, E: Into<Error>> At<T> for Result<T, E> {
    fn at(self, span: Span) -> Result<T> {
        self.map_err(|error| error.into().at(span))
    }
}

impl<F: Into<Fault>> From<F> for Error {
    fn from(fault: F) -> Self {
        Self(Box::new(Placed { fault: fault.into(), labels: Vec::new(), point: Vec::new() }))
    }
}

impl From<Error> for Diagnostic {
    fn from(error: Error) -> Self {
        let Placed { fault, labels, mut point } = *error.0;
        point.reverse();
        let when = if point.is_empty() { String::new() } else { format!(", when {}", point.join(", ")) };
        Self { labels, help: fault.help(), ..Self::error(format!("{fault}{when}")) }
    }
}

impl From<Warning> for Diagnostic {
    fn from(warning: Warning) -> Self {
        let bare = Self::warning(&warning);
        match warning {
            Warning::Unused { span, .. } => {
                bare.label(span, "").help("it stays at its start value; use it or remove it")
            }
            Warning::Shadowed { span, hidden, .. } => bare
                .label(span, "")
                .label(hidden, "shadowed declaration")
                .help("give the objective a name of its own"),
            Warning::NoSuchLevel { span, help, .. } => bare.label(span, "").help(help),
            Warning::TextAsNumber { span } => {
                bare.label(span, "").help("write a number without quotes or separators, such as `123456`")
            }
        }
    }
}
