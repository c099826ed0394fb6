//! Picking by key, as `flow[from == i]` and `for k in 1..m if from[k] == i` do, at the cost of what is picked.
//!
//! The side of the comparison that is the same for all `i` is evaluated and sorted once, and then searched.

use std::collections::HashMap;
use std::sync::Arc;

use super::Evaluator;
use crate::compile::error::{Fault, Result};
use crate::compile::limits::TERM;
use crate::compile::value::{Array, Origin, Scope, Subscript, Value};
use crate::model::{Axis, Key, Shape};
use crate::syntax::{Clause, Comparison, Connective, Expr, Form, Link};

/// What the points of one statement share.
#[derive(Clone, Default)]
pub struct Invariants {
    /// By the address of the expression.
    values: HashMap<usize, (Value, Option<Origin>)>,
    /// By the address of the array, which is kept so that no other gets it.
    keys: HashMap<usize, (Array, Arc<Key>)>,
}

/// The positions at which a vector equals one label.
struct Group {
    key: Arc<Key>,
    label: Key,
    axis: Axis,
}

impl Group {
    fn rows(&self) -> &[u32] {
        self.key.rows_with(self.label.label(0))
    }
}

impl Evaluator {
    /// Evaluates `expr`, only once in a statement if it uses no index.
    pub fn evaluate_once(&mut self, expr: &Expr, scope: &Scope<'_>) -> Result<Value> {
        if scope.locals().is_empty() || is_named(expr) || scope.affects(expr) {
            return self.evaluate(expr, scope);
        }
        self.remember(expr, |this| this.evaluate(expr, &Scope::default()))
    }

    /// The entries of a constant, to be searched. They are sorted only once in a statement.
    pub fn sorted(&mut self, array: &Array) -> Result<Arc<Key>> {
        if let Some((_, key)) = self.invariants.keys.get(&array.address()) {
            return Ok(key.clone());
        }
        self.budget.spend(TERM * array.len())?;
        let key = Arc::new(array.key()?);
        self.invariants.keys.insert(array.address(), (array.clone(), key.clone()));
        Ok(key)
    }

    /// The rows at which `mask` holds, if it joins equalities by `and` and then by `or`.
    pub fn rows_by_key(&mut self, mask: &Expr, scope: &Scope<'_>) -> Result<Option<Subscript>> {
        if scope.locals().is_empty() || !matches!(mask.form, Form::Compare(..) | Form::Logic(..)) {
            return Ok(None);
        }
        let (mut rows, mut axis) = (Vec::new(), None::<Axis>);
        for alternative in operands(Connective::Or, mask) {
            let mut groups = Vec::new();
            for condition in operands(Connective::And, alternative) {
                match self.group(condition, scope)? {
                    Some(it) if axis.get_or_insert(it.axis.clone()).is_shared_with(&it.axis) => {
                        groups.push(it)
                    }
                    _ => return Ok(None),
                }
            }
            let mut lists: Vec<&[u32]> = groups.iter().map(Group::rows).collect();
            lists.sort_by_key(|list| list.len());
            self.budget.spend(lists[0].len() * lists.len())?;
            let is_in_all = |row: &&u32| lists[1..].iter().all(|list| list.binary_search(row).is_ok());
            rows.extend(lists[0].iter().filter(is_in_all).map(|&row| row as usize));
        }
        rows.sort_unstable();
        rows.dedup();
        Ok(axis.map(|axis| Subscript::Rows { rows, axis, span: mask.span }))
    }

