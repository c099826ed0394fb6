//! An independent check of the fast derivatives: plain forward mode, with one hyper-dual number
//! carried through the whole tape, and central differences.
//!
//! Derivatives are compared along random directions, in which any wrong entry shows, so the check
//! costs a few evaluations whatever the dimension.

use std::f64::consts::{PI, TAU};

use num_dual::{DualNum, HyperDual64 as Dual};

use crate::engine::{Point, Problem};
use crate::linalg::{Random, vector};
use crate::model::{Entry, External, Function};
use crate::standard::{Operation, Tape};

const DIRECTIONS: usize = 3;
/// No one step suits every function, so each difference is judged at its best.
const STEPS: [f64; 4] = [1e-3, 1e-5, 1e-7, 1e-9];
/// The error that rounding may leave in each side of a difference, relative to its terms.
const ROUNDING: f64 = 8.0 * f64::EPSILON;
/// Numbers below this are losing their digits to underflow.
const TINY: f64 = 1e-290;

/// The largest errors found in each kind of result, relative to its terms.
#[derive(Clone, Copy, Debug, Default)]
pub struct Errors {
    pub gradient: f64,
    pub jacobian: f64,
    pub hessian: f64,
}

/// How far the fast derivatives are from each of the two references.
#[derive(Clone, Copy, Debug, Default)]
pub struct Audit {
    pub dual_numbers: Errors,
    pub differences: Errors,
}

impl Errors {
    fn worst(self) -> f64 {
        self.gradient.max(self.jacobian).max(self.hessian)
    }

    /// `derivatives` has the error of the objective's derivative, and then that of each row's.
    fn include(&mut self, derivatives: &[f64], hessian: f64) {
        self.gradient = self.gradient.max(derivatives[0]);
        self.jacobian = derivatives[1..].iter().copied().fold(self.jacobian, f64::max);
        self.hessian = self.hessian.max(hessian);
    }
}

impl Audit {
    pub fn passes(&self) -> bool {
        self.dual_numbers.worst() <= 1e-9 && self.differences.worst() <= 1e-5
    }

    /// Holds `problem` to `tape` at `x`, which lies inside the box. `problem` must not round its
    /// norms. Nothing if a derivative is undefined there.
    pub fn at(tape: &Tape, problem: &mut dyn Problem, x: &[f64], random: &mut Random) -> Option<Self> {
        let bounds = &problem.polytope().bounds;
        let room = |j: usize| x[j].abs().max(1.0).min(x[j] - bounds.lower[j]).min(bounds.upper[j] - x[j]);
        let room: Vec<f64> = (0..x.len()).map(room).collect();
        let mut audit = Self::default();
        for _ in 0..DIRECTIONS {
            let mut direction = || room.iter().map(|room| room * random.between(-1.0, 1.0)).collect();
            let (u, v) = (direction(), direction());
            let probe = Probe { x, u, v, weights: random.direction(1 + problem.row_bounds().len()) };
            audit.include(&probe, &forward(tape, &probe)?, problem);
        }
        Some(audit)
    }

    fn include(&mut self, probe: &Probe<'_>, plain: &[Traced], problem: &mut dyn Problem) {
        let Some(point) = probe.moved(problem, 0.0) else {
            return self.dual_numbers.include(&[f64::INFINITY; 2], f64::INFINITY);
        };
        let derivatives = derivatives(&point, &probe.u);
        let hessian = problem.hessian(probe.x, probe.weights[0], &probe.weights[1..]);
        let second = vector::dot(&probe.v, &hessian.times(&probe.u));
        let lagrangian = Traced::sum(0.0, probe.weights.iter().copied().zip(plain));

        let of_derivative =
            |(fast, plain): (&f64, &Traced)| error(fast - plain.value.eps1, 0.0, plain.size.eps1);
        self.dual_numbers.include(
            &derivatives.iter().zip(plain).map(of_derivative).collect::<Vec<_>>(),
            error(second - lagrangian.value.eps1eps2, 0.0, lagrangian.size.eps1eps2),
        );

        let (mut of_derivatives, mut of_second) = (vec![f64::INFINITY; plain.len()], f64::INFINITY);
        for step in STEPS {
            let Some((ahead, behind)) = probe.moved(problem, step).zip(probe.moved(problem, -step)) else {
                continue;
            };
            let judge = |fast: f64, rise: f64, terms: f64, size: f64| {
                error(fast - rise / (2.0 * step), ROUNDING * terms / step, size)
            };
            for (i, (a, b)) in values(&ahead).zip(values(&behind)).enumerate() {
                of_derivatives[i] =
                    of_derivatives[i].min(judge(derivatives[i], a - b, plain[i].size.re, plain[i].size.eps1));
            }
            let (rise, size) = (
                probe.directional_derivative(&ahead) - probe.directional_derivative(&behind),
                lagrangian.size,
            );
            of_second = of_second.min(judge(second, rise, size.eps2, size.eps1eps2));
        }
        self.differences.include(&of_derivatives, of_second);
    }
}

