//! Time limits, Ctrl-C and memory, for every phase of a solve.
//!
//! Long work calls [`checkpoint`] now and then, and [`memory::reserve`] before it takes much memory.
//! If the work must end, these unwind to the nearest [`within`] or [`memory::catch`], as cancellation
//! does in rust-analyzer, so no kernel has to return an error. It is not a panic: no hook runs and
//! nothing is printed. In a build with `panic = "abort"` they do nothing.

pub mod memory;

use std::any::Any;
use std::cell::{Cell, RefCell};
use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

/// The methods stop by themselves between iterations, with a complete result. They get this long to do so.
const GRACE: Duration = Duration::from_millis(400);
const POLL_INTERVAL: Duration = Duration::from_millis(20);
/// The items of a cheap loop between two checkpoints.
const STRIDE: usize = 1 << 8;

/// Why work was cancelled.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cancelled {
    TimeLimit,
    Interrupt,
}

/// When work must end, if ever.
pub type Deadline = Option<Instant>;

thread_local! {
    /// That of the innermost [`within`]. Outside any, work is never cancelled.
    static DEADLINE: Cell<Option<Deadline>> = const { Cell::new(None) };
    static WATCHED: RefCell<Option<Interrupt>> = const { RefCell::new(None) };
}

/// Interrupts the threads that watch it, and no others, for a host that runs several solves at once.
#[derive(Clone, Debug, Default)]
pub struct Interrupt(Arc<OnceLock<Instant>>);

impl Interrupt {
    /// From now on, it can cancel this thread's work.
    pub fn watch(&self) {
        WATCHED.set(Some(self.clone()));
    }

    /// Cancels the work of the threads that watch it, after the usual grace.
    pub fn raise(&self) {
        self.0.get_or_init(Instant::now);
    }

    /// Whether it was raised, on any thread.
    pub fn is_raised(&self) -> bool {
        self.0.get().is_some()
    }
}

static INTERRUPT: OnceLock<Arc<AtomicBool>> = OnceLock::new();
static INTERRUPT_SEEN: OnceLock<Instant> = OnceLock::new();

/// The flag that interrupts all work in the process. Only the command sets it.
pub fn interrupt_flag() -> Arc<AtomicBool> {
    INTERRUPT.get_or_init(Arc::default).clone()
}

pub fn is_interrupted() -> bool {
    INTERRUPT.get().is_some_and(|flag| flag.load(Ordering::Relaxed))
}

pub fn deadline(began: Instant, limit: Option<Duration>) -> Deadline {
    began.checked_add(limit?)
}

/// Runs `work`, which is cancelled at a checkpoint on this thread after the deadline or an interrupt.
/// What it was changing may then be half done.
pub fn within<T>(deadline: Deadline, work: impl FnOnce() -> T) -> Result<T, Cancelled> {
    let _outer = Scope::current();
    DEADLINE.set(Some(deadline));
    catch(work)
}

/// Lets `work` keep this thread's deadline and interrupt on another thread.
pub fn inherit<T, U>(work: impl Fn(T) -> U) -> impl Fn(T) -> U {
    let own = Scope::current();
    move |item| {
        let _outer = Scope::current();
        own.enter();
        work(item)
    }
}

/// What can cancel a thread's work. Dropping it makes that hold again.
struct Scope(Option<Deadline>, Option<Interrupt>);

impl Scope {
    fn current() -> Self {
        Self(DEADLINE.get(), WATCHED.with_borrow(Clone::clone))
    }

    fn enter(&self) {
        DEADLINE.set(self.0);
        WATCHED.set(self.1.clone());
    }
}

impl Drop for Scope {
    fn drop(&mut self) {
        self.enter();
    }
}

/// Like [`within`], under the deadline that holds already. It lets a caller save what it has so far.
pub fn cancellable<T>(work: impl FnOnce() -> T) -> Result<T, Cancelled> {
    catch(work)
}

/// Unwinds if the work is cancelled. Once it has, so does every later one under the same deadline.
pub fn checkpoint() {
    let Some(deadline) = DEADLINE.get() else { return };
    if interrupted_at().is_some_and(|when| when.elapsed() >= GRACE) {
        throw(Cancelled::Interrupt);
    } else if deadline.is_some_and(|deadline| deadline.elapsed() >= GRACE) {
        throw(Cancelled::TimeLimit);
    }
}

