//! The heap of the `lfmap` binary, under a job's limits.

use std::alloc::{GlobalAlloc, Layout, System};

use super::cleanup::out_of_memory;

/// The system's allocator, but a failure is an error like any other, where Rust would abort.
pub struct Allocator;

#[inline(always)]
fn granted(block: *mut u8) -> *mut u8 {
    if block.is_null() { out_of_memory() } else { block }
}

// SAFETY: every call goes to `System` unchanged, and none unwinds.
unsafe impl GlobalAlloc for Allocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promises are the ones that `System` needs.
        granted(unsafe { System.alloc(layout) })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as above.
        granted(unsafe { System.alloc_zeroed(layout) })
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: as above.
        granted(unsafe { System.realloc(block, layout, size) })
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: as above.
        unsafe { System.dealloc(block, layout) }
    }
}

/// glibc reserves 64 MB of address space for each thread's heap. Under `ulimit -v` that takes
/// what the run needs, so there the threads share one heap.
pub fn fit_address_space() {
    // A new thread maps its signal stack past the allocator, and panics if it cannot.
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if panic.payload_as_str().is_some_and(|text| text.contains("alternative stack")) {
            out_of_memory();
        }
        report(panic);
    }));
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: the pointer is to a live `rlimit`, and no other thread runs yet.
    unsafe {
        let mut limit: libc::rlimit = std::mem::zeroed();
        if libc::getrlimit(libc::RLIMIT_AS, &mut limit) == 0
            && limit.rlim_cur != libc::RLIM_INFINITY
        {
            libc::mallopt(libc::M_ARENA_MAX, 1);
        }
    }
}
