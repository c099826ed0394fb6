mod delimiters;
mod detection;

use std::path::Path;

use super::file::decode;
use super::*;

const LOANS: &str = "name,rate,term\nAnn,1.5,12\nZoë,-0.25,24\nAnn,1e3,36\n";

fn csv_with(text: &str, options: CsvOptions) -> Result<Table, DataError> {
    csv::parse(Path::new("t.csv"), text, &options).map(|(table, _)| table)
}

fn csv(text: &str) -> Table {
    csv_with(text, CsvOptions::default()).unwrap()
}

fn csv_error(text: &str) -> String {
    csv_with(text, CsvOptions::default()).unwrap_err().to_string()
}

fn libsvm(text: &str) -> Result<Dataset, DataError> {
    libsvm::parse(Path::new("t.svm"), text, None)
}

fn column<'a>(table: &'a Table, name: &str) -> &'a Column {
    table.columns().iter().find(|column| column.name == name).unwrap()
}

fn numbers(table: &Table, name: &str) -> Result<Vec<f64>, String> {
    column(table, name).numbers().map(<[f64]>::to_vec).map_err(|error| error.to_string())
}

fn words(table: &Table, name: &str) -> Vec<String> {
    let Ok(Values::Text(text)) = column(table, name).values() else { panic!("{name} is not text") };
    (0..table.rows()).map(|row| text.get(row).to_owned()).collect()
}

#[track_caller]
fn assert_loans(table: &Table) {
    assert_eq!(table.columns().len(), 3);
    assert_eq!(words(table, "name"), ["Ann", "Zoë", "Ann"]);
    assert_eq!(numbers(table, "rate").unwrap(), [1.5, -0.25, 1000.0]);
    assert_eq!(numbers(table, "term").unwrap(), [12.0, 24.0, 36.0]);
}

#[test]
fn every_encoding_gives_the_same_table() {
    let utf16 = |bytes: fn(u16) -> [u8; 2], text: &str| text.encode_utf16().flat_map(bytes).collect();
    let marked = format!("\u{feff}{LOANS}");
    let files: [Vec<u8>; 7] = [
        LOANS.into(),
        marked.clone().into(),
        utf16(u16::to_le_bytes, &marked),
        utf16(u16::to_be_bytes, &marked),
        utf16(u16::to_le_bytes, LOANS),
        utf16(u16::to_be_bytes, LOANS),
        LOANS.chars().map(|c| c as u8).collect(),
    ];
    files.into_iter().for_each(|bytes| assert_loans(&csv(&decode(bytes))));
}

#[test]
fn a_stray_byte_does_not_spoil_the_rest() {
    assert_eq!(decode(["Zoë, Ren".as_bytes(), b"\xE9e \x80"].concat()), "Zoë, Renée €");
}

#[test]
fn every_dialect_gives_the_same_table() {
    let quoted = |line: &str| format!("\"{}\"\r\n", line.replace(',', "\",\""));
    let variants = [
        LOANS.replace('\n', "\r\n"),
        LOANS.replace('\n', "\r"),
        LOANS.trim_end().to_owned(),
        LOANS.replace(',', "\t"),
        LOANS.replace(',', "|"),
        LOANS.replace(',', ";").replace('.', ","),
        LOANS.replace("1.5", "\"1,5\"").replace("-0.25", "\"-0,25\""),
        LOANS.replace('-', "−"),
        LOANS.replace(',', " , ").replace("Ann", " \"Ann\"\u{a0}"),
        LOANS.replace('\n', ",\n"),
        LOANS.replace('\n', "\n\n,,\n  \n"),
        LOANS.lines().map(quoted).collect(),
        format!("sep=;\n{}", LOANS.replace(',', ";")),
        format!("Loans\n\n{LOANS}"),
        format!("```csv\n{LOANS}```\n"),
        format!("{LOANS}\x1a"),
        LOANS.replace("rate", "rate\u{200b}").replace("12", "\u{200e}12"),
        format!("Loans,,\nin euros,,\n{LOANS}"),
        format!("Loans, 2024\n{LOANS}"),
        format!("# by Ann, Bob, Cy, Di\n{LOANS}"),
        format!("Loans, 2024\n{}", LOANS.replace(',', ";")),
    ];
    for text in variants {
        println!("{text:?}");
        assert_loans(&csv(&text));
    }
}

#[test]
fn quoted_cells_hold_separators_quotes_and_lines() {
    let table = csv("item,n\n\"a, b\",1\n\"say \"\"hi\"\", ok\",2\n\"two\r\nlines\",3\n5\" pipe,4\n");
    assert_eq!(words(&table, "item"), ["a, b", "say \"hi\", ok", "two\nlines", "5\" pipe"]);
}

