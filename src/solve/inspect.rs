//! What can be known of a stage without solving it: its size, its polytope, and which of the
//! paper's assumptions hold.

use std::time::Instant;

use super::audit::Audit;
use super::formulation::Formulation;
use super::{pieces, warnings};
use crate::diagnostic::Diagnostic;
use crate::engine::{Budget, Observer, Point, Polytope, Projector, Restored, Settings};
use crate::linalg::{Bounds, Random, vector};
use crate::model::{Convexity, Entry, Model, Op};
use crate::standard::Place;

/// A Slater point is sought this far inside each bound, relative to the bound if that is above 1.
pub const SLATER_MARGIN: f64 = 1e-5;
/// A projection onto the recession cone that is no longer than this is rounding.
const NO_RECESSION: f64 = 1e-6;
/// How far from the start to test derivatives, relative to each variable. The later ones serve
/// functions with little room about it.
const NUDGES: [f64; 6] = [0.3, 0.3, 0.1, 1e-2, 1e-3, 1e-5];

pub struct Inspection {
    /// The entries of the model's own variables.
    pub variables: usize,
    /// The variables that stand for kinks and for widely shared values.
    pub added: usize,
    /// One for each constraint.
    pub constraints: Vec<Verdict>,
    /// The model's own linear rows and bounds make up the polytope.
    pub faces: Faces,
    pub extent: Extent,
    pub slater: Slater,
    pub derivatives: Derivatives,
    pub warnings: Vec<Diagnostic>,
}

