//! The interval of every k-mer, which saves a search its first k steps.

use rayon::prelude::*;

use super::bwt::{Interval, TextIndex};
use crate::dna::N;
use crate::error::Result;
use crate::sys::memory::{Buffer, Frozen, prefetch};
use crate::sys::simd::accelerated;

/// 4^13 entries take 537 MB, the most that a human index has room for in 2.5 bytes a base.
pub const MAX_K: usize = 13;
/// With fewer rows a k-mer than this, a table costs more to load than it saves.
const MIN_ROWS_A_KMER: u64 = 12;
/// An entry is a first row in its low 40 bits and a size in the rest.
const ROW_BITS: u32 = 40;
/// The size that stands for itself and all larger ones.
const TOO_MANY: u64 = (1 << (64 - ROW_BITS)) - 1;

pub struct KmerTable {
    pub k: usize,
    /// Indexed by the k-mer's codes, the first in the highest bits.
    pub entries: Frozen<u64>,
}

impl KmerTable {
    pub fn k_for(rows: u64) -> usize {
        ((rows / MIN_ROWS_A_KMER).max(4).ilog2() as usize / 2).min(MAX_K)
    }

    pub fn build(bwt: impl TextIndex, k: usize) -> Result<Self> {
        let mut entries = Buffer::<u64>::zeroed(1 << (2 * k))?;
        entries[0] = pack(bwt.all_rows());
        // Each level is made from the last in place, and reads the BWT from top to bottom.
        for len in 0..k {
            let (with_a, rest) = entries.split_at_mut(1 << (2 * len));
            let (with_c, rest) = rest.split_at_mut(with_a.len());
            let (with_g, with_t) = rest.split_at_mut(with_a.len());
            (with_a, with_c, with_g, with_t).into_par_iter().enumerate().for_each(
                |(key, (a, c, g, t))| {
                    let shorter = unpack(*a).unwrap_or_else(|| search(bwt, key, len));
                    let (starts, ends) =
                        accelerated!((bwt.lf_all(shorter.start), bwt.lf_all(shorter.end)));
                    [*a, *c, *g, *t] = std::array::from_fn(|code| {
                        pack(Interval { start: starts[code], end: ends[code] })
                    });
                },
            );
        }
        Ok(Self { k, entries: entries.freeze() })
    }

    #[inline(always)]
    pub fn prefetch(&self, key: usize) {
        prefetch(&self.entries, key);
    }

    #[inline(always)]
    pub fn interval(&self, bwt: impl TextIndex, key: usize) -> Interval {
        unpack(self.entries[key]).unwrap_or_else(|| search(bwt, key, self.k))
    }
}

/// The table's key for codes that hold no N.
#[inline(always)]
pub fn key(codes: impl IntoIterator<Item = u8>) -> usize {
    codes.into_iter().fold(0, |key, code| key << 2 | usize::from(code))
}

/// The table's key, or `None` if a code is N.
#[inline(always)]
pub fn checked_key(codes: &[u8]) -> Option<usize> {
    let Some((head, tail)) = codes.first_chunk().zip(codes.last_chunk()) else {
        return (!codes.contains(&N)).then(|| key(codes.iter().copied()));
    };
    let (head, tail) = (u64::from_be_bytes(*head), u64::from_be_bytes(*tail));
    // Eight codes, one a byte, close up to 16 bits. The two halves agree where they overlap.
    let close_up = |mut bits: u64| {
        bits = (bits | bits >> 6) & 0x000f_000f_000f_000f;
        bits = (bits | bits >> 12) & 0x0000_00ff_0000_00ff;
        (bits | bits >> 24) as usize & 0xffff
    };
    let known = (head | tail) & u64::from_ne_bytes([N; 8]) == 0;
    known.then(|| close_up(head) << (2 * (codes.len() - 8)) | close_up(tail))
}

fn pack(interval: Interval) -> u64 {
    interval.start | interval.size().min(TOO_MANY) << ROW_BITS
}

#[inline(always)]
fn unpack(entry: u64) -> Option<Interval> {
    let (start, size) = (entry & ((1 << ROW_BITS) - 1), entry >> ROW_BITS);
    (size < TOO_MANY).then_some(Interval { start, end: start + size })
}

#[cold]
pub fn search(bwt: impl TextIndex, key: usize, len: usize) -> Interval {
    (0..len)
        .fold(bwt.all_rows(), |interval, step| bwt.prepend((key >> (2 * step) & 3) as u8, interval))
}
