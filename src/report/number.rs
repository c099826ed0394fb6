//! Numbers for people to read.

/// How many digits a report shows: about as many as the default tolerance makes true.
const DIGITS: usize = 6;

pub fn short(value: f64) -> String {
    significant(value, DIGITS)
}

/// A residual, of which only the size matters.
pub fn rough(value: f64) -> String {
    significant(value, 2)
}

/// At most `digits` significant digits, with an exponent only where it saves room.
pub fn significant(value: f64, digits: usize) -> String {
    if value == 0.0 {
        return "0".into();
    }
    let scientific = format!("{value:.*e}", digits.max(1) - 1);
    match scientific.parse::<f64>() {
        Ok(rounded) if rounded.is_infinite() && value.is_finite() => scientific,
        Ok(rounded) if (1e-4..1e9).contains(&rounded.abs()) => rounded.to_string(),
        Ok(rounded) => format!("{rounded:e}"),
        Err(_) => scientific,
    }
}

/// Every digit, in the fewest characters that read back as the same number.
pub fn exact(value: f64) -> String {
    if value == 0.0 || (1e-5..1e16).contains(&value.abs()) { value.to_string() } else { format!("{value:e}") }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_short_and_true() {
        let cases = [
            (0.1 + 0.2, "0.3"),
            (-0.0, "0"),
            (2.0 / 3.0, "0.666667"),
            (0.999_999_9, "1"),
            (12_345_678.0, "12345700"),
            (-1.5e-7, "-1.5e-7"),
            (2e12, "2e12"),
            (f64::NEG_INFINITY, "-inf"),
            (f64::NAN, "NaN"),
        ];
        cases.into_iter().for_each(|(value, text)| assert_eq!(short(value), text));
        assert_eq!([exact(0.1 + 0.2), exact(1e-300)], ["0.30000000000000004", "1e-300"]);
    }
}
