//! Small models of kinds that solvers get wrong. Each states its answer, found by hand, in lines
//! `# expect status WORD` and `# expect objective|variables.NAME VALUE TOLERANCE`.

use imela::Model;

#[test]
fn each_case_meets_its_expectations() {
    insta::glob!("cases/*.model", |path| {
        let (text, name) = (std::fs::read_to_string(path).unwrap(), path.display());
        let solution = Model::new(&text).solve().unwrap();
        let expectations: Vec<_> = text.lines().filter_map(|line| line.strip_prefix("# expect ")).collect();
        assert!(!expectations.is_empty(), "{name}");
        for expectation in expectations {
            match expectation.split(' ').collect::<Vec<_>>()[..] {
                ["status", status] => assert_eq!(solution.status().to_string(), status, "{name}"),
                [field, wanted, tolerance] => {
                    let found = field
                        .strip_prefix("variables.")
                        .map_or(solution.objective(), |name| solution[name][0]);
                    let [wanted, tolerance] = [wanted, tolerance].map(|word| word.parse::<f64>().unwrap());
                    let scale = if wanted == 0.0 { 1.0 } else { wanted.abs() };
                    assert!((found - wanted).abs() <= tolerance * scale, "{name}: {field} is {found}");
                }
                _ => panic!("{name}: cannot read `{expectation}`"),
            }
        }
    });
}
