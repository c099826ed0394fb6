//! A box with cuts that share no variable.
//!
//! Its tangent cone at a point is a polytope of the same kind. By Moreau's decomposition, the
//! projection on that cone is what separates a direction from the normal cone, so one routine
//! gives both the projection and the paper's measure of stationarity.

use super::cut::{Cut, Term};
use super::{Enclosure, Split, tangent_box};
use crate::linalg::{Bounds, vector};

pub struct Direct {
    pub(super) bounds: Bounds,
    pub(super) blocks: Vec<Block>,
    /// The polytope's own counts of rows and of variables.
    pub(super) shape: (usize, usize),
}

/// A cut, and how the polytope spells it.
pub struct Block {
    pub cut: Cut,
    /// The row that holds the sum, times `sign`.
    pub row: usize,
    pub sign: f64,
    pub lifts: Vec<Lift>,
}

/// A term that the polytope holds as `weight` times a variable of its own.
pub struct Lift {
    pub term: Term,
    pub variable: usize,
    pub weight: f64,
    /// The rows that keep that variable above the term's right and left branch. They are one row
    /// if the term has no kink.
    pub ties: [usize; 2],
}

impl Direct {
    pub fn project(&self, mut y: Vec<f64>) -> Vec<f64> {
        for block in &self.blocks {
            block.cut.project(&self.bounds, &mut y);
        }
        self.bounds.project(&mut y);
        y
    }

    pub fn lift(&self, mut x: Vec<f64>) -> Vec<f64> {
        x.resize(self.shape.1, 0.0);
        for lift in self.blocks.iter().flat_map(|block| &block.lifts) {
            x[lift.variable] = lift.term.at(x[lift.term.variable]) / lift.weight;
        }
        x
    }

    pub fn split(&self, x: &[f64], direction: Vec<f64>) -> Split {
        let cone = tangent_box(&self.bounds, x);
        let (mut tangent, mut multipliers) = (direction.clone(), vec![0.0; self.shape.0]);
        for block in &self.blocks {
            let multiplier = block.cut.tangent(x).project(&cone, &mut tangent);
            multipliers[block.row] = block.sign * multiplier;
            for Lift { term, weight, ties, .. } in block.lifts.iter().filter(|_| multiplier != 0.0) {
                // At its kink, a term takes the subgradient that cancels most of the direction.
                let Term { left, right, .. } = term.tangent(x);
                let slope = (direction[term.variable] / multiplier).clamp(left, right);
                let on_right = 0.5 + 0.5 * slope / term.right;
                multipliers[ties[0]] += multiplier * weight * on_right;
                multipliers[ties[1]] += multiplier * weight * (1.0 - on_right);
            }
        }
        cone.project(&mut tangent);
        Split { tangent, multipliers }
    }

    pub fn enclosure(&self) -> Enclosure {
        let mut bounds = self.bounds.clone();
        let (mut diameters, mut is_cut) = (Vec::new(), vec![false; bounds.len()]);
        for Block { cut, .. } in &self.blocks {
            let from_below = cut.negated().map_or(f64::INFINITY, |negated| negated.narrow(&mut bounds));
            let of_ball = cut.narrow(&mut bounds).min(from_below);
            let widths = cut.terms.iter().map(|term| bounds.width(term.variable));
            diameters.push(of_ball.min(vector::norm(widths)));
            cut.terms.iter().for_each(|term| is_cut[term.variable] = true);
        }
        diameters.extend((0..bounds.len()).filter(|&j| !is_cut[j]).map(|j| bounds.width(j)));
        Enclosure { bounds, diameter: vector::norm(diameters) }
    }
}
