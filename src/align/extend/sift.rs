//! Sifts places by counting their mismatches, so that few of a repeat's are scored in full.

use super::Extender;
use super::candidate::{Candidate, Seeded};
use super::hits::Hits;
use super::ungapped::{least_relevant, least_worth_gaps};
use crate::align::context::Context;
use crate::align::query::{Query, Strand, Word, mismatch_words};
use crate::reference::Reference;
use crate::sys::simd::accelerated;

/// Two pieces are at least this long, and a gap further in leaves them on one diagonal.
const END_BASES: usize = 28;
/// A best hit that has lost this part of a perfect score can lose to one with several gaps.
const POOR_LOSS_DIVISOR: i32 = 5;
/// Beside such a hit, places are ranked by their runs of matches. For each half of the read, so
/// many new ones a round are scored, if they have this percentage of the most runs seen there...
const RANKED: usize = 10;
const RANKED_PERCENT: u32 = 35;
/// ...and more of those that come this close.
const MOST_RANKED: usize = 32;
const CLOSE_PERCENT: u32 = 80;
/// Beside a whole hit, the others need this percentage, and a half that uses no more than the next
/// one of what the cutoff allows: a rival has errors in its other half too.
const BESIDE_WHOLE_PERCENT: u32 = 50;
const HALF_PERCENT: i32 = 70;
/// A long read has room for more parts, so it gets those numbers for every so many bases.
const BASES_A_SHARE: usize = 160;

/// The low bits of a key that ranks a place: its number, and above those a tiebreak.
const NUMBER_BITS: u32 = 28;
const TIEBREAK_BITS: u32 = 19;
/// A rank from this one up is by runs; under it, by mismatches.
const BY_RUNS: u64 = 1 << (63 - NUMBER_BITS - TIEBREAK_BITS);

/// The bits that are set in a whole strand, and above them those in its first half. One word holds
/// both, or the compiler moves each count into a vector and back.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
struct BitCount(u64);

impl BitCount {
    #[inline(always)]
    fn add(&mut self, bits: u64, word: &Word) {
        self.0 += u64::from(bits.count_ones());
        self.0 += u64::from((bits & word.first_half).count_ones()) << 32;
    }

    #[inline(always)]
    fn all(self) -> u32 {
        self.0 as u32
    }

    #[inline(always)]
    fn in_first_half(self) -> u32 {
        (self.0 >> 32) as u32
    }
}

/// The counts of a diagonal. An N is in none of them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Counts {
    mismatches: BitCount,
    /// The bases that start eight matches within a word. A distant copy has few of those, and the
    /// right one has many even if a gap takes half of the read off the diagonal.
    runs: BitCount,
}

impl Counts {
    #[inline(always)]
    fn of(reference: &Reference, words: &[Word], diagonal: i64) -> Self {
        let mut counts = Self::default();
        for (mismatches, word) in mismatch_words(words, reference, diagonal) {
            let twos = (word.inside & !mismatches) & (word.inside & !mismatches) >> 1;
            let fours = twos & twos >> 2;
            counts.mismatches.add(mismatches & !word.unknown(), word);
            counts.runs.add(fours & fours >> 4, word);
        }
        counts
    }

    #[inline(always)]
    fn in_better_half(self) -> i32 {
        let first = self.mismatches.in_first_half();
        first.min(self.mismatches.all() - first) as i32
    }

    /// Whether most of its runs are in the 3' half of the read.
    #[inline(always)]
    fn half(self, reverse: bool) -> usize {
        usize::from((2 * self.runs.in_first_half() > self.runs.all()) == reverse)
    }

    #[inline(always)]
    fn is_close_to(self, most_runs: u32) -> bool {
        100 * self.runs.all() >= CLOSE_PERCENT * most_runs
    }

    #[inline(always)]
    fn rank_by_mismatches(self) -> u64 {
        u64::from(self.mismatches.all()).min(BY_RUNS - 1)
    }

    #[inline(always)]
    fn rank_by_runs(self) -> u64 {
        2 * BY_RUNS - 1 - u64::from(self.runs.all()).min(BY_RUNS - 1)
    }
}

