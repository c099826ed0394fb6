//! Seeded random problems, each built around a KKT point that is chosen first.
//!
//! The objective is convex on the polytope, though not off it, so that point is the only answer.

use std::fmt::Write;
use std::ops::ControlFlow;

use fastrand::Rng;
use imela::{Model, Settings, Solution, Status};

/// A row in the distance `d` from the answer: `Σ slope · d + bend · (d² or exp(d) - 1 - d)`.
#[derive(Clone)]
struct Row {
    terms: Vec<(usize, f64, f64)>,
    equality: bool,
    slack: f64,
    multiplier: f64,
}

#[derive(Clone)]
struct Planted {
    answer: Vec<f64>,
    start: Vec<f64>,
    bounds: Vec<(f64, f64)>,
    rows: Vec<Row>,
    gradient: Vec<f64>,
    /// What the variables, the rows and the objective are multiplied by.
    units: (Vec<f64>, Vec<f64>, f64),
    /// The objective's value at the answer.
    offset: f64,
}

fn between(rng: &mut Rng, low: f64, high: f64) -> f64 {
    low + (high - low) * rng.f64()
}

impl Planted {
    /// A `degenerate` problem has repeated rows, more active limits than variables, and active
    /// limits without a multiplier.
    fn new(seed: u64, n: usize, degenerate: bool) -> Self {
        let rng = &mut Rng::with_seed(seed);
        let answer: Vec<f64> = (0..n).map(|_| between(rng, -3.0, 3.0)).collect();
        let start =
            answer.iter().map(|x| if rng.bool() { 0.0 } else { x + between(rng, -4.0, 4.0) }).collect();
        let (mut bounds, mut rows, mut gradient) = (Vec::new(), Vec::<Row>::new(), vec![0.0; n]);
        // Each active limit leads with a variable of its own, which keeps their gradients independent.
        for (j, &x) in answer.iter().enumerate() {
            let pull =
                |rng: &mut Rng| if degenerate && rng.u8(..3) == 0 { 0.0 } else { between(rng, 0.2, 3.0) };
            let room = |rng: &mut Rng| if rng.bool() { f64::INFINITY } else { between(rng, 0.5, 5.0) };
            let held = rng.u8(..4) == 0;
            bounds.push((if held { x } else { x - room(rng) }, x + room(rng)));
            gradient[j] += if held { pull(rng) } else { 0.0 };
            for round in 0..2 {
                let active = if degenerate { rng.bool() } else { round == 0 && !held && rng.u8(..3) > 0 };
                let (curved, equality) = (rng.bool(), rng.u8(..4) == 0);
                let term = |k: usize| {
                    let slope = if k == j { between(rng, 1.0, 2.0) } else { between(rng, -0.5, 0.5) };
                    (k, slope, if curved { between(rng, 0.1, 1.0) } else { 0.0 })
                };
                let terms: Vec<_> = (j..n.min(j + 3)).map(term).collect();
                let equality = equality && active && !curved;
                let (slack, multiplier) =
                    if active { (0.0, pull(rng)) } else { (between(rng, 0.3, 3.0), 0.0) };
                terms.iter().for_each(|&(k, slope, _)| gradient[k] -= multiplier * slope);
                rows.push(Row { terms, equality, slack, multiplier });
            }
            if degenerate && rng.u8(..3) == 0 {
                rows.push(Row { multiplier: 0.0, ..rows[rng.usize(..rows.len())].clone() });
            }
        }
        Self {
            units: (vec![1.0; n], vec![1.0; rows.len()], 1.0),
            offset: 1.0,
            answer,
            start,
            bounds,
            rows,
            gradient,
        }
    }

    fn rescaled(mut self, seed: u64, decades: i32) -> Self {
        let (rng, (variables, rows, objective)) = (&mut Rng::with_seed(seed), &mut self.units);
        for unit in variables.iter_mut().chain(rows).chain([objective]) {
            *unit = 10_f64.powi(rng.i32(-decades..=decades));
        }
        self
    }

    fn expression(row: &Row) -> String {
        let term = |&(k, slope, bend): &(usize, f64, f64)| match k % 3 {
            _ if bend == 0.0 => format!("{slope} * d{k}"),
            0 => format!("{slope} * d{k} + {bend} * (exp(d{k}) - 1 - d{k})"),
            _ => format!("{slope} * d{k} + {bend} * d{k}^2"),
        };
        row.terms.iter().map(term).collect::<Vec<_>>().join(" + ")
    }

