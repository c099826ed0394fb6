//! The loop of the default method.

use std::ops::ControlFlow::{Break, Continue};

use super::barrier_parameter::{BarrierParameter, Class};
use super::iterate::{Iterate, Step};
use super::line_search::{Accepted, Filter, LineSearch};
use super::monitor::Monitor;
use super::newton::{Errors, Newton, NewtonSystem};
use super::proximal::Proximal;
use super::{ActiveSet, Answer, Attempt, Solver};
use crate::engine::kkt::{Correction, Regularisation};
use crate::engine::termination::Candidate;
use crate::engine::{Flow, KktResiduals, Run, Safeguard, Status, StepRecord, TUNING};
use crate::linalg::vector::{dot_magnitude, sum_pairs};
use crate::linalg::{Failure, Hessian};

/// The state of one run.
pub struct Method<'a> {
    solver: &'a mut Solver,
    iterate: Iterate,
    /// The centre `z`, the multiplier estimate, `p` and `τ`.
    proximal: Proximal,
    correction: Correction,
    barrier: BarrierParameter,
    filter: Filter,
    monitor: Monitor,
    last: LastStep,
    /// The active set that the last good step has shown.
    active: ActiveSet,
    /// The last step has left that about the same.
    is_settled: bool,
    /// The error at which the next polish is due, and the factorisations that are left for it.
    next_polish: (f64, usize),

    /// Inertia correction has shown negative curvature.
    is_nonconvex: bool,
}

/// What the last step says of the next.
#[derive(Clone, Copy)]
struct LastStep {
    length: f64,
    /// The fraction of it that the bounds allowed.
    reach: f64,
    /// The fraction of the concave terms that the Hessian leaves out.
    majorisation: f64,
    /// Steps in a row that only negative curvature kept short.
    lingering: usize,
}

/// The quadratic model at the current iterate.
struct Model {
    hessian: Hessian,
    system: NewtonSystem,
    errors: Errors,
    /// Its factorisation needed an inertia correction.
    is_corrected: bool,
    /// A polish from it has failed, and would again.
    is_polished: bool,
}

impl<'a> Method<'a> {
    pub fn new(run: &Run, solver: &'a mut Solver, iterate: Iterate) -> Self {
        Self {
            proximal: Proximal::new(run, &iterate),
            correction: Correction::default(),
            barrier: BarrierParameter::default(),
            filter: Filter::default(),
            monitor: Monitor::NEW,
            last: LastStep { length: 1.0, reach: 1.0, majorisation: 0.0, lingering: 0 },
            active: ActiveSet::equalities(&solver.bounds),
            is_settled: true,
            next_polish: (TUNING.polish_errors[0], TUNING.polish_budget.1),

            is_nonconvex: false,
            solver,
            iterate,
        }
    }

    pub fn iterate(&mut self, run: &mut Run) -> Flow<Answer> {
        loop {
            let system = NewtonSystem::new(self.solver, run.polytope(), &self.iterate);
            self.record(run, &system)?;
            if let Some(answer) = self.feasible_answer(run)? {
                return Continue(answer);
            }
            run.within_limits()?;
            let mut model = self.quadratic_model(run, system)?;
            if let Some(answer) = self.polish_if_due(run, &mut model)? {
                return Continue(answer);
            }

            let predictor = self.predictor(run, &mut model)?;
            if self.is_solution(run, &model, &predictor) {
                return Continue(
                    self.polish(run, &mut model, Attempt::Regular)?.unwrap_or_else(|| self.answer()),
                );
            }
            let Some(accepted) = self.primal_step(run, &model, predictor) else {
                return self
                    .polish(run, &mut model, Attempt::Regular)?
                    .map_or(Break(Status::Stalled), Continue);
            };
            self.adapt(run, &model, &accepted);
            self.dual_step(run, &model, accepted);
            self.proximal.centre_step(&self.solver.kkt, &self.iterate);
            run.budget.work.iterations += 1;
        }
    }

    pub fn answer(&self) -> Answer {
        let Iterate { primal, multipliers, .. } = &self.iterate;
        let answer = Answer::new(primal.point.clone(), multipliers.clone(), self.active.clone());
        Answer { bound_multipliers: self.iterate.bound_multipliers(&self.solver.barriers), ..answer }
    }

