//! Tables as other programs write them: the values, and the warning or its absence.

use super::*;

/// The numbers of a column, and the warnings that using it raises.
fn read(text: &str, name: &str, options: &CsvOptions) -> (Vec<f64>, String) {
    let (table, reading) =
        csv::parse(Path::new("t.txt"), text, options).unwrap_or_else(|e| panic!("{text:?}: {e}"));
    assert!(table.columns().iter().any(|column| column.name == name), "{text:?} has no `{name}`");
    let values = numbers(&table, name).unwrap_or_else(|error| panic!("{text:?}: {error}"));
    let warnings = reading.warnings().into_iter().map(|it| format!("{}; {}\n", it.message, it.help.unwrap()));
    (values, warnings.collect())
}

#[track_caller]
fn assert_clean(texts: &[&str], name: &str, expected: &[f64]) {
    for text in texts {
        assert_eq!(read(text, name, &CsvOptions::default()), (expected.to_vec(), String::new()), "{text:?}");
    }
}

/// A guess gives `guessed`, and a warning that names the line and `option`. With the option, the
/// file gives `settled` in silence.
#[track_caller]
fn assert_guess(text: &str, line: usize, guessed: (&str, &[f64]), option: &str, settled: (&str, &[f64])) {
    let (values, warnings) = read(text, guessed.0, &CsvOptions::default());
    assert_eq!(values, guessed.1);
    assert!(
        warnings.starts_with(&format!("t.txt, line {line}: ")) && warnings.contains(option),
        "{warnings}"
    );
    let mut options = CsvOptions::default();
    let (name, value) = option.split_once(" = ").unwrap();
    let value = value.trim_matches('"');
    match name {
        "header" => options.header = value.parse().ok(),
        "index" => options.index = value.parse().ok(),
        "totals" => options.totals = value.parse().ok(),
        "quote" => options.quote = value.parse().ok(),
        "footer" => options.footer = value.parse().ok(),
        "comment" => options.comment = Some(value.into()),
        "decimal" => options.decimal = value.parse().ok(),
        _ => options.separator = value.parse().ok(),
    }
    assert_eq!(read(text, settled.0, &options), (settled.1.to_vec(), String::new()));
}

#[test]
fn the_defaults_of_other_programs_are_read_in_silence() {
    let pandas = [
        ",x,y\n0,1.5,10\n1,2.5,20\n",
        ";x;y\n0;1,5;10\n1;2,5;20\n",
        " x y\n0 1.5 10\n1 2.5 20\n",
        "     x   y\n0  1.5  10\n1  2.5  20\n\n[2 rows x 2 columns]",
        "    y\n0  10\n1  20",
        "  x  y     city\n1.5 10 New York\n2.5 20   Lisbon",
    ];
    let numpy = [
        "# x y\n1.0e+00 1.0e+01\n2.0e+00 2.0e+01\n",
        "# x,y\n1.0,10.0\n2.0,20.0\n",
        "# made on 3 May\n# x y\n   1.000   10.000\n   2.000   20.000\n# end of data\n",
    ];
    let r = [
        "\"\",\"x\",\"y\"\n\"1\",1.5,10\n\"2\",2.5,20\n",
        "\"x\" \"y\"\n\"1\" \"a, b\" 10\n\"2\" NA 20\n",
        "\"x\"\t\"y\"\n\"a\"\t1,5\t10\n\"b\"\t2,5\t20\n",
        "\"y\"\n\"1\" 10\n\"2\" 20\n",
        "           mpg  y\nMazda RX4 21.0 10\nDatsun    22.8 20\n",
    ];
    let gnuplot = [
        "\n# Curve 0 of 1, 2 points\n# Curve title: \"f\"\n# x y type\n-1  10  i\n0  20  i\n\n",
        "# x y\n1 10 # first\n\n\n# second block\n2\t 20\n",
        "# x y\n1 5 10\n2 6 20\n",
    ];
    let others = [
        "city      y\nNew York  10\nOslo      20\n",
        "city         y\nNew York     10\nLos Angeles  20\n",
        "Results of the run\nx    y\n---  ---\n1,5  10\n2,5  20\n\nSource: survey of 2024\n",
        "| x | y |\n|---|---|\n| 1 | 10 |\n| 2 | 20 |\n",
        " x | y\n---+---\n 1 | 10\n 2 | 20\n(2 rows)\n",
        "Date,2024-05-01\nBy,Ann\nx,y,z\n1,10,3\n2,20,3\n",
        "x,y\n1,10\n# checked\n2,20\n,\nSource: survey,\n",
        "item,y\nRent,10\nSalary: base,20\n",
        "name,a,b,c,y\nAll Saints,5,1,9,10\nOak,2,4,1,20\n",
        "#,y\n1,10\n2,20\n",
        "colour,y\n#ff0000,10\n#00ff00,20\n",
        "item,y\n#N/A,10\npen,20\n",
        "item,y\n\"two\nlines\",10\npen,20\n",
        "y\n\n10\n\n20\n\n",
    ];
    assert_clean(&[&pandas[..], &numpy, &r, &gnuplot, &others].concat(), "y", &[10.0, 20.0]);
}

