//! The iteration log, and the safeguards that leave their marks in it.

use std::fs;

use crate::harness::{FIELD, Folder, Run, assert_near, solve};

fn rows(log: &str) -> Vec<Vec<&str>> {
    let rows = log.lines().map(|line| line.split_whitespace().collect::<Vec<_>>());
    rows.filter(|row| row.len() >= 9 && row[0].parse::<usize>().is_ok() && row[8].parse::<usize>().is_ok())
        .collect()
}

fn has_mark(log: &str, mark: char) -> bool {
    rows(log).iter().any(|row| row.get(9).is_some_and(|marks| marks.contains(mark)))
}

#[test]
fn the_log_has_a_line_for_each_iteration_and_leaves_the_result_alone() {
    let run = solve(FIELD, "--verbose --format json").exits(0);
    let (rows, stage) = (rows(&run.err), &run.json()["stages"][0]);
    let numbers: Vec<u64> = rows.iter().map(|row| row[0].parse().unwrap()).collect();
    assert_eq!(numbers, (0..=stage["iterations"].as_u64().unwrap()).collect::<Vec<_>>());
    assert_eq!(rows.last().unwrap()[1], "2.0000000e2");
    let logged: u64 = rows.iter().map(|row| row[8].parse::<u64>().unwrap()).sum();
    assert!((numbers.len() as u64 - 1..=stage["factorisations"].as_u64().unwrap()).contains(&logged));
    assert_eq!(run.out, solve(FIELD, "--format json").out);
}

#[test]
fn a_concave_objective_shows_the_inertia_correction() {
    assert!(has_mark(&solve("var x start 0.1 minimize cos(x)", "--verbose").exits(0).err, 'i'));
    assert!(!has_mark(&solve("var x start 0.1 minimize cosh(x)", "--verbose").exits(0).err, 'i'));
}

#[test]
fn the_polish_waits_until_the_active_set_has_settled() {
    let concave_fit = "param n = 400 var x[n] minimize sumsq(x - sqrt((1..n) / n) - 0.1 * sin(1..n))
        s.t. x[1..n - 2] - 2 * x[2..n - 1] + x[3..n] <= 0";
    let run = solve(concave_fit, "--verbose").exits(0);
    let polishes = rows(&run.err).iter().filter(|row| row.get(9).is_some_and(|it| it.contains('p'))).count();
    assert_eq!(polishes, 1, "{}", run.err);
}

#[test]
fn an_early_polish_with_a_wrong_active_set_costs_one_factorisation() {
    let noisy = "param n = 2000 param t = (0..n - 1) / (n - 1) var x[n] minimize sumsq(x - t^2 - sin(1..n))
        s.t. x[1..n - 2] - 2 * x[2..n - 1] + x[3..n] >= 0";
    let run = solve(noisy, "--verbose").exits(0);
    let polishes = rows(&run.err).into_iter().filter(|row| row.get(9).is_some_and(|it| it.contains('p')));
    let factorisations: Vec<&str> = polishes.map(|row| row[8]).collect();
    // The other one is the iteration's own.
    assert!(matches!(factorisations[..], ["2", _, ..]), "{}", run.err);
}

#[test]
fn a_quadratic_programme_that_is_convex_only_as_a_whole_is_not_searched_for_a_way_down() {
    let run = solve(
        "var x, y >= 0 minimize x^2 + y^2 - 2 * x * y + x - 3 * y s.t. x + y <= 4",
        "--verbose --format json",
    );
    let logged: u64 = rows(&run.err).iter().map(|row| row[8].parse::<u64>().unwrap()).sum();
    assert_eq!(run.json()["stages"][0]["factorisations"], logged);
    assert_near(run.json()["objective"].clone(), -5.0);
}

#[test]
fn a_convex_quadratic_programme_keeps_a_corrector_that_shortens_the_step() {
    let wavy = "param n = 2000 param t = (0..n - 1) / (n - 1) var x[n]
        minimize sumsq(x - sin(4 * pi * t) - 0.1 * sin(1..n)) s.t. x[1..n - 2] - 2 * x[2..n - 1] + x[3..n] >= 0";
    let run = solve(wavy, "--verbose").exits(0);
    assert!(!has_mark(&run.err, 'c'), "{}", run.err);
}

#[test]
fn a_linear_programme_does_not_creep_from_a_feasible_start_to_a_far_solution() {
    let wide = "param n = 40 param A[i in 1..n, j in 1..n] = sin(i * j + i) * ((i + j^2) % 4 == 0)
        var x[n] in [0, 10^(3 + 2 * sin(1..n))] maximize dot(cos(1..n), x) s.t. A @ x <= 1";
    solve(wide, "--max-iter 30").exits(0);
}

/// Solves one of `tests/cases` without the safeguards of these marks.
fn case(name: &str, without: &str, flags: &str) -> Run {
    let model =
        fs::read_to_string(format!("{}/tests/cases/{name}.model", env!("CARGO_MANIFEST_DIR"))).unwrap();
    let folder = Folder::with(&[("m.model", &model)]);
    let mut command = folder.command(&format!("solve m.model --verbose --format json {flags}"));
    command.env("IMELA_WITHOUT", without).output().unwrap().into()
}

#[test]
fn each_safeguard_has_a_case_that_fails_without_it_in_twice_the_iterations() {
    for (mark, name) in [
        ('a', "two_curves_far_out"),
        ('c', "variance_recursion"),
        ('e', "huge_start_slight_slope"),
        ('j', "cone_at_its_tip"),
        ('k', "variance_recursion"),
        ('l', "hang_glider"),
        ('m', "disjoint_discs"),
        ('n', "sphere_eigenvalue"),
        ('p', "rounding_square"),
        ('r', "zero_objective"),
        ('s', "unbounded_along_a_curve"),
        ('t', "large_multipliers"),
    ] {
        let with = case(name, "", "");
        assert!(has_mark(&with.err, mark), "{name} has no `{mark}`:\n{}", with.err);
        let with = with.json();
        let limit = 2 * with["stages"][0]["iterations"].as_u64().unwrap();
        let without = case(name, &mark.to_string(), &format!("--max-iter {limit}")).json();
        let gap = (with["objective"].as_f64().unwrap() - without["objective"].as_f64().unwrap()).abs();
        assert!(with["status"] != without["status"] || gap > 0.1, "{name} does not need `{mark}`");
    }
}

#[test]
fn active_rows_that_leave_no_freedom_leave_no_way_down() {
    let run = case("cam_shape", "", "").exits(0);
    assert!(!has_mark(&run.err, 'n'), "{}", run.err);
}

#[test]
fn the_first_restoration_hands_back_before_the_point_is_feasible() {
    let run = case("zero_objective", "", "").exits(0);
    let rows = rows(&run.err);
    let last = rows.iter().rposition(|row| row.get(9).is_some_and(|marks| marks.contains('r'))).unwrap();
    let [before, after] = [last, last + 1].map(|k| rows[k][2].parse::<f64>().unwrap());
    assert!((1e-6..=1e-3 * before).contains(&after), "{}", run.err);
}

#[test]
fn a_matrix_that_stays_indefinite_is_not_always_tried_uncorrected() {
    let run = case("hang_glider", "", "").exits(0);
    let rows = rows(&run.err);
    assert!(rows.iter().any(|row| row[8] == "1" && row.get(9).is_some_and(|marks| marks.contains('i'))));
}
