//! The model's own functions. Calls with the same arguments are evaluated once.

use std::collections::HashMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

use super::Evaluator;
use crate::compile::error::Result;
use crate::compile::value::{Array, Origin, Scope, Value};
use crate::diagnostic::Span;
use crate::syntax::{Call, Function};

/// The digest of an argument with more numbers than this is kept, so that passing it again costs nothing.
const LARGE: usize = 64;

#[derive(Clone, Default)]
pub struct Functions {
    by_name: HashMap<String, Closure>,
    /// By the digest of the function and the arguments. Of two calls with one digest, the first is kept.
    calls: HashMap<u64, Evaluated>,
    /// Those of the large arguments of the calls, by their address.
    digests: HashMap<usize, u64>,
}

#[derive(Clone)]
pub struct Closure {
    function: Arc<Function>,
    /// The names above it that an objective has taken since, with the values that it saw.
    shadowed: Vec<(String, Value)>,
}

#[derive(Clone)]
struct Evaluated {
    function: Span,
    arguments: Vec<Value>,
    result: Value,
    origin: Option<Origin>,
}

impl Functions {
    pub fn define(&mut self, function: &Arc<Function>) {
        self.by_name
            .insert(function.name.text.clone(), Closure { function: function.clone(), shadowed: Vec::new() });
    }

    /// Keeps `value` as the meaning of `name` in the functions so far.
    pub fn capture(&mut self, name: &str, value: &Value) {
        self.by_name
            .values_mut()
            .for_each(|closure| closure.shadowed.insert(0, (name.into(), value.clone())));
    }

    /// The function of `call`, if the model defines it above.
    pub fn of(&self, call: &Call) -> Option<&Closure> {
        let is_above = |closure: &&Closure| closure.function.body.span.end <= call.function.span.start;
        self.by_name.get(&call.function.text).filter(is_above)
    }

    fn digest(&self, array: &Array) -> u64 {
        self.digests.get(&array.address()).copied().unwrap_or_else(|| array.digest())
    }
}

impl Evaluator {
    pub fn call_defined(
        &mut self,
        closure: &Closure,
        call: &Call,
        span: Span,
        scope: &Scope<'_>,
    ) -> Result<Value> {
        let Closure { function, shadowed } = closure;
        let arguments = call.arguments.iter().map(|argument| self.evaluate(argument, scope));
        let arguments = arguments.collect::<Result<Vec<_>>>()?;
        let digests: Vec<u64> = arrays(&arguments).map(|array| self.functions.digest(array)).collect();
        let mut hasher = DefaultHasher::new();
        (function.name.span.start, &digests).hash(&mut hasher);
        let is_same = |known: &&Evaluated| {
            known.function == function.name.span
                && known.arguments.iter().zip(&arguments).all(|(a, b)| a.is_same(b))
        };
        if let Some(known) = self.functions.calls.get(&hasher.finish()).filter(is_same) {
            self.origin = self.origin.or(known.origin);
            return Ok(known.result.clone());
        }
        let parameters = function.parameters.iter().map(|name| &*name.text).zip(arguments.iter().cloned());
        let locals = shadowed.iter().map(|(name, value)| (&**name, value.clone())).chain(parameters);
        let inside = Scope::of(locals.collect());
        let (result, origin) = self
            .with_origin(|this| this.evaluate(&function.body, &inside))
            .map_err(|error| error.called_at(span))?;
        self.origin = self.origin.or(origin);
        let Functions { calls, digests: kept, .. } = &mut self.functions;
        calls.entry(hasher.finish()).or_insert_with(|| {
            let large = arrays(&arguments).zip(digests).filter(|(array, _)| array.stored() > LARGE);
            kept.extend(large.map(|(array, digest)| (array.address(), digest)));
            Evaluated { function: function.name.span, arguments, result: result.clone(), origin }
        });
        Ok(result)
    }
}

fn arrays(values: &[Value]) -> impl Iterator<Item = &Array> {
    values.iter().filter_map(|value| {
        if let Value::Array(array) | Value::Each(array) = value { Some(array) } else { None }
    })
}
