//! `imela solve`: what it prints, and how it ends.

use std::fs::File;
use std::process::Stdio;

use serde_json::json;

use crate::harness::{FIELD, Folder, Run, assert_near, solve};

const ROSENBROCK: &str = "var x, y start -1\nminimize (1 - x)^2 + 100 * (y - x^2)^2";

#[test]
fn json_has_the_fields_of_the_contract() {
    let run = solve(FIELD, "--format json --set fence=60").exits(0);
    let json = run.json();
    assert_eq!(
        (&json["status"], &json["method"], &json["warnings"]),
        (&json!("solved"), &json!("imela"), &json!([]))
    );
    for (pointer, expected) in [
        ("/objective", 450.0),
        ("/variables/width", 30.0),
        ("/values/ratio", 2.0),
        ("/constraints/length/slack", 0.0),
        ("/constraints/length/dual", 15.0),
        ("/kkt/stationarity", 0.0),
        ("/stages/0/objective", 450.0),
    ] {
        assert_near(json.pointer(pointer).cloned(), expected);
    }
    assert_eq!((&json["stages"][0]["name"], &run.err[..]), (&json!("area"), ""));
}

#[test]
fn json_keeps_shapes_and_indices() {
    let model = r#"param label = "a b"  param far = inf
        var W[2, 3]  minimize sumsq(W - [[1, 2, 3], [4, 5, 6]])
        subject to all: W <= 10  some[i in 1..2, j in 1..3 if j > i]: W[i, j] <= 2  top[j in 2..3]: W[1, j] >= 0
        show label, far"#;
    let json = solve(model, "--format json").exits(0).json();
    assert_near(json["variables"]["W"][1][0].clone(), 4.0);
    assert_near(json["constraints"]["all"]["slack"][1][1].clone(), 5.0);
    assert_eq!(json["constraints"]["some"]["index"], json!([[1, 2], [1, 3], [2, 3]]));
    assert_near(json["constraints"]["some"]["dual"][2].clone(), -8.0);
    assert_eq!(json["constraints"]["top"]["index"], json!([2, 3]));
    assert_eq!(json["values"], json!({ "label": "a b", "far": null }));
}

#[test]
fn a_large_model_still_fits_a_screen() {
    let caps: String = (1..=40).map(|i| format!("c{i}: x[{i}] + x[{i} + 1] <= 1000\n")).collect();
    let model = format!(
        "var x[500]\nminimize sumsq(x - (1..500))\nsubject to\n{caps}top[i in 1..500]: x[i] <= 490.5"
    );
    let run = solve(&model, "").exits(0).prints("[1, 2, 3, …, 490.5]  500 entries from 1 to 490.5");
    let Run { out, .. } = run.prints("10 of 500 rows active").prints("and 29 more");
    assert!(out.lines().any(|line| line.split_whitespace().take(3).eq(["top[500]", "0", "-19"])), "{out}");
    assert!(out.lines().count() <= 24 && out.lines().all(|line| line.chars().count() <= 80), "{out}");
}

#[test]
fn the_report_hides_rounding_and_nothing_else() {
    solve("var x[2] in [[1e12, 1], inf] minimize sum(x)", "").prints("[1e12, 1]");
    let tiny = solve("var x maximize 1e9 * x s.t. tight: x <= 5e-10 loose: x <= 9e-10", "");
    assert!(tiny.out.lines().any(|line| line.split_whitespace().eq(["loose", "4e-10", "0"])), "{}", tiny.out);
}

#[test]
fn each_row_of_a_family_of_arrays_has_its_own_name() {
    let model = "var x[3] minimize sumsq(x) s.t. c[i in 1..3]: x[1..i] <= i";
    let run = solve(model, "").exits(0);
    let names = run.out.split_whitespace().filter(|word| word.starts_with("c["));
    assert!(names.eq(["c[1]", "c[2][1]", "c[2][2]", "c[3][1]", "c[3][2]", "c[3][3]"]), "{}", run.out);
    solve(model, "--format csv").prints("\nslack,c,3 2,3\n");
}

#[test]
fn a_later_stage_uses_the_earlier_optimum() {
    let model = "var x, y\nminimize cost: (x - 1)^2 + (y - 1)^2 + 1\nthen maximize reach: x\ns.t. near: (x - 1)^2 + (y - 1)^2 <= 4 * cost";
    let json = solve(model, "--format json").exits(0).json();
    assert_near(json["stages"][0]["objective"].clone(), 1.0);
    assert_near(json["objective"].clone(), 3.0);
}

#[test]
fn a_warning_is_given_once_however_many_stages_it_holds_for() {
    let model = "var x, y start 1\nminimize a: x^2 + y^2\ns.t. curve: x * y >= 1\nthen minimize x\ns.t. x^2 + y^2 <= a + 1";
    let run = solve(model, "--format json").exits(0).says("m.model:3:");
    assert_eq!(run.json()["warnings"].as_array().map(Vec::len), Some(1), "{}", run.out);
    solve(model, "--strict").exits(2).says("curve");
}

#[test]
fn other_outcomes_exit_with_1_and_say_why() {
    let clash =
        "var x in [0, 1]\nvar y\nminimize y^2\ns.t.\n  low: x + y >= 3\n  high: y <= 1\n  idle: y >= -9";
    let run = solve(clash, "--format json").exits(1).says("low: x + y >= 3");
    let mut conflict: Vec<String> = serde_json::from_value(run.json()["conflict"].clone()).unwrap();
    conflict.sort();
    assert_eq!(conflict, ["high", "low", "x"]);
    solve(clash, "").exits(1).prints("infeasible").prints("conflict");

    let json = solve("var x, y\nminimize x^2 - y", "--format json").exits(1).json();
    assert_eq!((&json["status"], &json["runaway"]), (&json!("unbounded"), &json!(["y"])));
    solve(ROSENBROCK, "--max-iter 2").exits(1).prints("limit (imela, 2 iterations)");
    solve(ROSENBROCK, "--time-limit 0").exits(1).prints("limit");
}

