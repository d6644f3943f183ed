//! Locates the seeds of a batch together, and hands each locus on to be scored.

use std::hint::select_unpredictable;
use std::ops::Range;

use super::{Batch, Seed, sample};
use crate::align::context::Context;
use crate::align::extend::{Hits, LOCI_AHEAD, Seeded};
use crate::align::query::Query;
use crate::align::stats::Task;
use crate::align::tuning::ROWS_AT_ONCE;
use crate::index::bwt::Interval;
use crate::index::locate::Locator;
use crate::sys::simd::accelerated;

/// The string that some rows are of: `bases` of one strand of a read, or something close to them.
pub struct Piece {
    pub bases: Range<u32>,
    pub reverse: bool,
}

/// A seed whose rows wait to be located.
struct Queued {
    read: u32,
    /// The seed's middle base: counted from its start, and in the read's own and other strand.
    half: u32,
    middles: [u32; 2],
    reverse: bool,
    /// Where its next place goes.
    slot: u32,
}

impl Queued {
    /// The read's place, if the seed lies at `at` in a text of both strands of so many `bases`. It
    /// is judged by its middle, so that one that runs over an end by chance still counts.
    #[inline(always)]
    fn place(&self, bases: u64, at: u64) -> Seeded {
        let last = 2 * bases - 1;
        let middle = last.min(at + u64::from(self.half));
        let mirrored = middle >= bases;
        let position = select_unpredictable(mirrored, last - middle, middle);
        let anchor = self.middles[usize::from(mirrored)];
        let diagonal = position as i64 - i64::from(anchor);
        Seeded { diagonal, anchor, reverse: self.reverse != mirrored, mate_allows: 0 }
    }
}

#[derive(Default)]
pub struct Loci {
    locator: Locator,
    /// By the locator's tag.
    queued: Vec<Queued>,
    /// For each read of a round, the seed that went first.
    rarest: Vec<Option<usize>>,
    /// In the order of their seeds.
    located: Vec<Seeded>,
}

impl Loci {
    /// Most seeds of a read lead to the same locus, so the rarest goes first, and a seed whose
    /// loci are all known by then is not located.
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
                self.push_seed(context, id, &search.seeds[number], search.salt);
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
                    self.push_seed(context, id, seed, search.salt);
                }
            }
            search.located = search.seeds.len();
            self.flush_if_full(context, batch);
        });
        self.flush(context, batch);
    }

    #[inline(always)]
    pub(super) fn push_seed(&mut self, context: Context, read: u32, seed: &Seed, salt: u64) {
        let query = context.queries.get(read as usize);
        let bases = query.turned(seed.reverse, seed.span());
        let piece = Piece { bases: bases.start as u32..bases.end as u32, reverse: seed.reverse };
        let tag = self.queue(query, piece);
        // Each seed has a sample of its own, or in a tandem repeat all would take the same rows.
        let hash = salt.rotate_left(seed.from);
        sample::for_each_run(seed.rows, seed.tried.into(), hash, |run| self.locator.push(run, tag));
    }

    pub fn push(&mut self, query: Query, piece: Piece, rows: Interval) {
        let tag = self.queue(query, piece);
        self.locator.push(rows, tag);
    }

    /// Returns the tag for its rows.
    #[inline(always)]
    fn queue(&mut self, query: Query, Piece { bases, reverse }: Piece) -> u32 {
        let half = bases.len() as u32 / 2;
        let middles = [bases.start + half, query.len as u32 - 1 - bases.start - half];
        let slot = self.locator.queued_rows() as u32;
        self.queued.push(Queued { read: query.id as u32, half, middles, reverse, slot });
        self.queued.len() as u32 - 1
    }

    /// Call this between reads only: the order of a read's loci must not depend on the batch.
    pub fn flush_if_full(&mut self, context: Context, batch: &mut Batch) {
        if self.locator.queued_rows() >= ROWS_AT_ONCE {
            self.flush(context, batch);
        }
    }

    pub fn flush(&mut self, context: Context, batch: &mut Batch) {
        if self.queued.is_empty() {
            return;
        }
        let count = self.locator.queued_rows();
        self.located.resize(count as usize, Seeded::default());
        let (queued, located) = (&mut self.queued[..], &mut self.located[..]);
        let bases = context.index.reference.bases();
        self.locator.for_each(
            context.index,
            #[inline(always)]
            |tag, at| {
                let piece = &mut queued[tag as usize];
                if let Some(slot) = located.get_mut(piece.slot as usize) {
                    (*slot, piece.slot) = (piece.place(bases, at), piece.slot + 1);
                }
            },
        );
        batch.meter.lap(Task::Locate, self.locator.take_steps(), 0);
        accelerated!(self.try_located(context, batch));
        batch.meter.lap(Task::Ungapped, count, 0);
        self.queued.clear();
    }

    #[inline(always)]
    fn try_located(&mut self, context: Context, batch: &mut Batch) {
        let (mut first, mut prefetched) = (0, 0);
        for pieces in self.queued.chunk_by(|one, next| one.read == next.read) {
            let last = &pieces[pieces.len() - 1];
            let query = context.queries.get(last.read as usize);
            let end = (last.slot as usize).max(first);
            // Extension fetches the further loci of a read that has many.
            if prefetched < first + LOCI_AHEAD {
                let ahead = self.located.len().min(first + 3 * LOCI_AHEAD);
                self.located[prefetched.max(first).min(ahead)..ahead]
                    .iter()
                    .for_each(|later| later.prefetch(context, query));
                prefetched = ahead;
            }
            let (hits, loci) = (&mut batch.hits[query.id], &self.located[first..end]);
            batch.extender.try_loci(context, query, hits, loci);
            first = end;
        }
    }
}

/// Whether the loci tried so far include every place of a seed.
#[inline(always)]
fn is_explained(context: Context, query: Query, hits: &Hits, seed: &Seed) -> bool {
    let (reference, size) = (&context.index.reference, seed.rows.size() as usize);
    if seed.of_reference {
        return size == 1;
    }
    // Checking against many loci would cost more than locating.
    let Some(tried) = hits.few_tried().filter(|tried| tried.len() >= size) else { return false };
    let mut loci = 0;
    for (diagonal, reverse) in tried {
        // Where contigs meet, one diagonal can have been tried once for each.
        loci += usize::from(
            query.strand(reverse).matches(reference, diagonal, query.turned(reverse, seed.span()))
                && reference.is_plain(diagonal, query.len),
        );
    }
    loci >= size
}
