//! Parallel runs, each on one thread, so that their times can be compared.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::{ThreadPool, ThreadPoolBuildError, ThreadPoolBuilder};

/// Within one shared pool, a run that waits for a block of a sum would steal another whole run.
pub struct WorkerPool(Vec<ThreadPool>);

impl WorkerPool {
    /// As many workers as the current pool has threads.
    pub fn new() -> Result<Self, ThreadPoolBuildError> {
        let worker = |_| ThreadPoolBuilder::new().num_threads(1).build();
        (0..rayon::current_num_threads()).map(worker).collect::<Result<_, _>>().map(Self)
    }

    /// The results, in the order of the jobs.
    pub fn map<J: Sync, R: Send + Sync>(&self, jobs: &[J], work: impl Fn(&J) -> R + Sync) -> Vec<R> {
        let (next, results) = (AtomicUsize::new(0), jobs.iter().map(|_| OnceLock::new()).collect::<Vec<_>>());
        let take_jobs = || {
            let indices = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
            for index in indices.take_while(|&index| index < jobs.len()) {
                results[index].get_or_init(|| work(&jobs[index]));
            }
        };
        std::thread::scope(|scope| {
            for worker in self.0.iter().take(jobs.len()) {
                scope.spawn(|| worker.install(take_jobs));
            }
        });
        results.into_iter().filter_map(OnceLock::into_inner).collect()
    }
}
