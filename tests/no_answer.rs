//! Seeded random problems that have no answer. Their iterates run along a valley, so far that
//! rounding could excuse any residual.

use fastrand::Rng;
use imela::{Model, Solution, Status};

const SEEDS: u64 = 18;

/// A positive convex function of one combination of `x`, `y` and `z`, which stays the same as `x` and `y` grow.
fn valley(rng: &mut Rng) -> String {
    let [a, b, c] = [(); 3].map(|()| f64::from(rng.u8(30..200)) / 100.0);
    let walls = ["cosh(u)", "u^4", "u^6", "sqrt(1 + u^2)", "softplus(u) + exp(-u)"];
    let wall = walls[rng.usize(..walls.len())];
    format!("let u = {a} * x - {b} * y + {c} * z + 0.5 let valley = {wall}")
}

fn solve(text: &str) -> Solution {
    Model::new(text).solve().unwrap()
}

#[test]
fn an_endless_valley_is_never_solved_even_from_far_along_it() {
    for seed in 0..SEEDS {
        let (valley, slope) = (valley(&mut Rng::with_seed(seed)), [1.0, 1e-3, 1e-6][seed as usize % 3]);
        let rest = if seed % 2 == 0 { "+ valley" } else { "s.t. valley <= 200" };
        let text = format!("var x, y, z >= 0 start 3 {valley} minimize {slope} * (z - x) {rest}");
        let solution = solve(&text);
        let is_suspected =
            || solution.explanation().is_some_and(|it| it.to_string().contains("may be unbounded"));
        assert!(solution.status() == Status::Unbounded || is_suspected(), "{}: {text}", solution.status());
        let again = Model::new(&text).start_from(&solution).solve().unwrap();
        assert_ne!(again.status(), Status::Solved, "from its runaway: {text}");
    }
}

#[test]
fn a_valley_that_ends_far_away_is_solved_there() {
    for seed in 0..SEEDS {
        let (valley, end) = (valley(&mut Rng::with_seed(seed)), [1e4, 1e6, 1e8][seed as usize % 3]);
        let text = format!("var x in [0, {end}] var y, z >= 0 {valley} minimize z - x s.t. valley <= 200");
        let solution = solve(&text);
        assert_eq!(solution.status(), Status::Solved, "{text}");
        assert!((solution.objective() / end + 1.0).abs() < 1e-8, "{text}");
    }
}

#[test]
fn a_way_down_does_not_hide_that_nothing_is_feasible() {
    for seed in 0..SEEDS {
        let (valley, slope) = (valley(&mut Rng::with_seed(seed)), [1.0, 1e3, 1e6][seed as usize % 3]);
        let text = format!(
            "var x, y, z start 3 {valley} minimize {slope} * z s.t. z / 2 - x + y == 1 s.t. valley <= -1"
        );
        assert!(matches!(solve(&text).status(), Status::Infeasible | Status::Stalled), "{text}");
    }
}

/// The residual of one of its subproblems overflows.
#[test]
fn a_runaway_past_all_numbers_ends() {
    let text = "var x[8] >= 0
        minimize logsumexp([-0.71 * x[7] + 0.746 * x[3] - 0.409 * x[4] - 1.37,
                            -2.05 * x[6] + 1.84 * x[1] - 0.222 * x[5] + 1.31 * x[2] + 0.499])
        s.t. 0.1 * logsumexp([0.434 * x[5] - 0.315 * x[6] + 1.32 * x[8] + 0.412 * x[4] - 0.148,
                              1.26 * x[3] - 0.404 * x[8] + 0.86 * x[4] - 0.708]) + (0.673 - 1.35 * x[4])^6 <= 5";
    assert!(matches!(solve(text).status(), Status::Unbounded | Status::Stalled | Status::Limit));
}

/// Goffin's minimax problem, in wild units. Its least value is 0, wherever all `s[i] * x[i]` are equal.
#[test]
fn rounding_along_a_line_of_solutions_is_not_a_way_down() {
    for k in 1..=4 {
        let solution = solve(&format!(
            "param s[i in 1..20] = 10^(6 * sin({k} * i)) param r[i in 1..20] = 10^(6 * cos({k} * i^2))
            var x[i in 1..20] start (i - 10.5) / s[i] var u minimize u
            s.t. above[i in 1..20]: r[i] * (20 * s[i] * x[i] - dot(s, x)) <= r[i] * 1e-6 * u"
        ));
        assert_ne!(solution.status(), Status::Unbounded);
        assert!(solution.objective().abs() < 1e-5, "{}", solution.objective());
    }
}
