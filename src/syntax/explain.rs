//! Works out what the writer meant at the place where the grammar missed something.

use super::token::{Token, begins_line, is_line_end, tokens};
use super::{Grammar, Parser, Rule, SyntaxError};
use crate::diagnostic::spelling;

const STATEMENTS: [&str; 11] = [
    "param", "data", "var", "let", "minimize", "minimise", "maximize", "maximise", "subject", "s.t.", "show",
];
const INTEGER_WORDS: [&str; 8] = ["integer", "integers", "int", "binary", "bin", "bool", "boolean", "ℤ"];
const FAMILY: &str = "a family of constraints is `name[i in 1..n]: x[i] <= 1`";

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Expected {
    Statement,
    Operator,
    Operand,
    Name,
    Equals,
    Interval,
    Sense,
    Colon,
    Index,
    Close,
}

/// What `rule` stands in for, if it marks something missing.
pub fn expected(rule: Rule) -> Option<Expected> {
    Some(match rule {
        Rule::no_statement => Expected::Statement,
        Rule::no_operator => Expected::Operator,
        Rule::no_operand => Expected::Operand,
        Rule::no_name => Expected::Name,
        Rule::no_equals => Expected::Equals,
        Rule::no_interval => Expected::Interval,
        Rule::no_sense => Expected::Sense,
        Rule::no_colon => Expected::Colon,
        Rule::no_index => Expected::Index,
        Rule::no_close => Expected::Close,
        _ => return None,
    })
}

pub fn explain(text: &str, at: usize, expected: Expected) -> SyntaxError {
    let site = Site::new(text, at, expected);
    site.known_mistake().unwrap_or_else(|| site.unexpected())
}

/// The surroundings of a syntax error.
struct Site<'a> {
    text: &'a str,
    expected: Expected,
    previous: Token<'a>,
    found: Token<'a>,
    following: Token<'a>,
    /// The keyword of the statement that was being read.
    statement: &'a str,
    /// The brackets still open, innermost last.
    open: Vec<Token<'a>>,
}

impl<'a> Site<'a> {
    fn new(text: &'a str, at: usize, expected: Expected) -> Self {
        let (mut previous, mut statement, mut open) = (Token::default(), "", Vec::new());
        for token in tokens(&text[..at], 0) {
            if token.opens() {
                open.push(token);
            } else if token.closes() {
                open.pop();
            } else if STATEMENTS.contains(&token.text) && previous.text != "." {
                statement = token.text;
            }
            previous = token;
        }
        let mut ahead = tokens(text, at);
        let found = ahead.next().unwrap_or(Token { text: "", span: previous.span });
        Self { text, expected, previous, found, following: ahead.next().unwrap_or_default(), statement, open }
    }

    fn known_mistake(&self) -> Option<SyntaxError> {
        if let Some(mark) = self.integer_mark() {
            return Some(SyntaxError::Integer(mark.span));
        }
        let Token { text, span } = self.found;
        let after_operand =
            matches!(self.expected, Expected::Statement | Expected::Operator | Expected::Close);
        Some(match text {
            "\"" => SyntaxError::UnclosedText(span),
            _ if self.misuses_keyword() => SyntaxError::Reserved { span, word: text.to_owned() },
            _ if !after_operand => return None,
            ")" | "]" if self.open.is_empty() => SyntaxError::Unopened { span, bracket: text.to_owned() },
            "=" if self.in_constraint() || self.expected == Expected::Close => SyntaxError::Assignment(span),
            _ if self.juxtaposes() => SyntaxError::MissingTimes(self.previous.span.to(span)),
            _ if self.expected == Expected::Close => return self.unclosed(),
            _ if self.begins_constraint() => SyntaxError::Unnamed(span.to(self.line().last()?.span)),
            _ => return None,
        })
    }

    fn in_constraint(&self) -> bool {
        matches!(self.statement, "subject" | "s.t.")
    }

    fn in_objective(&self) -> bool {
        matches!(self.statement, "minimize" | "minimise" | "maximize" | "maximise")
    }

    /// Whether a single word stands between `if` and the token found.
    fn follows_if(&self) -> bool {
        self.text[..self.previous.span.start as usize].trim_end().ends_with(" if")
    }

    fn touches_previous(&self) -> bool {
        self.previous.touches(self.found)
    }

