//! Limits on time and memory, and models that must stay well within them.

use crate::harness::{Folder, assert_near, solve};

#[cfg(unix)]
#[test]
fn a_time_limit_ends_a_read_that_never_would() {
    let folder = Folder::with(&[("m.model", "data T = csv(\"pipe\") var x minimize sumsq(x - T.a)")]);
    assert!(std::process::Command::new("mkfifo").arg(folder.path("pipe")).status().unwrap().success());
    let run = folder.run("solve m.model --time-limit 0 --format json --report r.html --trace t.csv");
    assert_eq!(run.exits(1).says("time limit was reached while compiling").json()["status"], "limit");
    folder.run("check m.model --time-limit 0").exits(1).says("time limit");
    folder.run("test m.model --time-limit 0").exits(1).prints("LIMIT");
}

#[cfg(target_os = "linux")]
#[test]
fn a_model_that_outgrows_a_cap_is_refused_with_the_cause() {
    let script =
        format!("ulimit -v 500000; exec '{}' solve m.model --threads 1", env!("CARGO_BIN_EXE_imela"));
    let arrays = "param a = 1..2e7 param b = 1..2e7 param c = 1..2e7 param d = 1..2e7 var x minimize x^2";
    for (model, cause) in [(arrays, "compiling the model"), ("var x[1e6] minimize x[1]^2", "the solver")] {
        let folder = Folder::with(&[("m.model", model)]);
        let run =
            std::process::Command::new("sh").args(["-c", &script]).current_dir(folder.path("")).output();
        crate::harness::Run::from(run.unwrap()).exits(2).says("out of memory").says(cause);
    }
}

/// By symmetry each entry is `1 / (n + 1)`, and so is the objective.
#[test]
fn a_long_chain_of_lets_is_solved() {
    let links: String = (1..=999).map(|k| format!("let a{k} = a{} + x[{k}]\n", k - 1)).collect();
    let model = format!("var x[999]\nlet a0 = 0\n{links}minimize 1000 * (sumsq(x) + (a999 - 1)^2)");
    assert_near(solve(&model, "--format json").exits(0).json()["objective"].clone(), 1.0);
}

/// Only the last row has a multiplier, and each entry is 1/2.
#[test]
fn running_sums_are_solved() {
    let model = "var x[400] minimize sumsq(x - 1) subject to c[i in 1..400]: sum(x[1..i]) <= (i + 400) / 4";
    let json = solve(model, "--format json").exits(0).json();
    assert_near(json["objective"].clone(), 100.0);
    assert_near(json["constraints"]["c"]["dual"][399].clone(), -1.0);
}

/// `x[1] >= 1`, `x[n] <= 0` and each link between them, with a spare row beside each link.
fn chain(n: usize) -> String {
    let link = |i| format!("c{i}: x[{i}] >= x[{0}]\nspare{i}: x[{i}] + x[{0}] <= 9\n", i - 1);
    let links: String = (2..=n).map(link).collect();
    format!("var x[{n}]\nminimize sumsq(x)\nsubject to\nfirst: x[1] >= 1\nlast: x[{n}] <= 0\n{links}")
}

#[test]
fn a_long_conflict_is_minimal() {
    let run = solve(&chain(300), "--format json").exits(1).says("remove any one").says("20 of the 301");
    let expected = ["first".into(), "last".into()].into_iter().chain((2..=300).map(|i| format!("c{i}")));
    assert_eq!(run.json()["conflict"], serde_json::json!(expected.collect::<Vec<String>>()));
}

#[test]
fn a_conflict_search_that_is_cut_short_reports_what_it_has() {
    use std::ops::ControlFlow::{Break, Continue};

    // Crossed bounds are known before any iteration, so the observer first hears from the search.
    let model = imela::Model::new("var x, y subject to a: x >= 1 b: x <= 0 c: x + y >= 5 d: x - y >= 5");
    let solution = model.solve_with(&Default::default(), |_, _| Break(())).unwrap();
    assert_eq!(solution.status(), imela::Status::Infeasible);
    assert!(solution.conflict().starts_with(&["a".into(), "b".into()]));
    assert!(solution.explanation().unwrap().to_string().contains("may not be minimal"));
    assert_eq!(model.solve_with(&Default::default(), |_, _| Continue(())).unwrap().conflict(), ["a", "b"]);
}
