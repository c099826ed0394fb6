//! Running sums and chains of `let`s keep their values, and take terms in proportion to their length.

use super::*;

const N: usize = 2000;

/// The values of `formula` for `i in 1..n`, where `x[j] = j`, and the terms that the model holds.
fn tabulated(formula: &str) -> (Vec<f64>, usize) {
    let declarations = format!("param n = {N} param a = 1..n var x[n] start a var X[n, 2] start 1");
    let model = compile(&format!("{declarations} let s[i in 1..n] = {formula} show s")).unwrap();
    let Content::Numbers(sums) = &model.shown[0].content else { panic!("text was shown") };
    (shown(&model).1, sums.terms.entries() + model.graph.size().1)
}

#[test]
fn running_sums_are_linear_in_every_spelling() {
    fn triangle(i: f64) -> f64 {
        i * (i + 1.0) / 2.0
    }
    let pyramid = |i: f64| triangle(i) * (2.0 * i + 1.0) / 3.0;
    for (formula, expected) in [
        ("sum(x[1..i])", triangle as fn(f64) -> f64),
        ("sum(a[1..i])", triangle),
        ("sum(x[j] for j in 1..i - 1)", |i| triangle(i - 1.0)),
        ("sum(x[i..n])", |i| triangle(N as f64) - triangle(i - 1.0)),
        ("sum(a[1..i] * x[1..i])", pyramid),
        ("sum(x[j]^2 for j in 1..i)", pyramid),
        ("sumsq(x[1..i])", pyramid),
        ("sum(x[j] for j in 1..n if j > n - i - 0.5)", |i| {
            triangle(N as f64) - triangle((N as f64 - i - 1.0).max(0.0))
        }),
        ("sum(sum(k * X[1..i, k]) for k in 1..2)", |i| 3.0 * i),
        ("dot(a[1..i], x[1..i])", pyramid),
        ("a[1..i] @ x[1..i]", pyramid),
        ("mean(x[1..i])", |i| (i + 1.0) / 2.0),
        ("sum(x[j] for j in 1..n if j <= i)", triangle),
    ] {
        let (values, terms) = tabulated(formula);
        assert!(agree(&values, &(1..=N).map(|i| expected(i as f64)).collect::<Vec<_>>()), "{formula}");
        assert!(terms < 50 * N, "{formula}: {terms}");
    }
}

#[test]
fn a_summand_that_depends_on_the_row_is_no_running_sum() {
    let model =
        compile("var x[400] start 1 let s[i in 1..400] = sum(i * x[j] for j in 1..i) show s").unwrap();
    assert!(agree(&shown(&model).1, &(1..=400).map(|i| f64::from(i * i)).collect::<Vec<_>>()));
}

#[test]
fn a_chain_of_lets_is_linear() {
    let links: String = (1..=N).map(|k| format!("let a{k} = a{} + x[{k}]\n", k - 1)).collect();
    let model = compile(&format!("var x[{N}] start 1 let a0 = 0 {links} show a{N}")).unwrap();
    let Content::Numbers(last) = &model.shown[0].content else { panic!("text was shown") };
    assert!(last.terms.entries() < 50 && model.graph.size().1 < 2 * N);
    assert_eq!(shown(&model).1, [N as f64]);
}

/// The values of the first name that a model shows, and the terms that it holds.
fn measured(text: &str) -> (Vec<f64>, usize) {
    let model = compile(text).unwrap();
    let Content::Numbers(entries) = &model.shown[0].content else { panic!("text was shown") };
    (shown(&model).1, entries.terms.entries() + model.graph.size().1)
}

#[test]
fn recurrences_are_linear_in_many_variables_and_in_few() {
    for formula in [
        "s[t in 1..n] = where(t == 1, 0, s[t - 1]) + x[t]",
        "s[t in 1..n] = where(t == 1, 0, s[t - 1]) + x[t]^2",
        "s[t in 1..n] = where(t == n, n * x[1], s[t + 1] - x[t])",
        "s = cumsum(x)",
    ] {
        let (values, terms) = measured(&format!("param n = {N} var x[n] start 1 let {formula} show s"));
        assert!(agree(&values, &(1..=N).map(|t| t as f64).collect::<Vec<_>>()), "{formula}");
        assert!(terms < 50 * N, "{formula}: {terms}");
    }
    for formula in ["s[t in 1..n] = where(t == 1, 0, s[t - 1]) + exp(k * t)", "s = cumsum(exp(k * (1..n)))"] {
        let (values, terms) = measured(&format!("param n = {N} var k let {formula} show s"));
        assert!(values[N - 1] == N as f64 && terms < 50 * N, "{formula}: {terms}");
    }
}

/// Tests run on a stack of 2 MB, which a call for each step would overflow.
#[test]
fn a_backward_recurrence_takes_no_stack() {
    let text = "var x param s[t in 1..20000] = where(t == 20000, 0, s[t + 1] + 1) show s";
    assert_eq!(measured(text).0[0], 19_999.0);
}

#[test]
fn a_call_is_computed_once() {
    let levels: String =
        (1..=40).map(|k| format!("let f{k}(v) = f{0}(v + 1) * f{0}(1 + v)\n", k - 1)).collect();
    let model = compile(&format!("var x let f0(v) = sin(v) {levels} minimize f40(x)")).unwrap();
    assert_eq!(model.graph.elements.len(), 41);
}
