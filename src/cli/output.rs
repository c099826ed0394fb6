//! Where a result goes, and in what form.

use std::io::{self, Write};
use std::path::PathBuf;

use clap::{Args, ValueEnum, ValueHint};

use super::guard::Guard;
use super::{files, terminal};
use crate::solve::Error;

#[derive(Args)]
pub struct Output {
    /// Format of standard output
    #[arg(long, value_enum, default_value_t)]
    pub format: Format,
    /// Also write the result to a .json or .csv file
    #[arg(long, short, value_name = "FILE", value_hint = ValueHint::FilePath)]
    #[arg(value_parser = files::destination(&["json", "csv"]))]
    pub output: Option<PathBuf>,
}

#[derive(Clone, Copy, Default, ValueEnum)]
pub enum Format {
    #[default]
    Text,
    Json,
    Csv,
}

impl Output {
    /// Prints a result and saves it. If one of the two fails, the other is still done.
    pub fn write(
        &self,
        guard: &Guard,
        write: impl Fn(&mut dyn Write, Format) -> io::Result<()>,
    ) -> Result<(), Error> {
        let printed = terminal::print(|out| write(out, self.format));
        if let Some(path) = &self.output {
            let format = if files::has_extension(path, "csv") { Format::Csv } else { Format::Json };
            guard.save(path, |out| write(out, format))?;
        }
        printed
    }
}
