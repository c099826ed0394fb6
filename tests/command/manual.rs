//! What the README and the manual show is what happens.
//!
//! A `console` block is a session in a folder that holds a copy of `models/`. In its output, `…`
//! stands for any word, and a line of `...` for any lines.

use std::fs;
use std::path::Path;

use crate::harness::Folder;

const PAGES: [&str; 8] = [
    "README.md",
    "docs/tutorial.md",
    "docs/language.md",
    "docs/notation.md",
    "docs/command.md",
    "docs/library.md",
    "docs/ampl.md",
    "docs/paper.md",
];

fn project() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

fn read(file: impl AsRef<Path>) -> String {
    fs::read_to_string(project().join(file)).unwrap().replace("\r\n", "\n")
}

fn blocks(page: &str, language: &str) -> Vec<String> {
    let fenced = read(page).split("```").skip(1).step_by(2).map(String::from).collect::<Vec<_>>();
    fenced
        .iter()
        .filter_map(|block| block.strip_prefix(language)?.strip_prefix('\n'))
        .map(String::from)
        .collect()
}

fn shipped() -> Vec<(String, String)> {
    let names = fs::read_dir(project().join("models")).unwrap().map(|entry| entry.unwrap().file_name());
    names.map(|name| (name.to_string_lossy().into(), read(Path::new("models").join(name)))).collect()
}

/// Numbers agree to four digits, or are both small. How many iterations a solve takes is left free.
fn line_matches(shown: &str, found: &str) -> bool {
    let words = |line: &str| {
        line.split([' ', ',', '[', ']', '(', ')'])
            .filter(|w| !w.is_empty())
            .map(String::from)
            .collect::<Vec<_>>()
    };
    let (shown, found) = (words(shown), words(found));
    let is_count = |at: usize| shown[at..].iter().take(4).any(|word| word.starts_with("iteration"));
    let agree = |at: usize| match (shown[at].parse::<f64>(), found[at].parse::<f64>()) {
        (Ok(a), Ok(b)) => is_count(at) || (a - b).abs() <= 1e-4 * a.abs() + 1e-6,
        _ => shown[at] == "…" || shown[at] == found[at],
    };
    shown.len() == found.len() && (0..shown.len()).all(agree)
}

fn output_matches(shown: &[&str], found: &[&str]) -> bool {
    match shown {
        [] => found.is_empty(),
        ["...", rest @ ..] => (0..=found.len()).any(|skipped| output_matches(rest, &found[skipped..])),
        [line, rest @ ..] => {
            !found.is_empty() && line_matches(line, found[0]) && output_matches(rest, &found[1..])
        }
    }
}

#[test]
fn the_sessions_in_the_manual_are_real() {
    let mut commands = 0;
    for page in PAGES {
        let folder = Folder::with(&[]);
        shipped().iter().for_each(|(name, text)| folder.write(&format!("models/{name}"), text));
        for model in blocks(page, "model") {
            let name = model
                .lines()
                .next()
                .and_then(|line| line.strip_prefix("# "))
                .filter(|name| name.ends_with(".model"));
            folder.write(name.unwrap_or("unnamed.model"), &model);
            if name.is_none() {
                folder.run("solve unnamed.model").exits(0);
            }
        }
        for exchange in blocks(page, "console").concat().split("$ imela ").skip(1) {
            let (command, shown) = exchange.split_once('\n').unwrap();
            let found = folder.transcript(command);
            let [shown_lines, found_lines] =
                [shown, &found].map(|text| text.trim_end().lines().collect::<Vec<_>>());
            assert!(output_matches(&shown_lines, &found_lines), "{page}: imela {command}\n{found}");
            commands += 1;
        }
    }
    assert!(commands > 5);
}

#[test]
fn the_readme_shows_the_model_that_it_solves() {
    assert_eq!(blocks("README.md", "model"), [read("models/portfolio.model")]);
}

#[test]
fn the_manual_names_every_command_and_flag() {
    let (folder, manual) = (Folder::with(&[]), read("docs/command.md"));
    for command in ["solve", "check", "test", "sweep", "compare", "example", "completions"] {
        let help = folder.run(&format!("{command} --help")).exits(0).out;
        let flags = help.split_whitespace().filter(|word| word.starts_with("--") && *word != "--help");
        let flags = flags.map(|flag| flag.trim_end_matches(|c: char| !c.is_alphanumeric()));
        let docs = manual.clone()
            + &["docs/paper.md"]
                .map(|page| fs::read_to_string(project().join(page)).unwrap_or_default())
                .concat();
        for word in flags.chain([command]) {
            assert!(docs.contains(word), "the manual does not mention {word}");
        }
    }
}

#[test]
fn every_shipped_model_is_an_example() {
    let folder = Folder::with(&[]);
    let list = folder.run("example").exits(0).out;
    for (name, text) in shipped().iter().filter(|(name, _)| !name.ends_with(".snap")) {
        let run = folder.run(&format!("example {}", name.trim_end_matches(".model"))).exits(0);
        assert_eq!(&run.out.replace("\r\n", "\n"), text);
        assert!(name.strip_suffix(".model").is_none_or(|name| list.contains(name)), "{list}");
    }
    folder.run("example fair_classifier").says("imela example loans.csv > loans.csv");
}
