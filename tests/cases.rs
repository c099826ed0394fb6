//! Small models that state their answer, found by hand, in lines `# expect PATH WORD` and
//! `# expect PATH NUMBER TOLERANCE`. A path such as `variables.x.0` leads into the solution's JSON.

use std::path::Path;

use imela::{Model, Solution, Status};

fn check(path: &Path) -> Solution {
    let (text, name) = (std::fs::read_to_string(path).unwrap(), path.display());
    let solution = Model::from_file(path).and_then(|model| model.solve()).unwrap();
    let json = serde_json::to_value(&solution).unwrap();
    let expectations: Vec<_> = text.lines().filter_map(|line| line.strip_prefix("# expect ")).collect();
    assert!(!expectations.is_empty(), "{name}");
    for expectation in expectations {
        let words: Vec<&str> = expectation.split(' ').collect();
        let found = json.pointer(&format!("/{}", words[0].replace('.', "/"))).unwrap();
        match words[1..] {
            [word] => assert_eq!(found, word, "{name}"),
            [wanted, tolerance] => {
                let [wanted, tolerance] = [wanted, tolerance].map(|word| word.parse::<f64>().unwrap());
                let scale = if wanted == 0.0 { 1.0 } else { wanted.abs() };
                let is_near = found.as_f64().is_some_and(|found| (found - wanted).abs() <= tolerance * scale);
                assert!(is_near, "{name}: {} is {found}", words[0]);
            }
            _ => panic!("{name}: cannot read `{expectation}`"),
        }
    }
    solution
}

#[test]
fn models_of_kinds_that_solvers_get_wrong() {
    insta::glob!("cases/*.model", |path| drop(check(path)));
}

#[test]
fn models_that_combine_the_forms_of_the_language() {
    insta::glob!("language/*.model", |path| assert_eq!(check(path).status(), Status::Solved, "{path:?}"));
}
