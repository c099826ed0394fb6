//! The published methods, their traces, and the theorem's mode.

use serde_json::Value;

use crate::harness::{Folder, Run, assert_near, solve};

const WITH_MULTIPLIERS: [&str; 4] = ["imela-apg", "splm", "ippp", "dpalm"];
const SSG: [&str; 2] = ["ssg-static", "ssg-diminishing"];
const THEORY: &str = "--method imela-apg --theory 1 --gamma 4 --radius 0.1";

/// A non-convex objective and two convex constraints, over an ℓ1 ball that the iterates meet and leave.
const THREE_VARIABLES: &str = "
    var x[3] start [0.9, 0.5, -0.05]
    minimize x[1] * x[2] + sin(x[3]) - 2 * x[1] - x[2]
    subject to
        ball: norm1(x) <= 1.5
        sphere: sumsq(x) <= 1
        growth: 2 + x[3] >= exp(x[1])
";

/// The nearest point of the unit disc to (3, 4) is (0.6, 0.8), at a squared distance of `(5 - √r)²`
/// for `r = 1`. So the dual is -4.
const DISC: &str = "
    var x[2] in [-2, 2]
    minimize sumsq(x - [3, 4])
    subject to disc: sumsq(x) <= 1
";

pub fn numbers(csv: &str) -> Vec<Vec<f64>> {
    csv.lines().skip(1).map(|line| line.split(',').map(|cell| cell.parse().unwrap()).collect()).collect()
}

/// Each expected row is the gradient steps, the objective and the feasibility, stationarity and
/// complementarity residuals. They come from a NumPy transcription of the paper's formulas, which
/// projects by root finding and measures stationarity by least squares over the ball's eight facets.
#[track_caller]
fn assert_first_iterates<const N: usize>(flags: &str, expected: [[f64; N]; 4]) {
    let folder = Folder::with(&[("m.model", THREE_VARIABLES)]);
    folder.run(&format!("solve m.model --eta 0.1 --max-iter 4 --trace t.csv --method {flags}")).exits(1);
    let rows = numbers(&folder.read("t.csv"));
    assert_eq!((rows.len(), &rows[0][..4]), (5, &[1.0, 0.0, 0.0, 0.0][..]));
    for (row, expected) in rows[1..].iter().zip(expected) {
        let found = [row[2], row[5], row[6], row[7], row[8]];
        assert!(found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-9), "{found:?}, not {expected:?}");
    }
}

#[test]
fn imela_apg_takes_the_papers_steps() {
    let expected = [
        [4.0, -2.0197456286, 0.6732016537, 0.4037356417, 0.2765066166],
        [9.0, -1.7430960611, 0.2429720215, 0.6865023267, 0.2497322152],
        [15.0, -1.5394438854, 0.0, 0.8027317718, 0.0643266132],
        [21.0, -1.4407078437, 0.0, 0.7100216906, 0.2507313179],
    ];
    assert_first_iterates("imela-apg --L 1.5 --p 4 --tau 0.8 --theta 0.75 --c 0.05", expected);
}

#[test]
fn splm_takes_the_papers_steps() {
    let expected = [
        [1.0, -1.9732805937, 0.6139832033, 0.3963131808, 0.2520246757],
        [2.0, -1.8268017200, 0.3731237969, 0.7335534274, 0.3431538715],
        [3.0, -1.6247821749, 0.0912177099, 1.0380435266, 0.1250187068],
        [4.0, -1.4751830934, 0.0, 0.9767073030, 0.1366153429],
    ];
    assert_first_iterates("splm --L 2 --tau 0.8 --theta 0.75", expected);
}

#[test]
fn ippp_takes_the_papers_steps() {
    let expected = [
        [1.0, -1.9172781486, 0.5156008366, 0.3865313478, 0.3190130672],
        [6.0, -1.8868805698, 0.4282104417, 0.3676496968, 0.3111793362],
        [9.0, -1.8459579743, 0.3424492135, 0.2833110093, 0.2437441604],
        [11.0, -1.8138335700, 0.2789179032, 0.2108982408, 0.1867084721],
    ];
    assert_first_iterates("ippp --L 1.5 --p 4 --penalty 1.2", expected);
}

/// The last two dual steps are damped.
#[test]
fn dpalm_takes_the_papers_steps() {
    let expected = [
        [5.0, -2.1181722012, 0.8504252324, 0.6761502124, 0.2169669228],
        [10.0, -2.1212102913, 0.8051313458, 0.3261297671, 0.4797166353],
        [15.0, -1.9577823354, 0.5379157237, 0.3106708972, 0.4002341500],
        [21.0, -1.8221755228, 0.3260168381, 0.3401478913, 0.2715093726],
    ];
    assert_first_iterates("dpalm --L 1.5 --p 4 --penalty 0.3 --damping 0.3 --c 0.1", expected);
}

