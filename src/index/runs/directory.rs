//! Predecessor search in sorted keys that lie elsewhere.
//!
//! As in Elias-Fano, a value's high bits choose a bucket of a few keys. Here the buckets' starts
//! are a plain table, so a query needs no select.

use std::hint::select_unpredictable;

use crate::error::Result;
use crate::sys::memory::{Buffer, Frozen};

pub struct Directory {
    least: u64,
    shift: u32,
    /// For each bucket, and one more: the last key that is no greater than its first value.
    firsts: Frozen<u32>,
}

impl Directory {
    /// For `count` keys, at least one, and queries from the first key to `most`.
    pub fn new(count: usize, most: u64, key: impl Fn(usize) -> u64) -> Result<Self> {
        let (least, mut last) = (key(0), 0);
        let shift = ((most - least) / count as u64).max(1).ilog2();
        let mut firsts = Buffer::zeroed(((most - least) >> shift) as usize + 2)?;
        for (bucket, first) in (0..).zip(firsts.iter_mut()) {
            while last + 1 < count && key(last + 1) <= least + (bucket << shift) {
                last += 1;
            }
            *first = last as u32;
        }
        Ok(Self { least, shift, firsts: firsts.freeze() })
    }

    #[inline(always)]
    fn bucket(&self, value: u64) -> usize {
        ((value - self.least) >> self.shift) as usize
    }

    /// The key at which [`Self::find`] starts.
    #[inline(always)]
    pub fn guess(&self, value: u64) -> usize {
        self.firsts[self.bucket(value)] as usize
    }

    /// The number of the last key that is no greater than `value`.
    #[inline(always)]
    pub fn find(&self, value: u64, key: impl Fn(usize) -> u64) -> usize {
        let bounds = &self.firsts[self.bucket(value)..][..2];
        let (mut found, mut further) = (bounds[0] as usize, (bounds[1] - bounds[0]) as usize);
        // A bucket with no key of its own takes one idle turn, which makes the exit predictable.
        loop {
            let half = further.div_ceil(2);
            found = select_unpredictable(key(found + half) <= value, found + half, found);
            further -= half;
            if further == 0 {
                return found;
            }
        }
    }
}
