//! The first iterate, from a start at which the functions are defined.

use super::iterate::{Iterate, Primal};
use super::{ActiveSet, Solver};
use crate::engine::kkt::Regularisation;
use crate::engine::{Point, Polytope, Run, TUNING};
use crate::linalg::{Hessian, vector};

/// How far from the bounds a run begins.
#[derive(Clone, Copy)]
pub struct Centring {
    /// The least distance of a variable or a slack from its bounds, as a share of its own size.
    pub push: f64,
    /// The first `μ`, as a share of its size.
    pub mu: f64,
    /// Each dual starts at `μ / gap`, for a gap of at least this share of the size.
    pub reach: f64,
}

impl Solver {
    /// `multipliers` may be empty.
    pub(super) fn initial_iterate(
        &mut self,
        run: &mut Run,
        start: &Point,
        multipliers: &[f64],
        centring: Centring,
    ) -> Iterate {
        let (n, m) = (start.x.len(), self.bounds.len() - start.x.len());
        let push = if run.confined { TUNING.confined_push } else { centring.push };
        let point = self.pushed_point(run, start, push);
        let hessian = run.step_hessian(&point.x, &vec![0.0; m], 1.0);
        self.scaling.update(run.problem, &point, &hessian);

        let (polytope, sizes) =
            (run.problem.polytope(), [&self.scaling.typical[..], &self.scaling.rows].concat());
        let slacks = point.constraints(polytope).into_iter().enumerate().map(|(i, value)| {
            let (share, (lower, upper)) =
                (if i < polytope.rows.rows() { push } else { centring.push }, self.bounds.get(n + i));
            self.pushed(n + i, value, share * sizes[n + i].min(upper - lower))
        });
        let primal = self.primal(polytope, slacks.collect(), point, &sizes);
        let gaps = self
            .barriers
            .iter()
            .zip(&primal.gaps)
            .map(|(barrier, gap)| gap.max(centring.reach * sizes[barrier.entry]));
        let duals = gaps.map(|gap| centring.mu * self.scaling.barrier / gap).collect();
        let mut iterate = Iterate { primal, multipliers: vec![0.0; m], duals };
        if !multipliers.is_empty() {
            self.adopt_multipliers(polytope, &mut iterate, multipliers);
        }
        iterate.match_multipliers(&self.barriers);
        if multipliers.is_empty() && !run.problem.is_quadratic() {
            self.estimate_multipliers(polytope, &mut iterate, hessian);
        } else if multipliers.is_empty()
            && !self.barriers.is_empty()
            && !self.termination(run).is_feasible(start)
        {
            iterate = self.mehrotra_start(run, &iterate, &hessian).unwrap_or(iterate);
        }
        if run.problem.is_quadratic() {
            self.damp_barriers(&iterate);
        }
        iterate
    }

    /// `value`, moved to at least `margin` inside the bounds of entry `k`, or to their middle.
    fn pushed(&self, k: usize, value: f64, margin: f64) -> f64 {
        let (lower, upper) = self.bounds.get(k);
        let margin = margin.min(0.5 * (upper - lower));
        value.max(lower + margin).min(upper - margin)
    }

    /// Each variable moves off its own bounds by its own size, or by less if a function is undefined there.
    fn pushed_point(&self, run: &mut Run, start: &Point, push: f64) -> Point {
        let pushed = |share: f64| -> Vec<f64> {
            start
                .x
                .iter()
                .zip(&self.scaling.typical)
                .enumerate()
                .map(|(j, (&x, size))| self.pushed(j, x, share * size))
                .collect()
        };
        let tries = [push, 1e-3 * push, 1e-6 * push].into_iter().map(pushed);
        tries
            .take_while(|x| *x != start.x)
            .find_map(|x| run.evaluate_with_gradients(x))
            .unwrap_or_else(|| start.clone())
    }

    fn primal(&self, polytope: &Polytope, slacks: Vec<f64>, point: Point, sizes: &[f64]) -> Primal {
        let residuals =
            point.constraints(polytope).iter().zip(&slacks).map(|(value, slack)| value - slack).collect();
        let entries = [point.x.clone(), slacks].concat();
        let gaps = self
            .barriers
            .iter()
            .map(|barrier| barrier.gap(entries[barrier.entry], TUNING.resolution * sizes[barrier.entry]));
        Primal { gaps: gaps.collect(), point, entries, residuals }
    }

    /// Raises each dual to the value that `multipliers` imply for it.
    fn adopt_multipliers(&self, polytope: &Polytope, iterate: &mut Iterate, multipliers: &[f64]) {
        let mut implied = iterate.primal.point.lagrangian_gradient(polytope, multipliers);
        implied.extend(multipliers.iter().map(|multiplier| -multiplier));
        for ((barrier, dual), gap) in self.barriers.iter().zip(&mut iterate.duals).zip(&iterate.primal.gaps) {
            *dual = dual.max((barrier.sign * implied[barrier.entry]).min(self.scaling.objective / gap));
        }
        iterate.multipliers = multipliers.into();
    }

