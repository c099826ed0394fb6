//! `imela example`.

use clap::Args;
use clap::builder::PossibleValuesParser;

use super::{Exit, terminal};
use crate::report::table::Table;
use crate::solve::Error;

macro_rules! shipped {
    ($($file:literal),* $(,)?) => {
        &[$(($file, include_str!(concat!("../../models/", $file)))),*]
    };
}

/// The name and the text of each model in `models/`, and of the data that they read.
const FILES: &[(&str, &str)] = shipped![
    "blending.model",
    "cantilever.model",
    "curve_fit.model",
    "dependent_gradients.model",
    "enclosing_circle.model",
    "fair_classifier.model",
    "feeds.csv",
    "flight.model",
    "hanging_chain.model",
    "lasso.model",
    "loans.csv",
    "maximum_entropy.model",
    "portfolio.model",
    "rosenbrock.model",
    "shipping.model",
    "shooting.model",
    "trajectory.model",
    "transport.model",
];

#[derive(Args)]
pub struct Example {
    /// Example to print [default: list them all]
    #[arg(value_parser = PossibleValuesParser::new(examples().map(|(name, _)| name)))]
    name: Option<String>,
}

impl Example {
    pub fn run(self) -> Result<Exit, Error> {
        let Some((_, text)) = examples().find(|&(name, _)| Some(name) == self.name.as_deref()) else {
            return terminal::print(|out| write!(out, "{}", list())).map(|()| Exit::Success);
        };
        for (data, _) in data_of(text) {
            terminal::note(&format!(
                "This model reads a file. Save it beside the model:\n  imela example {data} > {data}\n"
            ));
        }
        terminal::print(|out| out.write_all(text.as_bytes())).map(|()| Exit::Success)
    }
}

fn examples() -> impl Iterator<Item = (&'static str, &'static str)> {
    FILES.iter().map(|&(file, text)| (file.trim_end_matches(".model"), text))
}

fn data_of(model: &str) -> impl Iterator<Item = (&'static str, &'static str)> {
    examples().filter(move |(name, _)| name.contains('.') && model.contains(&format!("(\"{name}\"")))
}

/// Each model, with the first sentence of the comment that opens it.
fn list() -> Table {
    let mut table = Table::default();
    for (name, text) in examples().filter(|(name, _)| !name.contains('.')) {
        let comment: Vec<&str> = text.lines().map_while(|line| line.strip_prefix("# ")).collect();
        let comment = comment.join(" ");
        table.row([name, comment.split_inclusive(". ").next().unwrap_or_default().trim_end()]);
    }
    table
}
