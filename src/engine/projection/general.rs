//! Any polytope, through the default method's solver for quadratic programmes.

use super::cut::Cut;
use super::{Enclosure, Split, room, tangent_box};
use crate::engine::{Polytope, Projector};
use crate::linalg::{Bounds, Row, vector};

/// Passes over the rows in search of bounds. Each carries a bound one row further at the least.
const NARROWING_PASSES: usize = 20;

pub struct General {
    polytope: Polytope,
    projector: Projector,
    /// Kept while the iterates stay on one face.
    cone: Option<(Face, Projector)>,
}

/// The limits that a direction must keep, on the variables and on all rows.
#[derive(PartialEq)]
struct Face {
    bounds: Bounds,
    limits: Bounds,
}

impl Face {
    fn rows(&self) -> impl Iterator<Item = usize> + Clone {
        (0..self.limits.len()).filter(|&i| self.limits.lower[i] == 0.0 || self.limits.upper[i] == 0.0)
    }

    fn tangent_cone(&self, polytope: &Polytope) -> Polytope {
        let (lower, upper) = self.rows().map(|i| self.limits.get(i)).unzip();
        let rows = polytope.rows.select(self.rows());
        Polytope { rows, row_bounds: Bounds { lower, upper }, ..Polytope::of_box(self.bounds.clone()) }
    }
}

impl General {
    pub fn new(polytope: &Polytope) -> Self {
        Self { polytope: polytope.clone(), projector: Projector::new(polytope), cone: None }
    }

    pub fn dimension(&self) -> usize {
        self.polytope.dimension()
    }

    pub fn project(&mut self, y: &[f64]) -> Option<Vec<f64>> {
        self.projector.project(y).map(|(x, _)| x)
    }

    /// If the programme fails, the rows get no share, which can only overstate the distance.
    pub fn split(&mut self, x: &[f64], mut direction: Vec<f64>) -> Split {
        let Polytope { bounds, rows, row_bounds: limits, .. } = &self.polytope;
        let room_of = |(i, row): (usize, Row<'_>)| room(row.dot(x), row.dot_magnitude(x), limits.get(i));
        let (lower, upper) = rows.iter().enumerate().map(room_of).unzip();
        let face = Face { bounds: tangent_box(bounds, x), limits: Bounds { lower, upper } };
        self.cone.take_if(|(known, _)| *known != face);
        let (face, projector) = self.cone.get_or_insert_with(|| {
            let projector = Projector::new(&face.tangent_cone(&self.polytope));
            (face, projector)
        });

        let mut multipliers = vec![0.0; limits.len()];
        match projector.project(&direction) {
            Some((tangent, shares)) => {
                face.rows().zip(shares).for_each(|(i, share)| multipliers[i] = share);
                direction = tangent;
            }
            None => face.bounds.project(&mut direction),
        }
        Split { tangent: direction, multipliers }
    }

    pub fn enclosure(&self) -> Enclosure {
        let Polytope { bounds, rows, row_bounds: limits, .. } = &self.polytope;
        let cuts = rows.iter().enumerate().map(|(i, row)| Cut::linear(row, limits.get(i)));
        let cuts: Vec<Cut> = cuts.flat_map(|cut| [cut.negated(), Some(cut)]).flatten().collect();
        let mut bounds = bounds.clone();
        for cut in std::iter::repeat_n(&cuts, NARROWING_PASSES).flatten() {
            cut.narrow(&mut bounds);
        }
        Enclosure { diameter: vector::norm((0..bounds.len()).map(|j| bounds.width(j))), bounds }
    }
}
