//! Turns the seeds of a batch into hits: locates them together, then scores each place.

use crate::align::extend::ungapped;
use crate::align::state::{Candidate, Context, ReadState, Seed};
use crate::index::locate::{Located, Locator};
use crate::sys::memory::warm_ahead;
use crate::sys::simd::accelerated;

/// Places located at a time, which bounds the memory of a batch full of repeats.
const ROWS_AT_ONCE: u64 = 1 << 14;

#[derive(Default)]
pub struct Verifier {
    pub locator: Locator,
    /// By the locator's tag: a read and its seed.
    queued: Vec<(u32, Seed)>,
    located: Vec<Located>,
    candidates: Vec<(u32, Candidate)>,
    window: Vec<u8>,
    pub candidates_tried: u64,
}

impl Verifier {
    /// Tries the places of all new seeds. Most seeds of a read lead to the same place, so the
    /// rarest goes first, and a seed whose places are all known by then is not located.
    pub fn try_seeds(&mut self, context: Context, reads: &mut [ReadState], active: &[u32]) {
        for &id in active {
            let read = &mut reads[id as usize];
            let present = (read.located..read.seeds.len())
                .filter(|&number| read.seeds[number].rows.size() > 0);
            let rarity = |&number: &usize| {
                (
                    read.seeds[number].rows.size(),
                    read.seeds[number].from as i32 - read.seeds[number].to as i32,
                )
            };
            if let Some(rarest) = present.min_by_key(rarity).filter(|_| read.hits.is_empty()) {
                read.seeds.swap(read.located, rarest);
                self.push(id, read.seeds[read.located]);
                read.located += 1;
                self.flush_if_full(context, reads);
            }
        }
        self.flush(context, reads);
        for &id in active {
            let read = &mut reads[id as usize];
            for number in std::mem::replace(&mut read.located, read.seeds.len())..read.seeds.len() {
                if !is_explained(context, read, &read.seeds[number]) {
                    self.push(id, read.seeds[number]);
                }
            }
            self.flush_if_full(context, reads);
        }
        self.flush(context, reads);
    }

    #[inline(always)]
    pub fn push(&mut self, read: u32, seed: Seed) {
        self.locator.push(seed.rows, self.queued.len() as u32);
        self.queued.push((read, seed));
    }

    /// Call this between reads only: the order of a read's places must not depend on the batch.
    #[inline(always)]
    pub fn flush_if_full(&mut self, context: Context, reads: &mut [ReadState]) {
        if self.locator.queued_rows() >= ROWS_AT_ONCE {
            self.flush(context, reads);
        }
    }

    pub fn flush(&mut self, context: Context, reads: &mut [ReadState]) {
        self.locator.run(context.index, &mut self.located);
        self.candidates_tried += self.located.len() as u64;
        accelerated!(self.try_located(context, reads));
        self.queued.clear();
    }

    #[inline(always)]
    fn try_located(&mut self, context: Context, reads: &mut [ReadState]) {
        let reference = &context.index.reference;
        self.candidates.clear();
        for found in &self.located {
            let (read, seed) = &self.queued[found.tag as usize];
            let seed_len = u64::from(seed.to - seed.from);
            // Judged by its middle, so that a seed that runs over an end by chance still counts.
            let Some((middle, mirrored)) = reference.text_to_position(found.at + seed_len / 2, 1)
            else {
                continue;
            };
            let reverse = seed.reverse != mirrored;
            let part = seed.part(reverse, reads[*read as usize].len);
            let offset =
                if mirrored { part.end - 1 - part.len() / 2 } else { part.start + part.len() / 2 };
            let (diagonal, contig) =
                (middle as i64 - offset as i64, reference.contig_at(middle) as u32);
            self.candidates.push((*read, Candidate { diagonal, contig, reverse }));
        }
        for (number, &(read, candidate)) in self.candidates.iter().enumerate() {
            let len = reads[read as usize].len;
            warm_ahead(&self.candidates, number, |(_, later)| {
                reference.prefetch(later.diagonal, len)
            });
            ungapped::try_candidate(
                context,
                &mut reads[read as usize],
                candidate,
                &mut self.window,
            );
        }
    }
}

/// Whether the places tried so far include every place of an exact seed.
#[inline(always)]
fn is_explained(context: Context, read: &ReadState, seed: &Seed) -> bool {
    let size = seed.rows.size() as usize;
    if size == 0 {
        return true;
    }
    // Checking against many places would cost more than locating.
    let Some(tried) = read.tried.few().filter(|tried| seed.complete && tried.len() >= size) else {
        return false;
    };
    let reference = &context.index.reference;
    let mut places = 0;
    for &key in tried {
        let (diagonal, reverse) = Candidate::diagonal_and_strand(key);
        let part = seed.part(reverse, read.len);
        // Where contigs meet, one diagonal can have been tried once for each.
        places += usize::from(
            context.strand(read, reverse).matches(reference, diagonal, part)
                && reference.is_plain(diagonal, read.len),
        );
    }
    places >= size
}
