//! The paper's lemma, proposition and theorem, on problems whose constants are known exactly.

use std::time::Instant;

use super::theory::{Constants, ErrorBound, Guarantee};
use super::*;
use crate::engine::{Budget, Polytope, Problem};
use crate::linalg::{Bounds, Csr, Hessian, Random, vector};

/// A function of two variables: `Σ_j a_j x_j² + b_j x_j`, plus a constant.
#[derive(Clone, Copy)]
struct Quadratic {
    a: [f64; 2],
    b: [f64; 2],
    constant: f64,
}

impl Quadratic {
    fn at(self, x: &[f64]) -> f64 {
        (0..2).map(|j| (self.a[j] * x[j] + self.b[j]) * x[j]).sum::<f64>() + self.constant
    }

    fn slope(self, x: &[f64], j: usize) -> f64 {
        2.0 * self.a[j] * x[j] + self.b[j]
    }
}

/// Minimise `f` over `[-1, 1]²` with each `g <= 0`.
struct Square {
    f: Quadratic,
    g: Vec<Quadratic>,
    polytope: Polytope,
    limits: Bounds,
}

impl Problem for Square {
    fn polytope(&self) -> &Polytope {
        &self.polytope
    }

    fn row_bounds(&self) -> &Bounds {
        &self.limits
    }

    fn values(&mut self, x: &[f64], rows: &mut [f64]) -> f64 {
        rows.iter_mut().zip(&self.g).for_each(|(row, g)| *row = g.at(x));
        self.f.at(x)
    }

    fn first_derivatives(&mut self, x: &[f64], gradient: &mut [f64], jacobian: &mut Csr) {
        (0..2).for_each(|j| gradient[j] = self.f.slope(x, j));
        jacobian.clear();
        for g in &self.g {
            (0..2).for_each(|j| jacobian.push(j, g.slope(x, j)));
            jacobian.end_row();
        }
    }

    fn hessian(&mut self, _: &[f64], _: f64, _: &[f64]) -> Hessian {
        unreachable!("the published methods use first derivatives only")
    }
}

/// `x`, `z` and `λ`.
#[derive(Clone)]
struct Iterate {
    x: Vec<f64>,
    centre: Vec<f64>,
    multipliers: Vec<f64>,
}

const SMOOTHNESS: f64 = 2.0;
const WEIGHT: f64 = 4.0;

impl Square {
    fn new(f: Quadratic, g: Vec<Quadratic>) -> Self {
        let limits = Bounds { lower: vec![f64::NEG_INFINITY; g.len()], upper: vec![0.0; g.len()] };
        let polytope = Polytope::of_box(Bounds { lower: vec![-1.0; 2], upper: vec![1.0; 2] });
        Self { f, g, limits, polytope }
    }

    /// A saddle, outside whose disc of radius ½ it is not feasible. Over the square, `|∇f| <= 3√2`,
    /// `|g| <= 7/4` and `|∇g| <= 2√2`.
    fn saddle_in_disc(random: &mut Random) -> (Self, Constants) {
        let a = [random.between(-1.0, 0.0), random.between(0.0, 1.0)];
        let f = Quadratic { a, b: [random.between(-1.0, 1.0), random.between(-1.0, 1.0)], constant: 0.0 };
        let constants = Constants {
            smoothness: SMOOTHNESS,
            gradient_bound: 18.0_f64.sqrt(),
            constraint_bound: 8.0_f64.sqrt(),
            diameter: 8.0_f64.sqrt(),
            objective_spread: 6.0,
            constraints: 1,
            slater_margin: 0.25,
        };
        (Self::new(f, vec![Quadratic { a: [1.0; 2], b: [0.0; 2], constant: -0.25 }]), constants)
    }

