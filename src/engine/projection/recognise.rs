//! Whether a polytope is a box with cuts that share no variable.
//!
//! The standard form spells `|a x - b|` as a further variable `t` and the ties `±(a x - b) <= t`, or
//! `a x - b = t` where the sign is known. Reading those back gives the ℓ1 ball in `x` alone.

use super::cut::{Cut, Term};
use super::direct::{Block, Direct, Lift};
use crate::engine::Polytope;
use crate::linalg::Bounds;

/// The row `slope · x[variable] - t <= offset`.
#[derive(Clone, Copy)]
struct Tie {
    row: usize,
    variable: usize,
    slope: f64,
    offset: f64,
    is_equality: bool,
}

/// The variables after the first `essential` must all be absolute values within some cut.
pub fn cuts(polytope: &Polytope, essential: usize) -> Option<Direct> {
    let Polytope { bounds, row_bounds, .. } = polytope;
    let is_free = |t: usize| bounds.get(t) == (f64::NEG_INFINITY, f64::INFINITY);
    let (mut ties, mut sums) = (vec![Vec::new(); bounds.len() - essential], Vec::new());
    // The ties come after every row of the model, one of which may look like a tie.
    for row in (0..row_bounds.len()).rev() {
        match tie(polytope, essential, row).filter(|(t, _)| absolute_value(&ties[*t]).is_none()) {
            Some((t, tie)) => ties[t].push(tie),
            None => sums.push(row),
        }
    }
    let blocks: Vec<Block> = sums.iter().map(|&row| block(polytope, row, &ties)).collect::<Option<_>>()?;

    let mut uses = vec![0; bounds.len()];
    for block in &blocks {
        block.cut.terms.iter().for_each(|term| uses[term.variable] += 1);
        block.lifts.iter().for_each(|lift| uses[lift.variable] += 1);
    }
    let are_apart = uses.iter().all(|&count| count <= 1);
    (are_apart && (essential..bounds.len()).all(|t| uses[t] == 1 && is_free(t))).then(|| Direct {
        bounds: Bounds { lower: bounds.lower[..essential].into(), upper: bounds.upper[..essential].into() },
        blocks,
        shape: (row_bounds.len(), bounds.len()),
    })
}

/// A row that has the form of a tie, and which of the further variables it ties.
fn tie(polytope: &Polytope, essential: usize, row: usize) -> Option<(usize, Tie)> {
    let (entries, (lower, offset)) = (polytope.rows.row(row), polytope.row_bounds.get(row));
    let (&[x, t], &[slope, -1.0]) = (entries.columns, entries.values) else { return None };
    let tie = Tie { row, variable: x as usize, slope, offset, is_equality: lower == offset };
    let fits = tie.variable < essential && slope != 0.0 && (tie.is_equality || lower == f64::NEG_INFINITY);
    (t as usize).checked_sub(essential).filter(|_| fits).map(|t| (t, tie))
}

/// The ties of the right and of the left branch, if they define an absolute value.
fn absolute_value(ties: &[Tie]) -> Option<[Tie; 2]> {
    match *ties {
        [only] if only.is_equality => Some([only; 2]),
        [a, b] if !b.is_equality && (a.variable, a.slope, a.offset) == (b.variable, -b.slope, -b.offset) => {
            Some(if a.slope > 0.0 { [a, b] } else { [b, a] })
        }
        _ => None,
    }
}

fn block(polytope: &Polytope, row: usize, ties: &[Vec<Tie>]) -> Option<Block> {
    let essential = polytope.dimension() - ties.len();
    let (plain, lifted) = polytope.rows.row(row).split_at(essential);
    let (mut cut, mut sign) = (Cut::linear(plain, polytope.row_bounds.get(row)), 1.0);
    if cut.upper == f64::INFINITY {
        (cut, sign) = (cut.negated()?, -1.0);
    }
    let mut lifts = Vec::new();
    for (variable, weight) in lifted.iter().map(|(t, weight)| (t, sign * weight)) {
        let [right, left] = absolute_value(&ties[variable - essential])?;
        let is_convex = right.is_equality || (weight > 0.0 && cut.lower == f64::NEG_INFINITY);
        if !is_convex || weight == 0.0 {
            return None;
        }
        let kink = right.offset / right.slope;
        let term =
            Term { variable: right.variable, kink, left: weight * left.slope, right: weight * right.slope };
        cut.terms.push(term);
        lifts.push(Lift { term, variable, weight, ties: [right.row, left.row] });
    }
    Some(Block { cut, row, sign, lifts })
}