    fn record(&mut self, run: &mut Run, system: &NewtonSystem) -> Flow {
        let (point, multipliers) = (&self.iterate.primal.point, self.iterate.multipliers.clone());
        let terms = [&system.lagrangian_gradient[..], &system.bound_multipliers];
        self.solver.record(run, point, &KktResiduals::of_gradient(run.problem, point, multipliers, terms))
    }

    /// Ends a problem that asks only for a feasible point. Its multipliers are 0.
    fn feasible_answer(&mut self, run: &mut Run) -> Flow<Option<Answer>> {
        let point = &self.iterate.primal.point;
        if run.problem.suffices(point) {
            return Continue(Some(self.answer()));
        }
        if run.problem.degree() != Some(0) || !self.solver.termination(run).is_feasible(point) {
            return Continue(None);
        }
        let equalities = ActiveSet::equalities(&self.solver.bounds);
        let answer = Answer::new(point.clone(), vec![0.0; run.problem.row_count()], equalities);
        let hessian = run.step_hessian(&point.x, &answer.multipliers, 1.0);
        let polished = self.solver.polish(run, answer.clone(), &hessian, Attempt::Regular)?;
        Continue(polished.or(Some(answer)))
    }

    /// Ends the run if the iterates diverge.
    fn quadratic_model(&mut self, run: &mut Run, mut system: NewtonSystem) -> Flow<Model> {
        let (solver, point) = (&mut *self.solver, &self.iterate.primal.point);
        let (is_system, mut multipliers) =
            (run.problem.degree() == Some(0), self.iterate.multipliers.clone());
        // Without an objective, the equalities' multipliers are the barrier's alone, and their curvature misleads.
        let equalities = (point.x.len()..).zip(&mut multipliers).filter(|row| solver.bounds.is_fixed(row.0));
        equalities.take_while(|_| is_system).for_each(|(_, y)| *y = 0.0);
        let hessian = run.step_hessian(&point.x, &multipliers, 1.0 - self.last.majorisation);
        solver.scaling.update(run.problem, point, &hessian);
        solver.divergence.check(run, point, &hessian, &solver.scaling)?;
        let errors = Errors::new(solver, &self.iterate, &system);
        let errors = if is_system { Errors { dual: 0.0, ..errors } } else { errors };
        if run.problem.is_quadratic() {
            if run.convex && !solver.is_bounded && errors.complementarity <= TUNING.rounding {
                let (y, residuals) = (&self.iterate.multipliers, &system.lagrangian_gradient);
                solver.is_bounded = solver.termination(run).is_dual_feasible(point, y, residuals);
            }
            system.forcing = (TUNING.inexact[1] * errors.worst()).min(TUNING.inexact[2]).max(system.forcing);
        }
        Continue(Model { hessian, system, errors, is_corrected: false, is_polished: false })
    }

    fn polish_if_due(&mut self, run: &mut Run, model: &mut Model) -> Flow<Option<Answer>> {
        let (error, (due, budget)) = (model.errors.worst(), self.next_polish);
        let mut has_vanished = || self.solver.vanished(run, &self.iterate.primal.point).is_some();
        if (error > due || budget == 0 || !self.is_settled)
            && !(error <= TUNING.polish_errors[0] && has_vanished())
        {
            return Continue(None);
        }
        let before = self.solver.kkt.factorisations;
        let kind = if due == TUNING.polish_errors[0] { Attempt::Early } else { Attempt::Regular };
        let answer = self.polish(run, model, kind)?;
        let spent = self.solver.kkt.factorisations.saturating_sub(before);
        self.next_polish = (TUNING.polish_errors[1] * error, budget.saturating_sub(spent));
        Continue(answer)
    }

    fn polish(&mut self, run: &mut Run, model: &mut Model, kind: Attempt) -> Flow<Option<Answer>> {
        if std::mem::replace(&mut model.is_polished, kind == Attempt::Regular) {
            return Continue(None);
        }
        let diverges = self.proximal.regularisation.tau >= TUNING.tau[1] && !run.problem.is_quadratic();
        let attempt = if diverges { Attempt::Singular } else { kind };
        self.solver.polish(run, self.answer(), &model.hessian, attempt)
    }

