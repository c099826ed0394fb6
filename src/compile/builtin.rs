//! The functions and constants that every model knows, and how they are called.

use super::error::{Fault, Result};
use super::value::Array;
use crate::diagnostic::spelling;
use crate::model::{Function, Shape};
use crate::syntax::Call;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Builtin {
    Smooth(Function),
    Abs,
    Atan2,
    XLogY,
    Huber,
    Interp,
    LogDet,
    Dual,
    Where,
    Reduce(Reduction),
    Dot,
    RowSum,
    ColSum,
    Len,
    Rows,
    Cols,
    Ones,
    Zeros,
    Eye,
    Diag,
    Row,
    Col,
    Reshape,
    CumSum,
    Diff,
    Trace,
    Cov,
    Unique,
    Member,
    HCat,
    VCat,
    Csv,
    Libsvm,
    OneHot,
    Standardize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reduction {
    Sum,
    Mean,
    Product,
    LogSumExp,
    SumOfSquares,
    Norm1,
    Norm2,
    NormInf,
    Min,
    Max,
}

impl Reduction {
    /// Whether it measures the size of all entries together.
    pub fn is_norm(self) -> bool {
        matches!(self, Self::SumOfSquares | Self::Norm1 | Self::Norm2 | Self::NormInf)
    }

    /// Its name in an error, if it has no value on an empty segment.
    pub fn needs_entries(self) -> Option<&'static str> {
        match self {
            Self::Mean => Some("mean"),
            Self::LogSumExp => Some("logsumexp"),
            Self::Min => Some("minimum"),
            Self::Max => Some("maximum"),
            _ => None,
        }
    }
}

pub const FUNCTIONS: [(&str, Builtin); 72] = [
    ("exp", Builtin::Smooth(Function::Exp)),
    ("log", Builtin::Smooth(Function::Log)),
    ("log1p", Builtin::Smooth(Function::Log1p)),
    ("sqrt", Builtin::Smooth(Function::SQRT)),
    ("sin", Builtin::Smooth(Function::Sin)),
    ("cos", Builtin::Smooth(Function::Cos)),
    ("tan", Builtin::Smooth(Function::Tan)),
    ("asin", Builtin::Smooth(Function::Asin)),
    ("acos", Builtin::Smooth(Function::Acos)),
    ("atan", Builtin::Smooth(Function::Atan)),
    ("sinh", Builtin::Smooth(Function::Sinh)),
    ("cosh", Builtin::Smooth(Function::Cosh)),
    ("tanh", Builtin::Smooth(Function::Tanh)),
    ("sigmoid", Builtin::Smooth(Function::Sigmoid)),
    ("softplus", Builtin::Smooth(Function::Softplus)),
    ("expm1", Builtin::Smooth(Function::Expm1)),
    ("log2", Builtin::Smooth(Function::Log2)),
    ("log10", Builtin::Smooth(Function::Log10)),
    ("asinh", Builtin::Smooth(Function::Asinh)),
    ("acosh", Builtin::Smooth(Function::Acosh)),
    ("atanh", Builtin::Smooth(Function::Atanh)),
    ("erf", Builtin::Smooth(Function::Erf)),
    ("normcdf", Builtin::Smooth(Function::NormalCdf)),
    ("normpdf", Builtin::Smooth(Function::NormalPdf)),
    ("lgamma", Builtin::Smooth(Function::LogGamma)),
    ("sign", Builtin::Smooth(Function::Sign)),
    ("floor", Builtin::Smooth(Function::Floor)),
    ("ceil", Builtin::Smooth(Function::Ceil)),
    ("round", Builtin::Smooth(Function::Round)),
    ("abs", Builtin::Abs),
    ("atan2", Builtin::Atan2),
    ("xlogy", Builtin::XLogY),
    ("huber", Builtin::Huber),
    ("interp", Builtin::Interp),
    ("logdet", Builtin::LogDet),
    ("dual", Builtin::Dual),
    ("where", Builtin::Where),
    ("sum", Builtin::Reduce(Reduction::Sum)),
    ("mean", Builtin::Reduce(Reduction::Mean)),
    ("prod", Builtin::Reduce(Reduction::Product)),
    ("logsumexp", Builtin::Reduce(Reduction::LogSumExp)),
    ("sumsq", Builtin::Reduce(Reduction::SumOfSquares)),
    ("norm1", Builtin::Reduce(Reduction::Norm1)),
    ("norm2", Builtin::Reduce(Reduction::Norm2)),
    ("norminf", Builtin::Reduce(Reduction::NormInf)),
    ("min", Builtin::Reduce(Reduction::Min)),
    ("max", Builtin::Reduce(Reduction::Max)),
    ("dot", Builtin::Dot),
    ("rowsum", Builtin::RowSum),
    ("colsum", Builtin::ColSum),
    ("len", Builtin::Len),
    ("rows", Builtin::Rows),
    ("cols", Builtin::Cols),
    ("ones", Builtin::Ones),
    ("zeros", Builtin::Zeros),
    ("eye", Builtin::Eye),
    ("diag", Builtin::Diag),
    ("row", Builtin::Row),
    ("col", Builtin::Col),
    ("reshape", Builtin::Reshape),
    ("cumsum", Builtin::CumSum),
    ("diff", Builtin::Diff),
    ("trace", Builtin::Trace),
    ("cov", Builtin::Cov),
    ("unique", Builtin::Unique),
    ("member", Builtin::Member),
    ("hcat", Builtin::HCat),
    ("vcat", Builtin::VCat),
    ("csv", Builtin::Csv),
    ("libsvm", Builtin::Libsvm),
    ("onehot", Builtin::OneHot),
    ("standardize", Builtin::Standardize),
];

