//! A whole solve: find a start, run a method and, if the default stalls, recover.

use super::curved::{self, Ending, Restored, Temper};
use super::start::{NoStart, first_point};
use super::{
    Budget, Candidate, Certificate, Flow, Method, Multipliers, Point, Problem, Run, Settings, Status, Units,
    feasible,
};

/// Runs that the default method gets, each more cautious than the last.
const MOST_RUNS: i32 = 5;

pub struct Solution {
    pub status: Status,
    pub x: Vec<f64>,
    /// Nothing if the functions were never evaluated at `x`.
    pub certificate: Option<Certificate>,
    /// The residuals were judged with rounding allowed for.
    pub relative: bool,
}

impl Solution {
    fn at(status: Status, candidate: Candidate) -> Self {
        Self { status, x: candidate.x, certificate: Some(candidate.certificate), relative: false }
    }

    pub fn unevaluated(status: Status, x: Vec<f64>) -> Self {
        Self { status, x, certificate: None, relative: false }
    }
}

/// Something is undefined at this point of the polytope, and at every other that was tried.
pub struct Undefined(pub Vec<f64>);

/// What is known before a solve.
#[derive(Default)]
pub struct Guess<'a> {
    pub x: &'a [f64],
    pub multipliers: Multipliers,
    /// The rows are proved convex, so a local least violation is the least of all.
    pub convex_rows: bool,
    /// So is the objective, and every KKT point is a minimum.
    pub convex: bool,
    /// No function depends on the variables after this many.
    pub essential: usize,
    /// A norm is so near its kink that its whole curvature would mislead.
    pub near_kink: bool,
    /// A second run is affordable, and its solution welcome if it is better.
    pub may_compare: bool,
}

/// An empty polytope is [`Status::Infeasible`]; other infeasibility is only so with convex rows.
pub fn solve(
    problem: &mut dyn Problem,
    guess: Guess<'_>,
    settings: &Settings,
    budget: &mut Budget<'_>,
) -> Result<Solution, Undefined> {
    let mut run = Run::new(problem, settings.tolerance, budget);
    run.convex = guess.convex;
    if settings.method == Method::Imela {
        run.units = Units::at_start(run.problem, guess.x);
    }
    let approach = settings.method == Method::Imela
        && guess.multipliers.are_zero()
        && !guess.near_kink
        && curved::approach_pays(run.problem);
    let start = match first_point(&mut run, guess.x, approach) {
        Ok(start) => start,
        Err(NoStart::Undefined(x)) => return Err(Undefined(x)),
        Err(NoStart::Empty(x)) => return Ok(Solution::unevaluated(Status::Infeasible, x)),
        Err(NoStart::Ended(status)) => return Ok(Solution::unevaluated(status, guess.x.to_vec())),
    };
    if settings.method == Method::Imela {
        return Ok(persevere(&mut run, start, guess, approach));
    }
    Ok(match super::published::solve(&mut run, start, &guess, settings) {
        (status, Some(solution)) => Solution::at(status, solution),
        (status, None) => best_so_far(&mut run, status, guess.x.to_vec()),
    })
}

/// Runs the default method. After a stall it finds a feasible point, and runs again from there.
fn persevere(run: &mut Run<'_, '_>, start: Point, guess: Guess<'_>, mut approach: bool) -> Solution {
    let (mut point, mut multipliers, mut status) = (start.clone(), guess.multipliers, Status::Stalled);
    let mut ran_away = false;
    for attempt in 0..MOST_RUNS {
        let bold = Temper::BOLD;
        let temper = Temper {
            approach,
            near_kink: guess.near_kink,
            balanced: attempt % 2 == 1,
            weight: bold.weight * 10f64.powi(attempt),
            firmness: bold.firmness * 100f64.powi(attempt),
            ..bold
        };
        let Ending { status: ended, last, relative, concave, swamped } =
            curved::solve(run, point, multipliers, temper);
        // A run that starts where another was swamped can no longer tell its slope from rounding.
        status = if ran_away && relative && ended == Status::Solved { Status::Stalled } else { ended };
        ran_away |= swamped;
        match status {
            Status::Solved if guess.may_compare && attempt == 0 && !approach && concave => {
                return second_opinion(run, &start, last, relative);
            }
            Status::Solved | Status::Unbounded => return Solution { relative, ..Solution::at(status, last) },
            Status::Stalled => {}
            _ => break,
        }
        let x = match feasible::after_stall(run, &start, last, guess.convex_rows) {
            Restored::Feasible(x) => x,
            Restored::Infeasible(x) => {
                return infeasible(
                    run,
                    x,
                    if guess.convex_rows { Status::Infeasible } else { Status::LocallyInfeasible },
                );
            }
            Restored::Unknown(ended) => {
                status = ended;
                break;
            }
        };
        // The way that has not failed yet comes next.
        approach = if curved::approach_pays(run.problem) { attempt != 1 } else { attempt == 0 };
        let Ok(next) = first_point(run, &x, approach) else { break };
        (point, multipliers) = (next, Multipliers::zeros(run.problem));
    }
    best_so_far(run, status, start.x)
}

/// A non-convex problem may have a better local solution than `first`. Exact steps commit to the
/// limits that they meet first, and the way through the interior does not, so that way is tried too.
fn second_opinion(run: &mut Run<'_, '_>, start: &Point, first: Candidate, relative: bool) -> Solution {
    let to_beat = first.objective
        - run.tolerance * first.objective.abs().max(1e-3 * (start.objective - first.objective).abs());
    let is_worth_it =
        first.objective != start.objective && first.certificate.leans_on_inequality(run.problem);
    let first = Solution { relative, ..Solution::at(Status::Solved, first) };
    let Some(Ok(inside)) = is_worth_it.then(|| first_point(run, &start.x, true)) else { return first };
    run.auxiliary = true;
    let second = curved::solve(
        run,
        inside,
        Multipliers::zeros(run.problem),
        Temper { approach: true, ..Temper::BOLD },
    );
    run.auxiliary = false;
    match second.status {
        Status::Solved if second.last.objective < to_beat => {
            let point = run.evaluate_with_slopes(second.last.x.clone());
            let shown = point.map(|point| run.record(&point, &second.last.certificate.multipliers));
            let status = shown.and_then(Flow::break_value).unwrap_or(Status::Solved);
            Solution { relative: second.relative, ..Solution::at(status, second.last) }
        }
        Status::Interrupted => Solution { status: Status::Interrupted, ..first },
        _ => first,
    }
}

fn best_so_far(run: &mut Run<'_, '_>, status: Status, start: Vec<f64>) -> Solution {
    run.best.take().map_or_else(|| Solution::unevaluated(status, start), |best| Solution::at(status, best))
}

fn infeasible(run: &mut Run<'_, '_>, x: Vec<f64>, status: Status) -> Solution {
    let point = run.evaluate_with_slopes(x.clone());
    let certificate =
        point.map(|point| Certificate::new(run.problem, &point, &Multipliers::zeros(run.problem)));
    Solution { certificate, ..Solution::unevaluated(status, x) }
}