/// The part of `difference` that `noise` does not explain, relative to `size`.
fn error(difference: f64, noise: f64, size: f64) -> f64 {
    if difference.is_nan() { f64::INFINITY } else { (difference.abs() - noise).max(0.0) / size.max(TINY) }
}

/// A point, two directions from it, and a weight for the objective and for each row.
struct Probe<'a> {
    x: &'a [f64],
    u: Vec<f64>,
    v: Vec<f64>,
    weights: Vec<f64>,
}

impl Probe<'_> {
    fn moved(&self, problem: &mut dyn Problem, step: f64) -> Option<Point> {
        let mut x = self.x.to_vec();
        vector::add_scaled(&mut x, step, &self.u);
        Point::with_gradients(problem, x)
    }

    /// The derivative of the weighted sum along `v`.
    fn directional_derivative(&self, point: &Point) -> f64 {
        vector::dot(&self.weights, &derivatives(point, &self.v))
    }
}

fn values(point: &Point) -> impl Iterator<Item = f64> {
    [point.objective].into_iter().chain(point.rows.iter().copied())
}

fn derivatives(point: &Point, direction: &[f64]) -> Vec<f64> {
    [vec![vector::dot(&point.gradient, direction)], point.jacobian.times(direction)].concat()
}

/// A value with its derivatives along `u`, along `v` and along both.
#[derive(Clone, Copy)]
struct Traced {
    value: Dual,
    /// The scale of the rounding in each of the four. For a sum, it is what that would be if no terms cancelled.
    size: Dual,
}

impl Traced {
    fn new(value: Dual) -> Self {
        let Dual { re, eps1, eps2, eps1eps2 } = value;
        Self { value, size: Dual::new(re.abs(), eps1.abs(), eps2.abs(), eps1eps2.abs()) }
    }

    fn sum<'a>(constant: f64, terms: impl Iterator<Item = (f64, &'a Self)>) -> Self {
        terms.fold(Self::new(constant.into()), |sum, (weight, term)| Self {
            value: sum.value + term.value * weight,
            size: sum.size + term.size * weight.abs(),
        })
    }

    /// The error of `a b` is `|a| δb + δa |b| + δa δb`. The product of the sizes would be a bound too, but
    /// one that overflows along a recurrence.
    fn times(&self, other: &Self) -> Self {
        let (a, b) = (Self::new(self.value).size, Self::new(other.value).size);
        let size = a * other.size + self.size * b + self.size * other.size * f64::EPSILON;
        Self { value: self.value * other.value, size }
    }

    /// By the second-order Taylor expansion, which is exact for these dual numbers.
    fn call(function: &dyn External, arguments: &[Self]) -> Self {
        let (n, x) = (arguments.len(), Vec::from_iter(arguments.iter().map(|u| u.value.re)));
        let (mut gradient, mut hessian) = (vec![0.0; n], vec![0.0; n * n]);
        let value = function.evaluate(&x, Some([&mut gradient, &mut hessian]));
        let step = |u: &Self| Self { value: u.value - u.value.re, size: u.size - u.size.re };
        let steps: Vec<Self> = arguments.iter().map(step).collect();
        let products: Vec<Self> = (0..n * n).map(|k| steps[k / n].times(&steps[k % n])).collect();
        let second = hessian.iter().map(|entry| 0.5 * entry).zip(&products);
        Self::sum(value, gradient.into_iter().zip(&steps).chain(second))
    }

    fn apply(self, function: Function) -> Self {
        let (own, u) = (Self::new(apply(function, Dual::new(self.value.re, 1.0, 1.0, 0.0))).size, self.size);
        let (derivative, second) = (own.eps1, own.eps1eps2);
        let both = derivative * u.eps1eps2 + second * u.eps1 * u.eps2;
        let size = Dual::new(own.re + derivative * u.re, derivative * u.eps1, derivative * u.eps2, both);
        Self { value: apply(function, self.value), size }
    }
}

