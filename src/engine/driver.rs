//! A whole solve: find a start, run a method and, if the default stalls, recover.

use std::ops::ControlFlow::{Break, Continue};

use super::interior::{Answer, Centring, Solver};
use super::restoration::{Restored, restore};
use super::start::{NoStart, interior_start, into_polytope, projected_start};
use super::{Budget, Flow, KktResiduals, Method, Point, Problem, Run, Safeguard, Settings, Status, TUNING};
use crate::linalg::Random;
use crate::resources::cancellable;

#[derive(Clone)]
pub struct FinalPoint {
    pub status: Status,
    pub x: Vec<f64>,
    /// Nothing if the functions were never evaluated at `x`.
    pub kkt: Option<KktResiduals>,
    /// A residual is above the tolerance, and was judged against its terms.
    pub relative: bool,
    /// The method has stalled, but has shown that the objective is bounded.
    pub is_bounded: bool,
}

impl FinalPoint {
    pub fn new(status: Status, x: Vec<f64>, kkt: Option<KktResiduals>) -> Self {
        Self { status, x, kkt, relative: false, is_bounded: false }
    }
}

/// Something is undefined at this point of the polytope, and at every other that was tried.
pub struct Undefined(pub Vec<f64>);

/// What is known before a solve.
#[derive(Default)]
pub struct Guess<'a> {
    pub x: &'a [f64],
    /// Those of an earlier solution, if `x` is one.
    pub multipliers: Option<&'a [f64]>,
    /// The rows are proved convex, so a local least violation is the least of all.
    pub convex_rows: bool,
    /// So is the objective, and every KKT point is a minimum.
    pub convex: bool,
    /// No function depends on the variables after this many.
    pub essential: usize,
    /// The functions may be evaluated only at points that meet the linear rows.
    pub confined: bool,
}

/// An empty polytope is [`Status::Infeasible`]; other infeasibility is only so with convex rows.
pub fn solve(
    problem: &mut dyn Problem,
    guess: Guess<'_>,
    settings: &Settings,
    budget: &mut Budget<'_>,
) -> Result<FinalPoint, Undefined> {
    let is_default = settings.method == Method::Imela;
    let confined = is_default && guess.confined && !problem.polytope().row_bounds.is_empty();
    let run = &mut Run { convex: guess.convex, confined, ..Run::new(problem, settings.tolerance, budget) };
    let start = match if is_default { interior_start(run, guess.x) } else { projected_start(run, guess.x) } {
        Ok(start) => start,
        Err(NoStart::Undefined(x)) => return Err(Undefined(x)),
        Err(NoStart::Empty(x)) => return Ok(FinalPoint::new(Status::Infeasible, x, None)),
        Err(NoStart::Ended(status)) => return Ok(FinalPoint::new(status, guess.x.to_vec(), None)),
    };
    let ended = cancellable(|| match is_default {
        true => Continue(solve_with_restarts(run, start, &guess)),
        false => super::published::solve(run, start, &guess, settings),
    });
    Ok(match ended.unwrap_or_else(|reason| Break(reason.into())) {
        Continue(solution) => solution,
        Break(status) => best_so_far(run, status, guess.x.to_vec()),
    })
}

/// Searches for a point that meets the rows, whatever its objective.
pub fn find_feasible(problem: &mut dyn Problem, x: &[f64], tolerance: f64, budget: &mut Budget) -> Restored {
    let run = &mut Run::new(problem, tolerance, budget);
    match interior_start(run, x) {
        Ok(start) => {
            let typical = Solver::new(run, &start).scaling.typical;
            restore(run, &start, &typical, 0.0)
        }
        Err(NoStart::Empty(x)) => Restored::Infeasible(x),
        Err(NoStart::Undefined(_)) => Restored::Unknown(Status::Stalled),
        Err(NoStart::Ended(status)) => Restored::Unknown(status),
    }
}

/// Runs the default method on a problem that is always feasible.
pub(super) fn minimise(run: &mut Run, start: Point, centring: Centring) -> (Status, Answer) {
    let mut solver = Solver::new(run, &start);
    let ended = solver.run(run, &start, &[], centring);
    leave_saddles(run, &mut solver, ended)
}

/// Runs the default method. After a stall it finds a feasible point, and runs again from there.
fn solve_with_restarts(run: &mut Run, start: Point, guess: &Guess<'_>) -> FinalPoint {
    let mut solver = Solver::new(run, &start);
    let mut ended = match first_run(run, &mut solver, &start, guess) {
        Continue(ended) => ended,
        Break(status) => return best_so_far(run, status, start.x),
    };
    for restart in 0.. {
        let (status, last) = leave_saddles(run, &mut solver, ended);
        // Far out any violation passes for rounding, so some point must have been plainly feasible.
        let is_unbounded = || solver.was_feasible && solver.termination(run).violation(&last.point).is_some();
        match status {
            Status::Solved => return solution(run, status, last),
            Status::Unbounded if !solver.is_bounded && is_unbounded() => return solution(run, status, last),
            Status::Limit | Status::Interrupted => return best_so_far(run, status, start.x),
            _ if restart == TUNING.max_restarts || !run.allows(Safeguard::Restoration) => break,
            _ => {}
        }
        let is_far = last.point.x.iter().zip(&solver.scaling.typical).any(|(x, size)| x.abs() > 1e6 * size);
        let origins = if is_far { [&start, &last.point] } else { [&last.point, &start] };
        let enough = if restart == 0 { TUNING.first_restoration } else { 0.0 };
        let random = if guess.convex_rows || solver.was_feasible { 0 } else { TUNING.random_searches };
        let x = match search_feasible(run, &solver, origins, random, enough) {
            Restored::Feasible(x) => x,
            Restored::Infeasible(x) if !solver.was_feasible => {
                let status = if guess.convex_rows { Status::Infeasible } else { Status::LocallyInfeasible };
                return in_polytope(run, FinalPoint::new(status, x, None));
            }
            Restored::Unknown(status) if !solver.was_feasible || status != Status::Stalled => {
                return best_so_far(run, status, start.x);
            }
            _ => run.best.as_ref().map_or(&start.x, |best| &best.x).clone(),
        };
        let Some(point) = run.evaluate_with_gradients(x) else { break };
        solver.was_feasible |= enough == 0.0 || solver.termination(run).is_feasible(&point);
        let mu = TUNING.restart.mu * 0.1_f64.powi(restart);
        ended = solver.run(run, &point, &[], Centring { mu, ..TUNING.restart });
    }
    FinalPoint { is_bounded: solver.is_bounded, ..best_so_far(run, Status::Stalled, start.x) }
}

