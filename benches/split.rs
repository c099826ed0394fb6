//! What the block splitter of `src/data/delimiters.rs` saves of a whole run, against `csv-core`.
//!
//! `cargo bench --bench split -- FILE` takes the Bank Marketing data, `bank-additional-full.csv`.
//! It times a least-squares fit to the file as a whole process, and then each splitter alone. A run
//! with `csv-core` would be longer by their difference. All is on one thread, and each time is the
//! least of its runs.

#[expect(dead_code, reason = "only the ends of cells are compared")]
#[path = "../src/data/delimiters.rs"]
mod delimiters;

use std::error::Error;
use std::hint::black_box;
use std::process::Command;
use std::time::Instant;

use csv_core::{ReadRecordResult, ReaderBuilder};
use delimiters::{BLOCK, Delimiters};

const MODEL: &str = r#"
    data T = csv("")
    param X = hcat(standardize(T["age", "duration", "campaign", "euribor3m"]), ones(rows(T)))
    param y = where(T.y == "yes", 1, 0)
    var w[cols(X)]
    minimize w @ (X' @ X) @ w - 2 * (y @ X) @ w"#;
const SEPARATOR: u8 = b';';
const RUNS: usize = 25;

/// The end of every cell, from our splitter.
fn by_blocks(text: &[u8]) -> Vec<u32> {
    let mut ends = Vec::with_capacity(text.len() / 4);
    for (offset, block) in (0..).step_by(BLOCK).zip(Delimiters::new(text, SEPARATOR, true)) {
        let mut rest = block.of_cells;
        ends.extend((0..rest.count_ones()).map(|_| {
            let at = rest.trailing_zeros();
            rest &= rest.wrapping_sub(1);
            offset + at
        }));
    }
    ends
}

/// The end of every cell, from `csv-core`. It copies the cells, since it removes their quotes.
fn by_library(mut text: &[u8]) -> Vec<u32> {
    let mut reader = ReaderBuilder::new().delimiter(SEPARATOR).build();
    let (mut cells, mut written) = (vec![0; text.len()], 0);
    let (mut ends, mut of_record) = (Vec::with_capacity(text.len() / 4), [0; 64]);
    loop {
        let (result, read, copied, count) = reader.read_record(text, &mut cells[written..], &mut of_record);
        ends.extend(of_record[..count].iter().map(|&end| (written + end) as u32));
        (text, written) = (&text[read..], written + copied);
        if !matches!(result, ReadRecordResult::Record | ReadRecordResult::InputEmpty) {
            black_box(cells);
            return ends;
        }
    }
}

fn milliseconds<T>(work: impl FnOnce() -> T) -> f64 {
    let began = Instant::now();
    black_box(work());
    1e3 * began.elapsed().as_secs_f64()
}

fn main() -> Result<(), Box<dyn Error>> {
    let Some(file) = std::env::args().skip(1).find(|argument| !argument.starts_with('-')) else {
        println!("split: give the path of bank-additional-full.csv");
        return Ok(());
    };
    let (text, folder) = (std::fs::read(&file)?, tempfile::tempdir()?);
    let model = folder.path().join("fit.model");
    std::fs::write(&model, MODEL)?;
    let mut solve = Command::new(env!("CARGO_BIN_EXE_imela"));
    solve.arg("solve").arg(model).args(["--threads=1", &format!("--set=T={file}")]);
    let output = solve.output()?;
    if !output.status.success() {
        return Err(String::from_utf8_lossy(&output.stderr).into());
    }
    let [mut run, mut ours, mut library] = [f64::INFINITY; 3];
    for _ in 0..RUNS {
        run = run.min(milliseconds(|| solve.output()));
        ours = ours.min(milliseconds(|| by_blocks(&text)));
        library = library.min(milliseconds(|| by_library(&text)));
    }
    let saved = library - ours;
    println!("whole run {run:.1} ms; splitting {ours:.1} ms, or {library:.1} ms with csv-core");
    println!("saved: {:.0}% of a run with csv-core", 100.0 * saved / (run + saved));
    Ok(())
}