#[test]
fn levels_are_in_byte_order() {
    let names: Vec<String> = (0..40).map(|i| format!("n{:02}", i * 7 % 20)).collect();
    let table = csv(&format!("name\n{}", names.join("\n")));
    let Ok(Values::Text(text)) = table.columns()[0].values() else { panic!() };
    assert_eq!(*text.levels, (0..20).map(|i| format!("n{i:02}")).collect::<Vec<_>>());
    assert_eq!(words(&table, "name"), names);
}

#[test]
fn cells_that_open_alike_stay_distinct() {
    let name = |i: usize| format!("{}{}", &"a long shared opening"[..i % 22], i % 7);
    let number = |i: usize| format!("1.00000000000000{:02}e16", 10 * (i % 9));
    let rows: String = (0..1000).map(|i| format!("{},{},{i}\n", name(i), number(i))).collect();
    let table = csv(&format!("name,number,late\n{rows}x,0,word"));
    assert_eq!(words(&table, "name")[..1000], (0..1000).map(name).collect::<Vec<_>>());
    let expected: Vec<f64> = (0..1000).map(|i| number(i).parse().unwrap()).collect();
    assert_eq!(numbers(&table, "number").unwrap()[..1000], expected);
    assert_eq!(words(&table, "late")[998..], ["998", "999", "word"]);
}

#[test]
fn numbers_need_no_header() {
    for text in ["1,2.5\n3,4\n", "1;2,5\n3;4\n", "  1   2.5\n  3   4e0\n", "A matrix\n1,2.5\n3,4\n"] {
        let table = csv(text);
        assert_eq!(numbers(&table, "1").unwrap(), [1.0, 3.0], "{text:?}");
        assert_eq!(numbers(&table, "2").unwrap(), [2.5, 4.0], "{text:?}");
    }
    let years = csv_with("2023,2024\n5,6\n", CsvOptions { header: Some(true), ..CsvOptions::default() });
    assert_eq!(numbers(&years.unwrap(), "2024").unwrap(), [6.0]);
}

#[test]
fn a_bad_cell_is_an_error_only_in_its_column() {
    let table = csv("a,b,c,d,e,e\n1,2,x,4,0,0\n\n5,,NA,oops,0,0\n6,7,y,8,0,0\n");
    assert_eq!(numbers(&table, "a").unwrap(), [1.0, 5.0, 6.0]);
    assert_eq!(numbers(&table, "b").unwrap_err(), "t.csv, line 4: row 2 of column `b` is empty");
    assert_eq!(numbers(&table, "c").unwrap_err(), "t.csv, line 4: row 2 of column `c` is `NA`");
    let stray = "t.csv, line 4: row 2 of column `d` is `oops`, which is not a number";
    assert_eq!(numbers(&table, "d").unwrap_err(), stray);
    assert_eq!(numbers(&table, "e").unwrap_err(), "t.csv, line 1: two columns are named `e`");
}

#[test]
fn a_broken_table_names_its_line() {
    assert_eq!(csv_error("a,b\n1,2\n3\n4,5\n"), "t.csv, line 3: this row has 1 cell, but the first has 2");
    assert_eq!(csv_error("a,b\n1,2\n3,4,5\n"), "t.csv, line 3: this row has 3 cells, but the first has 2");
    assert_eq!(csv_error("a,b\n1,2\n3,\"4\n5,6\n"), "t.csv, line 3: a quote opens here and is never closed");
    assert_eq!(csv_error("a,b\n"), "t.csv: the file has no rows of data");
    assert_eq!(csv_error(""), "t.csv: the file has no rows of data");
}

#[test]
fn files_that_are_not_tables_are_refused_unread() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("t.csv");
    let error = |path: &Path| read_text(path).unwrap_err().to_string();
    assert!(error(&path).ends_with("the file does not exist"));
    assert!(error(folder.path()).ends_with("a folder, not a file"));
    std::fs::write(&path, b"PK\x03\x04sheet").unwrap();
    assert!(error(&path).ends_with("a zip archive or a spreadsheet, not text"));
    std::fs::File::create(&path).unwrap().set_len(1 << 31).unwrap();
    assert!(error(&path).ends_with("larger than the limit of 1024 MiB"));
}

#[test]
fn libsvm_takes_comments_and_any_order() {
    let read = libsvm("# two rows\r\n+1 qid:3 4:0.5 2:1 3:0 # first\r\n\r\n-1\t1:-2e1 \r\n0").unwrap();
    assert_eq!((read.width, &read.labels[..]), (4, &[1.0, -1.0, 0.0][..]));
    let rows: Vec<Vec<_>> = read.matrix.iter().map(|row| row.iter().collect()).collect();
    assert_eq!(rows, [vec![(1, 1.0), (3, 0.5)], vec![(0, -20.0)], vec![]]);
}

