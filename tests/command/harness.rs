//! A scratch folder in which to run the command.

use std::fs;
use std::path::PathBuf;
use std::process::{Command, Output};

use serde_json::Value;

/// The most area that a fence of length `fence` encloses against a wall is `fence² / 8`, with
/// `width = fence / 2`. So the dual of `length` is `fence / 4`.
pub const FIELD: &str = "\
param fence = 40
var width, depth >= 0 start 1
let ratio = width / depth
maximize area: width * depth
subject to length: width + 2 * depth <= fence
show ratio
";

pub struct Folder(tempfile::TempDir);

pub struct Run {
    pub exit: Option<i32>,
    pub out: String,
    pub err: String,
}

impl Folder {
    pub fn with(files: &[(&str, &str)]) -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        files.iter().for_each(|(name, text)| folder.write(name, text));
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), bytes).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// The arguments are cut at spaces.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_imela"));
        command.args(arguments.split_whitespace()).current_dir(self.0.path());
        command
    }

    pub fn run(&self, arguments: &str) -> Run {
        self.command(arguments).output().unwrap().into()
    }

    /// Both streams, in the order in which a terminal would show them.
    pub fn transcript(&self, arguments: &str) -> String {
        let file = fs::File::create(self.path("transcript")).unwrap();
        self.command(arguments).stdout(file.try_clone().unwrap()).stderr(file).status().unwrap();
        self.read("transcript")
    }
}

/// Runs `imela solve` on a model's text.
pub fn solve(model: &str, flags: &str) -> Run {
    Folder::with(&[("m.model", model)]).run(&format!("solve m.model {flags}"))
}

impl From<Output> for Run {
    fn from(Output { status, stdout, stderr }: Output) -> Self {
        Self {
            exit: status.code(),
            out: String::from_utf8(stdout).unwrap(),
            err: String::from_utf8(stderr).unwrap(),
        }
    }
}

impl Run {
    #[track_caller]
    pub fn exits(self, code: i32) -> Self {
        assert_eq!(self.exit, Some(code), "{}{}", self.out, self.err);
        self
    }

    #[track_caller]
    pub fn prints(self, text: &str) -> Self {
        assert!(self.out.contains(text), "no `{text}` in:\n{}", self.out);
        self
    }

    #[track_caller]
    pub fn says(self, text: &str) -> Self {
        assert!(self.err.contains(text), "no `{text}` in:\n{}", self.err);
        self
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.out).unwrap_or_else(|error| panic!("{error}:\n{}{}", self.out, self.err))
    }
}

#[track_caller]
pub fn assert_near(found: impl Into<Value>, expected: f64) {
    let found = found.into();
    let is_near =
        found.as_f64().is_some_and(|found| (found - expected).abs() <= 1e-5 * expected.abs().max(1.0));
    assert!(is_near, "found {found}, expected {expected}");
}