#[test]
fn text_with_spaces_stays_one_column() {
    for text in ["name\nRoom 1\nRoom 2\n", "full name\nAnn Lee\nBob Ray\n", "room name\nRoom 1\nRoom 2\n"] {
        assert_eq!(csv(text).columns().len(), 1, "{text:?}");
    }
}

#[test]
fn a_first_row_is_judged_by_the_rows_below() {
    let headerless = ["2024-01-01,1\n2024-01-02,0\n", "0,1\n1,0\n", "# run\n5 1\n6 0\n", "# x,y\n5 1\n6 0\n"];
    for text in headerless {
        assert_eq!(csv(text).columns()[1].numbers().unwrap(), [1.0, 0.0], "{text:?}");
    }
    assert_clean(&["0,1\n1,2.7\n2,7.4\n"], "2", &[1.0, 2.7, 7.4]);
    let years =
        [",2020,2021\nA,1,2\nB,3,4\n", "id,2020,2021\nA,1,2\nB,3,4\n", "\"2020\",\"2025\"\n1,2\n3,4\n"];
    assert_clean(&years, "2020", &[1.0, 3.0]);
    assert_clean(&["     0    1\n0  4.0  1.0\n1  2.0  3.0"], "0", &[4.0, 2.0]);

    assert_guess("5,oak\n4,oak\n", 1, ("1", &[5.0, 4.0]), "header = true", ("5", &[4.0]));
    assert_guess("Ann,5\nBob,6\n", 1, ("5", &[6.0]), "header = false", ("2", &[5.0, 6.0]));
    assert_guess("0,1\n4.0,1.5\n", 1, ("0", &[4.0]), "header = false", ("1", &[0.0, 4.0]));
    assert_guess("0,1\n4,7\n", 1, ("1", &[0.0, 4.0]), "header = true", ("0", &[4.0]));
    assert_guess("2020,2021\n1,2\n", 1, ("2020", &[1.0]), "header = true", ("2020", &[1.0]));
    let doses = "10,20,30\n1.5,2.5,3.5\n0.5,1.5,2.5\n";
    assert_guess(doses, 1, ("1", &[10.0, 1.5, 0.5]), "header = true", ("10", &[1.5, 0.5]));
}

#[test]
fn row_names_can_be_left_out_or_kept() {
    assert_guess(",x\n0,5\n1,6\n", 1, ("1", &[0.0, 1.0]), "index = false", ("1", &[0.0, 1.0]));
    assert_guess("x y\n1 5 7\n2 6 8\n", 1, ("x", &[5.0, 6.0]), "index = false", ("1", &[1.0, 2.0]));
}

#[test]
fn thousands_are_grouped_as_each_locale_groups_them() {
    let locales = [
        "n,y\na,\"1,200.50\"\nb,560\n",
        "n;y\na;1.200,50\nb;560\n",
        "n;y\na;1\u{202f}200,5\nb;560\n",
        "n;y\na;1 200,5\nb;560\n",
        "n;y\na;1’200.5\nb;560\n",
        "y\n1200,5\n560\n",
        "version;y\n1.2;1200,5\n1.3;560\n",
        "items,y\n\"1,2\",1200.5\n\"3,5\",560\n",
    ];
    assert_clean(&locales, "y", &[1200.5, 560.0]);
    assert_clean(&["n,y\na,\"1,23,456\"\nb,\"1,200\"\n"], "y", &[123_456.0, 1200.0]);
    assert_clean(
        &["n,y\na,1.234\nb,5\n", "n\ty\na\t1.234\nb\t5\n", "n;y\n0,5;1,234\n1;5\n"],
        "y",
        &[1.234, 5.0],
    );
    assert_eq!(words(&csv("items,y\n\"1,2\",1.5\n4,2.5\n"), "items"), ["1,2", "4"]);
}

#[test]
fn an_ambiguous_mark_is_a_guess() {
    let (thousands, decimals) = (("y", &[1200.0, 560.0][..]), ("y", &[1.2, 560.0][..]));
    assert_guess("n,y\n\"1,2\",\"1,200\"\n4,560\n", 2, thousands, "decimal = \",\"", decimals);
    assert_guess("n;y\n2,5%;1.200\n3%;560\n", 2, thousands, "decimal = \".\"", decimals);
    assert_guess("y\n1.200\n560\n", 2, decimals, "decimal = \",\"", thousands);
    assert_guess("n;y\na;1,500\n", 2, ("y", &[1.5]), "decimal = \".\"", ("y", &[1500.0]));
    assert_guess("y\n1,5\n2,25\n", 2, ("y", &[1.5, 2.25]), "separator = \",\"", ("2", &[5.0, 25.0]));
    assert_guess("y\n1 200\n3 400\n", 2, ("1", &[1.0, 3.0]), "separator = \";\"", ("y", &[1200.0, 3400.0]));
    for text in ["n\ty\na\t1,500\n", "n;y\na;1,5\nb;2.5\n"] {
        assert!(numbers(&csv(text), "y").unwrap_err().contains("which is not a number"), "{text:?}");
    }
}

