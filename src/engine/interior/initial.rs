//! The first iterate, from a start at which the functions are defined.

use super::iterate::{Barrier, Iterate, Primal};
use super::{ActiveSet, Solver};
use crate::engine::kkt::Regularisation;
use crate::engine::{Point, Polytope, Run, TUNING};
use crate::linalg::{Hessian, vector};

/// How far from the bounds a run begins.
#[derive(Clone, Copy)]
pub struct Centring {
    /// The least distance of a variable or a slack from its bounds, as a fraction of its own size.
    pub push: f64,
    /// The first `μ`, as a fraction of its size.
    pub mu: f64,
    /// Each dual starts at `μ / distance`, for a distance of at least this fraction of the size.
    pub reach: f64,
}

impl Solver {
    /// The multipliers `y` may be empty.
    pub fn first_iterate(&mut self, run: &mut Run, start: &Point, y: &[f64], centring: Centring) -> Iterate {
        let (n, m) = (start.x.len(), self.bounds.len() - start.x.len());
        let push = if run.confined { TUNING.confined_push } else { centring.push };
        let point = self.pushed_point(run, start, push);
        let hessian = run.step_hessian(&point.x, &vec![0.0; m], 1.0);
        self.scaling.update(run.problem, &point, &hessian);

        let (polytope, sizes) = (run.polytope(), [&self.scaling.typical[..], &self.scaling.rows].concat());
        let slacks = (n..).zip(point.constraints()).map(|(k, value)| {
            let push = if k < n + polytope.rows.rows() { push } else { centring.push };
            self.pushed(k, value, push * sizes[k].min(self.bounds.width(k)))
        });
        let (primal, mu) = (self.primal(slacks.collect(), point, &sizes), centring.mu * self.scaling.barrier);
        let dual = |(b, distance): (&Barrier, &f64)| mu / distance.max(centring.reach * sizes[b.entry]);
        let duals = self.barriers.iter().zip(&primal.distances).map(dual).collect();
        let mut iterate = Iterate { primal, multipliers: vec![0.0; m], duals };
        if !y.is_empty() {
            self.adopt_multipliers(polytope, &mut iterate, y);
        }
        iterate.match_multipliers(&self.barriers);
        if run.problem.is_quadratic() {
            // Without curvature in every variable, a feasible start says little about where the solution is.
            let is_poor = || {
                (run.convex && self.scaling.hessian_diagonal.contains(&0.0))
                    || !self.termination(run).is_feasible(start)
            };
            if y.is_empty() && !self.barriers.is_empty() && is_poor() {
                iterate = self.mehrotra_start(run, &iterate, &hessian).unwrap_or(iterate);
            }
            self.damp_barriers(&iterate);
        } else if y.is_empty() {
            self.estimate_multipliers(polytope, &mut iterate, hessian);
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
        let entry = |j: usize, push: f64| self.pushed(j, start.x[j], push * self.scaling.typical[j]);
        let pushed = |push: f64| (0..start.x.len()).map(|j| entry(j, push)).collect::<Vec<_>>();
        let mut tries =
            [push, 1e-3 * push, 1e-6 * push].into_iter().map(pushed).take_while(|x| *x != start.x);
        tries.find_map(|x| run.evaluate_with_gradients(x)).unwrap_or_else(|| start.clone())
    }

    fn primal(&self, slacks: Vec<f64>, point: Point, sizes: &[f64]) -> Primal {
        let mut residuals = point.constraints();
        vector::add_scaled(&mut residuals, -1.0, &slacks);
        let entries = [point.x.clone(), slacks].concat();
        let distances =
            self.barriers.iter().map(|b| b.distance(entries[b.entry], TUNING.resolution * sizes[b.entry]));
        Primal { distances: distances.collect(), point, entries, residuals }
    }

    /// Raises each dual to the value that `multipliers` imply for it.
    fn adopt_multipliers(&self, polytope: &Polytope, iterate: &mut Iterate, multipliers: &[f64]) {
        let implied = iterate.primal.point.implied_duals(polytope, multipliers);
        for ((b, dual), d) in self.barriers.iter().zip(&mut iterate.duals).zip(&iterate.primal.distances) {
            *dual = dual.max((b.sign * implied[b.entry]).min(self.scaling.objective / d));
        }
        iterate.multipliers = multipliers.into();
    }

    /// The equalities' multipliers that make the Lagrangian's gradient least, unless they are huge. Only
    /// those of nonlinear rows shape the first step, through the Hessian.
    fn estimate_multipliers(&mut self, polytope: &Polytope, iterate: &mut Iterate, mut hessian: Hessian) {
        let (point, len) = (&iterate.primal.point, self.bounds.len());
        let has_equalities = (len - point.rows.len()..len).any(|i| self.bounds.is_fixed(i));
        if !has_equalities || point.gradient.iter().all(|&entry| entry == 0.0) {
            return;
        }
        let (n, mut scaling) = (point.x.len(), self.scaling.clone());
        hessian.lower.values.fill(0.0);
        hessian.factors.values.fill(0.0);
        scaling.hessian_diagonal.fill(0.0);
        self.kkt.load(polytope, point, &hessian, &scaling);
        let diagonal = ActiveSet::equalities(&self.bounds).diagonal(n);
        if self.kkt.factor(&diagonal, Regularisation { p: scaling.attainable.recip(), tau: 1e8 }).is_ok() {
            let mut right = point.lagrangian_gradient(polytope, &iterate.multipliers);
            vector::add_scaled(&mut right, 1.0, &iterate.bound_multipliers(&self.barriers));
            right.resize(len, 0.0);
            let estimate = self.kkt.solve(right, 1.0).split_off(n);
            if self.kkt.multiplier_norm(&estimate) <= TUNING.max_initial_multiplier
                && vector::all_finite(&estimate)
            {
                vector::add_scaled(&mut iterate.multipliers, -1.0, &estimate);
            }
        }
    }

    /// Mehrotra's start (1992), for a quadratic programme whose own is poor: the minimum on the
    /// rows with a spring in place of each inequality, shifted into the interior.
    fn mehrotra_start(&mut self, run: &mut Run, iterate: &Iterate, hessian: &Hessian) -> Option<Iterate> {
        let Primal { point, entries, residuals, distances } = &iterate.primal;
        let (n, objective, sizes) =
            (point.x.len(), self.scaling.objective, Vec::from_iter(self.scaling.entries()));
        let mut diagonal = ActiveSet::equalities(&self.bounds).diagonal(n);
        for k in self.barriers.iter().map(|barrier| barrier.entry) {
            let spring = objective / sizes[k] / sizes[k];
            diagonal[k] = if k < n { spring } else { spring.recip() };
        }
        self.kkt.load(run.polytope(), point, hessian, &self.scaling);
        self.kkt.factor(&diagonal, Regularisation { p: 1e-6, tau: 1e6 }).ok()?;
        let right = point.gradient.iter().chain(residuals).map(|entry| -entry).collect();
        let mut moves = self.kkt.solve(right, 1.0);
        let multipliers = moves[n..].to_vec();
        (n..moves.len()).for_each(|k| moves[k] *= if diagonal[k].is_finite() { diagonal[k] } else { 0.0 });

        // A spring's force is the dual. These two are in units of the sizes.
        let barriers = &self.barriers;
        let forces: Vec<f64> = barriers.iter().map(|b| -b.sign * moves[b.entry] / sizes[b.entry]).collect();
        let distances = (0..barriers.len()).map(|b| distances[b] / sizes[barriers[b].entry] - forces[b]);
        let least = [distances.fold(0.0, f64::min), forces.iter().copied().fold(0.0, f64::min)];
        let [shift, dual_shift] =
            least.map(|it| (-TUNING.initial_shift[0] * it).max(TUNING.initial_shift[1]));
        let shifted = |k: usize| self.pushed(k, entries[k] + moves[k], shift * sizes[k]);
        let (x, slacks) = ((0..n).map(shifted).collect(), (n..moves.len()).map(shifted).collect());
        let point = run.evaluate_with_gradients(x)?;
        let primal = self.primal(slacks, point, &sizes);
        let dual =
            |b: usize| (shift * dual_shift / primal.distances[b]).max(forces[b] / sizes[barriers[b].entry]);
        let duals = (0..barriers.len()).map(|b| objective * dual(b)).collect();
        let mut iterate = Iterate { duals, primal, multipliers };
        iterate.match_multipliers(&self.barriers);
        Some(iterate)
    }

    /// The solutions of a linear programme are often unbounded, as where a free variable is split in two.
    /// An undamped barrier would drive those variables beyond the precision of their rows.
    fn damp_barriers(&mut self, iterate: &Iterate) {
        let sizes = self.scaling.entries().collect::<Vec<_>>();
        for ((barrier, damping), distance) in
            self.barriers.iter().zip(&mut self.damping).zip(&iterate.primal.distances)
        {
            if self.bounds.toward(barrier.entry, barrier.sign).is_infinite() {
                *damping = TUNING.barrier_damping / distance.max(sizes[barrier.entry]);
            }
        }
    }
}
