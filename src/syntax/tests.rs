//! Text as it is pasted and typed.

use super::{lint, parse_model};

/// The error, or else the help of each warning.
fn said(text: &str) -> String {
    match parse_model(text) {
        Ok(statements) => lint(text, &statements).into_iter().filter_map(|warning| warning.help).collect(),
        Err(error) => format!("error: {error}"),
    }
}

#[test]
fn every_line_break_ends_a_comment() {
    for end in ['\n', '\r', '\x0b', '\x0c', '\u{85}', '\u{2028}', '\u{2029}'] {
        assert_eq!(parse_model(&format!("var x # one{end}var y{end}var z")).unwrap().len(), 3, "{end:?}");
    }
}

#[test]
fn every_space_divides_tokens() {
    for space in ['\u{a0}', '\u{2009}', '\u{202f}', '\u{3000}', '\u{200b}', '\u{feff}'] {
        assert_eq!(said(&"var x minimize x + 1".replace(' ', &space.to_string())), "", "{space:?}");
    }
    assert!(said("param v = [1\u{a0}-2]").contains("separate entries"));
}

#[test]
fn an_invisible_character_is_named() {
    for (text, code) in [
        ("var x\u{ad}", "U+00AD"),
        ("var co\u{200d}st", "U+200D"),
        ("var x\u{fe0f}", "U+FE0F"),
        ("var \u{3164}", "U+3164"),
        ("param a = \u{202d}5", "U+202D"),
        ("param a = 1\u{2060}0", "U+2060"),
        ("param a = 1\u{200b}0", "U+200B"),
        ("var x mini\u{200b}mize x", "U+200B"),
        ("var x subject to x <\u{feff}= 1", "U+FEFF"),
        ("var x\x1b", "U+001B"),
    ] {
        assert_eq!(said(text), format!("error: there is an invisible character here, {code}"), "{text:?}");
    }
    assert_eq!(said("param t = \"a\u{ad}b\" # soft\u{ad}hyphen\nvar می\u{200c}شود"), "");
}

#[test]
fn a_number_in_prose_is_told_what_to_write() {
    for (value, is_error, advice) in [
        ("7% -3", false, "`0.07`"),
        ("[1,000, 2]", false, "`1000`"),
        ("[1,000,2]", false, "`1000`"),
        ("10% - 3", false, "`0.1`"),
        ("1.1 % + 3", false, "`0.011`"),
        ("[5%, 7%]", true, "`0.05`"),
        ("5% * 3", true, "`0.05`"),
        ("5%\nvar x", true, "`0.05`"),
        ("10%-3", false, "`0.1`"),
        ("5% (1 + 2)", false, "`0.05`"),
        ("1,000", true, "`1000`"),
        ("max(1, 2,000,000)", false, "`2000000`"),
        ("1.250.000", true, "`1250000`"),
        ("12 000", true, "`12000`"),
        ("1\u{202f}500", true, "`1500`"),
        ("1'500", true, "`1500`"),
        ("1_500", true, "`1500`"),
        ("[1,500, 2,250.5]", false, "`1500`"),
        ("[1,500,\n2,250]", false, "`1500`"),
        ("[1,050]", false, "`1050`"),
        ("[0,5, 1,25]", false, "`0.5`"),
        ("5 >= 0", false, "remove the comparison"),
        ("[1, 2] <= inf", false, "remove the comparison"),
    ] {
        let said = said(&format!("param a = {value}"));
        assert!(said.contains(advice) && said.starts_with("error") == is_error, "{value}: {said}");
    }
}

#[test]
fn ordinary_lists_and_remainders_pass_in_silence() {
    for value in [
        "7 % 3",
        "7%3",
        "7 % -3",
        "n% 3",
        "[0,100]",
        "[1,2,3]",
        "[100,200,300,\n400,500,600]",
        "[[1,2], [3,4]]",
        "[1,2,3, 4,5,6]",
        "[0.5,1.5, 2]",
        "[1.000,2.000]",
        "A[1,2] + max(1, 100)",
        "n > 5",
        "\"5% of 1,000\" # 5% of 1,000",
    ] {
        assert_eq!(said(&format!("param a = {value}")), "", "{value}");
    }
}
