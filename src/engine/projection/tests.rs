//! The direct projections and normal cones, held against the same polytopes with every facet listed.

use super::*;
use crate::linalg::{Random, vector};

const INF: f64 = f64::INFINITY;

fn polytope(bounds: &[(f64, f64)], rows: &[(Vec<f64>, f64, f64)]) -> Polytope {
    let (lower, upper) = bounds.iter().copied().unzip();
    let mut polytope = Polytope::of_box(Bounds { lower, upper });
    for (row, lower, upper) in rows {
        row.iter().enumerate().filter(|entry| *entry.1 != 0.0).for_each(|(j, &a)| polytope.rows.push(j, a));
        polytope.rows.end_row();
        polytope.row_bounds.push(*lower, *upper);
    }
    polytope
}

/// `Σ weight_j |x_j - centre_j| <= radius` in a box, as the standard form spells it and by its facets.
fn ball(bounds: &[(f64, f64)], weights: &[f64], centre: &[f64], radius: f64) -> [Polytope; 2] {
    let n = weights.len();
    let mut rows = vec![([&vec![0.0; n], weights].concat(), -INF, radius)];
    for (j, sign) in (0..n).flat_map(|j| [(j, 1.0), (j, -1.0)]) {
        let mut tie = vec![0.0; 2 * n];
        (tie[j], tie[n + j]) = (sign, -1.0);
        rows.push((tie, -INF, sign * centre[j]));
    }
    let facet = |signs: usize| {
        let row: Vec<f64> =
            (0..n).map(|j| if signs >> j & 1 == 1 { -weights[j] } else { weights[j] }).collect();
        let bound = radius + vector::dot(&row, centre);
        (row, -INF, bound)
    };
    let facets: Vec<_> = (0..1 << n).map(facet).collect();
    [polytope(&[bounds, &vec![(-INF, INF); n]].concat(), &rows), polytope(bounds, &facets)]
}

fn random_box(random: &mut Random, n: usize) -> Vec<(f64, f64)> {
    let mut end =
        |sign: f64| sign * if random.bits().is_multiple_of(3) { INF } else { random.between(0.3, 1.5) };
    (0..n).map(|_| (end(-1.0), end(1.0))).collect()
}

#[track_caller]
fn assert_close(found: &[f64], expected: &[f64]) {
    let agree =
        found.len() == expected.len() && found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-7);
    assert!(agree, "found {found:?}, expected {expected:?}");
}

/// `spelt` must be taken directly, and agree with the quadratic programme over `listed`. Its
/// multipliers must also leave, with the best ones for the bounds, just the tangent part over.
fn assert_agree(spelt: &Polytope, listed: &Polytope, random: &mut Random) {
    let n = listed.dimension();
    let (mut direct, mut general) = (Region::new(spelt, n), General::new(listed));
    assert!(matches!(direct, Region::Direct(_)));
    let y: Vec<f64> = random.direction(n).iter().map(|y| 3.0 * y).collect();
    let x = direct.project(y.clone()).unwrap();
    assert_close(&x, &general.project(&y).unwrap());

    let direction = random.direction(n);
    let Split { tangent, multipliers } = direct.split(&x, direction.clone());
    assert_close(&tangent, &general.split(&x, direction.clone()).tangent);

    let (lifted, mut rest) = (direct.lift(x), direction);
    for (i, (value, multiplier)) in spelt.rows.times(&lifted).into_iter().zip(&multipliers).enumerate() {
        assert!(spelt.row_bounds.excess(i, value).abs() < 1e-12);
        assert!(multiplier.abs() < 1e-12 || (value - spelt.row_bounds.toward(i, *multiplier)).abs() < 1e-12);
    }
    rest.resize(lifted.len(), 0.0);
    spelt.rows.add_transposed(&multipliers.iter().map(|m| -m).collect::<Vec<_>>(), &mut rest);
    tangent_box(&spelt.bounds, &lifted).project(&mut rest);
    assert_close(&[vector::norm(rest)], &[vector::norm(tangent)]);
}

