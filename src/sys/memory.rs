//! Large arrays on huge pages or in a mapped file, and prefetching.

use std::fs::File;
use std::io;
use std::ops::{Deref, DerefMut, Range};
use std::ptr::NonNull;

use bytemuck::Pod;
use memmap2::{Mmap, MmapMut, MmapOptions};

use crate::error::{Error, Result};

const HUGE_PAGE: usize = 2 << 20;
const CACHE_LINE: usize = 64;

/// A zeroed array, on huge pages where the kernel gives them. Pages cost nothing until touched.
pub struct Buffer<T: Pod> {
    map: MmapMut,
    start: usize,
    len: usize,
    element: std::marker::PhantomData<T>,
}

impl<T: Pod> Buffer<T> {
    pub fn zeroed(len: usize) -> Result<Self> {
        let bytes = len.saturating_mul(size_of::<T>());
        let slack = if bytes >= HUGE_PAGE { HUGE_PAGE } else { 1 };
        let map = MmapMut::map_anon(bytes.saturating_add(slack)).map_err(|cause| {
            Error::new(format_args!("cannot allocate {} MB: {cause}", bytes >> 20))
        })?;
        // Only advice: without huge pages everything works, more slowly.
        #[cfg(target_os = "linux")]
        let _ = map.advise(memmap2::Advice::HugePage);
        let start = map.as_ptr().align_offset(slack);
        Ok(Self { map, start, len, element: std::marker::PhantomData })
    }

    pub fn copy_of(items: &[T]) -> Result<Self> {
        let mut buffer = Self::zeroed(items.len())?;
        buffer.copy_from_slice(items);
        Ok(buffer)
    }

    pub fn freeze(self) -> Frozen<T> {
        let items = NonNull::from(&*self);
        Frozen { items, _owner: Box::new(self.map) }
    }
}

impl<T: Pod> Deref for Buffer<T> {
    type Target = [T];
    #[inline(always)]
    fn deref(&self) -> &[T] {
        bytemuck::cast_slice(&self.map[self.start..][..self.len * size_of::<T>()])
    }
}

impl<T: Pod> DerefMut for Buffer<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        bytemuck::cast_slice_mut(&mut self.map[self.start..][..self.len * size_of::<T>()])
    }
}

/// A read-only array that is as cheap to index as a slice, whichever mapping holds it.
pub struct Frozen<T> {
    items: NonNull<[T]>,
    _owner: Box<dyn Send + Sync>,
}

// SAFETY: the items are plain data that nothing writes to, and their owner is `Send`.
unsafe impl<T: Pod> Send for Frozen<T> {}
// SAFETY: as above, and their owner is `Sync`.
unsafe impl<T: Pod> Sync for Frozen<T> {}

impl<T: Pod> Frozen<T> {
    /// Maps `len` items from `offset`, which is a multiple of the items' alignment.
    pub fn map(file: &File, offset: u64, len: usize) -> io::Result<Self> {
        let mut options = MmapOptions::new();
        options.offset(offset).len(len * size_of::<T>());
        // SAFETY: the mapping is read-only, and lfmap replaces an index by renaming, never in
        // place. The docs of `--mmap` tell users not to overwrite one that is in use.
        let map: Mmap = unsafe { options.map(file)? };
        // Only advice: where the file system can, it then caches what is not yet cached on huge pages.
        #[cfg(target_os = "linux")]
        let _ = map.advise(memmap2::Advice::HugePage);
        let items = bytemuck::try_cast_slice(&map).map_err(|_| io::Error::other("misaligned"))?;
        Ok(Self { items: NonNull::from(items), _owner: Box::new(map) })
    }
}

impl<T> Deref for Frozen<T> {
    type Target = [T];
    #[inline(always)]
    fn deref(&self) -> &[T] {
        // SAFETY: `items` lies in the mapping that `_owner` keeps alive, at a fixed address.
        unsafe { self.items.as_ref() }
    }
}

/// Whether the kernel would map nearly all of a file on huge pages, going by a sample of them.
pub fn maps_on_huge_pages(file: &File) -> bool {
    const SAMPLED_PAGES: usize = 16;
    // Some pages are split, as where one write ended and the next began.
    const LEAST_HUGE: usize = SAMPLED_PAGES * 3 / 4;
    let huge_pages = || {
        let sums = std::fs::read_to_string("/proc/self/smaps_rollup").ok()?;
        let kilobytes = sums.split_once("FilePmdMapped:")?.1.split_whitespace().next()?;
        Some((kilobytes.parse::<usize>().ok()? << 10) / HUGE_PAGE)
    };
    let gained = || {
        let pages = file.metadata().ok()?.len() as usize / HUGE_PAGE;
        let before = huge_pages().filter(|_| pages >= SAMPLED_PAGES)?;
        let bytes = Frozen::<u8>::map(file, 0, pages * HUGE_PAGE).ok()?;
        for sample in 0..SAMPLED_PAGES {
            std::hint::black_box(bytes[(2 * sample + 1) * pages / (2 * SAMPLED_PAGES) * HUGE_PAGE]);
        }
        huge_pages()?.checked_sub(before)
    };
    gained().is_some_and(|pages| pages >= LEAST_HUGE)
}

/// Starts to load `items[index]` into the L2 cache, which can have more loads in flight than
/// the L1. An index out of range is harmless.
#[inline(always)]
pub fn prefetch<T>(items: &[T], index: usize) {
    let address = items.as_ptr().wrapping_add(index);
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch never faults and changes no state, and SSE is part of x86-64.
    unsafe {
        std::arch::x86_64::_mm_prefetch(address.cast(), std::arch::x86_64::_MM_HINT_T1);
    }
    #[cfg(target_arch = "aarch64")]
    // SAFETY: a prefetch never faults and changes no state.
    unsafe {
        std::arch::asm!("prfm pldl2keep, [{0}]", in(reg) address, options(nostack, readonly, preserves_flags));
    }
    let _ = address;
}

/// Starts to load every cache line of `bytes`.
#[inline(always)]
pub fn prefetch_all(bytes: &[u8]) {
    (0..bytes.len()).step_by(CACHE_LINE).for_each(|at| prefetch(bytes, at));
    prefetch(bytes, bytes.len().wrapping_sub(1));
}

/// The items that are prefetched together. With two lines each, more would overflow a core's queue
/// of misses.
const BURST: usize = 16;

/// Items to work on, after starting to load what later ones will need.
pub struct Burst {
    pub ahead: Range<usize>,
    pub now: Range<usize>,
}

/// [`prefetch_ahead`] for a loop so tight that its test for each item would show.
#[inline(always)]
pub fn bursts(len: usize) -> impl Iterator<Item = Burst> {
    (0..len.div_ceil(BURST)).map(move |number| {
        let (start, end) = (number * BURST, len.min((number + 1) * BURST));
        Burst { ahead: if number == 0 { 0 } else { end }..len.min(end + BURST), now: start..end }
    })
}

/// Prefetches for items in bursts, ahead of the work on them. Call it with each item's number.
///
/// A prefetch that misses the TLB holds up retirement until its page walk ends, so prefetches
/// that are spread among other work take their walks one at a time. In a burst the walks overlap.
#[inline(always)]
pub fn prefetch_ahead<T>(items: &[T], number: usize, prefetch: impl Fn(&T)) {
    if number.is_multiple_of(BURST) {
        let first = if number == 0 { 0 } else { number + BURST };
        for item in items.get(first..items.len().min(number + 2 * BURST)).unwrap_or_default() {
            prefetch(item);
        }
    }
}
