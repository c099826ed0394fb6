//! The public API, beyond what its doctests show.

use imela::nalgebra::{DMatrix, dmatrix, dvector};
use imela::{Model, Status, Table};

use crate::harness::{FIELD, assert_near};

#[test]
fn matrices_keep_their_orientation_in_and_out() {
    let a = dmatrix![1.0, 2.0; 3.0, 4.0; 5.0, 7.0];
    let b = dvector![1.0, 0.0, 2.0];
    let mut model = Model::new("param A = eye(2)  param b = ones(2)
        var x[cols(A)], W[rows(A), cols(A)]  minimize sumsq(A @ x - b) + sumsq(W - A)");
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
