//! The value and gradient of a logistic loss, from the compiled model and from loops fused by hand.
//!
//! `cargo bench --bench gradient -- FILE` takes a LIBSVM file of 0/1 features, such as a9a. Without
//! one, it makes up data of the same shape.

#[path = "../src/autodiff/lanes.rs"]
mod lanes;

use std::error::Error;
use std::fmt::Write;
use std::hint::black_box;
use std::time::Instant;

use imela::Model;
use multiversion::multiversion;

const MODEL: &str = r#"
    data D = libsvm("")
    var w[cols(D.X)]
    minimize mean(softplus(-D.y * (D.X @ w)))"#;
const BLOCK: usize = 256;

/// Rows in compressed form, each already multiplied by minus its label.
#[derive(Default)]
struct Data {
    starts: Vec<usize>,
    columns: Vec<u32>,
    values: Vec<f64>,
    /// The same with narrow indices and one sign a row.
    narrow: Vec<u16>,
    signs: Vec<f64>,
}

fn made_up() -> String {
    let (mut rng, mut text) = (fastrand::Rng::with_seed(0), String::new());
    for _ in 0..32_561 {
        text += if rng.bool() { "1" } else { "-1" };
        (0..14).for_each(|group| {
            write!(text, " {}:1", 1 + 9 * group + (9.0 * rng.f64().powi(3)) as usize).unwrap_or_default()
        });
        text += "\n";
    }
    text
}

fn parse(text: &str) -> Result<Data, Box<dyn Error>> {
    let mut data = Data { starts: vec![0], ..Data::default() };
    for line in text.lines() {
        let mut words = line.split_whitespace();
        let sign = -words.next().ok_or("a blank line")?.parse::<f64>()?;
        for word in words {
            let column = word.strip_suffix(":1").ok_or("a feature that is not 1")?.parse::<u16>()? - 1;
            data.columns.push(column.into());
            data.narrow.push(column);
            data.values.push(sign);
        }
        data.signs.push(sign);
        data.starts.push(data.columns.len());
    }
    Ok(data)
}

/// One pass: a block of products, the vectorised loss and its slope, then the transposed products.
#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl", "x86_64+avx2"))]
fn fused<const NARROW: bool>(data: &Data, w: &[f64], gradient: &mut [f64]) -> f64 {
    gradient.fill(0.0);
    let (mut losses, mut u, rows) = ([0.0; BLOCK], [0.0; BLOCK], data.signs.len());
    for first in (0..rows).step_by(BLOCK) {
        let u = &mut u[..BLOCK.min(rows - first)];
        for (i, u) in (first..).zip(&mut *u) {
            let row = data.starts[i]..data.starts[i + 1];
            *u = if NARROW {
                data.signs[i] * data.narrow[row].iter().map(|&j| w[usize::from(j)]).sum::<f64>()
            } else {
                data.columns[row.clone()].iter().zip(&data.values[row]).map(|(&j, a)| a * w[j as usize]).sum()
            };
        }
        for (u, loss) in u.iter_mut().zip(&mut losses) {
            let e = lanes::exp(-u.abs());
            *loss += u.max(0.0) + lanes::ln_1p(e);
            *u = if *u > 0.0 { 1.0 } else { e } / ((1.0 + e) * rows as f64);
        }
        for (i, slope) in (first..).zip(&*u) {
            let (row, signed) = (data.starts[i]..data.starts[i + 1], slope * data.signs[i]);
            if NARROW {
                data.narrow[row].iter().for_each(|&j| gradient[usize::from(j)] += signed);
            } else {
                data.columns[row.clone()]
                    .iter()
                    .zip(&data.values[row])
                    .for_each(|(&j, a)| gradient[j as usize] += slope * a);
            }
        }
    }
    losses.iter().sum::<f64>() / rows as f64
}

/// The least time of many evaluations, in milliseconds, with the value and gradient of the last.
fn measure(n: usize, evaluate: &mut dyn FnMut(&[f64], &mut [f64]) -> f64) -> (f64, Vec<f64>) {
    let (mut least, mut result) = (f64::INFINITY, vec![0.0; n + 1]);
    for round in 0..300 {
        let w: Vec<f64> = (0..n).map(|j| 0.3 * ((j + round) as f64).sin()).collect();
        let began = Instant::now();
        result[n] = evaluate(black_box(&w), &mut result[..n]);
        least = least.min(began.elapsed().as_secs_f64() * 1e3);
    }
    (least, result)
}

fn main() -> Result<(), Box<dyn Error>> {
    let folder = tempfile::tempdir()?;
    let path = match std::env::args().skip(1).find(|argument| !argument.starts_with('-')) {
        Some(path) => std::fs::canonicalize(path)?,
        None => {
            std::fs::write(folder.path().join("data"), made_up())?;
            folder.path().join("data")
        }
    };
    let data = parse(&std::fs::read_to_string(&path)?)?;
    let n = data.columns.iter().max().map_or(0, |&last| last as usize + 1);
    let model = Model::new(MODEL.replace("\"\"", &format!("\"{}\"", path.display())));
    let compiled = |threads: usize| -> Result<(f64, Vec<f64>), Box<dyn Error>> {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build()?;
        Ok(pool.install(|| imela::with_objective(&model, |evaluate| measure(n, evaluate)))?)
    };
    let rows = [
        ("fused by hand", measure(n, &mut |w, gradient| fused::<false>(&data, w, gradient))),
        ("the same, for 0/1 data only", measure(n, &mut |w, gradient| fused::<true>(&data, w, gradient))),
        ("compiled model, one thread", compiled(1)?),
        ("compiled model, two threads", compiled(2)?),
    ];
    let (floor, expected) = &rows[0].1;
    for (name, (time, result)) in &rows {
        assert!(result.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-11), "{name} disagrees");
        println!("{name:30}{time:8.3} ms {:6.2} times the first", time / floor);
    }
    Ok(())
}
