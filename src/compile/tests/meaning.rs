//! What expressions mean. Expected values are worked by hand, or are NumPy's where they are long.

use super::*;

/// Each formula is checked with these as constants, and again as variables at their start.
const ARRAYS: [(&str, &str, &str); 4] = [
    ("t", "", "2"),
    ("x", "[3]", "[1, -2, 3]"),
    ("y", "[3]", "[4, 5, 0.5]"),
    ("W", "[2, 3]", "[[1, 2, 3], [4, 5, 6]]"),
];
const CONSTANTS: &str = "var unused param c = [2, 0, -1] param A = [[1, 0, 2], [0, -1, 1]]";

fn evaluate(formula: &str, as_variables: bool) -> (Shape, Vec<f64>) {
    let declare = |(name, sizes, value)| {
        if as_variables {
            format!("var {name}{sizes} start {value}\n")
        } else {
            format!("param {name} = {value}\n")
        }
    };
    let text = format!("{CONSTANTS} {} let e = {formula} show e", ARRAYS.map(declare).concat());
    shown(&compile(&text).unwrap_or_else(|error| panic!("{formula}: {error:?}")))
}

#[track_caller]
fn check(formula: &str, shape: Shape, expected: &[f64]) {
    for as_variables in [false, true] {
        let (found_shape, found) = evaluate(formula, as_variables);
        assert!(found_shape == shape && agree(&found, expected), "{formula} is {found_shape:?} {found:?}");
    }
}

#[track_caller]
fn scalar(formula: &str, expected: f64) {
    check(formula, Shape::Scalar, &[expected]);
}

#[track_caller]
fn vector<const N: usize>(formula: &str, expected: [f64; N]) {
    check(formula, Shape::Vector(N), &expected);
}

#[track_caller]
fn matrix<const M: usize, const N: usize>(formula: &str, expected: [[i32; N]; M]) {
    let expected: Vec<f64> = expected.as_flattened().iter().map(|&entry| entry.into()).collect();
    check(formula, Shape::Matrix(M, N), &expected);
}

#[test]
fn precedence_and_associativity() {
    scalar("1 + t * 3", 7.0);
    scalar("10 - t - 3", 5.0);
    scalar("12 / t / 3", 2.0);
    scalar("12 / t * 3", 18.0);
    scalar("-t^2", -4.0);
    scalar("-2^2", -4.0);
    scalar("(-t)^2", 4.0);
    scalar("t^-2", 0.25);
    scalar("t^3^2", 512.0);
    scalar("t ** -1 * 6", 3.0);
    scalar("3 - -t", 5.0);
    scalar("3 − +t", 1.0);
    scalar("-x[2]^2", -4.0);
    scalar(".5 + 1. + 1e-1 + 2E+1", 21.6);
    vector("1 + 1..2 * 2", [2.0, 3.0, 4.0]);
    scalar("not 1 > 2 and 1 > 2", 0.0);
    scalar("1 < 2 or 1 < 2 and 1 > 2", 1.0);
}

#[test]
fn constants_fold_exactly() {
    assert_eq!(evaluate("49 / 49", false).1, [1.0]);
    vector("[-1 % 3, 1 % -3, 6 % 3, 5.5 % 2]", [2.0, -2.0, 0.0, 1.5]);
    vector("[floor(-1.5), ceil(1.2), round(2.5)]", [-2.0, 2.0, 3.0]);
    scalar("cos(pi)", -1.0);
}

#[test]
fn only_scalars_broadcast() {
    vector("x * y - t", [2.0, -12.0, -0.5]);
    vector("t / y", [0.5, 0.4, 4.0]);
    vector("t^x", [2.0, 0.25, 8.0]);
    vector("y^x", [4.0, 0.04, 0.125]);
    matrix("W * A + 1", [[2, 1, 7], [1, -4, 7]]);
}

