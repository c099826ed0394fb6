//! The first iterations on a problem with many inequalities, taken through the interior.
//!
//! Far from a solution, the exact active set of each subproblem costs many factorisations and is
//! thrown away at once. So each subproblem gets a single step of the interior-point method, whose
//! slacks and duals carry over to the next. Once they show the active set, or stop making headway,
//! the exact steps take over. Only those can end a solve, so nothing here needs to converge.

use std::ops::ControlFlow::{Break, Continue};

use super::Temper;
use super::local::Local;
use crate::engine::qp::{Aim, Barriers, Lengths, Qp, Quadratic, Side, System};
use crate::engine::{Certificate, Flow, Multipliers, Point, Problem, Run, Status, Steps, knob, outer_loop};
use crate::linalg::{Bounds, Hessian, vector};

/// With fewer inequalities than this, active sets settle as fast as the interior is crossed.
const MANY_INEQUALITIES: usize = 500;
/// Iterations in which the error must fall, or the objective by a share of it.
const PATIENCE: usize = 20;
/// Halvings of a step before it is given up.
const MOST_HALVINGS: usize = 25;
/// A limit this near, as a share of a typical move, leaves no room.
const NO_ROOM: f64 = 1e-9;

pub fn pays(problem: &dyn Problem) -> bool {
    let inequalities = |limits: &Bounds| limits.lower.iter().zip(&limits.upper).filter(|(a, b)| a != b && (a.is_finite() || b.is_finite())).count();
    let polytope = problem.polytope();
    inequalities(&polytope.bounds) + inequalities(&polytope.limits) + inequalities(problem.limits()) >= knob("MANY", MANY_INEQUALITIES as f64) as usize
}

/// Where the exact steps should go on. Nothing if the approach was of no use.
///
/// Limits that `start` lies on are held throughout: it should be clear of all that leave any room.
pub fn run(run: &mut Run<'_, '_>, start: &Point) -> Option<Local> {
    let scales = run.units.scales(&run.problem.polytope().bounds, &start.x);
    let mut approach = Approach::new(run.problem, &scales, start.clone());
    let Break(status) = outer_loop(&mut approach, run);
    approach.hand_over(run.problem, status)
}

struct Approach {
    point: Point,
    multipliers: Multipliers,
    /// On the variables, the polytope's rows and the nonlinear rows, end to end.
    limits: Bounds,
    /// The inequalities that had no room, which count as equalities in `limits`.
    pinned: Vec<(usize, Side)>,
    barriers: Barriers,
    stiffness: Vec<f64>,
    system: System,
    hessian: Hessian,
    /// `p`.
    weight: f64,
    /// The share of the concave terms that the Hessian leaves out.
    caution: f64,
    /// The curvature was not positive without a weight.
    concave: bool,
    /// What the last step had left to gain, apart from the barriers.
    unsettled: f64,
    /// What a violation of 1 counts for in each nonlinear row.
    row_weights: Vec<f64>,
    /// The step in `x`, then in the multipliers.
    step: Vec<f64>,
    aim: Aim,
    /// How much of the step may be taken, and then how much was.
    lengths: Lengths,
    /// The share of the allowed step that the line search took.
    taken: f64,
    /// What is left to gain, in the objective's units.
    error: f64,
    changes: usize,
    first_objective: f64,
    /// The error and the objective at the last headway, and the iterations since.
    mark: (f64, f64),
    least_violation: f64,
    idle: usize,
}

