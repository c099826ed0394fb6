//! Data matrices so tall that they are shared, and built on several threads.

use super::super::Solved;
use super::*;

const ROWS: usize = 30_000;
/// Three columns of levels, one with zeros and one without.
const DATA: &str =
    "param i = 1..30000 param L = hcat(i % 3, i % 4, i % 5) param a = i % 2 param b = 1 + i % 7
    param X = hcat(a, onehot(L, drop = 1), b) var w[11] start (1..11) / 100";

/// A row of `X`, counted from 1.
fn row(i: usize) -> Vec<f64> {
    let levels =
        [3, 4, 5].into_iter().flat_map(|count| (1..count).map(move |level| usize::from(i % count == level)));
    [i % 2].into_iter().chain(levels).chain([1 + i % 7]).map(|entry| entry as f64).collect()
}

/// An entry of `X @ w` at the start.
fn score(i: usize) -> f64 {
    (1..).zip(row(i)).map(|(j, entry)| f64::from(j) / 100.0 * entry).sum()
}

#[track_caller]
fn check(formula: &str, expected: impl Iterator<Item = f64>) {
    let model = compile(&format!("{DATA} let e = {formula} show e")).unwrap();
    assert!(agree(&shown(&model).1, &expected.collect::<Vec<_>>()), "{formula}");
}

#[test]
fn tall_arrays_have_the_entries_that_a_loop_gives() {
    let all = || 1..=ROWS;
    check("X", all().flat_map(row));
    check("X[:, 4]", all().map(|i| row(i)[3]));
    check("X[a == 0, :]", all().filter(|i| i % 2 == 0).flat_map(row));
    check("rowsum(abs(-2 * X))", all().map(|i| 2.0 * row(i).iter().sum::<f64>()));
    check("standardize(hcat(a, -a))", all().flat_map(|i| if i % 2 == 0 { [-1.0, 1.0] } else { [1.0, -1.0] }));
    check("sin(b * (X @ w) + a)", all().map(|i| (row(i)[10] * score(i) + row(i)[0]).sin()));
    check("a * (X @ w)", all().map(|i| row(i)[0] * score(i)));
    check("mean(exp(X @ w))", [all().map(|i| score(i).exp()).sum::<f64>() / ROWS as f64].into_iter());
}

#[test]
fn scaling_a_shared_matrix_leaves_its_other_users_alone() {
    let model =
        compile(&format!("{DATA} let u = X @ w let s = sin(u) let t = b * u let e = s + t + u show e"));
    let expected: Vec<f64> = (1..=ROWS).map(|i| score(i).sin() + (row(i)[10] + 1.0) * score(i)).collect();
    assert!(agree(&shown(&model.unwrap()).1, &expected));
}

#[test]
fn a_rehearsal_leaves_no_matrix_behind() {
    let text = format!(
        "{DATA} let before = sum(sin(X @ w)) + cos(w[1]) minimize f: before
         then minimize 0 let e = before + cos(f * w[2]) + sum(cos(f * (X @ w))) + sin(w[3]) show e"
    );
    let mut compiler = first_stage(&source(&text), &[]).unwrap();
    let x = compiler.model().start.clone();
    compiler.next_stage(Some(Solved { objective: 3.0, x: &x })).unwrap();
    let sums: f64 = (1..=ROWS).map(|i| score(i).sin() + (3.0 * score(i)).cos()).sum();
    assert!(agree(&shown(compiler.model()).1, &[sums + 0.01_f64.cos() + 0.06_f64.cos() + 0.03_f64.sin()]));
}

#[test]
fn an_infinite_entry_is_an_error_only_where_it_is_used() {
    let model =
        |rows: &str| compile(&format!("{DATA} let u = sin(X @ w + 1 / (i - 29000)) minimize sum(u[{rows}])"));
    assert!(model("1..28999").is_ok());
    assert!(model("1..29000").map(drop).unwrap_err().message.contains("infinite"));
}
