//! Each shipped model's answer is under a snapshot, and its optimum is held to a value that was
//! found without imela: by a formula, or with SciPy 1.17 from a statement of its own in NumPy.

use std::ops::ControlFlow;

use imela::{Model, Settings, Solution, Status};

/// Tight enough that each digit of a snapshot is true.
const TOLERANCE: f64 = 1e-10;

fn independent_optimum(name: &str) -> f64 {
    match name {
        // By the KKT conditions, each height is in proportion to the fourth root of its moment.
        "cantilever" => {
            let roots: f64 = [61.0_f64, 37.0, 19.0, 7.0, 1.0].iter().map(|moment| moment.powf(0.25)).sum();
            0.0624 * roots.powf(4.0 / 3.0)
        }
        // At the origin, which is the feasible point nearest to (1, 0).
        "dependent_gradients" => 1.0,
        // The circle through the first three villages has its centre at (3, 1).
        "enclosing_circle" => 10_f64.sqrt(),
        "hanging_chain" => catenary_energy(),
        "maximum_entropy" => gibbs_entropy(),
        // By `least_squares`, coordinate descent and `linprog`.
        "curve_fit" => 0.429_690_330,
        "lasso" => 8.913_084_504,
        "transport" | "shipping" => 1697.5,
        "blending" => 0.243_018_480_5,
        // By SLSQP.
        "fair_classifier" => 0.004_506_583_0,
        "portfolio" => 0.089_228_454_6,
        "rosenbrock" => 0.045_674_808_7,
        "shooting" => 3.282_657_475,
        "trajectory" | "flight" => 2.687_164_056,
        _ => panic!("find the optimum of `{name}` by other means, and add it here"),
    }
}

/// Where a rising function crosses zero, between 0 and 10.
fn root(f: impl Fn(f64) -> f64) -> f64 {
    let halve = |(low, high): (f64, f64), _| match (low + high) / 2.0 {
        middle if f(middle) < 0.0 => (middle, high),
        middle => (low, middle),
    };
    (0..60).fold((0.0, 10.0), halve).0
}

/// The horizontal tension is the same in every link, so their slopes rise in equal steps.
fn catenary_energy() -> f64 {
    const LINK: f64 = 0.15;
    let angles = |step: f64| (0..10).map(move |link| (step * (f64::from(link) - 4.5)).atan());
    let step = root(|step| 1.0 - angles(step).map(|angle| LINK * angle.cos()).sum::<f64>());
    let rises = angles(step).map(|angle| LINK * angle.sin());
    LINK * rises.zip(0..).map(|(rise, link)| rise * (9.5 - f64::from(link))).sum::<f64>()
}

/// The probabilities are in proportion to `exp(β · face)`.
fn gibbs_entropy() -> f64 {
    let moment = |beta: f64, power: i32| {
        (1..=6).map(f64::from).map(|face| face.powi(power) * (beta * face).exp()).sum::<f64>()
    };
    let beta = root(|beta| moment(beta, 1) / moment(beta, 0) - 4.5);
    moment(beta, 0).ln() - 4.5 * beta
}

/// The snapshot at the default tolerance, from a start so exact that its last digits do not depend
/// on the path. Slacks and duals, which need not be unique, are left to `imela test`.
fn answer(mut model: Model, exact: &Solution) -> String {
    let snapshot = model.start_from(exact).solve().unwrap().snapshot();
    snapshot.split_inclusive('\n').take_while(|line| !line.starts_with("slack ")).collect()
}

#[test]
fn each_model_has_its_known_answer() {
    let mut strict = Settings::default();
    (strict.tolerance, strict.strict) = (TOLERANCE, true);
    insta::glob!("../models", "*.model", |path| {
        let (name, model) = (path.file_stem().unwrap().to_str().unwrap(), Model::from_file(path).unwrap());
        let exact = model.solve_with(&strict, |_, _| ControlFlow::Continue(())).unwrap();
        let expected = independent_optimum(name);
        for (solution, within) in [(&model.solve().unwrap(), 1e-5), (&exact, 1e-8)] {
            assert_eq!((solution.status(), solution.warnings().len()), (Status::Solved, 0), "{name}");
            let error = (solution.objective() - expected).abs();
            assert!(error <= within * expected.abs().max(0.1), "{name}: {expected} expected\n{solution}");
        }
        insta::with_settings!(
            { snapshot_path => "models", prepend_module_to_snapshot => false, snapshot_suffix => "", omit_expression => true },
            { insta::assert_snapshot!(name, answer(model, &exact)) }
        );
    });
}
