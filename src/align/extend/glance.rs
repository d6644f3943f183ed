//! Sifts places by counting their mismatches, so that few of a repeat's are scored in full.

use std::hint::select_unpredictable;

use super::Extender;
use super::candidate::Candidate;
use super::hits::Hits;
use super::ungapped::{least_relevant, least_worth_gaps};
use crate::align::context::Context;
use crate::align::query::{Query, Strand};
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
/// A long read has room for more parts, so it gets those numbers for every so many bases.
const BASES_A_SHARE: usize = 160;

/// The counts of a diagonal. An N is in none of them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Glance {
    /// In all, and in the strand's first half.
    mismatches: [u32; 2],
    /// The same for the bases that start eight matches within a word. A distant copy has few of
    /// those, and the right one has many even if a gap takes half of the read off the diagonal.
    runs: [u32; 2],
}

impl Glance {
    #[inline(always)]
    fn of(reference: &Reference, strand: Strand, diagonal: i64) -> Self {
        let mut glance = Self::default();
        for (mismatches, word) in strand.mismatch_words(reference, diagonal) {
            let twos = (word.inside & !mismatches) & (word.inside & !mismatches) >> 1;
            let fours = twos & twos >> 2;
            for (counts, bits) in [
                (&mut glance.mismatches, mismatches & !word.unknown()),
                (&mut glance.runs, fours & fours >> 4),
            ] {
                counts[0] += bits.count_ones();
                counts[1] += (bits & word.first_half).count_ones();
            }
        }
        glance
    }

    #[inline(always)]
    fn in_better_half(self) -> i32 {
        self.mismatches[1].min(self.mismatches[0] - self.mismatches[1]) as i32
    }

    /// Whether most of its runs are in the 3' half of the read.
    #[inline(always)]
    fn half(self, reverse: bool) -> usize {
        usize::from((2 * self.runs[1] > self.runs[0]) == reverse)
    }
}

/// What a place must lose no more than, in score, to matter beside a read's best hit.
#[derive(Clone, Copy)]
struct Bar {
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

impl Bar {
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
    fn admits_whole(&self, glance: Glance) -> bool {
        glance.mismatches[0] as i32 * self.unit <= self.whole
    }

    #[inline(always)]
    fn admits(&self, glance: Glance) -> bool {
        self.admits_whole(glance) | (glance.in_better_half() * self.unit <= self.half)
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
    fn score(&self, glance: Glance) -> i32 {
        self.perfect - glance.mismatches[0] as i32 * self.unit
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
            let (bar, reference) = (Bar::of(context, hits, query.len), &context.index.reference);
            if !bar.is_low {
                let strand = query.strand(place.reverse);
                let glance = Glance::of(reference, strand, place.diagonal);
                if !bar.admits(glance) && !bar.admits_an_end(reference, strand, place.diagonal) {
                    return hits.note_hopeless(1, bar.score(glance));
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
        places: &[Candidate],
    ) {
        if places.len() == 1 || hits.would_list(context, places.len()) {
            for &place in places {
                self.try_place(context, query, hits, place);
            }
        } else {
            accelerated!(self.sift(context, query, hits, places));
        }
    }

    #[inline(always)]
    fn sift(&mut self, context: Context, query: Query, hits: &mut Hits, places: &[Candidate]) {
        let mut glances = std::mem::take(&mut self.glances);
        glances.clear();
        let mut likeliest = (0, None);
        for &place in places {
            if !context.is_plain(place.contig, place.diagonal, query.len) {
                self.score_place_apart(context, query, hits, place, false);
                continue;
            }
            let glance =
                Glance::of(&context.index.reference, query.strand(place.reverse), place.diagonal);
            let most = &mut hits.most_runs[glance.half(place.reverse)];
            *most = glance.runs[0].max(*most);
            likeliest = select_unpredictable(
                glance.runs[0] >= likeliest.0,
                (glance.runs[0], Some(glances.len())),
                likeliest,
            );
            glances.push((place, glance));
        }
        // The likeliest place goes first, and sets the bar for the others.
        let mut bar = Bar::of(context, hits, query.len);
        if let Some(number) =
            likeliest.1.filter(|&number| bar.is_low || bar.admits(glances[number].1))
        {
            self.score_place_apart(context, query, hits, glances.swap_remove(number).0, true);
            bar = Bar::of(context, hits, query.len);
        }
        let most = hits.most_runs[0].max(hits.most_runs[1]);
        let most_runs =
            if hits.top_is_partial || hits.is_empty() { hits.most_runs } else { [most; 2] };
        let mut least_runs = most_runs.map(|most| (most * RANKED_PERCENT).div_ceil(100));
        if hits.top_is_partial {
            // A further part, or its rival, may be much shorter than the best one.
            let of_a_part = context.options.least_matches(query.len) as u32 / 2;
            least_runs = least_runs.map(|least| least.min(of_a_part));
        }
        let (mut dropped, mut best_dropped) = (0, 0);
        self.ranked.clear();
        for (number, &(place, glance)) in glances.iter().enumerate() {
            let is_admitted = match bar.is_low {
                true => bar.admits_whole(glance) && !hits.top_is_partial && !hits.is_empty(),
                false => bar.admits(glance),
            };
            if is_admitted {
                self.score_place_apart(context, query, hits, place, true);
                bar = Bar::of(context, hits, query.len);
            } else if bar.is_low && glance.runs[0] >= least_runs[glance.half(place.reverse)] {
                self.ranked.push(u64::from(!glance.runs[0]) << 32 | number as u64);
            } else {
                (dropped, best_dropped) = (dropped + 1, best_dropped.max(bar.score(glance)));
            }
        }
        self.ranked.sort_unstable();
        let (mut scored, shares) = ([0; 2], query.len.div_ceil(BASES_A_SHARE));
        for turn in 0..self.ranked.len() {
            let (place, glance) = glances[self.ranked[turn] as u32 as usize];
            let half = glance.half(place.reverse);
            let is_close = 100 * glance.runs[0] >= CLOSE_PERCENT * most_runs[half];
            if scored[half] < shares * if is_close { MOST_RANKED } else { RANKED } {
                scored[half] +=
                    usize::from(self.score_place_apart(context, query, hits, place, true));
            } else {
                (dropped, best_dropped) = (dropped + 1, best_dropped.max(bar.score(glance)));
            }
        }
        hits.note_hopeless(dropped, best_dropped);
        self.glances = glances;
    }

    /// One copy of the scoring, out of the way of the loops that sift.
    #[inline(never)]
    fn score_place_apart(
        &mut self,
        context: Context,
        query: Query,
        hits: &mut Hits,
        place: Candidate,
        is_plain: bool,
    ) -> bool {
        accelerated!(self.score_place(context, query, hits, place, is_plain))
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
            let expected = Glance {
                mismatches: [len, len / 2].map(|end| (0..end).filter(differs).count() as u32),
                runs: [len, len / 2].map(|end| (0..end).filter(starts_run).count() as u32),
            };
            assert_eq!(Glance::of(&reference, queries.strand(0, false), start as i64), expected);
        }
    }
}
