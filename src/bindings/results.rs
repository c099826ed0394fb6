//! The arrays of a solution, out to a host and back in as a warm start.

use std::collections::HashMap;

use super::{Entries, Labelled};
use crate::api::{Model, Value};
use crate::compile::Given;
use crate::solve::{Array, Error, Shown, Solution, Start};

/// Each value that `show` names, whether it is numbers or text.
pub fn shown(solution: &Solution) -> impl Iterator<Item = (&str, Labelled)> {
    solution.values.iter().map(|(name, value)| match value {
        Shown::Numbers(array) => (&name[..], array.into()),
        Shown::Text(shape, axes, texts) => {
            (&name[..], Labelled::new(*shape, axes, Entries::Texts(texts.clone())))
        }
    })
}

/// Does what [`Model::start_from`] does, with the variables and the duals of a solution that a host kept.
pub fn start_from(
    model: &mut Model,
    variables: Vec<(String, Labelled)>,
    duals: Vec<(String, Labelled)>,
) -> Result<(), Error> {
    model.input.start = Some(Start { variables: finite(variables)?, duals: finite(duals)?, file: None });
    Ok(())
}

fn finite(arrays: Vec<(String, Labelled)>) -> Result<HashMap<String, Array>, Error> {
    let mut finite = HashMap::new();
    for (name, labelled) in arrays {
        if let Value(Given::Array(array)) = labelled.try_into()?
            && let Ok(numbers) = array.numbers()
            && numbers.iter().all(|number| number.is_finite())
        {
            finite.insert(name, Array::new(array.shape, array.axes, &numbers));
        }
    }
    Ok(finite)
}
