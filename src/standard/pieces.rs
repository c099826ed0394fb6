//! Branches, jumps, and the elements that only shown values may use.

use std::borrow::Cow;
use std::cell::LazyCell;

use super::Unsupported;
use crate::model::{Function, Model, Op};

/// The `used` elements that are evaluated whichever branches are selected. It is an error if one of
/// `used` may only be shown.
pub fn always_used<'a>(model: &Model, used: &'a [bool]) -> Result<Cow<'a, [bool]>, Unsupported> {
    let graph = &model.graph;
    // The elements of a design are alike.
    let elements = || graph.lumped(used, |_| true).map(|(own, element)| (own.start, element));
    let has_branches = elements().any(|(_, element)| matches!(element.op, Op::Select { .. }));
    let in_values = has_branches.then(|| graph.used_through(model.roots(), |position| position > 0));
    for (index, element) in elements() {
        let (what, help) = match element.op {
            Op::Dual => ("a dual", "it is known only after the solve, so only `show` can use it"),
            Op::Smooth(Function::Floor | Function::Ceil | Function::Round) => {
                ("a rounded variable", "variables are continuous, so only `show` can use a rounded one")
            }
            Op::Smooth(Function::Step) if in_values.as_deref().unwrap_or(used)[index] => (
                "a comparison of variables",
                "to restrict a variable, write a constraint; to switch between formulas, write `where(condition, a, b)`",
            ),
            _ => continue,
        };
        return Err(Unsupported::OnlyShown { span: element.span, what, help });
    }
    Ok(if has_branches { model.always_used().into() } else { used.into() })
}

/// The `used` elements whose value may jump, other than those that only make up a condition.
pub fn jumps(model: &Model, used: &[bool]) -> Vec<usize> {
    let may_jump = |op: Op| matches!(op, Op::Select { is_smooth: false } | Op::Smooth(Function::Sign));
    let in_values = LazyCell::new(|| model.graph.used_through(model.roots(), |position| position > 0));
    let elements = model.graph.lumped(used, |_| true).filter(|(_, element)| may_jump(element.op));
    elements.flat_map(|(own, _)| own).filter(|&index| in_values[index]).collect()
}
