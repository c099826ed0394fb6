use nalgebra::{DMatrix, DVector};

use super::*;
use crate::linalg::{Random, Symmetric};

#[test]
fn inertia_and_solutions_match_an_eigendecomposition() {
    let mut random = Random::new(2);
    for (n, density) in [(1, 1.0), (7, 0.5), (60, 0.05), (60, 0.9), (200, 0.01), (250, 0.9)] {
        let (mut lower, mut full) = (Csr::default(), DMatrix::zeros(n, n));
        let pick = |i: usize| [3.0, -4.0, 5.0, f64::INFINITY][i % 4] * (1.0 + density * n as f64 / 4.0);
        let diagonal: Vec<f64> = (0..n).map(pick).collect();
        for i in 0..n {
            for j in 0..i {
                if random.between(0.0, 1.0) < density {
                    let value = random.between(-1.0, 1.0);
                    lower.push(j, value);
                    (full[(i, j)], full[(j, i)]) = (value, value);
                }
            }
            lower.push(i, 0.0);
            lower.end_row();
            full[(i, i)] = diagonal[i];
        }
        let kept: Vec<usize> = (0..n).filter(|&i| diagonal[i].is_finite()).collect();
        let full = full.select_rows(&kept).select_columns(&kept);
        let negative = full.symmetric_eigenvalues().iter().filter(|&&value| value < 0.0).count();
        let right = DVector::from_vec(random.direction(n));
        for mut ldl in [Ldl::dense(), Ldl::sparse(&lower, |i| i % 8 == 3)] {
            assert_eq!(ldl.factor(&lower, &diagonal, negative), Some(negative));
            let mut x = right.clone();
            ldl.solve(x.as_mut_slice());
            assert!((&full * x.select_rows(&kept) - right.select_rows(&kept)).amax() < 1e-10);
            assert!((0..n).all(|i| kept.contains(&i) || x[i] == 0.0));
        }
    }
}

#[test]
fn pivoting_copes_with_any_diagonal() {
    let mut random = Random::new(7);
    for case in 0..300 {
        let (n, density) = (2 + case % 30, [1.0, 0.6, 0.3][case % 3]);
        let (mut lower, mut full) = (Csr::default(), DMatrix::zeros(n, n));
        for i in 0..n {
            for j in 0..=i {
                // The entry beside the diagonal keeps the pattern from being singular.
                let is_filled = j + 1 == i || j == 0 || random.between(0.0, 1.0) < density;
                let value = if is_filled { random.between(-1.0, 1.0) } else { 0.0 };
                (full[(i, j)], full[(j, i)]) = (value, value);
                lower.push(j, value);
            }
            lower.end_row();
            full[(i, i)] *= [1.0, 1e-9, 1e-3, 0.0][if i == 0 { 0 } else { (i + case / 3) % 4 }];
        }
        let negative = full.symmetric_eigenvalues().iter().filter(|&&value| value < 0.0).count();
        let (mut ldl, right) = (Ldl::dense(), DVector::from_vec(random.direction(n)));
        assert_eq!(ldl.factor(&lower, full.diagonal().as_slice(), negative), Some(negative), "case {case}");
        let mut x = right.clone();
        ldl.solve(x.as_mut_slice());
        assert!((&full * &x - right).amax() < 1e-13 * x.amax().max(1.0), "case {case}");
    }
}

#[test]
fn a_singular_matrix_has_no_inertia() {
    let lower = Csr { starts: vec![0, 1, 3], columns: vec![0, 0, 1], values: vec![0.0, 2.0, 0.0] };
    assert_eq!(Ldl::dense().factor(&lower, &[1.0, 4.0], 2), None);
    assert_eq!(Ldl::dense().factor(&lower, &[0.0, 0.0], 2), Some(1));
}

