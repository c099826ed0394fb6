//! Times the two factorisations that are imela's own beside faer's, on KKT matrices of the kinds that
//! they are chosen for: `cargo bench --bench factor`. One round is a factorisation and three solves,
//! as in an iteration.

#[allow(dead_code, unused_imports)]
#[path = "../src/linalg/mod.rs"]
mod linalg;
#[allow(dead_code, unused_imports)]
#[path = "../src/resources/mod.rs"]
mod resources;

use std::hint::black_box;
use std::time::Instant;

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::solvers::Solve;
use faer::sparse::linalg::SupernodalThreshold;
use faer::sparse::linalg::cholesky::{CholeskySymbolicParams, factorize_symbolic_cholesky};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Conj, Mat, Par, Side};
use linalg::{Csr, Ldl};

const SOLVES: usize = 3;

/// The lower triangle for `n` variables, of which the first `dense` are coupled, and these rows.
fn kkt(n: usize, dense: usize, rows: impl Iterator<Item = Vec<usize>>) -> Csr {
    let mut lower = Csr::default();
    let variables = (0..n).map(|i| (0..if i < dense { i } else { 0 }).collect());
    for (i, columns) in variables.chain(rows).enumerate() {
        columns.into_iter().for_each(|j: usize| lower.push(j, 0.2 * ((i + 2 * j) as f64).sin()));
        lower.push(i, if i < n { 4.0 } else { -1e-3 });
        lower.end_row();
    }
    lower
}

/// The least time of a round, in microseconds.
fn time(mut round: impl FnMut()) -> f64 {
    let once = |_| {
        let began = Instant::now();
        round();
        1e6 * began.elapsed().as_secs_f64()
    };
    (0..200).map(once).fold(f64::INFINITY, f64::min)
}

fn ours(lower: &Csr, mut ldl: Ldl) -> f64 {
    let diagonal: Vec<f64> = lower.starts[1..].iter().map(|&end| lower.values[end - 1]).collect();
    time(|| {
        ldl.factor(lower, &diagonal).expect("the matrix is quasidefinite");
        (0..SOLVES).for_each(|_| ldl.solve(black_box(&mut vec![1.0; diagonal.len()])));
    })
}

fn faer_dense(lower: &Csr) -> f64 {
    let n = lower.rows();
    time(|| {
        let mut matrix = Mat::<f64>::zeros(n, n);
        lower
            .iter()
            .enumerate()
            .for_each(|(i, row)| row.iter().for_each(|(j, value)| matrix[(i, j)] = value));
        let factors = matrix.lblt(Side::Lower);
        (0..SOLVES).for_each(|_| factors.solve_in_place(black_box(&mut Mat::<f64>::ones(n, 1))));
    })
}

fn faer_simplicial(lower: &Csr) -> f64 {
    let (n, starts) = (lower.rows(), lower.starts.iter().map(|&start| start as u32).collect::<Vec<_>>());
    let pattern = SymbolicSparseColMatRef::new_checked(n, n, &starts, None, &lower.columns);
    let supernodal_flop_ratio_threshold = SupernodalThreshold::FORCE_SIMPLICIAL;
    let parameters = CholeskySymbolicParams { supernodal_flop_ratio_threshold, ..Default::default() };
    let symbolic =
        factorize_symbolic_cholesky(pattern, Side::Upper, Default::default(), parameters).expect("it fits");
    let scratch = symbolic.factorize_numeric_ldlt_scratch::<f64>(Par::Seq, Default::default());
    let mut scratch = MemBuffer::new(scratch.or(symbolic.solve_in_place_scratch::<f64>(1, Par::Seq)));
    let (matrix, mut values) = (SparseColMatRef::new(pattern, &lower.values), vec![0.0; symbolic.len_val()]);
    time(|| {
        let stack = MemStack::new(&mut scratch);
        let factors = symbolic
            .factorize_numeric_ldlt(
                &mut values,
                matrix,
                Side::Upper,
                Default::default(),
                Par::Seq,
                stack,
                Default::default(),
            )
            .expect("the matrix is quasidefinite");
        for _ in 0..SOLVES {
            factors.solve_in_place_with_conj(Conj::No, black_box(Mat::ones(n, 1).as_mut()), Par::Seq, stack);
        }
    })
}

fn main() {
    let report =
        |name: &str, ours: f64, faer: f64| println!("{name:24} {ours:9.1} {faer:9.1} {:6.2}", faer / ours);
    println!("{:24} {:>9} {:>9} {:>6}", "matrix", "imela, µs", "faer, µs", "ratio");
    let ball = kkt(32, 16, (0..32).map(|i| vec![i / 2, 16 + i / 2]).chain([(16..32).collect()]));
    report("l1 ball, 65 unknowns", ours(&ball, Ldl::dense()), faer_dense(&ball));
    let chain = kkt(12_000, 0, (0..11_994).filter(|i| i % 6 < 4).map(|i| vec![i, i + 2, i + 6]));
    let factors = kkt(4_000, 0, (0..30).map(|_| (0..4_000).collect()));
    for (name, lower) in [("trajectory, 20,000", chain), ("30 dense rows, 4,030", factors)] {
        report(name, ours(&lower, Ldl::sparse(&lower)), faer_simplicial(&lower));
    }
}
