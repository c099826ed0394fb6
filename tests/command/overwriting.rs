//! No command replaces a file that it reads.

use crate::harness::Folder;

const TABLE: &str = "x,y\n1,2\n";
const FIT: &str = "data T = csv(\"table.csv\")\nvar x\nminimize sumsq(x - T.y)\n";

/// The command is refused before it has a result, and `input` is as it was.
#[track_caller]
fn refused(folder: &Folder, arguments: &str, input: &str) {
    let before = folder.read(input);
    let run = folder.run(arguments).exits(2).says("because this command reads it");
    assert_eq!((run.out, folder.read(input)), (String::new(), before));
}

#[test]
fn data_is_spared_however_it_is_named() {
    let later = "var x\nminimize x^2\nthen minimize sumsq(x - csv([\"a.csv\", \"table.csv\"][2]).y)";
    let folder = Folder::with(&[
        ("m.model", FIT),
        ("later.model", later),
        ("table.csv", TABLE),
        ("in/m.model", FIT),
        ("in/table.csv", TABLE),
        ("t.html", TABLE),
        ("figure.svg", ""),
        ("bad.csv", "x,y\n1,NA\n"),
        ("start.json", r#"{"variables": {"x": 1}}"#),
    ]);
    for (arguments, input) in [
        ("solve m.model -o ./table.csv", "table.csv"),
        ("sweep in/m.model --param k=1,2 -o ./in/table.csv", "in/table.csv"),
        ("solve later.model --trace table.csv", "table.csv"),
        ("solve m.model --set T=t.html --report t.html", "t.html"),
        ("solve m.model --set T=csv(\"bad.csv\") -o bad.csv", "bad.csv"),
        ("solve m.model --warm-start start.json -o start.json", "start.json"),
        ("sweep m.model --param T=table.csv,missing.csv,bad.csv -o bad.csv", "bad.csv"),
        ("sweep m.model --param T=table.csv,figure.svg --plot figure.svg", "figure.svg"),
        ("compare m.model --steps 3 -o .", "table.csv"),
        ("compare m.model --steps 3 -o new/..", "table.csv"),
        ("compare m.model --set T=t.html --grid figure.svg -o .", "figure.svg"),
    ] {
        refused(&folder, arguments, input);
    }
    folder.run("solve m.model -o bad.csv").exits(0);
}

#[test]
fn a_file_named_in_a_table_is_spared() {
    let model = FIT.replace("\"table.csv\"", "csv(\"index.csv\", header = true).file[1]");
    let folder =
        Folder::with(&[("m.model", &model), ("index.csv", "file\ntable.csv\n"), ("table.csv", TABLE)]);
    refused(&folder, "solve m.model -o table.csv", "table.csv");
}

#[cfg(unix)]
#[test]
fn links_are_seen_through() {
    let folder = Folder::with(&[("m.model", FIT), ("table.csv", TABLE), ("p.nl", include_str!("hs71.nl"))]);
    std::fs::hard_link(folder.path("table.csv"), folder.path("hard.csv")).unwrap();
    for (target, link) in
        [("m.model", "a.html"), ("p.nl", "p.sol"), ("table.csv", "m.snap"), ("b.csv", "a.csv")]
    {
        std::os::unix::fs::symlink(target, folder.path(link)).unwrap();
    }
    refused(&folder, "solve m.model -o hard.csv", "table.csv");
    refused(&folder, "solve m.model --report a.html", "m.model");
    refused(&folder, "p -AMPL", "p.nl");
    refused(&folder, "test m.model --update", "table.csv");
    folder.run("solve m.model -o a.csv --trace b.csv").exits(2).says("two outputs");
}

#[test]
fn two_outputs_of_one_name_are_refused() {
    let folder = Folder::with(&[("p.model", "var x minimize x^2"), ("p.nl", include_str!("hs71.nl"))]);
    folder.run("solve p.model -o s.csv --trace ./s.csv").exits(2).says("two outputs");
    folder.run("test p.model p.nl --update").exits(2).says("two outputs");
    assert!(!folder.path("s.csv").exists() && !folder.path("p.snap").exists());
    folder.run("test p.model . --update").exits(0).prints("1 passed");
}