#[test]
fn smooth_functions() {
    let at_half = [
        ("exp", 1.6487212707001282),
        ("log", -std::f64::consts::LN_2),
        ("log1p", 0.4054651081081644),
        ("sqrt", std::f64::consts::FRAC_1_SQRT_2),
        ("sin", 0.479425538604203),
        ("cos", 0.8775825618903728),
        ("tan", 0.5463024898437905),
        ("asin", std::f64::consts::FRAC_PI_6),
        ("acos", std::f64::consts::FRAC_PI_3),
        ("atan", 0.4636476090008061),
        ("sinh", 0.5210953054937474),
        ("cosh", 1.1276259652063807),
        ("tanh", 0.46211715726000974),
        ("sigmoid", 0.6224593312018546),
        ("softplus", 0.9740769841801067),
    ];
    at_half.into_iter().for_each(|(name, value)| scalar(&format!("{name}(y[3])"), value));
}

#[test]
fn forms_that_are_rewritten_keep_their_value() {
    scalar("log(1 + exp(500 * t))", 1000.0);
    scalar("log(exp(500 * t) + 1) + log1p(exp(500 * t))", 2000.0);
    scalar("log(2 + 3 * exp(t))", (2.0 + 3.0 * 2_f64.exp()).ln());
    scalar("5 / (2 + 3 * exp(t))", 5.0 / (2.0 + 3.0 * 2_f64.exp()));
    scalar("3 * t * log(t / 4)", 6.0 * 0.5_f64.ln());
    scalar("(t - 1) * (3 - 3 * t)", -3.0);
    scalar("(2 * norm2(x))^2 + (3 * abs(x[2]))^2", 92.0);
    scalar("logsumexp([500 * t, 1000])", 1000.0 + std::f64::consts::LN_2);
}

#[test]
fn matrix_products() {
    scalar("x @ y", -4.5);
    scalar("c @ x + x @ c", -2.0);
    vector("A @ x", [7.0, 5.0]);
    vector("A @ (x + y)", [12.0, 0.5]);
    vector("W @ c", [-1.0, 2.0]);
    vector("W @ x", [6.0, 12.0]);
    vector("x[1..2] @ A", [1.0, 2.0, 0.0]);
    vector("[1, 1] @ W", [5.0, 7.0, 9.0]);
    matrix("A @ W'", [[7, 16], [1, 1]]);
    matrix("W @ A'", [[7, 1], [16, 1]]);
    matrix("W @ W'", [[14, 32], [32, 77]]);
    scalar("x @ A' @ A @ x", 74.0);
}

#[test]
fn sparse_matrices_act_as_dense_ones() {
    vector("diag(c) @ x", [2.0, 0.0, -3.0]);
    matrix("W @ diag(c)", [[2, 0, -3], [8, 0, -6]]);
    matrix("diag(c) @ diag(c) + eye(3)", [[5, 0, 0], [0, 1, 0], [0, 0, 2]]);
    matrix("hcat(eye(2), A, [7, 8])[[2, 1], [6, 2, 4]]", [[8, 1, -1], [7, 0, 0]]);
    matrix("vcat(-eye(3), c)[3..4, :]'", [[0, 2], [0, 0], [-1, -1]]);
    vector(
        "[max(-eye(2)), min(eye(2)), mean(eye(2)), prod(eye(2)), sumsq(diag(c))]",
        [0.0, 0.0, 0.5, 0.0, 5.0],
    );
    vector("colsum(hcat(eye(2), A))", [1.0, 1.0, 1.0, -1.0, 3.0]);
    scalar("sum(cos(0 * eye(2)))", 4.0);
    scalar("sum(eye(1000000) @ ones(1000000))", 1e6);
}

#[test]
fn indices() {
    vector("x[2..3]", [-2.0, 3.0]);
    vector("x[[3, 1, 1]]", [3.0, 1.0, 1.0]);
    vector("x[c != 0]", [1.0, 3.0]);
    vector("x[3..2]", []);
    scalar("x[0.1 * 30]", 3.0);
    scalar("W[2, 1]", 4.0);
    vector("W[2, :]", [4.0, 5.0, 6.0]);
    vector("W[:, 2]", [2.0, 5.0]);
    vector("W[A > 0]", [1.0, 3.0, 6.0]);
    matrix("W[2..2, c >= 0]", [[4, 5]]);
}

