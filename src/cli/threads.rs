//! The command's pool of threads.

use std::num::NonZeroU16;
use std::thread;
use std::time::{Duration, Instant};

use rayon::{ThreadPoolBuilder, Yield};

use crate::solve::Error;

/// Threads beyond this only cost memory and time to start, on any machine.
const MAX_THREADS: u16 = 1024;
/// How long one worker spins without finding work, and in all.
const SPIN_TIME: [Duration; 2] = [Duration::from_millis(25), Duration::from_millis(500)];

/// Makes the calling thread one of a pool, so that short parallel steps do not wait for it to wake.
pub fn start(count: Option<NonZeroU16>) -> Result<(), Error> {
    let pool = ThreadPoolBuilder::new()
        .num_threads(count.map_or(0, |count| count.get().min(MAX_THREADS).into()))
        .use_current_thread()
        .start_handler(|index| {
            if index == 1 {
                spin()
            }
        });
    // Unlike the global pool, this one is ready before its threads have run. It lasts as long as the process.
    pool.build().map(std::mem::forget).map_err(|error| Error::plain(format!("cannot start threads: {error}")))
}

/// The parallel steps of a short solve are over before an idle core has woken. So one worker
/// spins between them, yielding to any other process.
fn spin() {
    let (began, mut last) = (Instant::now(), Instant::now());
    while last.elapsed() < SPIN_TIME[0] && began.elapsed() < SPIN_TIME[1] {
        match rayon::yield_now() {
            Some(Yield::Executed) => last = Instant::now(),
            _ => thread::yield_now(),
        }
    }
}
