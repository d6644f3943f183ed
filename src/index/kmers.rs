//! The interval of every k-mer, which saves a search its first k steps.

use rayon::prelude::*;

use super::bwt::{Interval, TextIndex};
use super::text::Letters;
use crate::dna::{N, low_bits};
use crate::error::Result;
use crate::sys::memory::{Buffer, Frozen, prefetch};
use crate::sys::simd::accelerated;

/// 4^13 entries take 537 MB, the most that a human index has room for in 8 GB.
const MAX_K: usize = 13;
/// With fewer rows a k-mer than this, a table costs more to load than it saves.
const MIN_ROWS_A_KMER: u64 = 12;
/// An entry is a first row in its low 40 bits and a size in the rest.
const ROW_BITS: u32 = 40;
/// The size that stands for itself and all larger ones.
const TOO_MANY: u64 = (1 << (64 - ROW_BITS)) - 1;
const POWERS_OF_THREE: [usize; 9] = [1, 3, 9, 27, 81, 243, 729, 2187, 6561];

pub struct KmerTable {
    pub k: usize,
    letters: Letters,
    /// Indexed by the k-mer as a number, with a digit for each letter and the first the highest.
    pub entries: Frozen<u64>,
}

fn count(letters: Letters, k: usize) -> usize {
    letters.codes().len().pow(k as u32)
}

impl KmerTable {
    /// In three letters k is as large as fits into the bytes of a table in four. A packed index
    /// does not store k, so this must not change.
    pub fn k_for(rows: u64, letters: Letters) -> usize {
        let in_four = ((rows / MIN_ROWS_A_KMER).max(4).ilog2() as usize / 2).min(MAX_K);
        count(Letters::Four, in_four).ilog(letters.codes().len()) as usize
    }

    /// `None` unless there is an entry for each k-mer.
    pub fn stored(letters: Letters, k: usize, entries: Frozen<u64>) -> Option<Self> {
        let fits = (1..=Self::k_for(u64::MAX, letters)).contains(&k);
        (fits && entries.len() == count(letters, k)).then_some(Self { k, letters, entries })
    }

    pub fn build(bwt: impl TextIndex, letters: Letters, k: usize) -> Result<Self> {
        let mut entries = Buffer::<u64>::zeroed(count(letters, k))?;
        entries[0] = pack(bwt.all_rows());
        // Each level is made from the last in place, and reads the BWT from top to bottom.
        for len in 0..k {
            let longer = |key: usize, entry: u64| -> [u64; 4] {
                let shorter = unpack(entry).unwrap_or_else(|| search(bwt, letters, key, len));
                let (starts, ends) =
                    accelerated!((bwt.lf_all(shorter.start), bwt.lf_all(shorter.end)));
                std::array::from_fn(|code| pack(Interval { start: starts[code], end: ends[code] }))
            };
            let (first, rest) = entries.split_at_mut(count(letters, len));
            let (second, rest) = rest.split_at_mut(first.len());
            let (third, rest) = rest.split_at_mut(first.len());
            match letters {
                Letters::Four => (first, second, third, rest)
                    .into_par_iter()
                    .enumerate()
                    .for_each(|(key, (a, c, g, t))| [*a, *c, *g, *t] = longer(key, *a)),
                Letters::Three => (first, second, third)
                    .into_par_iter()
                    .enumerate()
                    .for_each(|(key, (a, g, t))| [*a, _, *g, *t] = longer(key, *a)),
            }
        }
        Ok(Self { k, letters, entries: entries.freeze() })
    }

    #[inline(always)]
    pub fn prefetch(&self, key: usize) {
        prefetch(&self.entries, key);
    }

    #[inline(always)]
    pub fn interval(&self, bwt: impl TextIndex, key: usize) -> Interval {
        match unpack(self.entries[key]) {
            Some(rows) => rows,
            None => search(bwt, self.letters, key, self.k),
        }
    }

    /// The key of up to 16 codes, or `None` if one is N. In three letters a C counts as a T.
    #[inline(always)]
    pub fn checked_key(&self, codes: &[u8]) -> Option<usize> {
        let Some((head, tail)) = codes.first_chunk().zip(codes.last_chunk()) else {
            return (!codes.contains(&N)).then(|| match self.letters {
                Letters::Four => key(codes.iter().copied()),
                Letters::Three => {
                    in_base_three(codes.iter().fold(0, |all, &code| all << 8 | u64::from(code)))
                }
            });
        };
        let (head, tail) = (u64::from_be_bytes(*head), u64::from_be_bytes(*tail));
        let (known, beyond) = ((head | tail) & u64::from_ne_bytes([N; 8]) == 0, codes.len() - 8);
        if !known {
            return None;
        }
        Some(match self.letters {
            // The two halves agree where they overlap.
            Letters::Four => in_base_four(head) << (2 * beyond) | in_base_four(tail),
            Letters::Three => {
                in_base_three(head) * POWERS_OF_THREE[beyond]
                    + in_base_three(tail & low_bits(8 * beyond))
            }
        })
    }
}

/// Eight codes, one a byte, as a number.
#[inline(always)]
fn in_base_four(mut codes: u64) -> usize {
    codes = (codes | codes >> 6) & 0x000f_000f_000f_000f;
    codes = (codes | codes >> 12) & 0x0000_00ff_0000_00ff;
    (codes | codes >> 24) as usize & 0xffff
}

/// The same with A as 0, G as 1, and C and T as 2.
#[inline(always)]
fn in_base_three(codes: u64) -> usize {
    const ONES: u64 = u64::from_ne_bytes([1; 8]);
    let digits = (codes & ONES) + ((codes | codes >> 1) & ONES);
    let twos = (digits + 3 * (digits >> 8)) & 0x00ff_00ff_00ff_00ff;
    let fours = (twos + 9 * (twos >> 16)) & 0x0000_ffff_0000_ffff;
    (fours + 81 * (fours >> 32)) as u32 as usize
}

/// The key of codes that hold no N, in a table of four letters.
#[inline(always)]
pub fn key(codes: impl IntoIterator<Item = u8>) -> usize {
    codes.into_iter().fold(0, |key, code| key << 2 | usize::from(code))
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
fn search(bwt: impl TextIndex, letters: Letters, key: usize, len: usize) -> Interval {
    let codes = letters.codes();
    (0..len).fold(bwt.all_rows(), |interval, step| {
        bwt.prepend(codes[key / count(letters, step) % codes.len()], interval)
    })
}
