//! The derivatives of seeded random models, held against plain forward mode and differences.

use fastrand::Rng;

use crate::compile::tests::compile;
use crate::engine::{Point, Polytope, Problem};
use crate::linalg::{Bounds, Csr, Hessian, Random};
use crate::solve::audit::Audit;
use crate::solve::problem::TapeProblem;
use crate::standard::{StandardForm, Tape};

/// Each `E` stands for a smaller formula. All are defined everywhere, and none grows fast.
const FORMS: [&str; 48] = [
    "E + E",
    "E - 0.3 * E",
    "E * E",
    "E * E",
    "E / (2 + sin(E))",
    "E^2",
    "sin(E)^3",
    "(1.5 + cos(E))^-2",
    "(1.1 + sin(E))^1.5",
    "(1.1 + sin(E))^0.64",
    "(2 + sin(E))^cos(E)",
    "sqrt(1 + E^2)",
    "exp(sin(E))",
    "log(1 + E^2)",
    "log1p(E^2)",
    "log(1 + exp(E))",
    "tan(sin(E))",
    "asin(0.9 * sin(E))",
    "acos(0.9 * tanh(E))",
    "atan(E)",
    "sinh(atan(E))",
    "cosh(atan(E))",
    "tanh(E)",
    "sigmoid(E)",
    "softplus(E)",
    "(2 + L) * log(2 + L)",
    "norm2([E, 1 + L^2])",
    "logsumexp([E, E, 0])",
    "expm1(sin(E))",
    "log2(1 + E^2)",
    "log10(2 + sin(E))",
    "asinh(E)",
    "acosh(2 + E^2)",
    "atanh(0.9 * sin(E))",
    "erf(E)",
    "normcdf(E)",
    "normpdf(E)",
    "log(normcdf(5 * sin(E) - 3)) / 10",
    "lgamma(1.5 + sin(E))",
    "xlogy(E, 2 + sin(E))",
    "huber(E, 0.77)",
    "huber(E, 2 + cos(E))",
    "atan2(E, 0.3 + L)",
    "L * abs(L)",
    "logdet([[2 + sin(E), 0.5 * L], [0.5 * L, 2 + cos(E)]])",
    "interp(sin(E), [-1, -0.4, 0.1, 0.5, 1], [1, 0, 2, 1.5, 0])",
    "where(L > 0.1, sqrt(L - 0.1 + 0.01) * E, E)",
    "where(L < 0.2 and L > -0.5, abs(E - 0.31) * max(E, 0.11), sign(L))",
];

fn formula(rng: &mut Rng, leaves: &[&str], depth: usize) -> String {
    let leaf = rng.choice(leaves).unwrap();
    if depth == 0 {
        return format!("({leaf})");
    }
    let form = rng.choice(FORMS).unwrap();
    let expand = |symbol| match symbol {
        'E' => {
            let depth = rng.usize(..depth);
            formula(rng, leaves, depth)
        }
        'L' => format!("tanh({leaf})"),
        _ => String::from(symbol),
    };
    format!("({})", form.chars().map(expand).collect::<String>())
}

struct Case {
    text: String,
    tape: Tape,
    polytope: Polytope,
    row_bounds: Bounds,
    x: Vec<f64>,
    /// The objective and the rows at `x`, from the model in plain arithmetic.
    as_written: Vec<f64>,
}

impl Case {
    /// Puts a random formula of `leaves` in place of each `$` in `template`.
    fn new(rng: &mut Rng, template: &str, leaves: &[&str], depth: usize) -> Self {
        let fill = |c| if c == '$' { formula(rng, leaves, depth) } else { String::from(c) };
        let text: String = template.chars().map(fill).collect();
        let model = compile(&text).unwrap_or_else(|error| panic!("{error:?} in {text}"));
        let StandardForm { tape, row_bounds, .. } = StandardForm::new(&model, &Default::default()).unwrap();
        let x = Random::new(rng.u64(..)).direction(tape.variables);
        let values = model.graph.values(&x, &model.used());
        let as_written = model.roots().map(|root| values.of(root)).collect();
        Self { text, polytope: Polytope::of_box(Bounds::free(x.len())), tape, row_bounds, x, as_written }
    }

    fn problem(&self) -> TapeProblem<'_> {
        TapeProblem::new(&self.tape, &self.polytope, &self.row_bounds)
    }

    fn audit(&self, problem: &mut dyn Problem) -> Audit {
        let audit = Audit::at(&self.tape, problem, &self.x, &mut Random::new(0));
        audit.unwrap_or_else(|| panic!("undefined: {}", self.text))
    }

    /// Every number that the problem gives.
    fn bits(&self) -> Vec<u64> {
        let problem = &mut self.problem();
        let point = Point::with_gradients(problem, self.x.clone()).unwrap();
        let hessian = problem.hessian(&self.x, 1.0, &vec![0.5; self.row_bounds.len()]);
        let Point { objective, rows, gradient, jacobian, .. } = point;
        let all = [vec![objective], rows, gradient, jacobian.values, hessian.times(&self.x)];
        all.concat().into_iter().map(f64::to_bits).collect()
    }
}

fn holds(seed: u64, count: usize, template: &str, leaves: &[&str], depth: usize) {
    let mut rng = Rng::with_seed(seed);
    for _ in 0..count {
        let case = Case::new(&mut rng, template, leaves, depth);
        let audit = case.audit(&mut case.problem());
        assert!(audit.passes(), "{audit:?} for {}", case.text);
    }
}

#[test]
fn small_models() {
    let template = "var x[4] let e = $ minimize $ + e * $ s.t. a: $ <= e b: $ == 1";
    holds(1, 400, template, &["x[1]", "x[2]", "x[3]", "x[4]", "x[1] - 2 * x[3] + 0.5", "sum(x)", "0.7"], 4);
}

