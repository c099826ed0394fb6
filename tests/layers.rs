//! Imports point one way: a folder of `src` uses only those before it in [`LAYERS`], in its tests too.

use std::fs;
use std::path::{Path, PathBuf};

/// From the bottom, each folder with all that it may import. `docs/architecture.md` shows the same.
const LAYERS: [(&str, &str); 16] = [
    ("resources", ""),
    ("diagnostic", ""),
    ("linalg", "resources"),
    ("syntax", "resources diagnostic"),
    ("data", "resources diagnostic linalg"),
    ("model", "resources diagnostic linalg"),
    ("compile", "resources diagnostic linalg syntax data model"),
    ("ampl", "resources diagnostic linalg data model"),
    ("standard", "resources diagnostic linalg model"),
    ("autodiff", "resources linalg model standard"),
    ("engine", "resources linalg"),
    ("solve", "resources diagnostic linalg data model compile ampl standard autodiff engine"),
    ("compare", "resources diagnostic model engine solve"),
    ("report", "diagnostic linalg data model ampl engine solve compare"),
    ("api", "resources diagnostic linalg data model compile ampl engine solve"),
    ("bindings", "resources diagnostic linalg data model compile ampl engine solve report api"),
];
/// It may import any other, and none imports it.
const TOP: &str = "cli";

fn entries(folder: &Path) -> Vec<PathBuf> {
    fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect()
}

fn sources(path: PathBuf) -> Vec<PathBuf> {
    match path.is_dir() {
        true => entries(&path).into_iter().flat_map(sources).collect(),
        false => Vec::from_iter(path.extension().is_some_and(|it| it == "rs").then(|| path.clone())),
    }
}

/// The first segment of each path from `crate`, outside comments.
fn imports(text: &str) -> Vec<String> {
    let code: Vec<&str> = text.lines().filter(|line| !line.trim_start().starts_with("//")).collect();
    let first = |path: &str| path.trim().chars().take_while(|&c| c.is_alphanumeric() || c == '_').collect();
    let segments = |rest: &str| match rest.strip_prefix('{') {
        Some(group) => group.split('}').next().unwrap().split(',').map(first).collect(),
        None => vec![first(rest)],
    };
    code.join(" ").split("crate::").skip(1).flat_map(segments).collect()
}

fn src() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("src")
}

#[test]
fn each_folder_imports_only_what_it_may() {
    assert_eq!(imports("use crate::{a, b::C};\n// crate::c\nlet x = crate::d::e();"), ["a", "b", "d"]);
    for (folder, allowed) in LAYERS {
        for file in sources(src().join(folder)) {
            for import in imports(&fs::read_to_string(&file).unwrap()) {
                let is_allowed = import == folder || allowed.split(' ').any(|it| it == import);
                assert!(is_allowed, "{} imports `{import}`", file.display());
            }
        }
    }
}

#[test]
fn the_layers_are_ordered_complete_and_documented() {
    let names = LAYERS.map(|layer| layer.0);
    for (k, (folder, allowed)) in LAYERS.into_iter().enumerate() {
        assert!(allowed.split_whitespace().all(|it| names[..k].contains(&it)), "{folder} imports upward");
    }
    let manual = fs::read_to_string(src().join("../docs/architecture.md")).unwrap();
    for path in entries(&src()) {
        let name = path.file_name().unwrap().to_str().unwrap();
        if !["lib.rs", "main.rs", "fuzz.rs"].contains(&name) {
            assert!(name == TOP || names.contains(&name), "{name} is in no layer");
            assert!(manual.contains(&format!("`{name}`")), "{name} is not in the manual");
        }
    }
}
