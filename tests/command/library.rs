//! The public API, beyond what its doctests show.

use std::ops::ControlFlow;

use imela::nalgebra::{DMatrix, dmatrix, dvector};
use imela::num_dual::DualNum;
use imela::{Functions, Method, Model, Problem, Settings, Status, Table};

use crate::harness::{FIELD, assert_near};

#[test]
fn matrices_keep_their_orientation_in_and_out() {
    let a = dmatrix![1.0, 2.0; 3.0, 4.0; 5.0, 7.0];
    let b = dvector![1.0, 0.0, 2.0];
    let mut model = Model::new(
        "param A = eye(2)  param b = ones(2)
        var x[cols(A)], W[rows(A), cols(A)]  minimize sumsq(A @ x - b) + sumsq(W - A)",
    );
    let solution = model.set("A", &a).set("b", &b).solve().unwrap();
    let least_squares = (a.transpose() * &a).try_inverse().unwrap() * a.transpose() * b;
    assert!((solution["x"].to_vector() - least_squares).norm() < 1e-5);
    assert!((solution["W"].to_matrix() - a).norm() < 1e-5);
    assert!(model.set("A", DMatrix::<f64>::zeros(2, 2)).solve().is_err());
}

#[test]
fn a_model_is_solved_again_after_a_change_and_on_any_thread() {
    let mut model = Model::new(FIELD);
    let first = model.solve().unwrap();
    model.set("fence", 1).set("fence", 80.0).start_from(&first);
    let second = std::thread::spawn(move || model.solve()).join().unwrap().unwrap();
    assert_eq!((second.status(), second.get("height")), (Status::Solved, None));
    assert_near(second["ratio"].scalar(), 2.0);
    assert_near(second.constraint("length").unwrap().dual[0], 20.0);
    assert_near(serde_json::to_value(&second).unwrap()["objective"].clone(), 800.0);
}

#[test]
fn bad_values_are_errors() {
    let fault = |result: Result<Table, imela::Error>| result.unwrap_err().text().to_owned();
    let table = Table::default().with_numbers("a", [1.0, 2.0]).unwrap();
    assert_eq!(fault(table.clone().with_text("b", ["x"])), "column `b` has 1 rows, but the table has 2");
    assert_eq!(fault(table.clone().with_text("a", ["x", "y"])), "two columns are named `a`");
    assert_eq!(fault(table.with_numbers("b", [0.0, f64::NAN])), "row 2 of column `b` is not a number");
    assert!(Model::new(FIELD).set("fence", f64::NAN).solve().is_err());
    assert!(Model::new(FIELD).set("wall", 1).solve().unwrap_err().text().contains("wall"));
}

/// `Σ (x[i] - x[i + 1])² + Σ exp(x[i])`, with `Σ x[i]² <= 30`: enough variables for several blocks of seeds.
#[derive(Clone)]
struct Chain;

const CHAIN: &str = "param n = 19  var x[n] in [-2, 2]
    minimize sumsq(x[1..n - 1] - x[2..n]) + sum(exp(x))
    subject to nonlinear: [sumsq(x)] <= 30  linear: [x[1] - x[n]] == 1";

impl Functions for Chain {
    fn objective<D: DualNum<Primitive = f64> + Copy>(&self, x: &[D]) -> D {
        x.windows(2).map(|pair| (pair[0] - pair[1]).powi(2)).chain(x.iter().map(D::exp)).sum()
    }

    fn constraints<D: DualNum<Primitive = f64> + Copy>(&self, x: &[D]) -> Vec<D> {
        vec![x.iter().map(|&x| x * x).sum::<D>() - 30.0]
    }
}

#[test]
fn own_functions_agree_with_a_model_and_converge_as_fast() {
    let ends = (0..19).map(|i| f64::from(i == 0) - f64::from(i == 18));
    let problem = Problem::new(Chain, [0.0; 19]).bounds([(-2.0, 2.0); 19]).linear(ends, (1.0, 1.0));
    let (own, modelled) = (problem.solve().unwrap(), Model::new(CHAIN).solve().unwrap());
    assert_eq!(own.status(), Status::Solved);
    assert!((own["x"].to_vector() - modelled["x"].to_vector()).norm() < 1e-5);
    for name in ["nonlinear", "linear"] {
        assert_near(own.constraint(name).unwrap().dual[0], modelled.constraint(name).unwrap().dual[0]);
    }
    assert!(own.stages()[0].work.iterations <= modelled.stages()[0].work.iterations + 2);

    let mut published = Settings::default();
    (published.method, published.tolerance) = (Method::ImelaApg, 1e-4);
    let solve = |problem: &Problem<Chain>| problem.solve_with(&published, |_| ControlFlow::Continue(()));
    assert!((solve(&problem).unwrap().objective() - own.objective()).abs() < 1e-3);
    assert!(solve(&problem.clone().limits([(0.0, 0.0)])).unwrap_err().text().contains("equality"));

    let stopped = problem.solve_with(&Settings::default(), |_| ControlFlow::Break(()));
    assert_eq!(stopped.unwrap().status(), Status::Interrupted);
    assert_eq!(problem.limits([(-40.0, -31.0)]).solve().unwrap().status(), Status::LocallyInfeasible);
}

#[test]
fn a_problem_that_does_not_fit_together_is_an_error() {
    let problem = || Problem::new(Chain, [0.0; 2]);
    for (problem, cause) in [
        (Problem::new(Chain, []), "from 1 to 5000 variables"),
        (Problem::new(Chain, [f64::NAN]), "the start must be finite"),
        (Problem::new(Chain, [0.0]).bounds([(1e3, 1e4)]), "undefined at the start"),
        (problem().bounds([(0.0, 1.0)]), "bounds: 1 given, 2 expected"),
        (problem().bounds([(0.0, 1.0), (1.0, f64::NAN)]), "the bounds at index 1"),
        (problem().limits([(0.0, 1.0); 2]), "constraints: 1 given, 2 expected"),
        (problem().linear([1.0], (0.0, 1.0)), "linear row: 1 given, 2 expected"),
    ] {
        let error = problem.solve().unwrap_err();
        assert!(error.text().contains(cause), "{error}");
    }
}
