//! A set of constraints and bounds that cannot hold together, with none to spare, by Junker's
//! QuickXplain: about `k log(n / k)` searches for a feasible point find `k` culprits among `n`.

use std::time::Instant;

use super::Outcome;
use super::stage::Stage;
use crate::diagnostic::Diagnostic;
use crate::engine::{Budget, Observer, Progress, Restored, Settings, Status};
use crate::linalg::Bounds;
use crate::model::Model;

/// The violated rows of one constraint that are named.
const MOST_ROWS: usize = 3;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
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
    let limited =
        |bounds: &Bounds, slot: usize| bounds.lower[slot].is_finite() || bounds.upper[slot].is_finite();
    let bounded = model.variables.iter().enumerate().filter(|(_, variable)| {
        (variable.first..variable.first + variable.shape.len()).any(|slot| limited(&model.bounds, slot))
    });
    let all: Vec<Item> = bounded
        .map(|(k, _)| Item::Variable(k))
        .chain((0..model.constraints.len()).map(Item::Constraint))
        .collect();
    let last = Progress::new(outcome.work, model.sign() * outcome.objective, outcome.residuals);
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
        needed: if outcome.status == Status::Infeasible { Evidence::Proved } else { Evidence::Local },
        cut_short: false,
    };
    // The domain of the objective can be one side of a conflict.
    let with_objective = search.evidence(&all) < search.needed && !search.cut_short;
    search.part.objective = model.objective.clone().filter(|_| with_objective);
    // The constraints that the least violation breaks, or at least meets, mostly hold the conflict.
    let within = |slack: f64| {
        let is_near = |item: &Item| !matches!(*item, Item::Constraint(k) if outcome.constraints[k].slack.iter().all(|&own| own > slack));
        all.iter().copied().filter(is_near).collect::<Vec<_>>()
    };
    let mut suspects = [-settings.tolerance, settings.tolerance].into_iter().map(within);
    let suspects = suspects.find(|some| some.len() < all.len() && search.evidence(some) >= search.needed);
    let mut items = search.narrow(&[], false, suspects.as_ref().unwrap_or(&all));
    items.sort();
    if search.evidence(&items) == Evidence::Proved {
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
    /// The model, with the limits of the items under test and no others.
    part: Model,
    settings: Settings,
    began: Instant,
    observer: &'a mut Observer<'a>,
    needed: Evidence,
    /// The time ran out, or the user interrupted.
    cut_short: bool,
}

impl Search<'_> {
    /// The fewest of `candidates` that conflict together with `kept`, given that all of them do.
    fn narrow(&mut self, kept: &[Item], kept_grew: bool, candidates: &[Item]) -> Vec<Item> {
        if kept_grew && self.evidence(kept) >= self.needed {
            return Vec::new();
        }
        if candidates.len() <= 1 {
            return candidates.to_vec();
        }
        let (first, second) = candidates.split_at(candidates.len() / 2);
        let of_second = self.narrow(&[kept, first].concat(), true, second);
        let of_first = self.narrow(&[kept, &of_second].concat(), !of_second.is_empty(), first);
        [of_first, of_second].concat()
    }

    fn evidence(&mut self, items: &[Item]) -> Evidence {
        if self.cut_short {
            return Evidence::None;
        }
        self.part.bounds = Bounds::free(self.model.bounds.len());
        self.part
            .constraints
            .iter_mut()
            .for_each(|constraint| constraint.bounds = Bounds::free(constraint.bounds.len()));
        for item in items {
            match *item {
                Item::Constraint(k) => {
                    self.part.constraints[k].bounds = self.model.constraints[k].bounds.clone()
                }
                Item::Variable(k) => {
                    let variable = &self.model.variables[k];
                    for slot in variable.first..variable.first + variable.shape.len() {
                        (self.part.bounds.lower[slot], self.part.bounds.upper[slot]) =
                            self.model.bounds.get(slot);
                    }
                }
            }
        }
        let Ok(stage) = Stage::new(&self.part) else { return Evidence::None };
        let observer = &mut |progress: &Progress| (self.observer)(progress);
        match stage
            .find_feasible(self.settings.tolerance, &mut Budget::new(&self.settings, self.began, observer))
        {
            Restored::Infeasible(_) if !self.part.proved_convex(stage.proof_bounds()).contains(&false) => {
                Evidence::Proved
            }
            Restored::Infeasible(_) => Evidence::Local,
            Restored::Unknown(status) => {
                self.cut_short = status != Status::Stalled;
                Evidence::None
            }
            Restored::Feasible(_) => Evidence::None,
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
    for item in items {
        diagnostic = match *item {
            Item::Variable(k) => diagnostic
                .label(model.variables[k].span, format!("the bounds of `{}`", model.variables[k].name)),
            Item::Constraint(k) => {
                let (constraint, slack) = (&model.constraints[k], &outcome.constraints[k].slack);
                let violated: Vec<usize> =
                    (0..slack.len()).filter(|&row| slack[row] < -search.settings.tolerance).collect();
                let mut names: Vec<String> =
                    violated.iter().take(MOST_ROWS).map(|&row| constraint.row_name(row)).collect();
                names.extend(
                    (violated.len() > MOST_ROWS).then(|| format!("{} more", violated.len() - MOST_ROWS)),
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
        (true, _) => "the search was cut short, so some of these may not be needed for the conflict",
        (false, true) => "relax or remove any one of them to end this conflict",
        (false, false) => "they are not proved convex, so such a point may still exist: try another `start`, or `--starts 20`",
    })
}