/// Sorts places by their rank. Equal ones come in an order that favours none, and is not that in
/// which they were located, which depends on the index's sampling rate.
#[inline(always)]
fn key(query: Query, rank: u64, place: Seeded, number: usize) -> u64 {
    const ODD: u64 = 0x9e37_79b9_7f4a_7c15;
    let hash = query.hash_at(place.diagonal, place.reverse).wrapping_mul(ODD);
    (rank << TIEBREAK_BITS | hash >> (64 - TIEBREAK_BITS)) << NUMBER_BITS | number as u64
}

#[inline(always)]
fn rank_and_number(key: u64) -> (u64, usize) {
    (key >> (NUMBER_BITS + TIEBREAK_BITS), key as usize & ((1 << NUMBER_BITS) - 1))
}

/// The places that were dropped, and the fewest mismatches of any.
struct Dropped {
    places: usize,
    fewest: u32,
}

impl Dropped {
    const NONE: Self = Self { places: 0, fewest: u32::MAX };

    #[inline(always)]
    fn add(&mut self, counts: Counts) {
        (self.places, self.fewest) = (self.places + 1, self.fewest.min(counts.mismatches.all()));
    }
}

/// What a place must lose no more than, in score, to matter beside a read's best hit.
#[derive(Clone, Copy)]
struct Cutoff {
    perfect: i32,
    unit: i32,
    /// End to end; in one half, since a rival with a gap still has the other on one diagonal; and
    /// as a rival with a gap that is to be listed.
    whole: i32,
    half: i32,
    listed: i32,
    /// Whether the best hit is so short or poor that counts of mismatches rule nothing out.
    is_low: bool,
}

impl Cutoff {
    #[inline(always)]
    fn of(context: Context, hits: &Hits, len: usize) -> Self {
        let (scoring, top) = (&context.options.scoring, hits.top_score());
        let perfect = len as i32 * scoring.matched;
        let with_mate = if context.paired { top - context.options.unpaired_penalty } else { top };
        let (lists_rivals, with_gap) =
            (hits.lists_rivals(context), perfect - scoring.cheapest_gap(1));
        let least = least_worth_gaps(context, lists_rivals, top);
        Self {
            perfect,
            unit: scoring.mismatch_loss(),
            whole: perfect - least_relevant(context, hits),
            half: with_gap - least.min(with_mate),
            listed: if lists_rivals { with_gap - least } else { -1 },
            is_low: hits.top_is_partial || top < perfect - perfect / POOR_LOSS_DIVISOR,
        }
    }

    #[inline(always)]
    fn admits_whole(&self, counts: Counts) -> bool {
        counts.mismatches.all() as i32 * self.unit <= self.whole
    }

    #[inline(always)]
    fn admits(&self, counts: Counts) -> bool {
        self.admits_whole(counts) | (counts.in_better_half() * self.unit <= self.half)
    }

    /// A seed may lead only to the shorter side of a gap, where the rival has one end.
    #[inline(always)]
    fn admits_an_end(&self, reference: &Reference, strand: Strand, diagonal: i64) -> bool {
        let (len, end) = (strand.bases(), (strand.bases() / 4).min(END_BASES));
        self.listed >= 0 && {
            let in_left = strand.mismatches(reference, diagonal, 0, end);
            let in_right =
                strand.mismatches(reference, diagonal + (len - end) as i64, len - end, len);
            4 * in_left.count_ones().min(in_right.count_ones()) as i32 * self.unit <= self.listed
        }
    }

    #[inline(always)]
    fn score(&self, mismatches: u32) -> i32 {
        self.perfect - mismatches as i32 * self.unit
    }
}

impl Extender {
    /// Scores a place unless it is hopeless, which is quicker to see again than to remember.
    #[inline(always)]
    pub(super) fn try_place(
        &mut self,
        context: Context,
        query: Query,
        hits: &mut Hits,
        place: Candidate,
    ) {
        let is_plain = context.is_plain(place.contig, place.diagonal, query.len);
        if is_plain && !hits.is_empty() {
            let (cutoff, reference) =
                (Cutoff::of(context, hits, query.len), &context.index.reference);
            if !cutoff.is_low {
                let strand = query.strand(place.reverse);
                let counts = Counts::of(reference, strand.words(), place.diagonal);
                if !cutoff.admits(counts)
                    && !cutoff.admits_an_end(reference, strand, place.diagonal)
                {
                    return hits.note_hopeless(1, cutoff.score(counts.mismatches.all()));
                }
            }
        }
        self.score_place(context, query, hits, place, is_plain);
    }

