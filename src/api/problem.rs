//! A problem defined by Rust functions, with no model.

use std::ops::ControlFlow;
use std::time::Instant;

use super::functions::{Forward, Functions};
use crate::engine::{
    self, Budget, Guess, KktResiduals, Method, Parameter, Polytope, Progress, Residuals, Settings,
};
use crate::linalg::{Bounds, Csr, vector};
use crate::model::{Axes, Sense, Shape};
use crate::solve::limited;
use crate::solve::{Array, Constraint, Error, Solution, Stage, Variable};

/// Beyond this the dense Hessian alone takes minutes an iteration, where a model would not.
const MAX_VARIABLES: usize = 5_000;

/// The minimum of a program's own [`Functions`] over a polytope.
///
/// In its [`Solution`] the variable is `x`, and the constraints are `nonlinear` and `linear`.
/// Derivatives are exact and dense, which suits up to a few hundred variables; a
/// [`Model`](crate::Model) finds the sparsity of larger problems.
///
/// ```
/// use imela::num_dual::DualNum;
/// use imela::{Functions, Problem};
///
/// struct NearestInDisc {
///     target: [f64; 2],
/// }
///
/// impl Functions for NearestInDisc {
///     fn objective<D: DualNum<Primitive = f64> + Copy>(&self, x: &[D]) -> D {
///         (x[0] - self.target[0]).powi(2) + (x[1] - self.target[1]).powi(2)
///     }
///
///     fn constraints<D: DualNum<Primitive = f64> + Copy>(&self, x: &[D]) -> Vec<D> {
///         vec![x[0] * x[0] + x[1] * x[1] - 1.0]
///     }
/// }
///
/// let solution = Problem::new(NearestInDisc { target: [3.0, 4.0] }, [0.0, 0.0]).solve()?;
/// assert!((solution["x"][1] - 0.8).abs() < 1e-6);
/// # Ok::<(), imela::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Problem<F> {
    functions: F,
    start: Vec<f64>,
    bounds: Option<Bounds>,
    row_bounds: Option<Bounds>,
    linear: Vec<Vec<f64>>,
    linear_bounds: Bounds,
}