impl Approach {
    fn new(problem: &dyn Problem, scales: &[f64], point: Point) -> Self {
        let (polytope, x) = (problem.polytope(), &point.x);
        let mut limits = polytope.bounds.clone();
        limits.append(&polytope.limits);
        limits.append(problem.limits());
        let (values, first) = ([&x[..], &polytope.rows.times(x), &point.rows].concat(), x.len() + polytope.limits.len());
        let mut pinned = Vec::new();
        for (k, &value) in values[..first].iter().enumerate() {
            let reach = || k.checked_sub(x.len()).map_or_else(|| scales[k], |i| vector::largest(polytope.rows.row(i).iter().map(|(j, a)| a * scales[j])));
            let (below, above) = (value - limits.lower[k], limits.upper[k] - value);
            if !limits.is_fixed(k) && below.min(above) <= NO_ROOM * reach() {
                pinned.push((k, if below < above { Side::Lower } else { Side::Upper }));
                (limits.lower[k], limits.upper[k]) = (value, value);
            }
        }
        let mut barriers = Barriers::new(&limits);
        let reach = |(i, row): (usize, crate::linalg::Row<'_>)| {
            let reach = vector::largest(row.iter().map(|(j, slope)| slope * scales[j]));
            let reach = reach.max(problem.limits().excess(i, point.rows[i]).abs());
            if reach > 1e-100 { reach.recip() } else { 1.0 }
        };
        let row_weights: Vec<f64> = point.jacobian.iter().enumerate().map(reach).collect();
        // The first gap is what the objective gains, for each limit, by moving as far as there is room.
        let gain = |(j, slope): (usize, &f64)| {
            let room = (x[j] - limits.lower[j]).min(limits.upper[j] - x[j]);
            slope.abs() * room.min(scales[j])
        };
        let gap = knob("MU0", 1.0) * point.gradient.iter().enumerate().map(gain).sum::<f64>() / barriers.0.len().max(1) as f64;
        let gap = gap.max(knob("MUMAX", 0.01) * vector::largest(point.gradient.iter().enumerate().map(|(j, slope)| slope * scales[j])));
        for b in &mut barriers.0 {
            let (k, room) = (b.index as usize, b.room(&limits, values[b.index as usize]));
            b.slack = if k < first { room } else { room.abs().max(knob("S0", 1e-2) / row_weights[k - first]) };
            b.dual = if gap > 1e-100 { gap } else { 1.0 } / b.slack;
        }
        let mut approach = Self {
            multipliers: Multipliers::zeros(problem),
            limits,
            pinned,
            barriers,
            stiffness: Vec::new(),
            system: System::default(),
            hessian: Hessian::default(),
            weight: 0.0,
            caution: knob("C0", 0.0),
            concave: false,
            unsettled: 0.0,
            row_weights,
            step: Vec::new(),
            aim: Aim::default(),
            lengths: Lengths { primal: 0.0, dual: 0.0 },
            taken: 1.0,
            error: f64::MAX,
            changes: usize::MAX,
            first_objective: point.objective,
            mark: (f64::INFINITY, point.objective),
            least_violation: f64::INFINITY,
            idle: 0,
            point,
        };
        approach.collect_duals();
        approach
    }

    fn first_nonlinear(&self) -> usize {
        self.point.x.len() + self.multipliers.linear.len()
    }

    fn multiplier(multipliers: &mut Multipliers, row: usize) -> &mut f64 {
        match row.checked_sub(multipliers.linear.len()) {
            Some(i) => &mut multipliers.nonlinear[i],
            None => &mut multipliers.linear[row],
        }
    }

    /// Sets the multipliers of the inequality rows from their barriers.
    fn collect_duals(&mut self) {
        let n = self.point.x.len();
        let rows = &self.barriers.0[self.barriers.0.partition_point(|b| (b.index as usize) < n)..];
        for pair in rows.chunk_by(|a, b| a.index == b.index) {
            *Self::multiplier(&mut self.multipliers, pair[0].index as usize - n) = pair.iter().map(|b| b.sign() * b.dual).sum();
        }
    }

    fn objective_size(&self) -> f64 {
        self.point.objective.abs().max(1e-4 * (self.first_objective - self.point.objective).abs())
    }

    /// Loads and factorises the Newton system, with a weight raised until its curvature is positive.
    fn factor(&mut self, run: &mut Run<'_, '_>, slopes: &[f64]) -> Flow {
        run.budget.work.hessians += 1;
        run.problem.set_concavity(1.0 - self.caution);
        self.hessian = run.problem.curvature(&self.point.x, 1.0, &self.multipliers.nonlinear);
        run.problem.set_concavity(1.0);
        let (polytope, Point { x, gradient, jacobian, .. }) = (run.problem.polytope(), &self.point);
        let scales = run.units.scales(&polytope.bounds, x);
        let slope = vector::largest((0..x.len()).map(|j| gradient[j].abs().max(slopes[j].abs()) * scales[j]));
        let size = slope.max(self.barriers.mean_gap());
        if !(self.hessian.is_finite() && size.is_normal()) {
            return Break(Status::Stalled);
        }
        self.system.load(&Quadratic { hessian: &self.hessian, gradient, rows: [&polytope.rows, jacobian], scales: &scales, size });
        self.barriers.stiffness(&self.limits, &mut self.stiffness);
        let growth = if self.weight < 1e-8 * size { 100.0 } else { 6.0 };
        self.concave &= self.weight > 1e-4 * size;
        while !self.system.factor_with_barriers(self.weight, &self.stiffness) {
            self.concave = true;
            self.weight = (growth * self.weight).max(1e-5 * size);
            if self.weight > 1e15 * size {
                return Break(Status::Stalled);
            }
        }
        Continue(())
    }