    /// The equalities' multipliers that make the Lagrangian's gradient least, unless they are huge. Only
    /// those of nonlinear rows shape the first step, through the Hessian.
    fn estimate_multipliers(&mut self, polytope: &Polytope, iterate: &mut Iterate, mut hessian: Hessian) {
        let (point, len) = (&iterate.primal.point, self.bounds.len());
        if !(len - point.rows.len()..len).any(|i| self.bounds.is_fixed(i))
            || point.gradient.iter().all(|&slope| slope == 0.0)
        {
            return;
        }
        let (n, mut scaling) = (point.x.len(), self.scaling.clone());
        for values in [&mut hessian.lower.values, &mut hessian.factors.values, &mut scaling.curvatures] {
            values.fill(0.0);
        }
        self.kkt.load(polytope, point, &hessian, &scaling);
        let diagonal = ActiveSet::equalities(&self.bounds).diagonal(n);
        if self.kkt.factor(&diagonal, Regularisation { p: scaling.attainable.recip(), tau: 1e8 }).is_ok() {
            let mut right = point.lagrangian_gradient(polytope, &iterate.multipliers);
            vector::add_scaled(&mut right, 1.0, &iterate.bound_multipliers(&self.barriers));
            right.resize(len, 0.0);
            let estimate = self.kkt.solve(right, 1.0).split_off(n);
            if estimate
                .iter()
                .enumerate()
                .all(|(i, y)| y.abs() <= TUNING.max_initial_multiplier * self.kkt.multiplier_size(i))
            {
                vector::add_scaled(&mut iterate.multipliers, -1.0, &estimate);
            }
        }
    }

    /// Mehrotra's start (1992), for a quadratic programme whose own violates its rows: the minimum on the
    /// rows with a spring in place of each inequality, shifted into the interior.
    fn mehrotra_start(&mut self, run: &mut Run, iterate: &Iterate, hessian: &Hessian) -> Option<Iterate> {
        let (Primal { point, entries, residuals, gaps }, objective) =
            (&iterate.primal, self.scaling.objective);
        let (n, sizes) = (point.x.len(), self.scaling.entries().collect::<Vec<_>>());
        let mut diagonal = ActiveSet::equalities(&self.bounds).diagonal(n);
        for k in self.barriers.iter().map(|barrier| barrier.entry) {
            let spring = objective / sizes[k] / sizes[k];
            diagonal[k] = if k < n { spring } else { spring.recip() };
        }
        self.kkt.load(run.problem.polytope(), point, hessian, &self.scaling);
        self.kkt.factor(&diagonal, Regularisation { p: 1e-6, tau: 1e6 }).ok()?;
        let mut moves =
            self.kkt.solve(point.gradient.iter().chain(residuals).map(|entry| -entry).collect(), 1.0);
        let multipliers = moves[n..].to_vec();
        moves
            .iter_mut()
            .zip(&diagonal)
            .skip(n)
            .for_each(|(entry, &give)| *entry *= if give.is_finite() { give } else { 0.0 });

        // A spring's force is the dual. These two are in units of the sizes.
        let forces: Vec<f64> = self
            .barriers
            .iter()
            .map(|barrier| -barrier.sign * moves[barrier.entry] / sizes[barrier.entry])
            .collect();
        let gaps = self
            .barriers
            .iter()
            .zip(gaps)
            .zip(&forces)
            .map(|((barrier, gap), force)| gap / sizes[barrier.entry] - force);
        let shift = |least: f64| (-TUNING.initial_shift[0] * least).max(TUNING.initial_shift[1]);
        let (primal_shift, dual_shift) =
            (shift(gaps.fold(0.0, f64::min)), shift(forces.iter().copied().fold(0.0, f64::min)));
        let mut x: Vec<f64> = (0..moves.len())
            .map(|k| self.pushed(k, entries[k] + moves[k], primal_shift * sizes[k]))
            .collect();
        let slacks = x.split_off(n);
        let point = run.evaluate_with_gradients(x)?;
        let primal = self.primal(run.problem.polytope(), slacks, point, &sizes);
        let dual = |(b, force): (usize, f64)| {
            objective
                * (primal_shift * dual_shift / primal.gaps[b]).max(force / sizes[self.barriers[b].entry])
        };
        let mut iterate =
            Iterate { duals: forces.into_iter().enumerate().map(dual).collect(), primal, multipliers };
        iterate.match_multipliers(&self.barriers);
        Some(iterate)
    }

    /// The solutions of a linear programme are often unbounded, as where a free variable is split in two.
    /// An undamped barrier would drive those variables beyond the precision of their rows.
    fn damp_barriers(&mut self, iterate: &Iterate) {
        let sizes = self.scaling.entries().collect::<Vec<_>>();
        for (barrier, gap) in self.barriers.iter_mut().zip(&iterate.primal.gaps) {
            if self.bounds.toward(barrier.entry, barrier.sign).is_infinite() {
                barrier.damping = TUNING.barrier_damping / gap.max(sizes[barrier.entry]);
            }
        }
    }
}