/// A model may declare these names for itself.
pub const CONSTANTS: [&str; 5] = ["pi", "π", "inf", "true", "false"];

pub fn constant(name: &str) -> Option<Array> {
    Some(match name {
        "pi" | "π" => Array::scalar(std::f64::consts::PI),
        "inf" => Array::scalar(f64::INFINITY),
        "true" | "false" => Array::of_mask(Shape::Scalar, vec![name == "true"]),
        _ => return None,
    })
}

pub fn function(name: &str) -> Option<(&'static str, Builtin)> {
    FUNCTIONS.into_iter().find(|function| function.0 == name)
}

impl Builtin {
    /// The function of `call`, if it is given arguments and options that it takes.
    pub fn of(call: &Call) -> Result<Self> {
        let name = &call.function.text;
        let unknown = || Fault::UnknownFunction { name: spelling::abridge(name), help: suggestion(name) };
        let (function, builtin) = function(name).ok_or_else(|| unknown().at(call.function.span))?;
        if let Some((option, _)) =
            call.options.iter().find(|option| !builtin.options().contains(&&*option.0.text))
        {
            let help = match &*option.text {
                "axis" | "dims" if builtin.options().is_empty() => {
                    "`rowsum(M)` and `colsum(M)` sum each row and each column".to_owned()
                }
                name => spelling::suggest(name, "options", builtin.options().iter().copied()),
            };
            return Err(Fault::UnknownOption { function: function.into(), name: option.text.clone(), help }
                .at(option.span));
        }
        let (least, most, example) = builtin.signature();
        let found = call.arguments.len();
        if (least..=most).contains(&found) {
            return Ok(builtin);
        }
        let usage = match builtin {
            Self::Reduce(Reduction::Sum) => {
                "`sum([a, b, c])`; `rowsum(M)` and `colsum(M)` sum along one side".into()
            }
            _ => format!("`{function}({example})`"),
        };
        let expected = match (least, most) {
            (1, 1) => "1 argument".to_owned(),
            (1, usize::MAX) => "at least 1 argument".to_owned(),
            (_, usize::MAX) => format!("at least {least} arguments"),
            _ if least == most => format!("{least} arguments"),
            _ => format!("{least} or {most} arguments"),
        };
        Err(Fault::Arity { function: function.into(), expected, found, usage }.at(call.function.span))
    }