    /// The first iterates of Algorithm 1 with `[τ, θ, c]`.
    fn iterates(&mut self, start: Vec<f64>, [tau, theta, c]: [f64; 3], count: usize) -> Vec<Iterate> {
        use Parameter::*;
        // The inner solver tests the gradient mapping, which is at least half of the paper's `ε_t`.
        let given =
            [(Smoothness, SMOOTHNESS), (ProximalWeight, WEIGHT), (DualStep, tau), (CentreStep, theta)];
        let parameters = given.into_iter().chain([(InnerTolerance, 0.5 * c)]).collect();
        let settings = Settings { method: Method::ImelaApg, parameters, ..Settings::default() };
        let guess = Guess { x: &start, convex_rows: true, essential: 2, ..Guess::default() };
        let point = Point::with_gradients(self, start.clone()).unwrap();
        let mut state = State::new(self, point, &guess, &settings);
        let mut scheme = scheme(settings.method, &state);
        let observer = &mut |_: &_| Continue(());
        let budget = &mut Budget::new(&settings, Instant::now(), observer);
        let run = &mut Run::new(self, 0.0, budget);

        let mut all =
            vec![Iterate { x: start.clone(), centre: start, multipliers: state.multipliers.clone() }];
        for t in 0..count {
            assert!(iterate(scheme.as_mut(), &mut state, run).is_continue());
            let x = state.point.x.clone();
            let centre = all[t].centre.iter().zip(&x).map(|(z, x)| z + theta * (x - z)).collect();
            all.push(Iterate { x, centre, multipliers: state.multipliers.clone() });
        }
        all
    }

    /// `L_p(x, z, λ)`, for one constraint.
    fn lagrangian(&self, x: &[f64], z: &[f64], lambda: f64) -> f64 {
        self.f.at(x) + lambda * self.g[0].at(x) + 0.5 * WEIGHT * squared_distance(x, z)
    }

    /// `x(λ, z)`, in closed form.
    fn minimiser(&self, z: &[f64], lambda: f64) -> [f64; 2] {
        let (f, g) = (self.f, self.g[0]);
        let free = |j: usize| {
            (WEIGHT * z[j] - f.b[j] - lambda * g.b[j]) / (WEIGHT + 2.0 * (f.a[j] + lambda * g.a[j]))
        };
        [0, 1].map(|j| free(j).clamp(-1.0, 1.0))
    }

    /// `x(z)`, by bisection on its multiplier.
    fn proximal_point(&self, z: &[f64]) -> [f64; 2] {
        let (mut low, mut high) = (0.0, 1e3);
        for _ in 0..100 {
            let middle = 0.5 * (low + high);
            *(if self.g[0].at(&self.minimiser(z, middle)) > 0.0 { &mut low } else { &mut high }) = middle;
        }
        self.minimiser(z, high)
    }

    /// `φ = L_p(x, z, λ) - 2 d(λ, z) + 2 v(z)`.
    fn potential(&self, Iterate { x, centre: z, multipliers }: &Iterate) -> f64 {
        let lambda = multipliers[0];
        self.lagrangian(x, z, lambda) - 2.0 * self.lagrangian(&self.minimiser(z, lambda), z, lambda)
            + 2.0 * self.lagrangian(&self.proximal_point(z), z, 0.0)
    }
}

fn squared_distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b).powi(2)).sum()
}

#[test]
fn multipliers_stay_within_the_lemmas_bound() {
    let (mut random, mut nearest) = (Random::new(1), 0.0_f64);
    for tau in [0.06, 1.0, 30.0, 1000.0].into_iter().cycle().take(40) {
        let (mut problem, constants) = Square::saddle_in_disc(&mut random);
        let bound = constants.multiplier_bound(WEIGHT, tau);
        for iterate in problem.iterates(random.direction(2), [tau, random.between(0.05, 1.0), 0.9], 100) {
            nearest = nearest.max(iterate.multipliers[0] / bound);
        }
    }
    assert!(nearest <= 1.0, "a multiplier was {nearest} times the bound");
    assert!(nearest > 0.01, "the runs never tried the bound");
}

