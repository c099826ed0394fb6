//! The command's allocator.

use std::alloc::{GlobalAlloc, Layout, System};
use std::io::{self, Write};

use super::Exit;
use crate::resources::memory;

/// The system's allocator, with another end for a failure.
///
/// Large needs are reserved by estimate. If an allocation fails all the same, this
/// ends the command with an error where Rust would abort it.
pub struct Allocator;

// SAFETY: Each method passes its arguments to `System`, which has the same contract, and returns the result
// unchanged. `checked` neither allocates nor unwinds.
unsafe impl GlobalAlloc for Allocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        checked(unsafe { System.alloc(layout) }, layout.size())
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        checked(unsafe { System.alloc_zeroed(layout) }, layout.size())
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        checked(unsafe { System.realloc(block, layout, size) }, size)
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        unsafe { System.dealloc(block, layout) }
    }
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
