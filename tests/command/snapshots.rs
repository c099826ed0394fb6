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