    /// The least and the most arguments, and an example of them.
    fn signature(self) -> (usize, usize, &'static str) {
        match self {
            Self::Where => (3, 3, "condition, a, b"),
            Self::Dot => (2, 2, "a, b"),
            Self::Atan2 => (2, 2, "y, x"),
            Self::XLogY => (2, 2, "x, y"),
            Self::Huber => (2, 2, "residual, threshold"),
            Self::Interp => (3, 3, "x, xs, ys"),
            Self::LogDet | Self::Trace => (1, 1, "A"),
            Self::Dual => (1, 1, "constraint"),
            Self::Ones | Self::Zeros => (1, usize::MAX, "rows, columns"),
            Self::Eye => (1, 1, "n"),
            Self::Reshape => (2, usize::MAX, "x, rows, columns"),
            Self::Diff => (1, 2, "x, order"),
            Self::Cov => (1, 2, "X"),
            Self::Member => (2, usize::MAX, "x, SET"),
            Self::Reduce(Reduction::Min | Reduction::Max) | Self::HCat | Self::VCat => {
                (1, usize::MAX, "a, b")
            }
            Self::Reduce(_) => (1, 1, "[a, b, c]"),
            Self::Csv => (1, 1, "\"file.csv\""),
            Self::Libsvm => (1, 1, "\"file\", features = 123"),
            Self::OneHot => (1, 1, "T[\"a\", \"b\"], drop = 1"),
            Self::Standardize => (1, 1, "T[\"a\", \"b\"]"),
            _ => (1, 1, "x"),
        }
    }

    fn options(self) -> &'static [&'static str] {
        match self {
            Self::Csv => &[
                "header",
                "separator",
                "decimal",
                "index",
                "comment",
                "quote",
                "skip",
                "footer",
                "totals",
                "key",
                "missing",
            ],
            Self::Libsvm => &["features"],
            Self::CumSum | Self::Diff => &["axis"],
            Self::OneHot => &["drop"],
            _ => &[],
        }
    }
}

/// What to write for a function of another language, or for a misspelt one.
fn suggestion(name: &str) -> Option<String> {
    let instead = match name.to_lowercase().as_str() {
        "ln" => "`log(x)`",
        "gammaln" | "loggamma" => "`lgamma(x)`",
        "pnorm" | "ndtr" | "norm_cdf" => "`normcdf(x)`",
        "erfc" => "`2 * normcdf(-sqrt(2) * x)`",
        "det" | "log_det" => "`logdet(A)`, of a positive definite matrix",
        "pow" | "power" | "square" | "sqr" => "a power with `^`, as in `x^2`",
        "norm" => "`norm2(x)`, `norm1(x)` or `norminf(x)`",
        "sum_squares" | "sumsqr" => "`sumsq(x)`",
        "quad_form" => "`x @ Q @ x`",
        "transpose" => "`A'`",
        "matmul" | "mtimes" => "`A @ x`",
        "length" | "size" | "shape" | "card" => "`len(x)`, `rows(A)` or `cols(A)`",
        "range" | "arange" | "linspace" => "a range `1..n`, and scale it if need be: `(0..n) / n`",
        "maximum" | "relu" | "pos" => "`max(a, b)`",
        "minimum" => "`min(a, b)`",
        "ifelse" | "if_else" => "`where(condition, a, b)`",
        "avg" | "average" => "`mean(x)`",
        "tr" => "`trace(A)`",
        "hstack" | "horzcat" => "`hcat(a, b)`",
        "vstack" | "vertcat" | "concatenate" => "`vcat(a, b)`",
        "read_csv" => "`csv(\"file.csv\")`",
        "mod" => "`a % b`",
        "isin" | "ismember" => "`member(x, SET)`",
        "union" => "`unique(vcat(A, B))`",
        "intersect" | "setdiff" => "`A[member(A, B)]` or `A[not member(A, B)]`",
        "std" | "stdev" => "`sqrt(mean((x - mean(x))^2))`",
        "hypot" => "`norm2([a, b])`",
        "outer" => "`col(a) * row(b)`",
        "inv" | "solve" => "a variable `y` for the result, and the constraint `A @ y == b`",
        _ => {
            return spelling::nearest(name, FUNCTIONS.map(|function| function.0))
                .map(|near| format!("did you mean `{near}`?"));
        }
    };
    Some(format!("write {instead}"))
}