#[test]
fn only_a_column_in_use_confirms_a_decimal_mark() {
    let (table, reading) = csv::parse(Path::new("t"), "x;y\n1.5;1.234\n", &CsvOptions::default()).unwrap();
    let warnings_after = |name| numbers(&table, name).map(|_| reading.warnings().len());
    assert_eq!(reading.warnings().len(), 0);
    assert_eq!([warnings_after("y"), warnings_after("x")], [Ok(1), Ok(0)]);
}

#[test]
fn totals_are_kept_with_a_warning() {
    let (all, parts) = (("y", &[10.0, 20.0, 30.0][..]), ("y", &[10.0, 20.0][..]));
    for last in ["Total,30", "Summe,30", "Grand total:,30", ",30"] {
        assert_guess(&format!("n,y\na,10\nb,20\n{last}\n"), 4, all, "totals = true", parts);
    }
    assert_guess("n,y\nAll,30\na,10\nb,20\n", 2, ("y", &[30.0, 10.0, 20.0]), "totals = true", parts);
    assert_guess("n,y\na,10\nb,20\nMean,15\n", 4, ("y", &[10.0, 20.0, 15.0]), "totals = true", parts);
    assert_guess(
        "y\n7\n20\n5\n32\n",
        5,
        ("y", &[7.0, 20.0, 5.0, 32.0]),
        "totals = true",
        ("y", &[7.0, 20.0, 5.0]),
    );
    assert_clean(&["n,y\na,10\nb,20\nc,30\n"], "y", all.1);
    assert_clean(&["n,y\nShell,10\nTotal,70\nBP,20\n"], "y", &[10.0, 70.0, 20.0]);
}

#[test]
fn a_line_that_could_be_a_row_is_a_guess() {
    let (all, rest) = (("y", &[10.0, 15.0, 20.0][..]), ("y", &[10.0, 20.0][..]));
    assert_guess("x,y\n1,10\n# 2,15\n3,20\n", 3, rest, "comment = \"\"", all);
    assert_guess("x,y\n1,10\n// 2,15\n3,20\n", 3, rest, "comment = \"//\"", rest);
    assert_guess("x,y\na,10\n#b,15\nc,20\n", 3, all, "comment = \"#\"", rest);
    assert_guess("x,y\na,10\nb,20\nSource: survey, 2024\n", 4, rest, "footer = 1", rest);
    assert_guess("x,y\n\"a,10\nb,15\nc\",20\n", 2, ("y", &[20.0]), "quote = false", all);
    let (values, warning) = read("y\r\n10\r\n\r\n20\r\n", "y", &CsvOptions::default());
    assert!(values == rest.1 && warning.starts_with("t.txt, line 3: this empty line"), "{warning}");
}

#[test]
fn a_damaged_row_is_never_taken_for_a_footer() {
    assert_eq!(csv_error("n,y\na,1\nb\n"), "t.csv, line 3: this row has 1 cell, but the first has 2");
    assert_eq!(csv_error("n,y\na,1,5\nb,2,5\n"), "t.csv, line 2: this row has 3 cells, but the first has 2");
    assert!(numbers(&csv("n,y\na,1\nNew York,\n"), "y").unwrap_err().contains("line 3"));
    assert!(numbers(&csv("y\n1\n2\noops\n"), "y").unwrap_err().contains("line 4"));
    assert_eq!(
        csv_error("n,y\n\"a,1\nb,2\n\"c,3\n"),
        "t.csv, line 2: a quote opens here, and the next one is in the middle of a cell on line 4"
    );
}

#[test]
fn skipped_lines_keep_their_numbers() {
    let options = CsvOptions { skip: Some(2), footer: Some(1), ..CsvOptions::default() };
    let (_, reading) =
        csv::parse(Path::new("t"), "a,\"b\r\nc,d\r\nx,y\r\n#\r\n1,2\r\n3,4\r\n", &options).unwrap();
    assert_eq!((reading.header, reading.rows), (Some(3), 1));
    assert_eq!(
        reading.skipped,
        [(1..=2, Skipped::Title), (4..=4, Skipped::Comment), (6..=6, Skipped::Footer)]
    );
}

#[test]
fn a_separator_before_words_wins_over_spaces_but_one_before_an_exponent_does_not() {
    assert_clean(
        &["full name,city,y\nAda M King,New York,10\nAl M Turing,Old Town,20\n"],
        "y",
        &[10.0, 20.0],
    );
    assert_clean(&["x y\n1,e3 10\n2,e3 20\n"], "y", &[10.0, 20.0]);
}

#[test]
fn a_decimal_comma_in_quotes_settles_the_other_columns_of_a_file_without_a_point() {
    let (values, _) = read("x,y\n\"1,5\",\"1,250\"\n\"2,5\",\"2,125\"\n", "y", &CsvOptions::default());
    assert_eq!(values, [1.25, 2.125]);
}
