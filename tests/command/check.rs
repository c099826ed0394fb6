//! `imela check`.

use crate::harness::{Folder, Run};

fn check(model: &str, flags: &str) -> Run {
    Folder::with(&[("m.model", model)]).run(&format!("check m.model {flags}"))
}

/// What follows `heading` on the first line that opens with it.
#[track_caller]
fn finding(model: &str, heading: &str) -> String {
    let run = check(model, "").exits(0);
    let rest = run.out.lines().find_map(|line| line.trim_start().strip_prefix(heading));
    rest.unwrap_or_else(|| panic!("{}", run.out)).split_whitespace().collect::<Vec<_>>().join(" ")
}

#[test]
fn the_polytope_is_named_however_it_was_written() {
    for (model, kind) in [
        ("var x[3] minimize norm1(x)", "the whole space"),
        ("var x[3] s.t. 2 * x <= 1", "a box"),
        ("var x[3] s.t. a: x >= 0 b: 1 - x[1] == x[2] + x[3]", "a simplex"),
        ("var x[3] in [0, 0.5] s.t. sum(x) == 1", "a box cut by one row"),
        ("var x[3] s.t. norm1(x) <= 2", "an ℓ1 ball"),
        ("var x[3] s.t. a: sum(x) == 1 b: x[1..2] <= x[3]", "general, with 1 equation and 2 other rows"),
    ] {
        assert_eq!(finding(model, "polytope"), kind, "{model}");
    }
}

#[test]
fn a_polytope_may_be_bounded_by_its_rows_alone() {
    for (model, verdict) in [
        ("var x, y s.t. a: x + y <= 1 b: x - y <= 1 c: y - 3 * x <= 1 d: y + 3 * x >= -9", "yes"),
        ("var x[50] s.t. norm1(x) <= 2", "yes"),
        ("var x[3] in [-1, 1] minimize norminf(x)", "yes"),
        ("var x, y >= 0 s.t. -1 <= x - 2 * y <= 1", "no: `x` is unbounded"),
        ("var x[40] in [0, 1] var y <= 0 s.t. sumsq(x) + y^2 <= 1", "no: `y` is unbounded"),
        ("var x, y in [0, 1] s.t. x + y >= 3", "it is empty; `imela solve` finds the conflict"),
    ] {
        assert_eq!(finding(model, "bounded polytope"), verdict, "{model}");
    }
}

#[test]
fn a_slater_point_needs_room() {
    for (constraints, verdict) in [
        ("x + y <= 1", "yes: there are no nonlinear rows"),
        ("a: (x - 5)^2 + y^2 <= 1 b: x <= 4.01", "yes"),
        ("a: (x - 5)^2 + y^2 <= 1 b: x <= 4", "no, with a margin of 1e-5"),
        ("a: (x - 5)^2 + y^2 <= 1 b: x <= 3", "no, nor any feasible point"),
        ("x^2 + y^2 == 1", "no: an equality cannot hold strictly"),
    ] {
        assert_eq!(
            finding(&format!("var x, y s.t. {constraints}"), "Slater point"),
            verdict,
            "{constraints}"
        );
    }
}

#[test]
fn each_constraint_has_a_verdict() {
    let model = "var x, y in [-2, 2] s.t.\ndisc: x^2 + y^2 <= 3\nhole: x^2 + y^2 >= 1\nedge: [x, x + y] <= 1";
    assert_eq!(finding(model, "rows"), "1 bound, 1 linear, 2 nonlinear");
    assert_eq!(finding(model, "disc"), "1 nonlinear proved");
    assert_eq!(finding(model, "hole"), "1 nonlinear not convex");
    assert_eq!(finding(model, "convex constraints"), "no");
    check(model, "").says("m.model:3:").says("its chord");
    check(model, "--strict").exits(2);
}

#[test]
fn a_stage_is_solved_only_if_its_optimum_is_used() {
    let endless = "var x\nminimize first: x\nthen minimize x^2\n";
    check(endless, "").exits(0).prints("== stage 1: first").prints("== stage 2");
    let run = check(&format!("{endless}s.t. x <= first"), "").exits(1).says("unbounded");
    assert!(!run.out.contains("stage 2"));

    let tight =
        "param slack = 0 var x\nminimize least: x^2 + 1\nthen minimize x\ns.t. x^2 + 1 <= least + slack";
    check(tight, "").exits(0).prints("no, with a margin");
    assert!(!check(tight, "--set slack=0.1").exits(0).out.contains("margin"));
}

#[test]
fn derivatives_are_tested_where_they_are_defined() {
    let model = "var p[3] >= 0 var q\nminimize sum(p * log(p)) + norm2(p) + log(q - p[1] - 5)\ns.t. sqrt(p[2]) >= 0.1";
    check(model, "--derivatives").exits(0).prints("derivatives agree").prints("with differences");
    assert!(!check(model, "").out.contains("derivatives"));
}

#[test]
fn derivatives_are_checked_along_a_long_recurrence() {
    let model = "var w in [0, 1] start 0.5
        let s[t in 0..3000] = where(t == 0, 0, w * sin(t) + (1 - w) * s[t - 1])
        minimize sumsq(s - 0.1)";
    Folder::with(&[("m.model", model)])
        .run("check m.model --derivatives")
        .exits(0)
        .prints("derivatives agree");
}
