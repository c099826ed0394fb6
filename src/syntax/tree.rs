//! A model as it was written.

use std::sync::Arc;

use super::descend;
use crate::diagnostic::Span;

#[derive(Clone, Debug)]
pub struct Name {
    pub text: String,
    pub span: Span,
}

#[derive(Debug)]
pub enum Statement {
    Definition(Definition),
    Function(Arc<Function>),
    Variables(Variables),
    Objective(Objective),
    Constraint(Constraint),
    Show(Vec<Name>),
}

/// A `param`, `data` or `let` statement.
#[derive(Debug)]
pub struct Definition {
    pub keyword: Keyword,
    pub name: Name,
    /// Empty unless it declares its axes.
    pub indices: Vec<Clause>,
    pub value: Expr,
}

/// `let f(x, u) = …`.
#[derive(Debug)]
pub struct Function {
    pub name: Name,
    pub parameters: Vec<Name>,
    pub body: Expr,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Keyword {
    Param,
    Data,
    Let,
}

/// A `var` statement. The bounds and the start apply to each name.
#[derive(Debug, Default)]
pub struct Variables {
    pub declared: Vec<Declared>,
    pub lower: Option<Expr>,
    pub upper: Option<Expr>,
    pub start: Option<Expr>,
}

/// `x`, `x[m, n]` or `x[p in PLANT, 0..T]`.
#[derive(Debug)]
pub struct Declared {
    pub name: Name,
    pub indices: Vec<Clause>,
}

#[derive(Debug)]
pub struct Objective {
    /// It follows `then`, and so opens a stage.
    pub then: bool,
    pub sense: Sense,
    pub name: Option<Name>,
    pub value: Expr,
    pub span: Span,
}

#[derive(Debug)]
pub struct Constraint {
    pub name: Option<Name>,
    /// Empty unless it is a family.
    pub indices: Vec<Clause>,
    pub relation: Relation,
    pub span: Span,
}

#[derive(Debug)]
pub enum Relation {
    AtMost(Expr, Expr),
    AtLeast(Expr, Expr),
    Equal(Expr, Expr),
    Between { lower: Expr, middle: Expr, upper: Expr },
}

/// One part of a generator. Each may use the indices of those before it.
#[derive(Debug)]
pub enum Clause {
    /// `i in S`, `(i, j) in T`, or with no names an axis of a declaration.
    For(Vec<Name>, Expr),
    If(Expr),
}

#[derive(Debug)]
pub struct Expr {
    pub form: Form,
    pub span: Span,
}

/// Operators of one precedence form one node, so that the tree of a long sum is shallow.
#[derive(Debug)]
pub enum Form {
    Number(f64),
    Text(String),
    Name(String),
    List(Vec<Expr>),
    /// `e for i in …`, in square brackets or as the only argument of a call.
    Generator(Box<Expr>, Vec<Clause>),
    /// Terms, each with the sign ±1. A negation is a sum of one term.
    Sum(Vec<(f64, Expr)>),
    Product(Box<Expr>, Vec<Link<Factor>>),
    Power(Box<Expr>, Box<Expr>),
    Range(Box<Expr>, Box<Expr>),
    Compare(Box<Expr>, Vec<Link<Comparison>>),
    Logic(Connective, Vec<Expr>),
    Not(Box<Expr>),
    /// An absent subscript is `:`.
    Index(Box<Expr>, Vec<Option<Expr>>),
    Column(Box<Expr>, Name),
    Transpose(Box<Expr>),
    Call(Box<Call>),
}

/// An operator, where it stands, and its right operand.
#[derive(Debug)]
pub struct Link<T> {
    pub operator: T,
    pub span: Span,
    pub operand: Expr,
}

#[derive(Debug)]
pub struct Call {
    pub function: Name,
    pub arguments: Vec<Expr>,
    pub options: Vec<(Name, Expr)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Factor {
    Times,
    Divide,
    Remainder,
    MatrixProduct,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Comparison {
    Less,
    AtMost,
    Equal,
    Unequal,
    AtLeast,
    Greater,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Connective {
    And,
    Or,
}

impl Statement {
    pub fn opens_stage(&self) -> bool {
        matches!(self, Self::Objective(Objective { then: true, .. }))
    }
}

impl Relation {
    pub fn sides(&self) -> Vec<&Expr> {
        match self {
            Self::AtMost(left, right) | Self::AtLeast(left, right) | Self::Equal(left, right) => {
                vec![left, right]
            }
            Self::Between { lower, middle, upper } => vec![lower, middle, upper],
        }
    }
}

impl Call {
    /// The value of a named option. Of several with one name, the last counts.
    pub fn option(&self, name: &str) -> Option<&Expr> {
        self.options.iter().rev().find(|option| option.0.text == name).map(|option| &option.1)
    }
}

impl Clause {
    pub fn expr(&self) -> &Expr {
        let (Self::For(_, expr) | Self::If(expr)) = self;
        expr
    }

    pub fn names(&self) -> &[Name] {
        if let Self::For(names, _) = self { names } else { &[] }
    }
}

impl Definition {
    /// Whether its formula uses its own entries.
    pub fn is_recurrence(&self) -> bool {
        fn indexes(expr: &Expr, name: &str) -> bool {
            matches!(&expr.form, Form::Index(base, _) if matches!(&base.form, Form::Name(it) if it == name))
                || expr.try_children(|child| if indexes(child, name) { Err(()) } else { Ok(()) }).is_err()
        }
        self.indices.iter().any(|clause| !clause.names().is_empty()) && indexes(&self.value, &self.name.text)
    }
}

impl Expr {
    /// Visits the expressions directly inside this one in the order they are evaluated, until
    /// `visit` fails.
    pub fn try_children<'a, E>(&'a self, mut visit: impl FnMut(&'a Expr) -> Result<(), E>) -> Result<(), E> {
        descend(|| match &self.form {
            Form::Number(_) | Form::Text(_) | Form::Name(_) => Ok(()),
            Form::Not(inner) | Form::Column(inner, _) | Form::Transpose(inner) => visit(inner),
            Form::Power(left, right) | Form::Range(left, right) => visit(left).and_then(|()| visit(right)),
            Form::List(items) | Form::Logic(_, items) => items.iter().try_for_each(visit),
            Form::Sum(terms) => terms.iter().try_for_each(|(_, term)| visit(term)),
            Form::Generator(body, clauses) => {
                clauses.iter().map(Clause::expr).chain([&**body]).try_for_each(visit)
            }
            Form::Product(first, rest) => {
                [&**first].into_iter().chain(rest.iter().map(|link| &link.operand)).try_for_each(visit)
            }
            Form::Compare(first, rest) => {
                [&**first].into_iter().chain(rest.iter().map(|link| &link.operand)).try_for_each(visit)
            }
            Form::Index(base, subscripts) => {
                [&**base].into_iter().chain(subscripts.iter().flatten()).try_for_each(visit)
            }
            Form::Call(call) => {
                call.arguments.iter().chain(call.options.iter().map(|(_, value)| value)).try_for_each(visit)
            }
        })
    }

    /// Visits each expression directly inside this one.
    pub fn for_children<'a>(&'a self, mut visit: impl FnMut(&'a Expr)) {
        let Ok(()) = self.try_children(|child| {
            visit(child);
            Ok::<(), std::convert::Infallible>(())
        });
    }

    /// Whether a name that passes `test` occurs anywhere inside.
    pub fn mentions(&self, test: &impl Fn(&str) -> bool) -> bool {
        match &self.form {
            Form::Name(name) => test(name),
            _ => self.try_children(|child| if child.mentions(test) { Err(()) } else { Ok(()) }).is_err(),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sense {
    Minimize,
    Maximize,
}
