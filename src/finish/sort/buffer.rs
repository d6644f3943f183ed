//! Items in memory. Payloads fill one allocation from its start and entries from its end, so its
//! size is all that they take, whatever their proportion.

use std::marker::PhantomData;

use bytemuck::{Pod, Zeroable};

use super::{Item, Key};
use crate::error::Result;
use crate::sys::memory;

/// Sorted payloads lie all over the buffer; this many are fetched ahead of their use.
pub const PREFETCH_DISTANCE: usize = 8;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed)]
struct Entry<K> {
    key: K,
    start: usize,
    len: u32,
}

pub struct Buffer<K> {
    bytes: memory::Buffer<u8>,
    payloads_end: usize,
    entries_start: usize,
    key: PhantomData<K>,
}

impl<K: Key> Buffer<K> {
    pub fn new(size: usize) -> Result<Self> {
        let bytes = memory::Buffer::zeroed(size)?;
        Ok(Self { bytes, payloads_end: 0, entries_start: size, key: PhantomData })
    }

    pub fn just_for(item: &Item<K>) -> Result<Self> {
        Self::new(size_of::<Entry<K>>() + item.payload.len())
    }

    #[inline(always)]
    pub fn has_room_for(&self, item: &Item<K>) -> bool {
        size_of::<Entry<K>>() + item.payload.len() <= self.entries_start - self.payloads_end
    }

    #[inline(always)]
    pub fn push(&mut self, Item { key, payload }: Item<K>) {
        let (start, bytes) = (self.payloads_end, &mut *self.bytes);
        let entry = Entry { key, start, len: payload.len() as u32 };
        self.payloads_end += payload.len();
        self.entries_start -= size_of_val(&entry);
        bytes[start..self.payloads_end].copy_from_slice(payload);
        bytes[self.entries_start..][..size_of_val(&entry)]
            .copy_from_slice(bytemuck::bytes_of(&entry));
    }

    pub fn clear(&mut self) {
        (self.payloads_end, self.entries_start) = (0, self.bytes.len());
    }

    #[inline(always)]
    fn entries(&self) -> &[Entry<K>] {
        bytemuck::cast_slice(&self.bytes[self.entries_start..])
    }

    pub fn len(&self) -> usize {
        self.entries().len()
    }

    pub fn mean_item_bytes(&self) -> usize {
        size_of::<Entry<K>>() + self.payloads_end / self.len().max(1)
    }

    pub fn sort(&mut self) {
        let entries: &mut [Entry<K>] =
            bytemuck::cast_slice_mut(&mut self.bytes[self.entries_start..]);
        entries.sort_unstable_by_key(|entry| entry.key);
    }

    #[inline(always)]
    pub fn get(&self, rank: usize) -> Item<'_, K> {
        let Entry { key, start, len } = self.entries()[rank];
        Item { key, payload: &self.bytes[start..][..len as usize] }
    }

    /// For a caller that reads the payloads in order.
    #[inline(always)]
    pub fn get_and_prefetch(&self, rank: usize) -> Item<'_, K> {
        if rank + PREFETCH_DISTANCE < self.len() {
            self.get(rank + PREFETCH_DISTANCE).prefetch();
        }
        self.get(rank)
    }
}

impl<K> Item<'_, K> {
    /// Starts to load the payload into the cache.
    #[inline(always)]
    pub fn prefetch(&self) {
        const LINE: usize = 64;
        // The processor follows a longer payload by itself.
        const LINES: usize = 8;
        for line in 0..(self.payload.len() / LINE + 2).min(LINES) {
            memory::prefetch(self.payload, line * LINE);
        }
    }
}
