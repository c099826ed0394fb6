//! What the convexity analysis proves and disproves of compiled models.

use super::compile;

/// A wrong yes would leave the solver on a saddle.
#[test]
fn an_objective_is_convex_only_in_the_sense_that_it_is_optimised() {
    let data = "param D[i in 1..200, j in 1..3] = sin(i * j) var w[3] var x >= 0";
    for (objective, expected) in [
        ("", true),
        ("maximize x", true),
        ("minimize x^3 + sum(softplus(D @ w))", true),
        ("maximize sqrt(x) - sumsq(D @ w)", true),
        ("maximize x^2", false),
        ("minimize sqrt(x)", false),
        ("minimize w[1]^3", false),
        ("minimize w[1] * w[2]", false),
        ("minimize sum(sigmoid(D @ w))", false),
        ("minimize sum((D @ w)^3)", false),
        ("minimize dot(100 - (1..200), exp(D @ w))", false),
        ("minimize (sum(exp(D @ w)) - 300)^2", false),
    ] {
        let model = compile(&format!("{data} {objective}")).unwrap();
        assert_eq!(model.convexity(&model.bounds).objective, expected, "{objective}");
    }
}
