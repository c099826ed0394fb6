//! The command's allocator.

use std::alloc::{GlobalAlloc, Layout, System};
use std::io::{self, Write};
use std::sync::LazyLock;

use mimalloc::MiMalloc;

use super::Exit;
use crate::resources::memory;

/// mimalloc, which keeps freed pages, so that large arrays do not fault in again and again. It claims
/// address space by the gigabyte, so under a cap on that the system's allocator serves instead.
///
/// Large needs are [reserved](memory::reserve) by estimate. If an allocation fails all the same, this
/// ends the command with an error where Rust would abort it.
pub struct Allocator;

static IS_CAPPED: LazyLock<bool> = LazyLock::new(is_capped);

// SAFETY: Each method passes its arguments to an allocator with the same contract, and returns the result
// unchanged. Which one never changes, and neither `is_capped` nor `checked` allocates or unwinds.
unsafe impl GlobalAlloc for Allocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        checked(unsafe { inner().alloc(layout) }, layout.size())
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        checked(unsafe { inner().alloc_zeroed(layout) }, layout.size())
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        checked(unsafe { inner().realloc(block, layout, size) }, size)
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        unsafe { inner().dealloc(block, layout) }
    }
}

#[inline]
fn inner() -> &'static dyn GlobalAlloc {
    if *IS_CAPPED { &System } else { &MiMalloc }
}

#[cfg(target_os = "linux")]
fn is_capped() -> bool {
    use rustix::process::{Resource, getrlimit};
    [Resource::As, Resource::Data].into_iter().any(|resource| getrlimit(resource).current.is_some())
}

#[cfg(not(target_os = "linux"))]
fn is_capped() -> bool {
    false
}

#[inline]
fn checked(block: *mut u8, size: usize) -> *mut u8 {
    if block.is_null() && !memory::is_probing() { refuse(size) } else { block }
}

#[cold]
fn refuse(size: usize) -> ! {
    let megabytes = size.div_ceil(1 << 20);
    _ = writeln!(
        io::stderr(),
        "error: out of memory: the model needs another {megabytes} MB, which is not free"
    );
    signal_hook::low_level::exit(Exit::BadInput as i32)
}
