//! Times whole runs with the command's heap tuning and with glibc's defaults: `cargo bench --bench heap`.
//! Each run is a fresh process that compiles and solves a logistic regression.

#[cfg(all(target_os = "linux", target_env = "gnu"))]
#[path = "../src/cli/heap.rs"]
mod heap;

use std::process::Command;
use std::time::Instant;

const MODEL: &str = "
    param n = 1
    param X[i in 1..n, j in 1..50] = (i * j + i) % 17 - 8
    param y[i in 1..n] = 2 * (i % 3 == 0) - 1
    var w[50]
    minimize mean(softplus(-y * (X @ w))) + 0.01 * sumsq(w)";

fn run(rows: f64, is_tuned: bool) {
    if is_tuned {
        #[cfg(all(target_os = "linux", target_env = "gnu"))]
        {
            heap::prepare();
            heap::share();
        }
    }
    let solution = imela::Model::new(MODEL).set("n", rows).solve().expect("the model is valid");
    assert_eq!(solution.status(), imela::Status::Solved);
}

fn main() {
    if let [_, rows, heap] = &std::env::args().collect::<Vec<_>>()[..] {
        return run(rows.parse().expect("a number of rows"), heap == "tuned");
    }
    println!("{:>6} {:>10} {:>12} {:>6}", "rows", "tuned, ms", "default, ms", "saved");
    for rows in ["5000", "40000"] {
        let time = |heap| {
            let (mut command, began) =
                (Command::new(std::env::current_exe().expect("a path")), Instant::now());
            assert!(command.args([rows, heap]).status().expect("it starts").success());
            1e3 * began.elapsed().as_secs_f64()
        };
        let least = |[a, b]: [f64; 2], _| [a.min(time("tuned")), b.min(time("default"))];
        let [tuned, default] = (0..15).fold([f64::INFINITY; 2], least);
        println!("{rows:>6} {tuned:10.1} {default:12.1} {:5.0}%", 100.0 * (1.0 - tuned / default));
    }
}
