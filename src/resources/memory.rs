//! Whether memory can be had, asked before it is taken.
//!
//! A need is held against what is still free, so all that the process holds already is counted.

use std::cell::Cell;
use std::fs;
use std::path::Path;
use std::time::{Duration, Instant};

/// A smaller need is not worth asking about.
pub const MIN_CHECKED: usize = 32 << 20;
/// An answer holds for this long, in which little memory can be filled.
const ANSWER_LASTS: Duration = Duration::from_millis(10);

/// A need that cannot be met.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum OutOfMemory {
    #[error("out of memory: {purpose} needs about {} MB more, and only {} MB is free", .needed >> 20, .free >> 20)]
    Short { purpose: &'static str, needed: usize, free: usize },
    #[error("out of memory: {0} is too large")]
    Exhausted(&'static str),
}

thread_local! {
    /// How much was last found to be free, and when.
    static LAST_ANSWER: Cell<Option<(usize, Instant)>> = const { Cell::new(None) };
    static IS_PROBING: Cell<bool> = const { Cell::new(false) };
}

/// Unwinds to [`catch`] unless `needed` more bytes are free. `purpose` is the subject of the message.
#[inline]
pub fn reserve(needed: usize, purpose: &'static str) {
    if needed >= MIN_CHECKED {
        check(needed, purpose);
    }
}

/// Unwinds to [`catch`], for a need of unknown size that was not met or that 32 bits cannot index.
pub fn exhausted(purpose: &'static str) -> ! {
    std::panic::resume_unwind(Box::new(OutOfMemory::Exhausted(purpose)))
}

/// Runs `work`, which ends at the first [`reserve`] that fails.
pub fn catch<T>(work: impl FnOnce() -> T) -> Result<T, OutOfMemory> {
    super::catch(work)
}

/// Whether this thread only allocates to see if it can, and expects that to fail.
pub fn is_probing() -> bool {
    IS_PROBING.get()
}

fn check(needed: usize, purpose: &'static str) {
    if LAST_ANSWER.get().is_some_and(|(free, when)| needed <= free && when.elapsed() < ANSWER_LASTS) {
        return;
    }
    // Asking for a little more spares the next question of a need that grows.
    let free = allocatable(needed.saturating_add(needed / 8).min(physically_free()));
    LAST_ANSWER.set(Some((free, Instant::now())));
    if free < needed {
        super::throw(OutOfMemory::Short { purpose, needed, free });
    }
}

/// How much of `wanted` the allocator grants, which a cap on the address space limits. No page is touched.
fn allocatable(wanted: usize) -> usize {
    let (mut blocks, mut granted) = (Vec::<Vec<u8>>::new(), 0);
    IS_PROBING.set(true);
    while granted < wanted {
        let (mut block, size) = (Vec::new(), (wanted - granted).min(MIN_CHECKED.max(granted / 16)));
        if blocks.try_reserve(1).and_then(|()| block.try_reserve_exact(size)).is_err() {
            break;
        }
        blocks.push(block);
        granted += size;
    }
    IS_PROBING.set(false);
    std::hint::black_box(blocks);
    granted
}

/// Linux grants memory that it does not have, and kills the process that uses it. This is what the
/// machine and the process's control groups have left. Elsewhere it is unlimited.
fn physically_free() -> usize {
    let machine = fs::read_to_string("/proc/meminfo").ok().and_then(|info| {
        field(&info, "MemAvailable:")?.checked_add(field(&info, "SwapFree:")?)?.checked_mul(1024)
    });
    let groups = fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    let groups = groups.lines().filter_map(|line| free_in_group(Path::new("/sys/fs/cgroup"), line));
    groups.chain(machine).min().unwrap_or(usize::MAX)
}

/// The least that is left in the control group on a line of `/proc/self/cgroup`, or in one above it.
/// Cached files do not count as used.
fn free_in_group(root: &Path, line: &str) -> Option<usize> {
    let (root, path, limit, used) = match line.split_once(':')?.1.split_once(":/")? {
        ("", path) => (root.into(), path, "memory.max", "anon"),
        ("memory", path) => (root.join("memory"), path, "memory.limit_in_bytes", "total_rss"),
        _ => return None,
    };
    let free = |group: &Path| {
        let read = |name| fs::read_to_string(root.join(group).join(name)).ok();
        let limit: usize = read(limit)?.trim().parse().ok()?;
        Some(limit.saturating_sub(field(&read("memory.stat")?, used)?))
    };
    Path::new(path).ancestors().filter_map(free).min()
}

/// The number after `key`, which begins a line.
fn field(text: &str, key: &str) -> Option<usize> {
    text.lines().find_map(|line| {
        let mut words = line.split_whitespace();
        words.next().filter(|&first| first == key).and_then(|_| words.next()?.parse().ok())
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_absurd_need_is_refused_with_its_purpose() {
        assert_eq!(catch(|| reserve(MIN_CHECKED, "a little")), Ok(()));
        let refusal = catch(|| reserve(usize::MAX, "the factor")).unwrap_err().to_string();
        assert!(refusal.starts_with("out of memory: the factor needs"), "{refusal}");
    }

    #[test]
    fn the_tightest_control_group_counts() {
        let root = tempfile::tempdir().unwrap();
        for (group, file, limit, stat) in [
            ("a", "memory.max", "1000\n", "anon_thp 5\nanon 900\nfile 70\n"),
            ("a/b", "memory.max", "500\n", "anon 200\n"),
            ("a/b/c", "memory.max", "max\n", "anon 100\n"),
            ("memory", "memory.limit_in_bytes", "64\n", "rss 1\ntotal_rss 4\n"),
        ] {
            let folder = root.path().join(group);
            fs::create_dir_all(&folder).unwrap();
            fs::write(folder.join(file), limit).unwrap();
            fs::write(folder.join("memory.stat"), stat).unwrap();
        }
        let free = ["0::/a/b/c", "7:memory:/elsewhere", "3:cpu:/a"].map(|it| free_in_group(root.path(), it));
        assert_eq!(free, [Some(100), Some(60), None]);
    }
}
