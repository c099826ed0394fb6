//! `imela test`.

use std::collections::HashSet;
use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use clap::{Args, ValueHint};

use super::guard::{Guard, Identity};
use super::options::{Overrides, SolverArgs};
use super::{Exit, files, monitor, terminal};
use crate::diagnostic::escape;
use crate::engine::{Settings, Status};
use crate::report::counted;
use crate::report::snapshot::{self, Allowance, Change, Unreadable};
use crate::solve::Error;
use crate::{data, resources};

/// The maximum number of changed lines shown per model.
const MAX_CHANGES: usize = 12;
const WIDEST_LINE: usize = 200;

#[derive(Args)]
pub struct Test {
    /// Models, or folders to search for .model files
    #[arg(value_name = "PATH", default_value = ".", value_hint = ValueHint::AnyPath)]
    paths: Vec<PathBuf>,
    /// Write the snapshots that are missing or have changed
    #[arg(long)]
    update: bool,
    /// Relative tolerance for comparing numbers
    #[arg(long, value_name = "RATIO", default_value = "1e-4", value_parser = ratio)]
    within: f64,
    #[command(flatten)]
    overrides: Overrides,
    #[command(flatten)]
    solver: SolverArgs,
}

enum Verdict {
    Same,
    Written,
    Missing,
    /// The lines of a diff.
    Changed(Vec<String>),
    /// The solve only reached a limit, so there is no result to compare.
    Limit,
    Interrupted,
}

impl Test {
    pub fn run(self) -> Result<Exit, Error> {
        let settings = self.solver.prepare()?;
        let models = self.models()?;
        let guard = self.guard(&models)?;
        let (mut exits, mut can_update) = (Vec::new(), false);
        for path in models {
            let name = escape::terminal(&path.display().to_string()).into_owned();
            let verdict = self.test(&path, &name, &settings, &guard);
            can_update |= matches!(verdict, Ok(Verdict::Missing | Verdict::Changed(_)));
            terminal::print(|out| write_verdict(out, &name, verdict.as_ref().ok()))?;
            exits.push(match verdict {
                Ok(Verdict::Same | Verdict::Written) => Exit::Success,
                Ok(_) => Exit::Failure,
                Err(error) => {
                    terminal::emit(&error);
                    Exit::BadInput
                }
            });
            if resources::is_interrupted() {
                return Ok(Exit::Failure);
            }
        }
        let passed = exits.iter().filter(|&&exit| exit == Exit::Success).count();
        terminal::print(|out| writeln!(out, "\n{passed} passed, {} failed", exits.len() - passed))?;
        if can_update {
            terminal::note("If the new results are right, accept them with --update.\n");
        }
        Ok(exits.into_iter().max().unwrap_or(Exit::Success))
    }

    fn models(&self) -> Result<Vec<PathBuf>, Error> {
        let mut models = Vec::new();
        for path in &self.paths {
            let before = models.len();
            match path.is_dir() {
                true => search(path, &mut models)
                    .map_err(|error| Error::plain(format!("{}: {error}", path.display())))?,
                false => models.push(path.clone()),
            }
            if models.len() == before {
                return Err(Error::plain(format!("there are no .model files in {}", path.display())));
            }
        }
        let mut seen = HashSet::new();
        models.retain(|path| {
            Identity::of(path).is_none_or(|it| seen.insert((it, Identity::of(&snapshot_path(path)))))
        });
        Ok(models)
    }

    /// A model that does not load is skipped here, and reported when it is tested.
    fn guard(&self, models: &[PathBuf]) -> Result<Guard, Error> {
        let guard = Guard::new(models.iter().filter(|_| self.update).map(|path| snapshot_path(path)))?;
        guard.protect(models)?;
        for path in models.iter().filter(|path| guard.replaces() && path.is_file()) {
            self.overrides.load(path).map_or(Ok(()), |model| guard.protect_model(path, &model))?;
        }
        Ok(guard)
    }