    /// The values of the first clause's index that a later `if` may let through: how many there are at each
    /// point of `scope`, and all of them. Nothing unless that `if` needs an equality of keys.
    pub fn candidates(
        &mut self,
        clauses: &[Clause],
        scope: &Scope<'_>,
    ) -> Result<Option<(Vec<usize>, Array)>> {
        let [Clause::For(names, domain), rest @ ..] = clauses else { return Ok(None) };
        let is_own = |name: &str| names.iter().any(|it| it.text == name);
        let is_inner = |name: &str| clauses.iter().flat_map(Clause::names).any(|it| it.text == name);
        let is_other = |name: &str| !is_own(name) && (is_inner(name) || scope.get(name).is_some());
        let conditions = rest.iter().filter(|clause| matches!(clause, Clause::If(_))).map(Clause::expr);
        let mut pairs = conditions.flat_map(|it| operands(Connective::And, it)).filter_map(equated).flatten();
        let pair = pairs.find(|(key, label)| {
            key.mentions(&is_own)
                && !key.mentions(&is_other)
                && scope.affects(label)
                && !label.mentions(&is_inner)
        });
        let Some((key, label)) = pair.filter(|_| !scope.affects(domain)) else { return Ok(None) };
        let values =
            self.remember(domain, |this| this.domain(&clauses[0], &Scope::default()).map(Value::Array));
        let values = values?.into_array(domain.span)?;
        let sides = |this: &mut Self| {
            let keys = this.remember(key, |this| {
                let all = Scope::default().repeat(&[values.len()])?.with(names, values.clone())?;
                this.member(key, &all).map(Value::Array)
            });
            Ok((this.sorted(&keys?.into_array(key.span)?)?, this.member(label, scope)?))
        };
        // A side may be defined only where the conditions before it hold.
        let origin = self.origin;
        let sides: Result<_> = if values.len() == 0 { Err(Fault::NeedsLoop.into()) } else { sides(self) };
        self.origin = origin;
        let (keys, labels) = match sides.and_then(|(keys, labels)| Ok((keys, labels.key()?))) {
            Ok((keys, labels))
                if keys.levels().is_some() == labels.levels().is_some() && labels.len() == scope.points() =>
            {
                (keys, labels)
            }
            Err(error) if error.fault().is_limit() => return Err(error),
            _ => return Ok(None),
        };
        let groups: Vec<&[u32]> = labels.labels().map(|label| keys.rows_with(label)).collect();
        let counts: Vec<usize> = groups.iter().map(|rows| rows.len()).collect();
        let total = self.check_batch_size(counts.iter().sum::<usize>() as f64, scope, false)?;
        let rows = groups.iter().flat_map(|rows| rows.iter().map(|&row| row as usize));
        Ok(Some((counts, values.select(Shape::Vector(total), rows)?)))
    }

    /// Where `condition` holds, if it is the same at every point or equates such a vector with a scalar.
    fn group(&mut self, condition: &Expr, scope: &Scope<'_>) -> Result<Option<Group>> {
        let (vector, label) = if scope.affects(condition) {
            let mut pairs = equated(condition).into_iter().flatten();
            let is_vector = |local: &Value| matches!(local, Value::Array(it) if it.shape != Shape::Scalar);
            let is_fixed = |side: &Expr| {
                !scope.affects(side)
                    || matches!(&side.form, Form::Name(name) if scope.get(name).is_some_and(is_vector))
            };
            let Some((vector, label)) = pairs.find(|pair| is_fixed(pair.0)) else { return Ok(None) };
            (self.evaluate_once(vector, scope)?, self.evaluate(label, scope)?)
        } else {
            match self.evaluate_once(condition, scope)? {
                Value::Array(mask) if mask.is_mask() => (mask.into(), Array::scalar(1.0).into()),
                _ => return Ok(None),
            }
        };
        match (vector, label) {
            (Value::Array(Array { shape: Shape::Vector(_), .. }), Value::Each(_)) => {
                Err(Fault::NeedsLoop.into())
            }
            (Value::Array(vector @ Array { shape: Shape::Vector(_), .. }), Value::Array(label))
                if label.shape == Shape::Scalar && vector.is_text() == label.is_text() =>
            {
                let (Ok(key), Ok(label)) = (self.sorted(&vector), label.key()) else { return Ok(None) };
                Ok(Some(Group { key, label, axis: vector.axes().remove(0) }))
            }
            _ => Ok(None),
        }
    }

    fn remember(&mut self, expr: &Expr, evaluate: impl FnOnce(&mut Self) -> Result<Value>) -> Result<Value> {
        let address = std::ptr::from_ref(expr).addr();
        let (value, origin) = match self.invariants.values.get(&address) {
            Some(known) => known.clone(),
            None => {
                let known = self.with_origin(evaluate)?;
                self.invariants.values.insert(address, known.clone());
                known
            }
        };
        self.origin = self.origin.or(origin);
        Ok(value)
    }
}

/// Whether its value is only looked up.
pub fn is_named(expr: &Expr) -> bool {
    match &expr.form {
        Form::Column(table, _) => is_named(table),
        form => matches!(form, Form::Name(_)),
    }
}

fn operands(connective: Connective, expr: &Expr) -> &[Expr] {
    match &expr.form {
        Form::Logic(own, operands) if *own == connective => operands,
        _ => std::slice::from_ref(expr),
    }
}

/// The sides of `a == b`, in both orders.
fn equated(expr: &Expr) -> Option<[(&Expr, &Expr); 2]> {
    let Form::Compare(left, links) = &expr.form else { return None };
    let [Link { operator: Comparison::Equal, operand: right, .. }] = &links[..] else { return None };
    Some([(left, right), (right, left)])
}
