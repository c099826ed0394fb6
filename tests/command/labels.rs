//! Labels in each kind of output, in warm starts, and in the library.

use imela::{Label, Model, Table, Value};
use serde_json::json;

use crate::harness::{Folder, assert_near, solve};

/// Each town's need is split evenly over the periods, and the dual of `met` is the need.
const TOWNS: &str = r#"
param TOWN = ["Ayr", "New Ross"]
param need[k in TOWN] = where(k == "Ayr", 3, 5)
var sent[TOWN, 0..1]
minimize sumsq(sent)
subject to met[k in TOWN]: sum(sent[k, :]) >= need[k]
"#;

#[test]
fn json_lists_the_labels_of_each_axis() {
    let model = r#"data L = csv("l.csv", key = ["from", "to"])
        var ship[L, 2] var cube[2, 1, 2] var cap[["a", "b"]]
        minimize sumsq(ship) + sumsq(cube - [[[1, 2]], [[3, 4]]]) + sumsq(cap)
        subject to cap: cap >= 1
            used[r in L]: sum(ship[r, :]) >= 1"#;
    let folder = Folder::with(&[("m.model", model), ("l.csv", "from,to\na,1\nb,2\n")]);
    let found = folder.run("solve m.model --format json").exits(0).json();
    let lanes = json!([["a", 1], ["b", 2]]);
    assert_eq!(found["labels"], json!({"ship": [lanes, [1, 2]], "cap": [["a", "b"]], "used": [lanes]}));
    assert_eq!(found["constraints"]["cap"]["labels"], json!([["a", "b"]]));
    assert_eq!(found["constraints"]["used"]["index"], lanes);
    assert_near(found["variables"]["cube"][1][0][1].clone(), 4.0);
}