pub struct Verdict {
    pub name: String,
    /// How many of its rows are bounds, are linear, are nonlinear, and are redundant.
    pub rows: [usize; 4],
    pub convexity: Convexity,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Faces {
    WholeSpace,
    Box,
    Simplex,
    L1Ball,
    /// A box and one linear row.
    CutBox,
    General {
        equalities: usize,
        inequalities: usize,
    },
}

#[derive(Clone, Debug, PartialEq)]
pub enum Extent {
    Empty,
    Bounded,
    /// It holds a ray along which this entry changes most.
    Unbounded(String),
    Unknown,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Slater {
    /// There are no nonlinear rows.
    NotNeeded,
    Found,
    /// A nonlinear equality cannot hold strictly.
    Equality,
    /// There are feasible points, but none was found with [`SLATER_MARGIN`] to spare.
    NoRoom,
    /// No point was found that meets the rows at all.
    NotFeasible,
    Unknown,
}

#[derive(Clone, Copy, Debug)]
pub enum Derivatives {
    NotAsked,
    /// They are undefined at every point that was tried.
    Undefined,
    Audited(Audit),
}

pub fn inspect(
    model: &Model,
    settings: &Settings,
    with_derivatives: bool,
    observer: &mut Observer<'_>,
) -> Result<Inspection, Diagnostic> {
    let mut stage = Formulation::new(model)?;
    let convexity = model.convexity(stage.proof_bounds()).constraints;
    let mut warnings = pieces::warnings(&stage, settings.strict)?;
    warnings.extend(warnings::about_convexity(model, &convexity, settings.strict)?);
    let observer: &mut Observer<'_> = &mut |progress| observer(progress);
    let budget = &mut Budget::new(settings, Instant::now(), observer);

    let extent = extent(&mut stage, settings.tolerance, budget);
    let has_equality = convexity.iter().any(|verdict| matches!(verdict, Convexity::Equality { .. }));
    let slater = match extent {
        Extent::Empty => Slater::NotFeasible,
        _ if stage.row_bounds.is_empty() => Slater::NotNeeded,
        _ if has_equality => Slater::Equality,
        _ => slater(&mut stage, settings.tolerance, budget),
    };
    Ok(Inspection {
        variables: model.start.len(),
        added: stage.start.len() - model.start.len(),
        constraints: verdicts(&stage, convexity),
        faces: faces(&stage),
        extent,
        slater,
        derivatives: if with_derivatives { derivatives(&stage) } else { Derivatives::NotAsked },
        warnings,
    })
}

fn verdicts(stage: &Formulation<'_>, convexity: Vec<Convexity>) -> Vec<Verdict> {
    let verdicts = stage.model.constraints.iter().zip(convexity).map(|(constraint, convexity)| {
        let mut rows = [0; 4];
        for place in &stage.places[constraint.rows()] {
            rows[match place {
                Place::Bound { .. } => 0,
                Place::Linear(_) => 1,
                Place::Nonlinear(_) => 2,
                Place::Dropped => 3,
            }] += 1;
        }
        Verdict { name: constraint.name.clone(), rows, convexity }
    });
    verdicts.collect()
}

fn faces(stage: &Formulation<'_>) -> Faces {
    let (Polytope { bounds, rows, row_bounds, .. }, n) = (&stage.polytope, stage.model.start.len());
    let linear = |place: &Place| if let Place::Linear(i) = *place { Some(i) } else { None };
    let own: Vec<usize> = stage.places.iter().filter_map(linear).collect();
    let is_simplex = |i: usize| {
        let (row, total) = (rows.row(i), row_bounds.upper[i]);
        let is_corner = |(j, weight): (usize, f64)| {
            j < n && total / weight > 0.0 && bounds.lower[j] == 0.0 && bounds.upper[j] >= total / weight
        };
        row_bounds.is_fixed(i) && row.len() == n && row.iter().all(is_corner)
    };
    let is_ball = |((row, ..), place): ((Entry<'_>, _, _), &Place)| {
        let inside = |(slot, _)| stage.model.graph.argument_if(slot, Op::Abs)?.only_term().map(|term| term.0);
        linear(place).is_some() && row.terms.iter().map(inside).eq((0..n).map(Some))
    };
    let is_free = (0..n).all(|j| bounds.get(j) == (f64::NEG_INFINITY, f64::INFINITY));
    match own[..] {
        [] if is_free => Faces::WholeSpace,
        [] => Faces::Box,
        [i] if is_simplex(i) => Faces::Simplex,
        [_] if is_free && stage.model.rows().zip(&stage.places).any(is_ball) => Faces::L1Ball,
        [i] if rows.row(i).iter().all(|(j, _)| j < n) => Faces::CutBox,
        _ => {
            let equalities = own.iter().filter(|&&i| row_bounds.is_fixed(i)).count();
            Faces::General { equalities, inequalities: own.len() - equalities }
        }
    }
}

/// A polytope is bounded if its recession cone is the origin alone. Any other cone makes an acute
/// angle with a random vector or with its opposite, and so takes one of them to a point of its own.
fn extent(stage: &mut Formulation<'_>, tolerance: f64, budget: &mut Budget<'_>) -> Extent {
    let nothing = Bounds::free(stage.row_bounds.len());
    if matches!(feasible_within(stage, nothing, tolerance, budget), Restored::Infeasible(_)) {
        return Extent::Empty;
    }
    let (polytope, n) = (&stage.polytope, stage.model.start.len());
    let receding = |row_bounds: &Bounds| {
        let ends = |ends: &[f64]| ends.iter().map(|&end| if end.is_finite() { 0.0 } else { end }).collect();
        Bounds { lower: ends(&row_bounds.lower), upper: ends(&row_bounds.upper) }
    };
    let (rows, row_bounds) = (polytope.rows.clone(), receding(&polytope.row_bounds));
    let mut cone =
        Projector::new(&Polytope { rows, row_bounds, ..Polytope::of_box(receding(&polytope.bounds)) });
    // Added variables may recede while the model's own do not, so they are not pushed.
    let mut push = Random::new(0).direction(n);
    push.resize(polytope.dimension(), 0.0);
    for sign in [1.0, -1.0] {
        let Some((ray, _)) = cone.project(&push.iter().map(|entry| sign * entry).collect::<Vec<_>>()) else {
            return Extent::Unknown;
        };
        let longest = vector::norm_inf(ray[..n].iter().copied());
        if let Some(slot) = ray[..n].iter().position(|entry| entry.abs() == longest && longest > NO_RECESSION)
        {
            return Extent::Unbounded(stage.model.slot_name(slot));
        }
    }
    Extent::Bounded
}

fn slater(stage: &mut Formulation<'_>, tolerance: f64, budget: &mut Budget<'_>) -> Slater {
    let (row_bounds, mut shrunk) = (stage.row_bounds.clone(), stage.row_bounds.clone());
    for (lower, upper) in shrunk.lower.iter_mut().zip(&mut shrunk.upper) {
        let room = (*upper - *lower) / 4.0;
        let margin =
            |end: f64| if end.is_finite() { room.min(SLATER_MARGIN * end.abs().max(1.0)) } else { 0.0 };
        (*lower, *upper) = (*lower + margin(*lower), *upper - margin(*upper));
    }
    // The only equalities here tie added variables to what they stand for.
    let is_strict = |(i, &value): (usize, &f64)| {
        row_bounds.is_fixed(i) || (row_bounds.lower[i] < value && value < row_bounds.upper[i])
    };
    match feasible_within(stage, shrunk, 0.01 * SLATER_MARGIN, budget) {
        Restored::Feasible(x) => match Point::at(&mut stage.problem(0.0), x) {
            Some(point) if point.rows.iter().enumerate().all(is_strict) => Slater::Found,
            _ => Slater::Unknown,
        },
        Restored::Infeasible(_) => match stage.find_feasible(tolerance, budget) {
            Restored::Infeasible(_) => Slater::NotFeasible,
            _ => Slater::NoRoom,
        },
        Restored::Unknown(_) => Slater::Unknown,
    }
}

/// Searches with other bounds on the nonlinear rows. A point that it finds becomes the start.
fn feasible_within(
    stage: &mut Formulation<'_>,
    row_bounds: Bounds,
    tolerance: f64,
    budget: &mut Budget<'_>,
) -> Restored {
    let own = std::mem::replace(&mut stage.row_bounds, row_bounds);
    let found = stage.find_feasible(tolerance, budget);
    stage.row_bounds = own;
    if let Restored::Feasible(x) = &found {
        stage.start.clone_from(x);
    }
    found
}

/// Tests at a random point near the start, since at the start itself many derivatives are 0.
fn derivatives(stage: &Formulation<'_>) -> Derivatives {
    let (bounds, mut random) = (&stage.polytope.bounds, Random::new(0));
    let audit = NUDGES.into_iter().find_map(|nudge| {
        let nudged = |(j, &x): (usize, &f64)| {
            let reach = nudge * x.abs().max(1.0);
            let (low, high) = (bounds.clamp(j, x - reach), bounds.clamp(j, x + reach));
            low + (high - low) * random.between(0.1, 0.9)
        };
        let x: Vec<f64> = stage.start.iter().enumerate().map(nudged).collect();
        Audit::at(&stage.tape, &mut stage.problem(0.0), &x, &mut random)
    });
    audit.map_or(Derivatives::Undefined, Derivatives::Audited)
}