    fn is_solution(&mut self, run: &mut Run, model: &Model, predictor: &Step) -> bool {
        let Self { solver, iterate, proximal, .. } = self;
        // The test is dear, and would not pass with a gap of this size.
        let gap = run.tolerance.max(1e-6) * (iterate.primal.point.objective.abs() + solver.scaling.objective);
        if model.errors.worst() > TUNING.near_solution || iterate.duality_gap() > gap {
            return false;
        }
        let (point, diagonal) = (&iterate.primal.point, &solver.scaling.hessian_diagonal);
        // Where the objective's gradient is lost in its own rounding, as in a perfect fit, so are the multipliers.
        let curvature = sum_pairs(&point.x, diagonal, |x, second| x * second * x);
        let is_free =
            !point.rows.is_empty() && dot_magnitude(&point.gradient, &point.x) < TUNING.rounding * curvature;
        let zeros = vec![0.0; if is_free { iterate.multipliers.len() } else { 0 }];
        let own = is_free.then(|| run.step_hessian(&point.x, &zeros, 1.0));
        let free = own.as_ref().map(|hessian| Candidate { point, multipliers: &zeros, hessian });
        let given = Candidate { point, multipliers: &iterate.multipliers, hessian: &model.hessian };
        let passes = |solver: &Solver, step: &Step| {
            let test = solver.termination(run);
            [given].into_iter().chain(free).position(|it| test.is_solution(it, &step.entries))
        };
        // The floors of the factorisation may have kept the predictor short.
        let passed = passes(solver, predictor).and_then(|_| {
            let step = Newton { solver, iterate, proximal, system: &model.system }.affine_step(true);
            passes(solver, &step)
        });
        if passed == Some(1) {
            iterate.multipliers = zeros;
        }
        passed.is_some()
    }

    /// Factorises the KKT matrix, and solves for the Newton step with `μ = 0`. Where that only predicts
    /// `μ`, it is refined only if the last step needed much refinement.
    fn predictor(&mut self, run: &mut Run, model: &mut Model) -> Flow<Step> {
        let Self { solver, iterate, proximal, correction, .. } = self;
        solver.kkt.load(run.polytope(), &iterate.primal.point, &model.hessian, &solver.scaling);
        proximal.follow_error(model.errors);
        let (least, with) = (proximal.regularisation.p, &mut proximal.regularisation);
        match solver.kkt.factor_with_inertia_correction(&model.system.diagonal, with, correction, run.convex)
        {
            Ok(()) => model.is_corrected = with.p > least,
            Err(Failure::Indefinite | Failure::Singular) => return Break(Status::Stalled),
        }
        if model.is_corrected {
            run.mark(Safeguard::InertiaCorrection);
            self.is_nonconvex |= with.p > TUNING.first_correction[0] * TUNING.curvature_fraction;
        }
        let is_refined = solver.barriers.is_empty() || solver.kkt.system.unrefined > TUNING.inexact[0];
        Continue(Newton { solver, iterate, proximal, system: &model.system }.affine_step(is_refined))
    }

    /// Sets `μ`, and searches along Mehrotra's corrector or else the plain Newton step. Nothing if the run has stalled.
    fn primal_step(&mut self, run: &mut Run, model: &Model, predictor: Step) -> Option<Accepted> {
        if self.monitor.has_stalled(&self.iterate.primal, model.errors, self.last.length) {
            return None;
        }
        self.barrier.size = self.solver.scaling.barrier;
        let leaves_saddle = self.last.lingering >= TUNING.lingering.0
            && run.allows(Safeguard::NegativeCurvature)
            && self.solver.move_centre_downhill(&self.iterate.primal.point, &mut self.proximal);
        if leaves_saddle {
            run.mark(Safeguard::NegativeCurvature);
            self.last.lingering = 0;
        } else {
            self.update_barrier(run, model.errors, &predictor);
        }
        let Self { solver, iterate, proximal, barrier, filter, .. } = self;
        let is_near = model.errors.worst() < TUNING.near_solution && !model.is_corrected;
        let mut search = LineSearch {
            mu: barrier.mu,
            fraction_to_boundary: barrier.fraction_to_boundary(),
            extrapolates: run.convex || is_near || run.problem.degree() == Some(0),
            filter,
            newton: Newton { solver, iterate, proximal, system: &model.system },
        };
        if !leaves_saddle && search.newton.solver.barriers.is_empty() {
            return search.backtrack(run, predictor);
        }
        let corrected = (!leaves_saddle && !barrier.is_held).then(|| search.try_corrector(run, &predictor));
        corrected.flatten().or_else(|| {
            let step = search.newton.centred_step(barrier.mu, &iterate.primal.residuals);
            search.backtrack(run, step)
        })
    }

