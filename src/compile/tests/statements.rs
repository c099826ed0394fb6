//! What statements put in the model.

use super::super::Solved;
use super::*;
use crate::model::Sense;

const INF: f64 = f64::INFINITY;

#[test]
fn variables_have_bounds_and_a_start_within_them() {
    let model = compile(
        "var a, b in [1, 2]; var x[1..2] >= [-1, 3] start 0.5
         var λ <= -4 var W[1, 2] >= 0, <= 1 start [[9, 0.25]] var z[i in 1..2] in [i, 3] start 1.5",
    )
    .unwrap();
    assert_eq!(model.bounds.lower, [1.0, 1.0, -1.0, 3.0, -INF, 0.0, 0.0, 1.0, 2.0]);
    assert_eq!(model.bounds.upper, [2.0, 2.0, INF, INF, -4.0, 1.0, 1.0, 3.0, 3.0]);
    assert_eq!(model.start, [1.0, 1.0, 0.5, 3.0, -4.0, 1.0, 0.25, 1.5, 2.0]);
    let layout: Vec<_> = model.variables.iter().map(|it| (it.name.as_str(), it.first)).collect();
    assert_eq!(layout, [("a", 0), ("b", 1), ("x", 2), ("λ", 4), ("W", 5), ("z", 7)]);
}

#[test]
fn a_constraint_is_its_left_side_less_its_right() {
    let model = compile(
        "var x[2] start [1, 2]
         subject to x[1] ≤ 5 s.t. x[2] ≥ x[1]
         level: 3 == x; band: 9 >= sum(x) >= -inf
         cap: x <= [inf, 7]",
    )
    .unwrap();
    let summary = |row: &crate::model::Constraint| {
        format!(
            "{}: {:?} in {:?} {:?}",
            row.name,
            &at_start(&model, &model.expressions)[row.rows()],
            &model.row_bounds.lower[row.rows()],
            &model.row_bounds.upper[row.rows()]
        )
    };
    assert_eq!(
        model.constraints.iter().map(summary).collect::<Vec<_>>(),
        [
            "line 2: [-4.0] in [-inf] [0.0]",
            "line 2 (2): [1.0] in [0.0] [inf]",
            "level: [2.0, 1.0] in [0.0, 0.0] [0.0, 0.0]",
            "band: [3.0] in [-inf] [9.0]",
            "cap: [1.0, -5.0] in [-inf, -inf] [inf, 0.0]",
        ]
    );
}

#[test]
fn a_family_is_flat_in_the_order_of_its_generator() {
    let model = compile(
        "var W[2, 2] start [[1, 2], [3, 4]]
         subject to
             off[i in 1..2, j in 1..2 if i != j]: -i <= W[i, j] <= j
             whole[i in [2, 1]]: W[i, :] <= 0
             none[i in 1..0]: W[i, i] == 0",
    )
    .unwrap();
    let [off, whole, none] = &model.constraints[..] else { panic!() };
    assert_eq!((off.rows(), off.row_name(1), whole.rows()), (0..2, "off[2, 1]".into(), 2..6));
    assert_eq!([0, 1].map(|row| model.row_bounds.get(row)), [(-1.0, 2.0), (-2.0, 1.0)]);
    assert_eq!(at_start(&model, &model.expressions), [2.0, 3.0, 3.0, 4.0, 1.0, 2.0]);
    assert_eq!(**whole.family.as_ref().unwrap().points.columns()[0].codes(), [2.0, 2.0, 1.0, 1.0]);
    assert_eq!(none.shape, Shape::Vector(0));
}

#[test]
fn a_wide_scalar_is_not_copied_to_each_row() {
    let model = compile("var x[5000] start 1 subject to c[i in 1..5000]: x[i] <= sum(x[j] for j in 1..5000)")
        .unwrap();
    assert_eq!(model.expressions.terms.entries(), 10_000);
    assert_eq!(at_start(&model, &model.expressions)[17], -4999.0);
}

#[test]
fn a_part_that_needs_a_loop_leaves_the_rest_a_batch() {
    let model = compile("var W[5000, 2] subject to c[i in 1..5000]: norm2(W[i, :]) <= sum(W)").unwrap();
    assert_eq!(model.expressions.terms.entries(), 10_000);
}

#[test]
fn a_later_stage_starts_from_the_earlier_optimum() {
    let text = "show late, early var x let early = 2 * x minimize first: x^2 subject to x >= 1
                then maximize second: exp(x) var y start 4 let late = first + y subject to x <= first
                then minimize x";
    let mut compiler = first_stage(&source(text), &[]).unwrap();
    let model = compiler.model();
    assert_eq!((compiler.stages(), compiler.needs_optimum()), (3, true));
    assert_eq!((model.start.len(), model.constraints.len(), model.graph.elements.len()), (1, 1, 1));
    assert_eq!(model.shown[0].name, "early");

    compiler.next_stage(Some(Solved { objective: 9.0, x: &[3.0] })).unwrap();
    let model = compiler.model();
    assert!(!compiler.needs_optimum());
    assert_eq!((&model.start, shown(model).1), (&vec![3.0, 4.0], vec![13.0]));
    assert_eq!(model.objective.as_ref().unwrap().sense, Sense::Maximize);
    assert_eq!(at_start(model, &model.expressions)[1..], [-6.0]);
}

