//! The command's heap under glibc, whose defaults suit a process that lives long.
//!
//! They map and unmap each large array, and its page faults then take half the time of a large
//! model. A heap that keeps what is freed, on huge pages, has almost none. `benches/heap.rs`
//! measures the gain.

/// How much of the heap is on huge pages, once it is used. In a virtual machine a fresh huge page
/// can cost the host far more than it saves, so there is a cap on that loss.
const HUGE: usize = 64 << 20;
/// The usual size of a huge page.
const PAGE: usize = 2 << 20;

/// Call it before any thread starts. Each step may fail, which only costs time.
pub fn prepare() {
    // SAFETY: The block is never read or written, nor used after it is shrunk. The advice covers a
    // range inside it, and does not change what memory holds.
    unsafe {
        libc::mallopt(libc::M_MMAP_MAX, 0);
        libc::mallopt(libc::M_TRIM_THRESHOLD, -1);
        let block = libc::malloc(HUGE);
        if !block.is_null() {
            let first = block.cast::<u8>().map_addr(|address| address.next_multiple_of(PAGE));
            libc::madvise(first.cast(), HUGE - PAGE, libc::MADV_HUGEPAGE);
            // What lies before the first huge page stays taken, so that the heap goes on from there.
            std::hint::black_box(libc::realloc(block, first.addr() - block.addr()));
        }
    }
}

/// Lets all threads use that heap. It suits one solve, whose threads allocate seldom, but many
/// solves at once would wait for each other.
pub fn share() {
    // SAFETY: It only sets a number that the allocator reads.
    unsafe { libc::mallopt(libc::M_ARENA_MAX, 1) };
}
