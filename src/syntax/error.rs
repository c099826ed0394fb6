//! What can be wrong with the text of a model.

use thiserror::Error;

use super::{MAX_BYTES, MAX_NESTING};
use crate::diagnostic::spelling::code_point;
use crate::diagnostic::{Diagnostic, Span};

#[derive(Clone, Debug, Error, PartialEq)]
pub enum SyntaxError {
    #[error("the model is {} MB long, and the limit is {} MB", bytes.div_ceil(1 << 20), MAX_BYTES >> 20)]
    TooLong { bytes: usize },
    #[error("this is nested more than {MAX_NESTING} levels deep")]
    TooDeep(Span),
    #[error("expected {expected}, found {found}")]
    Unexpected { span: Span, expected: &'static str, found: String, help: Option<String> },
    #[error("unclosed delimiter `{bracket}`")]
    Unclosed { span: Span, bracket: char, noticed: Span },
    #[error("unexpected closing delimiter `{bracket}`")]
    Unopened { span: Span, bracket: String },
    #[error("unterminated string")]
    UnclosedText(Span),
    #[error("`{word}` is a keyword, so it cannot be a name")]
    Reserved { span: Span, word: String },
    #[error("missing operator")]
    MissingTimes(Span),
    #[error("these numbers could be separate entries, or one sum")]
    SpacedNumbers(Span),
    #[error("functions cannot be called as methods or through a module")]
    Method { span: Span, name: String },
    #[error("this number is too large to represent")]
    HugeNumber(Span),
    #[error("a range cannot have a step")]
    RangeWithStep(Span),
    #[error("a generator needs an expression before `for`")]
    GeneratorOfOption(Span),
    #[error("variables are continuous: imela does not solve integer problems")]
    Integer(Span),
    #[error("expected `==`, found `=`")]
    Assignment(Span),
    #[error("a constraint cannot use the strict `{operator}`")]
    Strict { span: Span, operator: char },
    #[error("a constraint cannot use `!=`")]
    Unequal(Span),
    #[error("expected a comparison in this constraint")]
    NoComparison(Span),
    #[error("a constraint cannot use `and`, `or` or `not`")]
    LogicalConstraint(Span),
    #[error("these comparisons do not form a range")]
    BadChain(Span),
    #[error("this line could begin a new constraint or continue the one above")]
    RunOn(Span),
    #[error("this constraint needs a name or a `subject to` of its own")]
    Unnamed(Span),
    #[error("there is an invisible character here, {}", code_point(*character))]
    Invisible { span: Span, character: char },
    #[error("`%` is the remainder, so write {number} per cent as `{fraction}`")]
    PerCent { span: Span, number: String, fraction: String },
    #[error("a number has no thousands separators, so write `{plain}`")]
    GroupedDigits { span: Span, plain: String },
}

impl From<SyntaxError> for Diagnostic {
    fn from(error: SyntaxError) -> Self {
        use SyntaxError::*;
        let bare = Self::error(&error);
        let at = |span, help: &str| bare.clone().label(span, "").help(help);
        match error {
            TooLong { .. } => bare.help("keep large arrays in a data file, and read them with `csv(...)`"),
            TooDeep(span) => at(span, "name the inner parts with `let`"),
            Unexpected { span, help, .. } => Self { help, ..bare.label(span, "") },
            Unclosed { span, bracket, noticed } => {
                let closer = if bracket == '(' { ')' } else { ']' };
                bare.label(span, "opened here").label(noticed, format!("expected `{closer}` by here"))
            }
            Unopened { span, .. } => at(span, "remove it, or open a bracket before it"),
            UnclosedText(span) => at(span, "end it with `\"` on the same line"),
            Reserved { span, word } => at(span, &format!("choose another name, such as `{word}_`")),
            MissingTimes(span) => at(span, "a product needs its `*`, as in `2 * x` and `2 * (x + y)`"),
            SpacedNumbers(span) => at(span, "separate entries with commas, or put a space after the sign"),
            Method { span, name } => at(span, &format!("write `{name}(…)`, with all its arguments inside")),
            HugeNumber(span) => at(span, "the largest is about 1.8e308; write `inf` for no bound"),
            RangeWithStep(span) => at(span, "scale a range instead: `2 * (0..4) + 1` is 1, 3, 5, 7, 9"),
            GeneratorOfOption(span) => at(span, "write it like `sum(x[i] for i in 1..n)`"),
            Integer(span) => {
                at(span, "relax it to an interval, as in `var x in [0, 1]`, or use a mixed-integer solver")
            }
            Assignment(span) => at(span, "write `==`"),
            Strict { span, operator } => {
                at(span, &format!("write `{operator}=`; add a margin if the inequality must be strict"))
            }
            Unequal(span) => at(span, "choose a side, and write `<=` or `>=` with a margin"),
            NoComparison(span) => at(span, "a constraint is `a <= b`, `a >= b`, `a == b` or `lo <= e <= hi`"),
            LogicalConstraint(span) => {
                at(span, "all constraints must hold together, so write each on its own with a name")
            }
            BadChain(span) => at(
                span,
                "a range is `lo <= e <= hi` or `hi >= e >= lo`; write anything else as two constraints",
            ),
            RunOn(span) => at(
                span,
                "if it is a new constraint, give it a name; if it continues a range, put the middle in brackets",
            ),
            Invisible { span, .. } => at(span, "delete it, or type this part of the line again"),
            PerCent { span, .. } => at(span, "a remainder is written like `7 % 3` or `7 % (-3)`"),
            GroupedDigits { span, .. } => at(span, "if these are separate entries, put `, ` between them"),
            Unnamed(span) => at(span, "after the first constraint, write each as `name: a <= b`"),
        }
    }
}
