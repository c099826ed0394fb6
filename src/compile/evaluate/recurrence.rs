//! Definitions whose entries use other entries of their own, as `s[t] = a * s[t - 1] + u[t]` does.
//!
//! The points are evaluated one at a time, in order. One that needs a later entry waits for it on a stack
//! of points, so a recurrence may also run backward, and its length takes no call stack.

use super::Evaluator;
use super::grid::Grid;
use super::index::picks;
use crate::compile::error::{At, Fault, Result};
use crate::compile::limits::{STEP, check_size};
use crate::compile::value::{Array, Layout, Scope, Subscript, Value, locate};
use crate::model::{Affine, Axis, Shape};
use crate::syntax::{Definition, Expr, Form};

/// Written out, `n` links have `n² / 2` terms, and a dense Hessian. Sharing them pays as early as it
/// would with this times `n²` terms.
const DENSE_COST: usize = 4;

/// The definition that is being evaluated.
#[derive(Clone)]
pub struct Recurrence {
    name: String,
    outer: Vec<Axis>,
    /// That of the value at each point, once one is known.
    member: Option<Layout>,
    states: Vec<State>,
    /// The values so far, in the order of evaluation.
    entries: Affine,
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    New,
    /// It waits for other points.
    Begun,
    /// Its value starts at this one of the entries.
    Done(u32),
}

impl Evaluator {
    pub fn recur(&mut self, definition: &Definition, grid: &Grid<'_>) -> Result<Array> {
        let (outer, count) = (Layout::along(&grid.outer)?, Layout::along(&grid.outer)?.len());
        self.budget.check(count * STEP)?;
        let batches = self.points(grid.clauses)?;
        let ends =
            batches.iter().scan(0, |end, batch| Some(*end + batch.points()).inspect(|next| *end = *next));
        let ends: Vec<usize> = ends.collect();
        self.recurrence = Some(Recurrence {
            name: definition.name.text.clone(),
            outer: grid.outer.clone(),
            member: (!grid.inner.is_empty()).then(|| Layout::along(&grid.inner)).transpose()?,
            states: vec![State::New; count],
            entries: Affine::default(),
        });
        let mut stack: Vec<usize> = (0..count).rev().collect();
        while let Some(point) = stack.pop() {
            let state = &mut self.recurrence().states[point];
            if matches!(state, State::Done(_)) {
                continue;
            }
            *state = State::Begun;
            let batch = ends.partition_point(|&end| end <= point);
            let scope = batches[batch].point(batches[batch].points() - (ends[batch] - point));
            let Err(error) = self.step(definition, point, &scope) else { continue };
            let Fault::Pending(needed) = error.fault() else { return Err(scope.note(usize::MAX, error)) };
            if let Some(&cycle) = needed.iter().find(|&&it| self.recurrence().states[it] == State::Begun) {
                let entry = definition.name.text.clone() + &outer.axes.subscript(outer.shape, cycle);
                return Err(error.replaced(Fault::Circular(entry)));
            }
            stack.push(point);
            stack.extend(needed.iter().rev());
        }
        let layout = Layout::along(&self.recurrence().axes())?;
        let entries = self.recurrence().select(&layout, (0..layout.len()).collect());
        self.recurrence = None;
        entries
    }

    pub fn is_recurrence(&self, expr: &Expr, scope: &Scope<'_>) -> bool {
        let (Some(recurrence), Form::Name(name)) = (&self.recurrence, &expr.form) else { return false };
        recurrence.name == *name && scope.get(name).is_none()
    }

    /// Entries of the definition that is being evaluated, or [`Fault::Pending`].
    pub fn recurrent_entries(&mut self, mut subscripts: &[Subscript]) -> Result<Value> {
        let recurrence = self.recurrence();
        let axes = recurrence.axes();
        let expected = axes.iter().map(Axis::width).sum();
        match &recurrence.member {
            None => subscripts = &subscripts[..subscripts.len().min(expected)],
            Some(member) if member.shape == Shape::Scalar && subscripts.len() > expected => {
                return Err(Fault::ScalarRecurrence(recurrence.name.clone()).into());
            }
            Some(_) => {}
        }
        let (layout, offsets) = locate(&axes, &picks(Layout::along(&axes)?.shape, &axes, subscripts)?)?;
        let entries = recurrence.select(&layout, offsets)?;
        Ok(if layout.each { Value::Each(entries) } else { entries.into() })
    }

    fn recurrence(&mut self) -> &mut Recurrence {
        self.recurrence.as_mut().expect("a recurrence is being evaluated")
    }

    /// Evaluates and stores one point.
    fn step(&mut self, definition: &Definition, point: usize, scope: &Scope<'_>) -> Result<()> {
        let (body, variables) = (&definition.value, self.model.start.len());
        let value = self.operand(body, scope)?;
        let member = self.recurrence().member.get_or_insert_with(|| Layout::from(&value.array)).clone();
        let links = self.broadcast(&value, &member).and_then(Array::into_terms).at(body.span)?;
        let mut entries = std::mem::take(&mut self.recurrence().entries);
        let total = check_size(self.recurrence().states.len() as f64 * member.len() as f64)?;
        let state = State::Done(entries.len() as u32);
        for link in links.iter() {
            self.model.graph.push_link(link, DENSE_COST * total * total, variables, body.span, &mut entries);
        }
        check_size(entries.terms.entries() as f64)?;
        (self.recurrence().entries, self.recurrence().states[point]) = (entries, state);
        Ok(())
    }
}

impl Recurrence {
    fn axes(&self) -> Vec<Axis> {
        self.outer.iter().cloned().chain(self.member.iter().flat_map(Layout::axes)).collect()
    }

    /// Entries without variables are constants, so they can serve as conditions and indices.
    fn select(&self, layout: &Layout, mut offsets: Vec<usize>) -> Result<Array> {
        let (width, mut pending) = (self.member.as_ref().map_or(1, Layout::len), Vec::new());
        for offset in &mut offsets {
            match self.states[*offset / width] {
                State::Done(first) => *offset = first as usize + *offset % width,
                _ => pending.push(*offset / width),
            }
        }
        if !pending.is_empty() {
            pending.dedup();
            return Err(Fault::Pending(pending).into());
        }
        let flat = Shape::Vector(offsets.len());
        let entries =
            match check_size(offsets.iter().map(|&at| self.entries.terms.range(at).len() as f64).sum())? {
                0 => Array::vector(offsets.iter().map(|&at| self.entries.constants[at]).collect()),
                _ => Array::of_terms(flat, self.entries.select(offsets.iter().copied())),
            };
        Ok(layout.label(entries))
    }
}