#[test]
fn the_potential_falls_as_the_proposition_says() {
    let (mut random, convexity) = (Random::new(2), WEIGHT - SMOOTHNESS);
    for c in [1e-8, 0.5].into_iter().cycle().take(20) {
        let (mut problem, constants) = Square::saddle_in_disc(&mut random);
        let (tau, theta) =
            (convexity / (4.0 * constants.constraint_bound.powi(2)), convexity / (18.0 * WEIGHT));
        let iterates = problem.iterates(random.direction(2), [tau, theta, c], 200);
        for (t, pair) in iterates.windows(2).enumerate() {
            let (now, next) = (&pair[0], &pair[1]);
            let exact = problem.minimiser(&now.centre, next.multipliers[0]);
            let g = problem.g[0].at(&exact);
            let off_cone = if next.multipliers[0] > 0.0 { g } else { g.max(0.0) };
            let promised = convexity / 4.0 * squared_distance(&now.x, &exact)
                - 6.0 * WEIGHT * theta * squared_distance(&exact, &problem.proximal_point(&now.centre))
                + WEIGHT / (6.0 * theta) * squared_distance(&now.centre, &next.centre)
                + tau * off_cone * off_cone
                - (c / (t + 1) as f64).powi(2) / (2.0 * convexity);
            let fall = problem.potential(now) - problem.potential(next);
            assert!(fall >= promised - 1e-12, "iteration {t}: it fell by {fall}, not {promised}");
        }
    }
}

/// The paper's `x <= 0` and `x + x² <= 0`, both kept in `g`. Their gradients at the solution are
/// both `(1, 0)`, so only the sum of the multipliers is fixed, at `-∂f/∂x = 2`.
#[test]
fn imela_converges_where_gradients_are_dependent() {
    let f = Quadratic { a: [1.0; 2], b: [-2.0, 0.0], constant: 1.0 };
    let line = Quadratic { a: [0.0; 2], b: [1.0, 0.0], constant: 0.0 };
    let mut problem = Square::new(f, vec![line, Quadratic { a: [1.0, 0.0], ..line }]);
    let last = problem.iterates(vec![0.9, -0.8], [0.5, 0.5, 0.5], 400).pop().unwrap();
    assert!(vector::norm(last.x) < 1e-9);
    assert!(last.multipliers.iter().all(|&lambda| lambda > 0.1));
    assert!((last.multipliers.iter().sum::<f64>() - 2.0).abs() < 1e-9);
}

/// The expected values come from the theorem's formulas as printed, evaluated in Python. Each case
/// has its `θ` from another of the limits, or from another exponent.
#[test]
fn the_theorems_numbers_are_those_of_its_formulas() {
    let constants = Constants {
        smoothness: 2.0,
        gradient_bound: 10.0,
        constraint_bound: 6.0,
        diameter: 5.0,
        objective_spread: 12.0,
        constraints: 2,
        slater_margin: 0.25,
    };
    let guarantee = |exponent, radius, epsilon| {
        Guarantee::new(constants, ErrorBound { exponent, constant: 4.0, radius }, &Parameters::new(), epsilon)
    };
    let cases = [
        (guarantee(1.0, 1e3, 1e-2), 8.1956283948e-08, 3.1862033720e15),
        (guarantee(1.0, 0.1, 1e-2), 6.4922168534e-15, 4.0220467969e22),
        (guarantee(1.5, 1e3, 1e-2), 1.0558103170e-12, 2.4731715150e20),
        (guarantee(2.0, 1e3, 1e-3), 8.0601989744e-20, 3.2396222578e29),
    ];
    for (found, theta, iterations) in cases {
        let pairs = [
            (found.dual_step, 1.0 / 72.0),
            (found.multiplier_bound, 622.0),
            (found.subproblem_smoothness, 1765.28167159),
            (found.centre_step, theta),
            (found.iterations, iterations),
        ];
        assert!(pairs.iter().all(|(found, expected)| (found / expected - 1.0).abs() < 1e-9), "{pairs:?}");
    }
    let nearly_one = guarantee(1.0 + 1e-9, 1e3, 1e-2).centre_step;
    assert!((nearly_one / cases[0].1 - 1.0).abs() < 1e-6);
}