/// The first and the last step of each follow a constraint, and the others the objective.
#[test]
fn ssg_takes_the_papers_steps() {
    let expected = [
        [1.0, -1.4310803641, 0.0],
        [2.0, -1.7626933335, 0.2844246314],
        [3.0, -1.9469647608, 0.5600431949],
        [4.0, -1.4791839531, 0.0],
    ];
    assert_first_iterates("ssg-static --switch 0.3", expected);
    let expected = [
        [1.0, -1.4310803641, 0.0],
        [2.0, -1.6666479609, 0.1591245694],
        [3.0, -1.8521359811, 0.4071457374],
        [4.0, -1.6320232613, 0.1010666761],
    ];
    assert_first_iterates("ssg-diminishing --switch 0.3", expected);
}

#[track_caller]
fn assert_within(found: &Value, expected: f64, tolerance: f64) {
    assert!((found.as_f64().unwrap() - expected).abs() <= tolerance, "found {found}, expected {expected}");
}

fn solved(model: &str, method: &str, tolerance: f64) -> Value {
    solve(model, &format!("--method {method} --tol {tolerance} --format json")).exits(0).json()
}

#[test]
fn every_method_solves_with_no_parameter_given() {
    for method in WITH_MULTIPLIERS.into_iter().chain(SSG) {
        let found = solved(DISC, method, 1e-2);
        assert_within(&found["variables"]["x"][0], 0.6, 1e-2);
        assert_within(&found["constraints"]["disc"]["dual"], -4.0, 5e-2);
        assert_eq!(found["stages"][0]["hessians"], 0);

        let found = solved(include_str!("../../models/dependent_gradients.model"), method, 1e-2);
        assert_within(&found["objective"], 1.0, 3e-2);
    }
}

#[test]
fn each_kind_of_polytope_gives_its_solution_and_duals() {
    // The constraints, then `x[1]` at the point nearest to (3, -2, 0.5), and the dual of `c`.
    let cases = [
        ("c: norm1(x) <= 2", 1.5, -3.0),
        ("c: 4 >= norm1(2 * x)", 1.5, 1.5),
        ("c: norm1(x - [0, -2, 0]) <= 1", 1.0, -4.0),
        ("c: norm1(x) <= 2 b: x >= 0", 2.0, -2.0),
        ("c: sum(x) == 1 b: x >= 0", 1.0, -4.0),
        ("c: x[1] - x[2] <= 1 b: x[2] <= -0.5", 0.5, -5.0),
        ("c: x[1] - x[2] <= 1 d: x[2] + x[3] == 0.5", 1.0, -4.0),
        ("c: norm1(x) <= 2 d: x[1] + x[2] == 0", 1.0, -3.0),
        ("c: norminf(x) <= 1", 1.0, -6.0),
    ];
    for (constraints, first, dual) in cases {
        let found = solved(
            &format!("var x[3] minimize sumsq(x - [3, -2, 0.5]) s.t. {constraints}"),
            "imela-apg",
            1e-8,
        );
        assert_near(found["variables"]["x"][0].clone(), first);
        assert_near(found["constraints"]["c"]["dual"].clone(), dual);
    }
}

#[test]
fn steps_that_leave_a_functions_domain_are_shortened() {
    for method in WITH_MULTIPLIERS {
        let found = solved("var x start 30 minimize x - log(x / 100)", method, 1e-7);
        assert_near(found["variables"]["x"].clone(), 1.0);
    }
    solve("var x start 2 minimize x - log(x)", "--method splm --eta 10").exits(1).prints("stalled");
}

#[test]
fn no_method_claims_an_infeasible_or_unbounded_model() {
    for method in WITH_MULTIPLIERS.into_iter().chain(SSG) {
        for model in
            ["var x, y minimize x s.t. a: x^2 + y^2 <= 1 b: (x - 3)^2 + y^2 <= 1", "var x minimize x"]
        {
            solve(model, &format!("--method {method} --max-steps 2000")).exits(1);
        }
    }
}

#[test]
fn a_subproblem_that_never_settles_ends_at_the_step_limit() {
    let flags = "--method imela-apg --L 2 --eta 5 --c 1e-3 --max-steps 700 --format json";
    let run = solve(DISC, flags).exits(1).says("--max-steps");
    assert_eq!([&run.json()["stages"][0]["gradients"], &run.json()["stages"][0]["iterations"]], [700, 0]);
}

