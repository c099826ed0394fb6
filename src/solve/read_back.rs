//! From the engine's terms to the model's, and back.
//!
//! Values and slacks come from the model as written, in plain arithmetic, and not from the
//! reformulation that was solved.

use super::formulation::Formulation;
use super::{Outcome, Sizes};
use crate::engine::{FinalPoint, KktResiduals, Residuals, Work};
use crate::linalg::{Bounds, vector};
use crate::model::{Affine, Content, Model};
use crate::standard::Place;

pub fn objective(model: &Model, x: &[f64]) -> f64 {
    let entry = model.objective.as_ref().map(|objective| objective.expression.entry(0));
    entry.map_or(0.0, |entry| model.graph.values(x, &model.graph.used_by([entry])).of(entry))
}

pub fn outcome(stage: &Formulation<'_>, solution: &FinalPoint, work: Work) -> Outcome {
    let model = stage.model;
    let x = &solution.x[..model.start.len()];
    let nothing = Affine::default();
    let shown = || {
        model
            .shown
            .iter()
            .map(|shown| if let Content::Numbers(numbers) = &shown.content { numbers } else { &nothing })
    };
    let goal = model.objective.as_ref().map(|objective| objective.expression.entry(0));
    let used = model.reported();
    let (duals, bound_duals) = duals(stage, solution.kkt.as_ref());
    let values = model.graph.values_with_duals(x, &duals, &used);

    let slack = |(entry, lower, upper): (_, f64, f64)| {
        let value = values.of(entry);
        (value - lower).min(upper - value) + 0.0
    };
    let slacks: Vec<f64> = model.rows().map(slack).collect();
    let feasibility = || vector::norm(slacks.iter().map(|slack| slack.min(0.0)));
    let unevaluated = || Residuals { feasibility: feasibility(), ..Residuals::UNKNOWN };
    Outcome {
        sizes: Sizes::default(),
        status: solution.status,
        objective: goal.map_or(0.0, |entry| values.of(entry)),
        x: x.to_vec(),
        bound_duals,
        shown: shown().map(|numbers| numbers.iter().map(|entry| values.of(entry)).collect()).collect(),
        residuals: solution.kkt.as_ref().map_or_else(unevaluated, |kkt| kkt.residuals),
        slacks,
        duals,
        relative: solution.relative,
        work,
        guarantee: None,
        conflict: Vec::new(),
        runaway: Vec::new(),
        local_solutions: Vec::new(),
        warnings: Vec::new(),
        explanation: None,
    }
}

/// The duals of all rows, end to end, and those of the declared bounds.
///
/// A multiplier is the rate at which the minimum falls as its bound rises.
fn duals(stage: &Formulation<'_>, kkt: Option<&KktResiduals>) -> (Vec<f64>, Vec<f64>) {
    let (model, bounds) = (stage.model, &stage.polytope.bounds);
    let Some(KktResiduals { multipliers, bound_multipliers, .. }) = kkt else {
        return (vec![0.0; stage.places.len()], vec![0.0; model.start.len()]);
    };
    let dual = |multiplier: f64| 0.0 - model.sign() * multiplier;
    let declared = |(j, &z): (usize, &f64)| {
        let same = if z > 0.0 {
            bounds.upper[j] == model.bounds.upper[j]
        } else {
            bounds.lower[j] == model.bounds.lower[j]
        };
        if same { dual(z) } else { 0.0 }
    };
    let mut bound_duals: Vec<f64> =
        bound_multipliers.iter().enumerate().take(model.start.len()).map(declared).collect();
    let row = |place: &Place| match *place {
        Place::Linear(i) => dual(multipliers[i]),
        Place::Nonlinear(i) => dual(multipliers[stage.polytope.rows.rows() + i]),
        Place::Bound { variable, coefficient, lower, upper }
            if if bound_multipliers[variable] > 0.0 { upper } else { lower } =>
        {
            bound_duals[variable] = 0.0;
            dual(bound_multipliers[variable] / coefficient)
        }
        Place::Bound { .. } | Place::Dropped => 0.0,
    };
    (stage.places.iter().map(row).collect(), bound_duals)
}

/// The multipliers that stand for a guess at the duals, less any that no finite bound could have.
pub fn multipliers(stage: &Formulation<'_>, duals: &[f64]) -> Vec<f64> {
    let linear = stage.polytope.rows.rows();
    let mut multipliers = vec![0.0; linear + stage.row_bounds.len()];
    for (place, dual) in stage.places.iter().zip(duals) {
        let multiplier = -stage.model.sign() * dual;
        let fitted = |row_bounds: &Bounds, i: usize| {
            let bound = row_bounds.toward(i, multiplier);
            if bound.is_finite() && multiplier.is_finite() { multiplier } else { 0.0 }
        };
        match *place {
            Place::Linear(i) => multipliers[i] = fitted(&stage.polytope.row_bounds, i),
            Place::Nonlinear(i) => multipliers[linear + i] = fitted(&stage.row_bounds, i),
            Place::Bound { .. } | Place::Dropped => {}
        }
    }
    multipliers
}
