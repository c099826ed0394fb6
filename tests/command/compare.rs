//! `imela compare`.

use std::collections::HashMap;

use crate::harness::{FIELD, Folder, assert_near};
use crate::published::numbers;

const METHODS: [&str; 7] = ["imela", "imela-apg", "splm", "ippp", "dpalm", "ssg-static", "ssg-diminishing"];

fn table(folder: &Folder) -> Vec<HashMap<String, String>> {
    let text = folder.read("comparison/table.csv");
    let cells = |line: &str| line.split(',').map(String::from).collect::<Vec<_>>();
    let header = cells(text.lines().next().unwrap());
    text.lines().skip(1).map(|line| header.iter().cloned().zip(cells(line)).collect()).collect()
}

#[test]
fn all_methods_start_from_the_first_stages_solution_and_make_it_fairer() {
    let model = include_str!("../../models/fair_classifier.model");
    let first_stage = model.split("then minimize").next().unwrap().to_owned() + "show gap";
    let data = include_str!("../../models/loans.csv");
    let folder = Folder::with(&[("fair.model", model), ("first.model", &first_stage), ("loans.csv", data)]);
    let gap =
        folder.run("solve first.model --format json").exits(0).json()["values"]["gap"].as_f64().unwrap();
    folder.run("compare fair.model --steps 100").exits(0).prints("fair: tuned on 100 steps");

    let (rows, figure) = (table(&folder), folder.read("comparison/figure.svg"));
    assert_eq!(rows.iter().map(|row| &row["method"][..]).collect::<Vec<_>>(), METHODS);
    for row in rows {
        let (method, number) = (&row["method"], |column: &str| row[column].parse::<f64>().unwrap());
        let trace = numbers(&folder.read(&format!("comparison/fair.{method}.csv")));
        assert_near(trace[0][5] / (gap * gap / 2.0), 1.0);
        assert_eq!(trace.last().unwrap()[5], number("objective"));
        assert!(number("objective") < trace[0][5] && number("feasibility") < 1e-3, "{row:?}");
        assert!(row["status"] == "solved" || number("gradients") == 400.0, "{row:?}");
        assert_eq!(number("hessians") > 0.0, method == "imela");
        assert!(figure.contains(&format!(">{method}<")));
    }
    for label in ["objective", "infeasibility", "stationarity", "complementary slackness", "Hessians"] {
        assert!(figure.contains(label), "{label}");
    }
}

/// With `θ = 1`, SP-LM is gradient descent, and multiplies `x` by `1 - 2η` in each step.
#[test]
fn the_best_of_a_users_grid_is_run_four_times_as_long() {
    let grid = "splm theta=1 eta=0.01,0.1,1.5\n[other]\nsplm theta=1 eta=0.05";
    let model = "var x start 1 minimize x^2";
    let folder = Folder::with(&[("a<b.model", model), ("other.model", model), ("grid.txt", grid)]);
    let run = |threads| {
        let flags = "--methods splm --grid grid.txt --steps 3,5 --threads";
        folder.run(&format!("compare a<b.model other.model {flags} {threads}")).exits(0);
        table(&folder)
    };
    for rows in [run(1), run(3)] {
        let summary = |k: usize| ["chosen", "tried", "gradients"].map(|column| &rows[k][column][..]);
        assert_eq!(
            [summary(0), summary(1)],
            [["eta=0.1 theta=1", "3", "12"], ["eta=0.05 theta=1", "1", "20"]]
        );
        assert_near(rows[0]["objective"].parse::<f64>().unwrap(), 0.8_f64.powi(24));
    }
    assert!(folder.read("comparison/figure.svg").contains("a&lt;b"));
}

#[test]
fn the_printed_grids_can_be_given_back() {
    let folder = Folder::with(&[("field.model", FIELD)]);
    folder.write("grid.txt", folder.run("compare --print-grid").exits(0).out);
    folder.run("compare field.model --grid grid.txt --steps 5 --methods ippp").exits(0);
    assert_eq!(table(&folder)[0]["tried"], "5");
}

#[test]
fn a_method_that_cannot_take_a_model_is_left_out() {
    let folder = Folder::with(&[("ring.model", "var x, y start 1 minimize x s.t. x^2 + y^2 == 1")]);
    folder.run("compare ring.model").exits(0).prints("refused").says("cannot take a nonlinear equality");
    assert_eq!(table(&folder).len(), 1);
    folder.run("compare ring.model --methods splm").exits(2);
}

#[test]
fn faults_are_found_before_any_run() {
    let stuck = "var x minimize x s.t. x^2 <= -1 then minimize x^2";
    let folder = Folder::with(&[("m.model", FIELD), ("stuck.model", stuck), ("grid.txt", "\nsplm tau=")]);
    folder.run("compare m.model --grid grid.txt").exits(2).says("grid.txt:2");
    folder.run("compare m.model --steps 1,2").exits(2).says("one per model");
    folder.run("compare m.model --tol 0").exits(2).says("positive");
    folder.run("compare m.model m.model").exits(2).says("two models are named `m`");
    folder.run("compare m.model missing.model").exits(2).says("missing.model");
    folder.run("compare m.model -o grid.txt").exits(2).says("cannot create the folder");
    folder.run("compare m.model stuck.model").exits(1).says("stage 1 of `stuck` is not solved");
    assert!(!folder.path("comparison").exists());
}