    /// Scores those of a read's places that may matter.
    #[inline(always)]
    pub fn try_places(
        &mut self,
        context: Context,
        query: Query,
        hits: &mut Hits,
        places: &mut [Seeded],
    ) {
        if places.len() == 1 || hits.would_list(context, places.len()) {
            if places.len() > 1 {
                places.sort_unstable();
            }
            for place in places {
                self.try_place(context, query, hits, place.candidate(&context.index.reference));
            }
        } else {
            for places in places.chunks(1 << NUMBER_BITS) {
                accelerated!(self.sift(context, query, hits, places));
            }
        }
    }

    #[inline(always)]
    fn sift(&mut self, context: Context, query: Query, hits: &mut Hits, places: &[Seeded]) {
        let (cutoff, mut dropped) = (Cutoff::of(context, hits, query.len), Dropped::NONE);
        self.counted.clear();
        self.ranked.clear();
        let mut most_runs = hits.most_runs;
        if cutoff.is_low {
            most_runs = self.rank_by_runs(context, query, hits, places, &mut dropped);
        } else {
            let Self { counted, ranked, irregular, .. } = self;
            count_at(
                context,
                query,
                places,
                irregular,
                #[inline(always)]
                |place, counts| {
                    if cutoff.admits(counts) {
                        ranked.push(key(query, counts.rank_by_mismatches(), place, counted.len()));
                        counted.push((place, Counts { runs: BitCount(0), ..counts }));
                    } else {
                        dropped.add(counts);
                    }
                },
            );
            self.score_irregular(context, query, hits);
        }
        self.score_ranked(context, query, hits, most_runs, &mut dropped);
        if dropped.places > 0 {
            hits.note_hopeless(dropped.places, cutoff.score(dropped.fewest));
        }
    }

    /// Scores the likeliest place, which sets the cutoff for the others, and ranks those that may
    /// still matter. Returns the most runs that they must compare with, for each half of the read.
    #[inline(always)]
    fn rank_by_runs(
        &mut self,
        context: Context,
        query: Query,
        hits: &mut Hits,
        places: &[Seeded],
        dropped: &mut Dropped,
    ) -> [u32; 2] {
        let (counted, mut most_runs, mut likeliest) = (&mut self.counted, hits.most_runs, u64::MAX);
        count_at(
            context,
            query,
            places,
            &mut self.irregular,
            #[inline(always)]
            |place, counts| {
                let most = &mut most_runs[counts.half(place.reverse)];
                *most = counts.runs.all().max(*most);
                likeliest = likeliest.min(key(query, counts.rank_by_runs(), place, counted.len()));
                counted.push((place, counts));
            },
        );
        hits.most_runs = most_runs;
        self.score_irregular(context, query, hits);
        if !self.counted.is_empty() {
            let place = self.counted.swap_remove(rank_and_number(likeliest).1).0;
            self.score_seeded(context, query, hits, place, true);
        }
        let cutoff = Cutoff::of(context, hits, query.len);
        let has_whole = !hits.top_is_partial && !hits.is_empty();
        if has_whole {
            most_runs = [most_runs[0].max(most_runs[1]); 2];
        }
        let percent = if has_whole { BESIDE_WHOLE_PERCENT } else { RANKED_PERCENT };
        let mut least_runs = most_runs.map(|most| (most * percent).div_ceil(100));
        if hits.top_is_partial {
            // A further part, or its rival, may be much shorter than the best one.
            let of_a_part = context.options.least_matches(query.len) as u32 / 2;
            least_runs = least_runs.map(|least| least.min(of_a_part));
        }
        for (number, &(place, counts)) in self.counted.iter().enumerate() {
            let is_admitted = if cutoff.is_low {
                has_whole && cutoff.admits_whole(counts)
            } else {
                cutoff.admits(counts)
            };
            let is_likely = || {
                counts.runs.all() >= least_runs[counts.half(place.reverse)]
                    && (!has_whole
                        || counts.in_better_half() * cutoff.unit
                            <= cutoff.half * HALF_PERCENT / 100
                        || counts.is_close_to(most_runs[0]))
            };
            if is_admitted {
                self.ranked.push(key(query, counts.rank_by_mismatches(), place, number));
            } else if cutoff.is_low && is_likely() {
                self.ranked.push(key(query, counts.rank_by_runs(), place, number));
            } else {
                dropped.add(counts);
            }
        }
        most_runs
    }

