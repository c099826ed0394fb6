//! A solution as JSON, written straight from its arrays, and read back as a start.

use std::collections::HashMap;
use std::io::{self, Write};

use serde::ser::{SerializeMap, Serializer};
use serde::{Deserialize, Serialize};
use serde_json::ser::Formatter;
use serde_json::{Value, json};

use crate::diagnostic::{Message, escape};
use crate::model::{Family, Shape};
use crate::solve::{Array, Constraint, LocalSolution, Shown, Solution, Stage, Start};

/// Goes up when a field changes its meaning or goes away, but not when one is added.
const FORMAT_VERSION: u64 = 1;

/// Writes any value with a line for each member of its outer `levels` objects and lists.
pub fn write(out: &mut dyn Write, value: &impl Serialize, levels: usize) -> io::Result<()> {
    let mut out = io::BufWriter::with_capacity(1 << 16, out);
    value.serialize(&mut serde_json::Serializer::with_formatter(
        &mut out,
        Layout { levels, depth: 0, is_empty: true },
    ))?;
    writeln!(out)?;
    out.flush()
}

pub fn write_solution(out: &mut dyn Write, solution: &Solution) -> io::Result<()> {
    write(out, solution, 2)
}

/// Why a file is not a saved solution.
#[derive(Debug, thiserror::Error)]
pub enum NotASolution {
    #[error("this is not a saved solution: {0}")]
    Json(#[from] serde_json::Error),
    #[error("this solution is in format {0}, and this imela reads up to format {FORMAT_VERSION}")]
    Newer(u64),
    #[error("`{0}` is not made of finite numbers")]
    NotNumbers(String),
}

/// The variables and duals of a saved solution. Only `variables` is required, so a start can be
/// written by hand.
pub fn read_start(text: &str) -> Result<Start, NotASolution> {
    #[derive(Deserialize)]
    struct Versioned {
        format_version: Option<f64>,
    }
    #[derive(Deserialize)]
    struct Saved {
        variables: HashMap<String, Value>,
        #[serde(default)]
        constraints: HashMap<String, Value>,
    }
    if let Some(version) = serde_json::from_str::<Versioned>(text)?
        .format_version
        .map(|v| v as u64)
        .filter(|&v| v > FORMAT_VERSION)
    {
        return Err(NotASolution::Newer(version));
    }
    let Saved { variables, constraints } = serde_json::from_str(text)?;
    let variable = |(name, value): (String, Value)| match numbers(&value) {
        Some(numbers) => Ok((name, numbers)),
        None => Err(NotASolution::NotNumbers(name)),
    };
    Ok(Start {
        variables: variables.into_iter().map(variable).collect::<Result<_, _>>()?,
        duals: constraints
            .into_iter()
            .filter_map(|(name, rows)| Some((name, numbers(&rows["dual"])?)))
            .collect(),
        file: None,
    })
}

fn numbers(value: &Value) -> Option<Vec<f64>> {
    match value {
        Value::Array(items) => Some(items.iter().map(numbers).collect::<Option<Vec<_>>>()?.concat()),
        _ => Some(vec![value.as_f64()?]),
    }
}

impl Serialize for Solution {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let kkt = json!({
            "stationarity": self.residuals.stationarity,
            "feasibility": self.residuals.feasibility,
            "complementarity": self.residuals.complementarity,
        });
        let mut map = serializer.serialize_map(None)?;
        map.serialize_entry("format_version", &FORMAT_VERSION)?;
        map.serialize_entry("status", &self.status.to_string())?;
        map.serialize_entry("method", self.method.name())?;
        map.serialize_entry("objective", &self.objective())?;
        if let Some(explanation) = &self.explanation {
            map.serialize_entry("explanation", &explanation.one_line())?;
        }
        for (key, names) in [("conflict", &self.conflict), ("runaway", &self.runaway)] {
            if !names.is_empty() {
                map.serialize_entry(key, names)?;
            }
        }
        map.serialize_entry("variables", &Object(self.variables.iter().map(|v| (&v.name, &v.value))))?;
        map.serialize_entry("values", &Object(self.values.iter().map(|(name, value)| (name, value))))?;
        map.serialize_entry("constraints", &Object(self.constraints.iter().map(|c| (&c.name, c))))?;
        map.serialize_entry("kkt", &kkt)?;
        if self.relative {
            map.serialize_entry("kkt_is_relative", &true)?;
        }
        if !self.local_solutions.is_empty() {
            map.serialize_entry("local_solutions", &self.local_solutions)?;
        }
        map.serialize_entry("stages", &List(self.stages.iter().map(stage)))?;
        map.serialize_entry("warnings", &List(self.warnings.iter().map(Message::one_line)))?;
        map.end()
    }
}

fn stage(stage: &Stage) -> Value {
    let mut fields = json!({
        "name": stage.name,
        "status": stage.status.to_string(),
        "objective": stage.objective,
        "iterations": stage.work.iterations,
        "gradients": stage.work.gradients,
        "hessians": stage.work.hessians,
        "factorisations": stage.work.factorisations,
    });
    if let Some(guarantee) = &stage.guarantee {
        fields["theory"] = super::theory::json(guarantee);
    }
    fields
}

