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

/// The bounds that a direction must keep, on the variables and on all rows.
#[derive(PartialEq)]
struct Face {
    bounds: Bounds,
    row_bounds: Bounds,
}

impl Face {
    fn rows(&self) -> impl Iterator<Item = usize> + Clone {
        (0..self.row_bounds.len())
            .filter(|&i| self.row_bounds.lower[i] == 0.0 || self.row_bounds.upper[i] == 0.0)
    }

    fn tangent_cone(&self, polytope: &Polytope) -> Polytope {
        let (lower, upper) = self.rows().map(|i| self.row_bounds.get(i)).unzip();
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

    /// If the programme fails, the rows get no multipliers, which can only overstate the distance.
    pub fn split(&mut self, x: &[f64], mut direction: Vec<f64>) -> Split {
        let Polytope { bounds, rows, row_bounds, .. } = &self.polytope;
        let room_of = |(i, row): (usize, Row<'_>)| room(row.dot(x), row.dot_magnitude(x), row_bounds.get(i));
        let (lower, upper) = rows.iter().enumerate().map(room_of).unzip();
        let face = Face { bounds: tangent_box(bounds, x), row_bounds: Bounds { lower, upper } };
        self.cone.take_if(|(known, _)| *known != face);
        let (face, projector) = self.cone.get_or_insert_with(|| {
            let projector = Projector::new(&face.tangent_cone(&self.polytope));
            (face, projector)
        });

        let mut multipliers = vec![0.0; row_bounds.len()];
        match projector.project(&direction) {
            Some((tangent, of_active)) => {
                face.rows().zip(of_active).for_each(|(i, y)| multipliers[i] = y);
                direction = tangent;
            }
            None => face.bounds.project(&mut direction),
        }
        Split { tangent: direction, multipliers }
    }

    pub fn enclosure(&self) -> Enclosure {
        let Polytope { bounds, rows, row_bounds, .. } = &self.polytope;
        let cuts = rows.iter().enumerate().map(|(i, row)| Cut::linear(row, row_bounds.get(i)));
        let cuts: Vec<Cut> = cuts.flat_map(|cut| [cut.negated(), Some(cut)]).flatten().collect();
        let mut bounds = bounds.clone();
        for cut in std::iter::repeat_n(&cuts, NARROWING_PASSES).flatten() {
            cut.narrow(&mut bounds);
        }
        Enclosure { diameter: vector::norm((0..bounds.len()).map(|j| bounds.width(j))), bounds }
    }
}
