//! Locates the seeds of a batch together, and hands each place on to be scored.

use std::hint::select_unpredictable;
use std::ops::Range;

use super::{Batch, Seed, sample};
use crate::align::context::Context;
use crate::align::extend::{Candidate, Hits};
use crate::align::query::Query;
use crate::align::stats::Task;
use crate::index::bwt::Interval;
use crate::index::locate::{Located, Locator};
use crate::sys::memory::warm_ahead;
use crate::sys::simd::accelerated;

/// Places located at a time, which bounds the memory of a batch full of repeats.
const ROWS_AT_ONCE: u64 = 1 << 14;

/// The string that some rows are of: `bases` of one strand of a read, or something close to them.
pub struct Piece {
    pub read: u32,
    pub bases: Range<u32>,
    pub reverse: bool,
}

impl Piece {
    /// The read's place, if the piece lies at `at` in the text. It is judged by its middle, so that
    /// one that runs over an end by chance still counts.
    #[inline(always)]
    fn candidate(&self, context: Context, at: u64) -> Candidate {
        let (reference, half) = (&context.index.reference, self.bases.len() / 2);
        let last = reference.text_len() - 1;
        let (middle, offset) = (last.min(at + half as u64), self.bases.start as usize + half);
        let mirrored = middle >= reference.bases();
        let position = select_unpredictable(mirrored, last - middle, middle);
        let last_base = context.queries.get(self.read as usize).len - 1;
        let offset = select_unpredictable(mirrored, last_base - offset, offset);
        Candidate {
            diagonal: position as i64 - offset as i64,
            contig: reference.contig_at(position) as u32,
            reverse: self.reverse != mirrored,
        }
    }
}

#[derive(Default)]
pub struct Places {
    pub locator: Locator,
    /// By the locator's tag.
    queued: Vec<Piece>,
    /// For each read of a round, the seed that went first.
    rarest: Vec<Option<usize>>,
    located: Vec<Located>,
    /// In the order of their pieces, and where those of each end.
    candidates: Vec<Candidate>,
    ends: Vec<u32>,
}

impl Places {
    /// Most seeds of a read lead to the same place, so the rarest goes first, and a seed whose
    /// places are all known by then is not located.
    pub fn try_new_seeds(&mut self, context: Context, batch: &mut Batch, reads: &[u32]) {
        self.rarest.clear();
        for &id in reads {
            let search = &batch.searches[id as usize];
            if search.in_family {
                batch.hits[id as usize].expect_many();
            }
            let mut rarest = (u64::MAX, None);
            if batch.hits[id as usize].is_empty() {
                for (number, seed) in search.seeds.iter().enumerate().skip(search.located) {
                    let rarity =
                        seed.rows.size() << 20 | u64::from(!(seed.to - seed.from) & 0xf_ffff);
                    if seed.tried > 0 && rarity < rarest.0 {
                        rarest = (rarity, Some(number));
                    }
                }
            }
            self.rarest.push(rarest.1);
            if let Some(number) = rarest.1 {
                self.push_seed(context, id, &search.seeds[number]);
                self.flush_if_full(context, batch);
            }
        }
        self.flush(context, batch);
        accelerated!(for (turn, &id) in reads.iter().enumerate() {
            let (search, query) =
                (&mut batch.searches[id as usize], context.queries.get(id as usize));
            for (number, seed) in search.seeds.iter().enumerate().skip(search.located) {
                if seed.tried > 0
                    && self.rarest[turn] != Some(number)
                    && !is_explained(context, query, &batch.hits[query.id], seed)
                {
                    self.push_seed(context, id, seed);
                }
            }
            search.located = search.seeds.len();
            self.flush_if_full(context, batch);
        });
        self.flush(context, batch);
    }

    #[inline(always)]
    pub(super) fn push_seed(&mut self, context: Context, read: u32, seed: &Seed) {
        let query = context.queries.get(read as usize);
        let bases = query.turned(seed.reverse, seed.span());
        let piece =
            Piece { read, bases: bases.start as u32..bases.end as u32, reverse: seed.reverse };
        let tag = self.queued.len() as u32;
        self.queued.push(piece);
        // Each piece has a sample of its own, or in a tandem repeat all would take the same rows.
        let hash = query.hash().rotate_left(seed.from);
        sample::for_each_run(seed.rows, seed.tried.into(), hash, |run| self.locator.push(run, tag));
    }

    #[inline(always)]
    pub fn push(&mut self, piece: Piece, rows: Interval) {
        self.locator.push(rows, self.queued.len() as u32);
        self.queued.push(piece);
    }

    /// Call this between reads only: the order of a read's places must not depend on the batch.
    #[inline(always)]
    pub fn flush_if_full(&mut self, context: Context, batch: &mut Batch) {
        if self.locator.queued_rows() >= ROWS_AT_ONCE {
            self.flush(context, batch);
        }
    }

    pub fn flush(&mut self, context: Context, batch: &mut Batch) {
        if self.queued.is_empty() {
            return;
        }
        self.locator.run(context.index, &mut self.located);
        batch.meter.lap(Task::Locate, self.locator.take_steps(), 0);
        accelerated!(self.try_located(context, batch));
        batch.meter.lap(Task::Ungapped, self.located.len() as u64, 0);
        self.queued.clear();
    }

    #[inline(always)]
    fn try_located(&mut self, context: Context, batch: &mut Batch) {
        let reference = &context.index.reference;
        self.ends.clear();
        self.ends.resize(self.queued.len() + 1, 0);
        self.located.iter().for_each(|found| self.ends[found.tag as usize + 1] += 1);
        (1..self.ends.len()).for_each(|tag| self.ends[tag] += self.ends[tag - 1]);
        self.candidates.resize(self.located.len(), Candidate::default());
        for found in &self.located {
            let (piece, end) =
                (&self.queued[found.tag as usize], &mut self.ends[found.tag as usize]);
            self.candidates[*end as usize] = piece.candidate(context, found.at);
            *end += 1;
        }
        let (mut pieces_done, mut first) = (0, 0);
        for pieces in self.queued.chunk_by(|one, next| one.read == next.read) {
            pieces_done += pieces.len();
            let (query, end) =
                (context.queries.get(pieces[0].read as usize), self.ends[pieces_done - 1] as usize);
            for number in first..end {
                warm_ahead(&self.candidates, number, |later| {
                    reference.prefetch(later.diagonal, query.len)
                });
            }
            batch.extender.try_places(
                context,
                query,
                &mut batch.hits[query.id],
                &self.candidates[first..end],
            );
            first = end;
        }
    }
}

/// Whether the places tried so far include every place of a seed.
#[inline(always)]
fn is_explained(context: Context, query: Query, hits: &Hits, seed: &Seed) -> bool {
    let (reference, size) = (&context.index.reference, seed.rows.size() as usize);
    if seed.of_reference {
        return size == 1;
    }
    // Checking against many places would cost more than locating.
    let Some(tried) = hits.few_tried().filter(|tried| tried.len() >= size) else { return false };
    let mut places = 0;
    for (diagonal, reverse) in tried {
        // Where contigs meet, one diagonal can have been tried once for each.
        places += usize::from(
            query.strand(reverse).matches(reference, diagonal, query.turned(reverse, seed.span()))
                && reference.is_plain(diagonal, query.len),
        );
    }
    places >= size
}