    /// Finds the Newton step for the Lagrangian's `slopes` and the rows' `values`. Returns how much
    /// of it reaches the boundary.
    fn direction(&mut self, aim: Aim, slopes: &[f64], values: &[f64], push: &mut [f64]) -> Lengths {
        let (n, stiffness) = (slopes.len(), &self.stiffness);
        self.barriers.pushes(aim, n, push);
        self.step.clear();
        self.step.extend(slopes.iter().zip(&*push).map(|(slope, push)| -slope - push));
        let row = |k: usize| if stiffness[k].is_infinite() { self.limits.lower[k] - values[k] } else { -push[k] / stiffness[k] };
        self.step.extend((n..push.len()).map(row));
        self.system.solve_unscaled(&mut self.step, aim.gap > 0.0 || self.barriers.0.is_empty());
        self.aim = aim;
        self.barriers.follow(aim, |k| if k < n { self.step[k] } else { (self.step[k] - push[k]) / stiffness[k] })
    }

    /// The slope of the barrier function along the step.
    fn descent(&self) -> f64 {
        vector::dot(&self.point.gradient, &self.step) - self.aim.gap * self.barriers.0.iter().map(|b| b.slack_step / b.slack).sum::<f64>()
    }

    /// The nonlinear rows' violation at `point`, with the slacks moved by `length`.
    fn violation(&self, point: &Point, length: f64) -> f64 {
        let first = self.first_nonlinear();
        let barriers = &self.barriers.0[self.barriers.0.partition_point(|b| (b.index as usize) < first)..];
        let inequalities = barriers.iter().map(|b| {
            let i = b.index as usize - first;
            (b.slack + length * b.slack_step - b.room(&self.limits, point.rows[i])).max(0.0) * self.row_weights[i]
        });
        let equalities = (0..point.rows.len()).filter(|i| self.limits.is_fixed(first + i));
        inequalities.chain(equalities.map(|i| (point.rows[i] - self.limits.lower[first + i]).abs() * self.row_weights[i])).sum()
    }

    /// How much the barrier function rises on the way to `point`.
    fn rise(&self, point: &Point, length: f64) -> f64 {
        // One logarithm serves many slacks.
        let shrinking = |some: &[_]| some.iter().map(|b: &crate::engine::qp::Barrier| 1.0 + length * b.slack_step / b.slack).product::<f64>().ln();
        point.objective - self.point.objective - self.aim.gap * self.barriers.0.chunks(16).map(shrinking).sum::<f64>()
    }

    fn hand_over(mut self, problem: &dyn Problem, status: Status) -> Option<Local> {
        if status == Status::Stalled && self.error > 1e-2 * self.objective_size() {
            return None;
        }
        let (n, mut sides) = (self.point.x.len(), self.barriers.sides(&self.limits));
        self.pinned.iter().for_each(|&(k, side)| sides[k] = side);
        for (row, _) in sides[n..].iter().enumerate().filter(|(_, side)| **side == Side::Free) {
            *Self::multiplier(&mut self.multipliers, row) = 0.0;
        }
        let weight = self.weight.max(knob("HP", 1e-4) * self.system.size);
        let qp = Qp::from_active_set(self.system, sides, self.multipliers.joined());
        let mut local = Local::new(problem, self.point, self.multipliers, qp, Temper { firmness: knob("HT", 1e6), ..Temper::bold() });
        local.weight = weight;
        Some(local)
    }
}

impl Steps for Approach {
    fn iterate(&self) -> (&Point, &Multipliers) {
        (&self.point, &self.multipliers)
    }

    /// Here `Solved` only says that the exact steps should take over.
    fn stopping_test(&mut self, run: &mut Run<'_, '_>, certificate: &Certificate) -> Flow {
        let (error, objective) = (self.error / self.objective_size(), self.point.objective);
        if knob("TRACE", 0.0) > 0.0 { eprintln!("{:3} A f {:+.8e} fe {:.1e} gap {:.1e} aim {:.1e} err {:.1e} len {:.2} {:.2} taken {:.2} p {:.1e} ch {} fac {:?}", run.budget.work.iterations, objective, certificate.residuals.feasibility, self.barriers.mean_gap(), self.aim.gap, error, self.lengths.primal, self.lengths.dual, self.taken, self.weight, self.changes as isize, crate::engine::COUNTS.get()); }
        if error <= knob("HAND", 1e-8) || (error <= knob("HAND2", 1e-4) && self.changes <= knob("HCH", 0.0) as usize && self.lengths.primal > 0.9) {
            return Break(Status::Solved);
        }
        self.idle += 1;
        if self.error < 0.5 * self.mark.0 || objective < self.mark.1 - 0.1 * self.error {
            (self.mark, self.idle) = ((self.error.min(self.mark.0), objective.min(self.mark.1)), 0);
        }
        if certificate.residuals.feasibility < 0.8 * self.least_violation && self.least_violation > run.tolerance {
            (self.least_violation, self.mark, self.idle) = (certificate.residuals.feasibility, (self.error, objective), 0);
        }
        let runs_away = vector::largest(self.point.x.iter().copied()) > 1e15;
        if self.idle > PATIENCE || runs_away { Break(Status::Stalled) } else { Continue(()) }
    }

