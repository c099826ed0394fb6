//! The manual and the editor grammar know the words of the language, and no others.

use std::collections::BTreeSet;

use crate::compile::builtin::{CONSTANTS, FUNCTIONS};

const GRAMMAR: &str = include_str!("../../../grammar/model.pest");
const EDITOR: &str = include_str!("../../../editors/imela.tmLanguage.json");
const MANUAL: &str = include_str!("../../../docs/language.md");

/// The words of `text`, but for the single ASCII letters of escapes such as `\b`.
fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_alphanumeric())
        .filter(|word| word.len() > 1 && word.starts_with(char::is_alphabetic))
}

fn highlighted(rules: &[&str]) -> BTreeSet<String> {
    let editor: serde_json::Value = serde_json::from_str(EDITOR).unwrap();
    let patterns = rules.iter().map(|rule| editor["repository"][rule]["match"].as_str().unwrap());
    patterns.flat_map(words).map(String::from).collect()
}

fn set<'a>(words: impl IntoIterator<Item = &'a str>) -> BTreeSet<String> {
    words.into_iter().map(String::from).collect()
}

#[test]
fn the_editor_grammar_highlights_the_language() {
    let rules = GRAMMAR.lines().filter(|line| !line.contains('\\'));
    let keywords = rules.flat_map(|line| line.split('"').skip(1).step_by(2)).flat_map(words);
    assert_eq!(highlighted(&["keyword", "contextual", "connective"]), set(keywords));
    assert_eq!(highlighted(&["function"]), set(FUNCTIONS.map(|function| function.0)));
    assert_eq!(highlighted(&["constant"]), set(CONSTANTS));
}

#[test]
fn the_manual_names_each_function_and_constant() {
    for name in FUNCTIONS.map(|function| function.0).into_iter().chain(CONSTANTS) {
        assert!(MANUAL.contains(&format!("`{name}`")) || MANUAL.contains(&format!("`{name}(")), "{name}");
    }
}
