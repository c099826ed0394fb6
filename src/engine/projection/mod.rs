//! The polytope as a first-order method sees it: a projection, and a normal cone at each point.
//!
//! A box, a simplex, an ℓ1 ball and a box cut by a hyperplane are all a box with one [`Cut`], and
//! take a sort and a search. So does any product of them. Every other polytope takes a quadratic
//! programme.

mod cut;
mod direct;
mod general;
mod recognise;
#[cfg(test)]
mod tests;

use super::Polytope;
use super::residuals::ON_FACE;
use crate::linalg::Bounds;
use direct::Direct;
use general::General;

pub enum Region {
    Direct(Direct),
    General(Box<General>),
}

/// A direction, as the sum of its projections on the tangent and on the normal cone.
pub struct Split {
    /// Its length is the direction's distance from the normal cone.
    pub tangent: Vec<f64>,
    /// The multiplier of each of the polytope's rows in the normal part.
    pub multipliers: Vec<f64>,
}

/// What the polytope lies within. Where no bound was found, it is infinite.
pub struct Enclosure {
    pub bounds: Bounds,
    pub diameter: f64,
}

impl Region {
    /// No function depends on the variables after the first `essential`. If they only spell out
    /// ℓ1 balls, the region does without them.
    pub fn new(polytope: &Polytope, essential: usize) -> Self {
        recognise::cuts(polytope, essential)
            .map_or_else(|| Self::General(General::new(polytope).into()), Self::Direct)
    }

    /// How many of the polytope's variables, from the first, make up a point of the region.
    pub fn dimension(&self) -> usize {
        match self {
            Self::Direct(direct) => direct.bounds.len(),
            Self::General(general) => general.dimension(),
        }
    }

    /// The nearest point to `y`, unless the quadratic programme fails.
    pub fn project(&mut self, y: Vec<f64>) -> Option<Vec<f64>> {
        match self {
            Self::Direct(direct) => Some(direct.project(y)),
            Self::General(general) => general.project(&y),
        }
    }

    /// The point of the polytope that a point of the region stands for.
    pub fn lift(&self, x: Vec<f64>) -> Vec<f64> {
        match self {
            Self::Direct(direct) => direct.lift(x),
            Self::General(_) => x,
        }
    }

    pub fn split(&mut self, x: &[f64], direction: Vec<f64>) -> Split {
        match self {
            Self::Direct(direct) => direct.split(x, direction),
            Self::General(general) => general.split(x, direction),
        }
    }

    pub fn enclosure(&self) -> Enclosure {
        match self {
            Self::Direct(direct) => direct.enclosure(),
            Self::General(general) => general.enclosure(),
        }
    }
}

/// The bounds on a move from `value`, whose terms are of this `size`: 0 towards a bound that it has met.
fn room(value: f64, size: f64, (lower, upper): (f64, f64)) -> (f64, f64) {
    let near = ON_FACE * size.max(1.0);
    let towards = |gap: f64, free: f64| if gap <= near { 0.0 } else { free };
    (towards(value - lower, f64::NEG_INFINITY), towards(upper - value, f64::INFINITY))
}

/// The tangent cone of a box at `x`.
fn tangent_box(bounds: &Bounds, x: &[f64]) -> Bounds {
    let (lower, upper) = x.iter().enumerate().map(|(j, &x)| room(x, x.abs(), bounds.get(j))).unzip();
    Bounds { lower, upper }
}
