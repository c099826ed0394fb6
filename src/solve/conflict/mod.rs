//! A minimal set of constraints and bounds that cannot hold together.
//!
//! The search starts from the rows of the infeasibility certificate, and deletes what it can, in blocks
//! that double after a success and halve after a failure. What remains is a conflict at every moment,
//! so a search that is cut short still has one.

mod rotation;

use std::collections::HashSet;
use std::time::Instant;

use super::Outcome;
use super::formulation::Formulation;
use crate::diagnostic::Diagnostic;
use crate::engine::{Budget, Observer, Progress, Restored, Settings, Status};
use crate::linalg::Bounds;
use crate::model::Model;
use crate::resources::{self, memory};

/// The violated rows of one constraint that are named.
const MAX_ROWS: usize = 3;
/// The items whose lines are shown.
const MAX_SHOWN: usize = 20;
/// The search gives up after this many solves, once their iterations times the model's size come to
/// this, which takes several seconds.
const MAX_EFFORT: (usize, usize) = (100, 20_000_000);

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Item {
    Constraint(usize),
    /// The bounds of a variable.
    Variable(usize),
}

/// How sure it is that some items cannot hold together.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Evidence {
    None,
    Local,
    Proved,
}

/// Fills in the conflict and its explanation. The status becomes `infeasible` if the conflict is
/// convex, whatever the other constraints are.
pub fn find(
    model: &Model,
    settings: &Settings,
    began: Instant,
    observer: &mut Observer<'_>,
    outcome: &mut Outcome,
) {
    let is_bounded =
        |bounds: &Bounds, slot: usize| bounds.lower[slot].is_finite() || bounds.upper[slot].is_finite();
    let bounded = model
        .variables
        .iter()
        .enumerate()
        .filter(|(_, variable)| variable.slots().any(|slot| is_bounded(&model.bounds, slot)));
    let all: Vec<Item> = bounded
        .map(|(k, _)| Item::Variable(k))
        .chain((0..model.constraints.len()).map(Item::Constraint))
        .collect();
    let last = Progress::new(outcome.work, model.sign() * outcome.objective, outcome.residuals);
    let needed = if outcome.status == Status::Infeasible { Evidence::Proved } else { Evidence::Local };
    let mut search = Search {
        model,
        part: Model { objective: None, shown: Vec::new(), start: outcome.x.clone(), ..model.clone() },
        settings: Settings {
            tolerance: settings.tolerance,
            time_limit: settings.time_limit,
            ..Settings::default()
        },
        began,
        observer: &mut |_: &Progress| observer(&last),
        needed,
        cut_short: false,
        effort: (0, 0),
    };
    // The domain of the objective can be one side of a conflict.
    let mut evidence = search.probe(&all).0;
    if evidence < search.needed && !search.cut_short && model.objective.is_some() {
        search.part.objective = model.objective.clone();
        evidence = search.probe(&all).0;
    }
    // The constraints that the least violation breaks, or at least meets, mostly hold the conflict.
    let within = |slack: f64| {
        let is_near = |item: &Item| match *item {
            Item::Constraint(k) => {
                !outcome.slacks[model.constraints[k].rows()].iter().all(|&own| own > slack)
            }
            Item::Variable(_) => true,
        };
        all.iter().copied().filter(is_near).collect::<Vec<_>>()
    };
    let suspects = [-settings.tolerance, settings.tolerance].into_iter().map(within);
    let mut suspects =
        suspects.filter(|some| some.len() < all.len()).map(|some| (search.probe(&some).0, some));
    let (evidence, items) =
        suspects.find(|found| found.0 >= needed).unwrap_or_else(|| (evidence, all.clone()));
    let (evidence, mut items) = search.minimise(evidence, items);
    items.sort();
    if evidence == Evidence::Proved {
        outcome.status = Status::Infeasible;
    }
    let name = |item: &Item| match *item {
        Item::Constraint(k) => model.constraints[k].name.clone(),
        Item::Variable(k) => model.variables[k].name.clone(),
    };
    outcome.conflict = items.iter().map(name).collect();
    outcome.explanation = Some(explain(&search, &items, outcome));
}

struct Search<'a> {
    model: &'a Model,
    /// The model, with the bounds of the items under test and no others.
    part: Model,
    settings: Settings,
    began: Instant,
    observer: &'a mut Observer<'a>,
    needed: Evidence,
    /// The time, the memory or the effort ran out, or the user interrupted.
    cut_short: bool,
    /// As [`MAX_EFFORT`] counts it.
    effort: (usize, usize),
}