    fn dual_step(&mut self, run: &mut Run<'_, '_>) -> Flow {
        let (rows, first) = (&run.problem.polytope().rows, self.first_nonlinear());
        let values = [&self.point.x[..], &rows.times(&self.point.x), &self.point.rows].concat();
        let mut slopes = self.point.gradient.clone();
        rows.add_transposed(&self.multipliers.linear, &mut slopes);
        self.point.jacobian.add_transposed(&self.multipliers.nonlinear, &mut slopes);
        for b in &mut self.barriers.0 {
            let room = b.room(&self.limits, values[b.index as usize]);
            if b.index as usize >= first { b.slack = b.slack.max(room); }
            b.error = b.slack - room;
        }
        self.factor(run, &slopes)?;

        let (gap, mut push) = (self.barriers.mean_gap(), vec![0.0; values.len()]);
        let reach = self.direction(Aim::default(), &slopes, &values, &mut push);
        let mut aim = self.barriers.corrected_aim(reach);
        // The gap must not close before the curved functions have been followed.
        aim.gap = aim.gap.max(gap * (knob("SIG", 0.0)).max((1.0 - self.taken) * knob("SIGT", 1.0)));
        if self.concave { aim.gap = aim.gap.max(knob("NCS", 0.0) * gap); }
        aim.gap = aim.gap.max((if self.concave { knob("KAPN", 0.1) } else { knob("KAP", 0.0) } * self.unsettled / self.barriers.0.len().max(1) as f64).min(knob("GROW", 3.0) * gap));
        if reach.common().primal < knob("JAM", 0.02) { aim.gap *= knob("JAMUP", 3.0); }
        if self.concave { aim.correction *= knob("NCC", 1.0); }
        let mut reach = self.direction(aim, &slopes, &values, &mut push);
        if reach.primal.min(reach.dual) < knob("REDO", 0.0) || (self.descent() >= 0.0 && self.violation(&self.point, 0.0) == 0.0) {
            reach = self.direction(Aim { correction: 0.0, ..aim }, &slopes, &values, &mut push);
        }
        self.lengths = reach.share(knob("FRAC", 0.99));
        let n = slopes.len();
        let off = |(i, y): (usize, &f64)| (y * self.limits.excess(first + i, values[first + i])).abs();
        self.unsettled = self.hessian.form(&self.step[..n]).abs() + self.multipliers.nonlinear.iter().enumerate().map(off).sum::<f64>();
        self.error = aim.gap.max(gap * (1.0 - self.lengths.common().primal)) * self.barriers.0.len() as f64 + self.unsettled;
        if self.error.is_finite() { Continue(()) } else { self.error = f64::MAX; Break(Status::Stalled) }
    }

    /// Takes as much of the step as lowers the barrier function or the violation.
    fn primal_step(&mut self, run: &mut Run<'_, '_>) -> Flow {
        let (n, descent, violation) = (self.point.x.len(), self.descent().min(0.0), self.violation(&self.point, 0.0));
        let noise = 1e-12 * self.objective_size();
        self.taken = 2.0;
        for _ in 0..MOST_HALVINGS {
            self.taken *= 0.5;
            let length = self.taken * self.lengths.primal;
            let mut x = self.point.x.clone();
            vector::add_scaled(&mut x, length, &self.step);
            run.problem.polytope().bounds.project(&mut x);
            let Some(trial) = run.evaluate(x) else { continue };
            let after = self.violation(&trial, length);
            let bearable = after <= (knob("VG", 2.0) * violation).max(knob("VMAX", 1.0) * trial.rows.len() as f64);
            let accepted = after < (1.0 - 0.01 * length) * violation || (bearable && self.rise(&trial, length) <= knob("ARM", 0.1) * length * descent + noise);
            if accepted && let Some(point) = run.differentiate(trial) {
                (self.point, self.lengths.primal) = (point, length);
                if knob("COMMON", 0.0) > 0.0 { self.lengths = self.lengths.common(); }
                let along = if knob("YD", 0.0) > 0.0 { self.lengths.dual } else { self.lengths.primal };
                let all = self.multipliers.linear.iter_mut().chain(&mut self.multipliers.nonlinear);
                all.zip(&self.step[n..]).for_each(|(y, step)| *y += along * step);
                self.changes = self.barriers.advance(self.lengths);
                self.collect_duals();
                return Continue(());
            }
        }
        Break(Status::Stalled)
    }

    fn centre_step(&mut self, _: &mut Run<'_, '_>) {
        self.weight *= knob("AP", 0.2);
        self.caution = if self.taken < 1.0 { (knob("CUP", 4.0) * self.caution).max(knob("CMIN", 0.2) * (1.0 - self.taken)).min(1.0) } else { knob("CDOWN", 0.3) * self.caution };
    }
}