#[derive(Debug, thiserror::Error)]
enum Fault {
    #[error("a problem has from 1 to {MAX_VARIABLES} variables, not {0}; state a larger one as a model")]
    Size(usize),
    #[error("{what}: {found} given, {expected} expected")]
    Count { what: &'static str, found: usize, expected: usize },
    #[error("the {what} at index {index} are inconsistent: lower {lower}, upper {upper}")]
    Inconsistent { what: &'static str, index: usize, lower: f64, upper: f64 },
    #[error("{0} must be finite")]
    NotFinite(&'static str),
    #[error(
        "the functions or their derivatives are undefined at the start, and at every point tried near it"
    )]
    Undefined,
    #[error("the setting `{0}` needs a model")]
    NeedsModel(&'static str),
    #[error("`{0}` does not support a nonlinear equality; use the default method")]
    Equality(Method),
}

impl<F: Functions> Problem<F> {
    /// A problem with a free variable for each entry of `start`.
    pub fn new(functions: F, start: impl IntoIterator<Item = f64>) -> Self {
        let (bounds, row_bounds, linear, linear_bounds) = Default::default();
        Self { functions, start: start.into_iter().collect(), bounds, row_bounds, linear, linear_bounds }
    }

    /// The lower and upper bound of each variable, either of which may be infinite. The functions
    /// are never evaluated outside them.
    pub fn bounds(self, bounds: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self { bounds: Some(collect(bounds)), ..self }
    }

    /// The lower and upper bound of each of the [constraints](Functions::constraints). Equal bounds
    /// make an equality.
    pub fn limits(self, row_bounds: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self { row_bounds: Some(collect(row_bounds)), ..self }
    }

    /// Adds the row `lower <= coefficients · x <= upper`, which holds wherever the functions are called.
    pub fn linear(mut self, coefficients: impl IntoIterator<Item = f64>, (lower, upper): (f64, f64)) -> Self {
        self.linear.push(coefficients.into_iter().collect());
        self.linear_bounds.push(lower, upper);
        self
    }

    /// Solves with the default settings.
    ///
    /// # Errors
    /// If sizes disagree, bounds are inconsistent, or the functions are undefined near the start.
    pub fn solve(&self) -> Result<Solution, Error> {
        self.solve_with(&Settings::default(), |_| ControlFlow::Continue(()))
    }

    /// Solves under an observer, as [`Model::solve_with`](crate::Model::solve_with) does.
    ///
    /// # Errors
    /// As [`solve`](Self::solve), or if the settings are invalid. `starts` and `strict` need a model.
    pub fn solve_with(
        &self,
        settings: &Settings,
        mut observer: impl FnMut(&Progress) -> ControlFlow<()> + Send,
    ) -> Result<Solution, Error> {
        settings.validate().map_err(Error::plain)?;
        let mut forward = self.forward(settings).map_err(Error::plain)?;
        let guess = Guess { x: &self.start, essential: self.start.len(), confined: true, ..Guess::default() };
        let mut budget = Budget::new(settings, Instant::now(), &mut observer);
        let found = match limited(budget.deadline, "solving", || {
            engine::solve(&mut forward, guess, settings, &mut budget)
        }) {
            Ok(found) => found,
            Err(error) => {
                Ok(engine::FinalPoint::new(error.cancellation().ok_or(error)?, self.start.clone(), None))
            }
        };
        count(
            "constraints",
            forward.wrong_count.unwrap_or(forward.row_bounds.len()),
            forward.row_bounds.len(),
        )
        .and(found.map_err(|_| Fault::Undefined))
        .map(|found| solution(&mut forward, found, budget.work, settings))
        .map_err(Error::plain)
    }

    fn forward(&self, settings: &Settings) -> Result<Forward<'_, F>, Fault> {
        let n = self.start.len();
        match n {
            _ if settings.starts > 1 => return Err(Fault::NeedsModel("starts")),
            _ if settings.strict => return Err(Fault::NeedsModel("strict")),
            _ if settings.parameters.contains_key(&Parameter::Exponent) => {
                return Err(Fault::NeedsModel("theory"));
            }
            1..=MAX_VARIABLES => finite("the start", &self.start)?,
            _ => return Err(Fault::Size(n)),
        }
        let bounds = self.bounds.clone().unwrap_or_else(|| Bounds::free(n));
        count("bounds", bounds.len(), n)?;
        check_bounds("bounds", &bounds)?;
        let mut rows = Csr::default();
        for row in &self.linear {
            count("coefficients in a linear row", row.len(), n)?;
            finite("the coefficients of a linear row", row)?;
            row.iter().enumerate().filter(|term| *term.1 != 0.0).for_each(|(j, &value)| rows.push(j, value));
            rows.end_row();
        }
        check_bounds("bounds of the linear rows", &self.linear_bounds)?;
        let row_bounds = self.row_bounds.clone().unwrap_or_else(|| {
            let mut x = self.start.clone();
            bounds.project(&mut x);
            collect(self.functions.constraints(&x).iter().map(|_| (f64::NEG_INFINITY, 0.0)))
        });
        check_bounds("constraint bounds", &row_bounds)?;
        if settings.method != Method::Imela && (0..row_bounds.len()).any(|i| row_bounds.is_fixed(i)) {
            return Err(Fault::Equality(settings.method));
        }
        let polytope = Polytope { rows, row_bounds: self.linear_bounds.clone(), ..Polytope::of_box(bounds) };
        Ok(Forward { functions: &self.functions, polytope, row_bounds, wrong_count: None })
    }
}

fn solution(
    problem: &mut dyn engine::Problem,
    engine::FinalPoint { status, x, kkt, relative, .. }: engine::FinalPoint,
    work: engine::Work,
    settings: &Settings,
) -> Solution {
    let mut values = vec![0.0; problem.row_bounds().len()];
    let objective = problem.values(&x, &mut values);
    let (residuals, multipliers, of_bounds) = match kkt {
        Some(KktResiduals { residuals, multipliers, bound_multipliers, .. }) => {
            (residuals, multipliers, bound_multipliers)
        }
        None => (Residuals::UNKNOWN, vec![0.0; problem.row_count()], vec![0.0; x.len()]),
    };
    let duals = |multipliers: &[f64]| multipliers.iter().map(|multiplier| 0.0 - multiplier).collect();
    let constraint = |name: &str, values: &[f64], row_bounds: &Bounds, multipliers: &[f64]| {
        let slack =
            |(i, value): (usize, &f64)| (value - row_bounds.lower[i]).min(row_bounds.upper[i] - value);
        let (slack, dual) =
            (array(values.iter().enumerate().map(slack).collect()), array(duals(multipliers)));
        (!values.is_empty()).then(|| Constraint { name: name.into(), slack, dual, family: None })
    };
    let Polytope { bounds, rows, row_bounds, .. } = problem.polytope();
    let constraints = [
        constraint("nonlinear", &values, problem.row_bounds(), &multipliers[rows.rows()..]),
        constraint("linear", &rows.times(&x), row_bounds, &multipliers[..rows.rows()]),
    ];
    let x = Variable { name: "x".into(), value: array(x), first: 0 };
    let stage = Stage {
        name: None,
        status,
        objective,
        work,
        sense: Some(Sense::Minimize),
        guarantee: None,
        objective_size: None,
    };
    Solution {
        variables: vec![x],
        bounds: bounds.clone(),
        bound_duals: duals(&of_bounds),
        constraints: constraints.into_iter().flatten().collect(),
        relative,
        ..Solution::bare(status, residuals, vec![stage], settings)
    }
}

fn array(entries: Vec<f64>) -> Array {
    Array::new(Shape::Vector(entries.len()), Axes::default(), &entries)
}

fn collect(pairs: impl IntoIterator<Item = (f64, f64)>) -> Bounds {
    let (lower, upper) = pairs.into_iter().unzip();
    Bounds { lower, upper }
}

fn count(what: &'static str, found: usize, expected: usize) -> Result<(), Fault> {
    if found == expected { Ok(()) } else { Err(Fault::Count { what, found, expected }) }
}

fn finite(what: &'static str, values: &[f64]) -> Result<(), Fault> {
    if vector::all_finite(values) { Ok(()) } else { Err(Fault::NotFinite(what)) }
}

fn check_bounds(what: &'static str, bounds: &Bounds) -> Result<(), Fault> {
    (0..bounds.len()).try_for_each(|index| match bounds.get(index) {
        (lower, upper) if lower <= upper && lower < f64::INFINITY && upper > f64::NEG_INFINITY => Ok(()),
        (lower, upper) => Err(Fault::Inconsistent { what, index, lower, upper }),
    })
}