impl Search<'_> {
    /// Deletes from a conflict each item that it can spare, the last first.
    fn minimise(&mut self, mut evidence: Evidence, mut items: Vec<Item>) -> (Evidence, Vec<Item>) {
        let (mut necessary, mut block) = (HashSet::new(), items.len() / 2);
        while items.len() > 1 && !self.cut_short {
            let open = items.iter().rev().filter(|item| !necessary.contains(*item));
            let deleted: HashSet<Item> = open.take(block.clamp(1, items.len() - 1)).copied().collect();
            let Some(&first) = deleted.iter().min() else { break };
            let rest: Vec<Item> = items.iter().copied().filter(|item| !deleted.contains(item)).collect();
            match self.probe(&rest) {
                (found, _) if found >= self.needed => {
                    (evidence, items, block) = (found, rest, 2 * deleted.len())
                }
                _ if deleted.len() > 1 => block = deleted.len() / 2,
                (_, feasible) => {
                    necessary.insert(first);
                    let rotate = |x: Vec<f64>| {
                        rotation::necessary(self.model, self.part.objective.as_ref(), &items, first, &x)
                    };
                    let rotated = resources::within(self.deadline(), || feasible.map(rotate));
                    necessary.extend(rotated.into_iter().flatten().flatten());
                }
            }
        }
        (evidence, items)
    }

    fn deadline(&self) -> resources::Deadline {
        resources::deadline(self.began, self.settings.time_limit)
    }

    /// The evidence that `items` conflict, or a point at which they all hold.
    fn probe(&mut self, items: &[Item]) -> (Evidence, Option<Vec<f64>>) {
        self.cut_short |= self.effort.0 >= MAX_EFFORT.0 && self.effort.1 >= MAX_EFFORT.1;
        if !self.cut_short
            && let Ok(Ok(found)) = memory::catch(|| resources::within(self.deadline(), || self.solve(items)))
        {
            return found;
        }
        self.cut_short = true;
        (Evidence::None, None)
    }

    fn solve(&mut self, items: &[Item]) -> (Evidence, Option<Vec<f64>>) {
        self.part.bounds = Bounds::free(self.model.bounds.len());
        self.part.row_bounds = Bounds::free(self.model.row_bounds.len());
        for item in items {
            let (part, whole, own) = match *item {
                Item::Constraint(k) => {
                    (&mut self.part.row_bounds, &self.model.row_bounds, self.model.constraints[k].rows())
                }
                Item::Variable(k) => {
                    (&mut self.part.bounds, &self.model.bounds, self.model.variables[k].slots())
                }
            };
            own.for_each(|i| (part.lower[i], part.upper[i]) = whole.get(i));
        }
        let Ok(stage) = Formulation::new(&self.part) else { return (Evidence::None, None) };
        let observer = &mut |progress: &Progress| (self.observer)(progress);
        let budget = &mut Budget::new(&self.settings, self.began, observer);
        let restored = stage.find_feasible(self.settings.tolerance, budget);
        let size = stage.start.len() + stage.polytope.rows.entries() + stage.tape.rows.terms.entries();
        self.effort = (self.effort.0 + 1, self.effort.1 + (budget.work.iterations + 1) * size);
        match restored {
            Restored::Infeasible(_) if !self.part.proved_convex(stage.proof_bounds()).contains(&false) => {
                (Evidence::Proved, None)
            }
            Restored::Infeasible(_) => (Evidence::Local, None),
            Restored::Unknown(status) => {
                self.cut_short = status != Status::Stalled;
                (Evidence::None, None)
            }
            Restored::Feasible(x) => (Evidence::None, Some(x[..self.model.start.len()].to_vec())),
        }
    }
}

fn explain(search: &Search<'_>, items: &[Item], outcome: &Outcome) -> Diagnostic {
    let (model, proved) = (search.model, outcome.status == Status::Infeasible);
    let mut diagnostic = Diagnostic::error(match (proved, items.len()) {
        (true, 1) => "the model is infeasible: this cannot hold",
        (true, _) => "the model is infeasible: these cannot hold together",
        (false, 1) => "no point was found at which this holds",
        (false, _) => "no point was found at which these hold together",
    });
    if items.len() > MAX_SHOWN {
        diagnostic.message += &format!(" ({MAX_SHOWN} of the {} are shown)", items.len());
    }
    for item in items.iter().take(MAX_SHOWN) {
        diagnostic = match *item {
            Item::Variable(k) => diagnostic
                .label(model.variables[k].span, format!("the bounds of `{}`", model.variables[k].name)),
            Item::Constraint(k) => {
                let (constraint, slack) =
                    (&model.constraints[k], &outcome.slacks[model.constraints[k].rows()]);
                let violated: Vec<usize> =
                    (0..slack.len()).filter(|&row| slack[row] < -search.settings.tolerance).collect();
                let mut names: Vec<String> =
                    violated.iter().take(MAX_ROWS).map(|&row| constraint.row_name(row)).collect();
                names.extend(
                    (violated.len() > MAX_ROWS).then(|| format!("{} more", violated.len() - MAX_ROWS)),
                );
                let worth_saying = slack.len() > 1 && !violated.is_empty();
                let caption = if worth_saying {
                    format!("the nearest point violates {}", names.join(", "))
                } else {
                    String::new()
                };
                diagnostic.label(constraint.span, caption)
            }
        };
    }
    if let Some(objective) = &search.part.objective {
        diagnostic = diagnostic.label(objective.span, "where this is defined");
    }
    diagnostic.help(match (search.cut_short, proved) {
        (true, _) => "the search was cut short, so this conflict may not be minimal",
        (false, true) => "relax or remove any one of them to end this conflict",
        (false, false) => "they are not proved convex, so such a point may still exist: try another `start`, or `--starts 20`",
    })
}