#[test]
fn building_arrays() {
    vector("[1, t, x[3]]", [1.0, 2.0, 3.0]);
    matrix("[x, c]", [[1, -2, 3], [2, 0, -1]]);
    matrix("hcat(x, W')", [[1, 1, 4], [-2, 2, 5], [3, 3, 6]]);
    matrix("vcat(W, x)", [[1, 2, 3], [4, 5, 6], [1, -2, 3]]);
    vector("vcat(t, x)", [2.0, 1.0, -2.0, 3.0]);
    matrix("diag(x[1..2])", [[1, 0], [0, -2]]);
    vector("diag(W)", [1.0, 5.0]);
    matrix("ones(1, 2) + zeros(1, 2)", [[1, 1]]);
    vector("[len(x), rows(W), cols(W)]", [3.0, 2.0, 3.0]);
}

#[test]
fn reductions() {
    vector("[sum(x), mean(W), prod(x), sumsq(x), dot(x, c)]", [2.0, 3.5, -6.0, 14.0, -1.0]);
    vector("[norm1(x), norm2(x), norminf(x - 2)]", [6.0, 14_f64.sqrt(), 4.0]);
    vector("[min(x), max(x), min(t, 1, inf), max(t, 1, -inf)]", [-2.0, 3.0, 1.0, 2.0]);
    vector("max(x, y - 3, 0)", [1.0, 2.0, 3.0]);
    scalar("logsumexp(x)", (1_f64.exp() + (-2_f64).exp() + 3_f64.exp()).ln());
    vector("rowsum(W)", [6.0, 15.0]);
    vector("colsum(W)", [5.0, 7.0, 9.0]);
    vector("[sum(x[1..0]), prod(x[1..0]), norminf(x[1..0])]", [0.0, 1.0, 0.0]);
}

#[test]
fn generators() {
    scalar("sum(c[i] * x[i] for i in 1..3 if i != 1)", -3.0);
    scalar("sum(x[i] * x[j] for i in 1..3, j in i + 1..3)", -5.0);
    scalar("sum(t for i in 1..3 if i > 1 for j in [5, 7])", 8.0);
    scalar("sum(x[i] * sum(W[j, i] for j in 1..2) for i in 1..3)", 18.0);
    scalar("sum(x[i] / sum(y[i] for i in 1..2) for i in 1..3)", 2.0 / 9.0);
    scalar("max(dot(W[i, :], x) for i in 1..2)", 12.0);
    scalar("sum(norm2([3 * i, 2 * t * i]) for i in 1..2)", 15.0);
    scalar("sum(x[9] for i in 1..0)", 0.0);
    vector("sum(i * W[i, :] for i in 1..2)", [9.0, 12.0, 15.0]);
    scalar("sumsq(W[i, :] for i in 1..2)", 91.0);
    vector("[sum(x[1..i]) for i in 1..3]", [1.0, -1.0, 2.0]);
    vector("[sum(x[j] for j in 1..i - 1) for i in 1..3]", [0.0, 1.0, -1.0]);
    matrix("[i * x for i in [0, 2]]", [[0, 0, 0], [2, -4, 6]]);
}

#[test]
fn conditions() {
    vector("-1 < c < 2", [0.0, 1.0, 0.0]);
    vector("(c > 0 or c < 0) * x", [1.0, 0.0, 3.0]);
    vector("where(not c == 0, x / c, t)", [0.5, 2.0, -3.0]);
    vector("where(c > 0, log(c) * exp(x / c), 0)", [std::f64::consts::LN_2 * 0.5_f64.exp(), 0.0, 0.0]);
    vector("[where(i > 1, x[i - 1], 0) for i in 1..3]", [0.0, 1.0, -2.0]);
    vector("[i for i in 1..3 if i > 1 and c[i - 1] > 0]", [2.0]);
    vector("[i for i in 1..3 if i == 3 or c[i + 1] == 0]", [1.0, 3.0]);
    vector("where(c > 0, \"up\", \"down\") == \"down\"", [0.0, 1.0, 1.0]);
}