#[test]
fn a_start_may_come_before_the_bounds() {
    let model = compile("var x start 1 >= 2 var y start 3, in [0, 4] minimize: x + y").unwrap();
    assert_eq!((model.start, model.bounds.lower), (vec![2.0, 3.0], vec![2.0, 0.0]));
}

#[test]
fn checking_later_stages_reports_only_errors_that_do_not_depend_on_the_optimum() {
    let later = |stage: &str| compile(&format!("var x[2] minimize f: sumsq(x) then minimize {stage}"));
    assert!(later("x[1] + log(f - 2) + x[f + 2]").is_ok());
    assert!(later("sum(x + ones(3))").unwrap_err().message.contains("mismatched shapes"));
}

#[test]
fn overrides_replace_definitions() {
    let text =
        "param n = 1 param v[i in 1..n] = i param tag = \"a\" var x let e = v * (tag == \"b c\") show e";
    let run = |overrides: &[Override]| shown(first_stage(&source(text), overrides).unwrap().model()).1;
    assert_eq!(run(&[typed("n", "9"), typed("n", "1 + 2"), typed("tag", "b c")]), [1.0, 2.0, 3.0]);
    assert_eq!(run(&[typed("n", "2"), typed("v", "n^3"), typed("tag", "\"b c\"")]), [8.0, 8.0]);
    let numbers =
        Override { name: "v".into(), value: Given::Array(crate::compile::Array::vector(vec![7.0])) };
    assert_eq!(run(&[numbers, Override { name: "tag".into(), value: Given::Text("b c".into()) }]), [7.0]);
}

#[test]
fn tables_become_columns_and_matrices() {
    let folder = tempfile::tempdir().unwrap();
    let write = |name: &str, text: &str| std::fs::write(folder.path().join(name), text).unwrap();
    write("people.csv", "age,e.v,town,note\n20,1,b,\n30,5,B,x\n40,3,a,y\n");
    write("plain.csv", "1;2\n3;4\n");
    write("sparse", "+1 2:5\n-1 1:1 3:2\n");
    let run = |formula: &str, overrides: &[Override]| {
        let text = format!(
            "data T = csv(\"people.csv\") data data = libsvm(\"sparse\", features = 4) var x let e = {formula} show e"
        );
        shown(
            first_stage(&Source { directory: folder.path().into(), ..source(&text) }, overrides)
                .unwrap()
                .model(),
        )
    };
    let check = |formula: &str, shape, expected: &[f64]| {
        let (found_shape, found) = run(formula, &[]);
        assert!(found_shape == shape && agree(&found, expected), "{formula} is {found_shape:?} {found:?}");
    };
    let z = 1.5_f64.sqrt();
    check("T.age + T[\"e.v\"] * (T.town != \"B\")", Shape::Vector(3), &[21.0, 30.0, 43.0]);
    check("T[\"e.v\", \"age\"] @ [10, 1]", Shape::Vector(3), &[30.0, 80.0, 70.0]);
    check("standardize(T[\"age\", \"e.v\"])", Shape::Matrix(3, 2), &[-z, -z, 0.0, z, z, 0.0]);
    check("standardize(T.age)", Shape::Vector(3), &[-z, 0.0, z]);
    check("onehot(T.town)", Shape::Matrix(3, 3), &[0.0, 0.0, 1.0, 1.0, 0.0, 0.0, 0.0, 1.0, 0.0]);
    check("onehot(T[\"town\", \"e.v\"], drop = 2)", Shape::Matrix(3, 2), &[1.0, 0.0, 0.0, 1.0, 0.0, 0.0]);
    check(
        "[rows(T), cols(T), sum(T.age[i] for i in 1..3 if T.town[i] == \"a\")]",
        Shape::Vector(3),
        &[3.0, 4.0, 40.0],
    );
    check(
        "csv(\"plain.csv\", header = false, separator = \";\")'",
        Shape::Matrix(2, 2),
        &[1.0, 3.0, 2.0, 4.0],
    );
    check("T[T.age > 20][\"age\", \"e.v\"]", Shape::Matrix(2, 2), &[30.0, 5.0, 40.0, 3.0]);
    check("T[[3, 1], :].town == \"a\"", Shape::Vector(2), &[1.0, 0.0]);
    check("T[:, 1..2] @ T[1, [\"e.v\", \"age\"]]", Shape::Vector(3), &[40.0, 130.0, 100.0]);
    check("[T[i, \"age\"] + sum(T[i, 1..2]) for i in 2..3]", Shape::Vector(2), &[65.0, 83.0]);
    check("data.y @ data.X", Shape::Vector(4), &[-1.0, 5.0, -2.0, 0.0]);
    let elsewhere = typed("T", folder.path().join("plain.csv").to_str().unwrap());
    assert_eq!(run("T[2, :]", &[elsewhere]).1, [3.0, 4.0]);
}