impl Serialize for LocalSolution {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;
        map.serialize_entry("objective", &self.objective)?;
        map.serialize_entry("starts", &self.starts)?;
        map.serialize_entry("variables", &Object(self.variables.iter().map(|(name, value)| (name, value))))?;
        map.end()
    }
}

impl Serialize for Constraint {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;
        if let Some(Family { arity, indices }) = &self.family {
            let shape = match *arity {
                1 => Shape::Vector(indices.len()),
                arity => Shape::Matrix(self.slack.shape.len(), arity),
            };
            map.serialize_entry(
                "index",
                &Shaped(shape, &indices.iter().map(|&i| Index(i)).collect::<Vec<_>>()),
            )?;
        }
        map.serialize_entry("slack", &self.slack)?;
        map.serialize_entry("dual", &self.dual)?;
        map.end()
    }
}

impl Serialize for Array {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Shaped(self.shape, self.as_slice()).serialize(serializer)
    }
}

impl Serialize for Shown {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Numbers(array) => array.serialize(serializer),
            Self::Text(shape, words) => Shaped(*shape, words).serialize(serializer),
        }
    }
}

/// One item, a list, or a list of rows.
struct Shaped<'a, T>(Shape, &'a [T]);

impl<T: Serialize> Serialize for Shaped<'_, T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match *self {
            Self(Shape::Scalar, [only]) => only.serialize(serializer),
            Self(Shape::Matrix(rows, width), all) => {
                serializer.collect_seq((0..rows).map(|i| &all[i * width..][..width]))
            }
            Self(_, all) => all.serialize(serializer),
        }
    }
}

/// A generator's value: an integer, unless it ran over other numbers.
struct Index(f64);

impl Serialize for Index {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let whole = self.0 as i64;
        if whole as f64 == self.0 {
            serializer.serialize_i64(whole)
        } else {
            serializer.serialize_f64(self.0)
        }
    }
}

struct Object<I>(I);

impl<K: Serialize, V: Serialize, I: Iterator<Item = (K, V)> + Clone> Serialize for Object<I> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.clone())
    }
}

struct List<I>(I);

impl<I: Iterator<Item: Serialize> + Clone> Serialize for List<I> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.0.clone())
    }
}

/// Breaks lines in the outer levels only, so that an array of numbers takes one line.
struct Layout {
    levels: usize,
    depth: usize,
    is_empty: bool,
}

impl Layout {
    fn open<W: Write + ?Sized>(&mut self, out: &mut W, bracket: &[u8]) -> io::Result<()> {
        (self.depth, self.is_empty) = (self.depth + 1, true);
        out.write_all(bracket)
    }

    #[inline]
    fn member<W: Write + ?Sized>(&mut self, out: &mut W, first: bool) -> io::Result<()> {
        self.is_empty = false;
        match (self.depth <= self.levels, first) {
            (true, _) => write!(out, "{}\n{}", if first { "" } else { "," }, "  ".repeat(self.depth)),
            (false, true) => Ok(()),
            (false, false) => out.write_all(b", "),
        }
    }

    fn close<W: Write + ?Sized>(&mut self, out: &mut W, bracket: &[u8]) -> io::Result<()> {
        self.depth -= 1;
        if self.depth < self.levels && !self.is_empty {
            write!(out, "\n{}", "  ".repeat(self.depth))?;
        }
        self.is_empty = false;
        out.write_all(bracket)
    }
}

impl Formatter for Layout {
    fn begin_array<W: Write + ?Sized>(&mut self, out: &mut W) -> io::Result<()> {
        self.open(out, b"[")
    }

    fn begin_array_value<W: Write + ?Sized>(&mut self, out: &mut W, first: bool) -> io::Result<()> {
        self.member(out, first)
    }

    fn end_array<W: Write + ?Sized>(&mut self, out: &mut W) -> io::Result<()> {
        self.close(out, b"]")
    }

    fn begin_object<W: Write + ?Sized>(&mut self, out: &mut W) -> io::Result<()> {
        self.open(out, b"{")
    }

    fn begin_object_key<W: Write + ?Sized>(&mut self, out: &mut W, first: bool) -> io::Result<()> {
        self.member(out, first)
    }

    fn begin_object_value<W: Write + ?Sized>(&mut self, out: &mut W) -> io::Result<()> {
        out.write_all(b": ")
    }

    fn end_object<W: Write + ?Sized>(&mut self, out: &mut W) -> io::Result<()> {
        self.close(out, b"}")
    }

    /// JSON requires escapes below U+0020 only, but terminals obey other controls too.
    fn write_string_fragment<W: Write + ?Sized>(&mut self, out: &mut W, text: &str) -> io::Result<()> {
        text.chars().try_for_each(|c| match escape::is_unsafe(c) {
            true => write!(out, "\\u{:04x}", u32::from(c)),
            false => out.write_all(c.encode_utf8(&mut [0; 4]).as_bytes()),
        })
    }
}
