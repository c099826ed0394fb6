//! Files that version 0.1.0 wrote. They are never written again.

use std::fs;
use std::path::Path;

use crate::harness::Folder;

#[test]
fn its_snapshots_pass_and_its_solutions_are_warm_starts() {
    let (folder, mut names) = (Folder::with(&[]), Vec::new());
    for entry in fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/released")).unwrap() {
        let path = entry.unwrap().path();
        let name = path.file_name().unwrap().to_str().unwrap();
        folder.write(name, fs::read(&path).unwrap());
        names.extend(name.strip_suffix(".json").map(String::from));
    }
    folder.run("test").exits(0).prints("12 passed");
    for name in names {
        let saved: serde_json::Value = serde_json::from_str(&folder.read(&format!("{name}.json"))).unwrap();
        let run = folder.run(&format!("solve {name}.model --warm-start {name}.json --format json")).exits(0);
        let [old, new] = [&saved, &run.json()].map(|json| json["objective"].as_f64().unwrap());
        assert!((old - new).abs() <= 1e-5 * old.abs() && run.err.is_empty(), "{name}: {new}\n{}", run.err);
    }
}
