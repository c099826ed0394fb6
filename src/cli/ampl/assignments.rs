//! The syntax of options: `key=value`, `key = value` or `key value`, with optional quotes.

/// Options that mean `yes` when no value follows.
const SWITCHES: [&str; 2] = ["strict", "verbose"];

#[derive(Debug, PartialEq)]
pub struct Assignment {
    pub key: String,
    /// Missing at the end of the text.
    pub value: Option<String>,
}

pub fn boolean(value: &str) -> Option<bool> {
    match &*value.to_lowercase() {
        "1" | "yes" | "true" => Some(true),
        "0" | "no" | "false" => Some(false),
        _ => None,
    }
}

/// Parses an environment variable or, `with_comments` from `#` to the end of a line, an options file.
pub fn parse(mut text: &str, with_comments: bool) -> Vec<Assignment> {
    let mut assignments = Vec::new();
    while let Some(key) = word(&mut text, with_comments, |c| c == '=' || c.is_whitespace()) {
        let after_equals = text.trim_start().strip_prefix('=');
        let mut rest = after_equals.unwrap_or(text);
        let mut value = word(&mut rest, with_comments, char::is_whitespace);
        if after_equals.is_none() && SWITCHES.contains(&key) && value.and_then(boolean).is_none() {
            value = Some("yes");
        } else {
            text = rest;
        }
        assignments.push(Assignment { key: key.into(), value: value.map(String::from) });
    }
    assignments
}

/// Parses the arguments after the stub. Pyomo does not quote a file name that has spaces.
pub fn parse_arguments(arguments: &[String]) -> Vec<Assignment> {
    let quoted = |argument: &String| match argument.split_once('=') {
        Some((key @ ("option_file_name" | "output_file"), path)) if !path.starts_with(['"', '\'']) => {
            format!("{key}=\"{path}\"")
        }
        _ => argument.clone(),
    };
    parse(&arguments.iter().map(quoted).collect::<Vec<_>>().join(" "), false)
}

/// Takes a quoted text, or at least one character and those after it up to an `end`.
fn word<'a>(text: &mut &'a str, with_comments: bool, end: impl Fn(char) -> bool) -> Option<&'a str> {
    *text = text.trim_start();
    while with_comments && text.starts_with('#') {
        *text = text.split_once('\n').map_or("", |(_, rest)| rest.trim_start());
    }
    let first = text.chars().next()?;
    let rest = &text[first.len_utf8()..];
    let word;
    (word, *text) = match first {
        '"' | '\'' => rest.split_once(first).unwrap_or((rest, "")),
        _ => text.split_at(first.len_utf8() + rest.find(end).unwrap_or(rest.len())),
    };
    Some(word)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn shown(assignments: Vec<Assignment>) -> Vec<String> {
        assignments.into_iter().map(|it| format!("{}:{}", it.key, it.value.unwrap_or("?".into()))).collect()
    }

    #[test]
    fn keys_and_values_are_separated_by_spaces_or_an_equals_sign() {
        let text = "a=1 b 2\tc = 'x y' strict d=\"\" verbose no é= =3 last";
        assert_eq!(
            shown(parse(text, false)),
            ["a:1", "b:2", "c:x y", "strict:yes", "d:", "verbose:no", "é:=3", "last:?"]
        );
        assert_eq!(shown(parse("# it's\r\na 1 # b 2\n#\nc x#y\n# end", true)), ["a:1", "c:x#y"]);
        let arguments = ["a=1 b=2", "output_file=my log", "c", "3"].map(String::from);
        assert_eq!(shown(parse_arguments(&arguments)), ["a:1", "b:2", "output_file:my log", "c:3"]);
    }
}