/// An earlier solution is polished first. So is any start of a system of equations, since the polish is
/// then Newton's method from the start as it was given.
fn first_run(run: &mut Run, solver: &mut Solver, start: &Point, guess: &Guess<'_>) -> Flow<(Status, Answer)> {
    let zeros = (run.problem.degree() == Some(0)).then(|| vec![0.0; run.problem.row_count()]);
    if let Some(multipliers) = guess.multipliers.map(<[f64]>::to_vec).or(zeros)
        && let Some(answer) = solver.warm_start(run, start.clone(), multipliers)?
    {
        return Continue((Status::Solved, answer));
    }
    // Under a linear objective, the barrier is all that keeps the first steps short.
    let is_curved = !run.problem.is_quadratic() && run.problem.degree() != Some(1);
    Continue(match guess.multipliers {
        Some(multipliers) => solver.run(run, start, multipliers, TUNING.warm),
        None if run.convex && is_curved => solver.run(run, start, &[], TUNING.convex),
        None => solver.run(run, start, &[], TUNING.cold),
    })
}

/// While the run has ended at a saddle, runs again from a point below it.
fn leave_saddles(run: &mut Run, solver: &mut Solver, mut ended: (Status, Answer)) -> (Status, Answer) {
    while ended.0 == Status::Solved
        && !run.convex
        && run.allows(Safeguard::NegativeCurvature)
        && !run.problem.suffices(&ended.1.point)
        && let Some(point) = solver.way_down(run, &ended.1)
    {
        if let Break(status) = run.within_limits() {
            return (status, ended.1);
        }
        run.mark(Safeguard::NegativeCurvature);
        run.budget.work.iterations += 1;
        let next = solver.run(run, &point, &ended.1.multipliers, TUNING.warm);
        let saddle = ended.1.point.objective;
        match next.0 {
            Status::Solved if next.1.point.objective < saddle - 1e-9 * saddle.abs() => ended = next,
            Status::Stalled if next.1.point.objective < saddle => return next,
            Status::Solved | Status::Stalled => break,
            _ => return next,
        }
    }
    solver.count_factorisations(run);
    ended
}

/// Searches from each of `origins`, and then from `more` random points about the last. With none, one search decides.
fn search_feasible(
    run: &mut Run,
    solver: &Solver,
    origins: [&Point; 2],
    more: usize,
    enough: f64,
) -> Restored {
    let (typical, mut random) = (&solver.scaling.typical, Random::new(1));
    let mut outcome = Restored::Unknown(Status::Stalled);
    for search in 0..origins.len() + more {
        let origin = origins.get(search).map(|&origin| origin.clone()).or_else(|| {
            let scatter = |(x, size): (&f64, &f64)| x + 2.0 * size * random.between(-1.0, 1.0);
            interior_start(run, &origins[1].x.iter().zip(typical).map(scatter).collect::<Vec<_>>()).ok()
        });
        match origin.map(|origin| restore(run, &origin, typical, enough)) {
            None | Some(Restored::Unknown(Status::Stalled)) => {}
            Some(Restored::Infeasible(_)) if matches!(outcome, Restored::Infeasible(_)) => {}
            Some(found @ Restored::Infeasible(_)) if more > 0 => outcome = found,
            Some(decided) => return decided,
        }
    }
    outcome
}

fn solution(run: &mut Run, status: Status, answer: Answer) -> FinalPoint {
    let kkt = answer.residuals(run.problem);
    let relative = status == Status::Solved && kkt.residuals.worst() > run.tolerance;
    FinalPoint { relative, ..FinalPoint::new(status, answer.point.x, Some(kkt)) }
}

fn best_so_far(run: &mut Run, status: Status, start: Vec<f64>) -> FinalPoint {
    let best =
        run.best.take().map_or(FinalPoint::new(status, start, None), |best| FinalPoint { status, ..best });
    cancellable(|| in_polytope(run, best.clone())).unwrap_or(best)
}

/// Moves a point that is no solution into the polytope. If that is empty, the problem is infeasible.
fn in_polytope(run: &mut Run, mut solution: FinalPoint) -> FinalPoint {
    match into_polytope(run, &solution.x) {
        Ok(x) if x == solution.x && solution.kkt.is_some() => return solution,
        Ok(x) => solution.x = x,
        Err(NoStart::Empty(x)) => return FinalPoint::new(Status::Infeasible, x, None),
        Err(_) => return solution,
    }
    let multipliers = solution.kkt.map_or_else(|| vec![0.0; run.problem.row_count()], |kkt| kkt.multipliers);
    let point = run.evaluate_with_gradients(solution.x.clone());
    FinalPoint {
        kkt: point.map(|point| KktResiduals::new(run.problem, &point, &multipliers, None)),
        ..solution
    }
}