    fn text(&self) -> String {
        let (mut text, mut objective, n) = (String::new(), self.offset.to_string(), self.answer.len());
        for (j, unit) in self.units.0.iter().enumerate() {
            let [lower, upper, start] = [self.bounds[j].0, self.bounds[j].1, self.start[j]].map(|v| v * unit);
            let start = start.clamp(lower, upper);
            writeln!(text, "var x{j} in [{lower}, {upper}] start {start}").unwrap();
            writeln!(text, "let d{j} = x{j} / {unit} - {}", self.answer[j]).unwrap();
            let (slope, next) = (self.gradient[j], (j + 1) % n);
            write!(objective, " + {slope} * d{j} + d{j}^2 + 0.3 * d{j} * d{next} + 0.1 * d{j}^4").unwrap();
        }
        for (i, (row, unit)) in self.rows.iter().zip(&self.units.1).enumerate() {
            let (expression, sense) = (Self::expression(row), if row.equality { "==" } else { "<=" });
            writeln!(text, "subject to c{i}: {unit} * ({expression}) {sense} {}", unit * row.slack).unwrap();
            if row.equality && i % 2 == 0 {
                write!(objective, " - 2 * ({expression} - {})^2", row.slack).unwrap();
            }
        }
        text + &format!("minimize {} * ({objective})\n", self.units.2)
    }

    /// Solves, and holds the point to `precision` in the problem's first units.
    fn solve(&self, precision: f64) -> Solution {
        let text = self.text();
        let solution = Model::new(&text).solve().unwrap();
        let error = |j: usize| (solution[&*format!("x{j}")][0] / self.units.0[j] - self.answer[j]).abs();
        let error = (0..self.answer.len()).map(error).fold(0.0, f64::max);
        assert_eq!(solution.status(), Status::Solved, "\n{text}");
        assert!(error <= precision, "off by {error}:\n{text}");
        solution
    }
}

/// Seeds with sizes: many small problems, and a few for the sparse factorisation.
fn problems(count: u64) -> impl Iterator<Item = (u64, usize)> {
    (0..count).map(|seed| (seed, if seed % 40 == 39 { 250 } else { 2 + seed as usize % 11 }))
}

#[test]
fn the_planted_point_and_its_multipliers_are_found() {
    for (seed, n) in problems(80) {
        let planted = Planted::new(seed, n, false);
        let solution = planted.solve(1e-5);
        for (row, constraint) in planted.rows.iter().zip(solution.constraints()) {
            assert!((constraint.dual[0] + row.multiplier).abs() < 1e-4, "seed {seed}, {}", constraint.name);
        }
    }
}

#[test]
fn it_is_found_among_degenerate_constraints() {
    // Without an interior, a violation of ε leaves room to move by its square root.
    problems(80).for_each(|(seed, n)| drop(Planted::new(seed, n, true).solve(3e-3)));
}

#[test]
fn it_survives_rescaling_variables_rows_and_objective() {
    problems(80).for_each(|(seed, n)| drop(Planted::new(seed, n, false).rescaled(seed, 4).solve(1e-3)));
}

#[test]
fn the_answer_is_the_same_in_any_units_with_any_offset_and_in_any_order() {
    for (seed, n) in problems(78) {
        let (mut planted, rng) = (Planted::new(seed, n, false), &mut Rng::with_seed(seed));
        rng.shuffle(&mut planted.rows);
        planted.offset = between(rng, -1.0, 1.0) * 10_f64.powi(rng.i32(0..=9));
        planted.rescaled(seed, 9).solve(1e-5);
    }
}

#[test]
fn it_is_found_among_thousands_of_variables() {
    Planted::new(1, 2000, false).solve(1e-5);
}

/// Without an iteration to take, a warm start is solved only if it passes the test as it is.
#[test]
fn a_solution_passes_in_any_units_and_a_point_beside_it_does_not() {
    let mut settings = Settings::default();
    settings.max_iterations = Some(0);
    for (seed, n) in problems(39) {
        let planted = Planted::new(seed, n, false).rescaled(seed, 9);
        let status = |start: &Solution| {
            let solution = Model::new(planted.text())
                .start_from(start)
                .solve_with(&settings, |_, _| ControlFlow::Continue(()));
            solution.unwrap().status()
        };
        assert_eq!(status(&planted.solve(1e-5)), Status::Solved, "seed {seed}");
        let mut beside = planted.clone();
        beside.answer[seed as usize % n] += 1e-3;
        beside.bounds[seed as usize % n].0 += 1e-3;
        assert_eq!(status(&beside.solve(1e-5)), Status::Limit, "seed {seed}");
    }
}

#[test]
fn each_dual_is_the_slope_of_the_optimal_value() {
    const STEP: f64 = 1e-3;
    for (seed, n) in problems(12) {
        let planted = Planted::new(seed, n.min(12), false);
        for (i, constraint) in planted.solve(1e-5).constraints().iter().enumerate() {
            let optimum = |shift: f64| {
                let mut shifted = planted.clone();
                shifted.rows[i].slack += shift;
                shifted.solve(0.1).objective()
            };
            let slope = (optimum(STEP) - optimum(-STEP)) / (2.0 * STEP);
            assert!((slope - constraint.dual[0]).abs() < 1e-3, "seed {seed}, {}: {slope}", constraint.name);
        }
    }
}

#[test]
fn one_request_to_stop_ends_the_solve_whichever_way_it_is_going() {
    for n in [8, 250] {
        let mut calls = 0;
        let solution =
            Model::new(Planted::new(0, n, false).text()).solve_with(&Settings::default(), |_, _| {
                calls += 1;
                if calls == 2 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
            });
        assert_eq!((solution.unwrap().status(), calls), (Status::Interrupted, 2));
    }
}
