//! What the targets in `fuzz/` run. This module exists only under `cargo fuzz`.
//!
//! No input may panic or hang, every error must render, and what is accepted must be consistent.

use std::path::Path;

use crate::data::{self, CsvOptions};
use crate::{Model, ampl, syntax};

/// Parses a model.
pub fn model(bytes: &[u8]) {
    let model = Model::new(data::decode(bytes.into()));
    let text = &model.input.source.text;
    let diagnostics = match syntax::parse_model(text) {
        Ok(statements) => syntax::lint(text, &statements),
        Err(error) => vec![error.into()],
    };
    for diagnostic in diagnostics {
        assert!(!model.message(diagnostic).to_string().is_empty());
    }
}

/// Reads a CSV file, with nothing given and with options that follow from its length.
pub fn csv(bytes: &[u8]) {
    let (text, bits) = (data::decode(bytes.into()), bytes.len());
    let flag = |bit: u32| (bits >> bit & 1 == 1).then_some(bits >> (bit + 1) & 1 == 1);
    let given = CsvOptions {
        header: flag(0),
        index: flag(1),
        quote: flag(2),
        totals: Some(true),
        separator: flag(3).map(|aligned| if aligned { ' ' } else { ',' }),
        decimal: flag(4).map(|comma| if comma { ',' } else { '.' }),
        comment: flag(5).map(|none| if none { "" } else { "#" }.into()),
        skip: (bits % 5 == 0).then_some(bits % 3),
        footer: (bits % 7 == 0).then_some(bits % 3),
    };
    for options in [CsvOptions::default(), given] {
        let Ok((table, reading)) = data::parse_csv(Path::new("t.txt"), &text, &options) else { continue };
        assert!(table.rows() > 0 && table.columns().iter().all(|column| column.rows() == reading.rows));
        let numbers = table.columns().iter().filter_map(|column| column.numbers().ok());
        assert!(numbers.flatten().all(|number| !number.is_nan()));
        assert!(reading.warnings().iter().all(|warning| !warning.message.contains(char::is_control)));
    }
}

/// Reads a LIBSVM file.
pub fn libsvm(bytes: &[u8]) {
    let Ok(read) = data::parse_libsvm(Path::new("t.svm"), &data::decode(bytes.into()), None) else { return };
    assert_eq!(read.matrix.rows(), read.labels.len());
    for row in read.matrix.iter() {
        assert!(row.columns.is_sorted_by(|a, b| a < b));
        assert!(row.iter().all(|(column, value)| column < read.width && value.is_finite() && value != 0.0));
    }
}

/// Reads an `.nl` file.
pub fn nl(bytes: &[u8]) {
    let model = Model::named("t.nl".into(), ampl::to_text(bytes.into()).unwrap_or_default(), "".into());
    let options = ampl::Options { warm_start: true, user_scaling: true, objective_factor: None };
    match ampl::read(&model.input.source, &model.input.bundle, options) {
        Ok(ampl::Problem { model: read, .. }) => assert_eq!(read.start.len(), read.variables.len()),
        Err(error) => assert!(!model.message(error).to_string().is_empty()),
    }
}
