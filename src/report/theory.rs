//! What the paper's theorem prescribes and promises for a stage.

use serde_json::Value;

use super::number;
use super::table::Table;
use crate::engine::theory::Guarantee;

/// Each number's key in JSON, its symbol in the paper, and its value.
fn numbers(guarantee: &Guarantee) -> Vec<(&'static str, &'static str, f64)> {
    let constants = &guarantee.constants;
    let mut numbers = vec![
        ("smoothness", "L", constants.smoothness),
        ("gradient_bound", "B_f", constants.gradient_bound),
        ("diameter", "D", constants.diameter),
        ("objective_spread", "max f - min f", constants.objective_spread),
    ];
    if constants.constraints > 0 {
        numbers.extend([
            ("constraint_bound", "B_g", constants.constraint_bound),
            ("slater_margin", "min -g_i", constants.slater_margin),
            ("multiplier_bound", "M_λ", guarantee.multiplier_bound),
            ("dual_step", "τ", guarantee.dual_step),
        ]);
    }
    numbers.extend([
        ("centre_step", "θ", guarantee.centre_step),
        ("proximal_weight", "p", guarantee.proximal_weight),
        ("inner_tolerance", "c", guarantee.inner_tolerance),
        ("subproblem_smoothness", "K", guarantee.subproblem_smoothness),
        ("iteration_bound", "T", guarantee.iterations),
    ]);
    numbers
}

pub fn table(guarantee: &Guarantee) -> Table {
    let mut table = Table::default();
    table.row(["theorem"]);
    for (key, symbol, value) in numbers(guarantee) {
        table.row([
            format!("  {}", key.replace('_', " ").replace("slater", "Slater")),
            symbol.into(),
            number::short(value),
        ]);
    }
    table
}

pub fn json(guarantee: &Guarantee) -> Value {
    numbers(guarantee).into_iter().map(|(key, _, value)| (key, value)).collect()
}