/// The objective and then each row, unless one of them is undefined.
fn forward(tape: &Tape, Probe { x, u, v, .. }: &Probe<'_>) -> Option<Vec<Traced>> {
    let mut slots: Vec<Traced> =
        (0..x.len()).map(|j| Traced::new(Dual::new(x[j], u[j], v[j], 0.0))).collect();
    let trace = |Entry { terms, constant }: Entry<'_>, slots: &[Traced]| {
        Traced::sum(constant, terms.iter().map(|(slot, weight)| (weight, &slots[slot])))
    };
    let row = |row: usize, slots: &[Traced]| trace(tape.rows.entry(row), slots);
    for run in &tape.runs {
        let arguments: Vec<Traced> = run.rows.clone().map(|index| row(index, &slots)).collect();
        match run.operation {
            Operation::Smooth(function) => slots.extend(arguments.iter().map(|u| u.apply(function))),
            Operation::Product => slots.extend(arguments.as_chunks().0.iter().map(|[a, b]| a.times(b))),
            Operation::Totals => {
                for total in &tape.totals {
                    let terms = (0..total.weights.len())
                        .map(|i| trace(total.argument(i), &slots).apply(total.function));
                    let terms: Vec<Traced> = terms.collect();
                    slots.push(Traced::sum(0.0, total.weights.iter().copied().zip(&terms)));
                }
            }
            Operation::Max(_) | Operation::Select => {
                let own = arguments.chunks(run.operation.arity());
                slots.extend(own.map(|own| own[run.operation.choose(|k| own[k].value.re)]));
            }
            Operation::External { number, arguments: n } => {
                let own: Vec<Traced> = arguments.into_iter().step_by(n as usize).collect();
                slots.push(Traced::call(&*tape.externals[number as usize], &own));
            }
            Operation::Shift => {
                let maximum = arguments.iter().map(|u| u.value.re).fold(f64::NEG_INFINITY, f64::max);
                slots.push(Traced::new(maximum.into()));
            }
        }
    }
    let outputs: Vec<Traced> = (tape.objective()..tape.rows.len()).map(|index| row(index, &slots)).collect();
    let is_defined =
        |Traced { size, .. }: &Traced| (size.re + size.eps1 + size.eps2 + size.eps1eps2).is_finite();
    outputs.iter().all(is_defined).then_some(outputs)
}

/// Each function as num-dual has it, rearranged only where that would overflow.
fn apply(function: Function, u: Dual) -> Dual {
    match function {
        Function::Power(p) if f64::from(p as i32) == p => u.powi(p as i32),
        Function::Power(p) => u.powf(p),
        Function::Norm => u.sqrt(),
        Function::Exp => u.exp(),
        Function::Log => u.ln(),
        Function::Log1p => u.ln_1p(),
        Function::Sin => u.sin(),
        Function::Cos => u.cos(),
        Function::Tan => u.tan(),
        Function::Asin => u.asin(),
        Function::Acos => u.acos(),
        Function::Atan => u.atan(),
        Function::Sinh => u.sinh(),
        Function::Cosh => u.cosh(),
        Function::Tanh if u.re.abs() > 1.0 => apply(Function::Sigmoid, u * 2.0) * 2.0 - 1.0,
        Function::Tanh => u.tanh(),
        Function::Sigmoid if u.re > 0.0 => ((-u).exp() + 1.0).recip(),
        Function::Sigmoid => u.exp() / (u.exp() + 1.0),
        Function::Softplus if u.re > 0.0 => u + (-u).exp().ln_1p(),
        Function::Softplus => u.exp().ln_1p(),
        Function::XLogX => u * u.ln(),
        Function::Expm1 => u.exp_m1(),
        Function::Log2 => u.log2(),
        Function::Log10 => u.log10(),
        Function::Asinh => u.asinh(),
        Function::Acosh => u.acosh(),
        Function::Atanh => u.atanh(),
        Function::Erf => integral(function, u, |t| (-t * t).exp() * 2.0 / PI.sqrt()),
        Function::NormalCdf => integral(function, u, |t| (-t * t / 2.0).exp() / TAU.sqrt()),
        Function::NormalPdf => (-u * u / 2.0).exp() / TAU.sqrt(),
        // The asymptotic series of `Φ`, where it is about to underflow.
        Function::LogNormalCdf if u.re < -30.0 => {
            let series = (1..=8)
                .rev()
                .fold(Dual::from_re(1.0), |rest, k| -rest * f64::from(2 * k - 1) / (u * u) + 1.0);
            -u * u / 2.0 + (-series / u / TAU.sqrt()).ln()
        }
        Function::LogNormalCdf if u.re > 0.0 => (-apply(Function::NormalCdf, -u)).ln_1p(),
        Function::LogNormalCdf => apply(Function::NormalCdf, u).ln(),
        // Stirling's series, after the recurrence.
        Function::LogGamma if (0.0..40.0).contains(&u.re) => apply(function, u + 1.0) - u.ln(),
        Function::LogGamma => {
            let series = u.recip() / 12.0 - u.powi(-3) / 360.0 + u.powi(-5) / 1260.0;
            (u - 0.5) * u.ln() - u + TAU.ln() / 2.0 + series
        }
        Function::Huber(d) if u.re.abs() > d => (apply(Function::Abs, u) - d / 2.0) * d,
        Function::Huber(_) => u * u / 2.0,
        Function::SignedSquare => u * apply(Function::Abs, u),
        Function::Abs if u.re < 0.0 => -u,
        Function::Abs | Function::Concave => u,
        Function::Sign | Function::Step | Function::Floor | Function::Ceil | Function::Round => {
            function.at(u.re).into()
        }
    }
}

/// A function that is defined as the integral of `derivative`.
fn integral(function: Function, u: Dual, derivative: impl Fn(Dual) -> Dual) -> Dual {
    let Dual { re: first, eps1: second, .. } = derivative(Dual::new(u.re, 1.0, 0.0, 0.0));
    let both = first * u.eps1eps2 + second * u.eps1 * u.eps2;
    Dual::new(function.at(u.re), first * u.eps1, first * u.eps2, both)
}