fn interrupted_at() -> Option<Instant> {
    match is_interrupted() {
        true => Some(*INTERRUPT_SEEN.get_or_init(Instant::now)),
        false => WATCHED.with_borrow(|watched| watched.as_ref()?.0.get().copied()),
    }
}

/// A [`checkpoint`] for the item at `index` of a loop whose items are cheap.
#[inline]
pub fn checkpoint_at(index: usize) {
    if index % STRIDE == STRIDE - 1 {
        checkpoint();
    }
}

/// Runs `work` that has no checkpoints, such as a call into another crate.
///
/// If it `is_long` and can be cancelled, it runs on a thread pool of its own while this thread keeps
/// the checkpoints. After a cancellation that pool finishes it, and drops the result.
pub fn detach<T: Send + 'static>(is_long: bool, work: impl FnOnce() -> T + Send + 'static) -> T {
    let can_interrupt = || INTERRUPT.get().is_some() || WATCHED.with_borrow(Option::is_some);
    let can_cancel = || DEADLINE.get().is_some_and(|deadline| deadline.is_some() || can_interrupt());
    let pool = || rayon::ThreadPoolBuilder::new().num_threads(rayon::current_num_threads()).build().ok();
    checkpoint();
    let Some(pool) = (is_long && can_cancel()).then(pool).flatten() else { return work() };
    let (sender, receiver) = mpsc::channel();
    pool.spawn(move || _ = sender.send(panic::catch_unwind(AssertUnwindSafe(work))));
    loop {
        match receiver.recv_timeout(POLL_INTERVAL) {
            Ok(result) => return result.unwrap_or_else(|payload| panic::resume_unwind(payload)),
            Err(RecvTimeoutError::Timeout) => checkpoint(),
            Err(RecvTimeoutError::Disconnected) => unreachable!("the job sends before it ends"),
        }
    }
}

fn throw(reason: impl Any + Send) {
    if cfg!(panic = "unwind") {
        panic::resume_unwind(Box::new(reason));
    }
}

/// Catches what was thrown as an `E`. Anything else goes on unwinding.
fn catch<T, E: Any>(work: impl FnOnce() -> T) -> Result<T, E> {
    panic::catch_unwind(AssertUnwindSafe(work))
        .map_err(|payload| *payload.downcast().unwrap_or_else(|other| panic::resume_unwind(other)))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn expired() -> Deadline {
        Some(Instant::now() - GRACE)
    }

    #[test]
    fn a_deadline_holds_only_inside_its_scope() {
        assert_eq!(within(expired(), checkpoint), Err(Cancelled::TimeLimit));
        checkpoint();
        assert_eq!(within(expired(), || within(None, checkpoint)), Ok(Ok(())));
        assert_eq!(within(None, || (within(expired(), checkpoint).is_err(), checkpoint())), Ok((true, ())));
    }

    #[test]
    fn an_interrupt_cancels_only_the_threads_that_watch_it() {
        let interrupt = Interrupt(Arc::new(OnceLock::from(Instant::now() - GRACE)));
        let watcher = std::thread::spawn(move || {
            interrupt.watch();
            within(None, checkpoint)
        });
        assert_eq!(watcher.join().unwrap(), Err(Cancelled::Interrupt));
        assert_eq!(within(None, checkpoint), Ok(()));
    }

    #[test]
    fn another_thread_inherits_the_deadline() {
        let elsewhere = || {
            let work = inherit(|()| cancellable(checkpoint));
            std::thread::scope(|scope| scope.spawn(|| (work(()), cancellable(checkpoint))).join().unwrap())
        };
        assert_eq!(within(expired(), elsewhere), Ok((Err(Cancelled::TimeLimit), Ok(()))));
    }

    #[test]
    fn detached_work_gives_its_result_or_is_left_behind() {
        let distant = deadline(Instant::now(), Some(Duration::from_secs(3600)));
        assert_eq!(within(distant, || detach(true, || 7)), Ok(7));
        let (_silent, receiver) = mpsc::channel::<()>();
        let waited = within(Some(Instant::now()), || detach(true, move || receiver.recv()));
        assert_eq!(waited, Err(Cancelled::TimeLimit));
    }

    #[test]
    #[should_panic(expected = "a bug")]
    fn a_panic_is_not_taken_for_a_cancellation() {
        _ = within(None, || panic!("a bug"));
    }
}
