//! Seeded random models.

use std::path::Path;

use fastrand::Rng;

use super::*;
use crate::compile::builtin::FUNCTIONS;
use crate::diagnostic::Span;

const DECLARATIONS: &str = "param c = [2, 0, -1, 3] param A[i in 1..4, j in 1..4] = (i * j) % 3 - 1
    var x[4] start [0.5, -1, 2, 0.25] var W[4, 4] start A / 4 + 0.1";

fn pick<'a>(rng: &mut Rng, choices: &[&'a str]) -> &'a str {
    choices[rng.usize(..choices.len())]
}

/// Replaces each `E` of a random form by a smaller formula, each `I` by an index and each `C` by
/// a condition. Some are out of range or undefined at some points.
fn formula(rng: &mut Rng, depth: usize) -> String {
    const LEAVES: [&str; 9] = ["I", "2", "c[I]", "x[I]", "x[I]", "W[I, I]", "A[I, I]", "sum(x)", "(C)"];
    const FORMS: [&str; 16] = [
        "E + E - E",
        "(E) * (E)",
        "(E) / c[I]",
        "(E) / (2 + sin(E))",
        "-(E)^2",
        "tanh(E)",
        "abs(E)",
        "min(E, E)",
        "where(C, E, E)",
        "where(C, E, E)",
        "norm2([E, E])",
        "dot(A[I, :], x)",
        "sum(sum((E) * one for j in 1..I if C))",
        "sum(prod(cos(E) * one for j in I..3))",
        "sum(max((E) * one for j in [4, 1]))",
        "sum(logsumexp((E) * one for i in 1..2, j in i..3))",
    ];
    let form = if depth == 0 { pick(rng, &LEAVES) } else { pick(rng, &FORMS) };
    let mut text = String::new();
    for symbol in form.chars() {
        match symbol {
            'E' => {
                let depth = rng.usize(..depth);
                text += &formula(rng, depth);
            }
            'I' => text += pick(rng, &["i", "i", "i", "j", "j", "j", "3", "5 - j", "i % 2 + 1", "i + 1"]),
            'C' => {
                text +=
                    pick(rng, &["i < 4", "c[i] != 0", "i == 4 or c[i + 1] > 0", "j > 1 and not c[j - 1] < 1"])
            }
            _ => text.push(symbol),
        }
    }
    text
}

/// The rows of these constraints at the start, unless they are refused.
fn rows(constraints: &str) -> Option<Vec<f64>> {
    let model = compile(&format!("{DECLARATIONS} {constraints}")).ok()?;
    Some(at_start(&model, &model.expressions))
}

#[test]
fn a_batch_agrees_with_the_loop() {
    let (mut rng, mut accepted) = (Rng::with_seed(1), 0);
    for _ in 0..500 {
        let body = formula(&mut rng, 3);
        let family = |one: &str| {
            rows(&format!(
                "param one = {one} subject to f[i in 1..4, j in 1..i if j != 2]: ({body}) * one == 0"
            ))
        };
        // As a vector, `one` makes the members of every generator arrays, which only a loop can take.
        match (family("1"), family("[1]")) {
            (Some(batch), Some(looped)) if agree(&batch, &looped) => accepted += 1,
            (None, None) => {}
            differing => panic!("{body} gives {differing:?}"),
        }
    }
    assert!((167..467).contains(&accepted), "{accepted} formulas were accepted");
}

/// The text of each model in a folder of the project.
fn models_in(folder: &str) -> Vec<Source> {
    let directory = Path::new(env!("CARGO_MANIFEST_DIR")).join(folder);
    let mut paths: Vec<_> = directory.read_dir().unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.retain(|path| path.extension().is_some_and(|extension| extension == "model"));
    paths.sort();
    let read =
        |path| Source { directory: directory.clone(), ..source(&std::fs::read_to_string(path).unwrap()) };
    paths.iter().map(read).collect()
}

/// Words and single symbols, without the comments.
fn pieces(text: &str) -> Vec<String> {
    let code = text.lines().map(|line| line.split('#').next().unwrap_or_default().to_owned() + "\n");
    let symbols: Vec<char> = code.collect::<String>().chars().collect();
    let in_word = |symbol: &char| symbol.is_alphanumeric() || *symbol == '_';
    symbols.chunk_by(|a, b| in_word(a) && in_word(b)).map(String::from_iter).collect()
}