    fn test(&self, path: &Path, name: &str, settings: &Settings, guard: &Guard) -> Result<Verdict, Error> {
        let mut model = self.overrides.load(path)?;
        model.input.is_for_snapshot = true;
        let solution = monitor::solve(&model, settings, &format!("{name}: "), self.solver.verbose)?;
        terminal::emit_warnings(solution.warnings());
        match solution.status() {
            Status::Interrupted => return Ok(Verdict::Interrupted),
            Status::Limit => {
                solution.explanation().into_iter().for_each(terminal::emit);
                return Ok(Verdict::Limit);
            }
            _ => {}
        }
        let (new, snap) = (solution.snapshot(), snapshot_path(path));
        let verdict = match self.saved(&snap)? {
            None => Verdict::Missing,
            Some(old) => {
                let allowance = Allowance { relative: self.within, tolerance: settings.tolerance };
                match &snapshot::changes(&old, &new, allowance)[..] {
                    [] if self.update && snapshot::is_outdated(&old, &new) => Verdict::Missing,
                    [] => return Ok(Verdict::Same),
                    changes => Verdict::Changed(diff(changes)),
                }
            }
        };
        if self.update {
            guard.protect(&solution.inputs)?;
            guard.save(&snap, |out| out.write_all(new.as_bytes())).map(|()| Verdict::Written)
        } else {
            Ok(verdict)
        }
    }

    /// The snapshot to compare with. A file that imela did not write is never replaced.
    fn saved(&self, snap: &Path) -> Result<Option<String>, Error> {
        if !snap.exists() {
            return Ok(None);
        }
        let text = data::read_text(snap)?;
        let refuse = |why, help| Err(Error::with_help(format!("{}: {why}", snap.display()), help));
        match snapshot::recognise(&text) {
            Ok(()) => Ok(Some(text)),
            Err(Unreadable::Version(_)) if self.update => Ok(None),
            Err(why @ Unreadable::Version(_)) => refuse(why, "regenerate it with --update"),
            Err(why @ Unreadable::Foreign) => refuse(why, "move or delete it"),
        }
    }
}

fn snapshot_path(model: &Path) -> PathBuf {
    model.with_extension("snap")
}

/// Adds the models in a folder and below, in order of name. Hidden folders, Cargo's `target` and
/// links to folders are skipped.
fn search(folder: &Path, models: &mut Vec<PathBuf>) -> io::Result<()> {
    let mut entries = fs::read_dir(folder)?.collect::<io::Result<Vec<_>>>()?;
    entries.sort_by_key(fs::DirEntry::file_name);
    for entry in entries.iter().filter(|entry| !entry.file_name().as_encoded_bytes().starts_with(b".")) {
        let path = entry.path();
        if !entry.file_type()?.is_dir() {
            models.extend(files::has_extension(&path, "model").then_some(path));
        } else if !path.join("CACHEDIR.TAG").exists() {
            search(&path, models)?;
        }
    }
    Ok(())
}

fn diff(changes: &[Change<'_>]) -> Vec<String> {
    let colour = terminal::supports_colour(&io::stdout());
    let line = |sign: char, code: u8, text: Option<&str>| {
        let text = format!("{sign} {}", escape::clipped(text?, WIDEST_LINE));
        Some(if colour { format!("\x1b[{code}m{text}\x1b[0m") } else { text })
    };
    let (red, green) = (31, 32);
    let shown =
        changes.iter().take(MAX_CHANGES).flat_map(|c| [line('-', red, c.old), line('+', green, c.new)]);
    let more = changes.len().checked_sub(MAX_CHANGES).filter(|&more| more > 0);
    shown.flatten().chain(more.map(|more| format!("and {}", counted(more, "more line")))).collect()
}

fn write_verdict(out: &mut dyn Write, name: &str, verdict: Option<&Verdict>) -> io::Result<()> {
    let (word, details) = match verdict {
        Some(Verdict::Same) => ("ok", &[][..]),
        Some(Verdict::Written) => ("updated", &[][..]),
        Some(Verdict::Missing) => ("NO SNAPSHOT", &[][..]),
        Some(Verdict::Changed(lines)) => ("CHANGED", &lines[..]),
        Some(Verdict::Limit) => ("LIMIT", &[][..]),
        Some(Verdict::Interrupted) => ("INTERRUPTED", &[][..]),
        None => ("ERROR", &[][..]),
    };
    writeln!(out, "{name} ... {word}")?;
    details.iter().try_for_each(|line| writeln!(out, "  {line}"))
}

fn ratio(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|ratio| (0.0..1.0).contains(ratio))
        .ok_or("expected a number in [0, 1), such as 1e-3")
}
