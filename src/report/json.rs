//! A solution as JSON, written straight from its arrays.

use std::collections::HashSet;
use std::io::{self, Write};

use serde::Serialize;
use serde::ser::{SerializeMap, Serializer};
use serde_json::ser::Formatter;
use serde_json::{Value, json};

use crate::diagnostic::{Message, escape};
use crate::model::{Axes, Axis, Keys, Label};
use crate::solve::{Array, Constraint, LocalSolution, Shown, Solution, Stage};

/// Goes up when a field changes its meaning or goes away, but not when one is added.
pub(super) const FORMAT_VERSION: u64 = 1;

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
        // Constraints have names of their own. One that shares its name holds its labels itself.
        let variables = self.variables.iter().map(|v| (&v.name, &v.value.axes));
        let arrays = variables.chain(self.values.iter().map(|(name, value)| (name, value.layout().1)));
        let taken: HashSet<&String> = arrays.clone().map(|(name, _)| name).collect();
        let rows = self.constraints.iter().map(|c| (&c.name, Rows(c, taken.contains(&c.name))));
        map.serialize_entry("constraints", &Object(rows))?;
        let others = self.constraints.iter().filter(|c| !taken.contains(&c.name));
        let mut listed = HashSet::new();
        let labelled: Vec<_> = arrays
            .chain(others.filter_map(|c| Some((&c.name, c.labels()?))))
            .filter(|(name, axes)| !axes.is_plain() && listed.insert(*name))
            .collect();
        if !labelled.is_empty() {
            map.serialize_entry("labels", &Object(labelled.into_iter()))?;
        }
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
        Rows(self, true).serialize(serializer)
    }
}

/// A constraint, and whether it holds its own labels.
struct Rows<'a>(&'a Constraint, bool);

impl Serialize for Rows<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Self(constraint, with_labels) = *self;
        let mut map = serializer.serialize_map(None)?;
        if let Some(family) = &constraint.family {
            map.serialize_entry("index", &family.points)?;
        }
        if let Some(axes) = constraint.labels().filter(|_| with_labels) {
            map.serialize_entry("labels", axes)?;
        }
        map.serialize_entry("slack", &constraint.slack)?;
        map.serialize_entry("dual", &constraint.dual)?;
        map.end()
    }
}

impl Serialize for Array {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Nested(&self.shape.sizes(), self.as_slice()).serialize(serializer)
    }
}

impl Serialize for Shown {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Numbers(array) => array.serialize(serializer),
            Self::Text(shape, _, words) => Nested(&shape.sizes(), words).serialize(serializer),
        }
    }
}

/// Entries as a list within a list for each of these sizes.
struct Nested<'a, T>(&'a [usize], &'a [T]);

impl<T: Serialize> Serialize for Nested<'_, T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match *self {
            Self([], [only]) => only.serialize(serializer),
            Self([] | [_], all) => all.serialize(serializer),
            Self([len, inner @ ..], all) => {
                let width = inner.iter().product::<usize>();
                serializer.collect_seq((0..*len).map(|i| Nested(inner, &all[i * width..][..width])))
            }
        }
    }
}

impl Serialize for Axes {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let keys: Vec<_> = self.labelled().into_iter().flatten().map(Axis::keys).collect();
        serializer.collect_seq(keys.iter().map(|keys| &**keys))
    }
}

/// A label for each row, or with several keys a list of them.
impl Serialize for Keys {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.columns() {
            [only] => serializer.collect_seq(only.labels()),
            _ => serializer.collect_seq((0..self.len()).map(|row| self.labels(row))),
        }
    }
}

impl Serialize for Label<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match *self {
            Self::Text(text) => serializer.serialize_str(text),
            Self::Number(number) if number as i64 as f64 == number => serializer.serialize_i64(number as i64),
            Self::Number(number) => serializer.serialize_f64(number),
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