    /// The best go first, and raise the cutoff for the rest.
    #[inline(always)]
    fn score_ranked(
        &mut self,
        context: Context,
        query: Query,
        hits: &mut Hits,
        most_runs: [u32; 2],
        dropped: &mut Dropped,
    ) {
        self.ranked.sort_unstable();
        let (mut scored, shares) = ([0; 2], query.len.div_ceil(BASES_A_SHARE));
        let mut cutoff = Cutoff::of(context, hits, query.len);
        for turn in 0..self.ranked.len() {
            let (rank, number) = rank_and_number(self.ranked[turn]);
            let (place, counts) = self.counted[number];
            let half = counts.half(place.reverse);
            let is_wanted = if !cutoff.is_low {
                cutoff.admits(counts)
            } else if rank < BY_RUNS {
                cutoff.admits_whole(counts) || hits.top_is_partial
            } else {
                let is_close = counts.is_close_to(most_runs[half]);
                scored[half] < shares * if is_close { MOST_RANKED } else { RANKED }
            };
            if !is_wanted {
                dropped.add(counts);
            } else if self.score_seeded(context, query, hits, place, true) {
                scored[half] += usize::from(rank >= BY_RUNS);
                cutoff = Cutoff::of(context, hits, query.len);
            }
        }
    }

    #[inline(always)]
    fn score_irregular(&mut self, context: Context, query: Query, hits: &mut Hits) {
        if self.irregular.len() > 1 {
            self.irregular.sort_unstable();
        }
        while let Some(place) = self.irregular.pop() {
            self.score_seeded(context, query, hits, place, false);
        }
    }

    /// One copy of the scoring, out of the way of the loops that sift.
    #[inline(never)]
    fn score_seeded(
        &mut self,
        context: Context,
        query: Query,
        hits: &mut Hits,
        place: Seeded,
        is_plain: bool,
    ) -> bool {
        let place = place.candidate(&context.index.reference);
        accelerated!(self.score_place(context, query, hits, place, is_plain))
    }
}

/// Calls `each` with every plain place and its counts, and adds the others to `irregular`.
#[inline(always)]
fn count_at(
    context: Context,
    query: Query,
    places: &[Seeded],
    irregular: &mut Vec<Seeded>,
    mut each: impl FnMut(Seeded, Counts),
) {
    let reference = &context.index.reference;
    let strands = [query.strand(false).words(), query.strand(true).words()];
    let mut with_words = crate::sys::simd::closure_mut(
        #[inline(always)]
        |count: usize| {
            let strands = [&strands[0][..count], &strands[1][..count]];
            for &place in places {
                if reference.is_plain(place.diagonal, query.len) {
                    let words =
                        std::hint::select_unpredictable(place.reverse, strands[1], strands[0]);
                    each(place, Counts::of(reference, &words[..count], place.diagonal));
                } else {
                    irregular.push(place);
                }
            }
        },
    );
    // The loop over words is unrolled for the usual lengths.
    match strands[0].len() {
        2 => with_words(2),
        3 => with_words(3),
        count => with_words(count),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::align::query::{Queries, Read};
    use crate::testing;

    #[test]
    fn the_counts_equal_those_taken_base_by_base() {
        let mut rng = fastrand::Rng::with_seed(4);
        let genome = testing::random_bases(&mut rng, 500);
        let reference = testing::reference(std::slice::from_ref(&genome));
        for _ in 0..300 {
            let (len, start) = (rng.usize(10..200), rng.usize(0..300));
            let (errors, facing) = (rng.usize(0..len / 3), &genome[start..][..len]);
            let bases = testing::mutated(&mut rng, facing, errors);
            let queries = Queries::of(&[Read::new(b"", &bases)]);
            let differs = |&at: &usize| bases[at] != facing[at] && bases[at] != b'N';
            let starts_run = |&at: &usize| {
                at % 64 <= 56 && at + 8 <= len && bases[at..at + 8] == facing[at..at + 8]
            };
            let Counts { mismatches, runs } =
                Counts::of(&reference, queries.strand(0, false).words(), start as i64);
            assert_eq!(
                [mismatches, runs].map(|count| [count.all(), count.in_first_half()]),
                [
                    [len, len / 2].map(|end| (0..end).filter(differs).count() as u32),
                    [len, len / 2].map(|end| (0..end).filter(starts_run).count() as u32),
                ]
            );
        }
    }
}
