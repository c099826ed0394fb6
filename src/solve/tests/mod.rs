//! A confined solve evaluates only points of the polytope.

mod derivatives;

use std::ops::ControlFlow;
use std::time::Instant;

use super::formulation::Formulation;
use crate::compile::tests::compile;
use crate::engine::{self, Budget, Guess, Polytope, Problem, Progress, Settings, Status};
use crate::linalg::{Bounds, Csr, Hessian, Random};

/// Checks each point at which derivatives are asked for, as they are at every iterate.
struct Watched<P>(P, usize);

impl<P: Problem> Problem for Watched<P> {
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
        let Polytope { bounds, rows, row_bounds, .. } = self.polytope();
        assert!((0..x.len()).all(|j| bounds.excess(j, x[j]) == 0.0));
        for (i, row) in rows.iter().enumerate() {
            let excess = row_bounds.excess(i, row.dot(x));
            assert!(excess.abs() <= 1e-9 * row.dot_magnitude(x).max(1.0), "row {i} is off by {excess}");
        }
        self.1 += 1;
        self.0.first_derivatives(x, gradient, jacobian);
    }

    fn hessian(&mut self, x: &[f64], objective: f64, multipliers: &[f64]) -> Hessian {
        self.0.hessian(x, objective, multipliers)
    }
}

#[test]
fn every_iterate_of_a_confined_solve_lies_in_the_polytope() {
    for seed in 0..60 {
        let (n, mut random) = (if seed % 20 == 0 { 300 } else { 4 + seed as usize % 9 }, Random::new(seed));
        let [inside, start, target, a, b] = [(); 5].map(|()| random.direction(n));
        let text = format!(
            "param c = {inside:?}  param a = {a:?}  param b = {b:?}  param n = {n}
             var x[n] in [-1, 1] start {start:?}
             let d = x - c
             minimize sum(sin(3 * x + a)) + sumsq(x - 2 * {target:?})
             subject to level: dot(a, d) == 0
                 again: 2 * dot(a, d) == 0
                 faces[i in 1..n - 2]: a[i] * d[i] + b[i] * d[i + 1] - d[i + 2] <= 0.1
                 balls[i in 1..n - 1]: d[i]^2 + d[i + 1]^2 <= 0.5"
        );
        let model = compile(&text).unwrap();
        let (stage, settings) = (Formulation::new(&model).unwrap(), Settings::default());
        let mut watched = Watched(stage.problem(0.0), 0);
        let guess = Guess {
            x: &stage.start,
            multipliers: None,
            convex_rows: true,
            convex: false,
            essential: n,
            confined: true,
        };
        let observer = &mut |_: &Progress| ControlFlow::Continue(());
        let solution = engine::solve(
            &mut watched,
            guess,
            &settings,
            &mut Budget::new(&settings, Instant::now(), observer),
        );
        assert_eq!(solution.ok().map(|solution| solution.status), Some(Status::Solved), "seed {seed}");
        assert!(watched.1 > 2);
    }
}