#[test]
fn elements_of_very_many_variables() {
    let template = "param n = 600 var x[n] minimize $ + sumsq(x) s.t. a: $ <= 1 b: $ * x[1..50] <= 1";
    let leaves =
        ["mean(x)", "x[7]", "dot(sin(1..n), x) / 20", "sumsq(x) / n", "mean(cos(x[1..99] * x[2..100]))"];
    holds(2, 40, template, &leaves, 3);
}

#[test]
fn long_sparse_families() {
    let template = "param n = 300 var x[n + 2], t
        minimize sum($ for i in 1..n) s.t. a[i in 1..n if i % 3 != 0]: $ <= 1";
    holds(3, 40, template, &["x[i]", "x[i + 1]", "x[i + 2] - x[i]", "t", "cos(i) * x[n + 1 - i]"], 3);
}

/// A loss over the rows of a dense and of a sparse matrix, and a function of another such loss.
fn data_model(rows: usize) -> String {
    format!(
        "param m = {rows} param D[i in 1..m, j in 1..12] = sin(i * j + j^2) / 3
        param S = onehot(hcat((1..m) % 7, (1..m) % 11, (1..m) % 13)) var v[12], w[cols(S)]
        let d = D @ v let s = S @ w
        minimize mean($ for i in 1..m)^2 s.t. a: mean($ for i in 1..m) <= 1 b: mean(softplus(s)) <= 1"
    )
}

const DATA_LEAVES: [&str; 4] = ["d[i]", "s[i]", "cos(i) * s[i] + 1", "d[i] - s[i]"];

#[test]
fn losses_over_data() {
    holds(4, 15, &data_model(500), &DATA_LEAVES, 2);
}

/// A sum is one element of the tape only while nothing else needs its terms.
#[test]
fn sums_over_data_however_they_are_used() {
    let data = "param m = 400 param D[i in 1..m, j in 1..6] = sin(i * j + j^2) param c = 2 + cos(1..m)
        var y[300], v[6], z[300] let u = softplus(D @ v + c) let r = sumsq(y - z) + sum(y[1..299] * z[2..300])";
    for (objective, row, totals) in [
        ("mean(u)", "r", 1),
        ("dot(c, u) + r", "-3 * dot(c, u)", 1),
        ("sum(u)^2 * v[1] + r", "exp(mean(u))", 1),
        ("sum(u)", "dot(c, u)", 0),
        ("sum(u)", "u[7]", 0),
        ("sum(u[1..200]) + r", "sum(u[201..m])", 2),
        ("sum(u[1..300])", "sum(u[101..m])", 0),
        ("sum(u) + sumsq(D @ v - c) - mean(sigmoid(D @ v))", "r", 3),
        ("sum(c[i] * cos(dot(D[i, :], v)) for i in 1..m)", "sumsq(u)", 1),
    ] {
        let text = format!("{data} minimize {objective} s.t. {row} <= 0");
        let case = Case::new(&mut Rng::with_seed(7), &text, &[], 0);
        assert_eq!(case.tape.totals.len(), totals, "{objective}, {row}");
        let point = Point::at(&mut case.problem(), case.x.clone()).unwrap();
        for (found, written) in [point.rows[0], point.objective].into_iter().zip(&case.as_written) {
            assert!((found / written - 1.0).abs() < 1e-12, "{objective}, {row}");
        }
        assert!(case.audit(&mut case.problem()).passes(), "{objective}, {row}");
    }
}

#[test]
fn any_number_of_threads_gives_the_same_bits() {
    let mut rng = Rng::with_seed(5);
    for _ in 0..3 {
        let case = Case::new(&mut rng, &data_model(4500), &DATA_LEAVES, 1);
        let on = |threads| {
            rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| case.bits())
        };
        assert!(on(1) == on(2) && on(1) == on(5), "{}", case.text);
        assert!(case.audit(&mut case.problem()).passes(), "{}", case.text);
    }
}

/// A problem with a small error in one entry of its gradient, its Jacobian or its Hessian.
struct Faulty<'a>(TapeProblem<'a>, [f64; 3]);

impl Problem for Faulty<'_> {
    fn polytope(&self) -> &Polytope {
        self.0.polytope()
    }

    fn row_bounds(&self) -> &Bounds {
        self.0.row_bounds()
    }

    fn values(&mut self, x: &[f64], rows: &mut [f64]) -> f64 {
        self.0.values(x, rows)
    }

    fn first_derivatives(&mut self, x: &[f64], gradient: &mut [f64], jacobian: &mut Csr) {
        self.0.first_derivatives(x, gradient, jacobian);
        gradient[0] += self.1[0];
        jacobian.values[0] += self.1[1];
    }

    fn hessian(&mut self, x: &[f64], objective: f64, multipliers: &[f64]) -> Hessian {
        let mut hessian = self.0.hessian(x, objective, multipliers);
        hessian.lower.values[0] += self.1[2];
        hessian
    }
}

#[test]
fn both_references_find_one_wrong_entry() {
    let case = Case::new(&mut Rng::with_seed(6), "var x[9] minimize sum(exp(x)) s.t. sumsq(x) <= 1", &[], 0);
    for wrong in 0..3 {
        let faults = std::array::from_fn(|kind| if kind == wrong { 0.01 } else { 0.0 });
        let audit = case.audit(&mut Faulty(case.problem(), faults));
        for errors in [audit.dual_numbers, audit.differences] {
            let found = [errors.gradient, errors.jacobian, errors.hessian].map(|error| error > 1e-5);
            assert_eq!(found, faults.map(|fault| fault > 0.0), "{audit:?}");
        }
        assert!(!audit.passes());
    }
}