    fn update_barrier(&mut self, run: &mut Run, errors: Errors, predictor: &Step) {
        let Self { solver, iterate, barrier, .. } = self;
        let class = match () {
            () if run.problem.is_quadratic() && !self.is_nonconvex => Class::ConvexQuadratic,
            () if run.convex => Class::Convex,
            () => Class::General,
        };
        let may_hold = class != Class::ConvexQuadratic && run.allows(Safeguard::MonotoneBarrier);
        if barrier.choose_mode(iterate, errors, self.last.reach, may_hold && !solver.barriers.is_empty()) {
            self.filter.reset(&solver.scaling.rows);
        }
        if barrier.is_held {
            run.mark(Safeguard::MonotoneBarrier)
        } else {
            barrier.probe(iterate, predictor, errors, class)
        }
    }

    /// Logs the accepted step, and adapts `τ` and the next Hessian to it.
    fn adapt(&mut self, run: &mut Run, model: &Model, Accepted { step, length, is_cut, .. }: &Accepted) {
        let (Regularisation { p, tau }, length) = (self.proximal.regularisation, *length);
        let mu = if self.solver.barriers.is_empty() { 0.0 } else { self.barrier.mu / self.barrier.size };
        run.budget.step = StepRecord { mu, p, inverse_tau: tau.recip(), length, ..run.budget.step };
        if self.last.majorisation > 0.0 && run.problem.has_concave_terms() {
            run.mark(Safeguard::Majorisation);
        }
        if self.proximal.is_too_relaxed(run, self.solver, &self.iterate, step, model.errors.primal) {
            self.proximal.regularisation.tau *= TUNING.penalty_update[1];
            run.mark(Safeguard::PenaltyUpdate);
        }
        let majorisation = match self.last.majorisation {
            last if *is_cut && run.allows(Safeguard::Majorisation) => {
                (4.0 * last).clamp(TUNING.majorisation, 1.0)
            }
            last if last > 1e-3 => 0.5 * last,
            _ => 0.0,
        };
        let lingers = model.is_corrected && self.solver.extent(&step.entries) < TUNING.lingering.1;
        let lingering = if lingers { self.last.lingering + 1 } else { 0 };
        self.last = LastStep { length, reach: step.primal_reach, majorisation, lingering };
    }

    /// Moves to the accepted point, and the multipliers by their own length.
    fn dual_step(&mut self, run: &mut Run, Model { system, .. }: &Model, accepted: Accepted) {
        let (Self { solver, iterate, proximal, barrier, active, is_settled, .. }, mut step) =
            (self, accepted.step);
        // A step toward feasibility costs `p` times its length, which inflates the multipliers, and through the
        // Hessian the next `p`. Those of the tangential step are least-squares multipliers, whatever `p` is.
        let is_inflated =
            proximal.regularisation.p > TUNING.inflating_p && !accepted.primal.point.rows.is_empty();
        if is_inflated && run.allows(Safeguard::LeastSquaresMultipliers) {
            let (mut newton, met) =
                (Newton { solver, iterate, proximal, system }, vec![0.0; step.multipliers.len()]);
            step.multipliers = newton.centred_step(barrier.mu, &met).multipliers;
            run.mark(Safeguard::LeastSquaresMultipliers);
        }
        let (complementarity, duals) = (iterate.complementarity(), iterate.duals.clone());
        let distances = std::mem::replace(&mut iterate.primal, accepted.primal).distances;
        let dual_length = (barrier.fraction_to_boundary() * step.dual_reach).min(1.0);
        // The multipliers of nonlinear rows are as good as the point that they belong to.
        let equalities = if run.problem.is_quadratic() { dual_length } else { accepted.length };
        iterate.dual_step(&solver.barriers, &step, [dual_length, equalities], barrier.mu);
        *is_settled = true;
        if iterate.complementarity() < 0.5 * complementarity {
            let (shown, [few, fraction]) =
                (ActiveSet::of_trend(solver, iterate, &distances, &duals), TUNING.settled);
            let changes = shown.0.iter().zip(&active.0).filter(|(new, old)| new != old).count();
            (*active, *is_settled) = (shown, changes as f64 <= few + fraction * duals.len() as f64);
        }
    }
}
