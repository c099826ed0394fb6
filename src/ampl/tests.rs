use super::error::{Fault, NlError};
use super::segments;
use super::{Options, binary, library};
use crate::model::Model;

/// A file with two free variables, this many defined ones, and an objective.
fn objective_file(defined: usize, segments: &str) -> String {
    let header = format!(
        "g3 1 1 0\n 2 0 1 0 0\n 0 1\n 0 0\n 0 2 0\n 0 0 0 1\n 0 0 0 0 0\n 0 2\n 0 0\n 0 0 0 0 {defined}\n"
    );
    format!("{header}{}\nb\n3\n3\n", segments.replace(' ', "\n").replace('_', " "))
}

fn read(text: &str) -> Result<Model, NlError> {
    segments::read(text, "", "", Options::default()).map(|problem| problem.model)
}

fn objective_at(model: &Model, x: &[f64]) -> f64 {
    model.graph.values(x, &model.used()).of(model.objective.as_ref().unwrap().expression.entry(0))
}

#[test]
fn a_repeated_subexpression_is_one_element() {
    let (cos, sin) = ("o46 o1 v0 v1", "o41 o1 v0 v1");
    let text = format!("O0_0 o54 4 o2 v0 {cos} o2 v1 {cos} o2 v0 {cos} o2 v0 {sin}");
    let (model, (x, y)) = (read(&objective_file(0, &text)).unwrap(), (0.3_f64, 1.7_f64));
    assert_eq!(model.graph.elements.len(), 5);
    let expected = (2.0 * x + y) * (x - y).cos() + x * (x - y).sin();
    assert!((objective_at(&model, &[x, y]) - expected).abs() < 1e-15);
}

#[test]
fn the_products_in_an_objective_are_one_element_for_each_variable() {
    let text = "O0_0 o54 4 o2 n2 o2 v0 v1 o2 o2 n3 v1 v0 o16 o2 v1 v0 o2 o0 v0 n1 v1";
    let model = read(&objective_file(0, text)).unwrap();
    assert_eq!(model.graph.elements.len(), 2);
    assert_eq!(objective_at(&model, &[3.0, 5.0]), 4.0 * 15.0 + 20.0);
}

#[test]
fn margins_comments_and_line_ends_do_not_change_a_file() {
    let text = include_str!("../../tests/command/hs71.nl");
    let rows_at_start = |text: &str| {
        let model = read(text).unwrap();
        let values = model.graph.values(&model.start, &model.used());
        Vec::from_iter(model.rows().map(|(entry, ..)| values.of(entry)))
    };
    for line_end in
        ["\n", "\r\n", " \n", "\n\n  ", "#\n", "\t# a comment that runs on for more than 32 bytes\n"]
    {
        assert_eq!(rows_at_start(&text.replace('\n', line_end)), [25.0, 52.0], "{line_end:?}");
    }
}

#[test]
fn each_operator_has_the_value_that_the_standard_library_gives() {
    let (x, y) = (0.3_f64, 1.7_f64);
    let cases = [
        ("o1 v0 o1 v1 o16 n2", x - (y + 2.0)),
        ("o2 n3 o0 v0 v1", 3.0 * (x + y)),
        ("o2 o0 v0 n1 v1", (x + 1.0) * y),
        ("o3 v0 v1", x / y),
        ("o5 v1 v0", y.powf(x)),
        ("o5 n2 v0", x.exp2()),
        ("o54 3 v0 o5 v1 n3 v0", 2.0 * x + y.powi(3)),
        ("o11 3 v1 v0 n1", x),
        ("o12 2 v0 v1", y),
        ("o15 o1 v0 v1", y - x),
        ("o37 v0", x.tanh()),
        ("o38 v0", x.tan()),
        ("o39 v0", x.sqrt()),
        ("o40 v0", x.sinh()),
        ("o41 v0", x.sin()),
        ("o42 v0", x.log10()),
        ("o43 v0", x.ln()),
        ("o44 v0", x.exp()),
        ("o45 v0", x.cosh()),
        ("o46 v0", x.cos()),
        ("o47 v0", x.atanh()),
        ("o49 v0", x.atan()),
        ("o50 v0", x.asinh()),
        ("o51 v0", x.asin()),
        ("o52 v1", y.acosh()),
        ("o53 v0", x.acos()),
        ("o48 v0 o16 v1", x.atan2(-y)),
        ("o50 o2 n-1e9 v0", (-1e9 * x).asinh()),
        ("o6 v1 v0", y - x),
        ("o6 v0 v1", 0.0),
        ("o64 3 n-1 n-2 s3 n1 n5 v1", 3.0 + 5.0 * (y - 1.0)),
        ("o35 o23 v0 v1 v0 o43 o16 v1", x),
        ("o35 o16 v0 v0 v1", x),
        ("o35 o21 o22 v0 v1 o34 o24 v0 n0.3 v0 v1", y),
        ("o35 o71 3 o29 v0 v1 o28 v0 n0.3 o30 v0 v1 v0 v1", x),
    ];
    for (expression, expected) in cases {
        let model = read(&objective_file(0, &format!("O0_0 {expression} G0_1 1_10"))).unwrap();
        assert!((objective_at(&model, &[x, y]) - 10.0 * y - expected).abs() < 1e-13, "{expression}");
    }
}

#[test]
fn defined_variables_have_a_linear_and_a_nonlinear_part() {
    let model = read(&objective_file(2, "V2_1_0_#e 0_4 o44 v1 V3_0_0 o2 v2 v0 O0_1 o0 v2 v3")).unwrap();
    let e = 4.0 * 2.0 + 3_f64.exp();
    assert!((objective_at(&model, &[2.0, 3.0]) - 3.0 * e).abs() < 1e-12);
}

