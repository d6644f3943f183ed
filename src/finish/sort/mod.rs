//! An external sort of keys with payloads, within a budget of memory.
//!
//! The budget is divided into a buffer for each thread. When no buffer has room, the thread that
//! needs it sorts one and spills it as a run, so as many threads spill as align. Keys are unique,
//! so the order does not depend on which buffer or run an item went to.

mod buffer;
mod merge;
mod spill;
#[cfg(test)]
mod tests;

use std::collections::VecDeque;
use std::path::Path;
use std::sync::{Mutex, MutexGuard, PoisonError};

use bytemuck::Pod;
use rayon::ThreadPool;
use rayon::prelude::*;

use self::buffer::Buffer;
pub use self::buffer::PREFETCH_DISTANCE;
use self::merge::Cursor;
pub use self::spill::SpillFile;
use self::spill::{BLOCK_BYTES, Run};
use crate::error::Result;

/// The buffers leave one part in this many of the budget to the merge.
const MERGE_PART: usize = 8;
const SMALLEST_BUFFER: usize = 4 << 10;
/// A run in a merge takes this many times its window: for a further block, and its items' list.
const WINDOW_OVERHEAD: usize = 3;
/// So many runs are merged at once however small the budget, or the passes would be many.
const NARROWEST_MERGE: usize = 16;
/// A longer read from a run saves no more time on seeks.
const LARGEST_READ_BYTES: usize = 1 << 20;
/// One thread's share of the work when merged items are spilled again.
const ITEMS_A_TASK: usize = 4096;

pub trait Key: Pod + Ord + Send + Sync {}
impl<K: Pod + Ord + Send + Sync> Key for K {}

#[derive(Clone, Copy)]
pub struct Item<'a, K> {
    pub key: K,
    pub payload: &'a [u8],
}

struct Store<K> {
    /// The buffers that no thread is using.
    idle: Vec<Buffer<K>>,
    runs: VecDeque<Run>,
    spilled_items: u64,
}

pub struct Sorter<K> {
    budget: usize,
    file: SpillFile,
    store: Mutex<Store<K>>,
}

impl<K: Key> Sorter<K> {
    /// At most `threads` may call [`Self::extend`] at once. Fails if `folder` cannot be written.
    pub fn new(budget: usize, threads: usize, folder: &Path) -> Result<Self> {
        let share = ((budget - budget / MERGE_PART) / threads).max(SMALLEST_BUFFER);
        let idle = (0..threads).map(|_| Buffer::new(share)).collect::<Result<_>>()?;
        let store = Mutex::new(Store { idle, runs: VecDeque::new(), spilled_items: 0 });
        Ok(Self { budget, file: SpillFile::create(folder)?, store })
    }

    fn store(&self) -> MutexGuard<'_, Store<K>> {
        self.store.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn extend<'a>(&self, items: impl Iterator<Item = Item<'a, K>>) -> Result<()> {
        let mut items = items.peekable();
        while let Some(first) = items.peek() {
            let mut buffer = {
                let idle = &mut self.store().idle;
                let with_room = idle.iter().rposition(|buffer| buffer.has_room_for(first));
                idle.remove(with_room.unwrap_or(0))
            };
            let outcome = self.make_room(&mut buffer, first);
            while let Some(item) = items.next_if(|item| buffer.has_room_for(item)) {
                buffer.push(item);
            }
            self.store().idle.push(buffer);
            outcome?;
        }
        Ok(())
    }

    fn make_room(&self, buffer: &mut Buffer<K>, item: &Item<K>) -> Result<()> {
        if !buffer.has_room_for(item) {
            self.spill(buffer)?;
        }
        if !buffer.has_room_for(item) {
            *buffer = Buffer::just_for(item)?;
        }
        Ok(())
    }

    fn spill(&self, buffer: &mut Buffer<K>) -> Result<()> {
        if buffer.len() > 0 {
            buffer.sort();
            let run =
                self.file.write((0..buffer.len()).map(|rank| buffer.get_and_prefetch(rank)))?;
            let store = &mut *self.store();
            store.runs.push_back(run);
            store.spilled_items += buffer.len() as u64;
            buffer.clear();
        }
        Ok(())
    }

    pub fn len(&self) -> u64 {
        let store = self.store();
        store.spilled_items + store.idle.iter().map(|buffer| buffer.len() as u64).sum::<u64>()
    }

    /// The runs written so far.
    pub fn spills(&self) -> usize {
        self.store().runs.len()
    }

    /// Shows all items in order, in rounds of about `round_bytes`.
    ///
    /// `consume` is told whether a round is the last, and returns how many items it used. The rest
    /// start the next round, so it can cut them into batches regardless of where rounds end.
    pub fn merge(
        self,
        pool: &ThreadPool,
        round_bytes: usize,
        consume: impl FnMut(&[Item<K>], bool) -> Result<usize>,
    ) -> Result<()> {
        let mut held = std::mem::take(&mut self.store().idle);
        let widest = |room: usize| (room / (WINDOW_OVERHEAD * BLOCK_BYTES)).max(NARROWEST_MERGE);
        let mut room = self.budget / MERGE_PART;
        if self.spills() > widest(room) {
            pool.install(|| held.par_drain(..).try_for_each(|mut buffer| self.spill(&mut buffer)))?;
            room = self.budget - room;
        }
        pool.install(|| held.par_iter_mut().for_each(Buffer::sort));

        let mut runs = std::mem::take(&mut self.store().runs);
        let open = |runs: Vec<Run>, fair_share: usize| -> Vec<Cursor<K>> {
            let window = room / WINDOW_OVERHEAD / runs.len().max(1);
            let window = window.min(fair_share.max(LARGEST_READ_BYTES));
            runs.into_iter().map(|run| Cursor::spilled(run, window)).collect()
        };
        while runs.len() > widest(room) {
            let count = widest(room).min(runs.len() - widest(room) + 1);
            let (cursors, mut joined) = (open(runs.drain(..count).collect(), 0), Run::new());
            merge::rounds(pool, cursors, &self.file, round_bytes, |items, _| {
                let parts = items.par_chunks(ITEMS_A_TASK);
                let parts = parts.map(|part| self.file.write(part.iter().copied()));
                joined.extend(
                    pool.install(|| parts.collect::<Result<Vec<_>>>())?.into_iter().flatten(),
                );
                Ok(items.len())
            })?;
            runs.push_back(joined);
        }

        held.retain(|buffer| buffer.len() > 0);
        let fair_share = round_bytes / (runs.len() + held.len()).max(1);
        let mut cursors = open(runs.into(), fair_share);
        cursors.extend(held.into_iter().map(|buffer| Cursor::held(buffer, fair_share)));
        merge::rounds(pool, cursors, &self.file, round_bytes, consume)
    }
}