    /// `1_000`, `1,000` and `1,5`.
    fn groups_digits(&self) -> bool {
        let rest = self.text[self.found.span.start as usize..].strip_prefix(['_', ',']);
        self.previous.is_number()
            && self.touches_previous()
            && rest.is_some_and(|rest| rest.starts_with(|c: char| c.is_ascii_digit()))
    }

    fn begins_line(&self) -> bool {
        begins_line(self.text, self.found.span.start as usize)
    }

    /// The tokens from the one found to the end of its line.
    fn line(&self) -> impl Iterator<Item = Token<'a>> {
        let start = self.found.span.start as usize;
        let end = self.text[start..].find(is_line_end).map_or(self.text.len(), |length| start + length);
        tokens(&self.text[..end], start)
    }

    fn found_reserved(&self) -> bool {
        Grammar::parse(Rule::reserved, self.found.text).is_ok()
    }

    /// The `integer` of `var n >= 0, integer` or of `int n`, or the `{` of `in {0, 1}`.
    fn integer_mark(&self) -> Option<Token<'a>> {
        let says_integer = |token: &Token<'_>| INTEGER_WORDS.contains(&token.text.to_lowercase().as_str());
        match self.expected {
            Expected::Interval if self.found.text == "{" => Some(self.found),
            _ if self.statement == "var" => self.line().take(2).find(says_integer),
            Expected::Statement => Some(self.found).filter(says_integer),
            _ => None,
        }
    }

    fn misuses_keyword(&self) -> bool {
        self.found_reserved()
            && match self.expected {
                Expected::Name => !self.begins_line(),
                Expected::Statement | Expected::Operand => self.following.text == ":",
                _ => false,
            }
    }

    /// `2x`, `x y` and `(a + b) c`.
    fn juxtaposes(&self) -> bool {
        let ends_operand = self.previous.is_number() || self.previous.is_word() || self.previous.closes();
        let begins_operand = self.found.is_number() || (self.found.is_word() && !self.found_reserved());
        let touching = self.touches_previous() && !self.groups_digits();
        let in_list = self.open.last().is_some_and(|bracket| bracket.text == "[");
        let in_formula = !in_list
            && !matches!(self.statement, "var" | "show" | "")
            && self.foreign_syntax_help().is_none();
        ends_operand && begins_operand && !self.begins_line() && (touching || in_formula)
    }

    fn unclosed(&self) -> Option<SyntaxError> {
        let bracket = self.open.last()?;
        let mut depth = self.open.len();
        let ends_statement = |token: &Token<'_>| STATEMENTS.contains(&token.text) && token.text != "data";
        let rest = tokens(self.text, self.previous.span.end as usize);
        let balances = rest.take_while(|token| !ends_statement(token)).any(|token| {
            depth = depth + usize::from(token.opens()) - usize::from(token.closes());
            depth == 0
        });
        (self.found.closes() || !balances).then(|| SyntaxError::Unclosed {
            span: bracket.span,
            bracket: if bracket.text == "(" { '(' } else { '[' },
            noticed: if self.begins_line() { self.previous.span } else { self.found.span },
        })
    }

    fn begins_constraint(&self) -> bool {
        let compares = self.line().any(|token| matches!(token.text, "<=" | ">=" | "==" | "≤" | "≥"));
        let labelled = self.line().any(|token| token.text == ":");
        let is_operand = self.found.is_word() || self.found.is_number() || self.previous.text == ";";
        self.in_constraint() && compares && is_operand && !labelled && !self.following.is_word()
    }

    fn unexpected(&self) -> SyntaxError {
        let expected = match self.expected {
            Expected::Statement if self.begins_line() => "a statement",
            Expected::Statement if self.statement == "var" => "bounds, `start` or a new statement",
            Expected::Statement if self.statement == "show" => "`,` or a new statement",
            Expected::Statement => "an operator or a new statement",
            Expected::Operator => "an operator",
            Expected::Operand => "an expression",
            Expected::Name => "a name",
            Expected::Equals => "`=`",
            Expected::Interval => "an interval `[lower, upper]`",
            Expected::Sense => "`minimize` or `maximize`",
            Expected::Colon => "`:`",
            Expected::Index => "an index and its range",
            Expected::Close if self.open.last().is_some_and(|open| open.text == "(") => "an operator or `)`",
            Expected::Close => "an operator, `,` or `]`",
        };
        let found = match self.found.text {
            "" => "the end of the text".to_owned(),
            text => match text.parse::<char>() {
                Ok(symbol) if !symbol.is_ascii() && !symbol.is_alphabetic() => {
                    format!("`{symbol}` ({})", spelling::code_point(symbol))
                }
                _ => format!("`{}`", spelling::abridge(text)),
            },
        };
        let cut_short = self.expected != Expected::Statement && self.begins_line() && self.found_reserved();
        let span = if cut_short { self.previous.span } else { self.found.span };
        let help = self
            .foreign_syntax_help()
            .map(str::to_owned)
            .or_else(|| self.ascii_form())
            .or_else(|| self.advice());
        SyntaxError::Unexpected { span, expected, found, help }
    }

    /// How to write what `found` means in another language.
    fn foreign_syntax_help(&self) -> Option<&'static str> {
        let in_var = self.statement == "var";
        Some(match self.found.text {
            "//" | "/*" => "a comment starts with `#`",
            "*" | "/"
                if self.touches_previous() && self.text[..self.found.span.start as usize].ends_with('/') =>
            {
                "a comment starts with `#`"
            }
            _ if self.previous.text == "%" && self.expected == Expected::Operand => {
                "`%` is the remainder; write five per cent as `0.05`"
            }
            _ if self.groups_digits() => "write a number with no separators, and with a point for decimals",
            "," if matches!(self.statement, "param" | "let") && self.expected == Expected::Statement => {
                "each name has a `param` or a `let` of its own, and a vector is `[1, 2, 3]`"
            }
            "(" if self.expected == Expected::Equals => {
                "a function is defined with `let`, as in `let f(x) = x^2`"
            }
            "=" if self.in_objective() => "an objective's name ends with a colon: `minimize cost: …`",
            "in" | "∈" if self.follows_if() => "write `member(i, SET)`",
            "in" | "∈" if self.expected == Expected::Close => {
                "the index comes last: `sum(x[i] for i in 1..n)`"
            }
            "in" | "∈" if self.in_constraint() => "write a range: `1 <= x <= 2`",
            _ if matches!(self.previous.text, "forall" | "foreach") => FAMILY,
            "%" if self.begins_line() => "a comment starts with `#`",
            "'" | "“" | "”" | "„" | "«" | "»" | "‘" | "’" => {
                "text goes in straight double quotes: `\"age\"`"
            }
            "{" | "}" => {
                "indices go in square brackets: `x[n]`, `c[i in 1..n]: …`, `sum(x[i] for i in 1..n)`"
            }
            ":=" => "write `=`; a variable's first value is `start 1`",
            "=<" => "write `<=`",
            "=>" => "write `>=`",
            "~=" => "write `!=`",
            "&" | "&&" => "write `and`",
            "||" | "|" => "write `or` between conditions, `abs(x)` for |x| and `norm2(x)` for ‖x‖",
            "!" | "~" => "write `not`",
            ".*" | "./" | ".^" => "`*`, `/` and `^` already act entry by entry, so drop the dot",
            "×" | "·" | "⋅" | "∗" => "write `*`",
            "÷" => "write `/`",
            "$" | "€" | "£" | "¥" | "₹" | "°" => "write the number alone, and its unit in a comment",
            "‰" => "write five per mille as `0.005`",
            "½" | "⅓" | "⅔" | "¼" | "¾" => "write a fraction with `/`, as in `1/2`",
            "…" => "a range is `1..n`, with two full stops",
            "⩽" | "≦" => "write `<=`",
            "⩾" | "≧" => "write `>=`",
            "–" | "—" | "‐" | "‑" | "‒" | "―" => "this is a dash; write `-`",
            "²" | "³" => "write a power with `^`, as in `x^2`",
            "∞" => "write `inf`",
            "∑" => "write `sum(x[i] for i in 1..n)`",
            "√" => "write `sqrt(x)`",
            "\\" => "a statement continues on the next line without a `\\`",
            "@" if self.begins_line() => {
                "there are no macros: write `var x`, `minimize …` and `subject to …`"
            }
            "mod" => "write `%`",
            "if" | "else" | "?" => "choose between values with `where(condition, a, b)`",
            "for" | "forall" | "∀" if self.in_constraint() && self.open.is_empty() => FAMILY,
            "for" | "forall" => {
                "there are no loops: write `sum(x[i] for i in 1..n)` or `let y[i in 1..n] = …`"
            }
            ":" if self.expected == Expected::Close => "a range is `1..n`, and includes both ends",
            ";" if self.expected == Expected::Close => "a matrix is a list of rows: `[[1, 2], [3, 4]]`",
            ">" | "<" if in_var => "a bound includes its end: write `>=` or `<=`",
            "=" | "==" if in_var => {
                "write `start 1` for a first value, `in [1, 1]` to fix it, or `let` for a formula"
            }
            "(" if in_var && self.expected == Expected::Statement => {
                "sizes go in square brackets: `var x[3]`"
            }
            _ if self.previous.text == ":" && self.expected == Expected::Close => {
                "a range is `1..n`, and includes both ends"
            }
            _ => return None,
        })
    }

    /// East Asian keyboards type the full-width forms of ASCII.
    fn ascii_form(&self) -> Option<String> {
        const OFFSET: u32 = '！' as u32 - '!' as u32;
        let wide = self.found.text.parse().ok().filter(|c| ('！'..='～').contains(c))?;
        Some(format!("this is a full-width character; write `{}`", char::from_u32(u32::from(wide) - OFFSET)?))
    }

    /// The form of what was expected.
    fn advice(&self) -> Option<String> {
        let advice = match self.expected {
            Expected::Statement => return self.statement_advice(),
            Expected::Name if self.statement == "var" => {
                "bounds follow the names, and apply to them all: `var x, y in [0, 1]`"
            }
            Expected::Equals => {
                "every name needs a value, as in `param n = 10`; `--set n=20` then changes it"
            }
            Expected::Interval => "write it like `var x in [0, 1]`, with `inf` for an open end",
            Expected::Colon => FAMILY,
            Expected::Index => "write it like `i in 1..n`",
            Expected::Operand if self.previous.text == ".." => {
                "a range needs both ends, as in `x[2..len(x)]`"
            }
            Expected::Operand if self.previous.text == "start" && self.found.text == "=" => "write `start 1`",
            Expected::Close if self.found.is_number() || self.found.is_word() => {
                "separate entries with commas"
            }
            _ => return None,
        };
        Some(advice.to_owned())
    }

    fn statement_advice(&self) -> Option<String> {
        let word = self.found.text.to_lowercase();
        let meant = match word.as_str() {
            "min" | "objective" => Some("minimize"),
            "max" => Some("maximize"),
            "st" | "subject" | "subjectto" | "subject_to" | "such" | "constraint" | "constraints" => {
                Some("subject to")
            }
            "variable" | "variables" => Some("var"),
            "parameter" | "parameters" | "const" | "set" => Some("param"),
            "print" | "display" => Some("show"),
            _ => spelling::nearest(&word, STATEMENTS.into_iter().chain(["then", "start"])),
        };
        let advice = match meant {
            _ if self.found.is_word() && self.following.text == "=" => {
                "begin a constant with `param`, and a formula with `let`"
            }
            Some("start") if word == "start" => "a `var` statement has one `start`, after its names",
            Some("subject") => "did you mean `subject to`?",
            Some(keyword) => return Some(format!("did you mean `{keyword}`?")),
            None if self.in_constraint() && self.line().any(|token| token.text == ":") => {
                "a constraint's name is one word, and a family is `name[i in 1..n]: x[i] <= 1`"
            }
            None if self.line().any(|token| matches!(token.text, "<=" | ">=" | "=="))
                && self.begins_line() =>
            {
                "constraints follow `subject to`"
            }
            None if self.begins_line() => {
                "a statement begins with `param`, `data`, `var`, `let`, `minimize`, `maximize`, `subject to`, \
                 `then` or `show`"
            }
            None if self.statement == "var" => {
                "write it like `var x[3] in [0, 1] start 0.5`, with a `var` for each set of bounds"
            }
            None if self.statement == "show" => "`show` takes names; name a formula with `let` first",
            None if self.found.text == "," && self.in_constraint() => {
                "remove the comma, and give each constraint a name"
            }
            None => return None,
        };
        Some(advice.to_owned())
    }
}