#[test]
fn depth_costs_no_stack() {
    let depth = 200_000;
    let sum =
        read(&objective_file(0, &format!("O0_0 {}v0{}", "o0 ".repeat(depth), " v1".repeat(depth)))).unwrap();
    assert_eq!(objective_at(&sum, &[1.0, 2.0]), 1.0 + 2.0 * depth as f64);
    let cosines = read(&objective_file(0, &format!("O0_0 {}v0", "o46 ".repeat(depth)))).unwrap();
    let fixed_point_of_cosine = 0.739_085_133_215_160_6;
    assert!((objective_at(&cosines, &[1.0, 0.0]) - fixed_point_of_cosine).abs() < 1e-14);
}

#[test]
fn what_imela_cannot_solve_is_refused_by_name() {
    let fault = |text: &str| read(text).unwrap_err().0;
    let good = objective_file(0, "O0_0 v0");
    assert_eq!(fault(&good.replace("g3", "x3")), Fault::NotNl);
    assert_eq!(fault(&good.replace(" 0 0 0 0 0\n 0 2", " 1 0 0 1 0\n 0 2")), Fault::Integers(2));
    assert_eq!(fault(&good.replace(" 2 0 1", " 4000000000 0 1")), Fault::Count);
    assert_eq!(fault(&objective_file(0, "O0_0 o13 v0")), Fault::Operator("`floor`".into()));
    assert_eq!(fault(&objective_file(0, "S0_1_sosno 0_1")), Fault::Feature("special ordered sets"));
    assert_eq!(fault(&objective_file(1, "O0_0 v2")), Fault::NoSuch("variable"));
    assert_eq!(fault(&objective_file(0, "O0_0 o3 v0 n0")), Fault::Undefined);
    assert_eq!(fault(good.trim_end_matches("b\n3\n3\n")), Fault::Truncated);
}

#[test]
fn no_edit_of_one_line_panics() {
    let text = include_str!("../../tests/command/hs71.nl");
    let lines: Vec<&str> = text.lines().collect();
    let edits = [
        "",
        "o0",
        "o54\n0",
        "o12\n0",
        "o2",
        "v9",
        "n1e999",
        "é",
        "0",
        "4294967295",
        "V4 0 0",
        "b",
        "r",
        "J1 9",
        "o64\n0",
        "o64\n2",
        "o35",
        "f0 1",
        "h9:x",
        "F0 0 1",
    ];
    let mut accepted = 0;
    for (at, edit) in (0..lines.len()).flat_map(|at| edits.map(|edit| (at, edit))) {
        for rest in [&lines[at + 1..], &lines[at..], &[]] {
            if let Ok(model) = read(&[&lines[..at], &[edit], rest].concat().join("\n")) {
                assert_eq!(
                    (model.bounds.len(), model.start.len()),
                    (model.variables.len(), model.variables.len())
                );
                accepted += 1;
            }
        }
    }
    assert!(accepted >= lines.len(), "a blank line is allowed anywhere");
}

#[test]
fn a_binary_file_has_the_same_fields_as_its_text() {
    let fields = |text: &str| -> Vec<(Option<char>, Vec<f64>)> {
        let numbers =
            |mut line: super::lines::Line<'_>| (line.key, std::iter::from_fn(|| line.bound().ok()).collect());
        super::lines::Lines::new(text).skip(10).map(numbers).collect()
    };
    let bytes = include_bytes!("../../tests/command/hs71-binary.nl");
    assert_eq!(fields(&binary::to_text(bytes).unwrap()), fields(include_str!("../../tests/command/hs71.nl")));

    let header =
        objective_file(0, "").replace("g3", "z3").replace(" 0 0 0 1", " 0 0 2 1").replace("\nb\n3\n3\n", "");
    let big_endian = [header.as_bytes(), b"O\0\0\0\0\0\0\0\0o\0\x02s\xff\xfev\0\0\0\x01b33"].concat();
    assert_eq!(objective_at(&read(&binary::to_text(&big_endian).unwrap()).unwrap(), &[0.0, 4.0]), -8.0);

    for (at, byte) in (1..bytes.len()).flat_map(|at| [0x7f, 0xff].map(|byte| (at, byte))) {
        assert!(
            binary::to_text(&bytes[..at]).is_ok_and(|text| read(&text).is_ok()) <= (at > bytes.len() / 2)
        );
        let edited = [&bytes[..at], &[byte], &bytes[at + 1..]].concat();
        binary::to_text(&edited)
            .iter()
            .flat_map(|text| read(text))
            .for_each(|it| assert_eq!(it.start.len(), 4));
    }
}

#[test]
fn an_external_function_gets_its_arguments_and_gives_its_derivatives() {
    library::mock::load();
    let call = |call: &str| read(&objective_file(0, &format!("F0_1_-1_monomial O0_0 {call}")));
    let model = call("f0_4 h4:a#\nb v0 n3 o0 v1 f0_4 h1:c n2 n2 n1").unwrap();
    assert_eq!(objective_at(&model, &[2.0, 1.0]), 4.0 * 8.0 * (1.0 + 4.0));
    assert!(objective_at(&model, &[-2.0, 1.0]).is_nan());
    let (mut gradient, mut hessian) = ([0.0; 2], [0.0; 4]);
    model.graph.externals[0].evaluate(&[2.0, 5.0], Some([&mut gradient, &mut hessian]));
    assert_eq!((gradient, hessian), ([240.0, 32.0], [240.0, 48.0, 48.0, 0.0]));

    assert_eq!(call("f0_1 v0").unwrap_err().0, Fault::Arguments("monomial".into()));
    let unknown = read(&objective_file(0, "F0_0_1_nowhere")).unwrap_err().0;
    assert_eq!(unknown, Fault::UnknownFunction("nowhere".into()));
}