#[test]
fn csv_snapshots_and_sweeps_name_entries_by_label() {
    let folder = Folder::with(&[("m.model", TOWNS)]);
    let table = folder.run("solve m.model --format csv").exits(0);
    table
        .prints("variable,sent,Ayr 0,1.5")
        .prints(r#"variable,sent,"""New Ross"" 1",2.5"#)
        .prints("dual,met,New Ross,");
    folder.run("test m.model --update").exits(0);
    assert!(folder.read("m.snap").contains("variable sent[New Ross, 0..1]: 2.5 2.5\n"));
    folder.run(r#"test m.model --set TOWN=["Ayr","Ely"]"#).exits(1).prints("+ dual met[Ely]: 5");
    folder.write("m.model", TOWNS.replace(r#"["Ayr", "New Ross"]"#, r#"["New Ross", "Ayr"]"#));
    folder.run("test m.model").exits(0);
    folder.run("sweep m.model --param need=2,4").exits(0).prints("sent[Ayr, 1]");
}

#[test]
fn a_conflict_names_its_rows_by_label() {
    let model = format!("{TOWNS} low[k in TOWN]: sent[k, :] <= 2");
    solve(&model, "").exits(1).says("[New Ross]");
}

#[test]
fn a_long_array_lists_the_entries_that_are_not_zero() {
    let model = r#"var x[["a", "b"], 10] >= 0 minimize sum(x) subject to x["b", 7] >= 2"#;
    solve(model, "").exits(0).prints("x[b, 7]  2").prints("0 in the other 19");
}

#[test]
fn labels_stay_text() {
    let model = r#"data T = csv("t.csv", key = "k") var x[T] minimize sumsq(x - T.v) subject to c[k in T]: x[k] <= 9"#;
    let folder =
        Folder::with(&[("m.model", model), ("t.csv", "k,v\n<b>x</b>,1\n=1+2,2\na\x1b[2J,3\n\"p: q\",4\n")]);
    let run = folder.run("solve m.model --report r.html -o r.csv").exits(0);
    assert!(!run.out.contains('\x1b'));
    assert!(
        folder.read("r.html").contains("x[&lt;b&gt;x&lt;/b&gt;]") && !folder.read("r.html").contains("<b>")
    );
    assert!(folder.read("r.csv").contains("variable,x,'=1+2,2"));
    folder.run("test m.model --update").exits(0);
    folder.run("test m.model").exits(0);
}

/// Each entry stays in the well that it starts in, so the answer shows where it started.
const WELLS: &str = r#"param S = ["a", "b"] param T = 1
    var x[S, 0..T] start 2
    minimize sum((x^2 - 1)^2)"#;

#[test]
fn a_warm_start_is_matched_by_label() {
    let saved = r#"{"variables": {"x": [[-2, 2], [2, -2]]}, "labels": {"x": [["a", "b"], [0, 1]]}}"#;
    let folder = Folder::with(&[("m.model", WELLS), ("s.json", saved)]);
    let run =
        folder.run(r#"solve m.model --warm-start s.json --set S=["c","b","a"] --set T=2 --format json"#);
    let found: Vec<Vec<f64>> = serde_json::from_value(run.exits(0).json()["variables"]["x"].clone()).unwrap();
    let signs: Vec<f64> = found.concat().iter().map(|x| x.round()).collect();
    assert_eq!(signs, [1.0, 1.0, 1.0, 1.0, -1.0, 1.0, -1.0, 1.0, 1.0]);
    folder.run(r#"solve m.model --warm-start s.json --set S=["p","q"]"#).exits(0).says("none of its labels");
}

#[test]
fn the_library_reads_results_by_label() {
    let solution = Model::new(TOWNS).set("TOWN", Value::from_iter(["Ely", "Ayr"])).solve().unwrap();
    let (sent, met) = (&solution["sent"], solution.constraint("met").unwrap());
    assert_near(sent.at([Label::from("Ayr"), 0.into()]), 1.5);
    assert_eq!([sent.at(["Ayr"]), sent.at([Label::from("Ayr"), 2.into()]), met.dual.at(["Rye"])], [None; 3]);
    assert_eq!(sent.labels(1), Some(vec![vec![0.into(), 1.into()]]));
    assert_near(met.dual.at(["Ely"]), 5.0);
}

#[test]
fn the_library_takes_labelled_values() {
    let text =
        r#"param want[["a", "b"], 2020..2021] = 0 var x[["b", "a"], 2020..2021] minimize sumsq(x - want)"#;
    let at = |value: Value| {
        Model::new(text).set("want", value).solve().map(|it| it["x"].at([Label::from("a"), 2020.into()]))
    };
    let array = |shape: &[usize]| Value::array(shape, vec![1.0, 2.0, 3.0, 4.0]).unwrap();
    let matrix = array(&[2, 2]).with_labels(0, ["b", "a"]).unwrap();
    assert_near(at(matrix.with_labels(1, [2021, 2020]).unwrap()).unwrap(), 4.0);
    let long = array(&[4]).with_labels(0, ["b", "a", "a", "b"]).unwrap();
    assert_near(at(long.with_labels(0, [2020, 2021, 2020, 2021]).unwrap()).unwrap(), 3.0);
    for (labels, reason) in [(["a", "a"], "appears twice"), (["a", "c"], "mismatched labels")] {
        let error = at(array(&[2, 2]).with_labels(0, labels).unwrap()).unwrap_err().to_string();
        assert!(error.contains(reason), "{error}");
    }
    assert!(array(&[4]).with_labels(0, ["a"]).is_err() && array(&[4]).with_labels(1, [1]).is_err());
    assert!(Value::array(&[usize::MAX, 2], Vec::new()).is_err());

    let table = Table::default().with_text("k", ["p", "q"]).unwrap().with_numbers("v", [1.0, 2.0]).unwrap();
    let mut model = Model::new(r#"data T = csv("t.csv") var x[T] minimize sumsq(x - T.v)"#);
    assert_near(model.set("T", table.with_key("k")).solve().unwrap()["x"].at(["q"]), 2.0);
}