#[test]
fn what_a_method_cannot_take_is_refused() {
    for method in WITH_MULTIPLIERS.into_iter().chain(SSG) {
        let run = solve("var x, y\nminimize x\ns.t. ring: x^2 + y^2 == 1", &format!("--method {method}"));
        run.exits(2).says(&format!("`{method}` cannot take a nonlinear equality")).says("m.model:3");
    }
    let cases = [
        ("--tau 1", "`imela` has no parameter `tau`, which is for imela-apg, splm"),
        ("--method splm --theta 1.5", "at most 1"),
        ("--method ippp --penalty -1", "a positive number"),
        ("--method dpalm --L 2 --p 2", "`p` must be above `L`"),
        ("--method imela-apg --gamma 1", "no use without `theory`"),
        ("--method imela-apg --theory 1", "give `--gamma`"),
        ("--method imela-apg --theory 3", "from 1 to 2"),
        (&format!("{THEORY} --tau 1"), "which chooses it"),
        (&format!("{THEORY} --c 1"), "below 1"),
        (&format!("{THEORY} --p 1"), "needs `p` above L"),
    ];
    for (flags, words) in cases {
        solve(DISC, flags).exits(2).says(words);
    }
}

#[test]
fn a_trace_follows_every_stage_of_the_default_method() {
    let folder = Folder::with(&[("m.model", &format!("{DISC} then maximize x[2]"))]);
    let stages = &folder.run("solve m.model --trace t.csv --format json").exits(0).json()["stages"];
    let trace = folder.read("t.csv");
    assert!(
        trace.starts_with("stage,iteration,gradients,hessians,seconds,objective,feasibility,stationarity,")
    );
    let rows = numbers(&trace);
    for (stage, optimum) in [(1, 16.0), (2, 1.0)] {
        let last = rows.iter().rfind(|row| row[0] == stage as f64).unwrap();
        assert_near(last[5], optimum);
        assert_near(stages[stage - 1]["iterations"].clone(), last[1]);
    }
    assert!(rows.is_sorted_by_key(|row| row[4]));
}

fn in_theory(model: &str) -> Run {
    solve(model, &format!("{THEORY} --max-steps 1000 --format json"))
}

/// The constants of logistic losses are those of the paper's last appendix: `mean |a_i|` for the
/// slope and `mean |a_i|² / 4` for the curvature. The rows here have lengths 5 and 13.
#[test]
fn the_theorem_gets_its_constants_from_the_model() {
    let model = "var w[2] minimize mean(softplus([[3, 4], [-5, 12]] @ w))
        s.t. ball: norm1(w) <= 2 disc: sumsq(w) <= 1";
    let found = in_theory(model).json();
    let theory = |key: &str| found["stages"][0]["theory"][key].as_f64().unwrap();
    assert_near(theory("smoothness"), (25.0 + 169.0) / 8.0);
    assert_near(theory("gradient_bound"), 9.0);
    assert_near(theory("diameter"), 4.0);
    assert_near(theory("dual_step"), theory("smoothness") / (2.0 * theory("constraint_bound")).powi(2));
    assert!((4.0..=8.0).contains(&theory("constraint_bound")), "|∇g| reaches 4 at a corner");
    assert!((0.45..=1.0).contains(&theory("slater_margin")), "the origin has the best margin, 1");
    solve(model, &format!("{THEORY} --max-iter 0")).prints("multiplier bound").prints("iteration bound");
}

/// With `L = 2`, `p = 4` and `θ = 1/36`, the centre closes a third of `θ` of its distance in each
/// iteration. The slope `4 z / 3` then falls from 4/3 to 1e-2 in `ln(133.3) / -ln(1 - 1/108)`, or 526.
#[test]
fn the_theorems_steps_are_the_ones_taken() {
    let flags = format!("{THEORY} --c 1e-6 --tol 1e-2 --format json");
    let found = solve("var x in [-1, 1] start 1 minimize x^2", &flags).exits(0).json();
    assert_near(found["stages"][0]["theory"]["centre_step"].clone(), 1.0 / 36.0);
    assert_within(&found["stages"][0]["iterations"], 527.0, 1.0);
}

#[test]
fn the_theorem_names_the_assumption_that_fails() {
    in_theory("var x minimize x^2").exits(2).says("bounded polytope").says("no bound on `x`");
    in_theory("var x in [-1, 1] minimize x s.t. x^2 <= 0").exits(2).says("strictly");
    in_theory("var x in [-2, 2] minimize x s.t. x^2 >= 1").exits(2).says("needs convex constraints");
    in_theory("var x in [-1, 1] minimize abs(x)").exits(2).says("reformulated");
    in_theory("var x in [0, 2] minimize x - sqrt(x)").exits(2).says("give `--L`");
}
