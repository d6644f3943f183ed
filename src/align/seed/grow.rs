//! Grows seeds by backward search, all in lockstep, until each is rare or stops matching.

use super::tiling::Rules;
use crate::align::tuning::BATCH_READS;
use crate::dna::N;
use crate::index::bwt::{Interval, TextIndex};
use crate::sys::memory::{bursts, prefetch_ahead};

const _: () = assert!(BATCH_READS <= 1 << u16::BITS, "a cursor numbers its read in 16 bits");

#[derive(Clone, Copy, Default)]
pub struct Cursor {
    pub rows: Interval,
    /// The seed is `from..to` in the batch's codes, and may grow down to `first`.
    pub from: u32,
    pub to: u32,
    pub first: u32,
    pub read: u16,
    /// The bases by which a seed grows before it may have more loci than at first.
    pub delay: u16,
}

/// A seed as it was before its last step, and the rows after it.
#[derive(Clone, Copy, Default)]
pub struct Ended {
    pub before: Cursor,
    /// None if that step's base did not match.
    pub rows: Interval,
}

#[derive(Default)]
pub struct Grower {
    /// Cursors that wait for the k-mer table, with the key in place of their first row.
    starting: Vec<Cursor>,
    stepping: Vec<Cursor>,
    /// The seeds that the last step ended.
    pub ended: Vec<Ended>,
    pub steps_taken: u64,
}

impl Grower {
    pub fn is_idle(&self) -> bool {
        self.starting.is_empty() && self.stepping.is_empty()
    }

    /// Starts a seed that ends at `end` or, past Ns, before it.
    #[inline(always)]
    pub fn start(&mut self, rules: &Rules, cursor: Cursor, mut end: usize) {
        let first = cursor.first as usize;
        while end >= first + rules.last_len {
            let kmer = &rules.codes[end - rules.table_len..end];
            if let Some(key) = rules.table.checked_key(kmer) {
                let (rows, to) = (Interval { start: key as u64, end: 0 }, end as u32);
                return self.starting.push(Cursor {
                    rows,
                    from: to - kmer.len() as u32,
                    to,
                    ..cursor
                });
            }
            end -= kmer.len() - kmer.iter().position(|&code| code == N).unwrap_or(0);
        }
    }

    /// Moves every cursor on by one base, or past its first k-mer.
    #[inline(always)]
    pub fn step(&mut self, bwt: impl TextIndex, rules: &Rules) {
        let (codes, caps) = (rules.codes, rules.caps);
        self.steps_taken += (self.stepping.len() + self.starting.len()) as u64;
        self.ended.clear();
        let (stepping, mut kept) = (&mut self.stepping[..], 0);
        let Some(&last_cap) = caps.last() else { return };
        for burst in bursts(stepping.len()) {
            stepping[burst.ahead].iter().for_each(|later| bwt.prefetch_interval(later.rows));
            for number in burst.now {
                let before = stepping[number];
                let (from, code) = (before.from - 1, codes[before.from as usize - 1]);
                let rows = bwt.prepend(code & 3, before.rows);
                let len = (before.to - from) as usize;
                let stage = len.saturating_sub(before.delay.into()).max(len.min(rules.min_len));
                let cap = caps.get(stage).copied().unwrap_or(last_cap);
                if rows.size() <= cap || from == before.first || code == N {
                    self.ended.push(Ended {
                        before,
                        rows: if code == N { Interval::default() } else { rows },
                    });
                } else {
                    stepping[kept] = Cursor { rows, from, ..before };
                    kept += 1;
                }
            }
        }
        self.stepping.truncate(kept);
        let table = rules.table;
        for (number, &cursor) in self.starting.iter().enumerate() {
            prefetch_ahead(&self.starting, number, |later| {
                table.prefetch(later.rows.start as usize)
            });
            let rows = match rules.table_len {
                0 => bwt.all_rows(),
                _ => table.interval(bwt, cursor.rows.start as usize),
            };
            self.stepping.push(Cursor { rows, ..cursor });
        }
        self.starting.clear();
    }
}
