//! What the command says about the tables that a model reads.

use crate::harness::{Folder, Run, assert_near};

const INDEXED: &str = ",x,y\n0,1.5,10\n1,2.5,20\n";

fn evaluate(table: &str, options: &str, value: &str, flags: &str) -> Run {
    let model = format!("data T = csv(\"t.csv\"{options})\nparam v = {value}\nvar m\nminimize (m - v)^2\n");
    let folder = Folder::with(&[("m.model", &model), ("t.csv", table)]);
    folder.run(&format!("solve m.model --format json {flags}")).exits(0)
}

#[test]
fn an_index_gets_a_warning_only_where_it_could_change_the_answer() {
    for value in ["sum(T)", "T[1, 2]", "sum(T[T.y > 10][:, 3])", "sum(standardize(T))"] {
        evaluate(INDEXED, "", value, "").says("t.csv, line 1").says("`index = true`");
    }
    evaluate(INDEXED, "", "sum(T)", "--set T=csv(\"t.csv\")").says("m.model:1:6").says("`index = true`");
    for (options, value, expected) in [("", "sum(T[\"x\", \"y\"])", 34.0), (", index = true", "sum(T)", 34.0)]
    {
        let run = evaluate(INDEXED, options, value, "");
        assert_eq!(run.err, "");
        assert_near(run.json()["variables"]["m"].clone(), expected);
    }
}

#[test]
fn a_table_of_one_column_serves_as_a_vector_and_as_a_matrix() {
    for (value, expected) in [
        ("dot(T, [1, 1, 2])", 9.0),
        ("sum([1, 1, 2] * T - T)", 3.0),
        ("T @ [1, 1, 2]", 9.0),
        ("T[2] + len(T)", 5.0),
        ("sum(T' @ T) + T[3, 1]", 17.0),
    ] {
        assert_near(evaluate("1\n2\n3\n", "", value, "").json()["variables"]["m"].clone(), expected);
    }
    let model = "data T = csv(\"t.csv\")\nvar x[3] <= T\nmaximize sum(x)\nsubject to 2 * x <= T + 2\n";
    let run = Folder::with(&[("m.model", model), ("t.csv", "1\n2\n3\n")]).run("solve m.model --format json");
    assert_near(run.json()["objective"].clone(), 5.5);
}

#[test]
fn check_shows_how_a_table_was_read() {
    let model = "data T = csv(\"t.csv\", totals = true)\nvar m\nminimize sumsq(T.y - m)\n";
    let table = "Sales\nin euros\nn;y\na;1,5\nb;2\nSumme;3,5\n\nQuelle: Umfrage\n";
    Folder::with(&[("m.model", model), ("t.csv", table)]).run("check m.model").exits(0).prints(
        "table t.csv
  separator     semicolon
  decimal mark  comma
  header        line 3
  rows          2
  columns       2
  skipped       lines 1-2 (title), line 6 (total), line 8 (footer)
",
    );
}