#[test]
fn libsvm_faults_name_their_line() {
    let error = |text| libsvm(text).unwrap_err().to_string();
    assert_eq!(error("1 1:1\nyes 1:1"), "t.svm, line 2: the label `yes` is not a number");
    assert_eq!(error("1 1:1\n1 2:x\n"), "t.svm, line 2: expected `index:value`, found `2:x`");
    assert_eq!(error("1 0:1"), "t.svm, line 1: feature indices start at 1, but this line has index 0");
    assert_eq!(error("1 2:1 1:1 2:3\n"), "t.svm, line 1: feature 2 is given twice");
    let narrow = libsvm::parse(Path::new("t.svm"), "1 9:1", Some(3)).unwrap_err();
    assert_eq!(narrow.to_string(), "t.svm, line 1: feature 9 is out of range: the data set has 3 features");
}

#[test]
fn files_read_in_parallel_keep_their_order() {
    let rows = PARALLEL_BYTES / 8;
    let counting: Vec<f64> = (0..rows).map(|row| row as f64).collect();
    let text: String = (0..rows).map(|row| format!("{row} {}:1\n", row + 1)).collect();
    let read = libsvm(&text).unwrap();
    assert_eq!(read.labels, counting);
    assert!(read.matrix.iter().enumerate().all(|(i, row)| row.columns == [i as u32]));
    assert!(libsvm(&(text + "1 x")).unwrap_err().to_string().contains(&format!("line {}:", rows + 1)));

    let text: String = (0..rows).map(|row| format!("{row},\"w{}\"\n", row % 3)).collect();
    assert_eq!(numbers(&csv(&format!("i,w\n{text}")), "i").unwrap(), counting);
    let essay = "line,\n".repeat(rows * 2) + "end";
    assert_eq!(
        words(
            &csv_with(
                &format!("i;w\n1;\"{essay}\"\n2;b\n"),
                CsvOptions { separator: Some(';'), ..CsvOptions::default() }
            )
            .unwrap(),
            "w"
        ),
        [&essay[..], "b"]
    );
}

/// A seeded stream of numbers below a bound.
fn seeded(seed: u64) -> impl FnMut(usize) -> usize {
    let mut rng = fastrand::Rng::with_seed(seed);
    move |bound| rng.usize(..bound)
}

#[test]
fn numbers_have_the_bits_that_the_standard_library_gives() {
    let mut below = seeded(1);
    for _ in 0..20_000 {
        let mut text: String = (0..=below(18)).map(|_| char::from(b'0' + below(10) as u8)).collect();
        text.insert(below(text.len() + 1), '.');
        text.insert_str(0, ["", "-", "+"][below(3)]);
        assert_eq!(
            number::parse(&text, b'.').map(f64::to_bits),
            text.parse().ok().map(f64::to_bits),
            "{text}"
        );
        assert_eq!(number::parse(&text.replace('.', ","), b','), text.parse().ok(), "{text}");
    }
    assert!(["", ".", "-", "1.2.3", "nan", "1e999", "0x10"].iter().all(|text| !number::is_number(text)));
}

#[test]
fn mutated_files_give_an_error_or_a_sound_result() {
    const ALPHABET: &[u8] = b"\"\"\n\n\r,,;\t|:#. -e019\xC3\xA9\xFF\xFE\0";
    let seeds = [LOANS, "Title\n\"a\";b\r\n1,5;\"x;y\"\r\n", "1 2\n3 4\n", "+1 1:0.5 3:1 # c\n-1 2:1\n"];
    let mut below = seeded(2);
    for round in 0..8_000 {
        let mut bytes = seeds[round % seeds.len()].as_bytes().to_vec();
        for _ in 0..=below(6) {
            let at = below(bytes.len() + 1);
            let end = (at + below(3)).min(bytes.len());
            bytes.splice(at..end, (0..below(3)).map(|_| ALPHABET[below(ALPHABET.len())]).collect::<Vec<_>>());
        }
        let text = decode(bytes);
        if let Ok(table) = csv_with(&text, CsvOptions::default()) {
            let usable = table.columns().iter().filter_map(|column| column.numbers().ok());
            assert!(usable.flatten().all(|value| !value.is_nan()), "{text:?}");
        }
        if let Ok(read) = libsvm(&text) {
            assert_eq!(read.matrix.rows(), read.labels.len());
            assert!(read.matrix.iter().all(|row| row.columns.is_sorted_by(|a, b| a < b)), "{text:?}");
        }
    }
}
