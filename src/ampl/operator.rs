//! The nonlinear operators of an `.nl` file, as elements of the graph.
//!
//! A truth value is 1 or 0.

use super::sum::Sum;
use crate::diagnostic::Span;
use crate::model::{Affine, Function, Graph};

#[derive(Clone, Copy)]
pub enum Operator {
    Multiply,
    Divide,
    Power,
    Function(Function),
    Atan2,
    Abs,
    Min,
    Max,
    /// AMPL's `a less b`, which is `max(a - b, 0)`.
    Less,
    /// Slopes and breakpoints in turn, and then the argument. Its value at 0 is 0.
    PiecewiseLinear,
    /// True if `a - b` is of one of these kinds.
    Compare {
        negative: bool,
        zero: bool,
        positive: bool,
    },
    All,
    Any,
    Not,
    If,
}

impl Operator {
    pub const NOT_EQUAL: Self = Self::Compare { negative: true, zero: false, positive: true };

    /// The operator with this code, and its number of operands unless that is on the next line.
    pub fn of(code: usize) -> Option<(Self, Option<usize>)> {
        let function = |function| (Self::Function(function), Some(1));
        let compare = |negative, zero, positive| (Self::Compare { negative, zero, positive }, Some(2));
        Some(match code {
            2 => (Self::Multiply, Some(2)),
            3 => (Self::Divide, Some(2)),
            5 => (Self::Power, Some(2)),
            6 => (Self::Less, Some(2)),
            11 => (Self::Min, None),
            12 => (Self::Max, None),
            15 => (Self::Abs, Some(1)),
            20 => (Self::Any, Some(2)),
            21 => (Self::All, Some(2)),
            22 => compare(true, false, false),
            23 => compare(true, true, false),
            24 => compare(false, true, false),
            28 => compare(false, true, true),
            29 => compare(false, false, true),
            30 => (Self::NOT_EQUAL, Some(2)),
            34 => (Self::Not, Some(1)),
            35 => (Self::If, Some(3)),
            37 => function(Function::Tanh),
            38 => function(Function::Tan),
            39 => function(Function::SQRT),
            40 => function(Function::Sinh),
            41 => function(Function::Sin),
            42 => function(Function::Log10),
            43 => function(Function::Log),
            44 => function(Function::Exp),
            45 => function(Function::Cosh),
            46 => function(Function::Cos),
            47 => function(Function::Atanh),
            48 => (Self::Atan2, Some(2)),
            49 => function(Function::Atan),
            50 => function(Function::Asinh),
            51 => function(Function::Asin),
            52 => function(Function::Acosh),
            53 => function(Function::Acos),
            64 => (Self::PiecewiseLinear, None),
            70 => (Self::All, None),
            71 => (Self::Any, None),
            _ => return None,
        })
    }

    pub fn is_logical(self) -> bool {
        matches!(self, Self::Compare { .. } | Self::All | Self::Any | Self::Not)
    }

    /// Appends to `out` the result for the operands from `first` on. The common operators allocate nothing.
    #[inline]
    pub fn apply(self, graph: &mut Graph, operands: &Affine, first: usize, span: Span, out: &mut Affine) {
        let operand = |k: usize| operands.entry(first + k);
        match self {
            Self::Multiply => graph.push_product(operand(0), operand(1), span, out),
            Self::Function(function) => graph.push_function(function, operand(0), span, out),
            Self::Power if operand(1).terms.is_empty() => {
                graph.push_function(Function::Power(operand(1).constant), operand(0), span, out)
            }
            _ => {
                let operands = Vec::from_iter((first..operands.len()).map(|k| operands.select(k..k + 1)));
                out.push(self.apply_to_arrays(graph, &operands, span).entry(0));
            }
        }
    }

    fn apply_to_arrays(self, graph: &mut Graph, operands: &[Affine], span: Span) -> Affine {
        let max = |graph: &mut Graph, operands: &[Affine], sign: f64| {
            let mut all = Affine::default();
            operands.iter().for_each(|operand| all.push_scaled(operand.entry(0), sign, 0.0));
            graph.max(&all, 0..operands.len(), span).scaled(sign)
        };
        let positive_part =
            |graph: &mut Graph, a: &Affine, b: &Affine| max(graph, &[a.plus(-1.0, b), constant(0.0)], 1.0);
        let not = |truth: &Affine| constant(1.0).plus(-1.0, truth);
        match self {
            Self::Multiply => graph.multiply(&operands[0], &operands[1], span),
            Self::Divide => graph.divide(&operands[0], &operands[1], span),
            Self::Power => graph.power(&operands[0], &operands[1], span),
            Self::Function(function) => graph.apply(function, &operands[0], span),
            Self::Atan2 => graph.atan2(&operands[0], &operands[1], span),
            Self::Abs => graph.abs(&operands[0], span),
            Self::Min => max(graph, operands, -1.0),
            Self::Max => max(graph, operands, 1.0),
            Self::Less => positive_part(graph, &operands[0], &operands[1]),
            // s₀ u + Σ (s_k - s_{k-1}) (max(u - b_k, 0) - max(-b_k, 0))
            Self::PiecewiseLinear => {
                let (u, number) = (&operands[operands.len() - 1], |k: usize| operands[k].constants[0]);
                let mut sum = Sum::default();
                sum.add(number(0), u.entry(0));
                for k in (1..operands.len() - 1).step_by(2) {
                    let hinge =
                        positive_part(graph, u, &operands[k]).plus(1.0, &constant(number(k).min(0.0)));
                    sum.add(number(k + 1) - number(k - 1), hinge.entry(0));
                }
                sum.into_affine()
            }
            Self::Compare { negative, zero, positive } => {
                let (difference, mut truth) = (operands[0].plus(-1.0, &operands[1]), constant(zero.into()));
                for (sign, _) in [(-1.0, negative), (1.0, positive)].into_iter().filter(|side| side.1 != zero)
                {
                    let step = graph.apply(Function::Step, &difference.scaled(sign), span);
                    truth = truth.plus(if zero { -1.0 } else { 1.0 }, &step);
                }
                truth
            }
            Self::All => operands.iter().fold(constant(1.0), |all, truth| graph.multiply(&all, truth, span)),
            Self::Any => not(&operands
                .iter()
                .fold(constant(1.0), |none, truth| graph.multiply(&none, &not(truth), span))),
            Self::Not => not(&operands[0]),
            Self::If => graph.select(&operands[0], &operands[1], &operands[2], span),
        }
    }
}

fn constant(value: f64) -> Affine {
    Affine::from_constants(vec![value])
}

/// The name of an operator that is not supported.
pub fn unsupported(code: usize) -> String {
    let name = match code {
        4 => "mod",
        13 => "floor",
        14 => "ceil",
        55 => "div",
        56 => "precision",
        57 => "round",
        58 => "trunc",
        59 => "count",
        60 | 61 => "numberof",
        74 => "alldiff",
        _ => return format!("o{code}"),
    };
    format!("`{name}`")
}