#[test]
fn mutated_models_never_panic() {
    const ODD: [&str; 14] = [
        "0",
        "-1",
        "inf",
        "1e300",
        "[]",
        "[[]]",
        "eye(2)",
        "zeros(0, 2)",
        "\"\"",
        "true",
        "(0 / 0)",
        "'",
        "\r",
        "\u{feff}é",
    ];
    let mut rng = Rng::with_seed(2);
    let (good, bad) = (models_in("models"), models_in("tests/diagnostics"));
    let functions = FUNCTIONS.map(|function| function.0);
    let (mut accepted, mut refused) = (0, 0);
    for original in good.iter().cycle().take(1200).chain(bad.iter().cycle().take(1200)) {
        let mut parts = pieces(&original.text);
        for _ in 0..rng.usize(1..3) {
            let (at, other) = (rng.usize(..parts.len()), rng.usize(..parts.len()));
            parts[at] = match rng.u8(..5) {
                0 => String::new(),
                1 => parts[other].clone(),
                2 => pick(&mut rng, &ODD).to_owned(),
                _ if functions.contains(&&*parts[at]) => pick(&mut rng, &functions).to_owned(),
                _ => format!("{}({})", pick(&mut rng, &functions), parts[at]),
            };
        }
        let mutant = Source { text: parts.concat(), ..original.clone() };
        let outcome = std::panic::catch_unwind(|| first_stage(&mutant, &[]).map(drop));
        match outcome.unwrap_or_else(|_| panic!("on this model:\n{}", mutant.text)) {
            Ok(()) => accepted += 1,
            Err(error) => {
                let is_placed =
                    |(span, _): &(Span, _)| mutant.text.get(span.start as usize..span.end as usize).is_some();
                assert!(
                    !error.labels.is_empty() && error.labels.iter().all(is_placed),
                    "{error:?}\n{}",
                    mutant.text
                );
                refused += 1;
            }
        }
    }
    assert!(accepted > 90 && refused > 120, "{accepted} accepted, {refused} refused");
}

/// Any function or operator, on any mix of kinds and shapes, empty and sparse ones among them.
#[test]
fn ill_typed_formulas_never_panic() {
    const VALUES: [&str; 22] = [
        "csv(\"tests/diagnostics/towns.csv\")",
        "\"size\"",
        "2",
        "0",
        "i",
        "inf",
        "true",
        "\"a\"",
        "[\"a\", \"b\"]",
        "[]",
        "[1]",
        "c",
        "(c > 0)",
        "A",
        "eye(4)",
        "eye(0)",
        "zeros(0, 4)",
        "zeros(4, 0)",
        "x",
        "W",
        "x[i]",
        "x[[]]",
    ];
    const FORMS: [&str; 22] = [
        "F(E)",
        "F(E)",
        "F(E)",
        "F(E, E)",
        "F(E for i in E)",
        "F([E, E])",
        "where(E, E, E)",
        "(E + E)",
        "(E * E)",
        "(E @ E)",
        "(E @ E)",
        "(E / E)",
        "(E ^ E)",
        "(E % E)",
        "(E == E)",
        "(E or E)",
        "E'",
        "E[E]",
        "E[E, E]",
        "E[:, E]",
        "[E, E]",
        "[E for i in 1..2 if E]",
    ];
    fn fill(rng: &mut Rng, depth: usize) -> String {
        let form = pick(rng, &FORMS);
        let expand = |symbol| match symbol {
            'E' if depth == 0 || rng.bool() => pick(rng, &VALUES).to_owned(),
            'E' => fill(rng, depth - 1),
            'F' => rng.choice(FUNCTIONS).unwrap().0.to_owned(),
            _ => symbol.to_string(),
        };
        form.chars().map(expand).collect()
    }
    let (mut rng, mut accepted) = (Rng::with_seed(3), 0);
    for _ in 0..3000 {
        let text = fill(&mut rng, 1);
        let outcome = std::panic::catch_unwind(|| rows(&format!("subject to f[i in 1..2]: {text} <= 1")));
        accepted += usize::from(outcome.unwrap_or_else(|_| panic!("on {text}")).is_some());
    }
    assert!(accepted > 300, "{accepted} formulas were accepted");
}
