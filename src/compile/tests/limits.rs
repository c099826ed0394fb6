//! Large models compile, and absurd ones are refused. Tests run on a stack of 2 MB.

use super::*;
use crate::syntax::{MAX_BYTES, MAX_NESTING};

fn objective_at_start(formula: &str) -> Result<f64, Diagnostic> {
    let model = compile(&format!("var x start 1 var v[3] start 1 minimize {formula}"))?;
    Ok(at_start(&model, &model.objective.as_ref().unwrap().expression)[0])
}

#[track_caller]
fn refused(text: &str, reason: &str) {
    let message = compile(text).map(drop).unwrap_err().message;
    assert!(message.contains(reason), "{message}");
}

#[test]
fn flat_chains_of_any_length_compile() {
    const TERMS: usize = 100_000;
    let squares: Vec<String> = (0..TERMS).map(|i| format!("v[{}]^2", i % 3 + 1)).collect();
    assert_eq!(objective_at_start(&squares.join(" + ")), Ok(TERMS as f64));
    assert_eq!(objective_at_start(&format!("x{}", " * 2 / 2".repeat(TERMS / 10))), Ok(1.0));
    assert_eq!(objective_at_start(&format!("x * (1 < 2{})", " and true".repeat(TERMS / 10))), Ok(1.0));
}

#[test]
fn nesting_works_up_to_the_limit_and_is_refused_beyond() {
    let levels = [
        ("(", ")"),
        ("+", ""),
        ("1^", ""),
        ("max(0, ", ")"),
        ("sum(0 + 1 * ", " for i in 1..1)"),
        ("where(false or true and 0 < 0 + 1 * ", ", 1, 0)"),
    ];
    for (open, close) in levels {
        let nested = |depth| objective_at_start(&format!("{}1{}", open.repeat(depth), close.repeat(depth)));
        assert_eq!(nested(MAX_NESTING - 1), Ok(1.0), "{open}");
        assert!(nested(10_000).unwrap_err().message.contains("nested"), "{open}");
    }
    refused(&format!("var x minimize {}", "(".repeat(100_000)), "nested");
    refused(&format!("var W[1, 1] minimize W{}", "'".repeat(100_000)), "nested");
    refused(&format!("var x minimize sum(x for i in 1..1{})", " if true".repeat(10_000)), "nested");
}

#[test]
fn sizes_are_refused_before_memory_is_taken() {
    refused(&" ".repeat(MAX_BYTES + 1), "limit is 32 MB");
    refused("var x[1e6, 1e6]", "1e12 variables");
    refused("var x[0..1e3, 1e3, [1, 5, 7, 9, 11, 13, 15, 17, 19, 21]]", "variables");
    refused("var x let s[t in 0..1e12] = s[t - 1]", "entries");
    refused("var x param p[1e4, 1e4] = 0", "entries");
    refused("var x[0, 1e300]", "entries");
    for formula in [
        "1..1e12",
        "zeros(1e300, 1e300)",
        "eye(1e5) + 1",
        "ones(1e5, 1) @ ones(1, 1e5)",
        "ones(2, 2)[ones(1e5), ones(1e5)]",
        "diag(x)",
        "col(x) * row(x)",
        "zeros(1e3, 1e3, 1e3)",
        "zeros(0, 1e7, 1e7, 1e7)",
        "reshape(x, 10, 100, 100)[ones(1e3), ones(1e3), ones(1e3)]",
        "cov(ones(2, 1e5))",
        "[sum(x)][ones(1e5)]",
        "[i * j for i in 1..1e5, j in 1..1e5]",
        "sum(1 for i in 1..1e4, j in 1..1e4, k in 1..1e4)",
    ] {
        refused(&format!("var x[1e5] let e = {formula}"), "entries, and the limit");
    }
}

/// Each sum would pass the limit on work if it read the whole list.
#[test]
fn a_sum_by_key_costs_what_it_picks() {
    for sum in [
        "sum(flow[from == i])",
        "sum((2 * flow)[i == from and from > 0]) / 2",
        "sum(flow * (from == i))",
        "sum(where(from == i, flow, 0))",
        "dot(from == i, flow)",
        "sum(flow[k] for k in 1..m if from[k] == i)",
    ] {
        let text = format!(
            "param m = 3e5 param from = 1..m var flow[m] start from let out[i in 1..8000] = {sum} show out"
        );
        assert_eq!(shown(&compile(&text).unwrap()).1, (1..=8000).map(f64::from).collect::<Vec<_>>());
    }
}

#[test]
fn endless_work_is_refused_at_once() {
    for formula in
        ["sum(1 for i in 1..1e6, j in 1..1e6 if i * j == 1)", "ones(3000, 3000) @ ones(3000, 3000)"]
    {
        refused(&format!("var x let e = {formula}"), "limit on compilation work");
    }
}
