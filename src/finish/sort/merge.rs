//! Merges sorted runs in rounds, every step of which is parallel.
//!
//! Each run shows a window of its next items. All items up to the least of the windows' last keys
//! are then in sight, so they can be sorted together and handed on.

use rayon::ThreadPool;
use rayon::prelude::*;

use super::buffer::Buffer;
use super::spill::{Run, SpillFile, push_item, take_item};
use super::{Item, Key};
use crate::error::Result;

pub enum Cursor<K> {
    Held { buffer: Buffer<K>, next: usize, window: usize },
    Spilled { run: Run, bytes: Vec<u8>, next: usize, last_key: Option<K>, window: usize },
}

impl<K: Key> Cursor<K> {
    pub fn held(buffer: Buffer<K>, window_bytes: usize) -> Self {
        Self::Held { window: window_bytes / buffer.mean_item_bytes() + 1, buffer, next: 0 }
    }

    pub fn spilled(run: Run, window_bytes: usize) -> Self {
        Self::Spilled { run, bytes: Vec::new(), next: 0, last_key: None, window: window_bytes + 1 }
    }

    /// Fills the window, and returns its last key unless it reaches the end of the run.
    fn look_ahead(&mut self, file: &SpillFile) -> Result<Option<K>> {
        Ok(match self {
            Self::Held { buffer, next, window } => {
                (*next + *window < buffer.len()).then(|| buffer.get(*next + *window - 1).key)
            }
            Self::Spilled { run, bytes, next, last_key, window } => {
                if bytes.len() - *next < *window && !run.is_empty() {
                    bytes.drain(..std::mem::take(next));
                    let last = file.read(run, *window, bytes)?;
                    *last_key = take_item(&mut &bytes[last..]).map(|item| item.key);
                }
                last_key.filter(|_| !run.is_empty())
            }
        })
    }

    fn take_up_to(&mut self, bound: Option<K>) -> Vec<Item<'_, K>> {
        let is_due = |item: &Item<K>| bound.is_none_or(|bound| item.key <= bound);
        match self {
            Self::Held { buffer, next, .. } => {
                let items = (*next..buffer.len()).map(|rank| buffer.get(rank));
                items.take_while(is_due).inspect(|_| *next += 1).collect()
            }
            Self::Spilled { bytes, next, .. } => {
                let (mut rest, mut items) = (&bytes[*next..], Vec::new());
                while let Some(item) = take_item(&mut rest).filter(is_due) {
                    items.push(item);
                    *next = bytes.len() - rest.len();
                }
                items
            }
        }
    }
}

pub fn rounds<K: Key>(
    pool: &ThreadPool,
    mut cursors: Vec<Cursor<K>>,
    file: &SpillFile,
    round_bytes: usize,
    mut consume: impl FnMut(&[Item<K>], bool) -> Result<usize>,
) -> Result<()> {
    // Copies of items that have left their windows and are not yet used.
    let mut carried = Vec::new();
    loop {
        let last_keys = cursors.par_iter_mut().map(|cursor| cursor.look_ahead(file));
        let bound =
            pool.install(|| last_keys.collect::<Result<Vec<_>>>())?.into_iter().flatten().min();
        let parts = cursors.par_iter_mut().map(|cursor| cursor.take_up_to(bound));
        let mut items = pool.install(|| parts.collect::<Vec<_>>().concat());
        // This sort makes use of stretches that are in order already.
        pool.install(|| items.par_sort_by_key(|item| item.key));

        let bytes = items.iter().map(|item| size_of::<K>() + item.payload.len()).sum::<usize>();
        // When one run supplies all, as on an amplicon, one window is too little for the threads.
        if bound.is_some() && carried.len() + bytes < round_bytes / 4 {
            items.iter().for_each(|item| push_item(item, &mut carried));
            continue;
        }
        let earlier = std::mem::take(&mut carried);
        let mut rest = &earlier[..];
        items.splice(..0, std::iter::from_fn(|| take_item(&mut rest)));
        let used = consume(&items, bound.is_none())?;
        if bound.is_none() {
            return Ok(());
        }
        items[used..].iter().for_each(|item| push_item(item, &mut carried));
    }
}
