//! `imela sweep`.

use crate::harness::{FIELD, Folder, assert_near};

#[test]
fn a_sweep_gives_a_table_and_plots() {
    let folder = Folder::with(&[("m.model", FIELD)]);
    let run = folder.run("sweep m.model --param fence=20,40,80 --plot p.svg -o t.csv").exits(0);
    let row = |line: &str| line.split_whitespace().take(5).collect::<Vec<_>>().join(" ");
    let table: Vec<String> = run.out.lines().take(4).map(row).collect();
    assert_eq!(
        table,
        ["fence status area ratio width", "20 solved 50 2 10", "40 solved 200 2 20", "80 solved 800 2 40"]
    );
    assert_eq!(run.out.matches('●').count(), 3);
    assert_eq!(folder.read("p.svg").matches("<circle").count(), 3 * 3);
    assert_near(
        folder.read("t.csv").lines().last().unwrap().split(',').nth(2).unwrap().parse::<f64>().ok(),
        800.0,
    );

    folder.run("sweep m.model --param fence=20,40 --x width --y area --plot p.svg").exits(0);
    assert_eq!(folder.read("p.svg").matches("<circle").count(), 2);
    folder.run("sweep m.model --param fence=20 --y size").exits(2).says("fence, area, ratio, width, depth");
}

#[test]
fn each_solve_starts_from_the_one_before() {
    let folder = Folder::with(&[("m.model", "param a = [0, 0]\nvar x[2]\nminimize sum(exp(x - a) - x)")]);
    let json = folder.run("sweep m.model --param a=[4,5],[4,5] --format json").exits(0).json();
    let iterations = |run: usize| json["runs"][run]["solution"]["stages"][0]["iterations"].as_u64().unwrap();
    assert_near(json["runs"][1]["solution"]["variables"]["x"][1].clone(), 5.0);
    assert!(iterations(0) > 2 && iterations(1) <= 1, "{json}");
}

#[test]
fn a_range_stands_for_its_whole_numbers() {
    let run = Folder::with(&[("m.model", FIELD)]).run("sweep m.model --param fence=2..4,8 --format csv");
    let values: Vec<&str> = run.out.lines().filter_map(|line| line.split(',').next()).collect();
    assert_eq!(values, ["fence", "2", "3", "4", "8"]);
}

#[test]
fn a_value_that_fails_does_not_cost_the_others() {
    let folder = Folder::with(&[("m.model", "param cap = 1\nvar x >= 0\nmaximize x\ns.t. x <= cap")]);
    folder
        .run("sweep m.model --param cap=1,-1,2 --format csv")
        .exits(1)
        .prints("-1,infeasible,,,")
        .prints("\n2,solved,");
    folder.run("sweep m.model --param cap=1,oops --format csv").exits(2).prints("\n1,solved,").says("oops");
    folder.run("sweep m.model --param cap=1,,2").exits(2).says("empty value");
}
