//! Rows that add up other rows.

use super::columns::Converted;
use super::table::{Text, Values};

/// What spreadsheets, pivot tables and people call a total or an average.
const LABELS: [&str; 33] = [
    "total",
    "totals",
    "subtotal",
    "sum",
    "all",
    "overall",
    "mean",
    "average",
    "summe",
    "gesamt",
    "insgesamt",
    "ergebnis",
    "gesamtergebnis",
    "zwischensumme",
    "mittelwert",
    "somme",
    "totaux",
    "moyenne",
    "totale",
    "somma",
    "suma",
    "soma",
    "totaal",
    "totalt",
    "summa",
    "yhteensä",
    "razem",
    "celkem",
    "toplam",
    "итого",
    "合計",
    "合计",
    "总计",
];
/// The labels that say so even if the numbers do not add up.
const PLAIN_LABELS: [&str; 5] = ["total", "totals", "grand total", "subtotal", "sum"];

/// The rows, in order, that appear to be totals or averages of the others.
pub fn find(columns: &[Converted]) -> Vec<usize> {
    let (mut numbers, mut texts) = (Vec::new(), Vec::new());
    for column in columns {
        match &column.values {
            Values::Numbers(values) => numbers.push(&values[..]),
            Values::Text(text) => texts.push(text),
        }
    }
    let Some(last) = numbers.first().map(|values| values.len() - 1).filter(|&last| last > 0) else {
        return Vec::new();
    };
    let mut labelled: Vec<usize> = texts.iter().take(2).flat_map(|text| labelled_rows(text)).collect();
    labelled.sort_unstable();
    labelled.dedup();

    let label = |text: &&Text| text.get(last).trim_end_matches(':').to_lowercase();
    let is_plain = texts.iter().take(2).any(|text| PLAIN_LABELS.contains(&label(text).as_str()));
    let labelled_columns =
        numbers.iter().filter(|values| labelled.first().is_some_and(|&row| !values[row].is_nan()));
    let agreeing = labelled_columns.clone().filter(|values| adds_up(values, &labelled)).count();
    if (agreeing > 0 && 3 * agreeing >= labelled_columns.count()) || (is_plain && labelled == [last]) {
        return labelled;
    }
    let is_blank = texts.iter().any(|text| text.get(last).is_empty());
    let filled = numbers.iter().filter(|values| !values[last].is_nan());
    let sums = filled.clone().filter(|values| agrees(values[last], values[..last].iter().sum())).count();
    let is_total = match (sums, filled.count() - sums) {
        (0, _) => false,
        (_, 0) if is_blank || sums < numbers.len() => last >= 2,
        (1, 0) => last > 3 || (last == 3 && !may_be_chance(numbers[0])),
        (_, 0) => last >= 3,
        _ => is_blank && last >= 2,
    };
    if is_total { vec![last] } else { Vec::new() }
}

/// Small or evenly spaced numbers often add up to the next, as in 1, 1, 2, 4 and 10, 20, 30, 60.
fn may_be_chance(values: &[f64]) -> bool {
    matches!(*values, [a, b, c, sum] if sum.abs() <= 20.0 || b - a == c - b)
}

fn labelled_rows(text: &Text) -> Vec<usize> {
    let is_label = |word: &str| LABELS.contains(&word.to_lowercase().as_str());
    let is_total = |level: &String| {
        let mut words = level.split(|c: char| !c.is_alphabetic()).filter(|word| !word.is_empty());
        words.next().is_some_and(is_label) || words.next_back().is_some_and(is_label)
    };
    let totals: Vec<bool> = text.levels.iter().map(is_total).collect();
    if !totals.contains(&true) {
        return Vec::new();
    }
    (0..text.codes.len()).filter(|&row| totals[text.codes[row] as usize]).collect()
}

/// Whether most labelled rows are the sum or the mean of all other rows, or the sum of the group
/// above or below them.
fn adds_up(values: &[f64], labelled: &[usize]) -> bool {
    if labelled.is_empty() || values.len() < labelled.len() + 2 {
        return false;
    }
    let starts = [0].into_iter().chain(labelled.iter().map(|row| row + 1));
    let ends = labelled.iter().copied().chain([values.len()]);
    let sum = |(start, end)| values[start..end].iter().filter(|value: &&f64| !value.is_nan()).sum();
    let groups: Vec<f64> = starts.zip(ends).map(sum).collect();
    let all: f64 = groups.iter().sum();
    let mean = all / (values.len() - labelled.len()) as f64;
    let is_total = |&(k, &row): &(usize, &usize)| {
        [all, mean, groups[k], groups[k + 1]].into_iter().any(|expected| is_near(values[row], expected, 1e-2))
    };
    2 * labelled.iter().enumerate().filter(is_total).count() >= labelled.len()
}

fn agrees(value: f64, sum: f64) -> bool {
    is_near(value, sum, 1e-9)
}

/// A labelled total may be that of unrounded values, so its `tolerance` is wide.
fn is_near(value: f64, expected: f64, tolerance: f64) -> bool {
    expected != 0.0 && expected.is_finite() && (value - expected).abs() <= tolerance * expected.abs()
}
