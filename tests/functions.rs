//! The special functions, pieces, and values that are only shown, against closed forms.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_4, PI};

use imela::{Model, Settings, Solution, Status};

fn solved(text: &str) -> Solution {
    let solution = Model::new(text).solve().unwrap();
    assert_eq!(solution.status(), Status::Solved, "{text}");
    solution
}

#[track_caller]
fn assert_near(found: &[f64], expected: &[f64]) {
    let agree = found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= 1e-6 * b.abs().max(1.0));
    assert!(agree && found.len() == expected.len(), "found {found:?}, expected {expected:?}");
}

fn piece_warnings(solution: &Solution) -> usize {
    solution.warnings().iter().filter(|warning| warning.text().contains("not differentiable")).count()
}

/// The value of `formula` of `u` and `v`, which must be the same for constants and for fixed variables.
fn both_ways(formula: &str, u: &str, v: &str) -> Vec<f64> {
    let constant = format!("param u = {u} param v = {v} param f = {formula} var z minimize z^2 show f");
    let variable = format!(
        "param a = {u} param b = {v} var u[len(a)], v[len(a)] minimize sumsq(u - a) + sumsq(v - b) let f = {formula} show f"
    );
    let values = solved(&constant)["f"].to_vec();
    assert_near(&solved(&variable)["f"], &values);
    values
}

#[test]
fn functions_of_two_arguments() {
    let angles = both_ways("atan2(u, v)", "[1, 1, -1, -2, 0, 1e-9]", "[1, -1, -1, 0, -3, -3]");
    assert_near(&angles, &[FRAC_PI_4, 3.0 * FRAC_PI_4, -3.0 * FRAC_PI_4, -FRAC_PI_2, PI, PI]);
    assert_near(&both_ways("xlogy(u, v)", "[0, 2]", "[0, 3]"), &[0.0, 9_f64.ln()]);
    assert_near(&both_ways("huber(u, v)", "[1, -5]", "[2, 2]"), &[0.5, 8.0]);
    assert_near(&both_ways("logdet([[u[1], v[1]], [v[1], u[2]]])", "[2, 3]", "[1, 0]"), &[5_f64.ln()]);
    assert_near(
        &both_ways("interp(u, 0..5, (0..5)^3) + v", "[0.5, 3, 7]", "[0, 0, 0]"),
        &[0.125, 27.0, 343.0],
    );
}

#[test]
fn constants_are_exact_where_users_expect_it() {
    let shown = solved(
        "param f = [log10(1000), log2(8), sign(-3), sign(0), lgamma(1), erf(0), normcdf(0)] var z minimize z^2 show f",
    );
    assert_eq!(shown["f"].as_slice(), [3.0, 3.0, -1.0, 0.0, 0.0, 0.0, 0.5]);
}

#[test]
fn a_probit_likelihood_is_solved_from_far_in_the_tail() {
    let solution = solved(
        "var z start -60 maximize 3 * log(normcdf(z)) + log(1 - normcdf(z)) let p = normcdf(z) show p",
    );
    assert_near(&solution["p"], &[0.75]);
}

#[test]
fn the_most_likely_precision_matrix_is_the_inverse_of_the_covariance() {
    let solution = solved(
        "param S = [[2, 1], [1, 1]] var K[2, 2] start eye(2) maximize logdet(K) - sum(S * K) subject to K[1, 2] == K[2, 1]",
    );
    assert_near(&solution["K"], &[1.0, -1.0, -1.0, 2.0]);
}

#[test]
fn a_bound_on_logdet_is_proved_convex() {
    let solution = solved("var a, b start 3 minimize a + b subject to logdet([[a, 1], [1, b]]) >= log(3)");
    assert!(solution.warnings().is_empty());
    assert_near(&[solution.objective()], &[4.0]);
}

#[test]
fn smooth_compositions_get_no_warning_about_pieces() {
    for (equation, root) in [
        ("3 * x * abs(x) == -12", -2.0),
        ("k * x * abs(x) == -8", -2.0),
        ("atan2(1, x) == 3 * pi / 4", -1.0),
        ("interp(x, [0, 1, 2, 4], [0, 1, 4, 16]) == 9", 3.0),
    ] {
        let solution = solved(&format!("var x, k start 1 subject to {equation} subject to k == 2"));
        assert_near(&solution["x"], &[root]);
        assert_eq!(piece_warnings(&solution), 0, "{equation}");
    }
}

#[test]
fn kinks_without_a_reformulation_are_solved_piece_by_piece() {
    for (model, x) in [
        ("var x in [-1, 2] start 0.5 maximize abs(x)", 2.0),
        ("var x start 5 minimize (x - 1)^2 subject to abs(x) >= 3", 3.0),
        ("var x start 1 subject to max(x, 2 * x - 1, -x) == 5", 3.0),
        ("var x start 5 minimize min((x - 4)^2, (x + 4)^2)", 4.0),
        ("var x start -2 minimize where(x > 0, x - log(x), 2 - x)", 1.0),
        ("var x start 3 minimize where(x > 1 and log(x - 1) < 2, (x - 4)^2, 50 + x^2)", 4.0),
    ] {
        let solution = solved(model);
        assert_near(&solution["x"], &[x]);
        assert_eq!(piece_warnings(&solution), 1, "{model}");
        let mut strict = Settings::default();
        strict.strict = true;
        let refusal = Model::new(model).solve_with(&strict, |_, _| std::ops::ControlFlow::Continue(()));
        assert!(refusal.unwrap_err().text().contains("not differentiable"));
    }
}

#[test]
fn conditions_on_variables_work_in_generators() {
    let solution = solved(
        "var x[3] start 1 minimize sum(where(i > 1 and x[i] > 0, (x[i] - i)^2, (x[i] + 1)^2) for i in 1..3)",
    );
    assert_near(&solution["x"], &[-1.0, 2.0, 3.0]);
}

#[test]
fn a_point_that_is_stationary_on_one_side_of_a_kink_is_left() {
    assert_near(&solved("var x in [-5, 5] start -1 minimize where(x > 0, -x, x^2)")["x"], &[5.0]);
}

#[test]
fn a_minimum_on_a_kink_is_named_and_not_called_solved() {
    let solution = Model::new("var x start 3\nminimize where(x > 1, x - 1, 2 - 2 * x)").solve().unwrap();
    assert_eq!(solution.status(), Status::Stalled);
    let explanation = solution.explanation().unwrap();
    assert!(explanation.text().contains("kink") && explanation.position() == Some((2, 16)));
    assert!((solution["x"][0] - 1.0).abs() < 1e-4);
}

#[test]
fn shown_values_may_compare_round_and_read_duals() {
    let solution = solved(
        "param c = [1, 2, 3] var x[3] minimize sumsq(x - 2.4) subject to cap: x <= c
         let active = sum(dual(cap) < -1e-6 and not x > 1.5) let whole = round(x) let cost = dot(dual(cap), c)
         show active, whole, cost",
    );
    assert_near(&[solution["active"][0], solution["cost"][0]], &[1.0, -2.8 - 2.0 * 0.8]);
    assert_eq!(solution["whole"].as_slice(), [1.0, 2.0, 2.0]);
}
