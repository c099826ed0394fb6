//! Results saved to files, and read back.

use crate::harness::{FIELD, Folder, assert_near};

const VALLEY: &str =
    "var x[2] start -1\nminimize (1 - x[1])^2 + 100 * (x[2] - x[1]^2)^2\ns.t. disc: sumsq(x) <= 1";

#[test]
fn saved_json_is_what_would_be_printed() {
    let folder = Folder::with(&[("m.model", FIELD)]);
    let run = folder.run("solve m.model --format json --output saved.json").exits(0);
    assert_eq!(folder.read("saved.json"), run.out);
    assert_eq!(run.json()["format_version"], 1);
}

#[test]
fn csv_has_a_row_for_each_number() {
    let model = "param note = \"=1+1\"\nvar W[1, 2]\nminimize f: sumsq(W - [[3, 5]])\ns.t. c[j in 2..2]: W[1, j] <= 4\nshow note";
    let folder = Folder::with(&[("m.model", model)]);
    folder.run("solve m.model -o saved.csv").exits(0);
    let saved = folder.read("saved.csv");
    assert!(
        saved.starts_with("kind,name,index,value\nstatus,,,solved\n")
            && saved.contains("value,note,,'=1+1\n")
    );
    for (key, expected) in
        [("objective,f,,", 1.0), ("variable,W,1 1,", 3.0), ("slack,c,2,", 0.0), ("dual,c,2,", -2.0)]
    {
        assert_near(saved.lines().find_map(|line| line.strip_prefix(key)?.parse::<f64>().ok()), expected);
    }
}

#[test]
fn a_warm_start_saves_the_iterations() {
    let folder = Folder::with(&[("m.model", VALLEY)]);
    let iterations = |flags| {
        let json = folder.run(&format!("solve m.model --format json {flags}")).exits(0).json();
        json["stages"][0]["iterations"].as_u64().unwrap()
    };
    assert!(iterations("-o saved.json") > 5);
    assert!(iterations("--warm-start saved.json") <= 1);
}

#[test]
fn a_warm_start_that_does_not_fit_is_said_not_to() {
    let folder = Folder::with(&[
        ("m.model", VALLEY),
        ("long.json", r#"{"variables": {"x": [1, 2, 3]}}"#),
        ("null.json", r#"{"variables": {"x": [1, null]}}"#),
        ("next.json", r#"{"format_version": 2, "variables": []}"#),
    ]);
    folder
        .run("solve m.model --warm-start long.json")
        .exits(0)
        .says("long.json has no start for `x`")
        .says("has 3");
    folder.run("solve m.model --warm-start null.json").exits(2).says("`x` is not made of finite numbers");
    folder.run("solve m.model --warm-start next.json").exits(2).says("format 2");
}

#[cfg(unix)]
#[test]
fn saving_through_a_link_keeps_the_link_and_the_mode() {
    use std::fs;
    use std::os::unix::fs::{PermissionsExt, symlink};

    let folder = Folder::with(&[("m.model", FIELD), ("real.json", "old")]);
    fs::set_permissions(folder.path("real.json"), fs::Permissions::from_mode(0o600)).unwrap();
    symlink("real.json", folder.path("link.json")).unwrap();
    folder.run("solve m.model -o link.json").exits(0);
    assert!(folder.path("link.json").is_symlink() && folder.read("real.json").contains("solved"));
    assert_eq!(fs::metadata(folder.path("real.json")).unwrap().permissions().mode() & 0o777, 0o600);
}

#[test]
fn the_page_stands_alone_and_shows_the_model_as_text() {
    let folder = Folder::with(&[("m.model", &format!("{FIELD}# <script>alert(1)</script>"))]);
    folder.run("solve m.model --set fence=60 --report page.html").exits(0);
    let page = folder.read("page.html");
    for part in [
        "<td>length</td><td>0</td><td>15</td>",
        "depth &lt;= fence",
        "&lt;script&gt;",
        "fence=60",
        "<svg",
        "stationarity",
    ] {
        assert!(page.contains(part), "no `{part}` in:\n{page}");
    }
    assert!(["<script", "src=", "href=", "url("].iter().all(|outside| !page.contains(outside)));
}
