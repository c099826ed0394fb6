//! The command's pool of threads.

use std::num::NonZeroU16;
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use rayon::{ThreadPoolBuilder, Yield};

use crate::api::Error;

/// Threads beyond this only cost memory and time to start, on any machine.
const MOST_THREADS: u16 = 1024;
/// How long one thread keeps looking for work at first.
const AWAKE: Duration = Duration::from_millis(25);

/// Makes the calling thread one of a pool, so that short parallel steps do not wait for it to wake.
pub fn start(count: Option<NonZeroU16>) -> Result<(), Error> {
    let pool = ThreadPoolBuilder::new()
        .num_threads(count.map_or(0, |count| count.get().min(MOST_THREADS).into()))
        .use_current_thread()
        .start_handler(|index| {
            if index == 1 {
                stay_awake()
            }
        })
        .spawn_handler(|worker| thread::Builder::new().spawn(|| worker.run()).map(|it| move_away(&it)));
    // Unlike the global pool, this one is ready before its threads have run. It lasts as long as the process.
    pool.build().map(std::mem::forget).map_err(|error| Error::plain(format!("cannot start threads: {error}")))
}

/// The parallel steps of a short solve are over before an idle core has woken. So one thread does
/// not sleep between them, though it gives way to any other process.
fn stay_awake() {
    let began = Instant::now();
    while began.elapsed() < AWAKE {
        if rayon::yield_now() != Some(Yield::Executed) {
            thread::yield_now();
        }
    }
}

/// Moves a new thread off the core that this one is on, and then leaves it free to go anywhere.
///
/// In a virtual machine, Linux may take an idle core for a busy one, and start a thread on the core of
/// its parent. The two then take turns there for longer than most solves last.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
fn move_away(thread: &JoinHandle<()>) {
    use std::os::unix::thread::JoinHandleExt;

    let size = size_of::<libc::cpu_set_t>();
    // SAFETY: All zeros is a valid set, each call is given its true size, and the core's number is
    // within it. The handle keeps the thread's id valid. An empty set is refused, and changes nothing.
    unsafe {
        let mut all = std::mem::zeroed();
        let own = usize::try_from(libc::sched_getcpu()).ok().filter(|&own| own < 8 * size);
        if let (Some(own), 0) = (own, libc::sched_getaffinity(0, size, &mut all)) {
            let mut others = all;
            libc::CPU_CLR(own, &mut others);
            libc::pthread_setaffinity_np(thread.as_pthread_t(), size, &others);
            libc::pthread_setaffinity_np(thread.as_pthread_t(), size, &all);
        }
    }
}

#[cfg(not(all(target_os = "linux", target_env = "gnu")))]
fn move_away(_: &JoinHandle<()>) {}