#[test]
fn several_starts_list_the_local_solutions_whatever_the_threads() {
    let wells = "var x in [-3, 3] start 2\nminimize (x^2 - 1)^2 * (x^2 + 1) + (x^3 - 3 * x) / -4";
    let run = solve(wells, "--starts 16 --seed 5 --format json --threads 1").exits(0);
    let found = &run.json()["local_solutions"];
    assert_near(found[0]["objective"].clone(), -0.5);
    assert_near(found[1]["variables"]["x"].clone(), 1.0);
    assert_eq!(solve(wells, "--starts 16 --seed 5 --format json --threads 3").out, run.out);
    solve(wells, "--starts 16").prints("local solutions").prints("x = -1");
}

#[test]
fn bad_usage_exits_with_2_and_prints_no_result() {
    for (flags, cause) in [
        ("--tol -1", "positive"),
        ("--time-limit nan", "seconds"),
        ("--threads 0", "--threads"),
        ("--starts 0", "starts"),
        ("--set fence", "n=200"),
        ("--set fense=1", "fence"),
        ("--method newton", "imela-apg"),
        ("--output m.model", ".json or .csv"),
        ("--report nowhere/r.html", "folder nowhere does not exist"),
        ("--warm-start m.model", "not a saved solution"),
    ] {
        assert_eq!(solve(FIELD, flags).exits(2).says(cause).out, "");
    }
    Folder::with(&[]).run("solve absent.model").exits(2).says("absent.model: the file does not exist");
    Folder::with(&[]).run("m.model").exits(2).says("imela solve m.model");
}

#[test]
fn control_characters_never_reach_the_terminal() {
    let hostile = "\x1b]0;title\x07\u{9b}2J";
    let shown = format!("param note = \"{hostile}\"\nvar x\nminimize x^2\nshow note");
    for run in [solve(&shown, ""), solve(&shown, "--format json"), solve(&format!("var x $ # {hostile}"), "")]
    {
        let all = run.out + &run.err;
        assert!(all.contains("title") && !all.contains(['\x1b', '\x07', '\u{9b}']), "{all:?}");
    }
}

#[test]
fn models_and_data_read_the_same_however_they_were_saved() {
    let model = "# Prix moyen à Genève\ndata T = csv(\"t.csv\")\nvar m\nminimize sumsq(T.prix[T.ville == \"Genève\"] - m)\n";
    let table = "Relevé\n\nville;prix\nGenève;1,5\nBâle;9\n\"Genève\" ; 2,5\n;\n";
    let encodings: [fn(&str) -> Vec<u8>; 4] = [
        |text| format!("\u{feff}{}", text.replace('\n', "\r\n")).into(),
        |text| text.replace('\n', "\r").into(),
        |text| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        |text| text.chars().map(|c| c as u8).collect(),
    ];
    for (i, encode) in encodings.iter().enumerate() {
        let folder = Folder::with(&[]);
        folder.write("in/m.model", encode(model));
        folder.write("in/t.csv", encodings[(i + 1) % encodings.len()](table));
        assert_near(folder.run("solve in/m.model --format json").json()["variables"]["m"].clone(), 2.0);
    }
    let folder = Folder::with(&[("m.model", model), ("gap.csv", "ville,prix\nGenève,1\nBâle,\n")]);
    folder
        .run("solve m.model --set T=gap.csv")
        .exits(2)
        .says("gap.csv, line 3: row 2 of column `prix` is empty");
}

#[test]
fn a_model_may_come_from_a_pipe_and_its_reader_may_leave() {
    let folder = Folder::with(&[("m.model", "var x[50000]\nminimize sumsq(x - 1 / 3)")]);
    let mut command = folder.command("solve - --format json");
    command.stdin(File::open(folder.path("m.model")).unwrap()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn().unwrap();
    drop(child.stdout.take());
    assert_eq!(Run::from(child.wait_with_output().unwrap()).exits(0).err, "");
}

/// The model reads its data from a named pipe, which holds it still until the signal is sent.
#[cfg(target_os = "linux")]
#[test]
fn ctrl_c_gives_the_best_point_so_far() {
    use std::io::Write;
    use std::process::Command;

    let model = "data T = csv(\"pipe\")\nvar x[2000] start -1\n\
                 minimize sum((T.a[1] - x[i])^2 + 100 * (x[i + 1] - x[i]^2)^2 for i in 1..1999)";
    let folder = Folder::with(&[("m.model", model)]);
    assert!(Command::new("mkfifo").arg(folder.path("pipe")).status().unwrap().success());
    let mut command = folder.command("solve m.model --format json");
    let child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut pipe = File::create(folder.path("pipe")).unwrap();
    assert!(
        Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap().success()
    );
    pipe.write_all(b"a\n1\n").unwrap();
    drop(pipe);
    let json = Run::from(child.wait_with_output().unwrap()).exits(1).json();
    assert_eq!(json["status"], "interrupted");
    assert!(json["objective"].as_f64().unwrap() <= 1999.0 * 404.0);
}

#[test]
fn completions_know_the_flags() {
    for shell in ["bash", "zsh", "fish"] {
        Folder::with(&[]).run(&format!("completions {shell}")).exits(0).prints("warm-start");
    }
}