#[test]
fn small_cases_match_arithmetic() {
    let mut simplex = Region::new(&polytope(&[(0.0, INF); 3], &[(vec![1.0; 3], 1.0, 1.0)]), 3);
    assert_close(&simplex.project(vec![0.9, 0.5, -1.0]).unwrap(), &[0.7, 0.3, 0.0]);
    assert_close(&simplex.split(&[0.7, 0.3, 0.0], vec![3.0, 1.0, 0.0]).tangent, &[1.0, -1.0, 0.0]);

    let mut diamond = Region::new(&ball(&[(-INF, INF); 3], &[1.0; 3], &[0.0; 3], 2.0)[0], 3);
    assert_close(&diamond.project(vec![3.0, -2.0, 0.5]).unwrap(), &[1.5, -0.5, 0.0]);
    assert_close(&diamond.split(&[2.0, 0.0, 0.0], vec![1.0, -3.0, 0.5]).tangent, &[-1.0, -1.0, 0.0]);
    assert_close(&[diamond.enclosure().diameter], &[4.0]);
}

#[test]
fn a_weighted_ball_in_a_box_agrees_with_its_facets() {
    let mut random = Random::new(1);
    for n in (1..=4).cycle().take(300) {
        let weights: Vec<f64> = (0..n).map(|_| random.between(0.5, 2.0)).collect();
        let centre: Vec<f64> = (0..n).map(|_| random.between(-0.3, 0.3)).collect();
        let [spelt, listed] = ball(&random_box(&mut random, n), &weights, &centre, random.between(0.2, 3.0));
        assert_agree(&spelt, &listed, &mut random);
    }
}

#[test]
fn boxes_cut_by_rows_that_share_no_variable_agree_with_the_programme() {
    let mut random = Random::new(2);
    for range in [(0.0, 0.0), (-INF, 0.2), (-0.1, INF), (-0.3, 0.1)].into_iter().cycle().take(300) {
        let (first, second) = (random.direction(3), random.direction(2));
        let rows = [
            ([&first[..], &[0.0; 3]].concat(), range.0, range.1),
            ([&[0.0; 4], &second[..]].concat(), 0.0, 0.0),
        ];
        let cut = polytope(&random_box(&mut random, 6), &rows[..random.bits() as usize % 3]);
        assert_agree(&cut, &cut, &mut random);
    }
}

#[test]
fn rows_that_share_a_variable_go_to_the_programme() {
    let wedge = polytope(&[(0.0, INF); 2], &[(vec![1.0, 2.0], -INF, 4.0), (vec![2.0, 1.0], -INF, 4.0)]);
    let mut region = Region::new(&wedge, 2);
    let corner = region.project(vec![5.0, 5.0]).unwrap();
    assert_close(&corner, &[4.0 / 3.0; 2]);
    let Split { tangent, multipliers } = region.split(&corner, vec![4.0, 5.0]);
    assert_close(&[tangent, multipliers].concat(), &[0.0, 0.0, 2.0, 1.0]);
    assert_close(&region.enclosure().bounds.upper, &[2.0, 2.0]);
}

#[test]
fn bounds_are_carried_from_row_to_row() {
    let rows = [
        (vec![0.0, 2.0, -1.0], 0.0, 0.0),
        (vec![-1.0, 1.0, 0.0], -INF, 0.0),
        (vec![1.0, 1.0, 0.0], -1.0, INF),
    ];
    let funnel = polytope(&[(0.0, 1.0), (-INF, INF), (-INF, INF)], &rows);
    let Bounds { lower, upper } = Region::new(&funnel, 3).enclosure().bounds;
    assert_close(&[lower, upper].concat(), &[0.0, -2.0, -4.0, 1.0, 1.0, 2.0]);
}

#[test]
fn an_enclosure_holds_every_point() {
    let mut random = Random::new(3);
    for _ in 0..100 {
        let simplex = polytope(&[(0.0, INF), (-1.0, INF), (-INF, 2.0)], &[(vec![1.0, 2.0, -0.5], 1.0, 1.0)]);
        let [diamond, _] = ball(&random_box(&mut random, 3), &[1.0, 2.0, 0.5], &[0.1, -0.2, 0.0], 1.0);
        for mut region in [Region::new(&simplex, 3), Region::new(&diamond, 3)] {
            let Enclosure { bounds, diameter } = region.enclosure();
            let [a, b] = [0, 1]
                .map(|_| region.project(random.direction(3).iter().map(|y| 50.0 * y).collect()).unwrap());
            assert!((0..3).all(|j| bounds.excess(j, a[j]).abs() < 1e-12));
            assert!(diameter.is_finite() && vector::norm((0..3).map(|j| a[j] - b[j])) <= diameter + 1e-12);
        }
    }
}
