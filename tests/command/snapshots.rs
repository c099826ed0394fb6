//! `imela test`.

use crate::harness::{FIELD, Folder};

const SNAPSHOT: &str = "\
# imela snapshot, format 1
status: solved
objective area: 200
variable width: 20
variable depth: 10
value ratio: 2
slack length: 0
dual length: 10
";

#[test]
fn a_snapshot_is_written_only_when_asked_for() {
    let folder = Folder::with(&[("a/b/field.model", FIELD), (".hidden/bad.model", "?")]);
    folder.run("test").exits(1).prints("field.model ... NO SNAPSHOT").says("--update");
    assert!(!folder.path("a/b/field.snap").exists());
    folder.run("test a --update").exits(0).prints("updated");
    assert_eq!(folder.read("a/b/field.snap"), SNAPSHOT);
    folder.run("test a").exits(0).prints("1 passed, 0 failed");
}

#[test]
fn a_change_is_shown_and_a_last_digit_is_not() {
    let nearly = SNAPSHOT.replace("area: 200", "area: 200.001");
    let folder = Folder::with(&[("field.model", FIELD), ("field.snap", &nearly)]);
    folder.run("test field.model --update").exits(0).prints("ok");
    assert_eq!(folder.read("field.snap"), nearly);
    folder.run("test --within 1e-7").exits(1);

    let run =
        folder.run("test --set fence=60").exits(1).prints("  - variable width: 20\n  + variable width: 30\n");
    assert!(!run.prints("0 passed, 1 failed").out.contains("ratio"));
}

#[test]
fn an_infeasible_model_can_be_held_to_its_conflict() {
    let snapshot = "# imela snapshot, format 1\nstatus: infeasible\nconflict: a, b\n";
    Folder::with(&[("m.model", "var x\ns.t. a: x >= 1 b: x <= 0"), ("m.snap", snapshot)])
        .run("test")
        .exits(0);
}

#[test]
fn bad_input_fails_its_own_model_and_costs_no_file() {
    let folder = Folder::with(&[
        ("a.model", "var x minimize"),
        ("b.model", FIELD),
        ("b.snap", "someone else's"),
        ("c.model", FIELD),
        ("c.snap", SNAPSHOT),
        ("empty/notes.txt", ""),
    ]);
    folder
        .run("test --update")
        .exits(2)
        .prints("1 passed, 2 failed")
        .says("a.model:1:")
        .says("not an imela snapshot");
    assert_eq!(folder.read("b.snap"), "someone else's");
    folder.run("test empty").exits(2).says("no .model files");
}

#[test]
fn the_library_gives_the_same_text() {
    assert_eq!(imela::Model::new(FIELD).solve().unwrap().snapshot(), SNAPSHOT);
}

#[test]
fn the_shipped_models_match_their_snapshots() {
    Folder::with(&[])
        .command("test")
        .arg(concat!(env!("CARGO_MANIFEST_DIR"), "/models"))
        .output()
        .map(crate::harness::Run::from)
        .unwrap()
        .exits(0);
}

#[test]
fn a_change_in_small_values_is_seen() {
    for (model, line) in [
        ("var x start 1 minimize ((x - p) / 1e-9)^2", "variable x: 2e-9"),
        ("var x, y minimize ((x - p) / 1e-9)^2 + (y - 1)^2", "variable x: 2e-9"),
        ("var x >= p minimize x", "variable x: 2e-9"),
        ("var x minimize p * ((x - 1)^2 + 1)", "objective 1: 2e-9"),
        ("var x let y = p * x minimize (x - 1)^2 show y", "value y: 2e-9"),
    ] {
        let folder = Folder::with(&[("m.model", &format!("param p = 1e-9 {model}"))]);
        folder.run("test --update").exits(0);
        folder.run("test --set p=1.00001e-9").exits(0);
        folder.run("test --set p=2e-9").exits(1).prints(line);
    }
}

#[test]
fn noise_around_zero_is_no_change() {
    let model = "param s = 1 var x, y start s minimize exp(x) - x + (y - x)^2 subject to c: x + y >= 0";
    let folder = Folder::with(&[("m.model", model)]);
    folder.run("test --update").exits(0);
    folder.run("test --set s=3").exits(0);
}

#[test]
fn a_limit_fails_and_warnings_are_shown() {
    let folder = Folder::with(&[("m.model", "var x, idle start 5 minimize (x - 1)^4")]);
    folder.run("test --update --max-iter 1").exits(1).prints("LIMIT").says("warning").says("iteration limit");
    assert!(!folder.path("m.snap").exists());
}

#[test]
fn a_moved_line_is_no_change_and_format_1_is_migrated() {
    let model = "# a note\nvar x minimize x^2 subject to x >= 1\nsubject to x <= 3";
    let values =
        "status: solved\nobjective 1: 1\nvariable x: 1\nslack A: 0\ndual A: 2\nslack B: 2\ndual B: 0\n";
    let snapshot = |format, a, b| {
        format!("# imela snapshot, format {format}\n{}", values.replace('A', a).replace('B', b))
    };
    let folder = Folder::with(&[("m.model", model), ("m.snap", &snapshot(1, "line 1", "line 2"))]);
    folder.run("test").exits(0);
    folder.run("test --update").exits(0).prints("updated");
    assert_eq!(folder.read("m.snap"), snapshot(2, "#1", "#2"));

    folder.write("m.model", model.replace("<= 3", "<= 0"));
    folder.write("m.snap", "# imela snapshot, format 1\nstatus: infeasible\nconflict: line 1, line 2\n");
    folder.run("test").exits(0);
}