/// The lower triangle with these off-diagonal entries in each row, and a diagonal that dominates them. Every
/// third is negative, so that is the inertia.
fn dominant(n: usize, columns: impl Fn(usize) -> Vec<usize>) -> (Csr, Vec<f64>) {
    let (mut random, mut lower, mut diagonal) = (Random::new(3), Csr::default(), vec![1.0; n]);
    for i in 0..n {
        for j in columns(i) {
            lower.push(j, random.between(-1.0, 1.0));
            [i, j].into_iter().for_each(|k| diagonal[k] += 1.0);
        }
        lower.push(i, 0.0);
        lower.end_row();
    }
    diagonal.iter_mut().step_by(3).for_each(|entry| *entry = -*entry);
    (lower, diagonal)
}

fn mesh(side: usize, dimensions: u32) -> (Csr, Vec<f64>) {
    let strides = || (0..dimensions).rev().map(|axis| side.pow(axis));
    dominant(side.pow(dimensions), |i| {
        strides().filter(|step| i / step % side > 0).map(|step| i - step).collect()
    })
}

/// Checks the inertia and the residual, and returns the solution.
fn solved((lower, diagonal): &(Csr, Vec<f64>)) -> Vec<f64> {
    let (n, mut ldl) = (diagonal.len(), Ldl::sparse(lower, |_| false));
    // The second factorisation finds the first one's numbers in its workspace.
    assert_eq!(ldl.factor(lower, &vec![1e4; n], 0), Some(0));
    assert!(ldl.factor(lower, diagonal, 5).is_some_and(|found| found > 5));
    assert_eq!(ldl.factor(lower, diagonal, n), Some(n.div_ceil(3)));
    let right = Random::new(4).direction(n);
    let mut x = right.clone();
    ldl.solve(&mut x);
    let product = Symmetric::new(lower.clone()).times(diagonal, &x);
    assert!(product.iter().zip(right).all(|(product, right)| (product - right).abs() < 1e-13));
    x
}

#[test]
fn subtrees_and_strips_give_the_same_bits_on_any_number_of_threads() {
    for matrix in [mesh(80, 2), dominant(360, |i| (if i < 60 { i - i % 30 } else { 0 }..i).collect())] {
        let on = |threads| {
            rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| solved(&matrix))
        };
        assert!(on(1) == on(3));
    }
    assert!(sparse::Sparse::new(&mesh(80, 2).0, &[false; 6400]).multifrontal.symbolic.subtrees.len() > 1);
}

#[test]
fn dense_rows_and_forests_are_solved() {
    solved(&dominant(120, |i| if i < 100 { vec![] } else { (0..100).filter(|j| (i * j) % 7 > 0).collect() }));
    solved(&dominant(330, |i| if i < 300 { vec![] } else { (0..300).collect() }));
    solved(&dominant(100, |i| (i - i % 5..i).filter(|_| i > 20).collect()));
    solved(&mesh(300, 1));
}

#[test]
fn a_zero_pivot_is_singular_without_pivoting() {
    let (lower, _) = mesh(200, 1);
    assert_eq!(Ldl::sparse(&lower, |_| false).factor(&lower, &[0.0; 200], 200), None);
}

#[test]
fn nested_dissection_is_chosen_where_it_saves_work() {
    // The pattern of Maros and Mészáros's CVXQP problems.
    let (n, multiples) = (2000, |i: usize| [1, 2, 3].map(|k| (k * i - 1) % 2000));
    let mut columns = vec![std::collections::BTreeSet::new(); n];
    for clique in (1..=n).map(multiples) {
        clique.into_iter().for_each(|i| columns[i].extend(clique.into_iter().filter(|&j| j < i)));
    }
    let (lower, _) = dominant(n, |i| columns[i].iter().copied().collect());
    let work = |threshold: f64| {
        let (_, ordering) = ordering::Graph::new(&lower, &vec![false; n]).order_dissecting_from(threshold);
        ordering.work()
    };
    assert!(work(0.0) < 0.9 * work(f64::INFINITY));
}
